//! Waiting for the right to write, among our own writers and the originals.

use std::time::{Duration, Instant};

use super::locks::OwnLocks;
use super::view::still_writing;
use super::{Control, Database};
use crate::error::{Error, ErrorKind, Result};
use crate::store::{Backoff, LockMode, QueuedLock};

/// About as long as the originals retry, which outlasts their update of one record.
const ORIGINALS_PATIENCE: Duration = Duration::from_millis(100);
/// A busy writer asks this often whether others wait, since asking is slow on Windows.
const QUEUE_STAYS_EMPTY: Duration = Duration::from_millis(if cfg!(windows) { 5 } else { 0 });

/// What a handle has learnt of other writers.
#[derive(Default)]
pub(super) struct Rivals {
    /// When nobody was last found waiting.
    queue_was_empty: Option<Instant>,
    /// This many data-entry locks have outlasted our patience, and are no longer waited for.
    lasting_locks: u32,
}

impl Database {
    /// Begins a transaction. Unless `marks` is set, it does so whatever the control record says.
    pub(super) fn begin_heeding(&mut self, marks: bool) -> Result<()> {
        let refusal = |kind, cause| Err(Error::new(kind, cause).in_file(self.master.mst().path()));
        if self.transaction.is_some() {
            return refusal(ErrorKind::InvalidArgument, "a batch is open already");
        }
        if !self.writable {
            return refusal(ErrorKind::ReadOnly, "the database is open for reading only");
        }
        self.view.turn = None;
        if self.process != std::process::id() {
            (self.process, self.journal, self.own_locks) =
                (std::process::id(), None, OwnLocks::default());
            self.reopen()?;
        }
        let (patience, mut has_yielded) = (Backoff::new(self.options.timeout), false);
        loop {
            let opens = self.view.master_opens;
            let turn = self.wait_for_turn(&patience)?;
            self.catch_up(true)?;
            let entering = self.data_entry_by_others(self.control);
            self.rivals.lasting_locks = self.rivals.lasting_locks.min(entering);
            if opens != self.view.master_opens {
                continue;
            } else if self.control.busy {
                self.recover(turn)?;
            } else if marks && self.control.exclusive {
                drop(turn);
                self.outwait_exclusive_lock(&patience)?;
            } else if marks && entering > self.rivals.lasting_locks && !has_yielded {
                drop(turn);
                self.yield_to_data_entry()?;
                has_yielded = true;
            } else {
                self.start(turn);
                return Ok(());
            }
        }
    }

    fn wait_for_turn(&mut self, patience: &Backoff) -> Result<QueuedLock> {
        let mut turn = QueuedLock::new(self.master.mst().clone(), LockMode::Exclusive);
        let is_recent = |asked: Instant| asked.elapsed() < QUEUE_STAYS_EMPTY;
        if self.rivals.queue_was_empty.is_some_and(is_recent) && turn.try_take_at_once()? {
            return Ok(turn);
        }
        self.rivals.queue_was_empty = Some(Instant::now());
        while !turn.try_take()? {
            self.rivals.queue_was_empty = None;
            if !patience.wait() {
                return Err(still_writing(self.master.mst(), self.options.timeout));
            }
        }
        Ok(turn)
    }

    /// Watches without locking, since the holder needs the byte range to let go.
    fn outwait_exclusive_lock(&mut self, patience: &Backoff) -> Result<()> {
        let since = Instant::now();
        while patience.wait()
            && !(!self.options.compat.waits_for_exclusive_lock()
                && since.elapsed() > ORIGINALS_PATIENCE)
        {
            if !self.glance()?.exclusive || !self.master.mst().is_current() {
                return Ok(());
            }
        }
        let cause = "another program holds the exclusive write lock; if none is running, `isis unlock` clears it";
        Err(Error::new(ErrorKind::Busy, cause).in_file(self.master.mst().path()))
    }

    /// An original writes a record in several steps. If it finds the byte range taken between
    /// them it soon gives up, and leaves its locks behind.
    fn yield_to_data_entry(&mut self) -> Result<()> {
        let patience = Backoff::new(ORIGINALS_PATIENCE.min(self.options.timeout));
        loop {
            let entering = self.data_entry_by_others(self.glance()?);
            if entering <= self.rivals.lasting_locks || !patience.wait() {
                self.rivals.lasting_locks = entering;
                return Ok(());
            }
        }
    }

    fn glance(&self) -> Result<Control> {
        self.master.control_bytes().map(Control::parse)
    }

    pub(super) fn data_entry_by_others(&self, control: Control) -> u32 {
        control.data_entry_locks.saturating_sub(self.own_locks.data_entry)
    }
}
