//! Records, fields and subfields.

mod subfields;
mod tags;
mod update;

pub(crate) use subfields::{
    ESCAPED_MARK, split_subfield_text, subfield, subfield_ranges_for_fst,
    subfield_start_preferring_lower_case, subfields, subfields_for_wxis_xml,
    subfields_without_escapes,
};
pub(crate) use tags::{TagItem, TagList, TagListError, script_tag_items};
pub(crate) use update::apply_update;

use crate::error::Result;

/// An MFN and a list of tagged fields, in their order of entry.
///
/// The fields are the database's own bytes. Reading into the same record again reuses its memory.
#[derive(Clone, Default)]
pub struct RawRecord {
    mfn: u32,
    deleted: bool,
    entries: Vec<Entry>,
    /// The bytes as they were read, then whatever has been added since.
    data: Vec<u8>,
    stored: Option<Stored>,
    /// Bytes of `data` that belonged to fields now removed.
    unused: usize,
}

/// Where one field lies in a record's bytes.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub tag: u16,
    pub start: usize,
    pub len: usize,
}

/// One occurrence of a tag.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RawField<'a> {
    /// The field's number.
    pub tag: u16,
    /// Its text, subfield marks included.
    pub data: &'a [u8],
}

/// What the master file said of a record when it was last read or written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stored {
    pub mfn: u32,
    /// Offset in the master file.
    pub position: u64,
    /// MFRL, without its sign.
    pub length: u32,
    pub base: u32,
    /// MFBWB and MFBWP.
    pub back_pointer: (u32, u16),
    pub locked: bool,
    pub deleted: bool,
    /// Whether the record awaits indexing.
    pub pending: bool,
}

impl RawRecord {
    /// An active record with no fields and no MFN yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The record's number, or 0 if it is to get the next one when written.
    pub fn mfn(&self) -> u32 {
        self.mfn
    }

    /// Chooses the record that the next write replaces; 0 makes it add a new one.
    pub fn set_mfn(&mut self, mfn: u32) {
        self.mfn = mfn;
    }

    /// Whether the record is marked as deleted.
    pub fn is_deleted(&self) -> bool {
        self.deleted
    }

    pub(crate) fn set_deleted(&mut self, deleted: bool) {
        self.deleted = deleted;
    }

    /// Removes the fields, the MFN and the deleted mark, as if the record were new.
    pub fn clear(&mut self) {
        self.mfn = 0;
        self.deleted = false;
        self.stored = None;
        self.clear_fields();
    }

    pub(crate) fn clear_fields(&mut self) {
        self.entries.clear();
        self.data.truncate(self.image().len());
        self.unused = 0;
    }

    /// The number of fields.
    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    /// The bytes in all fields together.
    pub(crate) fn data_len(&self) -> usize {
        self.entries.iter().map(|entry| entry.len).sum()
    }

    /// The memory that the record has taken.
    pub(crate) fn memory(&self) -> usize {
        self.data.capacity() + self.entries.capacity() * size_of::<Entry>()
    }

    /// All fields, in order.
    #[inline]
    pub fn fields(
        &self,
    ) -> impl ExactSizeIterator<Item = RawField<'_>> + DoubleEndedIterator + Clone {
        self.entries.iter().map(|entry| self.resolve(entry))
    }

    /// Where each field lies in [`Self::bytes`].
    #[inline]
    pub(crate) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.data
    }

    /// Panics unless `index` is below [`Self::len`].
    #[inline]
    pub(crate) fn field(&self, index: usize) -> RawField<'_> {
        self.resolve(&self.entries[index])
    }

    /// The text of each field with this tag.
    #[inline]
    pub fn occurrences(&self, tag: u16) -> impl DoubleEndedIterator<Item = &[u8]> + Clone {
        self.entries
            .iter()
            .filter(move |entry| entry.tag == tag)
            .map(|entry| self.resolve(entry).data)
    }

    /// One occurrence of a tag, counted from 1.
    #[inline]
    pub fn get(&self, tag: u16, occurrence: usize) -> Option<&[u8]> {
        self.occurrences(tag).nth(occurrence.checked_sub(1)?)
    }

    /// Adds a field at the end.
    #[inline]
    pub fn add(&mut self, tag: u16, data: &[u8]) {
        let entry = self.store(tag, data);
        self.entries.push(entry);
    }

    /// Replaces the text of the field at `index`.
    pub(crate) fn set(&mut self, index: usize, data: &[u8]) {
        self.unused += self.entries[index].len;
        self.entries[index] = self.store(self.entries[index].tag, data);
        self.reclaim();
    }

    pub(crate) fn remove(&mut self, index: usize) {
        self.unused += self.entries.remove(index).len;
        self.reclaim();
    }

    /// Removes every occurrence of a tag.
    pub fn delete(&mut self, tag: u16) {
        self.retain(|field| field.tag != tag);
    }

    /// Removes one occurrence, counted from 1, and tells whether it was there.
    pub(crate) fn delete_occurrence(&mut self, tag: u16, occurrence: usize) -> bool {
        let Some(index) = self.position(tag, occurrence) else { return false };
        self.remove(index);
        true
    }

    /// The index of one occurrence of a tag, counted from 1.
    pub(crate) fn position(&self, tag: u16, occurrence: usize) -> Option<usize> {
        (0..self.len())
            .filter(|&index| self.entries[index].tag == tag)
            .nth(occurrence.checked_sub(1)?)
    }

    pub(crate) fn retain(&mut self, mut keep: impl FnMut(RawField<'_>) -> bool) {
        self.entries.retain(|entry| {
            let kept =
                keep(RawField { tag: entry.tag, data: &self.data[entry.start..][..entry.len] });
            self.unused += if kept { 0 } else { entry.len };
            kept
        });
        self.reclaim();
    }

    /// Orders the fields by tag, keeping the order of each tag's occurrences.
    pub(crate) fn sort(&mut self) {
        self.entries.sort_by_key(|entry| entry.tag);
    }

    /// Orders one tag's occurrences by their bytes, in the places that they hold.
    pub(crate) fn sort_occurrences(&mut self, tag: u16) {
        let mut sorted: Vec<Entry> =
            self.entries.iter().filter(|entry| entry.tag == tag).copied().collect();
        sorted.sort_by_key(|entry| self.resolve(entry).data);
        self.entries
            .iter_mut()
            .filter(|entry| entry.tag == tag)
            .zip(sorted)
            .for_each(|(place, entry)| *place = entry);
    }

    /// Replaces all fields with those of `other`. The MFN and status stay.
    pub(crate) fn copy_fields_from(&mut self, other: &RawRecord) {
        self.clear_fields();
        other.fields().for_each(|field| self.add(field.tag, field.data));
    }

    /// Replaces each field with what `convert` appends to the empty buffer that it is given.
    pub(crate) fn map_fields(
        &mut self,
        mut convert: impl FnMut(RawField<'_>, &mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let mut converted = Vec::new();
        for index in 0..self.len() {
            converted.clear();
            convert(self.field(index), &mut converted)?;
            if converted != self.field(index).data {
                self.set(index, &converted);
            }
        }
        Ok(())
    }

    /// The version that this record was read from, unless it has been given another MFN since.
    pub(crate) fn stored(&self) -> Option<&Stored> {
        self.stored.as_ref().filter(|stored| stored.mfn == self.mfn)
    }

    /// Lets the next write replace whatever the database holds.
    pub(crate) fn forget_stored(&mut self) {
        self.unused += self.image().len();
        self.stored = None;
    }

    /// The bytes that were read: leader, directory, data and padding.
    pub(crate) fn image(&self) -> &[u8] {
        &self.data[..self.stored.map_or(0, |stored| stored.length as usize)]
    }

    /// Becomes the stored record whose bytes are `image`. Every entry must lie within them.
    #[inline]
    pub(crate) fn load(
        &mut self,
        stored: Stored,
        image: &[u8],
        entries: impl Iterator<Item = Entry>,
    ) {
        self.mfn = stored.mfn;
        self.deleted = stored.deleted;
        self.stored = Some(stored);
        self.unused = 0;
        self.data.clear();
        self.data.extend_from_slice(image);
        self.entries.clear();
        self.entries.extend(entries);
    }

    #[inline]
    fn resolve(&self, entry: &Entry) -> RawField<'_> {
        RawField { tag: entry.tag, data: &self.data[entry.start..][..entry.len] }
    }

    #[inline]
    fn store(&mut self, tag: u16, data: &[u8]) -> Entry {
        let entry = Entry { tag, start: self.data.len(), len: data.len() };
        self.data.extend_from_slice(data);
        entry
    }

    /// Drops the bytes of removed fields once they are many, so that a record that is edited over
    /// and over does not grow without end.
    fn reclaim(&mut self) {
        if self.unused < (64 << 10).max(self.data.len() / 2) {
            return;
        }
        let mut data = self.image().to_vec();
        for entry in &mut self.entries {
            let start = std::mem::replace(&mut entry.start, data.len());
            data.extend_from_slice(&self.data[start..][..entry.len]);
        }
        self.data = data;
        self.unused = 0;
    }
}

/// Records are equal if their MFN, status and fields are.
impl PartialEq for RawRecord {
    fn eq(&self, other: &Self) -> bool {
        self.mfn == other.mfn && self.deleted == other.deleted && self.fields().eq(other.fields())
    }
}

impl Eq for RawRecord {}

impl std::fmt::Debug for RawRecord {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "MFN {}{}", self.mfn, if self.deleted { " (deleted)" } else { "" })?;
        self.fields()
            .try_for_each(|field| write!(out, " <{}>{}", field.tag, field.data.escape_ascii()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn endless_edits_keep_the_fields_and_little_else() {
        let mut record = RawRecord::new();
        record.add(1, b"kept");
        for turn in 0..20_000 {
            record.delete(2);
            record.add(2, format!("{turn:100}").as_bytes());
        }
        assert_eq!(record.get(1, 1), Some(&b"kept"[..]));
        assert_eq!(record.get(2, 1).map(<[u8]>::trim_ascii), Some(&b"19999"[..]));
        assert!(record.data.len() < 200_000);
    }
}
