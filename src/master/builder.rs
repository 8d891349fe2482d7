//! Writes a new master file and its cross-reference file, in constant memory.

use super::pointer::{self, SLOTS};
use super::update::{Reach, allocate, verify_mfn};
use super::{Control, Flag, Heading, Place, Pointer, image};
use crate::error::Result;
use crate::record::RawRecord;
use crate::store::{BLOCK, File, MasterLayout};

const BUFFER: usize = 256 << 10;

pub(crate) struct Builder {
    pub layout: MasterLayout,
    pub control: Control,
    pub max_record: usize,
    pub reach: Reach,
    mst: BufferedFile,
    xrf: BufferedFile,
}

/// A file whose last bytes have not been written yet.
struct BufferedFile {
    file: File,
    written: u64,
    bytes: Vec<u8>,
}

impl BufferedFile {
    fn new(file: File) -> Self {
        Self { file, written: 0, bytes: Vec::new() }
    }

    fn pad_to(&mut self, offset: u64) {
        self.bytes.resize((offset - self.written) as usize, 0);
    }

    /// Writes the buffer out if it has more than `size` bytes.
    fn flush_over(&mut self, size: usize) -> Result<()> {
        if self.bytes.len() > size {
            self.file.write_at(&self.bytes, self.written)?;
            self.written += self.bytes.len() as u64;
            self.bytes.clear();
        }
        Ok(())
    }

    /// Replaces bytes that were added earlier. They must lie wholly before or wholly after the last
    /// flush.
    fn patch(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        let Some(start) = offset.checked_sub(self.written) else {
            return self.file.write_at(bytes, offset);
        };
        self.bytes[start as usize..][..bytes.len()].copy_from_slice(bytes);
        Ok(())
    }
}

impl Builder {
    /// Both files must be empty.
    pub fn new(mst: File, xrf: File, layout: MasterLayout, max_record: usize) -> Self {
        let control = Control::empty(layout.shift);
        Self {
            layout,
            control,
            max_record,
            reach: Reach::Whole,
            mst: BufferedFile::new(mst),
            xrf: BufferedFile::new(xrf),
        }
    }

    /// Writes the current version of `heading.mfn`, in place of any earlier one.
    pub fn add(&mut self, heading: Heading, record: &RawRecord, flag: Flag) -> Result<()> {
        let position = self.add_version(heading, record)?;
        let pointer = Pointer::At(Place { position, deleted: heading.deleted, flag });
        if heading.mfn < self.control.next_mfn {
            let bytes = pointer.encode(self.layout.shift).to_le_bytes();
            return self.xrf.patch(pointer::slot_offset(heading.mfn), &bytes);
        }
        self.skip_to(heading.mfn)?;
        self.push(pointer)
    }

    /// Writes a version that nothing points to yet, and gives its position.
    pub fn add_version(&mut self, heading: Heading, record: &RawRecord) -> Result<u64> {
        verify_mfn(self.layout, heading.mfn)?;
        let size = image::fitting_size(self.layout, self.max_record, record)?;
        let position = allocate(self.layout, &mut self.control, size, self.reach)?;
        self.mst.pad_to(position);
        image::encode(self.layout, heading, record, size, &mut self.mst.bytes);
        self.mst.flush_over(BUFFER)?;
        Ok(position)
    }

    /// Uses up the MFNs below `next_mfn`.
    pub fn skip_to(&mut self, next_mfn: u32) -> Result<()> {
        verify_mfn(self.layout, next_mfn.saturating_sub(1))?;
        (self.control.next_mfn..next_mfn).try_for_each(|_| self.push(Pointer::Absent))
    }

    /// Completes both files.
    pub fn finish(&mut self) -> Result<()> {
        self.mst.pad_to(self.control.free.next_multiple_of(BLOCK as u64));
        self.mst.patch(0, &self.control.to_bytes())?;
        self.mst.flush_over(0)?;
        let blocks = pointer::blocks_for(self.control.next_mfn);
        let end = u64::from(blocks) * BLOCK as u64;
        self.xrf.pad_to(end);
        self.xrf.patch(end - BLOCK as u64, &pointer::block_label(blocks, blocks))?;
        self.xrf.flush_over(0)
    }

    /// Appends the pointer of the next MFN, after a block's number if it starts one.
    fn push(&mut self, pointer: Pointer) -> Result<()> {
        let before = self.control.next_mfn - 1;
        if before.is_multiple_of(SLOTS) {
            self.xrf.flush_over(BUFFER)?;
            self.xrf.bytes.extend((before / SLOTS + 1).to_le_bytes());
        }
        self.xrf.bytes.extend(pointer.encode(self.layout.shift).to_le_bytes());
        self.control.next_mfn += 1;
        Ok(())
    }
}
