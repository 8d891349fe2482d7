//! A record as text: `<24>data</24>`, or the original's XML, in which nothing is escaped.

use std::io::Write;
use std::ops::Range;

use super::arguments::{Long, long};
use super::call::{Attempt, fail};
use super::constants::ERR_PARFLDSYNT;
use crate::record::RawRecord;

/// The bytes that stand for `<` and `>`.
#[derive(Clone, Copy)]
pub(super) struct Brackets(pub u8, pub u8);

/// An opening or closing tag within tagged text.
struct Mark {
    span: Range<usize>,
    digits: Range<usize>,
    number: u64,
    closes: bool,
}

impl Brackets {
    pub fn write(self, record: &RawRecord, out: &mut Vec<u8>) {
        for field in record.fields() {
            out.push(self.0);
            let start = out.len();
            let _ = write!(out, "{}", field.tag);
            let digits = start..out.len();
            out.push(self.1);
            out.extend_from_slice(field.data);
            out.extend([self.0, b'/']);
            out.extend_from_within(digits);
            out.extend([self.1, b'\r', b'\n']);
        }
    }

    /// Adds the fields of `text`. Each runs to the next tag of any kind, or to the end.
    pub fn read(self, text: &[u8], record: &mut RawRecord) -> Attempt<()> {
        let mut next = self.find(text, 0);
        if next.is_none() {
            return fail(ERR_PARFLDSYNT, "the text has no field such as <24>title</24>");
        }
        while let Some(opening) = next {
            if opening.closes {
                return malformed(opening.digits.start, "an opening tag");
            }
            next = self.find(text, opening.span.end);
            let end = next.as_ref().map_or(text.len(), |mark| mark.span.start);
            record.add(valid_tag(opening.number, i16::MAX as u16)?, &text[opening.span.end..end]);
            if let Some(closing) = next.take_if(|mark| mark.closes) {
                if closing.number != opening.number {
                    return malformed(closing.digits.start + 1, &format!("tag {}", opening.number));
                }
                next = self.find(text, closing.span.end);
            }
        }
        Ok(())
    }

    fn find(self, text: &[u8], from: usize) -> Option<Mark> {
        memchr::memchr_iter(self.0, &text[from..]).find_map(|offset| {
            let mut cursor = Cursor { text, at: from + offset + 1 };
            let closes = cursor.eat(b"/");
            let (number, digits) = cursor.number()?;
            let closed = cursor.eat(&[self.1]);
            closed.then_some(Mark { span: from + offset..cursor.at, digits, number, closes })
        })
    }
}

pub(super) fn write_xml(mfn: Long, record: &RawRecord, out: &mut Vec<u8>) {
    let _ = write!(out, "<record mfn=\"{mfn}\">\r\n");
    for field in record.fields() {
        let _ = write!(out, "<field tag=\"{}\">", field.tag);
        out.extend_from_slice(field.data);
        out.extend_from_slice(b"</field>\r\n");
    }
    out.extend_from_slice(b"</record>");
}

/// Adds the fields of `text`, and ignores its MFN.
pub(super) fn read_xml(text: &[u8], record: &mut RawRecord) -> Attempt<()> {
    let mut cursor = Cursor { text, at: 0 };
    cursor.expect("<record mfn=\"")?;
    cursor.eat(b"-");
    cursor.attribute()?;
    while !cursor.eat(b"</record>") {
        cursor.expect("<field tag=\"")?;
        let tag = valid_tag(cursor.attribute()?, u16::MAX)?;
        let Some(len) = memchr::memmem::find(&text[cursor.at..], b"</field>") else {
            return malformed(text.len(), "`</field>`");
        };
        record.add(tag, &text[cursor.at..][..len]);
        cursor.at += len;
        cursor.expect("</field>")?;
    }
    Ok(())
}

/// Steps over white space before whatever it reads.
struct Cursor<'a> {
    text: &'a [u8],
    at: usize,
}

impl Cursor<'_> {
    fn rest(&mut self) -> &[u8] {
        self.at = self.text.len() - self.text[self.at..].trim_ascii_start().len();
        &self.text[self.at..]
    }

    fn eat(&mut self, word: &[u8]) -> bool {
        let found = self.text[self.at..].starts_with(word) || self.rest().starts_with(word);
        self.at += if found { word.len() } else { 0 };
        found
    }

    fn expect(&mut self, word: &str) -> Attempt<()> {
        if self.eat(word.as_bytes()) { Ok(()) } else { malformed(self.at, &format!("`{word}`")) }
    }

    fn number(&mut self) -> Option<(u64, Range<usize>)> {
        let len = self.rest().iter().take_while(|byte| byte.is_ascii_digit()).count();
        let digits = self.at..self.at + len;
        self.at += len;
        let add =
            |sum: u64, digit: &u8| sum.saturating_mul(10).saturating_add((digit - b'0').into());
        (len > 0).then(|| (self.text[digits.clone()].iter().fold(0, add), digits))
    }

    /// The number in an attribute, and the end of its tag.
    fn attribute(&mut self) -> Attempt<u64> {
        let Some((number, _)) = self.number() else { return malformed(self.at, "a number") };
        self.expect("\">").map(|()| number)
    }
}

fn valid_tag(number: u64, highest: u16) -> Attempt<u16> {
    match u16::try_from(number) {
        Ok(tag) if (1..=highest).contains(&tag) => Ok(tag),
        _ => fail(ERR_PARFLDSYNT, format!("tag {number} is not from 1 to {highest}")),
    }
}

/// The call returns the position, and never 0, which would mean success.
fn malformed<T>(position: usize, wanted: &str) -> Attempt<T> {
    fail(long(position.max(1)), format!("expected {wanted} at byte {position} of the text"))
}
