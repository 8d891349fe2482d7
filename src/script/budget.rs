//! The work that a run may do, counted in steps, so that a script that loops for ever is stopped.
//!
//! The `steps` limit bounds what the script does between two records, and `work` the whole run with
//! its formats and searches.

use crate::error::Result;
use crate::limits::{Limits, exceeded};
use crate::meter::Meter;

/// The steps that one turn costs in a loop that has no end in sight.
pub(super) const OPEN_ENDED_TURN: usize = 10;
/// Bytes of text that cost one step.
const STEP_BYTES: usize = 32;
/// A script's step takes about as long as this many of a format's.
const FORMAT_STEPS_PER_STEP: u64 = 8;
/// So many steps of each format or search are not counted, so that a loop that has no records to
/// earn by can still run small ones for as long as `steps` allows.
const FREE_STEPS: u64 = 1000;
/// A run earns for this many times the passes of its longest loop. Any more are the same records over
/// and over, as in a loop that never ends.
const REPEATS: u64 = 1000;
/// The longest loop counts as at least this long.
const LEAST_LONGEST: u64 = 10_000;

pub(super) struct Budget {
    spent: u64,
    limits: Limits,
    whole_run: Meter,
    /// Those of all loops over stored data.
    passes: u64,
    longest_loop: u64,
}

/// What had been spent when a loop began, and how many passes it has made.
pub(super) struct Checkpoint {
    spent: u64,
    passes: u64,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        let whole_run = Meter::default();
        Self { spent: 0, limits, whole_run, passes: 0, longest_loop: LEAST_LONGEST }
    }

    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.spent += steps as u64;
        if self.spent > self.limits.steps {
            let limit = self.limits.steps;
            return Err(exceeded("the script, which may loop for ever,", "steps", limit));
        }
        self.whole_run.spend(steps as u64 * FORMAT_STEPS_PER_STEP, &self.limits)
    }

    pub fn spend_on_text(&mut self, bytes: usize) -> Result<()> {
        self.spend(bytes / STEP_BYTES)
    }

    /// One step for running a format, and more for the `bytes` that it gave.
    pub fn spend_on_format(&mut self, bytes: usize) -> Result<()> {
        self.spend(1 + bytes / STEP_BYTES)
    }

    /// Counts the steps of a format or a search, which has its own `steps` limit, for the whole run.
    pub fn spend_inside(&mut self, steps: u64) -> Result<()> {
        self.whole_run.spend(steps.saturating_sub(FREE_STEPS), &self.limits)
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { spent: self.spent, passes: 0 }
    }

    /// Forgets the `steps` that have been spent since, and earns for a record of so many `bytes`. A
    /// loop over stored data does so at each pass: it is sure to end, however large the database is.
    pub fn restore(&mut self, checkpoint: &mut Checkpoint, bytes: usize) {
        self.spent = checkpoint.spent;
        checkpoint.passes += 1;
        self.passes += 1;
        self.longest_loop = self.longest_loop.max(checkpoint.passes);
        if self.passes <= REPEATS * self.longest_loop {
            self.whole_run.earn(bytes)
        } else {
            self.whole_run.forfeit()
        }
    }

    /// Earns for a record that is to be written.
    pub fn earn_for_update(&mut self, bytes: usize) {
        self.whole_run.earn(bytes);
    }
}
