//! Numbers and lines in a database's own bytes, read as leniently as the originals read them.

use std::io::Write;

use super::Encoding;

/// Reads a number as C's `atol` does. The originals then keep only 32 bits of it.
pub(crate) fn number(text: &[u8]) -> i32 {
    let text = text.trim_ascii_start();
    let digits = text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text);
    let value = split_digits(digits).0.iter().fold(0_i64, |value, digit| {
        value.saturating_mul(10).saturating_add(i64::from(digit - b'0'))
    });
    (if text.starts_with(b"-") { -value } else { value }) as i32
}

/// A tag above 0. Like the originals, this keeps only 16 bits.
pub(crate) fn tag(text: &[u8]) -> Option<u16> {
    Some(number(text).max(0) as u16).filter(|&tag| tag > 0)
}

/// The leading digits, and the rest.
pub(crate) fn split_digits(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count())
}

/// The first line without its LF or CR LF, and what follows it.
pub(crate) fn split_line(text: &[u8]) -> (&[u8], &[u8]) {
    split_at_separator(text, b'\n')
}

/// The pieces between separators, empty ones too, except after the last separator.
pub(crate) fn pieces(mut text: &[u8], separator: u8) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        if text.is_empty() {
            return None;
        }
        let (piece, rest) = split_at_separator(text, separator);
        text = rest;
        Some(piece)
    })
}

fn split_at_separator(text: &[u8], separator: u8) -> (&[u8], &[u8]) {
    let Some(at) = memchr::memchr(separator, text) else { return (text, &[]) };
    let piece = &text[..at];
    (piece.strip_suffix(b"\r").filter(|_| separator == b'\n').unwrap_or(piece), &text[at + 1..])
}

/// The lines that are not empty.
pub(crate) fn filled_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !line.is_empty())
}

/// The rows of a table whose lines are like `1001 Isis_Current`: each one's tag, and its name.
/// Any one byte separates the two.
pub(crate) fn table_rows(text: &[u8]) -> impl Iterator<Item = (Option<u16>, &[u8])> {
    filled_lines(text).map(|line| (tag(line), split_digits(line).1.get(1..).unwrap_or_default()))
}

/// For messages: UTF-8 if it is that, and else Windows-1252.
pub(crate) fn readable(bytes: &[u8]) -> String {
    Encoding::Utf8.decode(bytes).into_owned()
}

/// The start of a text, on one line, for messages.
pub(crate) fn excerpt(bytes: &[u8]) -> String {
    const LENGTH: usize = 60;
    let shown =
        |c: char| if c.is_control() { c.escape_default().to_string() } else { c.to_string() };
    let start: String = readable(&bytes[..bytes.len().min(LENGTH)]).chars().map(shown).collect();
    format!("`{start}{}`", if bytes.len() > LENGTH { "..." } else { "" })
}

/// The cause of an error in which `value` stands where `expected` should.
pub(crate) fn unexpected(value: &[u8], expected: &str) -> String {
    format!("expected {expected}, but found {}", excerpt(value))
}

/// Appends formatted text.
pub(crate) fn put(out: &mut Vec<u8>, text: std::fmt::Arguments<'_>) {
    // Writing to a vector cannot fail.
    let _ = out.write_fmt(text);
}

/// Appends several texts.
pub(crate) fn put_all(out: &mut Vec<u8>, parts: &[&[u8]]) {
    for part in parts {
        out.extend_from_slice(part);
    }
}
