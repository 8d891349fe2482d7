//! A file of our own that writers share, and that the last of them removes.

use super::lock::STAGING_RANGE;
use super::{Access, File, Location, LockMode};
use crate::error::Result;

/// Open and remove it only while holding the write lock.
pub(crate) struct SideFile {
    file: File,
    extension: &'static str,
}

impl SideFile {
    /// Creates the file if it is missing.
    pub fn open(location: &Location, extension: &'static str) -> Result<Self> {
        let path = location.path(extension)?;
        let create = || File::open(location.storage(), path.clone(), Access::Create);
        // One that another user left behind, and that we may not write, can be replaced.
        let file = create().or_else(|error| {
            location.storage().remove(&path).map_err(|_| error)?;
            create()
        })?;
        file.take_access_of(&location.path("mst")?);
        // The lock tells others that the file is still wanted.
        file.try_lock(STAGING_RANGE, LockMode::Shared)?;
        Ok(Self { file, extension })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Removes the file unless someone else has it open. One that stays does no harm.
    pub fn remove(self, location: &Location) {
        self.file.unlock(STAGING_RANGE);
        if self.file.is_locked_by_others(STAGING_RANGE).is_ok_and(|wanted| !wanted) {
            let _ = location.storage().remove(self.file.path());
            location.tidy_beside_link(self.extension, self.file.path());
        }
    }
}
