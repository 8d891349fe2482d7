//! Rebuilds a damaged database from whatever records its master file still holds.

use std::path::{Path, PathBuf};

use super::backup::stage_exact_copy;
use super::check::{CheckReport, check_index, check_master, needs_index};
use super::compact::Successor;
use super::salvage::Survey;
use super::transfer::{build_index, stops_the_job};
use crate::database::{Database, DatabaseBuilder, Existing, install_master};
use crate::error::{Error, ErrorKind, Result};
use crate::index::{self, IndexSpec};
use crate::master::{Flag, unless_damaged};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::{Location, Staging};
use crate::text::Tables;
use crate::transaction::{ExclusiveLock, Mode, ReadMode, Snapshot};

const MOST_DAMAGED_COPIES: u32 = 1000;

/// What [`repair`] did.
#[derive(Debug, Default)]
#[non_exhaustive]
#[must_use = "it lists any records that were lost"]
pub struct RepairReport {
    /// The name of the database, without an extension.
    pub name: PathBuf,
    /// The name, in the database's folder, under which the old files are kept. `None` if the
    /// database was sound, and was left as it is.
    pub old_files: Option<PathBuf>,
    /// The records in the new master file. `None` if only the index needed repair.
    pub saved: Option<u32>,
    /// The MFNs for which no readable record was found.
    pub lost: Vec<u32>,
    /// The MFNs whose latest version could not be read, so that an earlier one was taken.
    pub doubtful: Vec<u32>,
    /// The versions of records that were left out because no commit had made them part of the
    /// database. A write that is killed leaves such versions at the end of the master file.
    pub left_out: u32,
    /// Whether the control record and the pointers were both damaged, so that those versions could
    /// not be told from the others, and any that there were have been taken.
    pub end_is_unknown: bool,
    /// How building the index again went. `None` if the database has no index.
    pub index: Option<Result<()>>,
    /// Whether an index that could not be built again does not match the records.
    pub index_is_wrong: bool,
}

impl RepairReport {
    /// Whether no record was lost, and the database is now sound.
    pub fn is_complete(&self) -> bool {
        self.lost.is_empty() && !self.index_is_wrong
    }
}

/// Rebuilds the database `name` from every record that can be read, after copying its files to
/// `NAME-damaged`. It does nothing to a sound one.
pub fn repair(
    name: impl AsRef<Path>,
    settings: &DatabaseBuilder,
    mut progress: Progress,
) -> Result<RepairReport> {
    let name = name.as_ref();
    let options = settings.options(Some(name))?.with_mode(Mode::Write);
    let mut database = settings.with_index(Database::open_unverified(name, &options)?)?;
    repair_database(&mut database, &mut progress)
}

pub(crate) fn repair_database(
    database: &mut Database,
    progress: &mut Progress,
) -> Result<RepairReport> {
    let is_control_valid =
        |database: &Database| database.connection.snapshot.verify_control().is_ok();
    database.control()?;
    // The lock flags in a damaged control record mean nothing.
    let lock =
        if is_control_valid(database) { ExclusiveLock::Respect } else { ExclusiveLock::Ignore };
    database.transact_with(lock, |database| {
        database.connection.snapshot.settings()?;
        let mut report =
            RepairReport { name: database.name().to_owned(), ..RepairReport::default() };
        let master_is_sound = check_master(&mut database.connection.snapshot, progress)?.is_sound();
        if master_is_sound && index_is_sound(database, progress)? {
            return Ok(report);
        }
        if !master_is_sound && is_control_valid(database) {
            database.connection.refuse_data_entry_by_others()?;
        }
        let wants_index = needs_index(&mut database.connection.snapshot)?;
        let keeping = place_for_old_files(database)?;
        let old_files =
            stage_exact_copy(&mut database.connection.snapshot, &keeping, Existing::Refuse)?;
        report.old_files = keeping.name().file_name().map(PathBuf::from);

        if master_is_sound {
            repair_index(database, &mut report, progress)?;
        } else {
            let files = rebuild_master(&mut database.connection.snapshot, &mut report, progress)?;
            let mut draft = database.draft(files)?;
            if wants_index {
                repair_index(&mut draft.database, &mut report, progress)?;
            }
            database.connection.install(draft.into_files()?)?;
        }
        install_master(&keeping, database.options(), Existing::Refuse, old_files)?;
        Ok(report)
    })
}

/// The records are saved even if the FST is missing or fails.
fn repair_index(
    database: &mut Database,
    report: &mut RepairReport,
    progress: &mut Progress,
) -> Result<()> {
    report.index = Some(match rebuild_index(database, progress) {
        Err(error) if stops_the_job(&error) => return Err(error),
        Err(error) => {
            report.index_is_wrong = match index_is_sound(database, progress) {
                Err(error) if stops_the_job(&error) => return Err(error),
                // What kept it from being built may keep it from being checked too.
                is_sound => !is_sound.unwrap_or(false),
            };
            Err(error)
        }
        Ok(()) => Ok(()),
    });
    Ok(())
}

fn index_is_sound(database: &mut Database, progress: &mut Progress) -> Result<bool> {
    database.own_index().read(ReadMode::Refreshed, |index, connection| {
        let mut report = CheckReport::default();
        check_index(index, connection, &mut report, progress).map(|()| report.is_sound())
    })
}

fn rebuild_index(database: &mut Database, progress: &mut Progress) -> Result<()> {
    if database
        .own_index()
        .change(|index, connection| index::rebuild(index, connection, progress))?
    {
        return Ok(());
    }
    let given = database.own_index().index().spec().clone();
    if given.fst.is_none() && !database.location().exists("fst") {
        return Err(Error::new(ErrorKind::NotFound, "there is no field select table"));
    }
    // Nothing shows which tables a lost index had. With the originals' own, they can search it too.
    let tables = given.tables.clone().or_else(|| Some(Tables::cisis(database.encoding())));
    build_index(database, IndexSpec { tables, ..given }, progress)
}

fn place_for_old_files(database: &Database) -> Result<Location> {
    let stem = database.connection.snapshot.master.mst().path().with_extension("");
    let files = database.location().files().clone().unconfined();
    for number in 1..=MOST_DAMAGED_COPIES {
        let mut name = stem.clone();
        name.as_mut_os_string().push("-damaged");
        if number > 1 {
            name.as_mut_os_string().push(format!("-{number}"));
        }
        let target = files.locate(&name)?;
        if !target.exists("mst") {
            return Ok(target);
        }
    }
    let cause = format!("{MOST_DAMAGED_COPIES} damaged copies are kept already; remove some");
    Err(Error::new(ErrorKind::AlreadyExists, cause).in_file(stem))
}

fn rebuild_master(
    snapshot: &mut Snapshot,
    report: &mut RepairReport,
    progress: &mut Progress,
) -> Result<Staging> {
    let is_control_valid = snapshot.verify_control().is_ok();
    if snapshot.master.layout_is_guess {
        snapshot.master.find_layout(if is_control_valid { snapshot.control.shift } else { 0 })?;
    }
    snapshot.control.message_file &= is_control_valid;
    let survey = Survey::of(snapshot, progress)?;
    if survey.versions.is_empty() && !is_control_valid {
        let cause = "no record can be found in the file, so it was left as it is";
        return Err(snapshot.error(ErrorKind::BadInput, cause));
    }

    let has_index = snapshot.location.has_index_files();
    let mut successor = Successor::new(snapshot)?;
    let mut record = RawRecord::new();
    let mut saved = Vec::new();
    for (&mfn, version) in &survey.versions {
        if unless_damaged(snapshot.master.load(version.labelled_mfn, version.place, &mut record))?
            .is_none()
        {
            continue;
        }
        record.set_mfn(mfn);
        let has_earlier = record.stored().is_some_and(|stored| stored.back_pointer.0 != 0);
        let flag = match version.place.flag {
            _ if !has_index => Flag::New,
            Flag::Indexed if has_earlier => Flag::Changed,
            flag => flag,
        };
        match successor.add(snapshot, &record, flag) {
            // Its earlier version cannot be read, and the index is about to be built again anyway.
            Err(error) if error.kind() == ErrorKind::Damaged => {
                successor.add(snapshot, &record, Flag::New)?
            }
            Err(error) if error.kind() == ErrorKind::TooLarge => continue,
            result => result?,
        }
        saved.push(mfn);
    }
    let (files, _) = successor.finish(survey.next_mfn)?;
    report.left_out = survey.left_out;
    report.end_is_unknown = survey.end_is_unknown;
    report.saved = Some(saved.len() as u32);
    report.lost = survey.lost(&saved);
    report.doubtful = survey.doubtful();
    Ok(files)
}
