//! ISISDLL's two text forms of a record: tagged text, `<24>data</24>`, and an XML in which nothing
//! is escaped.

use std::io::Write;
use std::ops::Range;

use crate::record::RawRecord;

/// The bytes that stand for `<` and `>` in tagged text.
#[derive(Clone, Copy)]
pub(crate) struct Brackets {
    pub opening: u8,
    pub closing: u8,
}

/// Why a text is not a record.
#[derive(Debug)]
pub(crate) struct Malformed {
    pub cause: String,
    /// The byte at which something else was expected, if that is the cause.
    pub position: Option<usize>,
}

/// An opening or closing tag within tagged text.
struct Tag {
    span: Range<usize>,
    digits: Range<usize>,
    number: u64,
    closes: bool,
}

impl Default for Brackets {
    fn default() -> Self {
        Self { opening: b'<', closing: b'>' }
    }
}

impl Brackets {
    /// Appends a line of tagged text for each field.
    pub fn write(self, record: &RawRecord, out: &mut Vec<u8>) {
        for field in record.fields() {
            out.push(self.opening);
            let start = out.len();
            let _ = write!(out, "{}", field.tag);
            let digits = start..out.len();
            out.push(self.closing);
            out.extend_from_slice(field.data);
            out.extend([self.opening, b'/']);
            out.extend_from_within(digits);
            out.extend([self.closing, b'\r', b'\n']);
        }
    }

    /// Adds the fields of `text`. Each runs to the next tag of any kind, or to the end.
    pub fn read(self, text: &[u8], record: &mut RawRecord) -> Result<(), Malformed> {
        let mut next = self.find_tag(text, 0);
        if next.is_none() {
            return malformed("the text has no field such as <24>title</24>");
        }
        while let Some(opening) = next {
            if opening.closes {
                return expected("an opening tag", opening.digits.start);
            }
            next = self.find_tag(text, opening.span.end);
            let end = next.as_ref().map_or(text.len(), |tag| tag.span.start);
            record.add(valid_tag(opening.number, i16::MAX as u16)?, &text[opening.span.end..end]);
            if let Some(closing) = next.take_if(|tag| tag.closes) {
                if closing.number != opening.number {
                    return expected(&format!("tag {}", opening.number), closing.digits.start + 1);
                }
                next = self.find_tag(text, closing.span.end);
            }
        }
        Ok(())
    }

    /// The first tag at or after byte `from`.
    fn find_tag(self, text: &[u8], from: usize) -> Option<Tag> {
        memchr::memchr_iter(self.opening, &text[from..]).find_map(|offset| {
            let mut cursor = Cursor { text, at: from + offset + 1 };
            let closes = cursor.eat(b"/");
            let (number, digits) = cursor.number()?;
            let closed = cursor.eat(&[self.closing]);
            closed.then_some(Tag { span: from + offset..cursor.at, digits, number, closes })
        })
    }
}

/// Appends the record as XML. `mfn` is signed, since ISISDLL shows -1 for a record that has none.
pub(crate) fn write_xml(mfn: i32, record: &RawRecord, out: &mut Vec<u8>) {
    let _ = write!(out, "<record mfn=\"{mfn}\">\r\n");
    for field in record.fields() {
        let _ = write!(out, "<field tag=\"{}\">", field.tag);
        out.extend_from_slice(field.data);
        out.extend_from_slice(b"</field>\r\n");
    }
    out.extend_from_slice(b"</record>");
}

/// Adds the fields of `text`, and ignores its MFN.
pub(crate) fn read_xml(text: &[u8], record: &mut RawRecord) -> Result<(), Malformed> {
    let mut cursor = Cursor { text, at: 0 };
    cursor.expect("<record mfn=\"")?;
    cursor.eat(b"-");
    cursor.attribute()?;
    while !cursor.eat(b"</record>") {
        cursor.expect("<field tag=\"")?;
        let tag = valid_tag(cursor.attribute()?, u16::MAX)?;
        let Some(len) = memchr::memmem::find(&text[cursor.at..], b"</field>") else {
            return expected("`</field>`", text.len());
        };
        record.add(tag, &text[cursor.at..][..len]);
        cursor.at += len;
        cursor.expect("</field>")?;
    }
    Ok(())
}

/// A position in a text. Each method steps over white space before what it reads.
struct Cursor<'a> {
    text: &'a [u8],
    at: usize,
}

impl Cursor<'_> {
    /// Returns the rest of the text.
    fn skip_blanks(&mut self) -> &[u8] {
        self.at = self.text.len() - self.text[self.at..].trim_ascii_start().len();
        &self.text[self.at..]
    }

    /// Steps over `word` if it comes next. A bracket may itself be white space, so that is tried
    /// before any is skipped.
    fn eat(&mut self, word: &[u8]) -> bool {
        let found = self.text[self.at..].starts_with(word) || self.skip_blanks().starts_with(word);
        if found {
            self.at += word.len();
        }
        found
    }

    fn expect(&mut self, word: &str) -> Result<(), Malformed> {
        if self.eat(word.as_bytes()) { Ok(()) } else { expected(&format!("`{word}`"), self.at) }
    }

    /// A decimal number, and where its digits are.
    fn number(&mut self) -> Option<(u64, Range<usize>)> {
        let len = self.skip_blanks().iter().take_while(|byte| byte.is_ascii_digit()).count();
        let digits = self.at..self.at + len;
        self.at += len;
        let add =
            |sum: u64, digit: &u8| sum.saturating_mul(10).saturating_add((digit - b'0').into());
        (len > 0).then(|| (self.text[digits.clone()].iter().fold(0, add), digits))
    }

    /// The number in an attribute, and the end of its tag.
    fn attribute(&mut self) -> Result<u64, Malformed> {
        let Some((number, _)) = self.number() else { return expected("a number", self.at) };
        self.expect("\">").map(|()| number)
    }
}

fn valid_tag(number: u64, highest: u16) -> Result<u16, Malformed> {
    match u16::try_from(number) {
        Ok(tag) if (1..=highest).contains(&tag) => Ok(tag),
        _ => malformed(format!("tag {number} is not from 1 to {highest}")),
    }
}

fn expected<T>(wanted: &str, position: usize) -> Result<T, Malformed> {
    let cause = format!("expected {wanted} at byte {position} of the text");
    Err(Malformed { cause, position: Some(position) })
}

fn malformed<T>(cause: impl Into<String>) -> Result<T, Malformed> {
    Err(Malformed { cause: cause.into(), position: None })
}
