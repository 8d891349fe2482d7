//! Taking turns at a database, in order of arrival.
//!
//! Programs exclude each other by locking [`SHARED_RANGE`], as the originals do. One that has to
//! wait also locks a ticket: one byte far beyond the end of the file, chosen by the time. It goes
//! ahead only when no earlier ticket is locked. The system drops a process's locks when it dies, so
//! none can go stale.

use std::ops::Range;
use std::time::{Duration, Instant, SystemTime};

use super::{File, LockMode};
use crate::error::Result;
use crate::interrupt;

/// The bytes of the `.mst` and of the `.ifp` that the originals lock.
pub(crate) const SHARED_RANGE: Range<u64> = 512..1024;
/// The bytes that serve as tickets.
const QUEUE: Range<u64> = 1 << 62..(1 << 62) + (1 << 60);
/// The byte that is locked in a staged file or a journal while its owner lives.
pub(super) const STAGING_RANGE: Range<u64> = QUEUE.start - 1..QUEUE.start;

/// Sleeps for longer and longer, up to a time-out.
pub(crate) struct Backoff {
    start: Instant,
    timeout: Duration,
}

impl Backoff {
    pub fn new(timeout: Duration) -> Self {
        Self { start: Instant::now(), timeout }
    }

    /// Returns false instead of sleeping once the time is up. Fails after an interrupt.
    pub fn wait(&self) -> Result<bool> {
        interrupt::check()?;
        let waited = self.start.elapsed();
        let Some(left) = self.timeout.checked_sub(waited).filter(|left| !left.is_zero()) else {
            return Ok(false);
        };
        let pause = (waited / 16).clamp(Duration::from_micros(100), Duration::from_millis(10));
        std::thread::sleep(pause.min(left));
        Ok(true)
    }
}

/// A claim on [`SHARED_RANGE`]: first a place in the queue, then the lock. Dropping it gives up
/// whichever it has.
pub(crate) struct QueuedLock {
    file: File,
    mode: LockMode,
    ticket: Option<u64>,
    held: bool,
}

impl QueuedLock {
    pub fn new(file: File, mode: LockMode) -> Self {
        Self { file, mode, ticket: None, held: false }
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Takes the lock if it is free and nobody has waited longer; otherwise joins the queue.
    pub fn try_take(&mut self) -> Result<bool> {
        let ahead = QUEUE.start..self.ticket.unwrap_or(QUEUE.end);
        if !self.held && !self.file.is_locked_by_others(ahead)? && self.try_take_at_once()? {
            self.leave_queue();
        }
        if !self.held && self.ticket.is_none() {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64;
            let ticket = QUEUE.start + 1 + now % (QUEUE.end - QUEUE.start - 1);
            self.ticket =
                self.file.try_lock(ticket..ticket + 1, LockMode::Shared)?.then_some(ticket);
        }
        Ok(self.held)
    }

    /// Takes the lock if it is free, whoever may be waiting.
    pub fn try_take_at_once(&mut self) -> Result<bool> {
        self.held = self.held || self.file.try_lock(SHARED_RANGE, self.mode)?;
        Ok(self.held)
    }

    /// Lets the lock go without dropping the claim.
    pub fn release(&mut self) {
        if std::mem::take(&mut self.held) {
            self.file.unlock(SHARED_RANGE);
        }
    }

    fn leave_queue(&mut self) {
        if let Some(ticket) = self.ticket.take() {
            self.file.unlock(ticket..ticket + 1);
        }
    }
}

impl Drop for QueuedLock {
    fn drop(&mut self) {
        self.release();
        self.leave_queue();
    }
}
