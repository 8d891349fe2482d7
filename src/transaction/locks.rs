//! The originals' lasting locks: flags in the control record, and in the leader of a record.

use std::collections::BTreeSet;

use crate::master::Control;

/// The flags name no owner on disk, so each handle remembers those that it has set.
#[derive(Clone, Default)]
pub(super) struct OwnLocks {
    records: BTreeSet<u32>,
    pub data_entry: u32,
}

impl OwnLocks {
    pub fn has_record(&self, mfn: u32) -> bool {
        self.records.contains(&mfn)
    }

    pub fn add_record(&mut self, mfn: u32) {
        self.records.insert(mfn);
    }

    pub fn remove_record(&mut self, mfn: u32) {
        self.records.remove(&mfn);
    }

    pub fn data_entry_by_others(&self, control: Control) -> u32 {
        control.data_entry_locks.saturating_sub(self.data_entry)
    }
}
