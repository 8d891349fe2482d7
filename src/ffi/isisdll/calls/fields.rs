//! Reading and changing the record on a shelf. Nothing here reaches the disk.

use crate::exchange::tagged::{self, Brackets};
use crate::ffi::isisdll::arguments::{
    Area, Buffer, Structs, Text, at_least, delimiter, not_empty, page_range, valid_mfn, within,
};
use crate::ffi::isisdll::call::{in_space, run, with_space};
use crate::ffi::isisdll::constants::ERR_RECNOTNORM;
use crate::ffi::isisdll::failure::{CallResult, fail};
use crate::ffi::isisdll::structs::IsisRecDir;
use crate::ffi::isisdll::types::{Long, Outcome, long};
use crate::record::{RawRecord, subfields_without_escapes};

/// `IsisRecDirMap` counts the bytes that its entries take in the original's files.
const ENTRY_SIZE: Long = 6;

/// Returns the MFN of the shelf's record, which is -1 until it has one.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecMfn(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| Ok(space.shelf(shelf)?.mfn()))
}

/// Gives the shelf's record another MFN, at which it will be written.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecMfnChange(space: Long, shelf: Long, mfn: Long) -> Outcome {
    in_space(space, |space| {
        let shelf = space.shelf(shelf)?;
        let mfn = valid_mfn(mfn)?;
        shelf.check_reusable()?;
        shelf.record.set_mfn(mfn);
        Ok(0)
    })
}

/// Returns the number of fields.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecNvf(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| Ok(long(space.shelf(shelf)?.record.len())))
}

/// Fills an `IsisRecLeader`, and returns the number of fields.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecLeaderMap(space: Long, shelf: Long, leader: Structs) -> Outcome {
    in_space(space, |space| {
        let layout = space.master.layout()?;
        let shelf = space.shelf(shelf)?;
        // SAFETY: the header asks for an `IsisRecLeader`.
        unsafe { leader.store(shelf.leader(layout)) }?;
        Ok(long(shelf.record.len()))
    })
}

/// Fills an array of `IsisRecDir`, and returns 6 times the number stored.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecDirMap(
    space: Long,
    shelf: Long,
    first: Long,
    last: Long,
    entries: Structs,
) -> Outcome {
    in_space(space, |space| {
        let record = &space.shelf(shelf)?.record;
        let page = page_range(first, last, record.len())?;
        let directory = record.fields().scan(0, |end, field| {
            let pos = *end;
            let len = long(field.data.len());
            *end += len;
            Some(IsisRecDir { tag: field.tag.into(), pos, len })
        });
        // SAFETY: the header asks for an `IsisRecDir` for each of `first` to `last`.
        let stored = unsafe { entries.store_all(page.len(), directory.skip(page.start)) }?;
        Ok(ENTRY_SIZE * stored)
    })
}

/// Returns the number of occurrences of a tag.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecFieldOcc(space: Long, shelf: Long, tag: Long) -> Outcome {
    in_space(space, |space| {
        let record = &space.shelf(shelf)?.record;
        let tag = u16::try_from(at_least(0, tag, "the tag")?);
        Ok(tag.map_or(0, |tag| long(record.occurrences(tag).count())))
    })
}

/// Stores one occurrence of a tag, counted from 1. An absent one is empty.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecField(
    space: Long,
    shelf: Long,
    tag: Long,
    occurrence: Long,
    area: Area,
    size: Long,
) -> Outcome {
    in_space(space, |space| {
        let field = field(&space.shelf(shelf)?.record, tag, occurrence)?;
        Ok(area.of_size(size)?.store(field))
    })
}

/// Stores the field at a position in the record, counted from 1.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecFieldN(
    space: Long,
    shelf: Long,
    position: Long,
    area: Area,
    size: Long,
) -> Outcome {
    in_space(space, |space| {
        let record = &space.shelf(shelf)?.record;
        let position = within(1..=long(record.len()), position, "the field's position")?;
        Ok(area.of_size(size)?.store(record.field(position - 1).data))
    })
}

/// Stores the first subfield with this code, and returns its whole length even if it was cut.
/// The code `*` is the text before the first subfield, or else the first subfield.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecSubField(
    space: Long,
    shelf: Long,
    tag: Long,
    occurrence: Long,
    code: Text,
    area: Area,
    size: Long,
) -> Outcome {
    in_space(space, |space| {
        let field = field(&space.shelf(shelf)?.record, tag, occurrence)?;
        store_subfield(field, &code, 1, &area.of_size(size)?)
    })
}

/// As `IsisRecSubField`, for a later subfield with the same code, counted from 1.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecSubFieldEx(
    space: Long,
    shelf: Long,
    tag: Long,
    occurrence: Long,
    code: Text,
    number: Long,
    area: Area,
    size: Long,
) -> Outcome {
    in_space(space, |space| {
        let field = field(&space.shelf(shelf)?.record, tag, occurrence)?;
        store_subfield(field, &code, number, &area.of_size(size)?)
    })
}

/// Stores the record as tagged text: a line such as `<24>title</24>` for each field.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecDump(space: Long, shelf: Long, area: Area, size: Long) -> Outcome {
    in_space(space, |space| {
        let text = space.tagged_text(shelf)?;
        Ok(area.of_size(size)?.store(&text))
    })
}

/// Stores the record as `<record>` and `<field>` elements. The data is not escaped.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecDumpXml(space: Long, shelf: Long, area: Area, size: Long) -> Outcome {
    in_space(space, |space| {
        let shelf = space.shelf(shelf)?;
        let mut text = Vec::new();
        tagged::write_xml(shelf.mfn(), &shelf.record, &mut text);
        Ok(area.of_size(size)?.store(&text))
    })
}

/// Chooses the bytes that stand for `<` and `>` in tagged text.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaRecDelim(space: Long, opening: Text, closing: Text) -> Outcome {
    in_space(space, |space| {
        space.brackets = Brackets { opening: delimiter(&opening)?, closing: delimiter(&closing)? };
        Ok(0)
    })
}

/// Replaces all fields with those of tagged text. A result above 0 is the position of an error.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecUpdate(space: Long, shelf: Long, text: Text) -> Outcome {
    in_space(space, |space| {
        space.edit(shelf, |space, record| {
            record.clear_fields();
            let text = not_empty(text.required()?, "the text")?;
            Ok(space.brackets.read(text, record)?)
        })
    })
}

/// As `IsisRecUpdate`, for the text of `IsisRecDumpXml`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecUpdateXml(space: Long, shelf: Long, text: Text) -> Outcome {
    in_space(space, |space| {
        space.edit(shelf, |_, record| {
            record.clear_fields();
            let text = not_empty(text.required()?, "the text")?;
            Ok(tagged::read_xml(text, record)?)
        })
    })
}

/// Runs field update commands, such as `d70a70#Darwin#`. After an error nothing has changed.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecFieldUpdate(space: Long, shelf: Long, commands: Text) -> Outcome {
    in_space(space, |space| {
        space.edit(shelf, |space, record| {
            // The commands may use the tables and the application's file names.
            space.tables()?;
            space.formats.update(&mut space.master, record, commands.required()?)
        })
    })
}

/// Makes the shelf's record active, so that it can be written. The update `d.` deletes one.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecUndelete(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| {
        let shelf = space.shelf(shelf)?;
        shelf.record.set_deleted(false);
        shelf.inactive = false;
        Ok(0)
    })
}

/// Copies a record, with its MFN and status, to another shelf of any space.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecCopy(
    space: Long,
    shelf: Long,
    to_space: Long,
    to_shelf: Long,
) -> Outcome {
    run(|| {
        let source = with_space(space, |space| space.shelf(shelf).cloned())?;
        with_space(to_space, |space| {
            space.shelf(to_shelf)?.copy_from(source);
            Ok(0)
        })
    })
}

/// Appends a record's fields to the record on a shelf of any space. Both must be active.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecMerge(
    space: Long,
    shelf: Long,
    to_space: Long,
    to_shelf: Long,
) -> Outcome {
    run(|| {
        let source = with_space(space, |space| Ok(space.shelf(shelf)?.record.clone()))?;
        with_space(to_space, |space| {
            space.edit(to_shelf, |_, record| {
                if source.is_deleted() || record.is_deleted() {
                    return fail(ERR_RECNOTNORM, "only active records can be merged");
                }
                for field in source.fields() {
                    record.add(field.tag, field.data);
                }
                Ok(())
            })
        })
    })
}

/// One occurrence of a tag, which is empty if it is absent.
fn field(record: &RawRecord, tag: Long, occurrence: Long) -> CallResult<&[u8]> {
    let tag = u16::try_from(at_least(0, tag, "the tag")?).ok();
    let occurrence = at_least(0, occurrence, "the occurrence")?;
    Ok(tag.and_then(|tag| record.get(tag, occurrence)).unwrap_or_default())
}

/// Stores the `number`th subfield with this code, and returns its whole length.
fn store_subfield(field: &[u8], code: &Text, number: Long, area: &Buffer) -> CallResult {
    let found = match code.required()?.first() {
        Some(b'*') => subfields_without_escapes(field).next(),
        Some(wanted) if number > 0 => subfields_without_escapes(field)
            .filter(|(code, _)| code.is_some_and(|code| code.eq_ignore_ascii_case(wanted)))
            .nth(number as usize - 1),
        _ => None,
    };
    let text = found.map_or(&[][..], |(_, text)| text);
    area.store(text);
    Ok(long(text.len()))
}
