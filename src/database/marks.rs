//! Which records the index does not reflect yet.

use super::Database;
use super::view::Caution;
use crate::error::Result;
use crate::master::{Flag, Place, position_of};
use crate::record::RawRecord;

impl Database {
    /// The MFNs that await indexing, in order.
    pub(crate) fn pending(&mut self) -> Result<Vec<u32>> {
        self.consistent(|this| {
            let mut mfns = Vec::new();
            this.each_place(|mfn, place| mfns.extend(place.is_pending().then_some(mfn)))?;
            Ok(mfns)
        })
    }

    /// Reads the version of a record whose postings the index holds, and tells whether there is one.
    pub(crate) fn fetch_indexed(&mut self, mfn: u32, record: &mut RawRecord) -> Result<bool> {
        let found =
            self.validated(Caution::LookAfter, |this| this.fetch_indexed_stored(mfn, record))?;
        if found && !self.conversions.is_empty() {
            self.conversions.apply(record)?;
        }
        Ok(found)
    }

    pub(super) fn fetch_indexed_stored(
        &mut self,
        mfn: u32,
        record: &mut RawRecord,
    ) -> Result<bool> {
        if !self.has_master() || !(1..self.control.next_mfn).contains(&mfn) {
            return Ok(false);
        }
        let Some(place) = self.master.pointer(mfn)?.place() else { return Ok(false) };
        match place.flag {
            Flag::New => Ok(false),
            Flag::Indexed if place.deleted => Ok(false),
            Flag::Indexed => self.master.load(mfn, place, record).map(|()| true),
            Flag::Changed | Flag::Both => {
                self.master.load(mfn, place, record)?;
                let back = record.stored().and_then(|stored| position_of(stored.back_pointer));
                let Some(position) = back else { return Ok(false) };
                let earlier = Place { position, deleted: false, flag: Flag::Indexed };
                self.master.load(mfn, earlier, record).map(|()| true)
            }
        }
    }

    pub(crate) fn mark_indexed(&mut self, mfn: u32) -> Result<()> {
        self.transaction(|this| {
            this.master.mark_indexed(mfn..mfn.saturating_add(1).min(this.control.next_mfn))
        })
    }

    pub(crate) fn mark_all_indexed(&mut self) -> Result<()> {
        self.transaction(|this| {
            this.transaction.iter_mut().for_each(|open| open.written.clear());
            this.master.mark_indexed(1..this.control.next_mfn)
        })
    }
}
