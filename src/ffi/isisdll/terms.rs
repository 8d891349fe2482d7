//! Walking through the dictionary, and reading a term's postings.

use std::ops::Bound;

use super::arguments::*;
use super::call::{Attempt, fail, in_space};
use super::constants::*;
use super::settings::{Abi, abi};
use super::space::{Space, shelf_at};
use super::structs::{IsisTrmMfn, IsisTrmPosting, IsisTrmRead5, IsisTrmRead7};
use crate::database::Database;
use crate::inverted::{Direction, RawTerm};

/// A position in the dictionary.
#[derive(Default)]
pub(super) struct TermShelf {
    place: Place,
    /// Of the two trees, as of the last look-up.
    key_lengths: [usize; 2],
    /// The key with its padding. In version 7, only an area that holds this leads to the next term.
    padded: Option<Vec<u8>>,
    /// The term's MFNs, once they have been asked for: callers often take one at a time.
    mfns: Option<Vec<u32>>,
}

#[derive(Default)]
enum Place {
    #[default]
    Start,
    At(RawTerm),
    End,
}

/// Puts the key of an `IsisTrmRead` in upper case, looks it up, and returns its number of postings.
/// If it is absent, stores the following key and gives `ERR_TRMNEXT`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisTrmReadMap(space: Long, shelf: Long, key: Structs) -> Outcome {
    in_space(space, |space| {
        space.term_shelf(shelf)?;
        let area = key_area(&key)?;
        let upper = space.refresh()?.upper(&area.contents());
        let (inverted, shelf) = space.term_shelf(shelf)?;
        let (postings, is_there) = shelf.seek(&upper, inverted, &area)?;
        if is_there {
            area.store(&upper);
            return Ok(postings);
        }
        shelf.padded = None;
        fail(ERR_TRMNEXT, "the dictionary lacks the key, so the following one was read")
    })
}

/// Moves to the next term, stores its key, and returns its number of postings. Version 7 goes to
/// the key in the area instead, unless this call or `IsisTrmReadPrevious` put it there.
#[unsafe(no_mangle)]
pub extern "system" fn IsisTrmReadNext(space: Long, shelf: Long, key: Structs) -> Outcome {
    in_space(space, |space| {
        let padded = space.term_shelf(shelf)?.1.padded.take();
        let area = key_area(&key)?;
        let given = (abi() == Abi::Seven).then(|| area.contents());
        let wanted = match given.filter(|given| Some(given) != padded.as_ref()) {
            Some(given) => Some(space.refresh()?.upper(&given)),
            None => None,
        };
        let (inverted, shelf) = space.term_shelf(shelf)?;
        let next = match (&wanted, &shelf.place) {
            (None, Place::At(term)) => {
                inverted.terms(Bound::Excluded(&term.key), Direction::Forward, 1)?.pop()
            }
            (None, Place::End) => None,
            _ => return Ok(shelf.seek(&wanted.unwrap_or_default(), inverted, &area)?.0),
        };
        shelf.move_to(next, &area)
    })
}

/// As `IsisTrmReadNext`, backwards. Gives `ERR_PAROUTRANG` if the key would be below `lowest`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisTrmReadPrevious(
    space: Long,
    shelf: Long,
    lowest: Text,
    key: Structs,
) -> Outcome {
    in_space(space, |space| {
        space.term_shelf(shelf)?;
        let (lowest, area) = (space.refresh()?.upper(lowest.required()?), key_area(&key)?);
        area.store(b"");
        let (inverted, shelf) = space.term_shelf(shelf)?;
        let previous = match &shelf.place {
            Place::At(term) => {
                inverted.terms(Bound::Excluded(&term.key), Direction::Backward, 1)?
            }
            Place::End if abi() == Abi::Five => return shelf.move_to(None, &area),
            Place::End => inverted.terms(Bound::Unbounded, Direction::Backward, 1)?,
            Place::Start => Vec::new(),
        };
        match previous.into_iter().find(|term| term.key[..] >= *lowest.trim_ascii_end()) {
            None => fail(ERR_PAROUTRANG, "no earlier term is at or after the lowest key"),
            previous => shelf.move_to(previous, &area),
        }
    })
}

/// Fills an array of `IsisTrmPosting` from the shelf's term, and returns the number stored.
#[unsafe(no_mangle)]
pub extern "system" fn IsisTrmPostingMap(
    space: Long,
    shelf: Long,
    first: Long,
    last: Long,
    postings: Structs,
) -> Outcome {
    in_space(space, |space| {
        let (inverted, shelf) = space.term_shelf(shelf)?;
        let term = shelf.place.term()?;
        let page = page(first, last, term.postings as usize)?;
        let found = inverted.postings(&term.key, page)?;
        postings.store_all(found.iter().zip(first..=last).map(|(found, posting)| IsisTrmPosting {
            posting,
            mfn: long(found.mfn),
            tag: found.tag.into(),
            occ: found.occurrence.into(),
            cnt: found.count.into(),
        }))
    })
}

/// Fills an array of `IsisTrmMfn` with the term's distinct MFNs, and returns the number stored.
#[unsafe(no_mangle)]
pub extern "system" fn IsisTrmMfnMap(
    space: Long,
    shelf: Long,
    first: Long,
    last: Long,
    mfns: Structs,
) -> Outcome {
    in_space(space, |space| {
        let (inverted, shelf) = space.term_shelf(shelf)?;
        let all = match &mut shelf.mfns {
            Some(all) => all,
            unread => unread.insert(inverted.mfns(&shelf.place.term()?.key)?),
        };
        let page = &all[page(first, last, all.len())?];
        mfns.store_all(page.iter().map(|&mfn| IsisTrmMfn { mfn: long(mfn) }))
    })
}

/// Accepts 0 or `IFBSIZE`, and changes nothing.
#[unsafe(no_mangle)]
pub extern "system" fn IsisTrmShelfSize(space: Long, shelf: Long, bytes: Long) -> Outcome {
    in_space(space, |space| match space.term_shelf(shelf).map(|_| bytes)? {
        0 | IFBSIZE => Ok(0),
        _ => fail(ERR_PAROUTRANG, format!("the size is {bytes}, but it must be 0 or {IFBSIZE}")),
    })
}

impl Space {
    fn term_shelf(&mut self, index: Long) -> Attempt<(&mut Database, &mut TermShelf)> {
        let shelf = shelf_at(&mut self.terms, index)?;
        Ok((self.inverted.get(ERR_FILEINVERT, "inverted file")?, shelf))
    }
}

impl Place {
    fn term(&self) -> Attempt<&RawTerm> {
        let Self::At(term) = self else { return fail(ERR_PAROUTRANG, "the shelf has no term") };
        Ok(term)
    }
}

impl TermShelf {
    /// Moves to the first term at or after `key`, and tells whether that is the key itself.
    /// Unlike a search, a look-up keeps the blanks before a key.
    fn seek(
        &mut self,
        key: &[u8],
        inverted: &mut Database,
        area: &Buffer,
    ) -> Attempt<(Long, bool)> {
        self.key_lengths = inverted.index_layout()?.key_lengths;
        let key = key[..key.len().min(self.key_lengths[1])].trim_ascii_end();
        let found = inverted.terms(Bound::Included(key), Direction::Forward, 1)?.pop();
        let is_exact = found.as_ref().is_some_and(|term| term.key == key);
        Ok((self.move_to(found, area)?, is_exact))
    }

    /// Stores the key, padded with blanks as in its tree, and gives the number of postings.
    fn move_to(&mut self, term: Option<RawTerm>, area: &Buffer) -> Attempt {
        (self.place, self.padded, self.mfns) = (Place::End, None, None);
        let Some(term) = term else {
            area.store(b"");
            return fail(ERR_TRMEOF, "the dictionary has no more terms");
        };
        let (mut padded, postings) = (term.key.clone(), long(term.postings));
        let length = self.key_lengths.into_iter().find(|&length| padded.len() <= length);
        padded.resize(length.unwrap_or(padded.len()), b' ');
        padded.truncate(area.store(&padded) as usize);
        (self.place, self.padded) = (Place::At(term), Some(padded));
        Ok(postings)
    }
}

fn key_area(key: &Structs) -> Attempt<Buffer> {
    if abi() == Abi::Five { key.as_text::<IsisTrmRead5>() } else { key.as_text::<IsisTrmRead7>() }
}
