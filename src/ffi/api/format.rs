//! `isis_format`: compiling formats, and running them.

use std::ffi::c_char;
use std::sync::{Arc, Mutex, PoisonError};

use super::buffer::Buffer;
use super::call::{
    Outcome, Output, array, call, file_name, lock_optional, release, utf8, with_advice,
};
use super::database::DatabaseHandle;
use super::options::{self, OptionsHandle};
use super::record::RecordHandle;
use super::search::HitsHandle;
use super::status::Status;
use crate::database::format::{Formatter, Selection};
use crate::database::{Database, Environment};
use crate::error::Result;
use crate::ffi::handles::{Kind, Object, lock};
use crate::limits::exceeded;
use crate::pft::{CompileOptions, Escape, FormatEncoding, Pft, RunOptions};
use crate::text::Encoding;

/// A compiled format. It runs on any database, and any number of threads can run it at once.
pub(crate) struct FormatHandle(Arc<Compiled>);

impl Object for FormatHandle {
    const KIND: Kind = Kind::Format;
}

pub(super) struct Compiled {
    format: Pft,
    options: RunOptions,
    environment: Environment,
    /// Each keeps its memory, and the databases that the format has named, for the next run.
    #[expect(clippy::vec_box, reason = "they are large, and move in and out for each record")]
    idle: Mutex<Vec<Box<Formatter>>>,
}

impl Compiled {
    fn hand_over(
        options: *const OptionsHandle,
        format: Output<*mut FormatHandle>,
        compile: impl FnOnce(&Environment) -> Result<Pft>,
    ) -> Outcome {
        let (options, environment) = options::read(options, |given| {
            let options = RunOptions {
                width: given.number("width")?.unwrap_or(0),
                crlf: given.flag("crlf", false)?,
                escape: given.parse("escape", Escape::from_name)?.unwrap_or_default(),
                ..RunOptions::default()
            };
            Ok((options, given.environment(None)?))
        })?;
        let (compiled, idle) = (compile(&environment).map_err(with_advice)?, Mutex::default());
        let compiled = Self { format: compiled, options, environment, idle };
        format.hand_over(FormatHandle(Arc::new(compiled)))
    }

    /// Does not keep the handle locked, so that other threads can run the format too.
    #[inline]
    pub(super) fn of(format: *const FormatHandle) -> Outcome<Arc<Self>> {
        Ok(lock(format)?.0.clone())
    }

    #[inline]
    pub(super) fn with_formatter<T>(
        &self,
        job: impl FnOnce(&mut Formatter, &Pft) -> Result<T>,
    ) -> Result<T> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = idle().pop();
        let mut formatter = kept.unwrap_or_else(|| {
            let mut formatter = Box::<Formatter>::default();
            formatter.options = self.options;
            formatter.links.environment = Some(self.environment.clone());
            formatter
        });
        let result = job(&mut formatter, &self.format);
        formatter.links.variables.clear();
        idle().push(formatter);
        result.map_err(with_advice)
    }

    fn run_all(&self, database: &mut Database, records: Selection, text: *mut Buffer) -> Outcome {
        let limit = self.environment.limits.response;
        lock(text)?.fill(|out| {
            self.with_formatter(|formatter, format| {
                formatter.run_all(format, database, records, |batch| {
                    if (out.len() + batch.text().len()) as u64 > limit {
                        return Err(exceeded("the text of one call", "response", limit));
                    }
                    out.extend_from_slice(batch.text());
                    Ok(())
                })
            })
        })
    }
}

/// Compiles a format, for the caller to free. Unless the options grant more, it can read only the
/// database that it runs on.
///
/// Options: width, crlf, escape; exits; and these powers and limits: cipar, allow,
/// allow-commands, allow-environment, allow-writes, allow-all, limit-nesting, limit-include-depth,
/// limit-ref-depth, limit-steps, limit-output, limit-source, limit-call-depth, limit-response.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_format_compile(
    source: *const c_char,
    options: *const OptionsHandle,
    format: *mut *mut FormatHandle,
) -> Status {
    call(|| {
        let (source, format) = unsafe { (utf8(source, "source")?, Output::new(format, "format")?) };
        Compiled::hand_over(options, format, |environment| {
            Pft::compile(source.as_bytes(), &environment.compile_options(FormatEncoding::Unicode))
        })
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
        let (file, format) = unsafe { (file_name(file, "file")?, Output::new(format, "format")?) };
        Compiled::hand_over(options, format, |environment| {
            let files = &environment.files;
            let file = files.clone().unconfined().find(&file)?.unwrap_or(file);
            let folder = file.parent().unwrap_or(&file).to_owned();
            let files = &files.clone().granting(&file).with_folder(folder);
            let options =
                CompileOptions { files, ..environment.compile_options(FormatEncoding::Unicode) };
            Pft::compile_file(&file, &options)
        })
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
        let (compiled, mut db, held) = (Compiled::of(format)?, lock_optional(db)?, lock(record)?);
        let database = db.as_mut().map(|db| &mut db.database);
        let converted =
            held.converted(database.as_ref().map_or(Encoding::Utf8, |db| db.encoding()))?;
        let record = converted.as_ref().unwrap_or(&held.record);
        lock(text)?.fill(|out| {
            compiled
                .with_formatter(|formatter, format| formatter.run(format, database, record, out))
        })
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
        let compiled = Compiled::of(format)?;
        compiled.run_all(&mut lock(db)?.database, Selection::Range(from.max(1)..=to), text)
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
        let (compiled, mfns) = (Compiled::of(format)?, unsafe { array(mfns, count, "mfns") }?);
        compiled.run_all(&mut lock(db)?.database, Selection::List(mfns), text)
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
        let (compiled, mut db, hits) = (Compiled::of(format)?, lock(db)?, lock(hits)?);
        compiled.run_all(&mut db.database, Selection::List(hits.0.page(offset, count)), text)
    })
}
