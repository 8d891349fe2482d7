//! The originals' lasting locks: flags in the control record, and in the leader of a record.
//!
//! The flags name no owner, so each handle remembers those that it has set. Anyone may clear a
//! record's lock and take it anew, and the flag then looks the same. So `DB.isis-locks` has a token
//! for each record that a living handle has locked, which the next one to unlock or lock it replaces.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::master::Control;
use crate::store::{File, Location, SideFile};

const EXTENSION: &str = "isis-locks";
/// The token of a lock that is not in the file, and that its holder therefore trusts.
const NO_TOKEN: u32 = 0;

#[derive(Default)]
pub(super) struct OwnLocks {
    /// The token of each record, which is the count of the commit that locked it.
    records: BTreeMap<u32, u32>,
    pub data_entry: u32,
    /// What the open transaction has done to the locks of records.
    changes: BTreeMap<u32, LockChange>,
    data_entry_before: u32,
    tokens: Option<SideFile>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LockChange {
    Taken,
    /// Cleared, or written over by someone who names its owner in the record.
    Ended,
}

impl OwnLocks {
    /// Whether this handle has locked the record, and nobody has cleared that lock since.
    pub fn has_record(&self, mfn: u32) -> Result<bool> {
        if let Some(&change) = self.changes.get(&mfn) {
            return Ok(change == LockChange::Taken);
        }
        match (self.records.get(&mfn), &self.tokens) {
            (Some(&token), Some(tokens)) if token != NO_TOKEN => {
                let mut stored = [0; 4];
                tokens.file().read_at(&mut stored, offset_of(mfn))?;
                Ok(u32::from_le_bytes(stored) == token)
            }
            (own, _) => Ok(own.is_some()),
        }
    }

    pub fn change_record(&mut self, mfn: u32, change: LockChange) {
        self.changes.insert(mfn, change);
    }

    pub fn data_entry_by_others(&self, control: Control) -> u32 {
        control.data_entry_locks.saturating_sub(self.data_entry)
    }

    /// Call this after the commit numbered `commit`, while still holding the write lock. The commit
    /// stands whatever happens here, so a lock whose token cannot be written goes without one.
    pub fn commit(&mut self, location: &Location, commit: u32) {
        self.data_entry_before = self.data_entry;
        if self.changes.is_empty() {
            return;
        }
        let takes_any = self.changes.values().any(|&change| change == LockChange::Taken);
        if self.tokens.is_none() && (takes_any || location.exists(EXTENSION)) {
            self.tokens = SideFile::open(location, EXTENSION).ok();
        }
        let write =
            |file: &File, mfn, token: u32| file.write_at(&token.to_le_bytes(), offset_of(mfn));
        for (mfn, change) in std::mem::take(&mut self.changes) {
            let token = if change == LockChange::Taken { commit } else { NO_TOKEN };
            let is_written =
                self.tokens.as_ref().is_some_and(|tokens| write(tokens.file(), mfn, token).is_ok());
            match change {
                LockChange::Taken => {
                    self.records.insert(mfn, if is_written { token } else { NO_TOKEN })
                }
                LockChange::Ended => self.records.remove(&mfn),
            };
        }
    }

    pub fn roll_back(&mut self) {
        self.changes.clear();
        self.data_entry = self.data_entry_before;
    }

    pub fn tokens_if_present(location: &Location) -> Option<SideFile> {
        location.exists(EXTENSION).then(|| SideFile::open(location, EXTENSION).ok())?
    }

    /// For a handle that is closing.
    pub fn take_tokens(&mut self) -> Option<SideFile> {
        self.tokens.take()
    }
}

fn offset_of(mfn: u32) -> u64 {
    u64::from(mfn) * 4
}
