//! The work that a run may do, counted in steps, so that a script that loops for ever is stopped.

use crate::error::Result;
use crate::limits::exceeded;

/// The steps that one turn costs in a loop that has no end in sight.
pub(super) const OPEN_ENDED_TURN: usize = 10;
/// Bytes of text that cost one step.
const STEP_BYTES: usize = 32;

pub(super) struct Budget {
    spent: u64,
    limit: u64,
}

/// What had been spent at some moment.
#[derive(Clone, Copy)]
pub(super) struct Checkpoint(u64);

impl Budget {
    pub fn new(limit: u64) -> Self {
        Self { spent: 0, limit }
    }

    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.spent += steps as u64;
        if self.spent > self.limit {
            return Err(exceeded("the script, which may loop for ever,", "steps", self.limit));
        }
        Ok(())
    }

    pub fn spend_on_text(&mut self, bytes: usize) -> Result<()> {
        self.spend(bytes / STEP_BYTES)
    }

    /// One step for running a format, and more for the `bytes` that it gave.
    pub fn spend_on_format(&mut self, bytes: usize) -> Result<()> {
        self.spend(1 + bytes / STEP_BYTES)
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint(self.spent)
    }

    /// Forgets what has been spent since. A loop over stored data does so at each pass: it is sure
    /// to end, however large the database is.
    pub fn restore(&mut self, checkpoint: Checkpoint) {
        self.spent = checkpoint.0;
    }
}
