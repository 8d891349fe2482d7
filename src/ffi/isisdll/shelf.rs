//! A record shelf: one record in memory, and what the calls remember about it.

use super::arguments::{Long, long};
use super::call::{Attempt, fail};
use super::constants::*;
use super::settings::{Abi, abi};
use super::structs::IsisRecLeader;
use crate::record::RawRecord;
use crate::store::MasterLayout;

#[derive(Clone, Default)]
pub(super) struct Shelf {
    pub record: RawRecord,
    /// The read found no active record, so it is not to be written until it is undeleted.
    pub inactive: bool,
    /// The MFN that was locked through this shelf.
    pub lock: Option<u32>,
    /// The most bytes that the record may take, if the caller has said.
    pub size: Option<usize>,
    /// MFRL in the file, until the record is changed.
    length: Option<u32>,
    back_pointer: (u32, u16),
}

impl Shelf {
    /// A record that has no MFN yet shows -1.
    pub fn mfn(&self) -> Long {
        if self.record.mfn() == 0 { -1 } else { long(self.record.mfn()) }
    }

    /// Version 7 keeps a shelf for its locked record. Version 5 lets the lock stay behind.
    pub fn check_reusable(&self) -> Attempt<()> {
        match self.lock {
            Some(mfn) if abi() == Abi::Seven => {
                fail(ERR_RECLOCKED, format!("the shelf holds the lock of MFN {mfn}"))
            }
            _ => Ok(()),
        }
    }

    pub fn clear(&mut self) {
        self.record.clear();
        (self.inactive, self.lock) = (false, None);
        self.note_stored();
    }

    /// Call this when the record has been read or written.
    pub fn note_stored(&mut self) {
        let stored = self.record.stored();
        self.length = stored.map(|stored| stored.length);
        self.back_pointer = stored.map_or((0, 0), |stored| stored.back_pointer);
    }

    pub fn note_changed(&mut self) {
        self.length = None;
    }

    /// Takes a changed record, unless it is too long.
    pub fn replace(&mut self, record: RawRecord, layout: MasterLayout, code: Long) -> Attempt {
        self.check_room(&record, layout, code)?;
        (self.record, self.length) = (record, None);
        Ok(0)
    }

    /// Takes the record of `other`, with its status but not its lock.
    pub fn copy(&mut self, other: Shelf) {
        let lock = self.lock.filter(|&mfn| mfn == other.record.mfn());
        *self = Self { lock, size: self.size, ..other };
    }

    pub fn check_room(&self, record: &RawRecord, layout: MasterLayout, code: Long) -> Attempt<()> {
        let needed = base(record, layout) + record.data_len();
        let room = self.size.unwrap_or(layout.max_record());
        if needed <= room {
            return Ok(());
        }
        fail(code, format!("the record takes {needed} bytes, and the shelf holds {room}"))
    }

    pub fn leader(&self, layout: MasterLayout) -> IsisRecLeader {
        let base = base(&self.record, layout);
        IsisRecLeader {
            mfn: self.mfn(),
            mfrl: self.length.map_or_else(|| long(base + self.record.data_len()), long),
            mfbwb: long(self.back_pointer.0),
            mfbwp: self.back_pointer.1.into(),
            base: long(base),
            nvf: long(self.record.len()),
            status: self.record.is_deleted().into(),
        }
    }
}

fn base(record: &RawRecord, layout: MasterLayout) -> usize {
    layout.leader_size() + record.len() * layout.entry_size()
}
