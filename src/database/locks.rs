//! The originals' lasting locks, which are marks in the master file.

use std::collections::BTreeSet;

use super::{Control, Database, Status};
use crate::error::{Error, ErrorKind, Result};
use crate::record::RawRecord;

/// The marks have no owner on disk, so each handle remembers those that it set.
#[derive(Clone, Default)]
pub(super) struct OwnLocks {
    pub records: BTreeSet<u32>,
    pub data_entry: u32,
}

impl OwnLocks {
    pub fn set_record(&mut self, mfn: u32, locked: bool) {
        if locked {
            self.records.insert(mfn);
        } else {
            self.records.remove(&mfn);
        }
    }
}

impl Database {
    /// Reads a record and, if it is active, locks it. The lock outlasts the handle.
    pub(crate) fn lock_record(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        self.transaction(|this| {
            let status = this.fetch(mfn, record)?;
            let Some(stored) = record.stored().filter(|_| status == Status::Active) else {
                return Ok(status);
            };
            if stored.locked {
                return Err(this.locked_record(mfn));
            }
            this.master.set_locked(stored.position, stored.length, true)?;
            this.own_locks.set_record(mfn, true);
            this.fetch(mfn, record)
        })
    }

    /// Unlocks a record, whoever locked it.
    pub(crate) fn unlock_record(&mut self, mfn: u32) -> Result<()> {
        self.transaction(|this| {
            let mut record = RawRecord::new();
            let status = this.fetch_stored(mfn, &mut record)?;
            let stored = record.stored().ok_or_else(|| this.not_active(mfn, status))?;
            this.own_locks.set_record(mfn, false);
            this.master.set_locked(stored.position, stored.length, false)
        })
    }

    /// Keeps the originals from inverting or sorting, until it is released or the handle closes.
    pub(crate) fn take_data_entry_lock(&mut self) -> Result<()> {
        self.transaction(|this| {
            this.control.data_entry_locks += 1;
            this.own_locks.data_entry += 1;
            Ok(())
        })
    }

    pub(crate) fn release_data_entry_lock(&mut self) -> Result<()> {
        if self.own_locks.data_entry > 0 {
            self.change_marks(|marks| {
                marks.data_entry_locks = marks.data_entry_locks.saturating_sub(1)
            })?;
            self.own_locks.data_entry -= 1;
        }
        Ok(())
    }

    /// Changes `data_entry_locks` and `exclusive`, whoever holds them.
    pub(crate) fn change_marks(&mut self, change: impl FnOnce(&mut Control)) -> Result<()> {
        self.transaction_despite_marks(|this| {
            change(&mut this.control);
            Ok(())
        })
    }

    pub(super) fn release_own_marks(&mut self) -> Result<()> {
        (0..self.own_locks.data_entry).try_for_each(|_| self.release_data_entry_lock())
    }

    pub(crate) fn refuse_data_entry_by_others(&self) -> Result<()> {
        let count = self.data_entry_by_others(self.control);
        if count == 0 {
            return Ok(());
        }
        let cause = format!(
            "the database is open for data entry elsewhere ({count} locks); if nobody is using \
             it, `isis unlock` clears them"
        );
        Err(Error::new(ErrorKind::Busy, cause).in_file(self.master.mst().path()))
    }

    pub(super) fn locked_record(&self, mfn: u32) -> Error {
        let cause = "the record is locked; if nobody is editing it, `isis unlock` frees it";
        Error::new(ErrorKind::Locked, cause).in_file(self.master.mst().path()).at_mfn(mfn)
    }
}
