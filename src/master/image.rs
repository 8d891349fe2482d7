//! A record as the master file holds it: leader, directory, data and padding.

use super::{read_i32, read_u16};
use crate::error::{Error, ErrorKind, Result};
use crate::record::{Entry, RawRecord, Stored};
use crate::store::{BLOCK, Layout, MasterLayout};

/// The longest leader of any layout.
pub(super) const MAX_LEADER: usize = 24;
/// Where MFRL, the record's length, is in a leader. It is negated while the record is locked.
pub(super) const LENGTH_OFFSET: usize = 4;

/// A block, from 1, and an offset in it. Block 0 means none.
pub(crate) type BackPointer = (u32, u16);

pub(crate) fn back_pointer_to(position: u64) -> BackPointer {
    ((position / BLOCK as u64 + 1) as u32, (position % BLOCK as u64) as u16)
}

pub(crate) fn position_of((block, offset): BackPointer) -> Option<u64> {
    Some(u64::from(block.checked_sub(1)?) * BLOCK as u64 + u64::from(offset))
}

#[derive(Clone, Copy)]
pub(super) struct Leader {
    pub mfn: u32,
    pub length: usize,
    pub locked: bool,
    pub back_pointer: BackPointer,
    /// BASE: the bytes of the leader and the directory.
    pub base: usize,
    pub fields: usize,
    /// 1 if the record is deleted, and else 0.
    pub status: u16,
}

pub(super) fn back_pointer_offset(layout: MasterLayout) -> usize {
    if layout.packed && !layout.wide { 6 } else { 8 }
}

/// The bytes in MFRL, in BASE, and in a field's position and length.
#[inline]
pub(super) fn size_width(layout: MasterLayout) -> usize {
    if layout.wide { 4 } else { 2 }
}

/// The first offset from `free` on where a record may start: its leader up to BASE must share a
/// block.
pub(super) fn start_from(layout: MasterLayout, free: u64) -> u64 {
    let start = free.next_multiple_of(layout.unit() as u64);
    let fits = start as usize % BLOCK + layout.leader_size() - 4 <= BLOCK;
    if fits { start } else { start.next_multiple_of(BLOCK as u64) }
}

#[inline]
fn read_size(layout: MasterLayout, bytes: &[u8], offset: usize) -> usize {
    if layout.wide {
        read_i32(bytes, offset).cast_unsigned() as usize
    } else {
        read_u16(bytes, offset).into()
    }
}

impl Leader {
    /// Gives `None` if the bytes are too few, or contradict each other.
    #[inline]
    pub fn parse(layout: MasterLayout, bytes: &[u8]) -> Option<Self> {
        let size = layout.leader_size();
        let bytes = bytes.get(..size)?;
        let length = if layout.wide {
            read_i32(bytes, LENGTH_OFFSET)
        } else {
            read_u16(bytes, LENGTH_OFFSET).cast_signed().into()
        };
        let back_at = back_pointer_offset(layout);
        let this = Self {
            mfn: read_i32(bytes, 0).cast_unsigned(),
            length: length.unsigned_abs() as usize,
            locked: length < 0,
            back_pointer: (read_i32(bytes, back_at).cast_unsigned(), read_u16(bytes, back_at + 4)),
            base: read_size(layout, bytes, size - 4 - size_width(layout)),
            fields: read_u16(bytes, size - 4).into(),
            status: read_u16(bytes, size - 2),
        };
        let directory_fits =
            this.base == size + this.fields * layout.entry_size() && this.base <= this.length;
        (directory_fits && this.status <= 1).then_some(this)
    }

    /// The record's directory. `image` must reach BASE, and the fields are not checked against its
    /// end.
    #[inline]
    pub fn entries(self, layout: MasterLayout, image: &[u8]) -> impl Iterator<Item = Entry> {
        let size = layout.entry_size();
        let width = size_width(layout);
        image[layout.leader_size()..self.base].chunks_exact(size).map(move |entry| Entry {
            tag: read_u16(entry, 0),
            start: self.base.saturating_add(read_size(layout, entry, size - 2 * width)),
            len: read_size(layout, entry, size - width),
        })
    }

    /// Whether the fields fill the record but for its padding, as they do only in the true layout.
    /// `image` need only reach BASE.
    pub fn is_filled(self, layout: MasterLayout, image: &[u8]) -> bool {
        let Some(image) = image.get(..self.base) else { return false };
        let data: u64 = self.entries(layout, image).map(|entry| entry.len as u64).sum();
        let spare = ((self.length - self.base) as u64).checked_sub(data);
        spare.is_some_and(|spare| spare < layout.unit() as u64)
    }

    /// Fills `record` from `image`. If a field lies outside it, empties `record` and returns false.
    #[inline]
    pub fn load(
        self,
        layout: MasterLayout,
        image: &[u8],
        place: super::Place,
        record: &mut RawRecord,
    ) -> bool {
        let stored = Stored {
            mfn: self.mfn,
            position: place.position,
            length: self.length as u32,
            base: self.base as u32,
            back_pointer: self.back_pointer,
            locked: self.locked,
            deleted: place.deleted,
            pending: place.is_pending(),
        };
        let mut end = 0;
        let note_end = |entry: &Entry| end = end.max(entry.start.saturating_add(entry.len));
        // The common layouts get a loop of their own, with every size a constant.
        if layout.wide {
            record.load(stored, image, self.entries(layout, image).inspect(note_end));
        } else {
            let directory = image[layout.leader_size()..self.base].as_chunks::<6>().0;
            let entries = directory.iter().map(|entry| Entry {
                tag: read_u16(entry, 0),
                start: self.base + usize::from(read_u16(entry, 2)),
                len: read_u16(entry, 4).into(),
            });
            record.load(stored, image, entries.inspect(note_end));
        }
        if end > image.len() {
            record.clear();
        }
        end <= image.len()
    }
}

/// What a leader says besides the record's fields.
#[derive(Clone, Copy, Default)]
pub(crate) struct Heading {
    pub mfn: u32,
    pub deleted: bool,
    pub locked: bool,
    pub back_pointer: BackPointer,
}

/// The record's size in the file, or an error that names a layout that would hold it.
pub(crate) fn fitting_size(
    layout: MasterLayout,
    limit: usize,
    record: &RawRecord,
) -> Result<usize> {
    let fields = record.len();
    let data = record.data_len();
    let size = layout.record_size(fields, data);
    if fields > usize::from(u16::MAX) {
        let cause = format!("the record has {fields} fields, and no layout holds more than 65535");
        return Err(Error::new(ErrorKind::TooLarge, cause));
    }
    if size <= limit {
        return Ok(size);
    }
    let roomy = Layout::roomy(layout.packed);
    let advice = if roomy.master.record_size(fields, data) <= roomy.master.max_record() {
        format!("the layout `{}` holds it", roomy.name())
    } else {
        format!("`{}` holds it only if the cipar raises `maxmfrl`", roomy.name())
    };
    let cause = format!("the record takes {size} bytes, and this layout allows {limit}; {advice}");
    Err(Error::new(ErrorKind::TooLarge, cause))
}

/// Appends the record to `out`. `size` is its [`fitting_size`].
pub(super) fn encode(
    layout: MasterLayout,
    heading: Heading,
    record: &RawRecord,
    size: usize,
    out: &mut Vec<u8>,
) {
    let leader_size = layout.leader_size();
    let entry_size = layout.entry_size();
    let width = size_width(layout);
    let base = leader_size + record.len() * entry_size;
    let start = out.len();
    out.resize(start + size, 0);
    let (head, data) = out[start..].split_at_mut(base);
    let put_size = |bytes: &mut [u8], offset: usize, value: usize| {
        if layout.wide {
            bytes[offset..offset + 4].copy_from_slice(&(value as u32).to_le_bytes());
        } else {
            bytes[offset..offset + 2].copy_from_slice(&(value as u16).to_le_bytes());
        }
    };
    let back_at = back_pointer_offset(layout);
    head[..4].copy_from_slice(&heading.mfn.to_le_bytes());
    put_size(head, LENGTH_OFFSET, if heading.locked { size.wrapping_neg() } else { size });
    head[back_at..back_at + 4].copy_from_slice(&heading.back_pointer.0.to_le_bytes());
    head[back_at + 4..back_at + 6].copy_from_slice(&heading.back_pointer.1.to_le_bytes());
    // A leader ends with BASE, the number of fields and the status.
    put_size(head, leader_size - 4 - width, base);
    head[leader_size - 4..leader_size - 2].copy_from_slice(&(record.len() as u16).to_le_bytes());
    head[leader_size - 2] = heading.deleted.into();
    let mut position = 0;
    for (field, entry) in record.fields().zip(head[leader_size..].chunks_exact_mut(entry_size)) {
        entry[..2].copy_from_slice(&field.tag.to_le_bytes());
        put_size(entry, entry_size - 2 * width, position);
        put_size(entry, entry_size - width, field.data.len());
        data[position..][..field.data.len()].copy_from_slice(field.data);
        position += field.data.len();
    }
    data[position..].fill(b' ');
}
