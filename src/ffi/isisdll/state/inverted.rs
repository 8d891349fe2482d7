//! A space's inverted file, opened for reading, and its term shelves.

use std::ops::{Bound, Range};

use super::named::Named;
use super::shelf::shelf_at;
use crate::database::{Database, Options};
use crate::ffi::isisdll::arguments::Buffer;
use crate::ffi::isisdll::constants::{ERR_FILEINVERT, ERR_PAROUTRANG, ERR_TRMEOF, ERR_TRMNEXT};
use crate::ffi::isisdll::failure::{CallResult, OrCode, fail};
use crate::ffi::isisdll::settings::{Abi, abi};
use crate::ffi::isisdll::types::{Long, long};
use crate::inverted::{Direction, Posting, RawTerm};
use crate::transaction::Mode;

pub(crate) struct InvertedFile {
    pub file: Named<Database>,
    pub shelves: Vec<TermShelf>,
}

/// A position in the dictionary.
#[derive(Default)]
pub(crate) struct TermShelf {
    position: Position,
    /// The key lengths of the two trees, as of the last look-up.
    key_lengths: [usize; 2],
    /// The padded key that was last stored in the caller's area. Version 7 moves on to the next
    /// term only if the area still holds it.
    stored_key: Option<Vec<u8>>,
    /// The term's MFNs, once they have been asked for: callers often take one at a time.
    mfns: Option<Vec<u32>>,
}

#[derive(Default)]
enum Position {
    #[default]
    Start,
    At(RawTerm),
    End,
}

/// A term shelf, with the inverted file in which it moves. Each move stores the new key in the
/// caller's `area`, and returns the term's number of postings.
pub(crate) struct ShelfCursor<'a> {
    index: &'a mut Database,
    shelf: &'a mut TermShelf,
}

impl InvertedFile {
    pub fn new() -> Self {
        Self { file: Named::default(), shelves: vec![TermShelf::default()] }
    }

    pub fn database(&mut self) -> CallResult<&mut Database> {
        self.file.get(ERR_FILEINVERT, "inverted file")
    }

    pub fn check_open(&mut self) -> CallResult<()> {
        self.database().map(drop)
    }

    /// Opens the inverted file that has been named.
    pub fn open(&mut self, options: Options) -> CallResult<()> {
        let options = Options { mode: Mode::Read, ..options };
        let opened = Database::open_index(&self.file.path(), &options);
        let mut index = opened.or_code_if_missing(ERR_FILEINVERT)?;
        index.own_index().layout().or_code_if_missing(ERR_FILEINVERT)?;
        self.file.open = Some(index);
        Ok(())
    }

    /// Closes the file and empties the shelves. The name stays.
    pub fn close(&mut self) {
        self.shelves.fill_with(TermShelf::default);
        self.file.open = None;
    }

    pub fn cursor(&mut self, shelf: Long) -> CallResult<ShelfCursor<'_>> {
        let shelf = shelf_at(&mut self.shelves, shelf)?;
        Ok(ShelfCursor { index: self.file.get(ERR_FILEINVERT, "inverted file")?, shelf })
    }
}

impl ShelfCursor<'_> {
    pub fn take_stored_key(&mut self) -> Option<Vec<u8>> {
        self.shelf.stored_key.take()
    }

    /// Moves to the first term at or after `key`, and fails unless that is the key itself.
    pub fn find(&mut self, key: &[u8], area: &Buffer) -> CallResult {
        let postings = self.seek(key, area)?;
        if self.term()?.key != self.dictionary_form(key) {
            self.shelf.stored_key = None;
            return fail(
                ERR_TRMNEXT,
                "the dictionary lacks the key, so the following one was read",
            );
        }
        area.store(key);
        Ok(postings)
    }

    /// Moves to the first term at or after `key`.
    pub fn seek(&mut self, key: &[u8], area: &Buffer) -> CallResult {
        self.shelf.key_lengths = self.index.own_index().layout()?.key_lengths;
        let from = Bound::Included(self.dictionary_form(key));
        let found = first_term(self.index, from, Direction::Forward)?;
        self.move_to(found, area)
    }

    pub fn forward(&mut self, area: &Buffer) -> CallResult {
        let next = match &self.shelf.position {
            Position::Start => return self.seek(b"", area),
            Position::At(term) => {
                first_term(self.index, Bound::Excluded(&term.key), Direction::Forward)?
            }
            Position::End => None,
        };
        self.move_to(next, area)
    }

    /// Moves to the previous term, unless its key is below `lowest`.
    pub fn backward(&mut self, lowest: &[u8], area: &Buffer) -> CallResult {
        let previous = match &self.shelf.position {
            Position::Start => None,
            Position::At(term) => {
                first_term(self.index, Bound::Excluded(&term.key), Direction::Backward)?
            }
            Position::End if abi() == Abi::Five => return self.move_to(None, area),
            Position::End => first_term(self.index, Bound::Unbounded, Direction::Backward)?,
        };
        match previous.filter(|term| term.key[..] >= *lowest.trim_ascii_end()) {
            Some(term) => self.move_to(Some(term), area),
            None => fail(ERR_PAROUTRANG, "no earlier term is at or after the lowest key"),
        }
    }

    pub fn term(&self) -> CallResult<&RawTerm> {
        self.shelf.position.term()
    }

    /// Those of the term's postings that fall in `range`, counted from 0.
    pub fn postings(&mut self, range: Range<usize>) -> CallResult<Vec<Posting>> {
        Ok(self.index.own_index().postings(&self.shelf.position.term()?.key, range)?)
    }

    /// The term's distinct MFNs.
    pub fn mfns(&mut self) -> CallResult<&[u32]> {
        match &mut self.shelf.mfns {
            Some(mfns) => Ok(mfns),
            unread => {
                let key = &self.shelf.position.term()?.key;
                let postings = self.index.own_index().postings(key, 0..usize::MAX)?;
                let mfns = unread.insert(postings.iter().map(|posting| posting.mfn).collect());
                mfns.dedup();
                Ok(mfns)
            }
        }
    }

    /// `key` as the dictionary would hold it. Unlike a search, a look-up keeps leading blanks.
    fn dictionary_form<'k>(&self, key: &'k [u8]) -> &'k [u8] {
        key[..key.len().min(self.shelf.key_lengths[1])].trim_ascii_end()
    }

    /// Stores the key padded with blanks, as in its tree. `None` is the end of the dictionary.
    fn move_to(&mut self, term: Option<RawTerm>, area: &Buffer) -> CallResult {
        let shelf = &mut *self.shelf;
        shelf.mfns = None;
        let Some(term) = term else {
            shelf.position = Position::End;
            shelf.stored_key = None;
            area.store(b"");
            return fail(ERR_TRMEOF, "the dictionary has no more terms");
        };
        let postings = long(term.postings);
        let mut padded = term.key.clone();
        let length = shelf.key_lengths.into_iter().find(|&length| padded.len() <= length);
        padded.resize(length.unwrap_or(padded.len()), b' ');
        padded.truncate(area.store(&padded) as usize);
        shelf.position = Position::At(term);
        shelf.stored_key = Some(padded);
        Ok(postings)
    }
}

impl Position {
    fn term(&self) -> CallResult<&RawTerm> {
        let Self::At(term) = self else { return fail(ERR_PAROUTRANG, "the shelf has no term") };
        Ok(term)
    }
}

fn first_term(
    index: &mut Database,
    from: Bound<&[u8]>,
    direction: Direction,
) -> CallResult<Option<RawTerm>> {
    Ok(index.own_index().terms(from, direction, 1)?.pop())
}
