//! One file of an inverted file, or its part of an `.iy0`, read through a window.

use crate::error::{Error, Result};
use crate::store::File;

/// Reads this close after the window count as sequential.
const NEAR: u64 = 4 << 10;
const MAX_AHEAD: usize = 64 << 10;

pub(super) struct Section {
    file: File,
    /// Where the section starts in the file.
    base: u64,
    window: Vec<u8>,
    /// The offset of the window, and how much of it holds the file's bytes.
    at: u64,
    filled: usize,
    /// How much is read at a time. It doubles while reads are sequential, so that a look-up reads
    /// little and a listing much.
    ahead: usize,
}

impl Section {
    pub fn new(file: File, base: u64) -> Self {
        Self { file, base, window: Vec::new(), at: 0, filled: 0, ahead: 0 }
    }

    /// The bytes from the start of the section to the end of its file.
    pub fn len(&self) -> Result<u64> {
        Ok(self.file.len()?.saturating_sub(self.base))
    }

    /// Exactly `len` bytes from `offset` on. They are buffered, so callers keep `len` small,
    /// whatever a damaged file says.
    #[inline]
    pub fn get(&mut self, offset: u64, len: usize) -> Result<&[u8]> {
        if offset < self.at || (offset - self.at).saturating_add(len as u64) > self.filled as u64 {
            self.fill(offset, len)?;
        }
        Ok(&self.window[(offset - self.at) as usize..][..len])
    }

    fn fill(&mut self, offset: u64, len: usize) -> Result<()> {
        let sequential =
            self.filled > 0 && (self.at..self.at + self.filled as u64 + NEAR).contains(&offset);
        self.ahead = if sequential { (self.ahead * 2).clamp(1 << 10, MAX_AHEAD) } else { 0 };
        // What lay ahead of a long read would not hold the next one, and so would be read twice.
        let wanted = if len > MAX_AHEAD / 4 { len } else { len.max(self.ahead) };
        if self.window.len() < wanted {
            self.window.resize(wanted, 0);
        }
        self.at = offset;
        self.filled = 0;
        self.filled =
            self.file.read_at(&mut self.window[..wanted], self.base.saturating_add(offset))?;
        if self.filled < len {
            return Err(self.damaged(format!("the file ends within the {len} bytes at {offset}")));
        }
        Ok(())
    }

    pub fn put(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.filled = 0;
        self.file.write_at(bytes, self.base + offset)
    }

    #[cold]
    pub fn damaged(&self, cause: impl Into<String>) -> Error {
        Error::damaged(self.file.path(), cause)
    }
}
