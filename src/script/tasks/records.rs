//! The tasks `mfnrange` and `search`.

use std::cell::Cell;

use super::options::attach_conversions;
use super::range::Range;
use super::sets::{SetLog, log_search, open_log};
use crate::database::{self, Mfns, Reads};
use crate::error::{Error, ErrorKind, Result};
use crate::master::{Status, unless_damaged};
use crate::script::engine::DatabaseId;
use crate::script::fault::Outcome;
use crate::script::scope::{Define, Parameter, Scope};
use crate::script::state::State;
use crate::search::{MatchedTerm, SearchOptions};
use crate::text::TextMode;
use crate::transaction::Scan;

/// The number of the error in a search that names an index which is not listed.
const UNKNOWN_INDEX: u32 = 12;

pub(super) struct Records {
    database: DatabaseId,
    range: Range,
    total: i64,
    /// `None` for all records.
    hits: Option<Vec<u32>>,
    /// Whether the loop has begun a moment, so that all its passes see one state of the database.
    has_moment: bool,
    /// What the passes read from, until the script writes.
    scan: Option<Box<Scan>>,
}

impl Records {
    pub fn end(&self, state: &mut State) {
        if self.has_moment {
            state.engine.databases.end_moment(self.database);
        }
    }

    /// Those that the passes will visit, in ascending order.
    fn mfns(&self) -> Mfns {
        let numbers = self.range.numbers(self.total);
        match &self.hits {
            Some(hits) => Mfns::List(numbers.map(|number| hits[number as usize - 1]).collect()),
            None => Mfns::Range(numbers),
        }
    }

    /// As [`Scan::finish`].
    fn finish_scan<T>(&mut self, outcome: Result<T>) -> Result<T> {
        match self.scan.take() {
            Some(mut scan) => scan.finish(outcome),
            None => outcome,
        }
    }

    pub fn report_end(&self, scope: &mut Scope) {
        if self.hits.is_some() {
            scope.withhold(Define::Keys);
            scope.report(Define::Status, 0);
            scope.report(Define::ErrorInfo, 0);
        }
    }
}

pub(super) fn begin_mfn_range(state: &mut State, id: DatabaseId) -> Outcome<Records> {
    let range = Range::of(&mut state.scope)?;
    let database = state.engine.databases.open(id)?;
    let has_moment = !range.is_single() && database.begin_moment_for(Reads::Records)?;
    // The database `null` has no master file, and for this task no records.
    let total = if database.has_master() { database.next_mfn()?.saturating_sub(1) } else { 0 };
    state.scope.withhold(Define::Key);
    begin_records(
        state,
        Records { database: id, range, total: total.into(), hits: None, has_moment, scan: None },
    )
}

/// Gives nothing if the expression is refused.
pub(super) fn begin_search(state: &mut State, id: DatabaseId) -> Outcome<Option<Records>> {
    let expression = state.scope.require(Parameter::Expression)?;
    let range = Range::of(&mut state.scope)?;
    state.engine.formats.use_alphabet();
    state.engine.databases.open(id)?;
    let log = state.scope.get(Parameter::Log).map(|name| open_log(state, &name)).transpose()?;
    let prefixes = state.scope.get(Parameter::IndexList).unwrap_or_default();
    let work = Cell::new(0);
    let options = SearchOptions {
        text: TextMode::Raw,
        history: log.as_ref().map(|log: &SetLog| log as _),
        prefixes: &prefixes,
        terms: state.scope.tag(Define::Keys).is_some(),
        work: Some(&work),
        ..SearchOptions::default()
    };
    // With a table of prefixes, the database needs no index of its own.
    let conversions = state.engine.databases.conversions(id)?;
    let mut index =
        if prefixes.is_empty() { state.engine.index(id)? } else { state.engine.searchable(id)? };
    let has_moment = index.database.begin_moment_for(Reads::RecordsAndIndex)?;
    let mut hits = match database::search(&mut index, &conversions, &expression, &options) {
        Err(error) if error.kind() == ErrorKind::Syntax => {
            if has_moment {
                state.engine.databases.end_moment(id);
            }
            refuse_search(state, &expression, error);
            return Ok(None);
        }
        hits => hits?,
    };
    // An index can outlive its records.
    let next_mfn = index.database.next_mfn()?;
    state.budget.spend_inside(work.get())?;
    hits.mfns.truncate(hits.mfns.partition_point(|&mfn| mfn < next_mfn));
    let set = log.map_or(Ok(1), |log| log_search(state, &log, &expression, &hits.mfns))?;
    let scope = &mut state.scope;
    scope.report(Define::SetNumber, set);
    scope.report_each(Define::Keys, hits.terms.iter().flat_map(key_lines).collect());
    scope.withhold(Define::Status);
    scope.withhold(Define::ErrorInfo);
    let total = hits.mfns.len() as i64;
    begin_records(
        state,
        Records { database: id, range, total, hits: Some(hits.mfns), has_moment, scan: None },
    )
    .map(Some)
}

/// A bad expression is no error: the script learns of it from the status.
fn refuse_search(state: &mut State, expression: &[u8], error: Error) {
    let rest = expression.get(error.offset().unwrap_or(0)..).unwrap_or_default();
    let unknown_index = error.number() == Some(UNKNOWN_INDEX);
    let scope = &mut state.scope;
    scope.forget_reports();
    scope.withhold(Define::Keys);
    scope.report(Define::Status, if unknown_index { 3 } else { 2 });
    scope.report_text(Define::ErrorInfo, if unknown_index { b"" } else { token(rest) });
    state.notes.add(error);
}

fn begin_records(state: &mut State, mut records: Records) -> Outcome<Records> {
    if !records.range.is_single() && records.total > 1 {
        let mut reader = state.engine.databases.reader(records.database)?;
        // Writing the search to the log has ended any moment.
        records.has_moment |= reader.database.begin_moment_for(Reads::Records)?;
        if records.has_moment {
            records.scan = unless_damaged(reader.scan(&records.mfns()))?.map(Box::new);
        }
    }
    attach_conversions(state, records.database)?;
    state.scope.report(Define::Total, records.total);
    state.slots.current_mut().database = Some(records.database);
    Ok(records)
}

/// Records that are not active use up a position. Only `mfnrange` shows them, and only with a
/// status.
pub(super) fn next_pass(state: &mut State, records: &mut Records) -> Outcome<bool> {
    let with_status = records.hits.is_none() && state.scope.tag(Define::Status).is_some();
    let current = state.slots.top();
    while let Some(visit) = records.range.advance(records.total) {
        let mfn = records
            .hits
            .as_ref()
            .map_or(visit.number as u32, |hits| hits[visit.number as usize - 1]);
        let record = &mut state.slots[current].record;
        records.scan.take_if(|_| !state.engine.databases.is_in_moment(records.database));
        let mut reader = state.engine.databases.reader(records.database)?;
        let fetched = reader.fetch_by(records.scan.as_deref_mut(), mfn, record);
        let status = fetched.or_else(|error| records.finish_scan(Err(error)))?;
        record.set_mfn(mfn);
        if with_status {
            let number = match status {
                _ if record.stored().is_some_and(|stored| stored.locked) => -2,
                Status::Active => 0,
                Status::Deleted => 1,
                Status::Absent | Status::End => 2,
            };
            state.scope.report(Define::Status, number);
        } else if status != Status::Active {
            continue;
        }
        state.scope.report(Define::Current, visit.position);
        return Ok(true);
    }
    records.scan.take_if(|_| !state.engine.databases.is_in_moment(records.database));
    Ok(records.finish_scan(Ok(false))?)
}

/// A term as `Isis_Keys` gives it: after each tag of its qualifier, or else after its index's
/// label.
fn key_lines(term: &MatchedTerm) -> Vec<Vec<u8>> {
    let after = |start: &[u8]| [start, &term.key].concat();
    if term.tags.is_empty() {
        return vec![after(&term.label)];
    }
    term.tags.iter().map(|tag| after(format!("{tag} ").as_bytes())).collect()
}

/// The sign, qualifier or term that `rest` begins with.
fn token(rest: &[u8]) -> &[u8] {
    let length = match rest {
        [b'/', b'(', ..] => memchr::memchr(b')', rest).map(|end| end + 1),
        [b'"', ..] => None,
        _ => rest.iter().position(|byte| b"+*^()".contains(byte)).map(|at| at.max(1)),
    };
    rest[..length.unwrap_or(rest.len())].trim_ascii()
}
