//! Starting a read or a transaction, and building the index again if a crash has left it suspect.
//!
//! The connection recovers the records itself, and reports the index. The new index is built here,
//! inside the recovery's own transaction, so nothing that it reads can start another recovery.

use std::time::Duration;

use super::format::FstFormats;
use super::options::Options;
use crate::compat::Compat;
use crate::error::{ErrorKind, Result};
use crate::index::{self, Index, IndexSpec};
use crate::interrupt;
use crate::progress::Progress;
use crate::store::Backoff;
use crate::transaction::{
    Begin, Connection, ExclusiveLock, Read, ReadMode, Snapshot, read_snapshot,
};

/// How long a locked read waits for an original that is in the middle of indexing a record.
const WAIT_FOR_ORIGINALS: Duration = Duration::from_secs(2);

/// Runs `read` on one state of the database: again, if a commit overlapped it.
#[inline]
pub(super) fn read<T>(
    connection: &mut Connection,
    options: &Options,
    mode: ReadMode,
    mut read: impl FnMut(&mut Connection) -> Result<T>,
) -> Result<T> {
    loop {
        match read_snapshot(connection, mode, &mut read)? {
            Read::Done(value) => return Ok(value),
            Read::IndexSuspect(recovering) => {
                recovering.finish(connection, |writer| finish_recovery(writer, options))?;
            }
        }
    }
}

/// Like [`read`], for a job so long that writers had better wait for it.
pub(super) fn read_locked<T>(
    connection: &mut Connection,
    options: &Options,
    mut job: impl FnMut(&mut Connection) -> Result<T>,
) -> Result<T> {
    let backoff = Backoff::new(options.timeout.min(WAIT_FOR_ORIGINALS));
    let mut is_last_try = connection.in_transaction();
    loop {
        let result = read(connection, options, ReadMode::Locked, |connection| {
            let original_is_writing = connection.snapshot.control.exclusive;
            if original_is_writing && !is_last_try {
                return Ok(None);
            }
            job(connection).map(Some)
        })?;
        // `mx` takes no lock, but its writes show in the control record.
        let is_unchanged = connection.snapshot.is_unchanged()?;
        match result {
            Some(value) if is_unchanged || is_last_try => return Ok(value),
            _ => is_last_try = !backoff.wait()?,
        }
    }
}

pub(super) fn begin(
    connection: &mut Connection,
    options: &Options,
    lock: ExclusiveLock,
) -> Result<()> {
    while connection.begin(lock)? == Begin::IndexSuspect {
        finish_recovery(connection, options)?;
    }
    Ok(())
}

/// An index for `spec`, whose FST has the powers that `options` give.
pub(super) fn new_index(spec: IndexSpec, options: &Options, database: &Snapshot) -> Result<Index> {
    let host = FstFormats::new(options, database.location.folder());
    Index::new(spec, options.compat, Box::new(host), database)
}

/// The index as it was built, whichever program the handle stands in for.
pub(super) fn index_as_built(options: &Options, database: &Snapshot) -> Result<Index> {
    new_index(
        IndexSpec::default(),
        &Options { compat: Compat::Native, ..options.clone() },
        database,
    )
}

#[cold]
fn finish_recovery(connection: &mut Connection, options: &Options) -> Result<()> {
    let rebuilt = index_as_built(options, &connection.snapshot).and_then(|mut index| {
        interrupt::deferred(|| index::rebuild(&mut index, connection, &mut Progress::silent()))
    });
    match rebuilt {
        Ok(true) => connection.commit(),
        Err(error) if error.kind() == ErrorKind::Io => {
            connection.rollback();
            Err(error)
        }
        // An index that cannot be built again must not keep the records locked away.
        Ok(false) | Err(_) => connection.keep_suspect_index(),
    }
}
