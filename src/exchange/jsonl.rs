//! JSON Lines: `{"mfn":1,"fields":[{"tag":24,"text":"..."}]}` on a line for each record.

use std::io::{Read, Write};
use std::ops::Range;

use serde_json::{Map, Value};

use super::window::Lines;
use super::{Reader, bad_input, excerpt, parse_mfn, parse_tag, push_number};
use crate::error::{Error, ErrorKind, Result};
use crate::record::RawRecord;
use crate::text::Encoding;

/// The most values on a line. Parsed, each may take a hundred times its text. A record with all the
/// fields that it can have takes about 262,000.
const MAX_VALUES: usize = 300_000;

/// The fields are to be UTF-8. One that is not also gets its bytes in hexadecimal.
pub(super) fn encode(record: &RawRecord, out: &mut Vec<u8>) {
    out.extend_from_slice(b"{\"mfn\":");
    push_number(out, record.mfn(), 1);
    if record.is_deleted() {
        out.extend_from_slice(b",\"deleted\":true");
    }
    out.extend_from_slice(b",\"fields\":[");
    for (index, field) in record.fields().enumerate() {
        out.extend_from_slice(if index == 0 { b"{\"tag\":" } else { b",{\"tag\":" });
        push_number(out, field.tag.into(), 1);
        out.extend_from_slice(b",\"text\":");
        let text = Encoding::Utf8.decode(field.data);
        // Writing to memory cannot fail.
        let _ = serde_json::to_writer(&mut *out, &*text);
        if text.len() != field.data.len() {
            out.extend_from_slice(b",\"hex\":\"");
            let _ = field.data.iter().try_for_each(|byte| write!(out, "{byte:02x}"));
            out.push(b'"');
        }
        out.push(b'}');
    }
    out.extend_from_slice(b"]}\n");
}

pub(super) struct JsonReader<R> {
    lines: Lines<R>,
    start: u64,
    file_encoding: Encoding,
    /// The encoding of the records that are read. This reader converts to it itself, since a field
    /// given as `hex` must not be converted.
    target: Encoding,
}

impl<R: Read> JsonReader<R> {
    pub fn new(source: R, file_encoding: Encoding, target: Encoding) -> Result<Self> {
        Ok(Self { lines: Lines::new(source)?, start: 0, file_encoding, target })
    }
}

impl<R: Read> Reader for JsonReader<R> {
    fn next(&mut self, record: &mut RawRecord) -> Result<bool> {
        if !self.lines.skip_blank()? {
            return Ok(false);
        }
        self.start = self.lines.position();
        let line = self.file_encoding.decode(self.lines.peek()?.unwrap_or_default());
        if line.len() > MAX_VALUES && count_values(line.as_bytes()) > MAX_VALUES {
            self.lines.advance();
            let cause = format!("the line has more than {MAX_VALUES} values");
            return Err(Error::new(ErrorKind::TooLarge, cause));
        }
        let parsed = serde_json::from_str(&line);
        let is_array = line.trim_start().starts_with('[');
        self.lines.advance();
        let object = parsed.map_err(|error| {
            if is_array {
                bad_input(
                    "expected an object on each line, not an array; \
                     `jq -c '.[]'` makes the one from the other",
                )
            } else {
                syntax_error(&error)
            }
        })?;
        record.clear();
        fill(record, &object, self.target)?;
        Ok(true)
    }

    fn span(&self) -> Range<u64> {
        self.start..self.lines.position()
    }
}

/// Within an object or an array, each value comes after a bracket or a comma.
fn count_values(line: &[u8]) -> usize {
    let mut count = 0;
    let mut is_in_string = false;
    let mut bytes = line.iter();
    while let Some(byte) = bytes.next() {
        match byte {
            b'"' => is_in_string = !is_in_string,
            b'\\' => _ = bytes.next(),
            b'{' | b'[' | b',' if !is_in_string => count += 1,
            _ => {}
        }
    }
    count
}

fn syntax_error(error: &serde_json::Error) -> Error {
    if error.is_eof() {
        return bad_input("the line ends within the record; each record takes one line");
    }
    let column = error.column();
    let cause = error.to_string().replace(&format!(" at line 1 column {column}"), "");
    bad_input(format!("not a JSON object: {cause}, at column {column}"))
}

/// Fills `record` from one line's object. Besides a list of `fields`, it takes members named by
/// their tags, as in `{"24":"Title","v70":["One","Two"]}`.
fn fill(record: &mut RawRecord, object: &Map<String, Value>, target: Encoding) -> Result<()> {
    let mut by_tag = Vec::new();
    if let Some(mfn) = object.get("mfn").filter(|mfn| !mfn.is_null()) {
        record.set_mfn(integer(mfn, parse_mfn, "an MFN")?);
    }
    for (name, value) in object {
        match (name.as_str(), value) {
            ("mfn", _) => {}
            ("deleted", Value::Bool(deleted)) => record.set_deleted(*deleted),
            ("fields", Value::Array(fields)) => {
                for field in fields {
                    let tag = field.get("tag").ok_or_else(|| unexpected("a `tag`", field))?;
                    let tag = integer(tag, parse_tag, "a tag from 1 to 65535")?;
                    if let Some(hex) = field.get("hex") {
                        record.add(tag, &from_hex(hex)?);
                    } else {
                        let text =
                            field.get("text").ok_or_else(|| unexpected("a `text`", field))?;
                        add(record, tag, text, target)?;
                    }
                }
            }
            _ => {
                let tag = parse_tag(name.trim_start_matches(['v', 'V']).as_bytes());
                let expected = "`mfn`, a list of `fields`, or a tag";
                let tag = tag.ok_or_else(|| unexpected(expected, &name.as_str().into()))?;
                by_tag.push((tag, value));
            }
        }
    }
    by_tag.sort_by_key(|(tag, _)| *tag);
    for (tag, value) in by_tag.into_iter().filter(|(_, value)| !value.is_null()) {
        let occurrences = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        occurrences.iter().try_for_each(|text| add(record, tag, text, target))?;
    }
    Ok(())
}

fn add(record: &mut RawRecord, tag: u16, text: &Value, target: Encoding) -> Result<()> {
    let lacking =
        |error: Error| Error::new(error.kind(), format!("tag {tag}: {}", error.message()));
    match text {
        Value::String(text) => record.add(tag, &target.encode(text).map_err(lacking)?),
        Value::Number(number) => record.add(tag, number.to_string().as_bytes()),
        _ => return Err(unexpected(&format!("the text of tag {tag}"), text)),
    }
    Ok(())
}

/// A whole number, which may be in quotes.
fn integer<T>(value: &Value, parse: fn(&[u8]) -> Option<T>, expected: &str) -> Result<T> {
    parse(value.to_string().trim_matches('"').as_bytes()).ok_or_else(|| unexpected(expected, value))
}

fn from_hex(hex: &Value) -> Result<Vec<u8>> {
    let digit = |digit: u8| char::from(digit).to_digit(16);
    let byte = |pair: &[u8]| Some((digit(pair[0])? * 16 + digit(*pair.get(1)?)?) as u8);
    let bytes = hex.as_str().and_then(|hex| hex.as_bytes().chunks(2).map(byte).collect());
    bytes.ok_or_else(|| unexpected("pairs of hexadecimal digits", hex))
}

fn unexpected(expected: &str, found: &Value) -> Error {
    bad_input(format!("expected {expected}, not `{}`", excerpt(found.to_string().as_bytes())))
}
