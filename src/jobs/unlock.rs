//! Clears the locks that a program left behind when it died.

use std::path::Path;

use crate::database::{Database, DatabaseBuilder};
use crate::error::{ErrorKind, Result};
use crate::record::RawRecord;
use crate::transaction::Mode;

/// The locks that [`unlock`] cleared.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnlockReport {
    /// Whether the exclusive write lock was held. Its holder may have died while indexing.
    pub had_exclusive_lock: bool,
    /// The number of data-entry locks.
    pub data_entry_locks: u32,
    /// The records that were locked, in ascending order.
    pub records: Vec<u32>,
}

/// Clears every lock in the files of the database `name`, whoever set it. Run it only when nobody is
/// editing.
pub fn unlock(name: impl AsRef<Path>, settings: &DatabaseBuilder) -> Result<UnlockReport> {
    let name = name.as_ref();
    let options = settings.options(Some(name))?.with_mode(Mode::Write);
    unlock_database(&mut Database::open_unverified(name, &options)?)
}

pub(crate) fn unlock_database(database: &mut Database) -> Result<UnlockReport> {
    database.change_ignoring_locks(|connection| {
        connection.snapshot.verify_control()?;
        let control = connection.snapshot.control;
        connection.clear_database_locks()?;
        let mut records = Vec::new();
        let mut record = RawRecord::new();
        for mfn in (1..control.next_mfn).take(connection.snapshot.master.slots()? as usize) {
            match connection.snapshot.fetch(mfn, &mut record) {
                // A damaged database must be unlocked before it can be repaired.
                Err(error) if error.kind() == ErrorKind::Damaged => continue,
                status => status?,
            };
            if record.stored().is_some_and(|stored| stored.locked) {
                connection.unlock_record(mfn)?;
                records.push(mfn);
            }
        }
        let data_entry_locks = control.data_entry_locks;
        Ok(UnlockReport { had_exclusive_lock: control.exclusive, data_entry_locks, records })
    })
}
