//! The locks that are stored in the master file: on one record, or on the whole database.

use crate::ffi::isisdll::arguments::{Text, not_empty};
use crate::ffi::isisdll::call::in_space;
use crate::ffi::isisdll::failure::CallResult;
use crate::ffi::isisdll::state::master::Lock;
use crate::ffi::isisdll::state::space::Space;
use crate::ffi::isisdll::types::{Long, Outcome};

/// Reads a record and locks it. The lock is in the file, and outlives the space and the program.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecReadLock(space: Long, shelf: Long, mfn: Long) -> Outcome {
    in_space(space, |space| {
        space.master.read_and_lock(shelf, mfn)?;
        Ok(0)
    })
}

/// As `IsisRecNew`, and locks the record.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecNewLock(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| space.master.add(shelf, Lock::Keep))
}

/// As `IsisRecWrite`, but keeps the lock.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecWriteLock(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| {
        space.master.write(shelf, Lock::Keep)?;
        Ok(0)
    })
}

/// The same as `IsisRecWrite`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecWriteUnlock(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| {
        space.master.write(shelf, Lock::Release)?;
        Ok(0)
    })
}

/// Releases the shelf's lock, if it has one, without writing.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecUnlock(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| {
        if let Some(mfn) = space.shelf(shelf)?.lock {
            space.master.release(mfn)?;
        }
        Ok(0)
    })
}

/// Unlocks the record that has the shelf's MFN, whoever locked it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecUnlockForce(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| {
        let mfn = space.shelf(shelf)?.record.mfn();
        if mfn != 0 {
            space.master.unlock(mfn)?;
        }
        Ok(0)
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
        let password = not_empty(password.required()?, "the password")?;
        space.master.recall_lock(shelf, mfn, tag, password)?;
        Ok(0)
    })
}

/// Takes a data-entry lock, which keeps others from indexing, until `IsisSpaMultiOff`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaMultiOn(space: Long) -> Outcome {
    in_space(space, |space| {
        space.master.take_data_entry_lock()?;
        Ok(0)
    })
}

/// Releases the data-entry lock, if the space has one. So does closing the master file.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaMultiOff(space: Long) -> Outcome {
    in_space(space, release_data_entry_lock)
}

/// Clears the exclusive lock and one data-entry lock, such as a program that crashed leaves.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaMfUnlockForce(space: Long) -> Outcome {
    in_space(space, |space| {
        space.master.force_unlock()?;
        Ok(0)
    })
}

fn release_data_entry_lock(space: &mut Space) -> CallResult {
    space.master.release_data_entry_lock()?;
    Ok(0)
}
