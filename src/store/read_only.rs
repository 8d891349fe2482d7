//! A file system on which nothing can be changed.

use std::ffi::OsString;
use std::io;
use std::path::Path;
use std::sync::Arc;

use super::{Access, RawFile, Storage};

/// Behaves as read-only media do, so that even an interrupted commit is only read as if it were
/// complete.
pub(super) struct ReadOnly(pub Arc<dyn Storage>);

fn refuse<T>() -> io::Result<T> {
    Err(io::Error::new(io::ErrorKind::ReadOnlyFilesystem, "writing is not allowed"))
}

impl Storage for ReadOnly {
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn RawFile>> {
        if access == Access::Read { self.0.open(path, access) } else { refuse() }
    }

    fn is_file(&self, path: &Path) -> bool {
        self.0.is_file(path)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        self.0.list(folder)
    }

    fn rename(&self, _from: &Path, _to: &Path) -> io::Result<()> {
        refuse()
    }

    fn remove(&self, _path: &Path) -> io::Result<()> {
        refuse()
    }

    fn sync_folder(&self, _folder: &Path) -> io::Result<()> {
        Ok(())
    }
}
