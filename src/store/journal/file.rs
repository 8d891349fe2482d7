//! `DB.jnl`, the file that holds the journal.

use super::Journal;
use crate::error::{ErrorKind, Result};
use crate::store::{Location, SideFile, folder_of};

const EXTENSION: &str = "jnl";
const LARGE: u64 = 4 << 20;

/// It is kept open from one commit to the next. Use it only while holding the write lock.
pub(crate) struct JournalFile {
    side: SideFile,
    name_is_synced: bool,
    /// Whether the last journal took more than [`LARGE`] bytes.
    is_large: bool,
}

impl JournalFile {
    pub fn open(location: &Location) -> Result<Self> {
        Ok(Self {
            side: SideFile::open(location, EXTENSION)?,
            name_is_synced: false,
            is_large: false,
        })
    }

    pub fn open_if_present(location: &Location) -> Option<Self> {
        location.exists(EXTENSION).then(|| Self::open(location).ok())?
    }

    /// The last journal written, if it is whole.
    pub fn read(location: &Location) -> Result<Option<Journal>> {
        match location.open(EXTENSION, false) {
            Ok(file) => Journal::read(&file),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub fn write(&mut self, location: &Location, journal: &Journal, sync: bool) -> Result<()> {
        // Windows cannot take a name from an open file, and asking there is slow.
        if cfg!(unix) && !self.side.file().is_current() {
            *self = Self::open(location)?;
        }
        self.is_large = journal.write(self.side.file())? > LARGE;
        if sync {
            self.side.file().sync()?;
            if !self.name_is_synced {
                location.sync_folder(folder_of(self.side.file().path()))?;
                self.name_is_synced = true;
            }
        }
        Ok(())
    }

    /// Gives back the room that a large commit has taken, once that commit is complete.
    pub fn shrink(&self) {
        // An old journal that stays does no harm.
        if self.is_large {
            let _ = self.side.file().set_len(0);
        }
    }

    /// As [`SideFile::remove`].
    pub fn remove(self, location: &Location) {
        self.side.remove(location);
    }
}
