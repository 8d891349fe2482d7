//! Export, import and conversion.

use std::ffi::c_char;
use std::path::{Path, PathBuf};

use super::buffer::Buffer;
use super::builders;
use super::call::{Outcome, Output, call, file_name, lock_optional};
use super::database::DatabaseHandle;
use super::options::{self, OptionReader, OptionsHandle};
use super::status::Status;
use crate::arguments::invalid;
use crate::ffi::handles::lock;
use crate::jobs::{
    self, ConvertOptions, ExportOptions, FileEncoding, Form, IfExists, ImportOptions,
    TransferReport,
};
use crate::{Encoding, Result, Selection};

/// The engine takes `-` for the standard streams, which belong to the host.
fn never_a_stream(file: PathBuf) -> PathBuf {
    if file == Path::new("-") { Path::new(".").join(file) } else { file }
}

/// Runs `job`, and gives the caller its number of records and its warnings.
fn transfer(
    records: Option<Output<u64>>,
    warnings: *mut Buffer,
    job: impl FnOnce() -> Result<TransferReport>,
) -> Outcome {
    let warnings = lock_optional(warnings)?;
    let report = job()?;
    if let Some(mut warnings) = warnings {
        let lines =
            report.warnings.iter().map(|warning| warning.to_string().replace('\n', " ") + "\n");
        warnings.set(&lines.collect::<String>())?;
    }
    records.map_or(Ok(()), |records| records.set(report.records))
}

fn export_options(given: &mut OptionReader) -> Result<ExportOptions> {
    let mut options = ExportOptions::default();
    options.form = given.parse("as", Form::from_name)?;
    options.file_encoding = given.parse("file-encoding", Encoding::from_name)?;
    let selection = given.text("search")?.map_or_else(Selection::all, Selection::search);
    let from = given.number("from")?.unwrap_or(1);
    let to = given.number("to")?.unwrap_or(u32::MAX);
    options.selection = selection.within(from..=to);
    options.changes.fst = given.path("fst")?;
    options.changes.update = given.text("update")?.map(String::into_bytes);
    options.deleted = given.flag("deleted", false)?;
    options.skip_bad = given.flag("skip-bad", false)?;
    Ok(options)
}

fn import_options(given: &mut OptionReader) -> Result<ImportOptions> {
    let mut options = ImportOptions::default();
    options.form = given.parse("as", Form::from_name)?;
    options.file_encoding = given.parse("file-encoding", FileEncoding::from_name)?;
    options.if_exists = match (given.flag("append", false)?, given.flag("replace", false)?) {
        (true, true) => return Err(invalid("choose either `append` or `replace`")),
        (true, false) => IfExists::Append,
        (false, true) => IfExists::Replace,
        (false, false) => IfExists::Refuse,
    };
    options.skip_leader = !given.flag("leader", true)?;
    options.skip_bad = given.flag("skip-bad", false)?;
    options.rejects = given.path("rejects")?.map(never_a_stream);
    Ok(options)
}

fn convert_options(given: &mut OptionReader) -> Result<ConvertOptions> {
    let mut options = ConvertOptions::default();
    options.layout = builders::layout(given)?;
    options.encoding = builders::encoding(given)?;
    options.replace = given.flag("replace", false)?;
    Ok(options)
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
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let file = never_a_stream(unsafe { file_name(file, "file") }?);
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let records = unsafe { Output::optional(records) };
        let (how, progress) =
            options::read(options, |given| Ok((export_options(given)?, given.progress())))?;
        let mut db = lock(db)?;
        transfer(records, warnings, || jobs::export(db.reader(), file, &how, progress))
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
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let name = unsafe { file_name(name, "name") }?;
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let file = never_a_stream(unsafe { file_name(file, "file") }?);
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let records = unsafe { Output::optional(records) };
        let (how, settings, progress) = options::read(options, |given| {
            Ok((import_options(given)?, builders::database(given)?, given.progress()))
        })?;
        transfer(records, warnings, || jobs::import(file, name, &settings, &how, progress))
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
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let target = unsafe { file_name(target, "target") }?;
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let records = unsafe { Output::optional(records) };
        let (how, progress) =
            options::read(options, |given| Ok((convert_options(given)?, given.progress())))?;
        let mut db = lock(db)?;
        transfer(records, warnings, || jobs::convert(db.reader(), target, &how, progress))
    })
}
