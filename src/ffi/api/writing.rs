//! Changing a database's records and index.

use super::builders;
use super::call::call;
use super::database::{DatabaseHandle, read_into};
use super::options::{self, OptionsHandle};
use super::record::RecordHandle;
use super::status::Status;
use crate::ffi::handles::lock;
use crate::{Database, IndexOptions, Result};

fn change(db: *mut DatabaseHandle, body: impl FnOnce(&mut Database) -> Result<()>) -> Status {
    call(|| Ok(body(&mut lock(db)?.database)?))
}

/// Adds the record if its MFN is 0, and gives it its MFN; else replaces the record with that MFN.
/// The index changes with it, and outside a batch both are on the disk when the call returns.
/// ISIS_CONFLICT if someone else has changed the record since it was read.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_write(
    db: *mut DatabaseHandle,
    record: *mut RecordHandle,
) -> Status {
    call(|| {
        let database = &mut lock(db)?.database;
        Ok(database.write(&mut lock(record)?.0)?)
    })
}

/// Marks a record as deleted. It can be undeleted until the database is compacted.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_delete(db: *mut DatabaseHandle, mfn: u32) -> Status {
    change(db, |database| database.delete(mfn))
}

/// Brings a deleted record back. An active one stays as it is.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_undelete(db: *mut DatabaseHandle, mfn: u32) -> Status {
    change(db, |database| database.undelete(mfn))
}

/// Reads an active record and locks it, so that only this handle can write it. The lock is in the
/// file, and lasts until the record is written or unlocked, even if the database is closed.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_lock_record(
    db: *mut DatabaseHandle,
    mfn: u32,
    record: *mut RecordHandle,
) -> Status {
    read_into(db, record, |reader, record| {
        *record = reader.lock_record(mfn)?;
        Ok(())
    })
}

/// Unlocks a record, whoever locked it.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_unlock_record(db: *mut DatabaseHandle, mfn: u32) -> Status {
    change(db, |database| database.unlock_record(mfn))
}

/// Starts a batch, once no one else is writing. All writes through this handle, from any thread,
/// belong to it. Its reads and searches see them, and no other handle's do before the commit.
/// Batches do not nest, and cannot hold a job on whole files, such as building the index.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_begin(db: *mut DatabaseHandle) -> Status {
    change(db, Database::begin_batch)
}

/// Makes all the batch's writes at once, or after a failure none. The batch is over either way.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_commit(db: *mut DatabaseHandle) -> Status {
    change(db, Database::commit_batch)
}

/// Drops the batch's writes. To write one of its records again, read it again; or if it was new,
/// set its MFN back to 0.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_rollback(db: *mut DatabaseHandle) -> Status {
    change(db, Database::rollback_batch)
}

/// Waits until all that was written is on the disk. Only a relaxed durability needs this.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_sync(db: *mut DatabaseHandle) -> Status {
    change(db, Database::sync)
}

/// Builds the inverted file afresh. Readers keep the old one until it is complete, and so does
/// everyone after a failure.
///
/// Options: fst, stop-words, tables, uctab, actab, layout, memory; a progress callback.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_build_index(
    db: *mut DatabaseHandle,
    options: *const OptionsHandle,
) -> Status {
    call(|| {
        let (mut how, progress) = options::read(options, |given| {
            let mut how = builders::index(given)?;
            how.layout = builders::layout(given)?;
            how.memory = given.number("memory")?;
            Ok((how, given.progress()))
        })?;
        let mut db = lock(db)?;
        // The index records the handle's gizmos, and from then on every write goes by them.
        how.conversions = db.conversions.clone();
        db.database.build_index(&how, progress)?;
        Ok(())
    })
}

/// Indexes the records that await it, whoever wrote them.
///
/// Options: a progress callback.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_update_index(
    db: *mut DatabaseHandle,
    options: *const OptionsHandle,
) -> Status {
    call(|| {
        let progress = options::read(options, |given| Ok(given.progress()))?;
        lock(db)?.database.update_index(&IndexOptions::default(), progress)?;
        Ok(())
    })
}
