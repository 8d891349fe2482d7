//! The records that a run has in hand: one for the script, and one more for each open section,
//! function, loop and `<hl>`.

use std::ops::{Index, IndexMut};

use super::engine::DatabaseId;
use crate::error::Result;
use crate::limits::exceeded;
use crate::record::RawRecord;

/// Roughly what a field takes in memory besides its text.
pub(super) const FIELD_BYTES: usize = 24;

pub(super) struct Slot {
    pub record: RawRecord,
    /// The database that the record came from.
    pub database: Option<DatabaseId>,
    /// What the script has added to the record, with no allowance for what it has deleted.
    estimated_size: usize,
}

impl Slot {
    pub fn new(record: RawRecord, database: Option<DatabaseId>) -> Self {
        Self { record, database, estimated_size: 0 }
    }

    /// A record with MFN 1 and no fields.
    pub fn blank() -> Self {
        let mut record = RawRecord::new();
        record.set_mfn(1);
        Self::new(record, None)
    }

    /// Roughly the memory that the record takes.
    pub fn size(&self) -> usize {
        self.record.data_len() + FIELD_BYTES * self.record.len()
    }

    /// Counts `bytes` that were added to the record, and fails if it is now larger than `limit`.
    pub fn check_growth(&mut self, bytes: usize, limit: usize) -> Result<()> {
        self.estimated_size += bytes;
        if self.estimated_size > limit {
            self.estimated_size = self.size();
        }
        if self.estimated_size > limit {
            return Err(exceeded("the record", "output", limit));
        }
        Ok(())
    }
}

/// A stack that is never empty. The current record is on top, and the previous one is under it.
pub(super) struct Slots(Vec<Slot>);

impl Slots {
    pub fn new() -> Self {
        Self(vec![Slot::blank()])
    }

    pub fn push(&mut self, slot: Slot) {
        self.0.push(slot);
    }

    pub fn pop(&mut self) {
        self.0.pop();
    }

    /// The memory that all the records have taken.
    pub fn memory(&self) -> usize {
        self.0.iter().map(|slot| slot.record.memory()).sum()
    }

    /// The index of the current record.
    pub fn top(&self) -> usize {
        self.0.len() - 1
    }

    pub fn current(&self) -> &Slot {
        &self.0[self.top()]
    }

    pub fn current_mut(&mut self) -> &mut Slot {
        let top = self.top();
        &mut self.0[top]
    }
}

impl Index<usize> for Slots {
    type Output = Slot;

    fn index(&self, index: usize) -> &Slot {
        &self.0[index]
    }
}

impl IndexMut<usize> for Slots {
    fn index_mut(&mut self, index: usize) -> &mut Slot {
        &mut self.0[index]
    }
}
