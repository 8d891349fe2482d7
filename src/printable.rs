//! Keeps records, keys and the names of files from giving orders to a terminal.
//!
//! A control character is shown as `\x1b`, and one that overrides the direction of text as
//! `\u{202e}`. Text that is printable already stays as it is, so nothing is escaped twice.

use std::borrow::Cow;
use std::io::{self, IsTerminal, Write};
use std::ops::RangeInclusive;

/// As single bytes, these are controls to a terminal that is not set to UTF-8.
const C1_CONTROLS: RangeInclusive<u8> = 0x80..=0x9F;

/// Whether a terminal would obey the character, instead of showing it.
pub(crate) fn is_control(character: char) -> bool {
    character.is_control() || matches!(character, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Text for a part of one line. Of the controls, only tabs stay.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    escape(text, |rest| rest.starts_with('\t'))
}

/// As [`printable`], but line ends stay too.
pub(crate) fn printable_lines(text: &str) -> Cow<'_, str> {
    escape(text, |rest| rest.starts_with(['\t', '\n']) || rest.starts_with("\r\n"))
}

/// As [`printable_lines`], for text in any encoding.
pub(crate) fn printable_bytes(bytes: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        out.extend_from_slice(printable_lines(chunk.valid()).as_bytes());
        for &byte in chunk.invalid() {
            if C1_CONTROLS.contains(&byte) {
                out.extend(byte.escape_ascii());
            } else {
                out.push(byte);
            }
        }
    }
    out
}

/// `stays` gets the text from a control character on.
fn escape(text: &str, stays: impl Fn(&str) -> bool) -> Cow<'_, str> {
    let mut out = String::new();
    let mut done = 0;
    for (at, control) in text.char_indices().filter(|&(at, c)| is_control(c) && !stays(&text[at..]))
    {
        out += &text[done..at];
        out += &match u8::try_from(control) {
            Ok(code) => format!("\\x{code:02x}"),
            Err(_) => control.escape_unicode().to_string(),
        };
        done = at + control.len_utf8();
    }
    if done == 0 { Cow::Borrowed(text) } else { Cow::Owned(out + &text[done..]) }
}

/// A stream for data: exact in a pipe or a file, and [printable](printable_bytes) on a terminal.
pub(crate) struct DataStream<W> {
    stream: W,
    is_terminal: bool,
}

impl<W: IsTerminal> DataStream<W> {
    pub fn new(stream: W) -> Self {
        Self { is_terminal: stream.is_terminal(), stream }
    }
}

impl<W: Write> Write for DataStream<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.is_terminal {
            return self.stream.write(bytes);
        }
        self.stream.write_all(&printable_bytes(bytes)).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_controls_are_escaped() {
        let text = "é\t\x1b[2J\x7f\u{9b}\u{202e}\u{200f}\r\r\n";
        let start = "é\t\\x1b[2J\\x7f\\x9b\\u{202e}\u{200f}\\x0d";
        assert_eq!(printable(text), format!("{start}\\x0d\\x0a"));
        assert_eq!(printable_lines(text), format!("{start}\r\n"));
        assert_eq!(printable_bytes(b"\xe9\x9b\x07\xc3\x9b"), b"\xe9\\x9b\\x07\xc3\x9b");
    }
}
