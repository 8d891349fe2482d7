//! A file that has no name and does not outlast its handle. It lives in memory while it is small.

use std::fs;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{File, RawFile, folder_of};

/// A scratch file that grows beyond this moves to the disk.
const MOST_IN_MEMORY: u64 = if cfg!(test) { 16 << 10 } else { 4 << 20 };

pub(super) struct Scratch {
    /// Where it goes when it grows.
    folder: PathBuf,
    contents: Mutex<Contents>,
}

enum Contents {
    Memory(Vec<u8>),
    Disk(fs::File),
}

impl File {
    /// `path` serves for messages, and says on whose disk the file goes if it grows.
    pub fn scratch(path: PathBuf, bytes: Vec<u8>) -> Self {
        Self::over(Box::new(Scratch::beside(&path, bytes)), path)
    }
}

impl Scratch {
    pub fn beside(path: &Path, bytes: Vec<u8>) -> Self {
        Self { folder: folder_of(path).to_owned(), contents: Mutex::new(Contents::Memory(bytes)) }
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The contents, in a place that has room for `len` bytes.
    fn contents_for(&self, len: u64) -> io::Result<MutexGuard<'_, Contents>> {
        let mut contents = self.contents();
        if let Contents::Memory(bytes) = &*contents
            && len > MOST_IN_MEMORY
        {
            let mut file = temporary_file(&self.folder)?;
            file.write_all(bytes)?;
            *contents = Contents::Disk(file);
        }
        Ok(contents)
    }
}

/// A file without a name. The database's own `folder` comes first, since the system's is often in
/// memory.
pub(crate) fn temporary_file(folder: &Path) -> io::Result<fs::File> {
    tempfile::tempfile_in(folder).or_else(|_| tempfile::tempfile())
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
        match &mut *self.contents() {
            Contents::Memory(bytes) => Ok(read_from(bytes, buffer, offset)),
            Contents::Disk(file) => {
                let left = file.seek(SeekFrom::End(0))?.saturating_sub(offset);
                let count = left.min(buffer.len() as u64) as usize;
                file.seek(SeekFrom::Start(offset))?;
                file.read_exact(&mut buffer[..count]).map(|()| count)
            }
        }
    }

    fn write_at(&self, new: &[u8], offset: u64) -> io::Result<()> {
        match &mut *self.contents_for(offset + new.len() as u64)? {
            Contents::Memory(bytes) => write_into(bytes, new, offset),
            Contents::Disk(file) => {
                file.seek(SeekFrom::Start(offset))?;
                file.write_all(new)?;
            }
        }
        Ok(())
    }

    fn len(&self) -> io::Result<u64> {
        match &mut *self.contents() {
            Contents::Memory(bytes) => Ok(bytes.len() as u64),
            Contents::Disk(file) => file.seek(SeekFrom::End(0)),
        }
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        match &mut *self.contents_for(len)? {
            Contents::Memory(bytes) => bytes.resize(len as usize, 0),
            Contents::Disk(file) => file.set_len(len)?,
        }
        Ok(())
    }
}
