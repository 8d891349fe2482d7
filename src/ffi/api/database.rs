//! `isis_db`: opening a database, and reading it.

use std::ffi::c_char;
use std::mem;
use std::path::Path;

use super::buffer::Buffer;
use super::call::{Failure, Outcome, Output, call, file_name, invalid, utf8};
use super::options::{self, Given, OptionsHandle};
use super::record::RecordHandle;
use super::status::Status;
use crate::database::{self, Database, Mode, Options};
use crate::error::Result;
use crate::ffi::handles::{self, Kind, Object, lock};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::text::Encoding;

/// An open database. It sees what others write to the same files, and takes turns with them.
pub(crate) struct DatabaseHandle {
    pub(super) database: Database,
    /// Records are read into this first, so that a failure leaves the caller's.
    spare: RawRecord,
}

impl Object for DatabaseHandle {
    const KIND: Kind = Kind::Database;
}

impl From<Database> for DatabaseHandle {
    fn from(database: Database) -> Self {
        Self { database, spare: RawRecord::new() }
    }
}

impl DatabaseHandle {
    /// For a job on whole files, which a batch's other writes could not follow.
    pub(super) fn outside_batch(&mut self) -> Result<&mut Database> {
        if self.database.in_transaction() {
            let cause = "this cannot be done in a batch; commit it or roll it back first";
            return Err(invalid(cause).in_file(self.database.location().name()));
        }
        Ok(&mut self.database)
    }
}

fn handle_options(given: &mut Given, name: &Path) -> Result<Options> {
    Ok(Options {
        indexing: given.flag("indexing", true)?,
        mapped: given.flag("mapped", false)?,
        ..given.database(Some(name))?
    })
}

/// Replaces the caller's record with what `read` finds, if it succeeds.
#[inline]
pub(super) fn read_into(
    db: *mut DatabaseHandle,
    record: *mut RecordHandle,
    read: impl FnOnce(&mut Database, &mut RawRecord) -> Outcome,
) -> Status {
    call(|| {
        let DatabaseHandle { database, spare } = &mut *lock(db)?;
        let mut target = lock(record)?;
        read(database, spare)?;
        mem::swap(&mut target.record, spare);
        target.encoding = database.encoding();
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
        let (name, db) = unsafe { (file_name(name, "name")?, Output::new(db, "db")?) };
        let (options, recipe, gizmos, decod) = options::read(options, |given| {
            let mut options = handle_options(given, &name)?;
            if given.flag("read-only", false)? {
                options.mode = Mode::Read;
            }
            Ok((options, given.recipe()?, given.texts("gizmo")?, given.path("decod")?))
        })?;
        let mut database = Database::open(&name, &options)?;
        let index = recipe.over(&mut database)?;
        database.set_index_options(index);
        database.convert_as_read(&gizmos, decod.as_deref())?;
        db.hand_over(database.into())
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
        let (name, db) = unsafe { (file_name(name, "name")?, Output::new(db, "db")?) };
        let (mut options, existing) =
            options::read(options, |given| Ok((handle_options(given, &name)?, given.existing()?)))?;
        options.encoding.get_or_insert(Encoding::Utf8);
        db.hand_over(Database::create(&name, &options, existing)?.into())
    })
}

/// Rolls back an open batch, and closes the database. The handle is gone even if this fails.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_close(db: *mut DatabaseHandle) -> Status {
    call(|| Ok(handles::remove(db)?.database.close()?))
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
        let database = &mut lock(db)?.database;
        lock(value)?.set(&fact(database, unsafe { utf8(name, "name") }?)?)
    })
}

fn fact(database: &mut Database, name: &str) -> Result<String> {
    Ok(match name {
        "layout" => database.whole_layout().name().to_owned(),
        "encoding" => database.encoding().to_string(),
        "records" => database.counts()?.active.to_string(),
        "deleted" => database.counts()?.deleted.to_string(),
        "pending" => database.counts()?.pending.to_string(),
        "indexed" => if database.has_index()? { "yes" } else { "no" }.to_owned(),
        "summary" => {
            let facts = database.info(&mut Progress::silent())?;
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
        let database = db.outside_batch()?;
        database.record_encoding(Encoding::from_name(unsafe { utf8(encoding, "encoding") }?)?)?;
        database.options_mut().encoding = None;
        Ok(())
    })
}

/// Gives the MFN that the next new record gets.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_db_next_mfn(db: *mut DatabaseHandle, mfn: *mut u32) -> Status {
    call(|| unsafe { Output::new(mfn, "mfn") }?.set(lock(db)?.database.next_mfn()?))
}

/// Reads an active record into `record`; else ISIS_DELETED or ISIS_NO_RECORD.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_read(
    db: *mut DatabaseHandle,
    mfn: u32,
    record: *mut RecordHandle,
) -> Status {
    read_into(db, record, |database, record| Ok(database.read(mfn, record)?))
}

/// Reads a record even if it is deleted.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_read_any(
    db: *mut DatabaseHandle,
    mfn: u32,
    record: *mut RecordHandle,
) -> Status {
    read_into(db, record, |database, record| match database.fetch(mfn, record)? {
        database::Status::Active | database::Status::Deleted => Ok(()),
        status => Err(database.not_active(mfn, status))?,
    })
}

/// Reads the first active record whose MFN is above `after`; ISIS_END if there is none.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_read_next(
    db: *mut DatabaseHandle,
    after: u32,
    record: *mut RecordHandle,
) -> Status {
    read_into(db, record, |database, record| {
        for mfn in after.saturating_add(1)..database.next_mfn()? {
            if database.fetch(mfn, record)? == database::Status::Active {
                return Ok(());
            }
        }
        Err(Failure::End("there is no further record"))
    })
}
