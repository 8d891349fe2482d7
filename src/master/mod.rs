//! The master file (`.mst`) and its cross-reference file (`.xrf`).

mod builder;
mod control;
mod detect;
mod image;
mod pointer;
mod read_ahead;
mod salvage;
mod update;

use std::hint::black_box;
use std::sync::atomic::{Ordering, fence};

pub(crate) use builder::Builder;
pub(crate) use control::{CONTROL_SIZE, Control};
pub(crate) use image::{Heading, back_pointer_to, fitting_size, position_of};
pub(crate) use pointer::{Flag, Place, Pointer};
pub(crate) use salvage::Salvage;
pub(crate) use update::{Overwrite, Reach, full_error};

use crate::error::{Error, ErrorKind, Result};
use crate::record::RawRecord;
use crate::store::{BLOCK, File, MasterLayout};
use image::{Leader, MAX_LEADER};
use read_ahead::ReadAhead;

/// What stands at an MFN.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Active,
    /// Logically deleted: the record is still there.
    Deleted,
    /// Physically deleted, or skipped.
    Absent,
    /// Past the last record.
    End,
}

/// The least that is read at a time from the master file, and from the cross-reference file.
const MST_AHEAD: usize = 4 * BLOCK;
const XRF_AHEAD: usize = BLOCK / 4;

/// An open master file with its cross-reference file. Clones share the open files, and read ahead
/// on their own.
#[derive(Clone)]
pub(crate) struct Master {
    mst: ReadAhead,
    xrf: ReadAhead,
    pub layout: MasterLayout,
    /// Whether no record has shown the layout yet.
    pub layout_is_guess: bool,
    /// Takes a zero pointer for the end even if records follow it, as the originals do.
    pub stops_at_zero: bool,
    /// A version from this offset on was written after the state that is being read.
    pub horizon: u64,
    /// Every pointer in this range of MFNs was found to be zero.
    unused: std::ops::Range<u32>,
    /// Whether the free position was found to lie beyond every record.
    free_is_verified: bool,
}

impl Master {
    /// `layout` stands until [`Self::detect_layout`] knows better.
    pub fn new(mst: File, xrf: File, layout: MasterLayout, mapped: bool) -> Self {
        let mut mst = ReadAhead::new(mst, MST_AHEAD);
        let mut xrf = ReadAhead::new(xrf, XRF_AHEAD);
        if mapped {
            mst.try_map();
            xrf.try_map();
        }
        Self {
            mst,
            xrf,
            layout,
            layout_is_guess: true,
            stops_at_zero: false,
            horizon: u64::MAX,
            unused: 0..0,
            free_is_verified: false,
        }
    }

    /// A clone that has read nothing ahead.
    pub fn fresh_clone(&self) -> Self {
        Self { mst: self.mst.fresh_clone(), xrf: self.xrf.fresh_clone(), unused: 0..0, ..*self }
    }

    /// The same master file, read through these files.
    pub fn over(&self, mst: File, xrf: File) -> Self {
        let mst = ReadAhead::new(mst, MST_AHEAD);
        Self { mst, xrf: ReadAhead::new(xrf, XRF_AHEAD), unused: 0..0, ..*self }
    }

    /// Reads the pointers as they are now from here on, unless they have more than `max_bytes`.
    pub fn copy_pointers_to_memory(&mut self, max_bytes: usize) -> Result<()> {
        if self.xrf().len()? <= max_bytes as u64 {
            let copy =
                File::scratch(self.xrf().path().to_owned(), self.xrf().read_all(usize::MAX)?);
            self.xrf = ReadAhead::new(copy, XRF_AHEAD);
        }
        Ok(())
    }

    pub fn replace_xrf(&mut self, xrf: File) {
        self.xrf = ReadAhead::new(xrf, XRF_AHEAD);
        self.layout_is_guess = true;
    }

    pub fn mst(&self) -> &File {
        &self.mst.file
    }

    pub fn xrf(&self) -> &File {
        &self.xrf.file
    }

    /// The control record as it is on disk now, whatever a transaction holds back.
    #[inline]
    pub fn control_bytes(&self) -> Result<[u8; CONTROL_SIZE]> {
        // The control record tells whether earlier reads can be trusted, so this read must really
        // come after them.
        fence(Ordering::Acquire);
        match self.mst.mapped().and_then(|map| black_box(map).first_chunk()) {
            Some(bytes) => Ok(*bytes),
            None => self.mst().stored_head(),
        }
    }

    /// Drops what was read ahead.
    #[inline]
    pub fn forget(&mut self) {
        self.mst.forget();
        self.xrf.forget();
        self.unused = 0..0;
    }

    /// Fills `record` if the MFN has one, deleted or not, and else leaves it with no fields.
    #[inline]
    pub fn fetch(&mut self, next_mfn: u32, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        let status = match mfn {
            0 => Status::Absent,
            _ if mfn >= next_mfn => Status::End,
            _ => match self.pointer(mfn)? {
                Pointer::At(place) => {
                    self.load(mfn, place, record)?;
                    if place.position >= self.horizon {
                        return Err(self.later_version_error(mfn));
                    }
                    return Ok(place.status());
                }
                Pointer::Absent => Status::Absent,
                Pointer::Unused => {
                    self.verify_end(mfn, next_mfn)?;
                    Status::End
                }
            },
        };
        record.clear();
        record.set_mfn(mfn);
        Ok(status)
    }

    /// The cross-reference file's entry for `mfn`, which is at least 1.
    #[inline]
    pub fn pointer(&mut self, mfn: u32) -> Result<Pointer> {
        match self.xrf.get(pointer::slot_offset(mfn), 4)?.first_chunk() {
            Some(&bytes) => Ok(Pointer::decode(i32::from_le_bytes(bytes), self.layout.shift)),
            None => Err(self.truncated_xrf_error().at_mfn(mfn)),
        }
    }

    /// Reads the version of record `mfn` that lies at `place`.
    #[inline]
    pub fn load(&mut self, mfn: u32, place: Place, record: &mut RawRecord) -> Result<()> {
        let layout = self.layout;
        let position = place.position;
        let mut bytes = self.mst.get(position, layout.leader_size())?;
        let fault = match Leader::parse(layout, bytes) {
            Some(leader) if leader.mfn == mfn => {
                if bytes.len() < leader.length {
                    bytes = self.mst.get(position, leader.length)?;
                }
                match bytes.get(..leader.length) {
                    Some(image) if leader.load(layout, image, place, record) => return Ok(()),
                    Some(_) => "has a field that lies outside it",
                    None => "is cut off by the end of the file",
                }
            }
            Some(_) => "bears another MFN",
            None if bytes.len() < layout.leader_size() => "lies beyond the end of the file",
            None => "has no valid leader",
        };
        let cause = format!("the record at offset {position} {fault}");
        Err(Error::damaged(self.mst().path(), cause).at_mfn(mfn))
    }

    /// Fails unless the cross-reference file has a pointer for every MFN below `next_mfn`.
    pub fn verify_xrf_size(&self, next_mfn: u32) -> Result<()> {
        if next_mfn > self.slots()?.saturating_add(1) {
            Err(self.truncated_xrf_error())
        } else {
            Ok(())
        }
    }

    /// The number of pointers that the cross-reference file has room for.
    pub fn slots(&self) -> Result<u32> {
        let len = self.xrf().len()?;
        let block = BLOCK as u64;
        let slots = len / block * u64::from(pointer::SLOTS) + (len % block).saturating_sub(4) / 4;
        Ok(slots.min(i32::MAX as u64 - 1) as u32)
    }

    /// Whether the cross-reference file ends with a block that is marked as its last.
    pub fn xrf_ends_rightly(&mut self) -> Result<bool> {
        let blocks = (self.xrf().len()? / BLOCK as u64).min(i32::MAX as u64) as u32;
        let Some(last) = blocks.checked_sub(1) else { return Ok(false) };
        let block = self.xrf.get(u64::from(last) * BLOCK as u64, 4)?;
        Ok(block.starts_with(&pointer::block_label(blocks, blocks)))
    }

    /// The first block of the cross-reference file that does not bear its own number.
    pub fn mislabelled_block(&mut self, next_mfn: u32) -> Result<Option<u32>> {
        for number in 1..=pointer::blocks_for(next_mfn) {
            let block = self.xrf.get(u64::from(number - 1) * BLOCK as u64, BLOCK)?;
            if block.len() < BLOCK || read_i32(block, 0).unsigned_abs() != number {
                return Ok(Some(number));
            }
        }
        Ok(None)
    }

    /// Checks that the zero pointer of `mfn` is the end of the database. A writer that died can
    /// leave zero pointers at the end, but one that has records after it is damage.
    #[cold]
    fn verify_end(&mut self, mfn: u32, next_mfn: u32) -> Result<()> {
        if self.stops_at_zero || self.unused.contains(&mfn) {
            return Ok(());
        }
        for later in mfn + 1..next_mfn {
            if self.pointer(later)?.place().is_some() {
                let cause = format!("its pointer is zero, which hides MFN {later} and any later");
                return Err(Error::damaged(self.xrf().path(), cause).at_mfn(mfn));
            }
        }
        self.unused = mfn..next_mfn;
        Ok(())
    }

    #[cold]
    fn later_version_error(&self, mfn: u32) -> Error {
        let cause = "another program has changed the record since this moment began; try again";
        Error::new(ErrorKind::Conflict, cause).in_file(self.mst().path()).at_mfn(mfn)
    }

    #[cold]
    fn truncated_xrf_error(&self) -> Error {
        Error::damaged(self.xrf().path(), "the file ends before the last record's pointer")
    }
}

#[inline]
fn read_u16(bytes: &[u8], offset: usize) -> u16 {
    u16::from_le_bytes([bytes[offset], bytes[offset + 1]])
}

#[inline]
fn read_i32(bytes: &[u8], offset: usize) -> i32 {
    i32::from_le_bytes([bytes[offset], bytes[offset + 1], bytes[offset + 2], bytes[offset + 3]])
}

/// Damage gives `None`. A failure of the system stays an error, since a second try may read the
/// record, and it must not be given up as lost.
pub(crate) fn unless_damaged<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::Damaged => Ok(None),
        result => result.map(Some),
    }
}
