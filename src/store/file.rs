//! An open file that knows its name, and can hold its writes back.

use std::io::{self, BufWriter};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::overlay::{Change, Overlay};
use super::{Access, Facts, LockMode, Mmap, RawFile, Storage};
use crate::error::{Error, ErrorKind, Result};
use crate::interrupt;

const WRITE_BUFFER: usize = 256 << 10;
const COPY_BUFFER: u64 = 1 << 20;

/// Clones share the open file, its locks and its held writes.
#[derive(Clone)]
pub(crate) struct File(Arc<Shared>);

struct Shared {
    raw: Box<dyn RawFile>,
    path: PathBuf,
    holding: AtomicBool,
    held: Mutex<Overlay>,
}

impl File {
    pub(super) fn open(storage: &dyn Storage, path: PathBuf, access: Access) -> Result<Self> {
        let action = match access {
            Access::Read => "open",
            Access::Write => "open for writing",
            Access::Create => "create",
        };
        let raw = storage.open(&path, access).map_err(|error| Error::io(action, &path, error))?;
        Ok(Self::over(raw, path))
    }

    pub fn over(raw: Box<dyn RawFile>, path: PathBuf) -> Self {
        Self(Arc::new(Shared {
            raw,
            path,
            holding: AtomicBool::new(false),
            held: Mutex::default(),
        }))
    }

    pub fn path(&self) -> &Path {
        &self.0.path
    }

    /// Whether `other` is a clone of this file.
    pub fn is(&self, other: &File) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn len(&self) -> Result<u64> {
        let len = if self.is_holding() { self.held().len(self.raw()) } else { self.raw().len() };
        self.in_context("read", len)
    }

    /// Fills less than the buffer only at the end of the file.
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<usize> {
        // Offsets come from files that may be damaged, and the system refuses those above 63 bits.
        if offset > i64::MAX as u64 / 2 {
            return Ok(0);
        }
        if !self.is_holding() {
            return self.in_context("read", self.raw().read_at(buffer, offset));
        }
        let mut held = self.held();
        if held.should_cache(&(offset..offset + buffer.len() as u64)) {
            return self.in_context("read", held.read(self.raw(), buffer, offset));
        }
        drop(held);
        let filled = self.in_context("read", self.raw().read_at(buffer, offset))?;
        self.in_context("read", self.held().patch(self.raw(), buffer, offset, filled))
    }

    /// The first bytes as they are on disk, whatever is held, with zeros for any that are missing.
    pub fn stored_head<const N: usize>(&self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.in_context("read", self.raw().read_at(&mut bytes, 0))?;
        Ok(bytes)
    }

    pub fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> Result<()> {
        if self.read_at(buffer, offset)? == buffer.len() {
            return Ok(());
        }
        let cause = format!("the file ends within the {} bytes at offset {offset}", buffer.len());
        Err(Error::damaged(self.path(), cause))
    }

    /// The whole file, unless it has more than `max_bytes`.
    pub fn read_all(&self, max_bytes: usize) -> Result<Vec<u8>> {
        let len = self.len()?;
        if len > max_bytes as u64 {
            let cause = format!("the file has more than {max_bytes} bytes");
            return Err(Error::new(ErrorKind::Limit, cause).in_file(self.path()));
        }
        let mut bytes = vec![0; len as usize];
        let filled = self.read_at(&mut bytes, 0)?;
        bytes.truncate(filled);
        Ok(bytes)
    }

    pub fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        let written = if self.is_holding() {
            let mut held = self.held();
            held.make_room(self.raw(), self.path())
                .and_then(|()| held.write(self.raw(), bytes, offset))
        } else {
            self.raw().write_at(bytes, offset)
        };
        self.in_context("write", written)
    }

    /// Writes from the start of the file, through a buffer that the caller must flush.
    pub fn writer(&self) -> impl io::Write + Send + use<> {
        BufWriter::with_capacity(WRITE_BUFFER, Writer { file: self.clone(), offset: 0 })
    }

    /// Copies the first `len` bytes, or as many as there are, to the start of `target`.
    pub fn copy_to(&self, target: &File, len: u64) -> Result<()> {
        let mut buffer = vec![0; len.min(COPY_BUFFER) as usize];
        for offset in (0..len).step_by(COPY_BUFFER as usize) {
            interrupt::check()?;
            let wanted = (len - offset).min(COPY_BUFFER) as usize;
            let filled = self.read_at(&mut buffer[..wanted], offset)?;
            target.write_at(&buffer[..filled], offset)?;
        }
        Ok(())
    }

    /// The file mapped into memory, unless the system cannot do that or a mapping would miss held
    /// writes.
    pub fn map(&self) -> Option<Mmap> {
        if self.is_holding() && self.held().is_written() { None } else { self.raw().map() }
    }

    /// See [`RawFile::take_access_of`].
    pub fn take_access_of(&self, model: &Path) -> bool {
        self.raw().take_access_of(model)
    }

    /// While writes are held, it can only shorten the file, and no commit does that for it.
    pub fn set_len(&self, len: u64) -> Result<()> {
        let resized = if self.is_holding() {
            self.held().cut(self.raw(), len)
        } else {
            self.raw().set_len(len)
        };
        self.in_context("resize", resized)
    }

    pub fn facts(&self) -> Result<Facts> {
        self.in_context("read", self.raw().facts())
    }

    /// The file as it is on disk, whatever is held, for reading only.
    pub fn without_held_writes(&self) -> Self {
        Self::over(Box::new(Stored(self.clone())), self.path().to_owned())
    }

    pub fn sync(&self) -> Result<()> {
        self.in_context("sync", self.raw().sync())
    }

    pub fn try_lock(&self, range: Range<u64>, mode: LockMode) -> Result<bool> {
        self.in_context("lock", self.raw().try_lock(range, mode))
    }

    /// A failure is of no use to the caller: closing the file releases the lock anyway.
    pub fn unlock(&self, range: Range<u64>) {
        let _ = self.raw().unlock(range);
    }

    pub(super) fn is_locked_by_others(&self, range: Range<u64>) -> Result<bool> {
        self.in_context("lock", self.raw().is_locked_by_others(range))
    }

    /// Who holds the write lock of this master file, if anyone does.
    pub fn lock_holder(&self) -> Option<super::LockHolder> {
        self.raw().lock_holder()
    }

    /// Has the file synced if the program ends while it is still open and unsynced.
    pub fn sync_at_exit(&self) {
        self.raw().sync_at_exit();
    }

    /// Whether the file has not been replaced or removed since it was opened.
    pub fn is_current(&self) -> bool {
        self.raw().is_at(self.path())
    }

    /// From now on, writes are held back, and reads find them.
    pub fn hold_writes(&self) {
        self.0.holding.store(true, Ordering::Release);
    }

    /// Forgets the held writes, and stops holding.
    pub fn release_writes(&self) {
        self.0.holding.store(false, Ordering::Release);
        *self.held() = Overlay::default();
    }

    /// Visits the held writes in ascending order, and gives the file's length without them.
    pub(super) fn each_held_change(
        &self,
        mut visit: impl FnMut(&Change) -> Result<()>,
    ) -> Result<u64> {
        let mut held = self.held();
        let mut range = 0..u64::MAX;
        while let Some(changes) =
            self.in_context("read", held.next_changes(self.raw(), &mut range))?
        {
            changes.iter().try_for_each(&mut visit)?;
        }
        self.in_context("read", held.base_len(self.raw()))
    }

    /// The number of writes that are held.
    pub fn held_writes(&self) -> u64 {
        self.held().writes
    }

    /// Writes out what is held from `offset` on, for bytes that nothing points to yet.
    pub fn write_through_from(&self, offset: u64) -> Result<()> {
        self.in_context("write", self.held().write_through_from(self.raw(), offset))
    }

    pub(super) fn raw(&self) -> &dyn RawFile {
        &*self.0.raw
    }

    pub fn is_holding(&self) -> bool {
        self.0.holding.load(Ordering::Acquire)
    }

    fn held(&self) -> MutexGuard<'_, Overlay> {
        self.0.held.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives an error the file's name. `action` completes "cannot ...".
    fn in_context<T>(&self, action: &str, result: io::Result<T>) -> Result<T> {
        result.map_err(|error| Error::io(action, self.path(), error))
    }
}

struct Stored(File);

impl RawFile for Stored {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.0.raw().read_at(buffer, offset)
    }

    fn len(&self) -> io::Result<u64> {
        self.0.raw().len()
    }
}

struct Writer {
    file: File,
    offset: u64,
}

impl io::Write for Writer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.raw().write_at(bytes, self.offset)?;
        self.offset += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
