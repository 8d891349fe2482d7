//! The tasks `mfnrange` and `search`.

use super::sets::SetLog;
use super::{Range, Source};
use crate::database::Status;
use crate::error::{Error, ErrorKind};
use crate::script::engine::DatabaseId;
use crate::script::fault::Outcome;
use crate::script::machine::Run;
use crate::script::scope::{Define, Parameter, Scope};
use crate::search::{MatchedTerm, SearchOptions};
use crate::text::TextMode;

/// The number of the error in a search that names an index which is not listed.
const UNKNOWN_INDEX: u32 = 12;

pub(super) struct Records {
    database: DatabaseId,
    range: Range,
    total: i64,
    /// `None` for all records.
    hits: Option<Vec<u32>>,
}

impl Records {
    pub fn report_end(&self, scope: &mut Scope) {
        if self.hits.is_some() {
            scope.withhold(Define::Keys);
            scope.report(Define::Status, 0);
            scope.report(Define::ErrorInfo, 0);
        }
    }
}

impl Run<'_> {
    pub(super) fn begin_mfn_range(&mut self, id: DatabaseId) -> Outcome<Source> {
        let range = Range::of(self.scope_mut())?;
        let database = self.engine.database(id)?;
        // Here `null` has no records.
        let total = if database.has_master() { database.next_mfn()?.saturating_sub(1) } else { 0 };
        self.scope_mut().withhold(Define::Key);
        self.begin_records(Records { database: id, range, total: total.into(), hits: None })
    }

    pub(super) fn begin_search(&mut self, id: DatabaseId) -> Outcome<Source> {
        let expression = self.scope().require(Parameter::Expression)?;
        let range = Range::of(self.scope_mut())?;
        self.engine.use_alphabet();
        self.engine.database(id)?;
        let log = self.scope().get(Parameter::Log).map(|name| self.open_log(&name)).transpose()?;
        let prefixes = self.scope().get(Parameter::IndexList).unwrap_or_default();
        let options = SearchOptions {
            text: TextMode::Raw,
            history: log.as_ref().map(|log: &SetLog| log as _),
            prefixes: &prefixes,
            terms: self.scope().tag(Define::Keys).is_some(),
            ..SearchOptions::default()
        };
        // With a table of prefixes, the database needs no index of its own.
        let database = match prefixes.is_empty() {
            true => self.engine.index(id)?,
            false => self.engine.searchable(id)?,
        };

        let mut hits = match database.search(&expression, &options) {
            Err(error) if error.kind() == ErrorKind::Syntax => {
                self.refuse_search(&expression, error);
                return Ok(Source::Nothing);
            }
            hits => hits?,
        };
        // An index can outlive its records.
        let next_mfn = database.next_mfn()?;
        hits.mfns.truncate(hits.mfns.partition_point(|&mfn| mfn < next_mfn));
        let set = log.map_or(Ok(1), |log| self.log_search(&log, &expression, &hits.mfns))?;
        let scope = self.scope_mut();
        scope.report(Define::SetNumber, set);
        scope.report_each(Define::Keys, hits.terms.iter().flat_map(key_lines).collect());
        scope.withhold(Define::Status);
        scope.withhold(Define::ErrorInfo);
        let total = hits.mfns.len() as i64;
        self.begin_records(Records { database: id, range, total, hits: Some(hits.mfns) })
    }

    /// A bad expression is no error: the script learns of it from the status.
    fn refuse_search(&mut self, expression: &[u8], error: Error) {
        let rest = expression.get(error.offset().unwrap_or(0)..).unwrap_or_default();
        let unknown_index = error.number() == Some(UNKNOWN_INDEX);
        let scope = self.scope_mut();
        scope.forget_reports();
        scope.withhold(Define::Keys);
        scope.report(Define::Status, if unknown_index { 3 } else { 2 });
        scope.report_text(Define::ErrorInfo, if unknown_index { b"" } else { token(rest) });
        self.note(error);
    }

    fn begin_records(&mut self, records: Records) -> Outcome<Source> {
        self.convert(records.database)?;
        self.scope_mut().report(Define::Total, records.total);
        self.slot_mut().database = Some(records.database);
        Ok(Source::Records(records))
    }

    /// Records that are not active use up a position. Only `mfnrange` shows them, and only with a status.
    pub(super) fn next_record(&mut self, records: &mut Records) -> Outcome<bool> {
        let with_status = records.hits.is_none() && self.scope().tag(Define::Status).is_some();
        let current = self.current();
        while let Some((position, which)) = records.range.next(records.total) {
            let mfn = records.hits.as_ref().map_or(which as u32, |hits| hits[which as usize - 1]);
            let record = &mut self.slots[current].record;
            let status = self.engine.database(records.database)?.fetch(mfn, record)?;
            record.set_mfn(mfn);
            if with_status {
                let number = match status {
                    _ if record.stored().is_some_and(|stored| stored.locked) => -2,
                    Status::Active => 0,
                    Status::Deleted => 1,
                    Status::Absent | Status::End => 2,
                };
                self.scope_mut().report(Define::Status, number);
            } else if status != Status::Active {
                continue;
            }
            self.scope_mut().report(Define::Current, position);
            return Ok(true);
        }
        Ok(false)
    }
}

/// A term as `Isis_Keys` gives it: after each tag of its qualifier, or else after its index's label.
fn key_lines(term: &MatchedTerm) -> Vec<Vec<u8>> {
    let after = |start: &[u8]| [start, &term.key].concat();
    match term.tags.is_empty() {
        true => vec![after(&term.label)],
        false => term.tags.iter().map(|tag| after(format!("{tag} ").as_bytes())).collect(),
    }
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
