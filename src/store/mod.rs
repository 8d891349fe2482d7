//! Files, their names and their layouts.
//!
//! A database's own files reach the disk through [`Storage`], so that tests can put a file system
//! that fails in its place. So do the formats and tables that [`Files::read`] reads. Exchange
//! files, logs, scratch files and the like are opened with `std::fs` by the code that uses them.

mod cipar;
mod companions;
mod confinement;
mod disk;
mod file;
mod files;
mod journal;
mod layout;
mod links;
mod location;
mod lock;
#[cfg(any(test, fuzzing))]
pub(crate) mod memory;
mod overlay;
pub(crate) mod past;
mod read_only;
mod scratch;
mod shadow;
mod side_file;
mod staging;
#[cfg(all(test, unix))]
mod tests;

use std::ffi::OsString;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::time::SystemTime;

pub(crate) use cipar::Cipar;
pub(crate) use companions::{Companion, CompanionKind, INDEX_EXTENSIONS};
pub(crate) use disk::pipe::Pipe;
pub(crate) use disk::{SyncAtExit, retry, take_access_of};
pub(crate) use file::File;
pub(crate) use files::Files;
pub(crate) use journal::{Journal, JournalFile};
pub use layout::Layout;
pub(crate) use layout::{IndexLayout, MasterLayout, Postings};
pub(crate) use location::Location;
pub use lock::LockHolder;
pub(crate) use lock::{Backoff, QueuedLock, SHARED_RANGE};
pub(crate) use memmap2::Mmap;
pub(crate) use scratch::temporary_file;
pub(crate) use side_file::SideFile;
pub(crate) use staging::Staging;

/// The unit of the master, cross-reference and postings files, and the most that a disk writes at
/// once.
pub(crate) const BLOCK: usize = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
    /// Writes, creating the file if it is missing.
    Create,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LockMode {
    Shared,
    Exclusive,
}

/// A file system.
pub(crate) trait Storage: Send + Sync {
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn RawFile>>;
    fn is_file(&self, path: &Path) -> bool;
    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>>;
    /// Replaces `to` if it exists.
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    fn remove(&self, path: &Path) -> io::Result<()>;
    /// False if removing the file is sure to be refused.
    fn may_remove(&self, _path: &Path) -> bool {
        true
    }
    /// Gives the file at `path` a second name, where the system can do that.
    fn link(&self, _path: &Path, _name: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
    /// Makes the folder's new, renamed and removed names survive a power cut.
    fn sync_folder(&self, folder: &Path) -> io::Result<()>;
}

/// What the system knows of an open file.
#[derive(Clone, Copy, Default)]
pub(crate) struct Facts {
    /// No other file on its disk has this number while the file is open.
    pub number: u64,
    pub modified: Option<SystemTime>,
    /// Whether hard links give it more than one name.
    pub has_other_names: bool,
}

/// An open file. Its locks exclude every other open file, in this process too. The defaults are
/// those of a file that can only be read, and that nobody else has.
pub(crate) trait RawFile: Send + Sync {
    /// Fills less than the buffer only at the end of the file.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
    fn len(&self) -> io::Result<u64>;

    fn write_at(&self, _bytes: &[u8], _offset: u64) -> io::Result<()> {
        Err(io::ErrorKind::PermissionDenied.into())
    }

    fn set_len(&self, _len: u64) -> io::Result<()> {
        Err(io::ErrorKind::PermissionDenied.into())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    /// Returns false, without waiting, if someone else is in the way.
    fn try_lock(&self, _range: Range<u64>, _mode: LockMode) -> io::Result<bool> {
        Ok(true)
    }

    fn unlock(&self, _range: Range<u64>) -> io::Result<()> {
        Ok(())
    }

    fn is_locked_by_others(&self, _range: Range<u64>) -> io::Result<bool> {
        Ok(false)
    }

    /// Whether `path` still names this file.
    fn is_at(&self, _path: &Path) -> bool {
        true
    }

    fn facts(&self) -> io::Result<Facts> {
        Ok(Facts::default())
    }

    /// Who holds [`SHARED_RANGE`], if anyone does and the system shows it.
    fn lock_holder(&self) -> Option<LockHolder> {
        None
    }

    /// Has the file synced if the program ends while it is still open and unsynced.
    fn sync_at_exit(&self) {}

    /// Takes the owner, group, mode and ACL of `model`, as far as the system allows. Tells whether
    /// the file now has exactly those, or there is no model.
    fn take_access_of(&self, _model: &Path) -> bool {
        true
    }

    /// The file mapped into memory, if the system can do that.
    fn map(&self) -> Option<Mmap> {
        None
    }
}

/// The folder that holds `path`, which for a bare name is the working folder.
pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
