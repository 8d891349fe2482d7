//! Buffered reading that can look ahead, and that bounds the size of a record.

use std::io::{self, Read};

use super::{MAX_RECORD, record_too_long};
use crate::error::{Error, ErrorKind, Result};
use crate::text::CTRL_Z;

pub(super) const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";
const CHUNK: usize = 128 << 10;

pub(super) struct Window<R> {
    source: R,
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    position: u64,
    ended: bool,
}

impl<R: Read> Window<R> {
    pub fn new(source: R) -> Self {
        Self { source, buffer: Vec::new(), start: 0, end: 0, position: 0, ended: false }
    }

    /// What lies ahead: at least `wanted` bytes, unless the input ends first.
    #[inline]
    pub fn ahead(&mut self, wanted: usize) -> Result<&[u8]> {
        if self.end - self.start < wanted && !self.ended {
            self.refill(wanted).map_err(read_failed)?;
        }
        Ok(&self.buffer[self.start..self.end])
    }

    #[inline]
    pub fn consume(&mut self, count: usize) {
        self.start += count;
        self.position += count as u64;
    }

    /// The number of bytes consumed.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Consumes up to the first byte that `skips` refuses, and returns it.
    pub fn skip_while(&mut self, skips: impl Fn(u8) -> bool) -> Result<Option<u8>> {
        while let Some(&byte) = self.ahead(1)?.first() {
            if !skips(byte) {
                return Ok(Some(byte));
            }
            self.consume(1);
        }
        Ok(None)
    }

    fn refill(&mut self, wanted: usize) -> io::Result<()> {
        self.buffer.copy_within(self.start..self.end, 0);
        self.end -= self.start;
        self.start = 0;
        if self.buffer.len() < wanted + CHUNK / 2 {
            self.buffer.resize(wanted + CHUNK, 0);
        }
        while self.end < wanted && !self.ended {
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(0) => self.ended = true,
                Ok(count) => self.end += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

/// The lines of a text file, without their ends or a byte-order mark.
pub(super) struct Lines<R> {
    window: Window<R>,
    /// The byte that ends lines: LF, unless the file has only CR. Otherwise a lone CR is data.
    end: u8,
    /// The bytes of the line that [`Self::peek`] last gave, with its end.
    taken: usize,
    number: u64,
}

impl<R: Read> Lines<R> {
    pub fn new(source: R) -> Result<Self> {
        let mut window = Window::new(source);
        let head = window.ahead(CHUNK)?;
        let end = if head.contains(&b'\r') && !head.trim_ascii_end().contains(&b'\n') {
            b'\r'
        } else {
            b'\n'
        };
        Ok(Self { window, end, taken: 0, number: 1 })
    }

    /// The next line, which stays the next until [`Self::advance`].
    pub fn peek(&mut self) -> Result<Option<&[u8]>> {
        let mut searched = 0;
        let length = loop {
            let ahead = self.window.ahead(searched * 2 + 1)?;
            match memchr::memchr(self.end, &ahead[searched..]) {
                Some(at) => break searched + at + 1,
                None if ahead.len() == searched => break searched,
                None if ahead.len() > MAX_RECORD => return Err(record_too_long()),
                None => searched = ahead.len(),
            }
        };
        self.taken = length;
        let mut line = &self.window.ahead(length)?[..length];
        while let [rest @ .., b'\r' | b'\n'] = line {
            line = rest;
        }
        // Files that were joined have a mark at the start of each.
        let line = line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(line);
        Ok((length > 0).then_some(if line == [CTRL_Z] { &[] } else { line }))
    }

    pub fn advance(&mut self) {
        self.window.consume(std::mem::take(&mut self.taken));
        self.number += 1;
    }

    /// Moves to the next line that is not blank, and tells whether there is one.
    pub fn skip_blank(&mut self) -> Result<bool> {
        while let Some(line) = self.peek()? {
            if !line.trim_ascii().is_empty() {
                return Ok(true);
            }
            self.advance();
        }
        Ok(false)
    }

    /// The number of the next line, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    pub fn position(&self) -> u64 {
        self.window.position()
    }
}

/// A source that fails once one record has taken more than [`MAX_RECORD`] bytes, for parsers that
/// would otherwise buffer without end.
pub(super) struct Metered<R> {
    source: R,
    left: usize,
}

impl<R> Metered<R> {
    pub fn new(source: R) -> Self {
        Self { source, left: MAX_RECORD }
    }

    pub fn start_record(&mut self) {
        self.left = MAX_RECORD;
    }

    /// The error for a failed read: the record is too long, or else the source failed.
    pub fn explain(&self, error: impl std::fmt::Display) -> Error {
        if self.left == 0 { record_too_long() } else { read_failed(error) }
    }
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.left == 0 {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.source.read(buffer).inspect(|count| self.left = self.left.saturating_sub(*count))
    }
}

pub(super) fn read_failed(error: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Io, format!("cannot read: {error}"))
}
