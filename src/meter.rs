//! The limit on the work of a whole call, over however many records.
//!
//! Work is counted in steps and not in time, so that neither a slow machine nor a slow consumer can
//! stop a call. Each record earns an allowance, by its size, that ordinary work stays far below. The
//! limit is on how far the call may get ahead of what its records have earned.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use crate::error::Result;
use crate::interrupt;
use crate::limits::{Limits, exceeded};

/// The steps between two looks at the limit and for an interrupt.
pub(crate) const STEPS_PER_CHECK: u64 = 1 << 14;
/// In a search, going through so many bytes one by one counts as a step.
const SCANNED_PER_STEP: u64 = 4;

/// Who asked for the work.
#[derive(Clone, Copy, Default)]
pub(crate) enum Work {
    /// The site, with its own formats, FSTs and scripts.
    #[default]
    Formats,
    /// Anyone who can type a search.
    Search,
}

impl Work {
    fn limit(self, limits: &Limits) -> u64 {
        match self {
            Self::Formats => limits.work(),
            Self::Search => limits.search_work(),
        }
    }

    /// Each record earns this part of the limit.
    fn record_share(self) -> u64 {
        match self {
            Self::Formats => 2_000,
            Self::Search => 40_000,
        }
    }

    /// Each byte of a record earns this part of the limit.
    fn byte_share(self) -> u64 {
        match self {
            Self::Formats => 1_000_000,
            Self::Search => 10_000_000,
        }
    }
}

/// One thread's count of the work of one call.
#[derive(Default)]
pub(crate) struct Meter {
    work: Work,
    /// What has happened since the last check.
    recent: Tally,
    /// The steps that all the call's threads have taken, less those that they have earned. Most
    /// calls are too short to need it.
    overdraft: Option<Arc<AtomicI64>>,
}

#[derive(Default)]
struct Tally {
    steps: u64,
    scanned: u64,
    records: u64,
    bytes: u64,
}

impl Meter {
    pub fn new(work: Work) -> Self {
        Self { work, ..Self::default() }
    }

    /// One that counts for the same call, on another thread.
    pub fn share(&mut self) -> Self {
        let overdraft = Some(self.overdraft.get_or_insert_default().clone());
        Self { overdraft, ..Self::new(self.work) }
    }

    /// As [`Self::share`], but the two count together only if this one has been shared before.
    pub fn share_again(&self) -> Self {
        Self { overdraft: self.overdraft.clone(), ..Self::new(self.work) }
    }

    /// Adds the allowance for a record of this size.
    #[inline]
    pub fn earn(&mut self, bytes: usize) {
        self.recent.records += 1;
        self.recent.bytes += bytes as u64;
    }

    /// Notes text that may have been gone through byte by byte, which is far slower than the copying
    /// that the steps allow for. Only a search pays for that, since honest formats do much of it.
    #[inline]
    pub fn scan(&mut self, bytes: usize) {
        self.recent.scanned += bytes as u64;
    }

    /// Counts steps. Now and then it fails, if the limit is passed or the call is interrupted.
    #[inline]
    pub fn spend(&mut self, steps: u64, limits: &Limits) -> Result<()> {
        self.recent.steps += steps;
        if self.recent.steps < STEPS_PER_CHECK { Ok(()) } else { self.check(limits) }
    }

    /// The steps by which the call was ahead of its allowance at the last check.
    pub fn overdraft(&self) -> u64 {
        self.overdraft.as_ref().map_or(0, |overdraft| overdraft.load(Relaxed).max(0) as u64)
    }

    /// Gives up the allowance that was earned and has not been used.
    pub fn forfeit(&mut self) {
        self.recent = Tally { steps: self.recent.steps, ..Tally::default() };
        self.overdraft.get_or_insert_default().fetch_max(0, Relaxed);
    }

    #[cold]
    fn check(&mut self, limits: &Limits) -> Result<()> {
        let Tally { mut steps, scanned, records, bytes } = std::mem::take(&mut self.recent);
        if let Work::Search = self.work {
            steps += scanned / SCANNED_PER_STEP;
        }
        let limit = self.work.limit(limits);
        let share = |count: u64, parts: u64| {
            (u128::from(limit) * u128::from(count) / u128::from(parts)).min(1 << 60) as i64
        };
        let earned =
            share(records, self.work.record_share()) + share(bytes, self.work.byte_share());
        let add = |overdraft: i64| Some(overdraft.saturating_add(steps as i64 - earned));
        let _ = self.overdraft.get_or_insert_default().fetch_update(Relaxed, Relaxed, add);
        if self.overdraft() <= limit {
            return interrupt::check();
        }
        Err(match self.work {
            Work::Formats => exceeded("the work on all the records so far", "work", limit),
            Work::Search => exceeded("the work of the search", "search-work", limit),
        })
    }
}
