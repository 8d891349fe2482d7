//! Searches, their hits and their history.

use std::ffi::c_char;

use super::call::{Output, OutputArray, call, create, lock_optional, release, utf8};
use super::database::DatabaseHandle;
use super::format::FormatHandle;
use super::hits::HitsHandle;
use super::options::{self, OptionsHandle};
use super::status::Status;
use crate::History;
use crate::ffi::handles::{Kind, Object, lock};

/// The results of earlier searches, which an expression names as #1, #2 and so on.
#[derive(Default)]
pub(crate) struct HistoryHandle(History);

impl Object for HistoryHandle {
    const KIND: Kind = Kind::History;
}

/// Answers a search expression, and gives hits for the caller to free. If `history` is not NULL,
/// the expression can name its results, and this one joins them.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_search(
    db: *mut DatabaseHandle,
    expression: *const c_char,
    history: *mut HistoryHandle,
    hits: *mut *mut HitsHandle,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let expression = unsafe { utf8(expression, "expression") }?;
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let hits = unsafe { Output::new(hits, "hits") }?;
        let mut db = lock(db)?;
        let found = match lock_optional(history)? {
            Some(mut history) => db.reader().search_with_history(expression, &mut history.0)?,
            None => db.reader().search(expression)?,
        };
        hits.hand_over(HitsHandle(found))
    })
}

/// Makes an empty history, for the caller to free.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_history_new() -> *mut HistoryHandle {
    create()
}

/// Frees the history. The hits that its searches gave are not affected.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_history_free(history: *mut HistoryHandle) -> Status {
    release(history)
}

/// Frees the hits.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_hits_free(hits: *mut HitsHandle) -> Status {
    release(hits)
}

/// Gives the number of hits.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_hits_count(
    hits: *const HitsHandle,
    count: *mut usize,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let count = unsafe { Output::new(count, "count") }?;
        count.set(lock(hits)?.0.len())
    })
}

/// Copies up to `capacity` MFNs, after the first `offset`, to the caller's array, and says how many.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_hits_mfns(
    hits: *const HitsHandle,
    offset: usize,
    capacity: usize,
    mfns: *mut u32,
    stored: *mut usize,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires an array to have room for its stated capacity.
        let mfns = unsafe { OutputArray::new(mfns, capacity, "mfns") }?;
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let stored = unsafe { Output::new(stored, "stored") }?;
        stored.set(mfns.fill(lock(hits)?.0.page(offset, capacity).iter().copied()))
    })
}

/// Orders the hits by what `key` gives for each, without regard to case or accents. Equal ones keep
/// their order, and those for which it gives nothing come last.
///
/// Options: descending.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_hits_sort(
    hits: *mut HitsHandle,
    db: *mut DatabaseHandle,
    key: *const FormatHandle,
    options: *const OptionsHandle,
) -> Status {
    call(|| {
        let descending = options::read(options, |given| given.flag("descending", false))?;
        let key = FormatHandle::share(key)?;
        let mut db = lock(db)?;
        let hits = &mut lock(hits)?.0;
        if descending {
            hits.sort_descending_by(db.reader(), &key)?;
        } else {
            hits.sort_by(db.reader(), &key)?;
        }
        Ok(())
    })
}
