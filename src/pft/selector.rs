//! `vTAG^x[index]*offset.length`: which occurrences, and what part of each.

use std::ops::Range;

use super::find;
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
    /// An expression, which only WinISIS allows: the first or second of the index.
    Computed(u8),
}

/// What a selector takes from one occurrence.
pub(super) enum Part {
    /// These of the record's bytes.
    Stored(Range<usize>),
    Rewritten(Vec<u8>),
}

impl Part {
    #[inline]
    pub fn is_empty(&self) -> bool {
        match self {
            Self::Stored(range) => range.is_empty(),
            Self::Rewritten(text) => text.is_empty(),
        }
    }

    #[inline]
    pub fn of<'a>(&'a self, record: &'a [u8]) -> &'a [u8] {
        match self {
            Self::Stored(range) => &record[range.clone()],
            Self::Rewritten(text) => text,
        }
    }
}

impl Bound {
    pub fn number(self, count: usize, computed: [usize; 2]) -> usize {
        match self {
            Self::At(number) => number.into(),
            Self::Last => count,
            Self::Computed(which) => computed[usize::from(which)].min(count + 1),
        }
    }
}

impl Selector {
    /// Of `count` occurrences, those that the index selects, counted from 0.
    #[inline]
    pub fn range(&self, count: usize, computed: [usize; 2]) -> Range<usize> {
        let Some((first, last)) = self.index else { return 0..count };
        first.number(count, computed).saturating_sub(1)..last.number(count, computed).min(count)
    }

    #[inline]
    pub fn is_whole(&self) -> bool {
        self.subfield.is_none() && self.offset == 0 && self.length.is_none()
    }

    /// The selected part of the occurrence that lies at `field` in the record's bytes.
    pub fn part(&self, record: &[u8], field: Range<usize>, encoding: Encoding) -> Part {
        let (mut start, mut text) = (field.start, &record[field]);
        let length = self.length.map_or(usize::MAX, usize::from);
        let extract = |text: &[u8]| Unit::of(encoding).range(text, self.offset.into(), length);
        if let Some(code) = self.subfield {
            let Some(skipped) = subfield_start(text, code, encoding) else {
                return Part::Stored(0..0);
            };
            (start, text) = (start + skipped, &text[skipped..]);
            let end = find::byte(b'^', text).unwrap_or(text.len());
            if end < text.len() && text[..end].ends_with(b"\\") {
                let plain = with_plain_carets(text);
                return Part::Rewritten(plain[extract(&plain)].to_vec());
            }
            text = &text[..end];
        }
        let range = extract(text);
        Part::Stored(start + range.start..start + range.end)
    }
}

/// A code in lower case is preferred to an earlier one in upper case.
#[inline]
fn subfield_start(field: &[u8], code: char, encoding: Encoding) -> Option<usize> {
    match (code, field) {
        ('*', [b'^', rest @ ..]) => return Some(1 + Unit::of(encoding).advance(rest, 1)),
        ('*', _) => return Some(0),
        _ if !code.is_ascii() => return after_accented_mark(field, code, encoding),
        _ => {}
    }
    let (mut at, mut capital) = (0, None);
    while let Some(mark) = find::byte(b'^', &field[at..]) {
        at += mark + 1;
        match field.get(at) {
            Some(&found) if found == code as u8 => return Some(at + 1),
            Some(found) if found.to_ascii_lowercase() == code as u8 => {
                capital = capital.or(Some(at + 1))
            }
            _ => {}
        }
    }
    capital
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
