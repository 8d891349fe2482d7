//! The record that the format is looking at, and where its fields lie.

use std::ops::Range;

use super::Run;
use super::groups::Group;
use super::stacks::StackHeights;
use crate::pft::selector::Slot;
use crate::pft::{DatabaseId, MAIN};
use crate::record::{Entry, RawRecord};

/// A record and the state that belongs to it. Each `ref` opens a scope of its own.
#[derive(Default)]
pub(super) struct RecordScope {
    /// Whether `record` holds the record, because `ref` read it or `proc` needed a copy to change.
    /// Otherwise the format reads the caller's record in place.
    pub is_loaded: bool,
    pub record: RawRecord,
    pub database: DatabaseId,
    /// By slot, where each of the tag's fields lies in the record's bytes.
    occurrences: Vec<Vec<Range<usize>>>,
    pub group: Group,
    /// The stacks as they were when the scope was entered.
    pub heights: StackHeights,
    /// The records that `lr` has listed and `ref` has yet to visit, last first.
    pub waiting: Vec<u32>,
}

impl RecordScope {
    /// Returns the work done, in steps.
    #[inline]
    pub fn start(&mut self, run: &Run) -> u64 {
        self.is_loaded = false;
        self.database = MAIN;
        self.group = Group::default();
        self.heights = StackHeights::default();
        self.find_fields(run)
    }

    #[inline]
    pub fn record<'a>(&'a self, given: &'a RawRecord) -> &'a RawRecord {
        if self.is_loaded { &self.record } else { given }
    }

    #[inline]
    pub fn count(&self, slot: Slot) -> usize {
        self.occurrences[usize::from(slot)].len()
    }

    #[inline]
    pub fn occurrence(&self, slot: Slot, occurrence: usize) -> Range<usize> {
        self.occurrences[usize::from(slot)][occurrence].clone()
    }

    #[inline]
    pub fn bytes<'a>(&'a self, given: &'a RawRecord) -> &'a [u8] {
        self.record(given).bytes()
    }

    /// Notes where the fields lie whose tags the format mentions. Returns the work done, in steps.
    #[inline]
    pub fn find_fields(&mut self, run: &Run) -> u64 {
        let pools = &run.program.pools;
        let slots = usize::from(pools.slot_count) + 1;
        if self.occurrences.len() < slots {
            self.occurrences.resize_with(slots, Vec::new);
        }
        self.occurrences[..slots].iter_mut().for_each(Vec::clear);
        let record = if self.is_loaded { &self.record } else { run.record };
        for &Entry { tag, start, len } in record.entries() {
            if let Some(&slot @ 1..) = pools.slots.get(usize::from(tag)) {
                self.occurrences[usize::from(slot)].push(start..start + len);
            }
        }
        (slots + record.len()) as u64 / 4
    }
}
