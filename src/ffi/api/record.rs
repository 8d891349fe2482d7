//! `isis_record`: an MFN and its fields.

use std::borrow::Cow;
use std::ffi::c_char;

use super::buffer::Buffer;
use super::call::{Failure, Outcome, Output, call, create, release, utf8};
use super::status::Status;
use crate::arguments::invalid;
use crate::ffi::handles::{Kind, Object, lock};
use crate::{Field, Record, Result};

const NO_FIELD: Failure = Failure::End("the record has no such field");

/// An MFN and a list of tagged fields. Changes reach a database only through `isis_db_write`.
/// Tags run from 1 to 65535, and occurrences count from 1.
#[derive(Default)]
pub(crate) struct RecordHandle(pub(super) Record);

impl Object for RecordHandle {
    const KIND: Kind = Kind::Record;
}

fn give(found: Option<Cow<str>>, text: *mut Buffer) -> Outcome {
    lock(text)?.set(&found.ok_or(NO_FIELD)?)
}

fn as_tag(tag: u32) -> Result<u16> {
    tag.try_into().map_err(|_| invalid(format!("the tag {tag} is above {}", u16::MAX)))
}

fn from_one(number: u32, name: &str) -> Result<usize> {
    match number {
        0 => Err(invalid(format!("`{name}` is 0, but counts from 1"))),
        _ => Ok(number as usize),
    }
}

/// Makes a record with no fields and MFN 0, for the caller to free.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_record_new() -> *mut RecordHandle {
    create()
}

/// Frees the record. The database is not touched.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_record_free(record: *mut RecordHandle) -> Status {
    release(record)
}

/// Makes the record as new.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_record_clear(record: *mut RecordHandle) -> Status {
    call(|| {
        *lock(record)? = RecordHandle::default();
        Ok(())
    })
}

/// Gives the record's MFN, which is 0 until a new record is written.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_record_mfn(
    record: *const RecordHandle,
    mfn: *mut u32,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let mfn = unsafe { Output::new(mfn, "mfn") }?;
        mfn.set(lock(record)?.0.mfn())
    })
}

/// Chooses the record that the next write replaces, whatever it holds by then. With 0, the write
/// adds a new record.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_record_set_mfn(record: *mut RecordHandle, mfn: u32) -> Status {
    call(|| {
        lock(record)?.0.set_mfn(mfn);
        Ok(())
    })
}

/// Gives 1 if `isis_db_read_any` found the record deleted, and else 0.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_record_is_deleted(
    record: *const RecordHandle,
    deleted: *mut i32,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let deleted = unsafe { Output::new(deleted, "deleted") }?;
        deleted.set(lock(record)?.0.is_deleted().into())
    })
}

/// Gives the number of occurrences of a tag.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_record_count(
    record: *const RecordHandle,
    tag: u32,
    count: *mut u32,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let count = unsafe { Output::new(count, "count") }?;
        count.set(lock(record)?.0.occurrences(as_tag(tag)?).count() as u32)
    })
}

/// Gives the tag and text of the field at `position`, from 1; ISIS_END past the last.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_record_field(
    record: *const RecordHandle,
    position: u32,
    tag: *mut u32,
    text: *mut Buffer,
) -> Status {
    call(|| {
        // SAFETY: `isis.h` requires an output to be NULL or writable.
        let tag = unsafe { Output::new(tag, "tag") }?;
        let held = lock(record)?;
        let field = held.0.field_at(from_one(position, "position")? - 1);
        give(field.map(Field::text), text)?;
        tag.set(field.ok_or(NO_FIELD)?.tag().into())
    })
}

/// Gives the text of one occurrence, with its subfield marks; ISIS_END if there is none.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_record_get(
    record: *const RecordHandle,
    tag: u32,
    occurrence: u32,
    text: *mut Buffer,
) -> Status {
    call(|| {
        let held = lock(record)?;
        let field = held.0.get(as_tag(tag)?, from_one(occurrence, "occurrence")?);
        give(field.map(Field::text), text)
    })
}

/// Gives the first subfield of one occurrence that has `code`, in either case; ISIS_END if there
/// is none. The code '*' gives the first subfield, or the text before it.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_record_get_subfield(
    record: *const RecordHandle,
    tag: u32,
    occurrence: u32,
    code: c_char,
    text: *mut Buffer,
) -> Status {
    call(|| {
        let held = lock(record)?;
        let field = held.0.get(as_tag(tag)?, from_one(occurrence, "occurrence")?);
        // A code beyond ASCII is a byte of the record's own encoding.
        let code = held.0.encoding().decode(&code.to_ne_bytes()).chars().next();
        give(field.zip(code).and_then(|(field, code)| field.subfield(code)), text)
    })
}

/// Adds a copy of `text` as the last field. A character that the record's database lacks gives
/// ISIS_ENCODING: here if the record was read from it, and else when it is written.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_record_add(
    record: *mut RecordHandle,
    tag: u32,
    text: *const c_char,
) -> Status {
    call(|| {
        let mut held = lock(record)?;
        let tag = as_tag(tag)?;
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let text = unsafe { utf8(text, "text") }?;
        Ok(held.0.add(tag, text)?)
    })
}

/// Replaces one occurrence in its place, or adds the one that follows the last.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_record_set(
    record: *mut RecordHandle,
    tag: u32,
    occurrence: u32,
    text: *const c_char,
) -> Status {
    call(|| {
        let mut held = lock(record)?;
        let tag = as_tag(tag)?;
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let text = unsafe { utf8(text, "text") }?;
        Ok(held.0.set(tag, from_one(occurrence, "occurrence")?, text)?)
    })
}

/// Removes one occurrence, or all if `occurrence` is 0. One that is not there is no failure.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_record_remove(
    record: *mut RecordHandle,
    tag: u32,
    occurrence: u32,
) -> Status {
    call(|| {
        let record = &mut lock(record)?.0;
        let tag = as_tag(tag)?;
        if occurrence == 0 {
            record.remove_all(tag);
        } else {
            record.remove(tag, occurrence as usize);
        }
        Ok(())
    })
}

/// Runs commands of the field-update language, such as "d70 a70#Darwin, Charles#": all of them,
/// or after a failure none. Give a user's text to `isis_record_add`, where it cannot be a command.
/// The length in an `h` command counts the bytes that the record's database keeps.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_record_update(
    record: *mut RecordHandle,
    commands: *const c_char,
) -> Status {
    call(|| {
        let mut held = lock(record)?;
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let commands = unsafe { utf8(commands, "commands") }?;
        Ok(held.0.update(commands)?)
    })
}
