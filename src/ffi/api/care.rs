//! Looking after a database.

use std::ffi::c_char;

use super::buffer::Buffer;
use super::call::{Failure, Outcome, call, file_name, lock_optional};
use super::database::DatabaseHandle;
use super::options::{self, OptionsHandle, Watcher};
use super::status::Status;
use crate::database::{Database, Mode, Options, Report};
use crate::error::Result;
use crate::ffi::handles::lock;
use crate::progress::Progress;

fn report_on(
    watcher: Watcher,
    text: *mut Buffer,
    job: impl FnOnce(&mut Progress) -> Result<Report>,
) -> Outcome {
    let text = lock_optional(text)?;
    let report = watcher.watch(job)?;
    if !report.is_sound() {
        return Err(Failure::Unsound(report.to_string()));
    }
    text.map_or(Ok(()), |mut text| text.set(&report.to_string()))
}

/// The database may be too damaged for `isis_db_open`.
unsafe fn by_name(
    name: *const c_char,
    options: *const OptionsHandle,
    report: *mut Buffer,
    mode: Mode,
    job: impl FnOnce(&mut Database, &mut Progress) -> Result<Report>,
) -> Status {
    call(|| {
        let name = unsafe { file_name(name, "name") }?;
        let (options, watcher) = options::read(options, |given| {
            Ok((Options { mode, ..given.database(Some(&name))? }, given.watcher()))
        })?;
        report_on(watcher, report, |progress| {
            job(&mut Database::open_for_care(&name, &options)?, progress)
        })
    })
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
    unsafe { by_name(name, options, report, Mode::Read, Database::check) }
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
    unsafe { by_name(name, options, report, Mode::Write, Database::repair) }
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
    unsafe { by_name(name, options, report, Mode::Write, |database, _| database.unlock()) }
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
        let (purge, watcher) =
            options::read(options, |given| Ok((given.flag("purge", false)?, given.watcher())))?;
        let mut db = lock(db)?;
        let database = db.outside_batch()?;
        report_on(watcher, report, |progress| database.compact(purge, progress))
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
        let backup = unsafe { file_name(backup, "backup") }?;
        let (existing, watcher) =
            options::read(options, |given| Ok((given.existing()?, given.watcher())))?;
        let mut db = lock(db)?;
        let database = db.outside_batch()?;
        report_on(watcher, report, |progress| database.backup(&backup, existing, progress))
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
        let (name, backup) = unsafe { (file_name(name, "name")?, file_name(backup, "backup")?) };
        let (options, existing, watcher) = options::read(options, |given| {
            let options = Options { mode: Mode::Write, ..given.database(Some(&name))? };
            Ok((options, given.existing()?, given.watcher()))
        })?;
        report_on(watcher, report, |progress| {
            Database::restore(&backup, &name, &options, existing, progress)
        })
    })
}
