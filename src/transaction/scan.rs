//! Reading many records, from any number of threads.

use std::sync::Arc;
use std::time::Duration;

use super::contention::{TRIES_WITHOUT_LOCK, timed_out, try_read_lock};
use super::options::OpenAs;
use super::records::null_record;
use super::snapshot::Snapshot;
use crate::error::Result;
use crate::master::{Control, Master, Status};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::{Backoff, Location};

/// Reads far ahead, so a record may be older than the last commit. It is always whole, and as it is
/// stored. Give each thread a clone.
#[derive(Clone)]
pub(crate) struct Scan {
    master: Master,
    next_mfn: u32,
    /// As it was when all that is now cached was read.
    state: CommitState,
    /// Whether the scan runs inside `read_snapshot`, which checks what it finds. That read may
    /// have a place in the queue for the lock, behind which the scan would wait for ever.
    is_inside_read: bool,
    is_null: bool,
    location: Arc<Location>,
    timeout: Duration,
}

/// The part of the control record that shows a commit.
#[derive(Clone, Copy, PartialEq, Eq)]
struct CommitState {
    commits: u32,
    busy: bool,
}

impl From<Control> for CommitState {
    #[inline]
    fn from(control: Control) -> Self {
        Self { commits: control.commits, busy: control.busy }
    }
}

impl Scan {
    pub(super) fn inside_read(snapshot: &Snapshot) -> Self {
        Self {
            master: snapshot.master.fresh_clone(),
            next_mfn: snapshot.control.next_mfn,
            state: Control::parse(snapshot.seen).into(),
            is_inside_read: true,
            is_null: snapshot.opened_as == OpenAs::Null,
            location: Arc::new(snapshot.location.clone()),
            timeout: snapshot.options.read_timeout(),
        }
    }

    /// Makes the scan check for commits itself, so that it can outlast the read that made it.
    pub fn independent(self) -> Self {
        Self { is_inside_read: false, ..self }
    }

    pub fn next_mfn(&self) -> u32 {
        self.next_mfn
    }

    /// The last MFN that the cross-reference file has a pointer for.
    pub(super) fn last_readable_mfn(&self) -> u32 {
        self.master.slots().unwrap_or(0).min(self.next_mfn.saturating_sub(1))
    }

    /// Fills `record` if the MFN has one, deleted or not, and else leaves it with no fields.
    #[inline]
    pub fn fetch(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        if self.is_null {
            return Ok(null_record(mfn, record));
        }
        let reads = self.master.reads();
        match self.master.fetch(self.next_mfn, mfn, record) {
            // What came from the cache was checked when it was read.
            Ok(status) if self.master.reads() == reads || self.peek_state()? == self.state => {
                Ok(status)
            }
            _ => self.fetch_again(mfn, record),
        }
    }

    /// Visits the active records in order, and counts them. `null` has none to visit.
    pub fn each_active(
        &mut self,
        progress: &mut Progress,
        mut visit: impl FnMut(&mut RawRecord) -> Result<()>,
    ) -> Result<u32> {
        let end = if self.is_null { 1 } else { self.next_mfn };
        let mut record = RawRecord::new();
        let mut count = 0;
        for mfn in 1..end {
            progress.at_record(mfn, end)?;
            if self.fetch(mfn, &mut record)? == Status::Active {
                visit(&mut record)?;
                count += 1;
            }
        }
        Ok(count)
    }

    #[cold]
    fn fetch_again(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        let backoff = Backoff::new(self.timeout);
        let mut lock = None;
        let mut attempt = 0;
        loop {
            let mut is_safe = self.is_inside_read || self.master.mst().is_holding();
            if !is_safe && attempt >= TRIES_WITHOUT_LOCK {
                // Nobody writes to a file that has been replaced.
                is_safe =
                    !self.master.mst().is_current() || try_read_lock(&mut lock, &self.location)?;
            }
            self.master.forget();
            // A commit flag that does not go away is that of a crash, and nobody is writing.
            let state = self.peek_state()?;
            if is_safe || !state.busy || state == self.state {
                let result = self.master.fetch(self.next_mfn, mfn, record);
                if is_safe || self.peek_state()? == state {
                    self.state = state;
                    return result;
                }
            }
            attempt += 1;
            if attempt > TRIES_WITHOUT_LOCK && !backoff.wait()? {
                self.master.forget();
                return Err(timed_out(self.master.mst(), self.timeout));
            }
        }
    }

    #[inline]
    fn peek_state(&self) -> Result<CommitState> {
        self.master.control_bytes().map(|bytes| Control::parse(bytes).into())
    }
}
