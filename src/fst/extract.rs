//! Cutting the output of an FST's formats into keys.

use std::ops::Range;

use memchr::{memchr, memchr2, memchr3};

use super::{Fst, FstLine, StopWords, Technique};
use crate::error::Result;
use crate::inverted::Posting;
use crate::pft::Pft;
use crate::record::subfield_ranges_for_fst;
use crate::text::Tables;

/// All that decides which keys a record has.
#[derive(Clone)]
pub(crate) struct Rules {
    pub fst: Fst,
    pub stop_words: StopWords,
    pub tables: Tables,
    /// The long key length of the layout.
    pub max_key: usize,
}

/// How much of a key is put in upper case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Folding {
    Whole,
    /// Only the prefix. The UTF-8 originals do this, except in a full inversion by `wxis`.
    Prefix,
    Nothing,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct KeyForm {
    pub folding: Folding,
    /// Whether stop words give keys too, as they may have for whoever built the index.
    pub with_stop_words: bool,
}

impl KeyForm {
    pub const FOLDED: Self = Self { folding: Folding::Whole, with_stop_words: false };

    pub fn is_folded(self) -> bool {
        self.folding == Folding::Whole
    }
}

/// Finds the keys of one record after another, and keeps its buffers between them.
#[derive(Default)]
pub(crate) struct Extractor {
    output: Vec<u8>,
    /// A piece of the output in upper case and with blanks for control characters. Where that keeps
    /// every byte in its place, keys are sliced from here rather than converted one by one.
    normalized: Vec<u8>,
    key: Vec<u8>,
    /// Whether the last record had more occurrences or items in a line than a posting can number.
    pub wrapped: bool,
}

/// When the UTF-8 originals cut a long key at a whole character, they fill the rest with a blank
/// and stray bytes. So this many bytes at the end of their longest keys must be ignored.
pub(crate) const STRAY_BYTES: usize = 4;

/// Cuts a key to at most `len` bytes, which in UTF-8 end at a whole character, and trims its end.
#[inline]
pub(crate) fn cut_key(mut key: &[u8], mut len: usize, is_utf8: bool) -> &[u8] {
    if key.len() > len {
        if is_utf8 {
            len -= (0..4).position(|back| key[len - back] & 0xC0 != 0x80).unwrap_or(0);
        }
        key = &key[..len];
    }
    while let [rest @ .., b' '] = key {
        key = rest;
    }
    key
}

impl Extractor {
    /// Gives `emit` each key of the record `mfn` in the FST's order. `run` appends a format's
    /// output.
    pub fn extract(
        &mut self,
        rules: &Rules,
        form: KeyForm,
        mfn: u32,
        mut run: impl FnMut(&Pft, &mut Vec<u8>) -> Result<()>,
        mut emit: impl FnMut(&[u8], Posting) -> Result<()>,
    ) -> Result<()> {
        self.wrapped = false;
        for line in &rules.fst.lines {
            self.output.clear();
            run(&line.format, &mut self.output)?;
            let mut text = &self.output[..];
            let mut mfn = Some(mfn);
            if line.redirected
                && let Some(named) = take_delimited(&mut text).and_then(posting_mfn)
            {
                mfn = named;
            }
            let Some(mfn) = mfn.filter(|_| !text.is_empty()) else { continue };
            self.key.clear();
            if line.prefixed
                && let Some(prefix) = take_delimited(&mut text)
            {
                let prefix = &prefix[..memchr2(b'\n', b'\r', prefix).unwrap_or(prefix.len())];
                append(prefix, &rules.tables, form.folding != Folding::Nothing, &mut self.key);
            }
            let prefix = self.key.len();
            let key = &mut self.key;
            let mut keys = LineKeys {
                rules,
                form,
                line,
                mfn,
                key,
                prefix,
                occurrence: 1,
                position: 0,
                wrapped: false,
            };
            keys.cut(text, &mut self.normalized, &mut emit)?;
            self.wrapped |= keys.wrapped;
        }
        Ok(())
    }
}

/// Takes the text between the first byte and the next one like it off the front.
pub(super) fn take_delimited<'a>(text: &mut &'a [u8]) -> Option<&'a [u8]> {
    let (&delimiter, rest) = text.split_first()?;
    let end = memchr(delimiter, rest)?;
    *text = &rest[end + 1..];
    Some(&rest[..end])
}

/// The MFN that a redirecting line names. `None` if the text starts with no number, so that the
/// record keeps its postings. `Some(None)` if the number is below 1, so that nothing gets them.
fn posting_mfn(text: &[u8]) -> Option<Option<u32>> {
    let text = text.trim_ascii_start();
    let digits = text.strip_prefix(b"-").or(text.strip_prefix(b"+")).unwrap_or(text);
    let mut digits = digits.iter().take_while(|byte| byte.is_ascii_digit()).peekable();
    digits.peek()?;
    let mfn = digits
        .fold(0u32, |mfn, digit| mfn.saturating_mul(10).saturating_add((digit - b'0').into()));
    Some(Some(mfn).filter(|&mfn| mfn > 0 && text[0] != b'-'))
}

/// Appends text to a key, which has blanks for control characters and none at its start.
#[inline]
fn append(text: &[u8], tables: &Tables, folded: bool, key: &mut Vec<u8>) {
    let start = key.len();
    let text = &text[text.iter().take_while(|&&byte| byte <= b' ').count()..];
    if folded {
        tables.upper_into(text, key);
    } else {
        key.extend_from_slice(text);
    }
    key[start..].iter_mut().for_each(|byte| *byte = (*byte).max(b' '));
    if key.get(start) == Some(&b' ') {
        let blanks = key[start..].iter().take_while(|&&byte| byte == b' ').count();
        key.drain(start..start + blanks);
    }
}

/// The keys of one line of the table, for one record.
struct LineKeys<'a> {
    rules: &'a Rules,
    form: KeyForm,
    line: &'a FstLine,
    mfn: u32,
    key: &'a mut Vec<u8>,
    /// The length of the prefix, with which `key` always begins.
    prefix: usize,
    occurrence: usize,
    position: usize,
    wrapped: bool,
}

impl LineKeys<'_> {
    /// Splits the output into pieces at line ends and `%`, and each piece into items.
    fn cut(
        &mut self,
        mut text: &[u8],
        normalized: &mut Vec<u8>,
        emit: &mut impl FnMut(&[u8], Posting) -> Result<()>,
    ) -> Result<()> {
        let technique = self.line.technique;
        let tables = &self.rules.tables;
        while !text.is_empty() {
            let (piece, rest) =
                text.split_at(memchr3(b'\n', b'\r', b'%', text).unwrap_or(text.len()));
            normalized.clear();
            let is_normalized = self.form.is_folded() && tables.upper_bytewise(piece, normalized);
            normalized.iter_mut().for_each(|byte| *byte = (*byte).max(b' '));
            let mut add = |range: Range<usize>| {
                self.item(
                    &piece[range.clone()],
                    normalized.get(range).filter(|_| is_normalized),
                    emit,
                )
            };
            match technique {
                _ if piece.is_empty() => {}
                Technique::WholeLine => add(0..piece.len())?,
                Technique::Subfield => subfield_ranges_for_fst(piece).try_for_each(add)?,
                Technique::Between(open, close) => between(piece, open, close).try_for_each(add)?,
                Technique::Word => tables.each_word(piece, add)?,
            }
            if rest.starts_with(b"%") {
                self.occurrence += 1;
                self.position = 0;
            }
            text = rest.get(1..).unwrap_or_default();
        }
        Ok(())
    }

    /// Counts one item, and emits its key unless that is empty or a stop word.
    /// `normalized` is the text in upper case and without control characters, if that is at hand.
    #[inline(always)]
    fn item(
        &mut self,
        text: &[u8],
        normalized: Option<&[u8]>,
        emit: &mut impl FnMut(&[u8], Posting) -> Result<()>,
    ) -> Result<()> {
        let Rules { tables, stop_words, max_key, .. } = self.rules;
        self.position += 1;
        let key = match normalized {
            Some(normalized) if self.prefix == 0 => normalized.trim_ascii_start(),
            _ => {
                self.key.truncate(self.prefix);
                match normalized {
                    Some(normalized) => self.key.extend_from_slice(normalized.trim_ascii_start()),
                    None => append(text, tables, self.form.is_folded(), self.key),
                }
                &self.key[..]
            }
        };
        if matches!(self.line.technique, Technique::Word) && !self.form.with_stop_words {
            let stopped = if self.form.is_folded() {
                stop_words.contains(&key[self.prefix..])
            } else {
                stop_words.contains(&tables.upper(text))
            };
            if stopped {
                return Ok(());
            }
        }
        // The UTF-8 originals keep one byte less of an item that fills a key by itself. If only its
        // prefix makes it too long, they cut it like any other key, even within a character.
        let is_utf8 = tables.encoding().is_utf8();
        let key = if is_utf8 && key.len() - self.prefix >= *max_key {
            cut_key(key, max_key - 1, is_utf8)
        } else {
            let keeps_characters_whole = is_utf8 && self.form.is_folded();
            cut_key(key, *max_key, keeps_characters_whole)
        };
        if key.is_empty() || text.is_empty() {
            return Ok(());
        }
        // Numbers too large for a posting start again from 0, as they do in the originals' files.
        let occurrence = self.occurrence as u8;
        let position = self.position as u16;
        self.wrapped |= self.occurrence > 0xFF || self.position > 0xFFFF;
        emit(key, Posting { mfn: self.mfn, tag: self.line.tag, occurrence, position })
    }
}

/// Where the texts between `open` and `close` lie. The last one need not be closed.
pub(super) fn between(piece: &[u8], open: u8, close: u8) -> impl Iterator<Item = Range<usize>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let start = at + memchr(open, piece.get(at..)?)? + 1;
        let end = memchr(close, &piece[start..]).map_or(piece.len(), |len| start + len);
        at = end + 1;
        Some(start..end)
    })
}
