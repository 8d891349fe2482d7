//! Looking up and browsing keys.

use std::ops::{Bound, ControlFlow, Range};

use crate::database::Database;
use crate::error::Result;
use crate::inverted::{Direction, Posting, RawTerm};
use crate::search::{cuts, plain_spelling};
use crate::store::IndexLayout;

/// Keys are in the database's own bytes. With no index, these fail with `NoIndex`.
impl Database {
    pub(crate) fn index_layout(&mut self) -> Result<IndexLayout> {
        self.read_index(|index| Ok(index.layout()))
    }

    /// The key for some text: in upper case, cut and without trailing blanks.
    pub(crate) fn key(&mut self, text: &[u8]) -> Result<Vec<u8>> {
        let upper = self.fold_key(text)?;
        self.cut(&upper)
    }

    /// The key for text that is in upper case already.
    pub(in crate::database) fn cut(&mut self, upper: &[u8]) -> Result<Vec<u8>> {
        let mut keys = cuts(upper, self.index_layout()?.key_lengths[1], self.encoding().is_utf8());
        while keys.len() > 1 && self.term(&keys[0])?.is_none() {
            keys.remove(0);
        }
        Ok(keys.swap_remove(0))
    }

    pub(crate) fn term(&mut self, key: &[u8]) -> Result<Option<RawTerm>> {
        let postings =
            self.read_index(|index| index.find(key)?.map(|mut found| found.count()).transpose())?;
        Ok(postings.map(|postings| RawTerm { key: key.trim_ascii_end().to_vec(), postings }))
    }

    /// Up to `limit` terms, starting at `from`.
    pub(crate) fn terms(
        &mut self,
        from: Bound<&[u8]>,
        direction: Direction,
        limit: usize,
    ) -> Result<Vec<RawTerm>> {
        self.read_index(|index| {
            let mut terms = Vec::new();
            index.walk(from, direction, |key, mut found| {
                if terms.len() < limit {
                    terms.push(RawTerm { key: key.to_vec(), postings: found.count()? });
                }
                Ok(if terms.len() < limit {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                })
            })?;
            Ok(terms)
        })
    }

    /// Those of a key's postings that fall in `range`, counted from 0.
    pub(crate) fn postings(&mut self, key: &[u8], range: Range<usize>) -> Result<Vec<Posting>> {
        self.read_index(|index| {
            let (kind, mut postings) = (index.layout().postings, Vec::new());
            if let Some(mut found) = index.find(key)? {
                let unpack = |posting: &u64| Posting::unpack(*posting, kind);
                found
                    .read_range(range.clone(), |batch| postings.extend(batch.iter().map(unpack)))?;
            }
            Ok(postings)
        })
    }

    /// The records that have a key, each once.
    pub(crate) fn mfns(&mut self, key: &[u8]) -> Result<Vec<u32>> {
        let mut mfns: Vec<_> =
            self.postings(key, 0..usize::MAX)?.iter().map(|posting| posting.mfn).collect();
        mfns.dedup();
        Ok(mfns)
    }

    /// The [key](Database::key) at which to browse for what a reader typed. It ends before any
    /// character that the database's encoding lacks.
    pub(crate) fn typed_key(&mut self, typed: &str) -> Result<Vec<u8>> {
        let (plain, encoding) = (plain_spelling(typed), self.encoding());
        let encode = |character: char| {
            encoding.encode(character.encode_utf8(&mut [0; 4])).ok().map(Vec::from)
        };
        self.key(plain.chars().map_while(encode).flatten().collect::<Vec<_>>().trim_ascii_start())
    }
}

/// A place between two keys. It borrows nothing, and stays valid whatever is written.
#[derive(Clone, Debug, Default)]
pub(crate) struct TermCursor {
    key: Vec<u8>,
    /// Whether the place is after that key rather than before it.
    after: bool,
}

impl TermCursor {
    /// The place just before a [key](Database::key), whether or not the index has it.
    pub fn before(key: Vec<u8>) -> Self {
        Self { key, after: false }
    }

    /// The place just after a key.
    pub fn after(key: Vec<u8>) -> Self {
        Self { key, after: true }
    }

    /// The place after the last key.
    pub fn end() -> Self {
        Self::after(vec![0xFF; 1 << 10])
    }

    /// Moves over up to `limit` terms, and returns them in the order passed.
    pub fn step(
        &mut self,
        index: &mut Database,
        direction: Direction,
        limit: usize,
    ) -> Result<Vec<RawTerm>> {
        let forward = direction == Direction::Forward;
        let from = if self.after == forward {
            Bound::Excluded(&self.key[..])
        } else {
            Bound::Included(&self.key[..])
        };
        let terms = index.terms(from, direction, limit)?;
        if let Some(last) = terms.last() {
            *self = Self { key: last.key.clone(), after: forward };
        }
        Ok(terms)
    }
}
