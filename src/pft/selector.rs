//! `vTAG^x[index]*offset.length`: which occurrences, and what part of each.

use std::borrow::Cow;
use std::ops::Range;

use super::program::Slot;
use super::text::Unit;
use crate::text::Encoding;

#[derive(Clone, Copy, Default)]
pub(super) struct Selector {
    pub slot: Slot,
    /// In lower case; `*` is the first.
    pub subfield: Option<char>,
    pub index: Option<(Bound, Bound)>,
    pub offset: u16,
    pub length: Option<u16>,
}

#[derive(Clone, Copy)]
pub(super) enum Bound {
    At(u16),
    Last,
}

impl Bound {
    pub fn number(self, count: usize) -> usize {
        match self {
            Self::At(number) => number.into(),
            Self::Last => count,
        }
    }
}

impl Selector {
    /// Of `count` occurrences, those that the index selects, counted from 0.
    #[inline]
    pub fn range(&self, count: usize) -> Range<usize> {
        match self.index {
            None => 0..count,
            Some((first, last)) => {
                first.number(count).saturating_sub(1)..last.number(count).min(count)
            }
        }
    }

    #[inline]
    pub fn extracts(&self) -> bool {
        self.offset > 0 || self.length.is_some()
    }

    /// The selected part of one occurrence.
    #[inline]
    pub fn part<'a>(&self, field: &'a [u8], encoding: Encoding) -> Cow<'a, [u8]> {
        let text = match self.subfield {
            Some(code) => subfield(field, code, encoding),
            None => Cow::Borrowed(field),
        };
        if !self.extracts() {
            return text;
        }
        let range = Unit::of(encoding).range(
            &text,
            self.offset.into(),
            self.length.map_or(usize::MAX, usize::from),
        );
        match text {
            Cow::Borrowed(text) => text[range].into(),
            Cow::Owned(text) => text[range].to_vec().into(),
        }
    }
}

fn subfield(field: &[u8], code: char, encoding: Encoding) -> Cow<'_, [u8]> {
    let find = |code| memchr::memchr_iter(b'^', field).find(|at| field.get(at + 1) == Some(&code));
    let start = match (code, field) {
        ('*', [b'^', rest @ ..]) => Some(1 + Unit::of(encoding).advance(rest, 1)),
        ('*', _) => Some(0),
        ('a'..='z', _) => {
            find(code as u8).or_else(|| find(code.to_ascii_uppercase() as u8)).map(|at| at + 2)
        }
        _ if code.is_ascii() => find(code as u8).map(|at| at + 2),
        _ => after_accented_mark(field, code, encoding),
    };
    let text = start.and_then(|start| field.get(start..)).unwrap_or_default();
    match memchr::memchr(b'^', text) {
        Some(end) if text[..end].ends_with(b"\\") => with_plain_carets(text).into(),
        end => text[..end.unwrap_or(text.len())].into(),
    }
}

#[cold]
fn after_accented_mark(field: &[u8], code: char, encoding: Encoding) -> Option<usize> {
    let mark = format!("^{code}");
    let mark = encoding.encode(&mark).ok()?;
    memchr::memmem::find(field, &mark).map(|at| at + mark.len())
}

/// The subfield that `text` starts with, in which `\^` is a `^` that ends nothing.
#[cold]
fn with_plain_carets(text: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    for part in text.split_inclusive(|&byte| byte == b'^') {
        let Some(before) = part.strip_suffix(b"\\^") else {
            plain.extend_from_slice(part.strip_suffix(b"^").unwrap_or(part));
            break;
        };
        plain.extend_from_slice(before);
        plain.push(b'^');
    }
    plain
}
