//! Converts text between the caller's encoding and the database's, in which the machine works.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use super::FormatEncoding;
use super::escape::Escape;
use super::text::{PLACEHOLDER, Span, Text, Unit};
use crate::error::Result;
use crate::text::Encoding;

/// How one run's text enters and leaves the machine.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Transcoder {
    pub format_encoding: FormatEncoding,
    /// The database's encoding, in which the machine works.
    pub encoding: Encoding,
    pub escape: Escape,
}

impl Transcoder {
    /// For text that is in the database's `encoding` already, and is not escaped.
    pub fn raw(encoding: Encoding) -> Self {
        Self { format_encoding: FormatEncoding::Raw(encoding), encoding, escape: Escape::None }
    }

    /// Whether the caller works in Unicode, so that the text of every database is converted.
    pub fn is_unicode(self) -> bool {
        self.format_encoding == FormatEncoding::Unicode
    }

    pub fn unit(self) -> Unit {
        Unit::of(self.encoding)
    }

    /// The encoding of the caller's text.
    pub fn caller_encoding(self) -> Encoding {
        if self.is_unicode() { Encoding::Utf8 } else { self.encoding }
    }

    /// Whether the caller's encoding differs from the database's.
    pub fn converts(self) -> bool {
        self.caller_encoding() != self.encoding
    }

    /// Appends the caller's text so that it is never escaped, as befits a format's literals.
    #[inline]
    pub fn import_unescaped(self, text: &[u8], out: &mut Text) {
        if self.escape == Escape::None {
            return self.import(text, out);
        }
        for part in text.split_inclusive(|&byte| self.escape.affects(byte)) {
            match *part {
                [ref plain @ .., last] if self.escape.affects(last) => {
                    self.import(plain, out);
                    out.push_overridden(last, last.into());
                }
                _ => self.import(part, out),
            }
        }
    }

    /// Appends the caller's text, to be escaped like a record's.
    #[inline]
    pub fn import(self, text: &[u8], out: &mut Text) {
        if !self.converts() || text.is_ascii() {
            return out.push(text.into());
        }
        for character in Encoding::Utf8.decode(text).nfc() {
            match self.encoding.byte_of(character) {
                Some(byte) => out.tail().push(byte),
                None => out.push_overridden(PLACEHOLDER, character),
            }
        }
    }

    /// Appends the finished output, escaped and in the caller's encoding.
    #[inline]
    pub fn export(self, text: Span, out: &mut Vec<u8>) {
        let mut done = 0;
        for (at, printed) in text.overrides() {
            self.export_plain(&text.bytes[done..at], out);
            out.extend_from_slice(printed.encode_utf8(&mut [0; 4]).as_bytes());
            done = at + 1;
        }
        self.export_plain(&text.bytes[done..], out);
    }

    fn export_plain(self, mut bytes: &[u8], out: &mut Vec<u8>) {
        let convert = |bytes: &[u8], out: &mut Vec<u8>| match self.format_encoding {
            FormatEncoding::Unicode => self.encoding.decode_into(bytes, out),
            _ => out.extend_from_slice(bytes),
        };
        while self.escape != Escape::None
            && let Some(at) = bytes.iter().position(|&byte| self.escape.affects(byte))
        {
            convert(&bytes[..at], out);
            self.escape.write(bytes[at], out);
            bytes = &bytes[at + 1..];
        }
        convert(bytes, out);
    }

    /// A name or command in the caller's encoding, and not escaped.
    pub fn for_caller(self, text: Span<'_>) -> Cow<'_, [u8]> {
        if !self.converts() {
            return text.bytes.into();
        }
        let mut out = Vec::new();
        Self { escape: Escape::None, ..self }.export(text, &mut out);
        out.into()
    }

    /// The bytes of text that is to go into a record. A record has no overrides, so a character
    /// that the database's encoding lacks is an error.
    pub fn storable(self, text: Span<'_>) -> Result<&[u8]> {
        match text.unencodable().next() {
            Some((_, lacking)) => self.encoding.encode(&lacking.to_string()).map(|_| text.bytes),
            None => Ok(text.bytes),
        }
    }
}
