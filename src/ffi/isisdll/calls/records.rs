//! Moving records between the master file and the shelves.

use crate::ffi::isisdll::arguments::Structs;
use crate::ffi::isisdll::call::in_space;
use crate::ffi::isisdll::constants::ERR_RECLOCKED;
use crate::ffi::isisdll::settings::{Abi, abi};
use crate::ffi::isisdll::state::master::Lock;
use crate::ffi::isisdll::types::{Long, Outcome};

/// Fills an `IsisRecControl`, and returns the MFN that the next new record gets.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecControlMap(space: Long, control: Structs) -> Outcome {
    in_space(space, |space| {
        let found = space.master.control()?;
        let next_mfn = found.nxtmfn;
        // SAFETY: the header asks for an `IsisRecControl`.
        unsafe { control.store(found) }?;
        Ok(next_mfn)
    })
}

/// Reads a record onto a shelf. Version 7 gives `ERR_RECLOCKED` for a locked one, but reads it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecRead(space: Long, shelf: Long, mfn: Long) -> Outcome {
    in_space(space, |space| {
        space.master.read(shelf, mfn)?;
        let stored = space.shelf(shelf)?.record.stored().copied();
        match stored.filter(|stored| stored.locked && abi() == Abi::Seven) {
            Some(stored) => {
                Err(space.master.record_error(stored.mfn, ERR_RECLOCKED, "the record is locked"))
            }
            None => Ok(0),
        }
    })
}

/// Empties a shelf. A write will then add a record.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecDummy(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| {
        space.master.empty_shelf(shelf)?;
        Ok(0)
    })
}

/// Adds an empty record to the master file, puts it on the shelf, and returns its MFN.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecNew(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| space.master.add(shelf, Lock::Release))
}

/// Writes the shelf's record at its MFN, marks it for indexing, and releases its lock.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecWrite(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| {
        space.master.write(shelf, Lock::Release)?;
        Ok(0)
    })
}
