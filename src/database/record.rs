//! Records as callers see them: in UTF-8, whatever their database holds.

use std::borrow::Cow;
use std::fmt;

use crate::error::{Error, ErrorKind, Result};
use crate::record::{self, RawField, RawRecord, apply_update};
use crate::text::Encoding;

/// An MFN and a list of tagged fields, in their order of entry.
///
/// Tags run from 1 to 65535. A tag may occur many times, and its occurrences count from 1. Changes
/// reach a database only through [`Database::write`](crate::Database::write), and a field that was
/// not changed keeps its very bytes.
///
/// ```
/// let mut record = isis::Record::new();
/// record.add(70, "Darwin, Charles")?;
/// record.add(70, "Darwin, Francis")?;
/// record.add(26, "^aLondon^bMurray^c1880")?;
///
/// assert_eq!(record.get(70, 2).unwrap().text(), "Darwin, Francis");
/// assert_eq!(record.subfield(26, 'c').unwrap(), "1880");
///
/// record.update("d70/2")?;
/// assert_eq!(record.occurrences(70).count(), 1);
/// # Ok::<(), isis::Error>(())
/// ```
#[derive(Clone)]
pub struct Record {
    pub(crate) raw: RawRecord,
    /// That of the database that it was read from, or else UTF-8.
    pub(crate) encoding: Encoding,
}

/// One occurrence of a tag in a [`Record`].
#[derive(Clone, Copy)]
pub struct Field<'a> {
    raw: RawField<'a>,
    encoding: Encoding,
}

impl Record {
    /// A record with no fields and MFN 0.
    pub fn new() -> Self {
        Self { raw: RawRecord::new(), encoding: Encoding::Utf8 }
    }

    /// The record's number, which is 0 until a new record is written.
    pub fn mfn(&self) -> u32 {
        self.raw.mfn()
    }

    /// Chooses the record that the next write replaces, whatever it holds by then. With 0, the
    /// write adds a new record.
    pub fn set_mfn(&mut self, mfn: u32) {
        self.raw.forget_stored();
        self.raw.set_mfn(mfn);
    }

    /// Whether the record is marked as deleted.
    pub fn is_deleted(&self) -> bool {
        self.raw.is_deleted()
    }

    /// The encoding of [`Field::bytes`]: that of the record's database, or UTF-8 if it has none yet.
    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// All fields, in order.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = Field<'_>> + DoubleEndedIterator + Clone {
        self.raw.fields().map(|raw| Field { raw, encoding: self.encoding })
    }

    /// The field at this place among [all](Self::fields), counted from 0.
    pub fn field_at(&self, index: usize) -> Option<Field<'_>> {
        (index < self.raw.len())
            .then(|| Field { raw: self.raw.field(index), encoding: self.encoding })
    }

    /// The fields with this tag, in order.
    pub fn occurrences(&self, tag: u16) -> impl DoubleEndedIterator<Item = Field<'_>> + Clone {
        let field = move |data| Field { raw: RawField { tag, data }, encoding: self.encoding };
        self.raw.occurrences(tag).map(field)
    }

    /// One occurrence of a tag, counted from 1.
    pub fn get(&self, tag: u16, occurrence: usize) -> Option<Field<'_>> {
        self.occurrences(tag).nth(occurrence.checked_sub(1)?)
    }

    /// The text of the first occurrence of a tag.
    pub fn text(&self, tag: u16) -> Option<Cow<'_, str>> {
        self.get(tag, 1).map(Field::text)
    }

    /// A [subfield](Field::subfield) of the first occurrence of a tag.
    pub fn subfield(&self, tag: u16, code: char) -> Option<Cow<'_, str>> {
        self.get(tag, 1)?.subfield(code)
    }

    /// Adds a field at the end. A character that the record's database lacks gives
    /// [`ErrorKind::Encoding`]: here if the record was read from it, and else when it is written.
    pub fn add(&mut self, tag: u16, text: &str) -> Result<()> {
        let data = self.encode(tag, text)?;
        self.raw.add(tag, &data);
        Ok(())
    }

    /// Replaces one occurrence in its place, or adds the one that follows the last.
    pub fn set(&mut self, tag: u16, occurrence: usize, text: &str) -> Result<()> {
        let data = self.encode(tag, text)?;
        let count = self.raw.occurrences(tag).count();
        match self.raw.position(tag, occurrence) {
            Some(index) => self.raw.set(index, &data),
            None if occurrence == count + 1 => self.raw.add(tag, &data),
            None => {
                let cause =
                    format!("cannot set occurrence {occurrence} of field {tag}, which has {count}");
                return Err(Error::new(ErrorKind::InvalidArgument, cause));
            }
        }
        Ok(())
    }

    /// Removes one occurrence, counted from 1, and tells whether it was there.
    pub fn remove(&mut self, tag: u16, occurrence: usize) -> bool {
        self.raw.delete_occurrence(tag, occurrence)
    }

    /// Removes every occurrence of a tag.
    pub fn remove_all(&mut self, tag: u16) {
        self.raw.delete(tag);
    }

    /// Runs commands of the field-update language, such as `d70 a70#Darwin, Charles#`: all of them,
    /// or after a failure none. Give a user's text to [`Self::add`], where it cannot be a command.
    ///
    /// The command `d.` marks the record as deleted, and `=5` does what [`Self::set_mfn`] does.
    pub fn update(&mut self, commands: &str) -> Result<()> {
        apply_update(&mut self.raw, &self.encoding.encode(commands)?)
    }

    /// A copy in `encoding`, or `None` if the record is in it already.
    #[inline]
    pub(super) fn converted(&self, encoding: Encoding) -> Result<Option<RawRecord>> {
        if encoding == self.encoding {
            return Ok(None);
        }
        let mut copy = self.raw.clone();
        copy.map_fields(|field, out| {
            let converted = self.encoding.convert_into(field.data, encoding, out);
            converted.map_err(|error| self.in_field(&error, field.tag))
        })?;
        Ok(Some(copy))
    }

    fn encode<'t>(&self, tag: u16, text: &'t str) -> Result<Cow<'t, [u8]>> {
        if tag == 0 {
            return Err(Error::new(ErrorKind::InvalidArgument, "`tag` is 0, but counts from 1"));
        }
        self.encoding.encode(text).map_err(|error| self.in_field(&error, tag))
    }

    fn in_field(&self, error: &Error, tag: u16) -> Error {
        let error = Error::new(error.kind(), format!("field {tag}: {}", error.message()));
        if self.mfn() == 0 { error } else { error.at_mfn(self.mfn()) }
    }
}

impl Default for Record {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Record {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Record")
            .field("mfn", &self.mfn())
            .field("is_deleted", &self.is_deleted())
            .field("fields", &self.fields().collect::<Vec<_>>())
            .finish()
    }
}

impl<'a> Field<'a> {
    /// The field's number.
    pub fn tag(self) -> u16 {
        self.raw.tag
    }

    /// Its text, with its subfield marks.
    pub fn text(self) -> Cow<'a, str> {
        self.encoding.decode(self.raw.data)
    }

    /// Its text as it is stored, in the [record's encoding](Record::encoding).
    pub fn bytes(self) -> &'a [u8] {
        self.raw.data
    }

    /// The first subfield that has `code`, in either letter case. The code `*` gives the first
    /// subfield, or the text before it. Inside a subfield `\^` is a plain `^`, as in a format.
    pub fn subfield(self, code: char) -> Option<Cow<'a, str>> {
        let code = if code.is_ascii() { code as u8 } else { self.encoding.byte_of(code)? };
        record::subfield(self.raw.data, code).map(|text| self.decode(text))
    }

    /// The code and the text of each subfield. Any text before the first has no code.
    pub fn subfields(self) -> impl Iterator<Item = (Option<char>, Cow<'a, str>)> {
        record::subfields(self.raw.data).map(move |(code, text)| {
            (code.map(|code| self.encoding.char_of(code)), self.decode(text))
        })
    }

    fn decode(self, text: Cow<'a, [u8]>) -> Cow<'a, str> {
        match text {
            Cow::Borrowed(text) => self.encoding.decode(text),
            Cow::Owned(text) => Cow::Owned(self.encoding.decode(&text).into_owned()),
        }
    }
}

impl fmt::Debug for Field<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: {:?}", self.tag(), self.text())
    }
}
