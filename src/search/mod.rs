//! The search language: its parser, and evaluation on the sorted postings of an inverted file.

mod any;
mod errors;
mod evaluate;
mod highlight;
mod keys;
mod parse;
pub(crate) mod pattern;
mod positions;
mod prefixes;
mod records;

pub(crate) use evaluate::{Catalogue, evaluate};
pub(crate) use highlight::{Highlighter, WordLetters};
pub(crate) use keys::{cuts, plain_spelling, to_key};
pub(crate) use parse::{FreeText, Query, Scope, free_text};

use crate::error::Result;
use crate::inverted::Posting;
use crate::text::TextMode;

#[derive(Clone, Copy, Default)]
pub(crate) struct SearchOptions<'a> {
    /// What the expression is written in.
    pub text: TextMode,
    /// What `#n` means. Without it, that is plain text.
    pub history: Option<&'a dyn Sets>,
    /// Lines of `^pPREFIX ^yINVERTED^uKEYPREFIX^mLABEL`.
    pub prefixes: &'a [u8],
    /// Fills [`Hits::postings`]. `#n` then stands for postings too, and takes every operator.
    pub postings: bool,
    /// Fills [`Hits::terms`].
    pub terms: bool,
}

/// What a search found.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Hits {
    /// Ascending, until the caller sorts them.
    pub mfns: Vec<u32>,
    /// The sorted postings that matched, each once.
    pub postings: Vec<Posting>,
    /// The terms that have postings, in the order of the expression.
    pub terms: Vec<MatchedTerm>,
}

impl Hits {
    /// Up to `count` MFNs, after the first `skip`.
    pub fn page(&self, skip: usize, count: usize) -> &[u32] {
        let rest = self.mfns.get(skip..).unwrap_or_default();
        &rest[..count.min(rest.len())]
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct MatchedTerm {
    /// In upper case, with its final `$` if it is truncated.
    pub key: Vec<u8>,
    /// The tags of its qualifier.
    pub tags: Vec<u16>,
    /// The `^m` of its line in the table of prefixes.
    pub label: Vec<u8>,
}

/// Earlier results, numbered from 1.
pub(crate) trait Sets {
    fn set(&self, number: u32) -> Result<Option<Hits>>;
}

#[derive(Clone, Debug, Default)]
pub(crate) struct History(Vec<Hits>);

impl History {
    /// Returns the number by which later searches name the result.
    pub fn push(&mut self, hits: Hits) -> u32 {
        self.0.push(hits);
        self.0.len() as u32
    }

    pub fn get(&self, number: u32) -> Option<&Hits> {
        self.0.get((number as usize).checked_sub(1)?)
    }
}

impl Sets for History {
    fn set(&self, number: u32) -> Result<Option<Hits>> {
        Ok(self.get(number).cloned())
    }
}

/// Any text as one literal term. If `truncated`, it finds every key that begins with the text.
pub(crate) fn quote(text: &[u8], truncated: bool) -> Vec<u8> {
    let mut quoted = vec![b'"'];
    for &byte in text.trim_ascii_start() {
        if matches!(byte, b'"' | b'\\' | b'$') {
            quoted.push(b'\\');
        }
        quoted.push(byte);
    }
    quoted.extend_from_slice(if truncated { b"$\"" } else { b"\"" });
    quoted
}
