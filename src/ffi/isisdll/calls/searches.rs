//! Searching, and paging through the results.

use crate::ffi::isisdll::arguments::{
    Structs, Text, at_least, mfn_range, not_empty, page_range, within,
};
use crate::ffi::isisdll::call::{in_application, in_space};
use crate::ffi::isisdll::constants::{
    ERR_FILEEMPTY, ERR_FILEOPEN, ERR_PARSRCSYNT, SRC_EXPR_LENGTH,
};
use crate::ffi::isisdll::failure::{CallResult, OrCode, fail};
use crate::ffi::isisdll::names::file_name;
use crate::ffi::isisdll::settings::{Abi, abi, by_version};
use crate::ffi::isisdll::state::history::{History, Search};
use crate::ffi::isisdll::state::indexing::IndexTarget;
use crate::ffi::isisdll::state::space::Space;
use crate::ffi::isisdll::structs::{
    IsisSrcHeader5, IsisSrcHeader7, IsisSrcHit, IsisSrcMfn, IsisSrcRegExp, text_member,
};
use crate::ffi::isisdll::types::{Long, Outcome, long};
use crate::search::SearchOptions;
use crate::search::pattern::Pattern;
use crate::text::TextMode;

/// The number by which a history gives its latest search.
const LATEST: Long = 0;

/// The caller's `IsisSrcHeader`, of the version in use.
#[repr(transparent)]
pub struct SearchHeader(Structs);

impl SearchHeader {
    /// Describes a search, and returns its number of records.
    fn store(&self, number: Long, search: &Search) -> CallResult {
        let recs = long(search.hits.mfns.len());
        let postings = long(search.hits.postings.len());
        let booleanexpr = text_member(&search.expression);
        // SAFETY: only a foreign caller can make a `SearchHeader`, and the header asks it for the
        // struct of the version in use.
        unsafe {
            match abi() {
                Abi::Five => self.0.store(IsisSrcHeader5 {
                    number,
                    hits: postings,
                    recs,
                    segmentpostings: postings,
                    dbname: text_member(&search.database),
                    booleanexpr,
                })?,
                Abi::Seven => self.0.store(IsisSrcHeader7 {
                    number,
                    recs,
                    dbname: text_member(&search.database),
                    booleanexpr,
                })?,
            }
        }
        Ok(recs)
    }
}

/// Searches, adds the result to a history (0 to 199), fills an `IsisSrcHeader`, and returns the
/// search's number. In the expression, `#n` is an earlier search of that history.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSrcSearch(
    space: Long,
    history: Long,
    expression: Text,
    header: SearchHeader,
) -> Outcome {
    in_space(space, |space| search(space, history, b"", expression.or_empty(), &header))
}

/// As `IsisSrcSearch`, with a table of prefixes as text or `@file`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSrcSearchEx(
    space: Long,
    history: Long,
    prefixes: Text,
    expression: Text,
    header: SearchHeader,
) -> Outcome {
    in_space(space, |space| {
        search(space, history, prefixes.or_empty(), expression.or_empty(), &header)
    })
}

/// Fills an `IsisSrcHeader` for a search, or the latest if that is 0. Returns its number of records.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSrcHeaderMap(
    application: Long,
    history: Long,
    search: Long,
    header: SearchHeader,
) -> Outcome {
    in_application(application, |application| {
        let history = application.history(history)?;
        if history.is_empty() {
            return match abi() {
                Abi::Five => header.store(0, &Search::default()),
                Abi::Seven => fail(ERR_FILEEMPTY, "the history has no searches"),
            };
        }
        let (number, search) = history.find(search)?;
        header.store(number, search)
    })
}

/// Fills an array of `IsisSrcMfn` with a search's ascending MFNs, and returns the number stored.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSrcMfnMap(
    application: Long,
    history: Long,
    search: Long,
    first: Long,
    last: Long,
    mfns: Structs,
) -> Outcome {
    in_application(application, |application| {
        let (_, search) = application.history(history)?.find(search)?;
        let all = &search.hits.mfns;
        let page = &all[page_range(first, last, all.len())?];
        let values = page.iter().map(|&mfn| IsisSrcMfn { mfn: long(mfn) });
        // SAFETY: the header asks for an `IsisSrcMfn` for each of `first` to `last`.
        unsafe { mfns.store_all(page.len(), values) }
    })
}

/// Fills an array of `IsisSrcHit` with a search's postings, and returns the number stored.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSrcHitMap(
    application: Long,
    history: Long,
    search: Long,
    first: Long,
    last: Long,
    hits: Structs,
) -> Outcome {
    in_application(application, |application| {
        let (_, search) = application.history(history)?.find(search)?;
        let all = &search.hits.postings;
        let page = &all[page_range(first, last, all.len())?];
        let values = page.iter().map(|posting| IsisSrcHit {
            mfn: long(posting.mfn),
            tag: posting.tag.into(),
            occ: posting.occurrence.into(),
            cnt: posting.position.into(),
        });
        // SAFETY: the header asks for an `IsisSrcHit` for each of `first` to `last`.
        unsafe { hits.store_all(page.len(), values) }
    })
}

/// Empties a history, whose numbers then start again at 1.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSrcLogFileFlush(application: Long, history: Long) -> Outcome {
    in_application(application, |application| {
        *application.history(history)? = History::default();
        Ok(0)
    })
}

/// Saves a history in a file.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSrcLogFileSave(application: Long, history: Long, name: Text) -> Outcome {
    in_application(application, |application| {
        let files = application.files.clone();
        let history = application.history(history)?;
        let path = files.resolve(&file_name(&name)?)?;
        history.save(&path).or_code(ERR_FILEOPEN)?;
        Ok(0)
    })
}

/// Replaces a history with one that `IsisSrcLogFileSave` saved, in any program.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSrcLogFileUse(application: Long, history: Long, name: Text) -> Outcome {
    in_application(application, |application| {
        let files = application.files.clone();
        let history = application.history(history)?;
        *history = History::load(&files, &file_name(&name)?).or_code(ERR_FILEOPEN)?;
        Ok(0)
    })
}

/// Scans all fields of a range of records for a regular expression. Fills `size` bytes of an array
/// of `IsisSrcRegExp` at most, and returns the number stored.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSrcRegExpMap(
    space: Long,
    pattern: Text,
    from_mfn: Long,
    to_mfn: Long,
    matches: Structs,
    size: Long,
) -> Outcome {
    in_space(space, |space| {
        space.master.check_open()?;
        let mfns = mfn_range(from_mfn, to_mfn)?;
        let struct_size = size_of::<IsisSrcRegExp>();
        let room = at_least(long(struct_size), size, "the size")? / struct_size;
        let pattern = match pattern.required()? {
            b"" => return Ok(0),
            source => Pattern::compile(source).or_code(ERR_PARSRCSYNT)?,
        };
        let found = space.master.scan(&pattern, mfns, room)?;
        let values = found.iter().map(|found| IsisSrcRegExp {
            mfn: long(found.mfn),
            tag: found.tag.into(),
            text: text_member(&found.words),
        });
        // SAFETY: the caller's array has `size` bytes, which hold `room` structs.
        unsafe { matches.store_all(room, values) }
    })
}

/// Searches, adds the result to a history, fills `header`, and returns the search's number.
fn search(
    space: &mut Space,
    history: Long,
    prefixes: &[u8],
    expression: &[u8],
    header: &SearchHeader,
) -> CallResult {
    let earlier = space.application.earlier_searches(history)?;
    let length = not_empty(expression, "the expression")?.len();
    within(1..=SRC_EXPR_LENGTH, long(length), "the expression's length")?;
    header.0.check_not_null()?;
    space.master.check_open()?;
    space.inverted.check_open()?;
    let prefixes = space.prefix_table(prefixes)?;
    let options = SearchOptions {
        text: TextMode::Raw,
        history: Some(&earlier),
        prefixes: &prefixes,
        postings: true,
        ..Default::default()
    };
    // Version 7 searches the master file's own index, whichever one the space has open.
    let uses_own = abi() == Abi::Seven && space.index(IndexTarget::Own)?.exists()?;
    let target = if uses_own { IndexTarget::Own } else { IndexTarget::Named };
    let hits = space.index(target)?.search(expression, &options)?;

    let mut application = space.application.lock();
    let history = application.history(history)?;
    history.push(Search {
        database: by_version(&space.inverted.file.name, &space.master.file.name).clone(),
        expression: by_version(expression, expression.trim_ascii_end()).to_vec(),
        hits,
    });
    let (number, search) = history.find(LATEST)?;
    header.store(number, search)?;
    Ok(number)
}
