//! `system`: a command's run through the shell.

use std::collections::HashMap;
use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::error::{Error, ErrorKind, Result};
use crate::interrupt;
use crate::store::{Backoff, Pipe};
use crate::text::path_from_bytes;

/// Returns what the command printed, and stops reading just past `limit` bytes.
pub(super) fn run(
    command: &[u8],
    variables: &HashMap<Vec<u8>, Vec<u8>>,
    limit: usize,
) -> Result<Vec<u8>> {
    let settings =
        variables.iter().map(|(name, value)| (path_from_bytes(name), path_from_bytes(value)));
    let mut shell = shell(command);
    shell.envs(settings).stdin(Stdio::null()).stdout(Stdio::piped());
    let mut output = Vec::new();
    let ran = shell.spawn().and_then(|mut child| {
        let read = child
            .stdout
            .take()
            .map(|pipe| Pipe(pipe).take((limit as u64).saturating_add(1)).read_to_end(&mut output));
        wait_for(child);
        read.transpose()
    });
    // A Ctrl-C that ended the command has cut its output short.
    interrupt::check()?;
    ran.map(|_| output)
        .map_err(|error| Error::new(ErrorKind::Runtime, format!("cannot run the shell: {error}")))
}

/// Waits for the shell to end, or after an interrupt ends it.
fn wait_for(mut child: Child) {
    let backoff = Backoff::new(Duration::MAX);
    // A host that ignores SIGCHLD makes the wait fail, though the command ran.
    while let Ok(None) = child.try_wait() {
        if backoff.wait().is_err() {
            let _ = child.kill();
            let _ = child.wait();
            return;
        }
    }
}

#[cfg(unix)]
fn shell(command: &[u8]) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.arg("-c").arg(path_from_bytes(command));
    shell
}

#[cfg(windows)]
fn shell(command: &[u8]) -> Command {
    use std::os::windows::process::CommandExt;
    let mut shell = Command::new(std::env::var_os("COMSPEC").unwrap_or("cmd.exe".into()));
    shell.arg("/C").raw_arg(path_from_bytes(command));
    shell
}
