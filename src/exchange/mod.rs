//! Exchange files: ISO 2709, MARC 21, MARCXML, `.id`, JSON Lines and CSV, and the line, link, tagged
//! and XML forms of the original programs.

mod csv;
mod encoder;
mod fdt;
mod file;
mod form;
mod id;
mod input;
mod isis_xml;
mod iso;
mod jsonl;
mod lines;
mod links;
mod losses;
mod marc21;
mod marc8;
mod marcxml;
mod replacement;
mod source;
mod survey;
pub(crate) mod tagged;
#[cfg(test)]
mod tests;
mod warning;
mod window;

use std::ops::Range;

pub(crate) use csv::Columns;
pub(crate) use encoder::Encoder;
pub(crate) use fdt::FieldNames;
pub(crate) use file::{InputFile, OutputFile, WriteMode};
pub use form::Form;
pub(crate) use isis_xml::XmlWriter;
pub(crate) use iso::{IsoReader, IsoStyle, LeaderFields};
pub(crate) use lines::{LineReader, TaggedLines};
pub(crate) use links::{Link, LinkForm, LinkWriter, read_links};
pub(crate) use losses::{Losses, Numbering};
pub(crate) use source::{Reading, Source};
pub use survey::FileEncoding;
pub use warning::{Loss, Warning};

use crate::error::{Error, ErrorKind, Result};
use crate::record::{RawField, RawRecord};
use crate::text::Encoding;

/// The most bytes that one record may take in a file.
const MAX_RECORD: usize = 16 << 20;

/// A file of one form, read a record at a time.
trait Reader {
    /// Fills `record`, or returns false at the end. After [`ErrorKind::BadInput`], reading can go on.
    fn next(&mut self, record: &mut RawRecord) -> Result<bool>;
    /// Where the last record lies in the file, be it good or bad.
    fn span(&self) -> Range<u64>;
    /// What must end a file that has `opening` before its first record.
    fn closing(&self, _opening: &[u8]) -> Vec<u8> {
        Vec::new()
    }
    /// What the user should know of how the file was understood.
    fn remarks(&self) -> Vec<Warning> {
        Vec::new()
    }
}

/// Replaces each field that `concerns` picks with what `convert` appends to an empty buffer.
pub(crate) fn recode(
    record: &mut RawRecord,
    concerns: impl Fn(&[u8]) -> bool,
    mut convert: impl FnMut(RawField<'_>, &mut Vec<u8>) -> Result<()>,
) -> Result<()> {
    let mut buffer = Vec::new();
    for index in 0..record.len() {
        let field = record.field(index);
        if concerns(field.data) {
            buffer.clear();
            convert(field, &mut buffer).map_err(|error| {
                Error::new(error.kind(), format!("tag {}: {}", field.tag, error.message()))
            })?;
            record.set(index, &buffer);
        }
    }
    Ok(())
}

/// Changes a record's encoding on its way to or from a file. Stray bytes stay only if nothing is
/// converted and the form can carry them.
fn transcode(
    record: &mut RawRecord,
    (from, to): (Encoding, Encoding),
    form: Form,
    losses: &mut Losses,
) -> Result<()> {
    let is_stray = |data: &[u8]| from.is_utf8() && from.has_stray_bytes(data);
    if from == to && (form == Form::Jsonl || !from.is_utf8()) {
        return Ok(());
    }
    let concerns = |data: &[u8]| !data.is_ascii() && (from != to || is_stray(data));
    recode(record, concerns, |field, out| {
        if !is_stray(field.data) {
            return from.convert_into(field.data, to, out);
        }
        if from == to && form.is_native() {
            losses.note(Loss::StrayBytesKept, field.tag);
            return from.convert_into(field.data, to, out);
        }
        losses.note(Loss::StrayBytesRead, field.tag);
        to.encode_into(&from.decode(field.data), out)
    })
}

fn bad_input(cause: impl Into<String>) -> Error {
    Error::new(ErrorKind::BadInput, cause)
}

fn record_too_long() -> Error {
    let cause = format!("the record passes the limit of {} MB", MAX_RECORD >> 20);
    Error::new(ErrorKind::Limit, cause)
}

/// The start of some text, to quote in a message.
fn excerpt(text: &[u8]) -> String {
    let start = Encoding::Utf8.decode(&text[..text.len().min(160)]);
    start.chars().take(40).map(|c| if c.is_control() { '.' } else { c }).collect()
}

/// The value of a run of digits, unless it is empty, too large or has anything else.
#[inline]
fn number(digits: &[u8]) -> Option<usize> {
    let step = |value: usize, digit: &u8| {
        let digit = digit.checked_sub(b'0').filter(|digit| *digit < 10)?;
        value.checked_mul(10)?.checked_add(digit.into())
    };
    digits.iter().try_fold(0, step).filter(|_| !digits.is_empty())
}

fn parse_tag(digits: &[u8]) -> Option<u16> {
    number(digits).and_then(|tag| u16::try_from(tag).ok()).filter(|&tag| tag > 0)
}

/// Spreadsheets and data frames may write 7 as `7.0`.
fn parse_mfn(text: &[u8]) -> Option<u32> {
    let digits = text.strip_suffix(b".0").unwrap_or(text);
    number(digits).and_then(|mfn| i32::try_from(mfn).ok()).map(i32::unsigned_abs)
}

/// Fills `place` with the last digits of `value`.
#[inline]
fn put_digits(place: &mut [u8], mut value: usize) {
    for digit in place.iter_mut().rev() {
        *digit = b'0' + (value % 10) as u8;
        value /= 10;
    }
}

/// Appends `value` with at least `width` digits.
#[inline]
fn push_number(out: &mut Vec<u8>, value: u32, width: usize) {
    let start = out.len();
    let digits = value.checked_ilog10().unwrap_or(0) as usize + 1;
    out.resize(start + width.max(digits), b'0');
    put_digits(&mut out[start..], value as usize);
}
