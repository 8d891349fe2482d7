//! Writes ISO 2709 in the styles of the originals.

use super::{
    ENTRY, FIELD_END, ISIS_POSITIONS, LEADER, LINE, MARC_POSITIONS, RECORD_END, leader_position,
};
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::put_digits;
use crate::record::RawRecord;

const MAX_FIELD: usize = 9_998;
const MAX_RECORD: usize = 99_999;

#[derive(Clone, Copy)]
pub(crate) struct IsoStyle {
    pub field_separator: u8,
    pub record_separator: u8,
    /// Follows every 80 bytes, and the record. Empty for no lines.
    pub line_end: &'static [u8],
    pub(in crate::exchange) leader: [u8; LEADER],
    /// The positions that fields fill. If there are any, tags 3000 to 3024 are not written.
    pub(in crate::exchange) positions: &'static [usize],
    pub(in crate::exchange) shorten_tag: fn(u16) -> u16,
}

impl IsoStyle {
    /// As `mx iso=`.
    pub const ISIS: Self = Self {
        field_separator: b'#',
        record_separator: b'#',
        line_end: b"\n",
        leader: *b"000000000000000000004500",
        positions: ISIS_POSITIONS,
        shorten_tag: first_three_digits,
    };
    /// As `mx iso=marc=`.
    pub const MARC: Self = Self {
        field_separator: FIELD_END,
        record_separator: RECORD_END,
        line_end: b"",
        leader: *b"00000nz   2200000n  4500",
        positions: MARC_POSITIONS,
        ..Self::ISIS
    };
    pub const DLL: Self = Self { line_end: b"\r\n", positions: &[], ..Self::ISIS };
    pub const WXIS: Self = Self { positions: &[], shorten_tag: last_three_digits, ..Self::ISIS };
    pub const WXIS_CRLF: Self = Self { line_end: b"\r\n", ..Self::WXIS };
    pub const WXIS_MARC: Self = Self {
        leader: Self::ISIS.leader,
        positions: ISIS_POSITIONS,
        shorten_tag: last_three_digits,
        ..Self::MARC
    };

    /// Appends the record and returns its number of lines, or appends nothing if it is too large.
    pub fn encode(&self, record: &RawRecord, out: &mut Vec<u8>) -> Result<usize> {
        let is_written = |tag| self.positions.is_empty() || leader_position(tag).is_none();
        let mut leader = self.leader;
        let mut count = 0;
        let mut data_len = 0;
        // Backwards, so that the first occurrence of a leader field wins.
        for field in record.fields().rev() {
            if is_written(field.tag) {
                if field.data.len() > MAX_FIELD {
                    let what = format!("field {}", field.tag);
                    return Err(too_large(&what, field.data.len(), MAX_FIELD));
                }
                count += 1;
                data_len += field.data.len() + 1;
            } else if let (Some(position), [byte, ..]) = (leader_position(field.tag), field.data)
                && self.positions.contains(&position)
            {
                leader[position] = *byte;
            }
        }
        let base = LEADER + count * ENTRY + 1;
        let length = base + data_len + 1;
        if length > MAX_RECORD {
            return Err(too_large("the record", length, MAX_RECORD));
        }
        put_digits(&mut leader[..5], length);
        put_digits(&mut leader[12..17], base);

        let start = out.len();
        out.extend_from_slice(&leader);
        out.resize(start + base, self.field_separator);
        for (index, field) in record.fields().filter(|field| is_written(field.tag)).enumerate() {
            let tag = if field.tag > 999 { (self.shorten_tag)(field.tag) } else { field.tag };
            let position = out.len() - start - base;
            let entry = entry(tag.into(), field.data.len() + 1, position);
            out[start + LEADER + index * ENTRY..][..ENTRY].copy_from_slice(&entry);
            out.extend_from_slice(field.data);
            out.push(self.field_separator);
        }
        out.push(self.record_separator);
        Ok(self.fold(out, start))
    }

    /// Breaks the bytes from `start` into lines, in place, and counts them.
    fn fold(&self, out: &mut Vec<u8>, start: usize) -> usize {
        let length = out.len() - start;
        let gap = self.line_end.len();
        if gap == 0 {
            return 1;
        }
        let lines = length.div_ceil(LINE);
        out.resize(out.len() + lines * gap, 0);
        let text = &mut out[start..];
        for line in (0..lines).rev() {
            let from = line * LINE;
            let to = line * (LINE + gap);
            let width = LINE.min(length - from);
            text.copy_within(from..from + width, to);
            text[to + width] = self.line_end[0];
            text[to + width + gap - 1] = self.line_end[gap - 1];
        }
        lines
    }
}

/// Three digits of tag, four of length and five of position, looked up three at a time.
#[inline]
fn entry(tag: usize, length: usize, position: usize) -> [u8; ENTRY] {
    static DIGITS: [[u8; 3]; 1000] = {
        let mut table = [[0; 3]; 1000];
        let mut n = 0;
        while n < 1000 {
            table[n] = [b'0' + (n / 100) as u8, b'0' + (n / 10 % 10) as u8, b'0' + (n % 10) as u8];
            n += 1;
        }
        table
    };
    let groups = [tag, length / 10, length % 10 * 100 + position / 1000, position % 1000];
    let mut entry = [0; ENTRY];
    for (place, group) in entry.chunks_exact_mut(3).zip(groups) {
        place.copy_from_slice(&DIGITS[group]);
    }
    entry
}

fn too_large(what: &str, length: usize, most: usize) -> Error {
    let cause = format!(
        "{what} has {length} bytes, and ISO 2709 holds {most}; jsonl and marcxml have no such limit"
    );
    Error::new(ErrorKind::TooLarge, cause)
}

/// `mx` and ISISDLL write tag 1500 as 150.
fn first_three_digits(tag: u16) -> u16 {
    if tag > 9_999 { tag / 100 } else { tag / 10 }
}

/// `wxis` writes tag 1500 as 500, and 1000 as 001.
fn last_three_digits(tag: u16) -> u16 {
    if tag == 1_000 { 1 } else { tag % 1_000 }
}
