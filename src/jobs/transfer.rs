//! What export, import and conversion have in common.

use crate::database::Database;
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::Warning;
use crate::index::{BuildOptions, IndexSpec, SourceText, TextSource};
use crate::master::unless_damaged;
use crate::progress::Progress;
use crate::store::Layout;
use crate::text::{Encoding, normalize_file};
use crate::transaction::ReadMode;

/// The most bad records that a report names one by one.
pub(super) const MOST_REJECTS_LISTED: u64 = 100;

/// The outcome of an export, import or conversion.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct TransferReport {
    /// The records that were written.
    pub records: u64,
    /// The bad records that were passed over. The first 100 are among the warnings.
    pub rejected: u64,
    /// What the user should know, although the job succeeded.
    pub warnings: Vec<Warning>,
}

impl TransferReport {
    pub(super) fn note_widening(&mut self, meant: Layout, made: &Database) {
        let made = made.connection.snapshot.preferred_layout();
        if made.master.wide && !meant.master.wide {
            self.warnings.push(Warning::Widened { meant, made });
        }
    }

    pub(super) fn reject(&mut self, error: Error) {
        self.rejected += 1;
        if self.rejected <= MOST_REJECTS_LISTED {
            self.warnings.push(Warning::Rejected(error));
        }
    }
}

/// Whether the error concerns one record only, so that the others can go on.
pub(super) fn is_skippable(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::BadInput | ErrorKind::Encoding | ErrorKind::TooLarge)
}

/// Whether the system or the caller has stopped the work, so that no other way is worth trying.
pub(super) fn stops_the_job(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Io | ErrorKind::Cancelled | ErrorKind::Busy)
}

pub(super) fn invalid(cause: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidArgument, cause)
}

/// What it takes to index a copy in `encoding` as `original` is indexed. `None` if that has no index
/// or no FST.
pub(super) fn index_spec_for_copy(
    original: &mut Database,
    encoding: Encoding,
) -> Result<Option<IndexSpec>> {
    let own = original.encoding();
    let recode = |text: &SourceText| {
        if own == encoding {
            return Ok(TextSource::Bytes(text.bytes.clone()));
        }
        let recoded = normalize_file(own.decode(&text.bytes).as_bytes(), encoding);
        recoded.map(TextSource::Bytes).map_err(|error| text.blame(error))
    };
    original.own_index().read(ReadMode::Refreshed, |index, database| {
        if !index.dictionary.exists(&mut database.snapshot)? {
            return Ok(None);
        }
        let Some(sources) = index.sources_as_built(database)? else { return Ok(None) };
        if own != encoding && !sources.conversions.is_empty() {
            let cause = format!("the index was built through a gizmo or decod in {own}");
            return Err(Error::new(ErrorKind::Encoding, cause));
        }
        // A damaged index may not show its tables, and the new one then gets the usual ones.
        let tables = unless_damaged(crate::index::tables(index, database))?;
        Ok(Some(IndexSpec {
            fst: Some(recode(&sources.fst)?),
            stop_words: Some(recode(&sources.stop_words)?),
            tables: tables.map(|tables| tables.for_encoding(encoding)),
            conversions: index.conversions(&database.snapshot, &sources)?,
            ..IndexSpec::default()
        }))
    })
}

/// Builds the database's index afresh by `spec`.
pub(super) fn build_index(
    database: &mut Database,
    spec: IndexSpec,
    progress: &mut Progress,
) -> Result<()> {
    let mut index = database.new_index(spec)?;
    database.with_index(&mut index).build(BuildOptions::default(), progress).map(drop)
}
