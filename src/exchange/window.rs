//! A buffered reader that can look any distance ahead.

use std::io::{self, Read};

use crate::error::{Error, ErrorKind, Result};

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
        (self.start, self.end) = (0, self.end - self.start);
        if self.buffer.len() < wanted + CHUNK / 2 {
            self.buffer.resize(wanted + CHUNK, 0);
        }
        while self.end < wanted && !self.ended {
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(count) => (self.end, self.ended) = (self.end + count, count == 0),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

pub(super) fn read_failed(error: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Io, format!("cannot read: {error}"))
}
