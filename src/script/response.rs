//! A script's output, gathered for a caller that wants it as one text.

use std::io::{self, Write};

use crate::error::Result;
use crate::limits::exceeded;
use crate::text::Encoding;

/// Takes no more memory than the `response` limit, which doubling a buffer would.
pub(super) struct Response {
    bytes: Vec<u8>,
    limit: usize,
}

impl Response {
    pub fn new(limit: u64) -> Self {
        Self { bytes: Vec::new(), limit: usize::try_from(limit).unwrap_or(usize::MAX) }
    }

    /// The limit holds for the UTF-8 too, which may be three times as long.
    pub fn into_text(self, encoding: Encoding) -> Result<String> {
        let Self { bytes, limit } = self;
        let bytes = if encoding.is_utf8() || bytes.is_ascii() {
            match String::from_utf8(bytes) {
                Ok(text) => return Ok(text),
                Err(stray) => stray.into_bytes(),
            }
        } else {
            bytes
        };
        if bytes.len() > limit / 3 && utf8_len(&bytes, encoding) > limit {
            return Err(exceeded("the script's output", "response", limit));
        }
        Ok(encoding.decode(&bytes).into_owned())
    }
}

impl Write for Response {
    fn write(&mut self, more: &[u8]) -> io::Result<usize> {
        let needed = self.bytes.len() + more.len();
        if needed > self.bytes.capacity() {
            let capacity = needed.saturating_mul(2).min(self.limit).max(needed);
            self.bytes.try_reserve_exact(capacity - self.bytes.len())?;
        }
        self.bytes.extend_from_slice(more);
        Ok(more.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn utf8_len(bytes: &[u8], encoding: Encoding) -> usize {
    let widths: Vec<_> = (0..=u8::MAX).map(|byte| encoding.decode(&[byte]).len()).collect();
    let bytewise =
        |bytes: &[u8]| bytes.iter().map(|&byte| widths[usize::from(byte)]).sum::<usize>();
    if !encoding.is_utf8() {
        return bytewise(bytes);
    }
    bytes.utf8_chunks().map(|chunk| chunk.valid().len() + bytewise(chunk.invalid())).sum()
}
