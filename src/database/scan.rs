//! Reading many records, from any number of threads.

use std::sync::Arc;
use std::time::Duration;

use super::view::{TRIES_WITHOUT_LOCK, still_writing, try_reading_turn};
use super::{Control, Conversions, Database, Kind, Status};
use crate::error::Result;
use crate::master::Master;
use crate::record::RawRecord;
use crate::store::{Backoff, Location};

/// Reads far ahead, so a record may be older than the last commit. It is always whole.
/// Give each thread a clone.
#[derive(Clone)]
pub(crate) struct Scan {
    master: Master,
    next_mfn: u32,
    /// The count of commits and the busy mark, as of all that has been read ahead.
    stamp: (u32, bool),
    /// Whether an enclosing read answers for what this one finds. That may have a place in the
    /// queue, behind which this one would wait for ever.
    is_enclosed: bool,
    is_null: bool,
    conversions: Conversions,
    location: Arc<Location>,
    timeout: Duration,
}

impl Database {
    /// Covers the MFNs that exist now.
    pub(crate) fn scan(&mut self) -> Result<Scan> {
        let is_enclosed = self.view.reading;
        self.consistent(|this| {
            match this.kind {
                Kind::IndexOnly => return Err(this.no_master()),
                Kind::Null => {}
                Kind::Whole | Kind::Wreck => this.master.verify_xrf_size(this.control.next_mfn)?,
            }
            Ok(Scan { is_enclosed, ..this.scan_as_seen() })
        })
    }

    pub(super) fn scan_as_seen(&self) -> Scan {
        Scan {
            master: self.master.fresh_clone(),
            next_mfn: self.control.next_mfn,
            stamp: stamp_of(Control::parse(self.view.seen)),
            is_enclosed: self.view.reading,
            is_null: self.kind == Kind::Null,
            conversions: self.conversions.clone(),
            location: Arc::new(self.location.clone()),
            timeout: self.options.timeout.max(Duration::from_secs(1)),
        }
    }
}

impl Scan {
    pub fn next_mfn(&self) -> u32 {
        self.next_mfn
    }

    /// Gives the records as they are stored, without gizmo or decod.
    pub fn unconverted(self) -> Self {
        Self { conversions: Conversions::default(), ..self }
    }

    /// Like [`Database::fetch`].
    #[inline]
    pub fn fetch(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        if self.is_null {
            return Ok(super::read::null_record(mfn, record));
        }
        let reads = self.master.reads();
        let status = match self.master.fetch(self.next_mfn, mfn, record) {
            Ok(status) if self.master.reads() == reads || self.stamp()? == self.stamp => status,
            _ => self.fetch_again(mfn, record)?,
        };
        if !self.conversions.is_empty() {
            self.conversions.apply(record)?;
        }
        Ok(status)
    }

    #[cold]
    fn fetch_again(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        let (patience, mut turn) = (Backoff::new(self.timeout), None);
        let mut attempt = 0;
        loop {
            let mut locked = self.is_enclosed || self.master.mst().is_holding();
            if !locked && attempt >= TRIES_WITHOUT_LOCK {
                // Nobody writes to a file that has been replaced.
                locked =
                    !self.master.mst().is_current() || try_reading_turn(&mut turn, &self.location)?;
            }
            self.master.forget();
            // A mark that stays while we hold the lock is that of a crash.
            let stamp @ (_, busy) = self.stamp()?;
            if locked || !busy || stamp == self.stamp {
                let result = self.master.fetch(self.next_mfn, mfn, record);
                if locked || self.stamp()? == stamp {
                    self.stamp = stamp;
                    return result;
                }
            }
            attempt += 1;
            if attempt > TRIES_WITHOUT_LOCK && !patience.wait() {
                self.master.forget();
                return Err(still_writing(self.master.mst(), self.timeout));
            }
        }
    }

    #[inline]
    fn stamp(&self) -> Result<(u32, bool)> {
        self.master.control_bytes().map(|bytes| stamp_of(Control::parse(bytes)))
    }
}

#[inline]
fn stamp_of(control: Control) -> (u32, bool) {
    (control.commits, control.busy)
}
