//! `isis_record`: an MFN and its fields.

use std::ffi::c_char;

use super::buffer::Buffer;
use super::call::{Failure, Outcome, Output, call, create, invalid, release, utf8};
use super::status::Status;
use crate::error::Result;
use crate::ffi::handles::{Kind, Object, lock};
use crate::record::{self, apply_update, subfield};
use crate::text::Encoding;

const NO_FIELD: Failure = Failure::End("the record has no such field");

/// An MFN and a list of tagged fields. Changes reach a database only through `isis_db_write`.
/// Tags run from 1 to 65535, and occurrences count from 1.
pub(crate) struct RecordHandle {
    pub(super) record: record::RawRecord,
    /// That of the database that it came from, so that untouched fields keep their very bytes.
    pub(super) encoding: Encoding,
}

impl Object for RecordHandle {
    const KIND: Kind = Kind::Record;
}

impl Default for RecordHandle {
    fn default() -> Self {
        Self { record: record::RawRecord::new(), encoding: Encoding::Utf8 }
    }
}

impl RecordHandle {
    /// A copy in `encoding`, or `None` if the record is in it already.
    #[inline]
    pub(super) fn converted(&self, encoding: Encoding) -> Result<Option<record::RawRecord>> {
        if encoding == self.encoding {
            return Ok(None);
        }
        let mut copy = self.record.clone();
        copy.map_fields(|field, out| {
            let converted = self.encoding.convert_into(field.data, encoding, out);
            converted.map_err(|error| in_field(error, self.record.mfn(), field.tag))
        })?;
        Ok(Some(copy))
    }

    fn encode(&self, tag: u16, text: &str) -> Result<Vec<u8>> {
        from_one(tag.into(), "tag")?;
        let encoded = self.encoding.encode(text);
        Ok(encoded.map_err(|error| in_field(error, self.record.mfn(), tag))?.into_owned())
    }

    fn give(&self, data: Option<&[u8]>, text: *mut Buffer) -> Outcome {
        lock(text)?.decode(data.ok_or(NO_FIELD)?, self.encoding)
    }
}

fn in_field(error: crate::Error, mfn: u32, tag: u16) -> crate::Error {
    let error = crate::Error::new(error.kind(), format!("field {tag}: {}", error.cause()));
    if mfn == 0 { error } else { error.at_mfn(mfn) }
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
    call(|| unsafe { Output::new(mfn, "mfn") }?.set(lock(record)?.record.mfn()))
}

/// Chooses the record that the next write replaces, whatever it holds by then. With 0, the write
/// adds a new record.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_record_set_mfn(record: *mut RecordHandle, mfn: u32) -> Status {
    call(|| {
        let record = &mut lock(record)?.record;
        record.forget_stored();
        record.set_mfn(mfn);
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
        unsafe { Output::new(deleted, "deleted") }?.set(lock(record)?.record.is_deleted().into())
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
        let count = unsafe { Output::new(count, "count") }?;
        count.set(lock(record)?.record.occurrences(as_tag(tag)?).count() as u32)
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
        let tag = unsafe { Output::new(tag, "tag") }?;
        let held = lock(record)?;
        let index = from_one(position, "position")? - 1;
        let field = (index < held.record.len()).then(|| held.record.field(index));
        held.give(field.map(|field| field.data), text)?;
        tag.set(field.ok_or(NO_FIELD)?.tag.into())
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
        held.give(held.record.get(as_tag(tag)?, from_one(occurrence, "occurrence")?), text)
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
        let field = held.record.get(as_tag(tag)?, from_one(occurrence, "occurrence")?);
        let [wanted] = code.to_ne_bytes();
        held.give(subfield(field.unwrap_or_default(), wanted).as_deref(), text)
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
        let (mut held, tag) = (lock(record)?, as_tag(tag)?);
        let data = held.encode(tag, unsafe { utf8(text, "text") }?)?;
        held.record.add(tag, &data);
        Ok(())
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
        let (mut held, tag) = (lock(record)?, as_tag(tag)?);
        let data = held.encode(tag, unsafe { utf8(text, "text") }?)?;
        let (record, occurrence) = (&mut held.record, from_one(occurrence, "occurrence")?);
        let count = record.occurrences(tag).count();
        match record.position(tag, occurrence) {
            Some(index) => record.set(index, &data),
            None if occurrence == count + 1 => record.add(tag, &data),
            None => Err(invalid(format!(
                "cannot set occurrence {occurrence} of field {tag}, which has {count}"
            )))?,
        }
        Ok(())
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
        let (record, tag) = (&mut lock(record)?.record, as_tag(tag)?);
        if occurrence == 0 {
            record.delete(tag);
        } else {
            record.delete_occurrence(tag, occurrence as usize);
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
        let commands = held.encoding.encode(unsafe { utf8(commands, "commands") }?)?;
        Ok(apply_update(&mut held.record, &commands)?)
    })
}
