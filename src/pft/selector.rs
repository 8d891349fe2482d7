//! `vTAG^x[index]*offset.length`: which occurrences, and what part of each.

use std::borrow::Cow;
use std::ops::Range;

use super::text::Unit;
use crate::record::{split_subfield_text, subfield_start_preferring_lower_case};
use crate::text::Encoding;

/// The number that a program gives to each tag that it mentions, from 1.
pub(super) type Slot = u16;

#[derive(Clone, Copy, Default)]
pub(super) struct Selector {
    pub slot: Slot,
    /// The code in lower case, or `*` for the first subfield.
    pub subfield: Option<char>,
    pub index: Option<(Bound, Bound)>,
    pub offset: u16,
    pub length: Option<u16>,
}

#[derive(Clone, Copy)]
pub(super) enum Bound {
    At(u16),
    Last,
    /// An expression, which only WinISIS allows. The number tells which of the index's two it is.
    Computed(u8),
}

/// What a selector takes from one occurrence.
pub(super) enum SelectedText {
    /// A range of the record's bytes.
    Stored(Range<usize>),
    /// Text that differs from what is stored.
    Rewritten(Vec<u8>),
}

impl SelectedText {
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
    pub fn part(&self, record: &[u8], field: Range<usize>, encoding: Encoding) -> SelectedText {
        let mut start = field.start;
        let mut text = &record[field];
        let length = self.length.map_or(usize::MAX, usize::from);
        let extract = |text: &[u8]| Unit::of(encoding).range(text, self.offset.into(), length);
        if let Some(code) = self.subfield {
            let Some(skipped) = subfield_start(text, code, encoding) else {
                return SelectedText::Stored(0..0);
            };
            start += skipped;
            text = match split_subfield_text(&text[skipped..]).0 {
                Cow::Borrowed(stored) => stored,
                Cow::Owned(plain) => {
                    return SelectedText::Rewritten(plain[extract(&plain)].to_vec());
                }
            };
        }
        let range = extract(text);
        SelectedText::Stored(start + range.start..start + range.end)
    }
}

/// Where the text of a subfield starts. In a format, a code is a character rather than a byte.
#[inline]
fn subfield_start(field: &[u8], code: char, encoding: Encoding) -> Option<usize> {
    match (code, field) {
        ('*', [b'^', rest @ ..]) => Some(1 + Unit::of(encoding).advance(rest, 1)),
        ('*', _) => Some(0),
        _ if !code.is_ascii() => after_accented_mark(field, code, encoding),
        _ => subfield_start_preferring_lower_case(field, code as u8),
    }
}

#[cold]
fn after_accented_mark(field: &[u8], code: char, encoding: Encoding) -> Option<usize> {
    let mark = format!("^{code}");
    let mark = encoding.encode(&mark).ok()?;
    memchr::memmem::find(field, &mark).map(|at| at + mark.len())
}
