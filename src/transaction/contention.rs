//! Waiting for a turn at the files, among our own handles and the originals.

use std::time::{Duration, Instant};

use super::locks::OwnLocks;
use super::snapshot::Snapshot;
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::store::{Backoff, File, Location, LockMode, QueuedLock};

/// How often a reader tries without a lock before it joins the queue.
pub(super) const TRIES_WITHOUT_LOCK: u32 = 2;
/// About as long as the originals retry, which outlasts their update of one record.
const ORIGINALS_RETRY_FOR: Duration = Duration::from_millis(100);
/// The longest that a reader waits for the lock before it tries without one again.
const LONGEST_STAY_IN_QUEUE: Duration = Duration::from_secs(5);
/// A busy writer asks this often whether others wait, since asking is slow on Windows.
const QUEUE_STAYS_EMPTY: Duration = Duration::from_millis(if cfg!(windows) { 5 } else { 0 });

/// What a transaction does about the lock flags that the originals set in the control record.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ExclusiveLock {
    /// Waits for the exclusive write lock to go, and lets a data-entry write finish.
    Respect,
    /// For changes to the flags themselves, which a flag left behind must not prevent.
    Ignore,
}

/// What a handle has learnt of other writers.
#[derive(Default)]
pub(super) struct Contention {
    /// When nobody was last found waiting.
    queue_was_empty: Option<Instant>,
    /// This many data-entry locks have stayed for so long that they are no longer waited for.
    lasting_locks: u32,
}

impl Contention {
    pub fn take_write_lock(
        &mut self,
        snapshot: &Snapshot,
        backoff: &Backoff,
    ) -> Result<QueuedLock> {
        let mst = snapshot.master.mst();
        let mut lock = QueuedLock::new(mst.clone(), LockMode::Exclusive);
        let is_recent = |asked: Instant| asked.elapsed() < QUEUE_STAYS_EMPTY;
        if self.queue_was_empty.is_some_and(is_recent) && lock.try_take_at_once()? {
            return Ok(lock);
        }
        self.queue_was_empty = Some(Instant::now());
        while !lock.try_take()? {
            self.queue_was_empty = None;
            if !backoff.wait()? {
                return Err(timed_out(mst, snapshot.options.timeout));
            }
        }
        Ok(lock)
    }

    /// Whether `count` data-entry locks of others include one that has not been waited for yet.
    pub fn sees_new_data_entry(&mut self, count: u32) -> bool {
        self.lasting_locks = self.lasting_locks.min(count);
        count > self.lasting_locks
    }

    /// Gives an original time to finish a record, which it writes in several steps. If it finds the
    /// write lock taken between them it soon gives up, and leaves its lock flags behind.
    pub fn wait_for_data_entry(&mut self, snapshot: &Snapshot, own: &OwnLocks) -> Result<()> {
        let backoff = Backoff::new(ORIGINALS_RETRY_FOR.min(snapshot.options.timeout));
        loop {
            let count = own.data_entry_by_others(snapshot.peek_control()?);
            if count <= self.lasting_locks || !backoff.wait()? {
                self.lasting_locks = count;
                return Ok(());
            }
        }
    }
}

/// Watches the exclusive flag without the write lock, which its holder needs in order to clear it.
pub(super) fn wait_for_exclusive_flag(snapshot: &Snapshot, backoff: &Backoff) -> Result<()> {
    let since = Instant::now();
    let waits_long = snapshot.options.compat.waits_for_exclusive_lock();
    while backoff.wait()? && (waits_long || since.elapsed() <= ORIGINALS_RETRY_FOR) {
        if !snapshot.peek_control()?.exclusive || !snapshot.master.mst().is_current() {
            return Ok(());
        }
    }
    let error = snapshot.error(ErrorKind::Busy, "another program holds the exclusive write lock");
    Err(error.suggesting(Remedy::Unlock))
}

/// Takes the shared lock, or else leaves a place in the queue in `lock`. It opens the master file
/// once more, so that it cannot disturb a lock that the handle holds.
pub(super) fn try_read_lock(lock: &mut Option<QueuedLock>, location: &Location) -> Result<bool> {
    // The lock of a file that was replaced while we waited keeps nobody out.
    lock.take_if(|lock| !lock.file().is_current());
    let lock = match lock {
        Some(lock) => lock,
        None => lock.insert(QueuedLock::new(location.open("mst", false)?, LockMode::Shared)),
    };
    // A reader loses its place during a long read without the lock. So that busy writers cannot
    // starve it, it then stays in the queue for as long before it reads again.
    let backoff = Backoff::new(lock.time_out_of_queue().min(LONGEST_STAY_IN_QUEUE));
    // Where locks do not work, nobody can write either.
    while !lock.try_take().unwrap_or(true) {
        if !backoff.wait()? {
            return Ok(false);
        }
    }
    Ok(lock.file().is_current())
}

pub(super) fn timed_out(mst: &File, timeout: Duration) -> Error {
    let holder = mst.lock_holder().filter(|holder| holder.process.is_some());
    let named = holder.map(|holder| format!(": {holder}")).unwrap_or_default();
    let cause = format!("another program has kept the database locked for {timeout:.1?}{named}");
    Error::new(ErrorKind::Busy, cause).in_file(mst.path())
}
