//! Text in the database's encoding, in which a byte can have an override: a character that is
//! printed in its place, exactly as it is.
//!
//! An override keeps a literal's `<` from being escaped, and carries a literal's character that the
//! code page lacks. It stays with its byte wherever functions move the text. Overrides are stored
//! only up to the last byte that has one, so ordinary text costs nothing extra.

use std::ops::Range;

use crate::text::{Encoding, Tables};

/// The byte that holds the place of a character that the code page lacks.
pub(super) const PLACEHOLDER: u8 = 0x1A;
const NO_OVERRIDE: char = '\0';

#[derive(Clone, Default)]
pub(super) struct Text {
    bytes: Vec<u8>,
    /// By position in `bytes`, and usually shorter or empty.
    overrides: Vec<char>,
}

/// A borrowed part of a [`Text`].
#[derive(Clone, Copy, Default)]
pub(super) struct Span<'a> {
    pub bytes: &'a [u8],
    overrides: &'a [char],
}

impl Text {
    #[inline]
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// What counts against the output limit.
    #[inline]
    pub fn weight(&self) -> usize {
        self.bytes.len() + self.overrides.len()
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    #[inline]
    pub fn span(&self) -> Span<'_> {
        Span { bytes: &self.bytes, overrides: &self.overrides }
    }

    #[inline]
    pub fn clear(&mut self) {
        self.truncate(0);
    }

    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.bytes.truncate(len);
        self.overrides.truncate(len);
    }

    #[inline]
    pub fn set(&mut self, span: Span) {
        self.clear();
        self.push(span);
    }

    #[inline(always)]
    pub fn push(&mut self, span: Span) {
        if !span.overrides.is_empty() {
            self.push_overrides(span.overrides);
        }
        self.bytes.extend_from_slice(span.bytes);
    }

    #[cold]
    fn push_overrides(&mut self, overrides: &[char]) {
        self.overrides.resize(self.bytes.len(), NO_OVERRIDE);
        self.overrides.extend_from_slice(overrides);
    }

    /// For appending bytes that have no override.
    #[inline]
    pub fn tail(&mut self) -> &mut Vec<u8> {
        &mut self.bytes
    }

    #[inline]
    pub fn push_blanks(&mut self, count: usize) {
        self.bytes.resize(self.bytes.len() + count, b' ');
    }

    pub fn push_overridden(&mut self, byte: u8, printed: char) {
        self.push(Span { bytes: &[byte], overrides: &[printed] });
    }

    #[inline]
    pub fn push_upper(&mut self, span: Span, tables: &Tables) {
        let mut done = 0;
        for (at, printed) in span.overrides() {
            tables.upper_into(&span.bytes[done..at], &mut self.bytes);
            self.push_overridden(span.bytes[at], printed.to_uppercase().next().unwrap_or(printed));
            done = at + 1;
        }
        tables.upper_into(&span.bytes[done..], &mut self.bytes);
    }

    /// Of the text from `start` on, keeps only `range`, which counts from there.
    pub fn narrow(&mut self, start: usize, range: Range<usize>) {
        self.truncate(start + range.end);
        let gap = start..start + range.start;
        if start < self.overrides.len() {
            self.overrides.drain(start..gap.end.min(self.overrides.len()));
        }
        if !gap.is_empty() {
            self.bytes.drain(gap);
        }
    }
}

impl<'a> From<&'a [u8]> for Span<'a> {
    #[inline]
    fn from(bytes: &'a [u8]) -> Self {
        Self { bytes, overrides: &[] }
    }
}

impl<'a> Span<'a> {
    #[inline]
    pub fn len(self) -> usize {
        self.bytes.len()
    }

    #[inline(always)]
    pub fn slice(self, range: Range<usize>) -> Self {
        let overrides = self.overrides.get(range.start..range.end.min(self.overrides.len()));
        Self { bytes: &self.bytes[range], overrides: overrides.unwrap_or_default() }
    }

    #[inline]
    pub fn after(self, start: usize) -> Self {
        self.slice(start..self.len())
    }

    /// Each override, after its position.
    #[inline]
    pub fn overrides(self) -> impl Iterator<Item = (usize, char)> + 'a {
        self.overrides.iter().copied().enumerate().filter(|&(_, printed)| printed != NO_OVERRIDE)
    }

    /// The characters that the code page lacks, and their positions.
    pub fn unencodable(self) -> impl Iterator<Item = (usize, char)> + 'a {
        self.overrides().filter(|(_, printed)| !printed.is_ascii())
    }

    #[inline]
    pub fn compare(self, other: Span) -> std::cmp::Ordering {
        self.bytes.cmp(other.bytes).then_with(|| self.unencodable().cmp(other.unencodable()))
    }

    #[inline]
    pub fn equals(self, other: Span) -> bool {
        let is_plain = self.overrides.is_empty() && other.overrides.is_empty();
        self.bytes == other.bytes && (is_plain || self.unencodable().eq(other.unencodable()))
    }

    /// Where `needle` first occurs. An empty one is found at the start.
    #[inline]
    pub fn find(self, needle: Span) -> Option<usize> {
        /// For a needle up to this long, trying each place where its first byte occurs is quicker
        /// than preparing a substring search.
        const SHORT: usize = 16;
        /// But only for so many places, since a text can be made of nothing but that byte.
        const TRIES: usize = 16;
        let Some(&first) = needle.bytes.first() else { return Some(0) };
        let matches = |&at: &usize| self.slice(at..at + needle.len()).equals(needle);
        if needle.len() > SHORT {
            return memchr::memmem::find_iter(self.bytes, needle.bytes).find(matches);
        }
        let starts = &self.bytes[..(self.len() + 1).checked_sub(needle.len())?];
        let last = needle.len() - 1;
        for (tried, at) in memchr::memchr_iter(first, starts).enumerate() {
            if self.bytes[at + last] == needle.bytes[last] && matches(&at) {
                return Some(at);
            }
            if tried == TRIES {
                return self.search_from(at + 1, needle);
            }
        }
        None
    }

    #[inline(never)]
    fn search_from(self, mut start: usize, needle: Span) -> Option<usize> {
        let finder = memchr::memmem::Finder::new(needle.bytes);
        loop {
            let at = start + finder.find(&self.bytes[start..])?;
            if self.slice(at..at + needle.len()).equals(needle) {
                return Some(at);
            }
            start = at + 1;
        }
    }
}

/// What counts as one character.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Unit {
    #[default]
    Byte,
    CodePoint,
}

impl Unit {
    #[inline]
    pub fn of(encoding: Encoding) -> Self {
        if encoding.is_utf8() { Self::CodePoint } else { Self::Byte }
    }

    #[inline]
    pub fn count(self, text: &[u8]) -> usize {
        match self {
            Self::Byte => text.len(),
            Self::CodePoint => text.iter().filter(|&&byte| starts_character(byte)).count(),
        }
    }

    /// The bytes in the first `count` characters, or in all if there are fewer.
    #[inline]
    pub fn advance(self, text: &[u8], count: usize) -> usize {
        if self == Self::Byte || count >= text.len() || count == 0 {
            return count.min(text.len());
        }
        (1..text.len())
            .filter(|&at| starts_character(text[at]))
            .nth(count - 1)
            .unwrap_or(text.len())
    }

    /// The bytes of at most `length` characters after the first `skip`.
    #[inline]
    pub fn range(self, text: &[u8], skip: usize, length: usize) -> Range<usize> {
        let start = self.advance(text, skip);
        start..start + self.advance(&text[start..], length)
    }

    pub fn characters(self, mut text: &[u8]) -> impl Iterator<Item = &[u8]> {
        std::iter::from_fn(move || {
            text.split_off(..self.advance(text, 1)).filter(|character| !character.is_empty())
        })
    }
}

#[inline]
fn starts_character(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}
