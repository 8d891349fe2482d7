//! The dictionary: quoting terms, and walking through them.

use std::ffi::c_char;
use std::ops::Bound;
use std::ptr;

use super::buffer::Buffer;
use super::call::{Failure, Output, OutputArray, call, invalid, release, utf8};
use super::database::DatabaseHandle;
use super::status::Status;
use crate::ffi::handles::{Kind, Object, lock};
use crate::inverted::Direction;
use crate::search;
use crate::text::Encoding;

/// A cursor in a database's dictionary. It is of use until the database is closed, and keeps its
/// place whatever is written.
pub(crate) struct TermsHandle {
    /// The database's handle.
    db: usize,
    /// The key that it is on, or else the one before which it was opened.
    key: Vec<u8>,
    is_on_key: bool,
}

impl Object for TermsHandle {
    const KIND: Kind = Kind::Terms;
}

impl TermsHandle {
    fn db(&self) -> *const DatabaseHandle {
        ptr::without_provenance(self.db)
    }
}

/// One place where a term stands. A LIND index has only MFNs, and gives 0 for the rest.
#[repr(C)]
pub(crate) struct PostingData {
    mfn: u32,
    /// As the line of the FST gives it.
    tag: u32,
    occurrence: u32,
    /// Among the keys of that occurrence, from 1.
    position: u32,
}

unsafe fn quote(text: *const c_char, truncated: bool, term: *mut Buffer) -> Status {
    call(|| {
        let quoted = search::quote(unsafe { utf8(text, "text") }?.as_bytes(), truncated);
        lock(term)?.decode(&quoted, Encoding::Utf8)
    })
}

/// Makes a reader's text into one literal term, which cannot change the expression that it joins.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_term_quote(text: *const c_char, term: *mut Buffer) -> Status {
    unsafe { quote(text, false, term) }
}

/// As `isis_term_quote`, for a term that finds every key that begins with the text.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_term_quote_prefix(
    text: *const c_char,
    term: *mut Buffer,
) -> Status {
    unsafe { quote(text, true, term) }
}

/// Gives the key that `text` would be in this database's dictionary: folded by its tables, and cut
/// to its key length. Compare it with the keys that a cursor gives.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_key(
    db: *mut DatabaseHandle,
    text: *const c_char,
    key: *mut Buffer,
) -> Status {
    call(|| {
        let database = &mut lock(db)?.database;
        let folded = database.typed_key(unsafe { utf8(text, "text") }?)?;
        lock(key)?.decode(&folded, database.encoding())
    })
}

/// Gives a cursor, for the caller to close. It stands just before the first key that is not below
/// `from`, which is folded as by `isis_db_key`; "" is the start.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_terms_open(
    db: *mut DatabaseHandle,
    from: *const c_char,
    terms: *mut *mut TermsHandle,
) -> Status {
    call(|| {
        let (from, terms) = unsafe { (utf8(from, "from")?, Output::new(terms, "terms")?) };
        let key = lock(db)?.database.typed_key(from)?;
        terms.hand_over(TermsHandle { db: db.addr(), key, is_on_key: false })
    })
}

/// Closes the cursor.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_terms_close(terms: *mut TermsHandle) -> Status {
    release(terms)
}

fn step(
    terms: *mut TermsHandle,
    direction: Direction,
    postings: Option<Output<u64>>,
    key: *mut Buffer,
) -> Status {
    call(|| {
        let mut terms = lock(terms)?;
        let database = &mut lock(terms.db())?.database;
        let from = match direction {
            Direction::Forward if !terms.is_on_key => Bound::Included(&terms.key[..]),
            _ => Bound::Excluded(&terms.key[..]),
        };
        let term = database.terms(from, direction, 1)?.pop();
        let term = term.ok_or(Failure::End("there is no further term"))?;
        lock(key)?.decode(&term.key, database.encoding())?;
        (terms.key, terms.is_on_key) = (term.key, true);
        postings.map_or(Ok(()), |postings| postings.set(term.postings.into()))
    })
}

/// Moves to the next term, and gives its key and, unless `postings` is NULL, their number. At the
/// last term it stays there, and gives ISIS_END.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_terms_next(
    terms: *mut TermsHandle,
    postings: *mut u64,
    key: *mut Buffer,
) -> Status {
    step(terms, Direction::Forward, unsafe { Output::optional(postings) }, key)
}

/// As `isis_terms_next`, backwards.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_terms_previous(
    terms: *mut TermsHandle,
    postings: *mut u64,
    key: *mut Buffer,
) -> Status {
    step(terms, Direction::Backward, unsafe { Output::optional(postings) }, key)
}

/// Copies up to `capacity` postings of the term that the cursor is on, after the first `offset`,
/// to the caller's array, and says how many.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_terms_postings(
    terms: *const TermsHandle,
    offset: usize,
    capacity: usize,
    postings: *mut PostingData,
    stored: *mut usize,
) -> Status {
    call(|| {
        let postings = unsafe { OutputArray::new(postings, capacity, "postings") }?;
        let (stored, terms) = (unsafe { Output::new(stored, "stored") }?, lock(terms)?);
        if !terms.is_on_key {
            Err(invalid("the cursor is on no term yet; move it first"))?;
        }
        let wanted = offset..offset.saturating_add(capacity);
        let found = lock(terms.db())?.database.postings(&terms.key, wanted)?;
        stored.set(postings.fill(found.iter().map(|posting| PostingData {
            mfn: posting.mfn,
            tag: posting.tag.into(),
            occurrence: posting.occurrence.into(),
            position: posting.count.into(),
        })))
    })
}
