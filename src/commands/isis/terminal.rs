//! Standard output, messages and the progress bar.

use std::fmt;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::text::Encoding;

const BUFFER: usize = 64 << 10;
/// A job that ends sooner shows no bar.
const BAR_DELAY: Duration = Duration::from_millis(300);

/// Buffered standard output. Only [`Self::finish`] reports whether the last of it was written.
pub(super) struct Output {
    /// What database text is converted from, unless it is to stay as it is.
    encoding: Option<Encoding>,
    buffer: Vec<u8>,
}

impl Output {
    pub fn new(encoding: Option<Encoding>) -> Self {
        Self { encoding, buffer: Vec::new() }
    }

    /// Prints whole characters in the database's encoding.
    pub fn text(&mut self, text: &[u8]) -> Result<()> {
        let Some(encoding) = self.encoding else { return self.bytes(text) };
        encoding.decode_into(text, &mut self.buffer);
        self.flush_if_full()
    }

    /// Prints bytes as they are.
    pub fn bytes(&mut self, bytes: &[u8]) -> Result<()> {
        if bytes.len() >= BUFFER {
            return self.flush().and_then(|()| send(bytes));
        }
        self.buffer.extend_from_slice(bytes);
        self.flush_if_full()
    }

    /// Serves `write!` and `writeln!`, whose text is not converted.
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
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes).and_then(|()| stdout.flush()).map_err(failed)
}

fn failed(error: io::Error) -> Error {
    Error::io("write", Path::new("standard output"), error)
}

/// Prints a line on standard error, where a failure has nowhere to be reported.
pub(super) fn note(text: impl fmt::Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub(super) fn warn(text: impl fmt::Display) {
    note(format_args!("isis: warning: {text}"));
}

/// Runs `job`, with a bar on standard error if that is a terminal and the job takes a while.
pub(super) fn with_progress<T>(
    label: &'static str,
    job: impl FnOnce(&mut Progress) -> Result<T>,
) -> Result<T> {
    if !io::stderr().is_terminal() {
        return job(&mut Progress::silent());
    }
    let (start, mut bar) = (Instant::now(), None);
    let mut show = |done, total| {
        if start.elapsed() >= BAR_DELAY {
            let bar = bar.get_or_insert_with(|| new_bar(label));
            bar.set_length(total);
            bar.set_position(done);
        }
        true
    };
    let result = job(&mut Progress::new(&mut show));
    bar.inspect(ProgressBar::finish_and_clear);
    result
}

fn new_bar(label: &'static str) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} [{bar:40}] {percent}%, {eta} left");
    let style = style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ");
    ProgressBar::no_length().with_style(style).with_message(label)
}
