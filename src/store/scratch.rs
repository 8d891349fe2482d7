//! A file that exists only in memory, for a database that lacks one.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{File, LockMode, RawFile};

struct Scratch(Mutex<Vec<u8>>);

impl File {
    /// `path` serves only for messages.
    pub fn scratch(path: PathBuf, bytes: Vec<u8>) -> Self {
        Self::over(Box::new(Scratch(Mutex::new(bytes))), path)
    }
}

impl Scratch {
    fn bytes(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// [`RawFile::read_at`] for a file whose contents are `bytes`.
pub(super) fn read_from(bytes: &[u8], buffer: &mut [u8], offset: u64) -> usize {
    let rest = &bytes[offset.min(bytes.len() as u64) as usize..];
    let count = rest.len().min(buffer.len());
    buffer[..count].copy_from_slice(&rest[..count]);
    count
}

/// [`RawFile::write_at`] for a file whose contents are `bytes`.
pub(super) fn write_into(bytes: &mut Vec<u8>, new: &[u8], offset: u64) {
    let range = offset as usize..offset as usize + new.len();
    bytes.resize(bytes.len().max(range.end), 0);
    bytes[range].copy_from_slice(new);
}

impl RawFile for Scratch {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        Ok(read_from(&self.bytes(), buffer, offset))
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        write_into(&mut self.bytes(), bytes, offset);
        Ok(())
    }

    fn len(&self) -> io::Result<u64> {
        Ok(self.bytes().len() as u64)
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.bytes().resize(len as usize, 0);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn try_lock(&self, _range: Range<u64>, _mode: LockMode) -> io::Result<bool> {
        Ok(true)
    }

    fn unlock(&self, _range: Range<u64>) -> io::Result<()> {
        Ok(())
    }

    fn is_locked_by_others(&self, _range: Range<u64>) -> io::Result<bool> {
        Ok(false)
    }

    fn is_at(&self, _path: &Path) -> bool {
        true
    }
}
