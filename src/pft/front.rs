//! The border between the database's bytes and the caller's text: conversion and escaping.

use std::borrow::Cow;
use std::io::Write;

use once_cell::sync::OnceCell;
use unicode_normalization::UnicodeNormalization;

use super::FormatEncoding;
use super::program::LiteralId;
use super::text::{STAND_IN, Span, Text, Unit};
use crate::error::{Error, ErrorKind, Result};
use crate::text::Encoding;

/// How text that comes from records is written. The format's own text never changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Escape {
    #[default]
    None,
    Html,
    Xml,
    /// For the inside of a string.
    Json,
}

impl Escape {
    pub fn from_name(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "none" => Ok(Self::None),
            "html" => Ok(Self::Html),
            "xml" => Ok(Self::Xml),
            "json" => Ok(Self::Json),
            _ => {
                let cause = format!("unknown escape `{name}`; choose from html, xml, json, none");
                Err(Error::new(ErrorKind::InvalidArgument, cause))
            }
        }
    }

    #[inline]
    fn affects(self, byte: u8) -> bool {
        let is_markup = matches!(byte, b'&' | b'<' | b'>' | b'"' | b'\'');
        match self {
            Self::None => false,
            Self::Html => is_markup,
            Self::Xml => is_markup || (byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r')),
            Self::Json => byte < b' ' || matches!(byte, b'"' | b'\\'),
        }
    }

    fn write(self, byte: u8, out: &mut Vec<u8>) {
        out.extend_from_slice(match (self, byte) {
            (Self::Json, b'"') => b"\\\"",
            (Self::Json, b'\\') => b"\\\\",
            (Self::Json, b'\n') => b"\\n",
            (Self::Json, b'\r') => b"\\r",
            (Self::Json, b'\t') => b"\\t",
            (Self::Json, _) => return drop(write!(out, "\\u{byte:04x}")),
            (_, b'&') => b"&amp;",
            (_, b'<') => b"&lt;",
            (_, b'>') => b"&gt;",
            (_, b'"') => b"&quot;",
            (_, b'\'') => b"&#39;",
            // XML has no way to write a control character.
            _ => b"&#xFFFD;",
        });
    }
}

/// How one run's text enters and leaves the machine.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Front {
    pub coding: FormatEncoding,
    /// The database's, in which the machine works.
    pub encoding: Encoding,
    pub escape: Escape,
}

impl Front {
    pub fn unit(self) -> Unit {
        Unit::of(self.encoding)
    }

    /// The encoding of the caller's text.
    pub fn outer_encoding(self) -> Encoding {
        if self.coding == FormatEncoding::Unicode { Encoding::Utf8 } else { self.encoding }
    }

    fn converts(self) -> bool {
        self.outer_encoding() != self.encoding
    }

    /// Appends text of the format's own, which is never escaped.
    #[inline]
    pub fn import_own(self, text: &[u8], out: &mut Text) {
        if self.escape == Escape::None {
            return self.import(text, out);
        }
        for part in text.split_inclusive(|&byte| self.escape.affects(byte)) {
            match *part {
                [ref plain @ .., last] if self.escape.affects(last) => {
                    self.import(plain, out);
                    out.push_marked(last, last.into());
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
                None => out.push_marked(STAND_IN, character),
            }
        }
    }

    /// Appends the finished output.
    #[inline]
    pub fn export(self, text: Span, out: &mut Vec<u8>) {
        let mut done = 0;
        for (at, mark) in text.marks() {
            self.export_unmarked(&text.bytes[done..at], out);
            out.extend_from_slice(mark.encode_utf8(&mut [0; 4]).as_bytes());
            done = at + 1;
        }
        self.export_unmarked(&text.bytes[done..], out);
    }

    fn export_unmarked(self, mut bytes: &[u8], out: &mut Vec<u8>) {
        let convert = |bytes: &[u8], out: &mut Vec<u8>| match self.coding {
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

    /// A name or command as the caller would have written it.
    pub fn outward(self, text: Span<'_>) -> Cow<'_, [u8]> {
        if !self.converts() {
            return text.bytes.into();
        }
        let mut out = Vec::new();
        Self { escape: Escape::None, ..self }.export(text, &mut out);
        out.into()
    }

    /// Text that is to go into a record, where nothing can stand in for a character.
    pub fn storable(self, text: Span<'_>) -> Result<&[u8]> {
        match text.foreign().next() {
            Some((_, lacking)) => self.encoding.encode(&lacking.to_string()).map(|_| text.bytes),
            None => Ok(text.bytes),
        }
    }
}

/// A format's literals, end to end.
#[derive(Default)]
pub(super) struct Literals {
    text: Text,
    ends: Vec<usize>,
    /// The same literals for some front, and through that one for further fronts.
    bound: OnceCell<Box<(Front, Literals)>>,
}

impl Literals {
    pub fn add(&mut self, text: &[u8]) -> LiteralId {
        self.text.push(text.into());
        self.ends.push(self.text.len());
        self.ends.len() as LiteralId - 1
    }

    #[inline(always)]
    pub fn get(&self, id: LiteralId) -> Span<'_> {
        self.joined(id, id)
    }

    #[inline(always)]
    pub fn joined(&self, first: LiteralId, last: LiteralId) -> Span<'_> {
        let start = self.ends.get((first as usize).wrapping_sub(1)).map_or(0, |&end| end);
        self.text.span().slice(start..self.ends[last as usize])
    }

    /// The literals as a machine with this front needs them, converted on first use.
    #[inline]
    pub fn bound_to(&self, front: Front) -> &Self {
        if !front.converts() && front.escape == Escape::None {
            return self;
        }
        let mut last = self;
        loop {
            let (own, literals) = &**last.bound.get_or_init(|| Box::new((front, self.bind(front))));
            if *own == front {
                return literals;
            }
            last = literals;
        }
    }

    fn bind(&self, front: Front) -> Self {
        let mut bound = Self::default();
        for id in 0..self.ends.len() as LiteralId {
            front.import_own(self.get(id).bytes, &mut bound.text);
            bound.ends.push(bound.text.len());
        }
        bound
    }
}
