//! The guard of an open transaction.

use std::ops::{Deref, DerefMut};

use super::access;
use super::handle::Database;
use crate::error::{Error, ErrorKind, Result};
use crate::index;
use crate::transaction::ExclusiveLock;

/// Writes that happen together or not at all. Dropping it rolls them back.
///
/// It has every method of [`Database`], and its reads and searches see its own writes. Nobody else
/// sees them before the commit. Other writers wait until it ends. Jobs on whole
/// files, such as building the index, are refused inside it.
///
/// A write that is refused, such as one over someone else's change, leaves the transaction sound. A
/// call that fails after it has changed something, such as a job that stops half way, does not: the
/// commit then fails, and saves nothing.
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
        Self::take_over_batch(database)
    }

    pub(super) fn take_over_batch(database: &'a mut Database) -> Result<Self> {
        if !database.connection.in_transaction() || database.is_guarded {
            return Err(Error::new(ErrorKind::InvalidArgument, "no batch is open"));
        }
        database.is_guarded = true;
        Ok(Self(database))
    }

    /// Makes all the writes at once, with their keys in the index, or after a failure none.
    pub fn commit(self) -> Result<()> {
        let Database { connection, index, options, .. } = self.0;
        connection.verify_transaction()?;
        if options.indexing {
            index::update_written(index, connection)?;
        }
        connection.commit()
    }

    /// Drops the writes, as dropping the transaction does.
    pub fn rollback(self) {}
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        self.0.is_guarded = false;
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
