//! Turns records into the bytes of an exchange file, in any form.

use super::iso::leader_position;
use super::marc21::MarcRecord;
use super::window::BYTE_ORDER_MARK;
use super::{Columns, Form, IsoStyle, Loss, Losses, id, jsonl, marcxml, transcode};
use crate::error::{Error, ErrorKind, Result};
use crate::record::RawRecord;
use crate::text::Encoding;

/// Each thread of an export has a clone.
#[derive(Clone)]
pub(crate) struct Encoder {
    form: Form,
    /// The encoding of the records.
    source: Encoding,
    /// The encoding of the file, or `None` to leave the records' bytes as they are.
    target: Option<Encoding>,
    /// For CSV, which must know of every field before its first row.
    pub columns: Columns,
    pub delimiter: u8,
    marc: MarcRecord,
}

impl Encoder {
    pub fn new(form: Form, source: Encoding, target: Option<Encoding>) -> Result<Self> {
        if form == Form::Jsonl && target.is_some_and(|target| !target.is_utf8()) {
            return Err(Error::new(ErrorKind::InvalidArgument, "JSON Lines is always UTF-8"));
        }
        Ok(Self {
            form,
            source,
            target,
            columns: Columns::default(),
            delimiter: b',',
            marc: MarcRecord::default(),
        })
    }

    /// What comes before the records. With `marked`, CSV tells spreadsheets that it is UTF-8.
    pub fn opening(&self, marked: bool) -> Result<Vec<u8>> {
        let mut out = Vec::new();
        match self.form {
            Form::MarcXml => out = marcxml::opening(self.file_encoding()).into(),
            Form::Csv => {
                if marked && self.target == Some(Encoding::Utf8) {
                    out.extend_from_slice(BYTE_ORDER_MARK);
                }
                self.columns.header(self.delimiter, &mut out)?;
            }
            _ => {}
        }
        Ok(out)
    }

    pub fn closing(&self) -> &'static [u8] {
        if self.form == Form::MarcXml { marcxml::CLOSING } else { b"" }
    }

    /// Appends the record, which it may change, and tells whether the form had a place for it.
    pub fn encode(
        &mut self,
        record: &mut RawRecord,
        out: &mut Vec<u8>,
        losses: &mut Losses,
    ) -> Result<bool> {
        if let Some(target) = self.target {
            transcode(record, (self.source, target), self.form, losses)?;
        }
        match self.form {
            Form::Id => id::encode(record, out, losses),
            Form::Iso => encode_iso(&IsoStyle::ISIS, record, out, losses)?,
            Form::Marc => encode_iso(&IsoStyle::MARC, record, out, losses)?,
            Form::Jsonl => jsonl::encode(record, out),
            Form::Csv => self.columns.encode(record, self.delimiter, out, losses)?,
            Form::Marc21 | Form::MarcXml => {
                self.marc.fill(record, self.file_encoding().is_utf8(), losses);
                if self.marc.fields.len() == 0 {
                    losses.note(Loss::EmptyRecord, 0);
                    return Ok(false);
                }
                if self.form == Form::Marc21 {
                    self.marc.encode(out)?;
                } else {
                    marcxml::encode(&self.marc, out);
                }
            }
        }
        Ok(true)
    }

    fn file_encoding(&self) -> Encoding {
        self.target.unwrap_or(self.source)
    }
}

fn encode_iso(
    style: &IsoStyle,
    record: &RawRecord,
    out: &mut Vec<u8>,
    losses: &mut Losses,
) -> Result<()> {
    for field in record.fields().filter(|field| field.tag > 999) {
        match leader_position(field.tag) {
            None => losses.note(Loss::ShortenedTag, field.tag),
            Some(position) => {
                let is_repeated = || record.occurrences(field.tag).nth(1).is_some();
                if !style.positions.contains(&position) || field.data.len() > 1 || is_repeated() {
                    losses.note(Loss::LeaderField, field.tag);
                }
            }
        }
    }
    style.encode(record, out).map(drop)
}
