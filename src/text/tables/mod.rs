//! The upper-case table, which folds keys, and the alphabet table, which says what a word is.

mod built_in;
mod file;
mod recode;
#[cfg(test)]
mod tests;
mod unicode;

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

pub(crate) use built_in::BuiltIn;
pub(crate) use recode::{recode_actab, recode_uctab};
pub(crate) use unicode::is_han;

use super::Encoding;
use crate::error::Result;

/// The two tables of one database. Clones share them.
#[derive(Clone)]
pub(crate) struct Tables {
    encoding: Encoding,
    upper: Arc<UpperCaseTable>,
    alphabet: Arc<Alphabet>,
}

/// Where a table came from, which is all that it takes to make it again.
#[derive(PartialEq, Eq)]
enum TableOrigin {
    BuiltIn(BuiltIn),
    /// The numbers of a file, with `;` for its line ends.
    File(String),
}

struct UpperCaseTable {
    origin: TableOrigin,
    bytes: [u8; 256],
    /// The characters that do not map one byte to one: those that have several bytes, or become
    /// several or none.
    others: BTreeMap<Vec<u8>, Vec<u8>>,
    /// The bytes that may start a character of `others`, so that `bytes` is not enough for them.
    special: [bool; 256],
}

struct Alphabet {
    origin: TableOrigin,
    bytes: [bool; 256],
    /// The letters beyond ASCII of a UTF-8 table, in order.
    others: Vec<char>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum CharacterClass {
    Separator,
    Letter,
    /// A character that is a word by itself.
    WholeWord,
}

impl Tables {
    /// The tables that the originals use for this encoding.
    pub fn cisis(encoding: Encoding) -> Self {
        Self::built_in(BuiltIn::cisis(encoding), encoding)
    }

    pub fn unicode(encoding: Encoding) -> Self {
        Self::built_in(BuiltIn::Unicode, encoding)
    }

    /// One-byte tables would tear UTF-8 apart, so there they all mean [`BuiltIn::Utf8`].
    pub fn built_in(which: BuiltIn, encoding: Encoding) -> Self {
        let which = which.fitting(encoding);
        let upper = which.upper(encoding);
        let alphabet = which.alphabet(encoding);
        Self { encoding, upper: Arc::new(upper), alphabet: Arc::new(alphabet) }
    }

    /// `cisis`, `unicode`, or the name of a [`BuiltIn`].
    pub fn named(name: &str, encoding: Encoding) -> Result<Self> {
        Ok(Self::built_in(BuiltIn::from_name(name, encoding)?, encoding))
    }

    /// Replaces the upper-case table with the contents of a file.
    pub fn with_uctab(&self, text: &[u8]) -> Result<Self> {
        Ok(Self { upper: Arc::new(file::upper(text, self.encoding)?), ..self.clone() })
    }

    /// Replaces the alphabet table with the contents of a file.
    pub fn with_actab(&self, text: &[u8]) -> Result<Self> {
        Ok(Self { alphabet: Arc::new(file::alphabet(text, self.encoding)?), ..self.clone() })
    }

    /// The upper-case and the alphabet table as a line of ASCII each, for [`Self::restore`].
    pub fn save(&self) -> [&str; 2] {
        [&self.upper.origin, &self.alphabet.origin].map(|origin| match origin {
            TableOrigin::BuiltIn(which) => which.name(),
            TableOrigin::File(numbers) => numbers,
        })
    }

    pub fn restore([upper, alphabet]: [&str; 2], encoding: Encoding) -> Result<Self> {
        let named = |name| BuiltIn::from_name(name, encoding).map(|which| which.fitting(encoding));
        let text = |numbers: &str| numbers.replace(';', "\n").into_bytes();
        let upper = match named(upper) {
            Ok(which) => which.upper(encoding),
            Err(_) => file::upper(&text(upper), encoding)?,
        };
        let alphabet = match named(alphabet) {
            Ok(which) => which.alphabet(encoding),
            Err(_) => file::alphabet(&text(alphabet), encoding)?,
        };
        Ok(Self { encoding, upper: Arc::new(upper), alphabet: Arc::new(alphabet) })
    }

    /// The tables for a copy of the database in `encoding`. Tables fit one encoding only, so in
    /// another the Unicode tables take their place.
    pub fn for_encoding(&self, encoding: Encoding) -> Self {
        if encoding == self.encoding { self.clone() } else { Self::unicode(encoding) }
    }

    pub fn encoding(&self) -> Encoding {
        self.encoding
    }

    /// Whether the upper-case table is the one that knows every script.
    pub fn is_unicode(&self) -> bool {
        self.upper.origin == TableOrigin::BuiltIn(BuiltIn::Unicode)
    }

    /// Appends `text` in upper case.
    #[inline]
    pub fn upper_into(&self, text: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        if !self.upper_bytewise(text, out) {
            out.truncate(start);
            self.upper_by_character(text, out);
        }
    }

    /// Appends `text` mapped a byte at a time, and tells whether that is its true upper case. If
    /// not, the caller must discard what was appended.
    #[inline]
    pub fn upper_bytewise(&self, text: &[u8], out: &mut Vec<u8>) -> bool {
        let table = &*self.upper;
        out.extend(text.iter().map(|&byte| table.bytes[usize::from(byte)]));
        if self.encoding.is_utf8() && !text.is_ascii() {
            return false;
        }
        table.others.is_empty() || !text.iter().any(|&byte| table.special[usize::from(byte)])
    }

    pub fn upper(&self, text: &[u8]) -> Vec<u8> {
        let mut out = Vec::with_capacity(text.len());
        self.upper_into(text, &mut out);
        out
    }

    fn upper_by_character(&self, text: &[u8], out: &mut Vec<u8>) {
        let table = &*self.upper;
        let mut put = |character: &[u8]| match character {
            &[byte] if !table.special[usize::from(byte)] => {
                out.push(table.bytes[usize::from(byte)]);
            }
            _ => out.extend_from_slice(table.others.get(character).map_or(character, |to| to)),
        };
        if !self.encoding.is_utf8() {
            return text.chunks(1).for_each(put);
        }
        if self.is_unicode() {
            for chunk in text.utf8_chunks() {
                unicode::fold_into(chunk.valid(), out);
                out.extend_from_slice(chunk.invalid());
            }
            return;
        }
        for chunk in text.utf8_chunks() {
            chunk.valid().split_inclusive(|_| true).for_each(|character| put(character.as_bytes()));
            chunk.invalid().chunks(1).for_each(&mut put);
        }
    }

    /// `character` is one byte, or one UTF-8 sequence.
    pub fn is_letter(&self, character: &[u8]) -> bool {
        !character.is_empty() && self.classify(character).0 != CharacterClass::Separator
    }

    /// The class and the length of the first character.
    #[inline]
    fn classify(&self, text: &[u8]) -> (CharacterClass, usize) {
        if self.alphabet.bytes[usize::from(text[0])] {
            (CharacterClass::Letter, 1)
        } else if text[0].is_ascii() || !self.encoding.is_utf8() {
            (CharacterClass::Separator, 1)
        } else {
            self.classify_sequence(text)
        }
    }

    fn classify_sequence(&self, text: &[u8]) -> (CharacterClass, usize) {
        let sequence = text.get(..text[0].leading_ones() as usize);
        let character = sequence.and_then(|bytes| str::from_utf8(bytes).ok()?.chars().next());
        let Some(character) = character else { return (CharacterClass::Separator, 1) };
        let every_script = self.alphabet.origin == TableOrigin::BuiltIn(BuiltIn::Unicode);
        if every_script && is_han(character) {
            return (CharacterClass::WholeWord, character.len_utf8());
        }
        let is_letter = if every_script {
            unicode::is_letter(character)
        } else {
            self.alphabet.others.binary_search(&character).is_ok()
        };
        let class = if is_letter { CharacterClass::Letter } else { CharacterClass::Separator };
        (class, character.len_utf8())
    }

    /// Visits the [words](Self::words). Finding their edges in a mask of 64 bytes at a time
    /// spares the two mispredicted branches that each word would cost.
    #[inline]
    pub fn each_word(
        &self,
        text: &[u8],
        mut visit: impl FnMut(Range<usize>) -> Result<()>,
    ) -> Result<()> {
        if self.encoding.is_utf8() && !text.is_ascii() {
            return self.words(text).try_for_each(visit);
        }
        let letters = &self.alphabet.bytes;
        let mut start = None;
        for (base, bytes) in (0..).step_by(64).zip(text.chunks(64)) {
            let mask = bytes
                .iter()
                .rev()
                .fold(0, |mask, &byte| mask << 1 | u64::from(letters[usize::from(byte)]));
            let mut edges = mask ^ (mask << 1 | u64::from(start.is_some()));
            while edges != 0 {
                let edge = base + edges.trailing_zeros() as usize;
                edges &= edges - 1;
                match start.take() {
                    Some(start) => visit(start..edge)?,
                    None => start = Some(edge),
                }
            }
        }
        start.map_or(Ok(()), |start| visit(start..text.len()))
    }

    /// Where each word of `text` stands.
    #[inline]
    pub fn words<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = Range<usize>> + 'a {
        let mut at = 0;
        std::iter::from_fn(move || {
            let (start, class) = loop {
                let (class, length) = self.classify(text.get(at..).filter(|t| !t.is_empty())?);
                at += length;
                if class != CharacterClass::Separator {
                    break (at - length, class);
                }
            };
            while class == CharacterClass::Letter
                && at < text.len()
                && let (CharacterClass::Letter, length) = self.classify(&text[at..])
            {
                at += length;
            }
            Some(start..at)
        })
    }
}

impl PartialEq for Tables {
    fn eq(&self, other: &Self) -> bool {
        self.encoding == other.encoding && self.save() == other.save()
    }
}

/// The name that [`Tables::named`] takes, and which of the two tables came from a file.
impl fmt::Display for Tables {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |which: &BuiltIn| {
            if *which == BuiltIn::cisis(self.encoding) { "cisis" } else { which.name() }
        };
        match (&self.upper.origin, &self.alphabet.origin) {
            (TableOrigin::BuiltIn(which), TableOrigin::BuiltIn(_)) => out.write_str(name(which)),
            (TableOrigin::BuiltIn(which), _) => {
                write!(out, "{}, alphabet from a file", name(which))
            }
            (_, TableOrigin::BuiltIn(which)) => {
                write!(out, "{}, upper case from a file", name(which))
            }
            _ => out.write_str("upper case and alphabet from files"),
        }
    }
}

impl fmt::Debug for Tables {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Tables({self}, {})", self.encoding)
    }
}

impl UpperCaseTable {
    /// A table that changes nothing.
    fn identity(origin: TableOrigin, encoding: Encoding) -> Self {
        Self {
            origin,
            bytes: std::array::from_fn(|byte| byte as u8),
            others: BTreeMap::new(),
            special: std::array::from_fn(|byte| byte > 0x7F && encoding.is_utf8()),
        }
    }

    fn set(&mut self, character: &[u8], upper: &[u8]) {
        match (character, upper) {
            (&[from], &[to]) => self.bytes[usize::from(from)] = to,
            _ => {
                self.special[usize::from(character[0])] = true;
                self.others.insert(character.to_vec(), upper.to_vec());
            }
        }
    }
}
