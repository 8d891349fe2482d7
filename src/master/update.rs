//! The originals' update technique: where a new version goes, and what flag and back pointer it
//! gets.

use std::ops::Range;

use super::image::{self, LENGTH_OFFSET};
use super::pointer::{self, SLOTS};
use super::{CONTROL_SIZE, Control, Flag, Heading, Leader, Master, Place, Pointer};
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::record::RawRecord;
use crate::store::{BLOCK, Layout, MasterLayout};

/// Refuses an MFN that the layout cannot index. Postings have three bytes for it, except in the
/// layouts with the largest shift.
pub(super) fn verify_mfn(layout: MasterLayout, mfn: u32) -> Result<()> {
    let highest = if layout.shift >= 6 { i32::MAX.cast_unsigned() - 1 } else { 0xFF_FFFF };
    if mfn <= highest {
        return Ok(());
    }
    let cause = format!("this layout has no MFN above {highest}");
    Err(Error::new(ErrorKind::TooLarge, cause).at_mfn(mfn))
}

/// How much of a record has to lie within the reach of the pointers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    /// All of it, so that the free position is valid too.
    Whole,
    /// Its start. An original may have ended a file so, and that must still be copied.
    Start,
}

/// When a new version may take the place of the stored one, if it fits there.
pub(crate) struct Overwrite<F> {
    /// Tells whether writing this range of bytes in place is safe for the originals.
    pub is_safe: F,
    /// Whether a full file may lose the version that the index reflects, for the caller can get it
    /// elsewhere.
    pub may_displace: bool,
}

/// Where a record of `size` bytes goes. Moves the free position past it.
pub(super) fn allocate(
    layout: MasterLayout,
    control: &mut Control,
    size: usize,
    reach: Reach,
) -> Result<u64> {
    let step = if control.message_file { BLOCK as u64 } else { 1 };
    let start_from = |free: u64| image::start_from(layout, free.next_multiple_of(step));
    let start = start_from(control.free.max(CONTROL_SIZE as u64));
    let free = start_from(start + size as u64);
    let last = if reach == Reach::Whole { free } else { start };
    if last >= pointer::capacity(layout.shift) {
        return Err(full_error(layout));
    }
    control.free = free;
    Ok(start)
}

pub(crate) fn full_error(layout: MasterLayout) -> Error {
    let cause = format!(
        "the master file is full at {} MB, and the layout `{}` holds more",
        pointer::capacity(layout.shift).div_ceil(1 << 20),
        Layout::roomy(false).name(),
    );
    Error::new(ErrorKind::TooLarge, cause).suggesting(Remedy::Compact)
}

impl Master {
    /// Writes a new version of `heading.mfn` over `old`, and makes `old` that version.
    ///
    /// `size` is the record's fitting size. In a full file a version that is no longer than the old
    /// one always takes its place, so that records can still be shortened and deleted. The result
    /// tells whether that has cost the version which the index reflects.
    pub fn put(
        &mut self,
        control: &mut Control,
        mut heading: Heading,
        (record, size): (&RawRecord, usize),
        old: &mut RawRecord,
        overwrite: Overwrite<impl Fn(Range<u64>) -> bool>,
    ) -> Result<bool> {
        let layout = self.layout;
        let mfn = heading.mfn;
        verify_mfn(layout, mfn)?;
        let mut flag = Flag::New;
        let mut reused = None;
        let mut displaces = false;
        if let Some(stored) = old.stored() {
            let old_flag = self.pointer(mfn)?.place().map_or(Flag::New, |place| place.flag);
            if old_flag != Flag::New {
                flag = Flag::Changed;
            }
            // The back pointer leads to the version whose keys are in the index, if there is one.
            heading.back_pointer = match old_flag {
                Flag::New => (0, 0),
                Flag::Indexed if stored.deleted => (0, 0),
                Flag::Indexed => image::back_pointer_to(stored.position),
                Flag::Changed | Flag::Both => stored.back_pointer,
            };
            let index_needs_it = old_flag == Flag::Indexed && !stored.deleted;
            // A crash must not leave the leader and the pointer disagreeing on whether it is
            // deleted.
            let is_safe = heading.deleted == stored.deleted
                && (overwrite.is_safe)(stored.position..stored.position + size as u64);
            let is_full = allocate(layout, &mut control.clone(), size, Reach::Whole).is_err();
            let may_reuse =
                if index_needs_it { is_full && overwrite.may_displace } else { is_safe || is_full };
            if may_reuse && size <= stored.length as usize {
                reused = Some(stored.position);
                displaces = index_needs_it;
            }
        }
        if displaces {
            heading.back_pointer = (0, 0);
        }
        let mut bytes = Vec::with_capacity(size + BLOCK);
        image::encode(layout, heading, record, size, &mut bytes);
        let position = match reused {
            Some(position) => position,
            None => {
                self.verify_free(control)?;
                let position = allocate(layout, control, size, Reach::Whole)?;
                // The originals read whole blocks.
                let end = (position + size as u64).next_multiple_of(BLOCK as u64);
                bytes.resize((end - position) as usize, 0);
                position
            }
        };
        let place = Place { position, deleted: heading.deleted, flag };
        self.mst().write_at(&bytes, position)?;
        if old.stored().is_none() {
            self.open_slot(control, mfn)?;
        }
        self.set_pointer(mfn, Pointer::At(place))?;
        if let Some(leader) = Leader::parse(layout, &bytes) {
            leader.load(layout, &bytes[..size], place, old);
        }
        self.layout_is_guess = false;
        Ok(displaces)
    }

    /// Locks or unlocks the record at `position`, by the sign of its length.
    pub fn set_locked(&mut self, position: u64, length: u32, locked: bool) -> Result<()> {
        let length = if locked { length.wrapping_neg() } else { length }.to_le_bytes();
        self.forget();
        self.mst()
            .write_at(&length[..image::size_width(self.layout)], position + LENGTH_OFFSET as u64)
    }

    /// Clears the back pointer and the flag of each record in `mfns` that has a flag.
    pub fn mark_indexed(&mut self, mfns: Range<u32>) -> Result<()> {
        let mut first = mfns.start.max(1);
        while first < mfns.end {
            // A block of pointers at a time, since a new database has a flag on every one.
            let count = (SLOTS - (first - 1) % SLOTS).min(mfns.end - first);
            let offset = pointer::slot_offset(first);
            let mut block = [0; BLOCK];
            let slots = &mut block[..count as usize * 4];
            self.xrf().read_exact_at(slots, offset)?;
            let mut changed = false;
            for (mfn, slot) in (first..).zip(slots.as_chunks_mut::<4>().0) {
                let pointer = Pointer::decode(i32::from_le_bytes(*slot), self.layout.shift);
                let Some(place) = pointer.place().filter(Place::is_pending) else { continue };
                if place.flag != Flag::New {
                    self.clear_back_pointer(mfn, place.position)?;
                }
                let cleared = Pointer::At(Place { flag: Flag::Indexed, ..place });
                *slot = cleared.encode(self.layout.shift).to_le_bytes();
                changed = true;
            }
            if changed {
                self.xrf().write_at(slots, offset)?;
            }
            first += count;
        }
        self.forget();
        Ok(())
    }

    /// Takes away what an abandoned transaction appended.
    pub fn trim(&self, free: u64) -> Result<()> {
        let end = free.next_multiple_of(BLOCK as u64);
        self.mst().set_len(end)?;
        self.mst().write_at(&[0; BLOCK][..(end - free) as usize], free)
    }

    /// Takes away the whole blocks that a killed transaction left beyond the free position, so that
    /// no repair finds its records. Nothing goes if any pointer leads there.
    pub fn drop_abandoned_tail(&mut self, free: u64) -> Result<()> {
        if self.mst().len()? <= free.next_multiple_of(BLOCK as u64) {
            return Ok(());
        }
        let every_slot = self.slots()?.saturating_add(1);
        if self.end_of_records(every_slot)? > free {
            return Ok(());
        }
        self.forget();
        self.trim(free)
    }

    /// Takes away the pointers of records whose commit will never be finished.
    pub fn clear_pointers_from(&mut self, next_mfn: u32, sync: bool) -> Result<()> {
        for mfn in next_mfn..=self.slots()? {
            if self.pointer(mfn)? != Pointer::Unused {
                self.set_pointer(mfn, Pointer::Unused)?;
            }
        }
        if sync { self.xrf().sync() } else { Ok(()) }
    }

    fn clear_back_pointer(&mut self, mfn: u32, position: u64) -> Result<()> {
        // A bad pointer must not make us write into some other record.
        match Leader::parse(self.layout, self.mst.get(position, self.layout.leader_size())?) {
            Some(leader) if leader.mfn == mfn && leader.back_pointer != (0, 0) => {
                let offset = image::back_pointer_offset(self.layout) as u64;
                self.mst().write_at(&[0; 6], position + offset)
            }
            _ => Ok(()),
        }
    }

    fn set_pointer(&mut self, mfn: u32, pointer: Pointer) -> Result<()> {
        self.forget();
        let bytes = pointer.encode(self.layout.shift).to_le_bytes();
        self.xrf().write_at(&bytes, pointer::slot_offset(mfn))
    }

    /// Makes `mfn` part of the database, with no zero pointer below it and a slot after it.
    fn open_slot(&mut self, control: &mut Control, mfn: u32) -> Result<()> {
        self.verify_xrf_size(control.next_mfn)?;
        let mut first_gap = mfn.min(control.next_mfn);
        while first_gap > 1 && self.pointer(first_gap - 1)? == Pointer::Unused {
            first_gap -= 1;
        }
        control.next_mfn = control.next_mfn.max(mfn + 1);
        let old_blocks = (self.xrf().len()? / BLOCK as u64).min(i32::MAX as u64) as u32;
        let blocks = pointer::blocks_for(control.next_mfn);
        if blocks > old_blocks {
            for number in old_blocks.max(1)..=blocks {
                let offset = u64::from(number - 1) * BLOCK as u64;
                self.xrf().write_at(&pointer::block_label(number, blocks), offset)?;
            }
            self.xrf().write_at(&[0; 4], u64::from(blocks) * BLOCK as u64 - 4)?;
        }
        (first_gap..mfn).try_for_each(|gap| self.set_pointer(gap, Pointer::Absent))
    }

    /// Checks that the free position lies beyond every record and near the end of the file. With a
    /// wrong control record or a truncated file, appending would destroy more records.
    fn verify_free(&mut self, control: &Control) -> Result<()> {
        if self.free_is_verified {
            return Ok(());
        }
        let len = self.mst().len()?;
        let block_end = control.free.next_multiple_of(BLOCK as u64);
        let tail = self.mst.get(control.free, BLOCK)?;
        let is_clean = len == block_end && tail.iter().all(|&byte| byte == 0);
        if !is_clean && self.end_of_records(control.next_mfn)? > control.free.min(len) {
            let cause = if len < control.free {
                "the file is cut short, so nothing can be added to it"
            } else {
                "the control record's free position lies among the records"
            };
            return Err(Error::damaged(self.mst().path(), cause));
        }
        if control.free > len + (64 << 10) {
            let cause = "the control record's free position lies far beyond the end of the file";
            return Err(Error::damaged(self.mst().path(), cause));
        }
        self.free_is_verified = true;
        Ok(())
    }

    /// Where the last record that the cross-reference file points to ends.
    fn end_of_records(&mut self, next_mfn: u32) -> Result<u64> {
        let mut last = None;
        for mfn in 1..next_mfn {
            last = last.max(self.pointer(mfn)?.place().map(|place| place.position));
        }
        let Some(last) = last else { return Ok(0) };
        let leader = Leader::parse(self.layout, self.mst.get(last, self.layout.leader_size())?);
        Ok(last + leader.map_or(1, |leader| leader.length as u64))
    }
}
