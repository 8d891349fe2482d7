//! `isis_db`: opening a database, and reading it.

use std::ffi::c_char;
use std::mem;

use super::advice::VOCABULARY;
use super::buffer::Buffer;
use super::builders;
use super::call::{Failure, Outcome, Output, call, file_name, utf8};
use super::options::{self, OptionReader, OptionsHandle};
use super::record::RecordHandle;
use super::status::Status;
use crate::arguments::{invalid, load_conversions};
use crate::ffi::handles::{self, Kind, Object, lock};
use crate::{
    Conversions, Database, DatabaseBuilder, Encoding, Progress, Reader, Record, Result, jobs,
};

/// An open database. It sees what others write to the same files, and takes turns with them.
pub(crate) struct DatabaseHandle {
    pub(super) database: Database,
    /// The gizmos and the decod that it was opened with.
    pub(super) conversions: Conversions,
    /// Records are read into this first, so that a failure leaves the caller's.
    spare: Record,
}

impl Object for DatabaseHandle {
    const KIND: Kind = Kind::Database;
}

impl DatabaseHandle {
    fn new(database: Database, conversions: Conversions) -> Self {
        Self { database, conversions, spare: Record::new() }
    }

    #[inline]
    pub(super) fn reader(&mut self) -> Reader<'_> {
        self.database.reader(&self.conversions)
    }
}

/// The options that opening and creating share.
fn handle_settings(given: &mut OptionReader) -> Result<DatabaseBuilder> {
    let indexing = given.flag("indexing", true)?;
    let mapped = given.flag("mapped", false)?;
    let settings = builders::database(given)?.indexing(indexing);
    // SAFETY: the option is off by default, and a caller who turns it on takes on its risks.
    Ok(unsafe { settings.mapped(mapped) })
}

/// Replaces the caller's record with what `read` finds, if it succeeds.
#[inline]
pub(super) fn read_into(
    db: *mut DatabaseHandle,
    record: *mut RecordHandle,
    read: impl FnOnce(&mut Reader, &mut Record) -> Outcome,
) -> Status {
    call(|| {
        let DatabaseHandle { database, conversions, spare } = &mut *lock(db)?;
        let mut target = lock(record)?;
        read(&mut database.reader(conversions), spare)?;
        mem::swap(&mut target.0, spare);
        Ok(())
    })
}

/// Opens the database `name`, a path with or without an extension, for the caller to close. It is
/// open for writing too, unless its files are write-protected.
///
/// Options: read-only, encoding, layout, durability, timeout, indexing, mapped, gizmo, decod; fst,
/// stop-words, tables, uctab, actab; and for its FST the powers and limits of a format.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_open(
    name: *const c_char,
    options: *const OptionsHandle,
    db: *mut *mut DatabaseHandle,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let name = unsafe { file_name(name, "name") }?;
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let db = unsafe { Output::new(db, "db") }?;
        let (settings, gizmos, decod) = options::read(options, |given| {
            let mut settings = handle_settings(given)?;
            if given.flag("read-only", false)? {
                settings = settings.writable(false);
            }
            let settings = settings.index_options(builders::index(given)?);
            Ok((settings, given.texts("gizmo")?, given.path("decod")?))
        })?;
        let mut database = settings.open(name)?;
        let conversions = load_conversions(&mut database, &gizmos, decod.as_deref())?;
        db.hand_over(DatabaseHandle::new(database, conversions))
    })
}

/// Makes an empty database and opens it, for the caller to close. Its text is kept as UTF-8, unless
/// an encoding is named. It has no index until `isis_db_build_index` makes one.
///
/// Options: replace, encoding, layout, durability, timeout, indexing, mapped; and for its FST the
/// powers and limits of a format.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_create(
    name: *const c_char,
    options: *const OptionsHandle,
    db: *mut *mut DatabaseHandle,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let name = unsafe { file_name(name, "name") }?;
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let db = unsafe { Output::new(db, "db") }?;
        let settings = options::read(options, |given| {
            Ok(handle_settings(given)?.replace(given.flag("replace", false)?))
        })?;
        db.hand_over(DatabaseHandle::new(settings.create(name)?, Conversions::default()))
    })
}

/// Rolls back an open batch, and closes the database. The handle is gone even if this fails.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_close(db: *mut DatabaseHandle) -> Status {
    call(|| {
        let mut database = handles::remove(db)?.database;
        if database.in_transaction() {
            database.rollback_batch()?;
        }
        Ok(database.close()?)
    })
}

/// Gives one fact by name: "layout", "encoding", the number of active "records", of "deleted" ones
/// or of those "pending" indexing, "indexed" (yes or no), or a "summary" for people to read.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_info(
    db: *mut DatabaseHandle,
    name: *const c_char,
    value: *mut Buffer,
) -> Status {
    call(|| {
        let mut db = lock(db)?;
        let mut value = lock(value)?;
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let name = unsafe { utf8(name, "name") }?;
        value.set(&fact(&mut db, name)?)
    })
}

fn fact(db: &mut DatabaseHandle, name: &str) -> Result<String> {
    let database = &mut db.database;
    Ok(match name {
        "layout" => database.layout().name().to_owned(),
        "encoding" => database.encoding().to_string(),
        "records" => database.counts()?.active.to_string(),
        "deleted" => database.counts()?.deleted.to_string(),
        "pending" => database.counts()?.pending.to_string(),
        "indexed" => if database.has_index()? { "yes" } else { "no" }.to_owned(),
        "summary" => {
            let facts = VOCABULARY.info(jobs::info(db.reader(), Progress::silent())?);
            facts.iter().map(|(name, value)| format!("{name}: {value}\n")).collect()
        }
        _ => {
            let names = "layout, encoding, records, deleted, pending, indexed, summary";
            return Err(invalid(format!("there is no fact `{name}`; choose from {names}")));
        }
    })
}

/// Records the encoding beside the database, so that it is no longer guessed. No text is converted.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_set_encoding(
    db: *mut DatabaseHandle,
    encoding: *const c_char,
) -> Status {
    call(|| {
        let mut db = lock(db)?;
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let encoding = unsafe { utf8(encoding, "encoding") }?;
        Ok(db.database.set_encoding(Encoding::from_name(encoding)?)?)
    })
}

/// Gives the MFN that the next new record gets.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_next_mfn(db: *mut DatabaseHandle, mfn: *mut u32) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let mfn = unsafe { Output::new(mfn, "mfn") }?;
        mfn.set(lock(db)?.database.next_mfn()?)
    })
}

/// Makes every read, search and format through this handle see the database as it is now, until
/// `isis_db_end_moment` or the next write through it. Others go on writing meanwhile. In a batch or
/// in another moment it does nothing.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_begin_moment(db: *mut DatabaseHandle) -> Status {
    call(|| Ok(lock(db)?.database.begin_moment()?))
}

/// Lets the handle see what others have written since `isis_db_begin_moment`.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_end_moment(db: *mut DatabaseHandle) -> Status {
    call(|| {
        lock(db)?.database.end_moment();
        Ok(())
    })
}

/// Reads an active record into `record`; else ISIS_DELETED or ISIS_NO_RECORD.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_read(
    db: *mut DatabaseHandle,
    mfn: u32,
    record: *mut RecordHandle,
) -> Status {
    read_into(db, record, |reader, record| Ok(reader.read_into(mfn, record)?))
}

/// Reads a record even if it is deleted.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_read_any(
    db: *mut DatabaseHandle,
    mfn: u32,
    record: *mut RecordHandle,
) -> Status {
    read_into(db, record, |reader, record| {
        *record = reader.read_any(mfn)?;
        Ok(())
    })
}

/// Reads the first active record whose MFN is above `after`; ISIS_END if there is none.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_read_next(
    db: *mut DatabaseHandle,
    after: u32,
    record: *mut RecordHandle,
) -> Status {
    read_into(db, record, |reader, record| {
        if reader.read_next(after, record)? {
            return Ok(());
        }
        Err(Failure::End("there is no further record"))
    })
}
