//! The guard of an open transaction.

use std::ops::{Deref, DerefMut};

use super::access;
use super::handle::Database;
use crate::error::Result;
use crate::transaction::ExclusiveLock;

/// Writes that happen together or not at all. Dropping it rolls them back.
///
/// It has every method of [`Database`], and reads its own writes. Nobody else sees them before the
/// commit, which is also when they are indexed. Other writers wait until it ends. Jobs on whole
/// files, such as building the index, are refused inside it.
///
/// ```
/// # let (_folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
/// let mut db = isis::Database::builder().writable(true).open(books)?;
///
/// let mut batch = db.transaction()?;
/// batch.delete(1)?;
/// drop(batch);
/// assert!(db.read(1).is_ok());
///
/// let mut batch = db.transaction()?;
/// batch.delete(1)?;
/// batch.delete(2)?;
/// batch.commit()?;
/// assert!(db.read(1).is_err());
/// # Ok::<(), isis::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "dropping a transaction rolls it back"]
pub struct Transaction<'a>(&'a mut Database);

impl<'a> Transaction<'a> {
    pub(super) fn begin(database: &'a mut Database, lock: ExclusiveLock) -> Result<Self> {
        access::begin(&mut database.connection, &database.options, lock)?;
        Ok(Self(database))
    }

    /// Makes all the writes at once, with their keys in the index, or after a failure none.
    pub fn commit(self) -> Result<()> {
        self.0.commit()
    }

    /// Drops the writes, as dropping the transaction does.
    pub fn rollback(self) {}
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        self.0.connection.rollback();
    }
}

impl Deref for Transaction<'_> {
    type Target = Database;

    fn deref(&self) -> &Database {
        self.0
    }
}

impl DerefMut for Transaction<'_> {
    fn deref_mut(&mut self) -> &mut Database {
        self.0
    }
}
