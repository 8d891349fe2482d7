//! Reading one state of the database while others write to it.
//!
//! Readers take no lock. They read, and then check that the control record has not changed, as it
//! does at the start of each of our commits. Only one that keeps losing that race joins the queue.

use super::connection::{Begin, Connection};
use super::contention::{ExclusiveLock, TRIES_WITHOUT_LOCK, timed_out, try_read_lock};
use super::options::{ConnectionOptions, Mode};
use super::recovery;
use super::snapshot::Refresh;
use crate::error::{ErrorKind, Result};
use crate::store::Backoff;

/// What a reader does before its first try.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ReadMode {
    /// Nothing, which is best for a short read that is cheap to repeat.
    Optimistic,
    /// Looks at the control record.
    Refreshed,
    /// Takes the shared lock, so that writers wait.
    Locked,
}

pub(crate) enum Read<T> {
    Done(T),
    /// Nothing was read, because a crash may have left the index out of step. Finish the recovery
    /// as [`Begin::IndexSuspect`] says, and then read again.
    IndexSuspect(Recovering),
}

/// A second connection, which is open for writing and in the last step of a recovery.
pub(crate) struct Recovering(Box<Connection>);

impl Recovering {
    /// Lets `finish` end the recovery. If that fails, `reader` shows the files as the journal does.
    pub fn finish(
        mut self,
        reader: &mut Connection,
        finish: impl FnOnce(&mut Connection) -> Result<()>,
    ) -> Result<()> {
        let finished = finish(&mut self.0);
        drop(self);
        finished.or_else(|_| recovery::preview(&mut reader.snapshot))
    }

    /// For a reader that needs only the records. The recovery is left to the next connection.
    pub fn postpone(self, reader: &mut Connection) -> Result<()> {
        drop(self);
        recovery::preview(&mut reader.snapshot)
    }
}

/// Clears `is_reading` even if the read panics.
struct Reading<'a>(&'a mut Connection);

impl Drop for Reading<'_> {
    #[inline]
    fn drop(&mut self) {
        self.0.is_reading = false;
    }
}

/// Runs `read` on one state of the database: again, if a commit overlapped it.
#[inline]
pub(crate) fn read_snapshot<T>(
    connection: &mut Connection,
    mode: ReadMode,
    read: &mut impl FnMut(&mut Connection) -> Result<T>,
) -> Result<Read<T>> {
    if connection.is_reading || connection.snapshot.is_settled() {
        let result = match mode {
            ReadMode::Optimistic => read(connection),
            ReadMode::Refreshed | ReadMode::Locked => connection.read_in_moment(read),
        };
        return result.map(Read::Done);
    }
    connection.is_reading = true;
    let reading = Reading(connection);
    read_with_retry(reading.0, mode, read)
}

#[inline]
fn read_with_retry<T>(
    connection: &mut Connection,
    mode: ReadMode,
    read: &mut impl FnMut(&mut Connection) -> Result<T>,
) -> Result<Read<T>> {
    let mut lock = None;
    let mut backoff = None;
    let mut has_reopened = false;
    let mut attempt = if mode == ReadMode::Locked { TRIES_WITHOUT_LOCK } else { 0 };
    loop {
        let snapshot = &mut connection.snapshot;
        let is_locked =
            attempt >= TRIES_WITHOUT_LOCK && try_read_lock(&mut lock, &snapshot.location)?;
        if mode != ReadMode::Optimistic || attempt > 0 || snapshot.is_stale() {
            snapshot.refresh(Refresh::IfStale)?;
        }

        if !snapshot.control.busy {
            let result = read(connection);
            let snapshot = &mut connection.snapshot;
            if is_locked || snapshot.is_unchanged()? {
                let looks_damaged =
                    matches!(&result, Err(error) if error.kind() == ErrorKind::Damaged);
                if !looks_damaged || has_reopened || !snapshot.has_master() {
                    return result.map(Read::Done);
                }
                // An original may be at work, or may have made the files anew. Look once more.
                has_reopened = true;
                snapshot.reopen()?;
            }
        } else if is_locked {
            // The flag is set although we hold the lock, so its writer has died.
            lock = None;
            if let Some(recovering) = recover_for_reading(connection)? {
                return Ok(Read::IndexSuspect(recovering));
            }
        }

        attempt += 1;
        if attempt > TRIES_WITHOUT_LOCK {
            let timeout = connection.snapshot.options.read_timeout();
            if !backoff.get_or_insert_with(|| Backoff::new(timeout)).wait()? {
                return Err(timed_out(connection.snapshot.master.mst(), timeout));
            }
        }
    }
}

/// Recovers through a second connection if the files can be written, and else previews the result.
#[cold]
fn recover_for_reading(reader: &mut Connection) -> Result<Option<Recovering>> {
    let snapshot = &mut reader.snapshot;
    let options = ConnectionOptions { mode: Mode::Write, mapped: false, ..snapshot.options };
    let recover = || -> Result<_> {
        let mut writer = Connection::open(snapshot.location.clone(), options, snapshot.opened_as)?;
        let is_suspect = writer.begin(ExclusiveLock::Ignore)? == Begin::IndexSuspect;
        Ok(is_suspect.then(|| Recovering(Box::new(writer))))
    };
    match recover() {
        Err(error) if !matches!(error.kind(), ErrorKind::Busy | ErrorKind::Cancelled) => {
            recovery::preview(snapshot).map(|()| None)
        }
        recovered => recovered,
    }
}
