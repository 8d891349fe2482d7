//! The dictionary: quoting terms, and walking through them.

use std::ffi::c_char;
use std::ptr;

use super::buffer::Buffer;
use super::call::{Failure, Output, OutputArray, call, release, utf8};
use super::database::DatabaseHandle;
use super::status::Status;
use crate::arguments::invalid;
use crate::ffi::handles::{Kind, Object, lock};
use crate::{Database, Result, Term, TermCursor, quote, quote_prefix};

/// A cursor in a database's dictionary. It is of use until the database is closed, and keeps its
/// place whatever is written. It passes over keys that no record has any more.
pub(crate) struct TermsHandle {
    /// The database's handle.
    db: usize,
    cursor: TermCursor,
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

/// Makes a reader's text into one literal term, which cannot change the expression that it joins.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_term_quote(text: *const c_char, term: *mut Buffer) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let text = unsafe { utf8(text, "text") }?;
        lock(term)?.set(&quote(text))
    })
}

/// As `isis_term_quote`, for a term that finds every key that begins with the text.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_term_quote_prefix(
    text: *const c_char,
    term: *mut Buffer,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let text = unsafe { utf8(text, "text") }?;
        lock(term)?.set(&quote_prefix(text))
    })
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
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let text = unsafe { utf8(text, "text") }?;
        let folded = database.key(text)?;
        lock(key)?.set(&folded)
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
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let from = unsafe { utf8(from, "from") }?;
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let terms = unsafe { Output::new(terms, "terms") }?;
        let cursor = TermCursor::before(&mut lock(db)?.database, from)?;
        terms.hand_over(TermsHandle { db: db.addr(), cursor })
    })
}

/// Closes the cursor.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_terms_close(terms: *mut TermsHandle) -> Status {
    release(terms)
}

fn step(
    terms: *mut TermsHandle,
    advance: fn(&mut TermCursor, &mut Database, usize) -> Result<Vec<Term>>,
    postings: Option<Output<u64>>,
    key: *mut Buffer,
) -> Status {
    call(|| {
        let mut terms = lock(terms)?;
        let database = &mut lock(terms.db())?.database;
        // The cursor moves only once the caller has got the key.
        let mut cursor = terms.cursor.clone();
        let term = advance(&mut cursor, database, 1)?.pop();
        let term = term.ok_or(Failure::End("there is no further term"))?;
        lock(key)?.set(&term.key())?;
        terms.cursor = cursor;
        postings.map_or(Ok(()), |postings| postings.set(term.posting_count().into()))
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
    // SAFETY: `isis.h` requires an output to be NULL or writable.
    let postings = unsafe { Output::optional(postings) };
    step(terms, TermCursor::next, postings, key)
}

/// As `isis_terms_next`, backwards.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_terms_previous(
    terms: *mut TermsHandle,
    postings: *mut u64,
    key: *mut Buffer,
) -> Status {
    // SAFETY: `isis.h` requires an output to be NULL or writable.
    let postings = unsafe { Output::optional(postings) };
    step(terms, TermCursor::previous, postings, key)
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
        // SAFETY: `isis.h` requires an array to have room for its stated capacity.
        let postings = unsafe { OutputArray::new(postings, capacity, "postings") }?;
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let stored = unsafe { Output::new(stored, "stored") }?;
        let terms = lock(terms)?;
        let no_term = || invalid("the cursor is on no term yet; move it first");
        let term = terms.cursor.term().ok_or_else(no_term)?;
        let wanted = offset..offset.saturating_add(capacity);
        let found = lock(terms.db())?.database.postings(term, wanted)?;
        stored.set(postings.fill(found.iter().map(|posting| PostingData {
            mfn: posting.mfn,
            tag: posting.tag.into(),
            occurrence: posting.occurrence.into(),
            position: posting.position.into(),
        })))
    })
}
