//! The `.id` text of `i2id` and `id2i`: `!ID 0000001`, then a `!v024!text` line for each field.

use std::io::Read;
use std::ops::Range;

use super::window::Lines;
use super::{
    Loss, Losses, MAX_RECORD, Reader, bad_input, excerpt, parse_mfn, parse_tag, push_number,
    record_too_long,
};
use crate::error::Result;
use crate::record::RawRecord;

pub(super) fn encode(record: &RawRecord, out: &mut Vec<u8>, losses: &mut Losses) {
    out.extend_from_slice(b"!ID ");
    push_number(out, record.mfn(), 7);
    out.push(b'\n');
    for field in record.fields() {
        if field.data.ends_with(b"\r") || memchr::memchr(b'\n', field.data).is_some() {
            losses.note(Loss::LineEnd, field.tag);
        }
        out.extend_from_slice(b"!v");
        push_number(out, field.tag.into(), 3);
        out.push(b'!');
        out.extend_from_slice(field.data);
        out.push(b'\n');
    }
}

/// What a line is. `None` means that its MFN or tag is malformed.
enum Line<'a> {
    Blank,
    Record(Option<u32>),
    Field(Option<(u16, &'a [u8])>),
    Continuation,
}

impl<'a> Line<'a> {
    fn of(line: &'a [u8]) -> Self {
        match line {
            [b'!', b'v' | b'V', b'0'..=b'9', ..] | b"!v" => {
                let mut parts = line[2..].splitn(2, |&byte| byte == b'!');
                Self::Field(parts.next().and_then(parse_tag).zip(parts.next()))
            }
            [b'!', b'I' | b'i', b'D' | b'd', rest @ ..]
                if !rest.first().is_some_and(u8::is_ascii_alphabetic) =>
            {
                Self::Record(parse_mfn(rest.trim_ascii()))
            }
            _ if line.trim_ascii().is_empty() => Self::Blank,
            _ => Self::Continuation,
        }
    }
}

pub(super) struct IdReader<R> {
    lines: Lines<R>,
    /// Where the last record starts.
    start: u64,
    /// The number of records so far, which is the MFN of one that says `!ID 0`.
    records: u32,
    /// The last field, which further lines may continue.
    text: Vec<u8>,
}

impl<R: Read> IdReader<R> {
    pub fn new(source: R) -> Result<Self> {
        Ok(Self { lines: Lines::new(source)?, start: 0, records: 0, text: Vec::new() })
    }
}

impl<R: Read> Reader for IdReader<R> {
    fn next(&mut self, record: &mut RawRecord) -> Result<bool> {
        if !self.lines.skip_blank()? {
            return Ok(false);
        }
        record.clear();
        self.start = self.lines.position();
        self.records = self.records.saturating_add(1);
        let first_line = self.lines.number();
        let mut open_tag = None;
        let mut problem = None;
        loop {
            let number = self.lines.number();
            let Some(line) = self.lines.peek()? else { break };
            let mut fail = |expected: &str| {
                problem.get_or_insert_with(|| {
                    let found = excerpt(line);
                    bad_input(format!("line {number}: expected {expected}, not `{found}`"))
                });
            };
            match Line::of(line) {
                Line::Record(_) if number > first_line => break,
                Line::Record(Some(0)) => record.set_mfn(self.records),
                Line::Record(Some(mfn)) => record.set_mfn(mfn),
                Line::Record(None) => fail("`!ID` and an MFN"),
                _ if number == first_line => fail("`!ID` and an MFN"),
                Line::Field(Some((tag, text))) => {
                    if let Some(finished) = open_tag.replace(tag) {
                        record.add(finished, &self.text);
                    }
                    self.text.clear();
                    self.text.extend_from_slice(text);
                }
                Line::Continuation if open_tag.is_some() => self.text.extend_from_slice(line),
                Line::Field(None) | Line::Continuation => {
                    fail("`!v`, a tag from 1 to 65535 and `!`")
                }
                Line::Blank => {}
            }
            self.lines.advance();
            if self.lines.position() - self.start > MAX_RECORD as u64 {
                return Err(problem.unwrap_or_else(record_too_long));
            }
        }
        if let Some(tag) = open_tag {
            record.add(tag, &self.text);
        }
        problem.map_or(Ok(true), Err)
    }

    fn span(&self) -> Range<u64> {
        self.start..self.lines.position()
    }
}
