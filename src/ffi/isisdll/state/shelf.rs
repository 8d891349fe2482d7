//! A record shelf: one record in memory, and what the calls remember about it.

use crate::ffi::isisdll::arguments::within;
use crate::ffi::isisdll::constants::ERR_RECLOCKED;
use crate::ffi::isisdll::failure::{CallResult, fail};
use crate::ffi::isisdll::settings::{Abi, abi};
use crate::ffi::isisdll::structs::IsisRecLeader;
use crate::ffi::isisdll::types::{Long, long};
use crate::record::RawRecord;
use crate::store::MasterLayout;

#[derive(Clone, Default)]
pub(crate) struct Shelf {
    pub record: RawRecord,
    /// The read found no active record, so it is not to be written until it is undeleted.
    pub inactive: bool,
    /// The MFN that was locked through this shelf.
    pub lock: Option<u32>,
    /// The most bytes that the record may take, if the caller has said.
    pub size: Option<usize>,
    /// MFRL in the file, until the record is changed.
    length: Option<u32>,
    /// The block and position of the version that is indexed.
    back_pointer: (u32, u16),
}

impl Shelf {
    /// A record that has no MFN yet shows -1.
    pub fn mfn(&self) -> Long {
        if self.record.mfn() == 0 { -1 } else { long(self.record.mfn()) }
    }

    /// Version 7 refuses to reuse a shelf that holds a lock. Version 5 leaves the record locked.
    pub fn check_reusable(&self) -> CallResult<()> {
        match self.lock {
            Some(mfn) if abi() == Abi::Seven => {
                fail(ERR_RECLOCKED, format!("the shelf holds the lock of MFN {mfn}"))
            }
            _ => Ok(()),
        }
    }

    pub fn clear(&mut self) {
        self.record.clear();
        self.inactive = false;
        self.lock = None;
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
    pub fn replace(
        &mut self,
        record: RawRecord,
        layout: MasterLayout,
        code: Long,
    ) -> CallResult<()> {
        self.check_room(&record, layout, code)?;
        self.record = record;
        self.note_changed();
        Ok(())
    }

    /// Takes the record of `other`, with its status but not its lock.
    pub fn copy_from(&mut self, other: Shelf) {
        let lock = self.lock.filter(|&mfn| mfn == other.record.mfn());
        *self = Self { lock, size: self.size, ..other };
    }

    /// Fails with `code` if `record` is too long for the shelf.
    pub fn check_room(
        &self,
        record: &RawRecord,
        layout: MasterLayout,
        code: Long,
    ) -> CallResult<()> {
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

/// The bytes before the first field's data.
fn base(record: &RawRecord, layout: MasterLayout) -> usize {
    layout.leader_size() + record.len() * layout.entry_size()
}

/// One of a space's record shelves or term shelves.
#[inline]
pub(crate) fn shelf_at<T>(shelves: &mut [T], index: Long) -> CallResult<&mut T> {
    Ok(&mut shelves[within(0..=long(shelves.len()) - 1, index, "the shelf")?])
}
