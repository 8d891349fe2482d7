//! Marks around the words that a search found.

use crate::error::Result;
use crate::limits::exceeded;
use crate::text::Tables;
use crate::text::bytes::put_all;

/// Which characters make up a word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum WordLetters {
    /// Those of the tables' alphabet.
    Alphabet,
    /// Digits, and the Windows-1252 letters but `Ð Þ ß æ ð þ`. The alphabet still decides for a
    /// character of several bytes.
    WesternEuropean,
}

pub(crate) struct Highlighter<'a> {
    pub tables: &'a Tables,
    pub letters: WordLetters,
    pub prefix: &'a [u8],
    pub suffix: &'a [u8],
    pub max_bytes: usize,
}

impl Highlighter<'_> {
    /// Puts the prefix and suffix around each whole word or phrase whose upper case is `key`.
    /// A key that ends in `$` also matches the start of a word.
    pub fn mark(&self, text: Vec<u8>, key: &[u8]) -> Result<Vec<u8>> {
        let stem = key.strip_suffix(b"$");
        let key = stem.unwrap_or(key);
        if key.is_empty() {
            return Ok(text);
        }
        let (upper, starts) = self.upper_case(&text);
        let mut out = Vec::new();
        // How much of `text` is in `out`.
        let mut copied = 0;
        // Offsets in `upper`: where the last match ended, and where the search goes on.
        let mut matched = 0;
        let mut from = 0;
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
            let in_text = |offset: usize| starts.as_ref().map_or(offset, |starts| starts[offset]);
            let start = in_text(at);
            let stop = in_text(end);
            put_all(
                &mut out,
                &[&text[copied..start], self.prefix, &text[start..stop], self.suffix],
            );
            if out.len() > self.max_bytes {
                return Err(exceeded("the highlighted text", "output", self.max_bytes));
            }
            copied = stop;
            matched = end;
            from = end;
        }
        out.extend_from_slice(&text[copied..]);
        Ok(out)
    }

    /// The text in upper case. In UTF-8, where that changes lengths, also the offset in `text` of
    /// the character that each byte came from.
    fn upper_case(&self, text: &[u8]) -> (Vec<u8>, Option<Vec<usize>>) {
        if !self.tables.encoding().is_utf8() {
            return (self.tables.upper(text), None);
        }
        let mut upper = Vec::new();
        let mut starts = Vec::new();
        let mut at = 0;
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
            [byte] if self.letters == WordLetters::WesternEuropean => is_western_european(*byte),
            _ => self.tables.is_letter(character),
        }
    }
}

fn is_western_european(byte: u8) -> bool {
    byte.is_ascii_alphanumeric()
        || byte >= 0xC0 && !b"\xD0\xD7\xDE\xDF\xE6\xF0\xF7\xFE".contains(&byte)
}
