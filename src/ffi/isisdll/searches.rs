//! Searching, and paging through the results.

use super::application::Application;
use super::arguments::*;
use super::call::{Attempt, Coded, fail, in_application, in_space};
use super::constants::*;
use super::history::{Earlier, History, Search};
use super::indexing::Aim;
use super::names::{file_name, read_file, with_default_extension};
use super::settings::{Abi, abi, by_version};
use super::space::Space;
use super::structs::*;
use crate::error::ErrorKind;
use crate::search::SearchOptions;
use crate::search::pattern::Pattern;
use crate::text::TextMode;
use crate::text::path_from_bytes;

const HISTORIES: Long = 200;

/// Searches, adds the result to a history (0 to 199), fills an `IsisSrcHeader`, and returns the
/// search's number. In the expression, `#n` is an earlier search of that history.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSrcSearch(
    space: Long,
    history: Long,
    expression: Text,
    header: Structs,
) -> Outcome {
    in_space(space, |space| space.search(history, b"", expression.or_empty(), &header))
}

/// As `IsisSrcSearch`, with a table of prefixes as text or `@file`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSrcSearchEx(
    space: Long,
    history: Long,
    prefixes: Text,
    expression: Text,
    header: Structs,
) -> Outcome {
    in_space(space, |space| {
        space.search(history, prefixes.or_empty(), expression.or_empty(), &header)
    })
}

/// Fills an `IsisSrcHeader` for a search, or the latest if that is 0. Returns its number of records.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSrcHeaderMap(
    application: Long,
    history: Long,
    search: Long,
    header: Structs,
) -> Outcome {
    in_application(application, |application| {
        let history = application.history(history)?;
        match (history.0.is_empty(), abi()) {
            (true, Abi::Five) => describe(0, &Search::default(), &header),
            (true, Abi::Seven) => fail(ERR_FILEEMPTY, "the history has no searches"),
            _ => history.find(search).and_then(|(number, found)| describe(number, found, &header)),
        }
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
        let all = &application.history(history)?.find(search)?.1.hits.mfns;
        let page = &all[page(first, last, all.len())?];
        mfns.store_all(page.iter().map(|&mfn| IsisSrcMfn { mfn: long(mfn) }))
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
        let all = &application.history(history)?.find(search)?.1.hits.postings;
        hits.store_all(all[page(first, last, all.len())?].iter().map(|posting| IsisSrcHit {
            mfn: long(posting.mfn),
            tag: posting.tag.into(),
            occ: posting.occurrence.into(),
            cnt: posting.count.into(),
        }))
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
        history.save(&files.resolve(&file_name(&name)?)?).or_code(ERR_FILEOPEN).map(|()| 0)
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
        let (master, mfns) = (space.master()?, mfn_range(from_mfn, to_mfn)?);
        let one = size_of::<IsisSrcRegExp>();
        let room = at_least(long(one), size, "the size")? / one;
        let pattern = match pattern.required()? {
            b"" => return Ok(0),
            source => Pattern::compile(source).or_code(ERR_PARSRCSYNT)?,
        };
        let found = pattern.scan(mfns, room, |mfn, record| master.fetch(mfn, record))?;
        matches.store_all(found.iter().map(|found| IsisSrcRegExp {
            mfn: long(found.mfn),
            tag: found.tag.into(),
            text: member(&found.words),
        }))
    })
}

impl Application {
    fn history(&mut self, number: Long) -> Attempt<&mut History> {
        Ok(self.histories.entry(history_number(number)?).or_default())
    }
}

impl Space {
    fn search(
        &mut self,
        history: Long,
        prefixes: &[u8],
        expression: &[u8],
        header: &Structs,
    ) -> Attempt {
        let earlier = Earlier(self.application.clone(), history_number(history)?);
        let length = not_empty(expression, "the expression")?.len();
        within(1..=SRC_EXPR_LENGTH, long(length), "the expression's length")?;
        header.check()?;
        self.master()?;
        self.inverted()?;
        let prefixes = match prefixes.strip_prefix(b"@") {
            Some(name) => {
                let name = path_from_bytes(&with_default_extension(name, "tab"));
                let text = read_file(&self.files(), &name, ERR_FILEMISSING)?;
                self.converted(text, &name)?
            }
            None => prefixes.to_vec(),
        };
        let options = SearchOptions {
            text: TextMode::Raw,
            history: Some(&earlier),
            prefixes: &prefixes,
            postings: true,
            ..Default::default()
        };
        // Version 7 searches the master file's own index, whichever one the space has open.
        let own = abi() == Abi::Seven && self.aim(Aim::Own)?.has_index()?;
        let master = self.aim(if own { Aim::Own } else { Aim::Named })?;
        let hits = master.search(expression, &options);
        let search = Search {
            database: by_version(&self.inverted.name, &self.master.name).clone(),
            expression: by_version(expression, expression.trim_ascii_end()).to_vec(),
            hits: hits.or_code_if(ErrorKind::Syntax, ERR_PARSRCSYNT)?,
        };
        let mut application = self.application.lock();
        let history = application.history(history)?;
        history.0.push(search);
        let (number, search) = history.find(0)?;
        describe(number, search, header).map(|_| number)
    }
}

fn history_number(number: Long) -> Attempt<usize> {
    within(0..=HISTORIES - 1, number, "the history")
}

/// Fills the header, and gives the number of records.
fn describe(number: Long, search: &Search, header: &Structs) -> Attempt {
    let (recs, hits) = (long(search.hits.mfns.len()), long(search.hits.postings.len()));
    let booleanexpr = member(&search.expression);
    match abi() {
        Abi::Five => {
            let (segmentpostings, dbname) = (hits, member(&search.database));
            header.store(IsisSrcHeader5 {
                number,
                hits,
                recs,
                segmentpostings,
                dbname,
                booleanexpr,
            })
        }
        Abi::Seven => {
            let dbname = member(&search.database);
            header.store(IsisSrcHeader7 { number, recs, dbname, booleanexpr })
        }
    }
    .map(|()| recs)
}
