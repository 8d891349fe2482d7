//! Taking turns at a database, in order of arrival.
//!
//! Programs exclude each other by locking [`SHARED_RANGE`], as the originals do. One that has to
//! wait also locks a ticket: one byte far beyond the end of the file, chosen by the time. It goes
//! ahead only when no earlier ticket is locked. The system drops a process's locks when it dies.
//!
//! A suspended process keeps its locks, so tickets expire. Time is cut into rounds, each with bytes
//! of its own, and only the tickets of the present round count. A waiter keeps taking one for this
//! round and one for the next. Tickets decide only the order, so a wrong clock can do no harm.

use std::fmt;
use std::ops::Range;
use std::time::{Duration, Instant, SystemTime};

use super::disk::forks;
use super::{File, LockMode};
use crate::error::{Error, ErrorKind, Result};
use crate::interrupt;

/// The bytes of the `.mst` and of the `.ifp` that the originals lock.
pub(crate) const SHARED_RANGE: Range<u64> = 512..1024;
/// The byte that is locked in a staged file or a journal while its owner lives.
pub(super) const STAGING_RANGE: Range<u64> = (1 << 62) - 1..1 << 62;
/// The bytes that serve as tickets. Earlier releases lock theirs, which never expire, just below.
const QUEUE: Range<u64> = 5 << 60..6 << 60;
/// The bytes by which the holders of [`SHARED_RANGE`] name themselves.
#[cfg(unix)]
pub(super) const HOLDER_RANGE: Range<u64> = 6 << 60..7 << 60;

/// A waiter that stops asking loses its place after one or two rounds.
const ROUND: Duration = Duration::from_millis(200);
/// The tickets of one round: one for each microsecond that a waiter may have waited.
const TICKETS: u64 = 1 << 32;

/// A program that holds a database's write lock.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LockHolder {
    /// Its process number. That is unknown on Windows, and for a process in another container.
    pub process: Option<u32>,
    /// The name of its program, if the system shows it to this user.
    pub program: Option<String>,
    /// Whether it only reads, as a backup does. It keeps writers out, but not other readers.
    pub is_shared: bool,
}

/// Such as `process 4711 (wxis)`.
impl fmt::Display for LockHolder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.process, &self.program) {
            (Some(process), Some(program)) => write!(out, "process {process} ({program})"),
            (Some(process), None) => write!(out, "process {process}"),
            (None, _) => write!(out, "an unknown process"),
        }
    }
}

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
    place: Option<Place>,
    held: bool,
    /// What [`forks`] gave when the claim was made.
    forks: u32,
}

/// A waiter's place in the queue.
struct Place {
    /// When it began to wait, as [`now`] gives it.
    arrival: u64,
    last_try: Instant,
    /// The bytes that it has locked.
    tickets: Vec<u64>,
}

impl QueuedLock {
    pub fn new(file: File, mode: LockMode) -> Self {
        Self { file, mode, place: None, held: false, forks: forks() }
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Takes the lock if it is free and nobody has waited longer. Otherwise joins the queue, or
    /// keeps its place there for another round.
    pub fn try_take(&mut self) -> Result<bool> {
        if self.held {
            return Ok(true);
        }
        let now = now();
        let round = now / ROUND.as_micros() as u64;
        let all = tickets_of(round);
        let own = self.place.as_ref().map(|place| ticket(round, place.arrival));
        let ahead = all.start..own.unwrap_or(all.end);
        if !self.file.is_locked_by_others(ahead)? && self.try_take_at_once()? {
            self.leave_queue();
        } else {
            self.keep_place(now, round)?;
        }
        Ok(self.held)
    }

    /// Takes the lock if it is free, whoever may be waiting.
    pub fn try_take_at_once(&mut self) -> Result<bool> {
        self.held = self.held || self.file.try_lock(SHARED_RANGE, self.mode)?;
        Ok(self.held)
    }

    /// The time since a waiter last tried, if that is so long that it may have lost its place.
    pub fn time_out_of_queue(&self) -> Duration {
        let away = self.place.as_ref().map(|place| place.last_try.elapsed());
        away.filter(|away| *away >= ROUND).unwrap_or_default()
    }

    /// Fails in a child of the process that took the lock, since a child inherits none.
    #[inline]
    pub fn verify_held(&self) -> Result<()> {
        if self.forks == forks() {
            return Ok(());
        }
        let cause = "the batch belongs to the process that began it, and this is a child of that";
        Err(Error::new(ErrorKind::InvalidArgument, cause).in_file(self.file.path()))
    }

    /// Lets the lock go without dropping the claim.
    pub fn release(&mut self) {
        if std::mem::take(&mut self.held) {
            self.file.unlock(SHARED_RANGE);
        }
    }

    fn keep_place(&mut self, now: u64, round: u64) -> Result<()> {
        let arrived = || Place { arrival: now, last_try: Instant::now(), tickets: Vec::new() };
        let place = self.place.get_or_insert_with(arrived);
        place.last_try = Instant::now();
        let wanted = [round, round + 1].map(|round| ticket(round, place.arrival));
        for expired in place.tickets.extract_if(.., |held| !wanted.contains(held)) {
            self.file.unlock(expired..expired + 1);
        }
        for ticket in wanted {
            if !place.tickets.contains(&ticket)
                && self.file.try_lock(ticket..ticket + 1, LockMode::Shared)?
            {
                place.tickets.push(ticket);
            }
        }
        Ok(())
    }

    fn leave_queue(&mut self) {
        for ticket in self.place.take().into_iter().flat_map(|place| place.tickets) {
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

/// Microseconds by a clock that all processes share.
fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64
}

/// A round's bytes come back after nearly two years.
fn tickets_of(round: u64) -> Range<u64> {
    let start = QUEUE.start + round % ((QUEUE.end - QUEUE.start) / TICKETS) * TICKETS;
    start..start + TICKETS
}

/// The earlier the arrival, the lower the byte. It is never the round's first, so that the range
/// ahead of it is never empty, which the system would take to mean the whole rest of the file.
fn ticket(round: u64, arrival: u64) -> u64 {
    let end_of_round = (round + 1) * ROUND.as_micros() as u64;
    tickets_of(round).end - end_of_round.saturating_sub(arrival).clamp(1, TICKETS - 1)
}
