//! Reading many times from one state of a database.

use super::access;
use super::handle::Database;
use super::reader::Reader;
use crate::error::{ErrorKind, Result};
use crate::transaction::ReadMode;

/// What will be read during a moment.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Reads {
    Records,
    RecordsAndIndex,
}

impl Reads {
    pub fn index_if(is_needed: bool) -> Self {
        if is_needed { Self::RecordsAndIndex } else { Self::Records }
    }
}

/// Tells whether it has begun one. A transaction or a moment that is open already serves instead.
pub(super) fn begin(database: &mut Database, reads: Reads) -> Result<bool> {
    let Database { connection, index, options, .. } = database;
    if connection.snapshot.is_settled() {
        return Ok(false);
    }
    let mut hold = None;
    access::read(connection, options, ReadMode::Refreshed, |connection| {
        // All holds of one handle share its mark, so that of an earlier try has to go first.
        hold = None;
        if reads == Reads::RecordsAndIndex {
            match index.dictionary.exists(&mut connection.snapshot) {
                Err(error) if error.kind() == ErrorKind::Io => return Err(error),
                // Any other fault of the index is for the read that needs it.
                _ => {}
            }
        }
        hold = connection.snapshot.prepare_moment()?;
        Ok(())
    })?;
    Ok(hold.map(|hold| connection.snapshot.enter_moment(hold)).is_some())
}

/// Ends the moment even if the read panics.
struct Ending<'a> {
    database: &'a mut Database,
    has_begun: bool,
}

impl Drop for Ending<'_> {
    fn drop(&mut self) {
        if self.has_begun {
            self.database.end_moment();
        }
    }
}

impl Reader<'_> {
    /// Runs `read` once, and on one state of the database however long it takes.
    pub(crate) fn at_one_moment<T>(
        &mut self,
        reads: Reads,
        read: impl FnOnce(Reader) -> Result<T>,
    ) -> Result<T> {
        let has_begun = begin(self.database, reads)?;
        let ending = Ending { database: self.database, has_begun };
        ending.database.connection.settle_encoding()?;
        read(ending.database.reader(self.conversions))
    }
}
