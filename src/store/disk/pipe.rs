//! Reading and writing what can keep a call waiting for ever, in a way that an interrupt can end.

#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use crate::interrupt::{self, CHECK_INTERVAL};
use system::{Stream, is_ready};

/// A pipe that has any room takes this much without waiting.
const SURE_ROOM: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    Read,
    Write,
}

/// A pipe, a terminal or any other stream. After an interrupt it fails with an I/O error that
/// [`Error::io`](crate::Error::io) turns back into the cancellation.
pub(crate) struct Pipe<T>(pub T);

impl Pipe<File> {
    /// Opens any file for reading. It does not wait for a named pipe's writer, so what is not a
    /// regular file must be read through a [`Pipe`].
    pub fn open(path: &Path) -> io::Result<File> {
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, libc::O_NONBLOCK);
        options.read(true).open(path)
    }

    /// Writes to any file, and goes through a [`Pipe`] only if it is one, since that is slower.
    pub fn write_to(file: &mut File, bytes: &[u8]) -> io::Result<()> {
        #[cfg(unix)]
        if std::os::unix::fs::FileTypeExt::is_fifo(&super::retry(|| file.metadata())?.file_type()) {
            return Pipe(file).write_all(bytes);
        }
        file.write_all(bytes)
    }
}

impl<T: Stream> Pipe<T> {
    fn wait(&self, direction: Direction) -> io::Result<()> {
        loop {
            interrupt::check().map_err(io::Error::other)?;
            if is_ready(&self.0, direction) {
                return Ok(());
            }
        }
    }
}

impl<T: Stream + Read> Read for Pipe<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            self.wait(Direction::Read)?;
            match self.0.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
                read => return read,
            }
        }
    }
}

impl<T: Stream + Write> Write for Pipe<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.wait(Direction::Write)?;
        self.0.write(&bytes[..bytes.len().min(SURE_ROOM)])
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

#[cfg(unix)]
mod system {
    pub(crate) use std::os::fd::AsFd as Stream;
    use std::os::fd::AsRawFd;

    use super::{CHECK_INTERVAL, Direction, io};

    /// Waits a moment. A stream that has failed counts as ready, so that using it gives the error.
    pub(super) fn is_ready(stream: &impl Stream, direction: Direction) -> bool {
        let events = if direction == Direction::Read { libc::POLLIN } else { libc::POLLOUT };
        let mut wanted = libc::pollfd { fd: stream.as_fd().as_raw_fd(), events, revents: 0 };
        // SAFETY: `wanted` is one `pollfd`, which outlives the call.
        match unsafe { libc::poll(&raw mut wanted, 1, CHECK_INTERVAL.as_millis() as i32) } {
            -1 => io::Error::last_os_error().kind() != io::ErrorKind::Interrupted,
            ready => ready > 0,
        }
    }
}

#[cfg(windows)]
mod system {
    pub(crate) use std::os::windows::io::AsHandle as Stream;
    use std::os::windows::io::AsRawHandle;
    use std::ptr::null_mut;

    use windows_sys::Win32::System::Pipes::PeekNamedPipe;

    use super::{CHECK_INTERVAL, Direction};

    /// Waits a moment. Windows can tell only whether a pipe has input, so all else counts as ready.
    pub(super) fn is_ready(stream: &impl Stream, direction: Direction) -> bool {
        let handle = stream.as_handle().as_raw_handle();
        let is_empty = || {
            let mut bytes = 0;
            // SAFETY: the handle is open, `bytes` outlives the call, and the rest may be null.
            let peeked = unsafe {
                PeekNamedPipe(handle, null_mut(), 0, null_mut(), &raw mut bytes, null_mut())
            };
            peeked != 0 && bytes == 0
        };
        // A sleep lasts some 16 ms, in which a fast writer would fill the pipe many times over.
        let start = std::time::Instant::now();
        while direction == Direction::Read && is_empty() {
            if start.elapsed() > CHECK_INTERVAL / 10 {
                std::thread::sleep(CHECK_INTERVAL);
                return false;
            }
            std::thread::yield_now();
        }
        true
    }
}
