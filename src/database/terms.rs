//! Browsing the dictionary.

use std::borrow::Cow;
use std::ops::{Bound, Range, RangeBounds};

use super::handle::Database;
use super::index_access::IndexAccess;
use crate::error::Result;
use crate::inverted::{Direction, RawTerm};
use crate::search::plain_spelling;
use crate::text::{Encoding, TextMode};

/// Terms that an iterator reads at a time.
const BATCH: usize = 64;

/// A key of the dictionary.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Term {
    pub(crate) raw: RawTerm,
    encoding: Encoding,
}

impl Term {
    /// The key, which is in upper case and may be cut short.
    pub fn key(&self) -> Cow<'_, str> {
        self.encoding.decode(&self.raw.key)
    }

    /// The key as it is stored, in the database's encoding.
    pub fn key_bytes(&self) -> &[u8] {
        &self.raw.key
    }

    /// How many postings it had when it was read. Only a cursor
    /// [with unused keys](TermCursor::with_unused_keys) gives terms that have none.
    pub fn posting_count(&self) -> u32 {
        self.raw.postings
    }
}

/// A place in a dictionary, from which to browse in both directions. It borrows nothing, and keeps
/// its place whatever is written. It passes over keys that no record has any more.
///
/// ```
/// # let (_folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
/// use isis::{Database, TermCursor};
///
/// let mut db = Database::open(books)?;
/// let mut cursor = TermCursor::before(&mut db, "water")?;
/// let page = cursor.next(&mut db, 3)?;
/// assert_eq!(page[0].key(), "WATER");
/// assert_eq!(cursor.previous(&mut db, 1)?, [page[1].clone()]);
/// # Ok::<(), isis::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct TermCursor {
    place: Place,
    gives_unused: bool,
}

#[derive(Clone, Debug)]
enum Place {
    /// Just before this key, whether or not the dictionary has it.
    Before(Vec<u8>),
    On(Term),
    After(Vec<u8>),
    End,
}

impl TermCursor {
    /// Before the first term.
    pub fn start() -> Self {
        Self::at(Place::Before(Vec::new()))
    }

    /// After the last term.
    pub fn end() -> Self {
        Self::at(Place::End)
    }

    /// Just before the [key](Database::key) for `text`, whether or not the dictionary has it.
    pub fn before(database: &mut Database, text: impl AsRef<[u8]>) -> Result<Self> {
        key_for_argument(database, text.as_ref()).map(Self::before_key)
    }

    /// Just after the [key](Database::key) for `text`, whether or not the dictionary has it.
    pub fn after(database: &mut Database, text: impl AsRef<[u8]>) -> Result<Self> {
        key_for_argument(database, text.as_ref()).map(Self::after_key)
    }

    /// Also gives the keys that have no postings. A key stays in the dictionary after its last
    /// posting is removed, until the index is built afresh.
    #[must_use]
    pub fn with_unused_keys(self) -> Self {
        Self { gives_unused: true, ..self }
    }

    fn at(place: Place) -> Self {
        Self { place, gives_unused: false }
    }

    /// The last term that the cursor moved over, which it is now on.
    pub fn term(&self) -> Option<&Term> {
        match &self.place {
            Place::On(term) => Some(term),
            _ => None,
        }
    }

    /// Moves forwards over up to `count` terms, and returns them. At the end it stays where it is.
    pub fn next(&mut self, database: &mut Database, count: usize) -> Result<Vec<Term>> {
        self.pass(&mut database.own_index(), Direction::Forward, count)
    }

    /// As [`Self::next`], backwards. The terms come in the order in which they were passed.
    pub fn previous(&mut self, database: &mut Database, count: usize) -> Result<Vec<Term>> {
        self.pass(&mut database.own_index(), Direction::Backward, count)
    }

    /// Just before a key that is in the database's own bytes.
    pub(crate) fn before_key(key: Vec<u8>) -> Self {
        Self::at(Place::Before(key))
    }

    /// Just after a key that is in the database's own bytes.
    pub(crate) fn after_key(key: Vec<u8>) -> Self {
        Self::at(Place::After(key))
    }

    /// Moves over up to `count` of the terms that this cursor gives, and stays on the last.
    fn pass(
        &mut self,
        index: &mut IndexAccess,
        direction: Direction,
        count: usize,
    ) -> Result<Vec<Term>> {
        let mut scout = self.clone();
        let mut terms = Vec::new();
        let mut asked = count;
        while terms.len() < count {
            let found = scout.step(index, direction, asked)?;
            let is_at_end = found.len() < asked;
            let wanted =
                found.into_iter().filter(|term| self.gives_unused || term.raw.postings > 0);
            terms.extend(wanted.take(count - terms.len()));
            if is_at_end {
                break;
            }
            // Unused keys often come in long runs.
            asked = (count - terms.len()).max(BATCH);
        }
        if let Some(last) = terms.last() {
            self.place = Place::On(last.clone());
        }
        Ok(terms)
    }

    /// Moves over up to `count` terms, whether or not they have postings.
    pub(crate) fn step(
        &mut self,
        index: &mut IndexAccess,
        direction: Direction,
        count: usize,
    ) -> Result<Vec<Term>> {
        /// Above every key, since it is longer than any.
        const LAST: [u8; 1024] = [u8::MAX; 1024];
        let from = match (&self.place, direction) {
            (Place::Before(key), Direction::Forward) | (Place::After(key), Direction::Backward) => {
                Bound::Included(&key[..])
            }
            (Place::Before(key) | Place::After(key), _) => Bound::Excluded(&key[..]),
            (Place::On(term), _) => Bound::Excluded(term.key_bytes()),
            (Place::End, _) => Bound::Excluded(&LAST[..]),
        };
        let found = index.terms(from, direction, count)?;
        let encoding = index.encoding();
        let terms: Vec<_> = found.into_iter().map(|raw| Term { raw, encoding }).collect();
        if let Some(last) = terms.last() {
            self.place = Place::On(last.clone());
        }
        Ok(terms)
    }

    pub(super) fn into_iterator(self, database: &mut Database) -> Terms<'_> {
        Terms { database, cursor: Some(self), ahead: Vec::new().into_iter() }
    }
}

/// The iterator of [`Database::terms`]. It goes forwards to the end, or to the first error.
#[derive(Debug)]
#[must_use]
pub struct Terms<'a> {
    database: &'a mut Database,
    /// `None` after an error.
    cursor: Option<TermCursor>,
    ahead: std::vec::IntoIter<Term>,
}

impl Iterator for Terms<'_> {
    type Item = Result<Term>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ahead.len() == 0 {
            match self.cursor.as_mut()?.next(self.database, BATCH) {
                Ok(terms) => self.ahead = terms.into_iter(),
                Err(error) => {
                    self.cursor = None;
                    return Some(Err(error));
                }
            }
        }
        self.ahead.next().map(Ok)
    }
}

fn key_for_argument(database: &mut Database, text: &[u8]) -> Result<Vec<u8>> {
    match str::from_utf8(text) {
        Ok(text) if database.options.text_mode == TextMode::Unicode => {
            key_for_unicode(database, text)
        }
        _ => database.own_index().key(text),
    }
}

/// The key for what a reader typed, up to any character that the database's encoding lacks.
pub(super) fn key_for_unicode(database: &mut Database, text: &str) -> Result<Vec<u8>> {
    let encoding = database.present_encoding()?;
    let encode =
        |character: char| encoding.encode(character.encode_utf8(&mut [0; 4])).ok().map(Vec::from);
    let bytes: Vec<u8> = plain_spelling(text).chars().map_while(encode).flatten().collect();
    database.own_index().key(bytes.trim_ascii_start())
}

pub(super) fn positions(range: impl RangeBounds<usize>) -> Range<usize> {
    let start = match range.start_bound() {
        Bound::Included(&start) => start,
        Bound::Excluded(before) => before.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match range.end_bound() {
        Bound::Included(last) => last.saturating_add(1),
        Bound::Excluded(&end) => end,
        Bound::Unbounded => usize::MAX,
    };
    start..end
}
