//! Verifies the master file, the cross-reference file and the index against one another.

use std::path::{Path, PathBuf};

use super::outdated::outdated_pointers;
use super::problem::Problem;
use crate::database::{Database, DatabaseBuilder};
use crate::error::{Error, ErrorKind, Result};
use crate::index::{self, Index, Verification};
use crate::master::{Control, Flag, Place, Pointer, unless_damaged};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::BLOCK;
use crate::transaction::{Connection, Counts, Mode, Snapshot};

/// Problems beyond this many are only counted.
const MOST_PROBLEMS: usize = 200;

/// What [`check`] found.
#[derive(Debug, Default)]
#[non_exhaustive]
#[must_use = "a database that is damaged gives a report, not an error"]
pub struct CheckReport {
    /// The name of the database, without an extension.
    pub name: PathBuf,
    /// The first 200 problems. [`repair`](super::repair) mends them.
    pub problems: Vec<Problem>,
    /// How many more there are.
    pub unlisted_problems: u64,
    /// Whether the keys that are wrong are in an index that another program built. That may have
    /// had another FST, other stop words or other tables than the database has now.
    pub has_mismatch_in_foreign_index: bool,
    /// Of the records that could be read. Awaiting indexing is no damage.
    pub counts: Counts,
    /// Whether there is any file of an index.
    pub has_index: bool,
    /// The records that are locked for editing, in ascending order.
    pub locked: Vec<u32>,
    /// Whether the control record has a data-entry lock or the exclusive write lock.
    pub is_in_use: bool,
}

impl CheckReport {
    /// Whether there is no problem.
    pub fn is_sound(&self) -> bool {
        self.problems.is_empty()
    }

    fn add(&mut self, problem: Problem) {
        if self.problems.len() < MOST_PROBLEMS {
            self.problems.push(problem);
        } else {
            self.unlisted_problems += 1;
        }
    }
}

/// Verifies the records and the index of the database `name`. Other writers wait meanwhile. Like any
/// use of a database it first completes a commit that a crash cut short, and changes nothing else.
pub fn check(
    name: impl AsRef<Path>,
    settings: &DatabaseBuilder,
    mut progress: Progress,
) -> Result<CheckReport> {
    let name = name.as_ref();
    let options = settings.options(Some(name))?.with_mode(Mode::Read);
    let mut database = settings.with_index(Database::open_unverified(name, &options)?)?;
    check_database(&mut database, &mut progress)
}

pub(crate) fn check_database(
    database: &mut Database,
    progress: &mut Progress,
) -> Result<CheckReport> {
    database.read_locked(|index, connection| {
        connection.snapshot.settings()?;
        let mut report = check_master(&mut connection.snapshot, progress)?;
        if report.is_sound() {
            check_index(index, connection, &mut report, progress)?;
        }
        Ok(report)
    })
}

pub(super) fn check_index(
    index: &mut Index,
    database: &mut Connection,
    report: &mut CheckReport,
    progress: &mut Progress,
) -> Result<()> {
    if !database.snapshot.location.has_index_files() && needs_index(&mut database.snapshot)? {
        report.add(Problem::IndexMissing);
        return Ok(());
    }
    match index::verify(index, database, progress)? {
        Verification::Sound => {}
        Verification::Damaged(error) => report.add(Problem::IndexDamaged(error)),
        Verification::Mismatched { mismatches, is_ours } => {
            mismatches.into_iter().for_each(|mismatch| report.add(Problem::Keys(mismatch)));
            report.has_mismatch_in_foreign_index = !is_ours;
        }
    }
    Ok(())
}

/// Whether there is an index, or there was one and its field select table is at hand.
pub(super) fn needs_index(snapshot: &mut Snapshot) -> Result<bool> {
    if snapshot.location.has_index_files() {
        return Ok(true);
    }
    let mut any_indexed = false;
    match snapshot.each_place(|_, place| any_indexed |= !place.is_pending() && !place.deleted) {
        Err(error) if error.kind() != ErrorKind::Damaged => Err(error),
        _ => Ok(any_indexed && snapshot.location.exists("fst")),
    }
}

pub(super) fn check_master(
    snapshot: &mut Snapshot,
    progress: &mut Progress,
) -> Result<CheckReport> {
    let control = snapshot.control;
    let mut report = CheckReport {
        name: snapshot.location.name().to_owned(),
        has_index: snapshot.location.has_index_files(),
        is_in_use: control.exclusive || control.data_entry_locks > 0,
        ..CheckReport::default()
    };
    if let Err(error) = snapshot.verify_control() {
        report.add(Problem::MasterFile(error));
    } else if !snapshot.location.exists("xrf") {
        let cause = "the cross-reference file is missing, so no record can be found";
        report.add(Problem::MasterFile(Error::damaged(&snapshot.location.path("xrf")?, cause)));
    } else {
        check_sizes(snapshot, &mut report)?;
        check_pointers(snapshot, &mut report, progress)?;
        if report.is_sound() {
            check_for_later_versions(snapshot, &mut report, progress)?;
        }
        let Counts { active, deleted, .. } = report.counts;
        report.counts.absent = control.next_mfn.saturating_sub(1 + active + deleted);
    }
    Ok(report)
}

fn check_for_later_versions(
    snapshot: &mut Snapshot,
    report: &mut CheckReport,
    progress: &mut Progress,
) -> Result<()> {
    let Control { next_mfn, free, .. } = snapshot.control;
    let mfns = outdated_pointers(&mut snapshot.master, next_mfn, free, progress)?;
    if !mfns.is_empty() {
        let file = snapshot.master.xrf().path().to_owned();
        report.add(Problem::OutdatedPointers { file, mfns: mfns.into_iter().collect() });
    }
    Ok(())
}

fn check_sizes(snapshot: &mut Snapshot, report: &mut CheckReport) -> Result<()> {
    /// The free position may lie a little beyond the last block that has been written.
    const SLACK: u64 = 2 * BLOCK as u64;
    let next_mfn = snapshot.control.next_mfn;
    let master = &mut snapshot.master;
    let mut damage =
        |file: &Path, cause: String| report.add(Problem::MasterFile(Error::damaged(file, cause)));
    let slots = master.slots()?;
    if slots < next_mfn {
        let cause = format!(
            "the file is cut short; it has room for {slots} MFNs, and the next is {next_mfn}"
        );
        damage(master.xrf().path(), cause);
    } else if let Some(block) = master.mislabelled_block(next_mfn)? {
        damage(
            master.xrf().path(),
            format!("block {block} is incomplete, or does not bear its number"),
        );
    }
    if snapshot.control.free > master.mst().len()? + SLACK {
        damage(master.mst().path(), "the file is shorter than its control record says".into());
    }
    Ok(())
}

fn check_pointers(
    snapshot: &mut Snapshot,
    report: &mut CheckReport,
    progress: &mut Progress,
) -> Result<()> {
    let next_mfn = snapshot.control.next_mfn;
    let slots = snapshot.master.slots()?;
    let mut record = RawRecord::new();
    let mut zero = Vec::new();
    let mut hidden = Vec::new();
    for mfn in 1..=slots {
        progress.at_record(mfn, slots)?;
        match snapshot.master.pointer(mfn)? {
            Pointer::At(place) if mfn >= next_mfn => {
                if unless_damaged(snapshot.master.load(mfn, place, &mut record))?.is_some() {
                    hidden.push(mfn);
                }
            }
            Pointer::At(place) => match check_record(snapshot, mfn, place, &mut record, report) {
                Err(error) if error.kind() == ErrorKind::Damaged => {
                    report.add(Problem::MasterFile(error))
                }
                result => result?,
            },
            Pointer::Unused if mfn < next_mfn => zero.push(mfn),
            Pointer::Unused | Pointer::Absent => {}
        }
    }
    if !zero.is_empty() {
        report.add(Problem::ZeroPointers {
            file: snapshot.master.xrf().path().to_owned(),
            mfns: zero,
        });
    }
    if !hidden.is_empty() {
        report.add(Problem::HiddenRecords {
            file: snapshot.master.mst().path().to_owned(),
            mfns: hidden,
        });
    }
    Ok(())
}

fn check_record(
    snapshot: &mut Snapshot,
    mfn: u32,
    place: Place,
    record: &mut RawRecord,
    report: &mut CheckReport,
) -> Result<()> {
    snapshot.master.load(mfn, place, record)?;
    let Some(&stored) = record.stored() else { return Ok(()) };
    report.counts.add(place);
    if stored.locked {
        report.locked.push(mfn);
    }
    let leader_says_deleted = snapshot.master.leader_status(place.position)?;
    let fault = if leader_says_deleted.is_none() {
        "its fields do not add up to its length"
    } else if leader_says_deleted != Some(place.deleted) {
        "the record and its pointer disagree on whether it is deleted"
    } else if place.position + u64::from(stored.length) > snapshot.control.free {
        "it lies where the next new record would be written"
    } else if place.flag == Flag::Both {
        "it is marked both as new and as changed"
    } else if place.flag == Flag::Indexed && stored.back_pointer.0 != 0 {
        "it points to an earlier version, but is not marked as changed"
    } else if place.flag == Flag::Changed
        && unless_damaged(snapshot.fetch_indexed_version(mfn, record))?.is_none()
    {
        "its earlier version, which the index still needs, cannot be read"
    } else {
        return Ok(());
    };
    Err(snapshot.error(ErrorKind::Damaged, fault).at_mfn(mfn))
}
