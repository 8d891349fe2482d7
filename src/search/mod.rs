//! The search language: its parser, and evaluation on the sorted postings of an inverted file.

mod any;
mod errors;
mod evaluate;
mod highlight;
mod keys;
mod mfn_sets;
mod parse;
pub(crate) mod pattern;
mod positions;
mod prefixes;

pub(crate) use evaluate::{Catalogue, evaluate};
pub(crate) use highlight::{Highlighter, WordLetters};
pub(crate) use keys::{plain_spelling, possible_keys, to_key};
pub(crate) use parse::{FreeText, Query, Scope, free_text};

use std::cell::Cell;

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
    /// Receives the steps that the search took, beyond those that the records that it read earned.
    pub work: Option<&'a Cell<u64>>,
}

/// The records that a search found. Later writes do not change them.
///
/// ```
/// # let (_folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
/// use isis::{Database, Format};
///
/// let mut db = Database::open(books)?;
/// let mut hits = db.search("water")?;
/// hits.sort_by(&mut db, &Format::compile("v24")?)?;
/// assert_eq!(hits.page(0, 2), &hits.mfns()[..2]);
/// # Ok::<(), isis::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Hits {
    pub(crate) mfns: Vec<u32>,
    /// The sorted postings that matched, each once.
    pub(crate) postings: Vec<Posting>,
    /// The terms that have postings, in the order of the expression.
    pub(crate) terms: Vec<MatchedTerm>,
}

impl Hits {
    /// The number of records.
    pub fn len(&self) -> usize {
        self.mfns.len()
    }

    /// Whether nothing was found.
    pub fn is_empty(&self) -> bool {
        self.mfns.is_empty()
    }

    /// The MFNs, which are ascending until they are sorted.
    pub fn mfns(&self) -> &[u32] {
        &self.mfns
    }

    /// Turns their order round.
    pub fn reverse(&mut self) {
        self.mfns.reverse();
    }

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

/// The results of earlier searches, which an expression names as `#1`, `#2` and so on. See
/// [`Reader::search_with_history`](crate::Reader::search_with_history).
#[derive(Clone, Debug, Default)]
pub struct History(Vec<Hits>);

impl History {
    /// Returns the number by which later searches name the result.
    pub(crate) fn push(&mut self, hits: Hits) -> u32 {
        self.0.push(hits);
        self.0.len() as u32
    }

    /// The result with this number, from 1.
    pub fn get(&self, number: u32) -> Option<&Hits> {
        self.0.get((number as usize).checked_sub(1)?)
    }
}

impl Sets for History {
    fn set(&self, number: u32) -> Result<Option<Hits>> {
        Ok(self.get(number).cloned())
    }
}

/// Makes a reader's text into one literal term, which cannot change the expression that it joins.
///
/// ```
/// let expression = format!("{} * TY=BOOK", isis::quote("C++ (language)"));
/// assert_eq!(expression, r#""C++ (language)" * TY=BOOK"#);
/// ```
pub fn quote(text: &str) -> String {
    // Only ASCII characters are added or removed, so nothing is lost.
    String::from_utf8_lossy(&quote_bytes(text.as_bytes())).into_owned()
}

/// As [`quote`], for a term that finds every key that begins with the text.
pub fn quote_prefix(text: &str) -> String {
    let mut quoted = quote(text);
    quoted.insert(quoted.len() - 1, '$');
    quoted
}

/// As [`quote`], for text in any encoding.
pub(crate) fn quote_bytes(text: &[u8]) -> Vec<u8> {
    let mut quoted = vec![b'"'];
    for &byte in text.trim_ascii_start() {
        if matches!(byte, b'"' | b'\\' | b'$') {
            quoted.push(b'\\');
        }
        quoted.push(byte);
    }
    quoted.push(b'"');
    quoted
}
