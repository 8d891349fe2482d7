//! Looking after a database.

use std::ffi::c_char;

use super::advice::VOCABULARY;
use super::buffer::Buffer;
use super::builders;
use super::call::{Failure, Outcome, call, file_name, lock_optional};
use super::database::DatabaseHandle;
use super::options::{self, OptionReader, OptionsHandle};
use super::status::Status;
use crate::ffi::handles::lock;
use crate::jobs::{self, BackupOptions, CompactOptions};
use crate::{DatabaseBuilder, Progress, Result, wording};

/// Runs `job`, and gives its report to the caller: in `text` if all is well, and else as the message
/// of a failure. A bad `text` is found before the job starts.
fn report_on(text: *mut Buffer, job: impl FnOnce() -> Result<Report>) -> Outcome {
    let text = lock_optional(text)?;
    match (job()?, text) {
        (Report::Damage(report), _) => Err(Failure::Unsound(report)),
        (Report::Success(report), Some(mut text)) => text.set(&report),
        (Report::Success(_), None) => Ok(()),
    }
}

enum Report {
    Success(String),
    Damage(String),
}

/// The options of a job on a database that may be too damaged for `isis_db_open`.
fn settings_and_progress(
    options: *const OptionsHandle,
) -> Outcome<(DatabaseBuilder, Progress<'static>)> {
    options::read(options, |given| Ok((builders::database(given)?, given.progress())))
}

fn backup_options(given: &mut OptionReader) -> Result<BackupOptions> {
    let mut options = BackupOptions::default();
    options.replace = given.flag("replace", false)?;
    Ok(options)
}

/// Verifies the files of the database `name` against one another, and changes nothing. If all is
/// sound, gives a report in words; `report` may be NULL, here and in the calls below. Otherwise it
/// fails with ISIS_DAMAGED, and the report is the message.
///
/// Options: encoding, timeout; a progress callback; and for its FST the powers and limits of a format.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_check(
    name: *const c_char,
    options: *const OptionsHandle,
    report: *mut Buffer,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let name = unsafe { file_name(name, "name") }?;
        let (settings, progress) = settings_and_progress(options)?;
        report_on(report, || {
            let found = jobs::check(name, &settings, progress)?;
            let text = VOCABULARY.check(&found);
            Ok(if found.is_sound() { Report::Success(text) } else { Report::Damage(text) })
        })
    })
}

/// Rebuilds a damaged database from every record that can be read, and keeps a copy of the old
/// files. ISIS_DAMAGED means that it did so, but that the message lists what it could not save.
///
/// Options: those of `isis_db_check`.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_repair(
    name: *const c_char,
    options: *const OptionsHandle,
    report: *mut Buffer,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let name = unsafe { file_name(name, "name") }?;
        let (settings, progress) = settings_and_progress(options)?;
        report_on(report, || {
            let found = jobs::repair(name, &settings, progress)?;
            let text = VOCABULARY.repair(&found);
            Ok(if found.is_complete() { Report::Success(text) } else { Report::Damage(text) })
        })
    })
}

/// Clears every lock in the files, whoever set it. Call it only when nobody is editing.
///
/// Options: those of `isis_db_check`.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_unlock(
    name: *const c_char,
    options: *const OptionsHandle,
    report: *mut Buffer,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let name = unsafe { file_name(name, "name") }?;
        let (settings, _) = settings_and_progress(options)?;
        report_on(report, || {
            Ok(Report::Success(VOCABULARY.unlock(&jobs::unlock(name, &settings)?)))
        })
    })
}

/// Reclaims the space of old versions of records. Every MFN stays.
///
/// Options: purge (removes deleted records for good); a progress callback.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_compact(
    db: *mut DatabaseHandle,
    options: *const OptionsHandle,
    report: *mut Buffer,
) -> Status {
    call(|| {
        let mut how = CompactOptions::default();
        let progress = options::read(options, |given| {
            how.purge = given.flag("purge", false)?;
            Ok(given.progress())
        })?;
        let database = &mut lock(db)?.database;
        report_on(report, || {
            Ok(Report::Success(wording::compact(&jobs::compact(database, &how, progress)?)))
        })
    })
}

/// Copies the database as it is at one moment. `backup` is a database's name, a folder, or a .bkp
/// file, which gets only the active records.
///
/// Options: replace; a progress callback.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_backup(
    db: *mut DatabaseHandle,
    backup: *const c_char,
    options: *const OptionsHandle,
    report: *mut Buffer,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let backup = unsafe { file_name(backup, "backup") }?;
        let (how, progress) =
            options::read(options, |given| Ok((backup_options(given)?, given.progress())))?;
        let database = &mut lock(db)?.database;
        report_on(report, || {
            let done = jobs::backup(database, backup, &how, progress)?;
            Ok(Report::Success(wording::backup(&done)))
        })
    })
}

/// Brings the database `name` back from what `isis_db_backup` made, or from a .bkp of CDS/ISIS.
///
/// Options: replace, and those of `isis_db_check`.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_restore(
    name: *const c_char,
    backup: *const c_char,
    options: *const OptionsHandle,
    report: *mut Buffer,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let name = unsafe { file_name(name, "name") }?;
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let backup = unsafe { file_name(backup, "backup") }?;
        let (settings, how, progress) = options::read(options, |given| {
            Ok((builders::database(given)?, backup_options(given)?, given.progress()))
        })?;
        report_on(report, || {
            let done = jobs::restore(backup, name, &settings, &how, progress)?;
            Ok(Report::Success(VOCABULARY.restore(&done)))
        })
    })
}
