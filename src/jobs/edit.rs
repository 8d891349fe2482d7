//! Changes many records at once.

use super::changes::Changes;
use super::pipeline::{Deleted, Pipeline};
use super::transfer::invalid;
use crate::database::{Database, Reader, Record, Selection};
use crate::error::Result;
use crate::progress::Progress;
use crate::record::RawRecord;

/// What [`edit`] changes, and in which records.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EditOptions {
    /// The default is every active record.
    pub selection: Selection,
    /// They may be left out if the [`Reader`] has conversions, whose result is then saved.
    pub changes: Changes,
}

/// What [`edit`] did, or would do.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct EditReport {
    /// The records that differ afterwards.
    pub changed: u64,
}

/// Writes and indexes the records that change, all or none.
///
/// ```
/// # let (_folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
/// use isis::jobs::{self, EditOptions};
/// use isis::{Database, Progress};
///
/// let mut db = Database::builder().writable(true).open(books)?;
/// let mut options = EditOptions::default();
/// options.selection = (1..=3).into();
/// options.changes.update = Some("a69#<weeded>#".into());
/// assert_eq!(jobs::edit(&mut db, &options, Progress::silent())?.changed, 3);
/// assert_eq!(db.search("weeded")?.mfns(), [1, 2, 3]);
/// # Ok::<(), isis::Error>(())
/// ```
pub fn edit<'a>(
    database: impl Into<Reader<'a>>,
    options: &EditOptions,
    mut progress: Progress,
) -> Result<EditReport> {
    let Reader { database, conversions } = database.into();
    database.transact_edit(|database| {
        let write = |database: &mut Database, _: &RawRecord, changed: &mut RawRecord| {
            database.write_raw(changed)
        };
        each_change(database.reader(conversions), options, &mut progress, write)
    })
}

/// Calls `show` with each record that [`edit`] would change, before and after.
pub fn preview_edit<'a>(
    database: impl Into<Reader<'a>>,
    options: &EditOptions,
    mut show: impl FnMut(&Record, &Record) -> Result<()>,
) -> Result<EditReport> {
    each_change(database.into(), options, &mut Progress::silent(), |database, stored, changed| {
        let public = |raw: &RawRecord| Record { raw: raw.clone(), encoding: database.encoding() };
        show(&public(stored), &public(changed))
    })
}

fn each_change(
    reader: Reader,
    options: &EditOptions,
    progress: &mut Progress,
    act: impl FnMut(&mut Database, &RawRecord, &mut RawRecord) -> Result<()>,
) -> Result<EditReport> {
    Pipeline::run(reader, &options.selection, &options.changes, Deleted::Skip, |pipeline| {
        act_on_changed(pipeline, progress, act)
    })
}

fn act_on_changed(
    pipeline: &mut Pipeline,
    progress: &mut Progress,
    mut act: impl FnMut(&mut Database, &RawRecord, &mut RawRecord) -> Result<()>,
) -> Result<EditReport> {
    if pipeline.changes_nothing() {
        return Err(invalid("no change was given, such as a field update"));
    }
    let mut report = EditReport::default();
    pipeline.each_with_stored(progress, |database, stored, changed| {
        let mfn = stored.mfn();
        if changed.mfn() != mfn {
            return Err(invalid("an edit cannot give a record another MFN").at_mfn(mfn));
        }
        if changed != stored {
            act(database, stored, changed).map_err(|error| error.at_mfn(mfn))?;
            report.changed += 1;
        }
        Ok(())
    })?;
    Ok(report)
}
