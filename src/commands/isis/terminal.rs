//! Standard output, messages and the progress bar.

use std::fmt;
use std::io::{self, IsTerminal, Write};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::commands::signals::is_stopping;
use crate::printable::{DataStream, is_control, printable_lines};
use crate::{Error, ErrorKind, Progress, Result};

const BUFFER: usize = 64 << 10;
/// A job that ends sooner shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(300);

static HAS_OUTPUT_FAILED: AtomicBool = AtomicBool::new(false);

/// Buffered standard output. Only [`Self::finish`] reports whether the last of it was written.
#[derive(Default)]
pub(super) struct Output {
    buffer: Vec<u8>,
}

impl Output {
    /// Prints bytes as they are, but for the controls that a terminal would obey.
    pub fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
        if bytes.len() >= BUFFER {
            return self.flush().and_then(|()| send(bytes));
        }
        self.buffer.extend_from_slice(bytes);
        self.flush_if_full()
    }

    /// Serves `write!` and `writeln!`.
    pub fn write_fmt(&mut self, text: fmt::Arguments<'_>) -> Result<()> {
        self.buffer.write_fmt(text).map_err(failed)?;
        self.flush_if_full()
    }

    pub fn finish(mut self) -> Result<()> {
        self.flush()
    }

    fn flush_if_full(&mut self) -> Result<()> {
        if self.buffer.len() < BUFFER { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        let sent = send(&self.buffer);
        self.buffer.clear();
        sent
    }
}

/// What came before an error is still printed.
impl Drop for Output {
    fn drop(&mut self) {
        let _ = self.flush();
    }
}

fn send(bytes: &[u8]) -> Result<()> {
    // A command that goes through the records itself makes no call long enough to be interrupted.
    if is_stopping() {
        return Err(Error::new(ErrorKind::Cancelled, "the command was told to stop"));
    }
    flush_after(DataStream::new(io::stdout()).write_all(bytes))
}

/// Completes a write to standard output.
pub(super) fn flush_after(written: io::Result<()>) -> Result<()> {
    written.and_then(|()| io::stdout().flush()).map_err(failed)
}

/// Whether the command failed only because nobody reads what it prints. Any other broken pipe, such
/// as one for an import's rejects, has stopped a job that was still wanted.
pub(super) fn is_closed_output(error: &Error) -> bool {
    error.io_kind() == Some(io::ErrorKind::BrokenPipe) && HAS_OUTPUT_FAILED.load(Relaxed)
}

fn failed(error: io::Error) -> Error {
    HAS_OUTPUT_FAILED.store(true, Relaxed);
    Error::io("write", Path::new("standard output"), error)
}

/// Prints a line on standard error, where a failure has nowhere to be reported.
pub(super) fn note(text: impl fmt::Display) {
    let _ = writeln!(io::stderr(), "{}", printable_lines(&text.to_string()));
}

/// Prints a mistake in the command line, which quotes arguments such as the names of files.
pub(super) fn note_mistake(mistake: &clap::Error) {
    if std::env::args_os().any(|argument| argument.to_string_lossy().contains(is_control)) {
        note(mistake.render().to_string().trim_end());
    } else {
        let _ = mistake.print();
    }
}

pub(super) fn warn(text: impl fmt::Display) {
    note(format_args!("isis: warning: {text}"));
}

/// Shows a bar on standard error, if that is a terminal and the job takes a while. The bar goes
/// when the job ends.
pub(super) fn progress_bar(label: &'static str) -> Progress<'static> {
    if !io::stderr().is_terminal() {
        return Progress::silent();
    }
    let start = Instant::now();
    let mut bar = None;
    Progress::new(move |done, total| {
        if start.elapsed() >= BAR_DELAY {
            let bar = bar.get_or_insert_with(|| new_bar(label));
            bar.set_length(total);
            bar.set_position(done);
        }
        ControlFlow::Continue(())
    })
}

fn new_bar(label: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} [{bar:40}] {percent}%, {eta} left");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    ProgressBar::no_length()
        .with_style(style)
        .with_message(label)
        .with_finish(ProgressFinish::AndClear)
}
