//! Moving records between the master file and the shelves.

use super::arguments::*;
use super::call::{Attempt, Failure, in_space};
use super::constants::*;
use super::settings::{Abi, abi};
use super::space::Space;
use super::structs::IsisRecControl;
use crate::database::{Database, Status, WriteOptions};
use crate::error::{Error, ErrorKind, Result};
use crate::record::RawRecord;

/// What a write does with the record's lock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lock {
    Keep,
    Release,
}

/// Fills an `IsisRecControl`, and returns the MFN that the next new record gets.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecControlMap(space: Long, control: Structs) -> Outcome {
    in_space(space, |space| {
        let found = space.master()?.control()?;
        let bytes = found.to_bytes();
        let word = |at: usize| Long::from_le_bytes(std::array::from_fn(|byte| bytes[at + byte]));
        control.store(IsisRecControl {
            ctlmfn: word(0),
            nxtmfn: long(found.next_mfn),
            nxtmfb: word(8),
            nxtmfp: word(12) & 0xFFFF,
            mftype: found.message_file.into(),
            reccnt: word(16),
            mfcxx1: word(20),
            mfcxx2: word(24),
            mfcxx3: word(28),
        })?;
        Ok(long(found.next_mfn))
    })
}

/// Reads a record onto a shelf. Version 7 gives `ERR_RECLOCKED` for a locked one, but reads it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecRead(space: Long, shelf: Long, mfn: Long) -> Outcome {
    in_space(space, |space| {
        space.read(shelf, mfn, Database::fetch)?;
        let stored = space.shelf(shelf)?.record.stored().copied();
        match stored.filter(|stored| stored.locked && abi() == Abi::Seven) {
            Some(stored) => Err(space.about(stored.mfn, ERR_RECLOCKED, "the record is locked")),
            None => Ok(0),
        }
    })
}

/// Empties a shelf. A write will then add a record.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecDummy(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| space.empty(shelf).map(|()| 0))
}

/// Adds an empty record to the master file, puts it on the shelf, and returns its MFN.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecNew(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| space.add(shelf, Lock::Release))
}

/// Writes the shelf's record at its MFN, marks it for indexing, and releases its lock.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecWrite(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| space.write(shelf, Lock::Release))
}

impl Space {
    /// Fills a shelf by `fetch`, and succeeds only if the record is active.
    #[inline]
    pub(super) fn read(
        &mut self,
        shelf: Long,
        mfn: Long,
        fetch: impl FnOnce(&mut Database, u32, &mut RawRecord) -> Result<Status>,
    ) -> Attempt<u32> {
        let (master, shelf) = self.master_and_shelf(shelf)?;
        let mfn = valid_mfn(mfn)?;
        shelf.check_reusable()?;
        shelf.clear();
        let mut status = fetch(master, mfn, &mut shelf.record).map_err(Failure::from);
        if status.is_ok() && shelf.size.is_some() {
            let room = shelf.check_room(&shelf.record, master.master_layout(), ERR_LLCISISETRAP);
            status = room.and(status);
        }
        let is_locked = |failure: &Failure| failure.code == ERR_RECLOCKED;
        if !matches!(status, Ok(Status::Active | Status::Deleted))
            && !status.as_ref().is_err_and(is_locked)
        {
            shelf.record.clear();
            shelf.record.set_mfn(mfn);
            shelf.record.set_deleted(true);
        }
        shelf.note_stored();
        shelf.inactive = shelf.record.is_deleted();
        let (code, cause) = match status? {
            Status::Active => return Ok(mfn),
            Status::Deleted => (ERR_RECLOGIDEL, "the record is deleted"),
            Status::Absent => (ERR_RECPHYSDEL, "there is no such record"),
            Status::End => (ERR_RECEOF, "the database ends before this record"),
        };
        Err(self.about(mfn, code, cause))
    }

    pub(super) fn add(&mut self, shelf: Long, lock: Lock) -> Attempt {
        self.empty(shelf)?;
        self.write(shelf, lock)?;
        Ok(self.shelf(shelf)?.mfn())
    }

    pub(super) fn write(&mut self, index: Long, lock: Lock) -> Attempt {
        let (inactive, mfn) =
            self.shelf(index).map(|shelf| (shelf.inactive, shelf.record.mfn()))?;
        if inactive {
            let cause = "the record was not active when read; call IsisRecUndelete to write it";
            return Err(self.about(mfn, ERR_RECNOTNORM, cause));
        }
        let (master, shelf) = self.master_and_shelf(index)?;
        let keep_locked = lock == Lock::Keep;
        let how = WriteOptions { overwrite: true, ignore_lock: false, keep_locked };
        master.write_with(&mut shelf.record, how)?;
        shelf.note_stored();
        let mfn = shelf.record.mfn();
        if keep_locked { self.note_locked(index, mfn) } else { Ok(self.note_unlocked(mfn)) }
    }

    fn empty(&mut self, shelf: Long) -> Attempt<()> {
        let shelf = self.shelf(shelf)?;
        shelf.check_reusable().map(|()| shelf.clear())
    }

    #[cold]
    pub(super) fn about(&self, mfn: u32, code: Long, cause: &str) -> Failure {
        let error = Error::new(ErrorKind::InvalidArgument, cause);
        Failure { code, error: error.in_file(self.master.path()).at_mfn(mfn) }
    }
}
