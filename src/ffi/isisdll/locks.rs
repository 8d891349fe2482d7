//! The locks that are marks in the master file: on one record, or on the whole database.

use super::arguments::*;
use super::call::{Attempt, in_space};
use super::constants::*;
use super::records::Lock;
use super::space::Space;
use crate::database::{Database, Status};
use crate::error::ErrorKind;

/// Reads a record and locks it. The lock is in the file, and outlives the space and the program.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecReadLock(space: Long, shelf: Long, mfn: Long) -> Outcome {
    in_space(space, |space| {
        // Read first, so that a record that the shelf cannot hold is not left locked.
        space.read(shelf, mfn, Database::fetch)?;
        let mfn = space.read(shelf, mfn, Database::lock_record)?;
        space.note_locked(shelf, mfn)
    })
}

/// As `IsisRecNew`, and locks the record.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecNewLock(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| space.add(shelf, Lock::Keep))
}

/// As `IsisRecWrite`, but keeps the lock.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecWriteLock(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| space.write(shelf, Lock::Keep))
}

/// The same as `IsisRecWrite`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecWriteUnlock(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| space.write(shelf, Lock::Release))
}

/// Releases the shelf's lock, if it has one, without writing.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecUnlock(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| space.shelf(shelf)?.lock.map_or(Ok(0), |mfn| space.unlock(mfn)))
}

/// Unlocks the record that has the shelf's MFN, whoever locked it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecUnlockForce(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| match space.shelf(shelf)?.record.mfn() {
        0 => Ok(0),
        mfn => space.unlock(mfn),
    })
}

/// Reads a record, locked or not, and takes its lock if field `tag` starts with `password`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecLockRecall(
    space: Long,
    shelf: Long,
    mfn: Long,
    tag: Long,
    password: Text,
) -> Outcome {
    in_space(space, |space| {
        space.shelf(shelf)?;
        let (password, mut matches) = (not_empty(password.required()?, "the password")?, false);
        let mfn = space.read(shelf, mfn, |master, mfn, record| {
            master.transaction(|master| {
                let status = master.fetch(mfn, record)?;
                let field = u16::try_from(tag).ok().and_then(|tag| record.get(tag, 1));
                matches = field.is_some_and(|field| field.starts_with(password));
                if !matches || status != Status::Active {
                    return Ok(status);
                }
                master.unlock_record(mfn)?;
                master.lock_record(mfn, record)
            })
        })?;
        if !matches {
            let cause = format!("field {tag} does not start with the password");
            return Err(space.about(mfn, ERR_PARFLDSYNT, &cause));
        }
        space.note_locked(shelf, mfn)
    })
}

/// Takes a data-entry lock, which keeps others from indexing, until `IsisSpaMultiOff`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaMultiOn(space: Long) -> Outcome {
    in_space(space, |space| {
        if !space.has_data_entry_lock {
            space.master()?.take_data_entry_lock()?;
            space.has_data_entry_lock = true;
        }
        Ok(0)
    })
}

/// Releases the data-entry lock, if the space has one. So does closing the master file.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaMultiOff(space: Long) -> Outcome {
    in_space(space, Space::release_data_entry_lock)
}

/// Clears the exclusive lock and one data-entry lock, such as a program that crashed leaves.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaMfUnlockForce(space: Long) -> Outcome {
    in_space(space, |space| {
        space.master()?.change_marks(|marks| {
            marks.exclusive = false;
            marks.data_entry_locks = marks.data_entry_locks.saturating_sub(1);
        })?;
        Ok(0)
    })
}

impl Space {
    pub(super) fn note_locked(&mut self, shelf: Long, mfn: u32) -> Attempt {
        self.shelf(shelf)?.lock = Some(mfn);
        Ok(0)
    }

    pub(super) fn note_unlocked(&mut self, mfn: u32) -> Long {
        self.records.iter_mut().for_each(|shelf| _ = shelf.lock.take_if(|held| *held == mfn));
        0
    }

    fn unlock(&mut self, mfn: u32) -> Attempt {
        match self.master()?.unlock_record(mfn) {
            Err(error) if error.kind() != ErrorKind::NoRecord => Err(error.into()),
            _ => Ok(self.note_unlocked(mfn)),
        }
    }

    pub(super) fn release_data_entry_lock(&mut self) -> Attempt {
        if std::mem::take(&mut self.has_data_entry_lock) {
            self.master()?.release_data_entry_lock()?;
        }
        Ok(0)
    }
}
