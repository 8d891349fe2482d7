//! Marks around the words that a search found.

use super::text::{filled_lines, put_all};
use crate::error::Result;
use crate::limits::exceeded;
use crate::text::Tables;

pub(super) struct Highlighter<'a> {
    pub tables: &'a Tables,
    /// False until the script sets an alphabet, or runs a format or a search.
    pub uses_alphabet: bool,
    pub prefix: &'a [u8],
    pub suffix: &'a [u8],
    pub max_bytes: usize,
}

impl Highlighter<'_> {
    /// Takes the keys in turn, so a later one can match the marks of an earlier one.
    /// `spend` is told the size of the text before each.
    pub fn mark(
        &self,
        text: &[u8],
        keys: &[u8],
        mut spend: impl FnMut(usize) -> Result<()>,
    ) -> Result<Vec<u8>> {
        filled_lines(keys).try_fold(text.to_vec(), |text, key| {
            spend(text.len())?;
            self.mark_key(text, key)
        })
    }

    fn mark_key(&self, text: Vec<u8>, key: &[u8]) -> Result<Vec<u8>> {
        let stem = key.strip_suffix(b"$");
        let key = stem.unwrap_or(key);
        if key.is_empty() {
            return Ok(text);
        }
        let (upper, starts) = self.upper_case(&text);
        let (mut out, mut copied, mut matched, mut from) = (Vec::new(), 0, 0, 0);
        let finder = memchr::memmem::Finder::new(key);
        while let Some(at) = finder.find(&upper[from..]).map(|at| from + at) {
            let end = at + key.len();
            let begins_word = (at > 0 && at == matched)
                || !self.last_character(&upper[..at]).is_some_and(|c| self.is_letter(c));
            let ends_word =
                !self.characters(&upper[end..]).next().is_some_and(|c| self.is_letter(c));
            if !begins_word || !(ends_word || stem.is_some()) {
                from = at + 1;
                continue;
            }
            let (start, stop) = starts.as_ref().map_or((at, end), |map| (map[at], map[end]));
            put_all(
                &mut out,
                &[&text[copied..start], self.prefix, &text[start..stop], self.suffix],
            );
            if out.len() > self.max_bytes {
                return Err(exceeded("the highlighted text", "output", self.max_bytes));
            }
            (copied, matched, from) = (stop, end, end);
        }
        out.extend_from_slice(&text[copied..]);
        Ok(out)
    }

    /// In UTF-8 lengths change, so there each byte's character is traced back to `text`.
    fn upper_case(&self, text: &[u8]) -> (Vec<u8>, Option<Vec<usize>>) {
        if !self.tables.encoding().is_utf8() {
            return (self.tables.upper(text), None);
        }
        let (mut upper, mut starts, mut at) = (Vec::new(), Vec::new(), 0);
        for character in self.characters(text) {
            self.tables.upper_into(character, &mut upper);
            starts.resize(upper.len(), at);
            at += character.len();
        }
        starts.push(at);
        (upper, Some(starts))
    }

    fn characters<'t>(&self, text: &'t [u8]) -> impl DoubleEndedIterator<Item = &'t [u8]> {
        let utf8 = self.tables.encoding().is_utf8();
        text.chunk_by(move |_, next| utf8 && next & 0xC0 == 0x80)
    }

    fn last_character<'t>(&self, text: &'t [u8]) -> Option<&'t [u8]> {
        self.characters(text).next_back()
    }

    fn is_letter(&self, character: &[u8]) -> bool {
        match character {
            [byte] if !self.uses_alphabet => is_first_alphabet_letter(*byte),
            _ => self.tables.is_letter(character),
        }
    }
}

/// The alphabet that only highlighting has: digits, and the letters of Western Europe but `Ð Þ ß æ ð þ`.
fn is_first_alphabet_letter(byte: u8) -> bool {
    byte.is_ascii_alphanumeric()
        || byte >= 0xC0 && !b"\xD0\xD7\xDE\xDF\xE6\xF0\xF7\xFE".contains(&byte)
}
