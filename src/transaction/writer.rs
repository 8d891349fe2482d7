//! What a handle keeps from one commit to the next: its journal, and the files still to be synced.

use crate::error::Result;
use crate::master::Control;
use crate::store::{File, JournalFile};

/// When a write has to reach the disk.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Flush {
    Now,
    /// At the next [`Writer::sync`], or else when the program ends.
    Later,
    /// At the next [`Writer::sync`], if there is one.
    OnRequest,
}

impl Flush {
    pub fn is_now(self) -> bool {
        self == Self::Now
    }
}

#[derive(Default)]
pub(super) struct Writer {
    /// Opened by the first commit that needs it, and removed when the handle closes.
    pub journal: Option<JournalFile>,
    /// Files that were written without waiting for the disk.
    unsynced: Vec<File>,
}

impl Writer {
    pub fn write_control(&mut self, mst: &File, control: Control, flush: Flush) -> Result<()> {
        mst.write_at(&control.to_bytes(), 0)?;
        self.sync_or_defer(mst, flush)
    }

    pub fn sync_or_defer(&mut self, file: &File, flush: Flush) -> Result<()> {
        if flush.is_now() {
            return file.sync();
        }
        if flush == Flush::Later {
            file.sync_at_exit();
        }
        if !self.unsynced.iter().any(|noted| noted.is(file)) {
            // A file that has been replaced by this one no longer matters.
            self.unsynced.retain(|noted| noted.path() != file.path());
            self.unsynced.push(file.clone());
        }
        Ok(())
    }

    /// Waits until all that was written is on the disk.
    pub fn sync(&mut self) -> Result<()> {
        while let Some(file) = self.unsynced.last() {
            file.sync()?;
            self.unsynced.pop();
        }
        Ok(())
    }
}
