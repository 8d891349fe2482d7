//! `isis_format`: compiling formats, and running them.

use std::ffi::c_char;

use super::buffer::Buffer;
use super::builders;
use super::call::{Outcome, Output, array, call, file_name, lock_optional, release, utf8};
use super::database::DatabaseHandle;
use super::hits::HitsHandle;
use super::options::{self, OptionReader, OptionsHandle};
use super::record::RecordHandle;
use super::status::Status;
use crate::ffi::handles::{Kind, Object, lock};
use crate::{Escape, Format, FormatBuilder, Result, Selection};

/// A compiled format. It runs on any database, and any number of threads can run it at once.
pub(crate) struct FormatHandle(Format);

impl Object for FormatHandle {
    const KIND: Kind = Kind::Format;
}

impl FormatHandle {
    /// Does not keep the handle locked, so that other threads can run the format too.
    #[inline]
    pub(super) fn share(format: *const Self) -> Outcome<Format> {
        Ok(lock(format)?.0.clone())
    }
}

fn format_settings(given: &mut OptionReader) -> Result<FormatBuilder> {
    Ok(Format::builder()
        .width(given.number("width")?.unwrap_or(0))
        .crlf(given.flag("crlf", false)?)
        .escape(given.parse("escape", Escape::from_name)?.unwrap_or_default())
        .sandbox(builders::sandbox(given)?))
}

fn run(
    format: &Format,
    db: &mut DatabaseHandle,
    selection: Selection,
    text: *mut Buffer,
) -> Outcome {
    lock(text)?.fill(|out| format.run_into(db.reader(), selection, out))
}

/// Compiles a format, for the caller to free. Unless the options grant more, it can read only the
/// database that it runs on.
///
/// Options: width, crlf, escape; exits; and these powers and limits: cipar, allow,
/// allow-commands, allow-environment, allow-writes, allow-all, limit-nesting, limit-include-depth,
/// limit-ref-depth, limit-steps, limit-work, limit-search-work, limit-output, limit-source,
/// limit-call-depth, limit-response.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_format_compile(
    source: *const c_char,
    options: *const OptionsHandle,
    format: *mut *mut FormatHandle,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let source = unsafe { utf8(source, "source") }?;
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let format = unsafe { Output::new(format, "format") }?;
        format.hand_over(FormatHandle(options::read(options, format_settings)?.compile(source)?))
    })
}

/// As `isis_format_compile`, from a file in any encoding. What it includes is also looked for in
/// its folder, and must be granted.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_format_load(
    file: *const c_char,
    options: *const OptionsHandle,
    format: *mut *mut FormatHandle,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let file = unsafe { file_name(file, "file") }?;
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let format = unsafe { Output::new(format, "format") }?;
        format.hand_over(FormatHandle(options::read(options, format_settings)?.load(file)?))
    })
}

/// Frees the format, and closes the databases that it has opened. Runs in progress go on.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_format_free(format: *mut FormatHandle) -> Status {
    release(format)
}

/// Formats one record, which does not change. `db` is where `ref` and `l` look, and may be NULL.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_format_run(
    format: *const FormatHandle,
    db: *mut DatabaseHandle,
    record: *const RecordHandle,
    text: *mut Buffer,
) -> Status {
    call(|| {
        let format = FormatHandle::share(format)?;
        let mut db = lock_optional(db)?;
        let record = lock(record)?;
        let reader = db.as_mut().map(|db| db.reader());
        lock(text)?.fill(|out| format.run_record_into(reader, &record.0, out))
    })
}

/// Formats the active records from MFN `from` to MFN `to`, which may lie beyond the last.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_format_run_range(
    format: *const FormatHandle,
    db: *mut DatabaseHandle,
    from: u32,
    to: u32,
    text: *mut Buffer,
) -> Status {
    call(|| {
        let format = FormatHandle::share(format)?;
        // A range that runs backwards is empty.
        let selection = if from.max(1) <= to { (from..=to).into() } else { Vec::new().into() };
        run(&format, &mut *lock(db)?, selection, text)
    })
}

/// Formats `count` records in the order given, and passes over those that are not active.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_format_run_list(
    format: *const FormatHandle,
    db: *mut DatabaseHandle,
    mfns: *const u32,
    count: usize,
    text: *mut Buffer,
) -> Status {
    call(|| {
        let format = FormatHandle::share(format)?;
        // SAFETY: `isis.h` requires an array to hold its stated count.
        let mfns = unsafe { array(mfns, count, "mfns") }?;
        run(&format, &mut *lock(db)?, mfns.into(), text)
    })
}

/// Formats a page: up to `count` hits, after the first `offset`.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_format_run_hits(
    format: *const FormatHandle,
    db: *mut DatabaseHandle,
    hits: *const HitsHandle,
    offset: usize,
    count: usize,
    text: *mut Buffer,
) -> Status {
    call(|| {
        let format = FormatHandle::share(format)?;
        let mut db = lock(db)?;
        let page = lock(hits)?.0.page(offset, count).into();
        run(&format, &mut db, page, text)
    })
}
