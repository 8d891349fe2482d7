//! A scratch folder with the sample databases, and `wxis` started in it.

use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use encoding_rs::WINDOWS_1252;
use tempfile::TempDir;

pub const WXIS: &str = env!("CARGO_BIN_EXE_wxis");

pub struct Site(TempDir);

/// Standard output is read as Windows-1252, and standard error as UTF-8.
#[derive(Debug)]
pub struct Answer {
    pub out: String,
    pub err: String,
    pub status: Option<i32>,
}

pub fn ansi(text: &str) -> Vec<u8> {
    let (bytes, _, lost) = WINDOWS_1252.encode(text);
    assert!(!lost, "{text}");
    bytes.into_owned()
}

/// What UTF-8 looks like when it is read as Windows-1252.
pub fn as_ansi(bytes: impl AsRef<[u8]>) -> String {
    WINDOWS_1252.decode_without_bom_handling(bytes.as_ref()).0.into_owned()
}

impl Site {
    pub fn new() -> Self {
        let site = Self(TempDir::new().unwrap());
        for file in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("sample")).unwrap() {
            let file = file.unwrap();
            site.save(file.file_name(), fs::read(file.path()).unwrap());
        }
        site
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn save(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env_clear()
            .env("TZ", "UTC")
            .env("TMPDIR", self.0.path());
        command
    }

    /// Saves the script as `case.xis`, and runs it with these variables.
    pub fn run_with(&self, script: impl AsRef<[u8]>, variables: &[(&str, &str)]) -> Answer {
        self.save("case.xis", script);
        answer(self.command(WXIS).arg("IsisScript=case.xis").envs(variables.iter().copied()), b"")
    }

    pub fn run(&self, script: &str) -> Answer {
        self.run_with(ansi(script), &[])
    }
}

pub fn answer(command: &mut Command, input: &[u8]) -> Answer {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // The program may end without reading it.
    let _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    let err = String::from_utf8(output.stderr).unwrap();
    Answer { out: as_ansi(output.stdout), err, status: output.status.code() }
}

/// A script that adds one record to a database, with these commands of `proc`.
pub fn adding(database: &str, fst: &str, fields: &str) -> String {
    format!(
        "<do task=update><parm name=db>{database}</parm><parm name=mfn>New</parm>\
         <parm name=fst>{fst}</parm><define>1102 Isis_Status</define>\
         <update><proc>{fields}</proc><write>Unlock</write></update></do>"
    )
}

/// A script that formats each record of a database.
pub fn listing(database: &str, format: &str) -> String {
    format!(
        "<do task=mfnrange><parm name=db>{database}</parm>\
         <loop><display><pft>{format}</pft></display></loop></do>"
    )
}

/// A script that prints a database's keys from `from` on, with a blank after each.
pub fn keys(database: &str, from: &str) -> String {
    format!(
        "<do task=keyrange><parm name=db>{database}</parm><parm name=from>{from}</parm>\
         <define>1 Isis_Key</define><loop><display><pft>v1,' '</pft></display></loop></do>"
    )
}
