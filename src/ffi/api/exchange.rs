//! Export, import and conversion.

use std::ffi::c_char;
use std::path::{Path, PathBuf};

use super::buffer::Buffer;
use super::call::{Outcome, Output, call, file_name, invalid, lock_optional};
use super::database::DatabaseHandle;
use super::options::{self, OptionsHandle, Watcher};
use super::status::Status;
use crate::database::{
    Changes, ConvertOptions, Database, ExportOptions, ImportOptions, OnExisting, Selection,
    Transfer,
};
use crate::error::Result;
use crate::exchange::{FileEncoding, Form};
use crate::ffi::handles::lock;
use crate::progress::Progress;
use crate::text::Encoding;

/// The engine takes `-` for the standard streams, which belong to the host.
fn never_a_stream(file: PathBuf) -> PathBuf {
    if file == Path::new("-") { Path::new(".").join(file) } else { file }
}

fn transfer(
    watcher: Watcher,
    records: Option<Output<u64>>,
    warnings: *mut Buffer,
    job: impl FnOnce(&mut Progress) -> Result<Transfer>,
) -> Outcome {
    let warnings = lock_optional(warnings)?;
    let report = watcher.watch(job)?;
    let lines = report.warnings.iter().map(|warning| warning.replace('\n', " ") + "\n");
    warnings.map_or(Ok(()), |mut warnings| warnings.set(&lines.collect::<String>()))?;
    records.map_or(Ok(()), |records| records.set(report.records))
}

/// Writes records to an exchange file, which after a failure is as it was. Gives their number, and
/// any warnings one a line. Either output may be NULL.
///
/// Options: as, file-encoding, search, from, to, fst, update, deleted, skip-bad; a progress callback.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_export(
    db: *mut DatabaseHandle,
    file: *const c_char,
    options: *const OptionsHandle,
    records: *mut u64,
    warnings: *mut Buffer,
) -> Status {
    call(|| {
        let (file, records) = unsafe { (file_name(file, "file")?, Output::optional(records)) };
        let (how, watcher) = options::read(options, |given| {
            let how = ExportOptions {
                form: given.parse("as", Form::from_name)?,
                file_encoding: given.parse("file-encoding", Encoding::from_name)?,
                selection: Selection {
                    search: given.text("search")?.map(String::into_bytes),
                    from: given.number("from")?,
                    to: given.number("to")?,
                },
                changes: Changes {
                    fst: given.path("fst")?,
                    update: given.text("update")?.map(String::into_bytes),
                    ..Changes::default()
                },
                deleted: given.flag("deleted", false)?,
                skip_bad: given.flag("skip-bad", false)?,
                ..ExportOptions::default()
            };
            Ok((how, given.watcher()))
        })?;
        let (database, file) = (&mut lock(db)?.database, never_a_stream(file));
        transfer(watcher, records, warnings, |progress| database.export(&file, &how, progress))
    })
}

/// Makes the database `name` from an exchange file, or adds to it: all the records, or none. The
/// outputs are those of `isis_db_export`.
///
/// Options: as, file-encoding, append, replace, skip-bad, rejects, leader, encoding, layout,
/// durability, timeout; a progress callback; and for an FST the powers and limits of a format.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_import(
    name: *const c_char,
    file: *const c_char,
    options: *const OptionsHandle,
    records: *mut u64,
    warnings: *mut Buffer,
) -> Status {
    call(|| {
        let (name, file) = unsafe { (file_name(name, "name")?, file_name(file, "file")?) };
        let (how, database, watcher) = options::read(options, |given| {
            let how = ImportOptions {
                form: given.parse("as", Form::from_name)?,
                file_encoding: given.parse("file-encoding", FileEncoding::from_name)?,
                existing: match (given.flag("append", false)?, given.flag("replace", false)?) {
                    (true, true) => return Err(invalid("choose either `append` or `replace`")),
                    (true, false) => OnExisting::Append,
                    (false, true) => OnExisting::Replace,
                    (false, false) => OnExisting::Refuse,
                },
                no_leader: !given.flag("leader", true)?,
                skip_bad: given.flag("skip-bad", false)?,
                rejects: given.path("rejects")?.map(never_a_stream),
                ..ImportOptions::default()
            };
            Ok((how, given.database(Some(&name))?, given.watcher()))
        })?;
        transfer(watcher, unsafe { Output::optional(records) }, warnings, |progress| {
            Database::import(&never_a_stream(file), &name, &database, &how, progress)
        })
    })
}

/// Copies the database to `target` in another layout or encoding, with the same MFNs and a new
/// index. The outputs are those of `isis_db_export`.
///
/// Options: layout, encoding, replace; a progress callback.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_convert(
    db: *mut DatabaseHandle,
    target: *const c_char,
    options: *const OptionsHandle,
    records: *mut u64,
    warnings: *mut Buffer,
) -> Status {
    call(|| {
        let (target, records) =
            unsafe { (file_name(target, "target")?, Output::optional(records)) };
        let (how, watcher) = options::read(options, |given| {
            let how = ConvertOptions {
                layout: given.layout()?,
                encoding: given.encoding()?,
                replace: given.flag("replace", false)?,
            };
            Ok((how, given.watcher()))
        })?;
        let mut db = lock(db)?;
        let database = db.outside_batch()?;
        transfer(watcher, records, warnings, |progress| database.convert(&target, &how, progress))
    })
}
