//! Making, describing and deleting a space, and sizing its shelves.

use crate::ffi::handles;
use crate::ffi::isisdll::arguments::{Structs, Text, not_empty, within};
use crate::ffi::isisdll::call::{in_space, run};
use crate::ffi::isisdll::failure::CallResult;
use crate::ffi::isisdll::settings::{Abi, abi};
use crate::ffi::isisdll::state::application::ApplicationHandle;
use crate::ffi::isisdll::state::space::Space;
use crate::ffi::isisdll::structs::{IsisSpaHeader5, IsisSpaHeader7, text_member};
use crate::ffi::isisdll::types::{Long, Outcome, long};

const MAX_SHELVES: Long = i16::MAX as Long;

/// Returns the handle of a new space, which has one record shelf and one term shelf.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaNew(application: Long) -> Outcome {
    run(|| {
        let owner = handles::lock_narrow::<ApplicationHandle>(application)?;
        let space = handles::insert_narrow(Space::new(owner.clone()))?;
        owner.lock().spaces.push(space);
        Ok(space)
    })
}

/// Closes a space's files, with everything safely on the disk, and deletes it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaDelete(space: Long) -> Outcome {
    run(|| Space::delete(space))
}

/// Gives a space a label, which only `IsisSpaHeaderMap` shows.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaName(space: Long, label: Text) -> Outcome {
    in_space(space, |space| {
        space.label = not_empty(label.required()?, "the label")?.to_vec();
        Ok(0)
    })
}

/// Fills an `IsisSpaHeader`, and returns its `filestatus`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaHeaderMap(space: Long, header: Structs) -> Outcome {
    let handle = space;
    in_space(handle, |space| {
        // SAFETY: the header asks for the `IsisSpaHeader` of the version in use.
        unsafe {
            match abi() {
                Abi::Five => header.store(header_5(handle, space))?,
                Abi::Seven => header.store(header_7(handle, space))?,
            }
        }
        Ok(file_status(space))
    })
}

/// Sets the number of record shelves, from 0 to 32767. Those that remain keep their records.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaRecShelves(space: Long, count: Long) -> Outcome {
    in_space(space, |space| resize(&mut space.master.shelves, count))
}

/// Sets the number of term shelves, likewise.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaTrmShelves(space: Long, count: Long) -> Outcome {
    in_space(space, |space| resize(&mut space.inverted.shelves, count))
}

/// Limits a shelf's record to 1 to 32767 bytes. Until then it holds whatever the database can.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecShelfSize(space: Long, shelf: Long, bytes: Long) -> Outcome {
    in_space(space, |space| {
        let shelf = space.shelf(shelf)?;
        shelf.size = Some(within(1..=i16::MAX.into(), bytes, "the size")?);
        Ok(0)
    })
}

fn resize<T: Default>(shelves: &mut Vec<T>, count: Long) -> CallResult {
    shelves.resize_with(within(0..=MAX_SHELVES, count, "the number of shelves")?, T::default);
    Ok(0)
}

fn header_5(handle: Long, space: &Space) -> IsisSpaHeader5 {
    IsisSpaHeader5 {
        handle,
        name: text_member(&space.label),
        cipar: text_member(b""),
        mf: text_member(&space.master.file.name),
        ifi: text_member(&space.inverted.file.name),
        isoin: text_member(&space.iso.input.name),
        isoout: text_member(&space.iso.output.name),
        rec: long(space.master.shelves.len()),
        trm: long(space.inverted.shelves.len()),
        filestatus: file_status(space),
    }
}

fn header_7(handle: Long, space: &Space) -> IsisSpaHeader7 {
    IsisSpaHeader7 {
        handle,
        name: text_member(&space.label),
        cipar: text_member(b""),
        mf: text_member(&space.master.file.name),
        ifi: text_member(&space.inverted.file.name),
        fst: text_member(&space.indexing.fst().name),
        pft: text_member(&space.formats.cisis.name),
        fmt: text_member(&space.worksheet.name),
        stw: text_member(&space.indexing.stop_words().name),
        fdt: text_member(&space.field_table.name),
        isoin: text_member(&space.iso.input.name),
        isoout: text_member(&space.iso.output.name),
        giz: text_member(b""),
        dec: text_member(b""),
        rec: long(space.master.shelves.len()),
        trm: long(space.inverted.shelves.len()),
        filestatus: file_status(space),
    }
}

/// The `filestatus` of an `IsisSpaHeader`: the sum of each open file's bits.
fn file_status(space: &Space) -> Long {
    let bits = |is_set: bool, bits: Long| if is_set { bits } else { 0 };
    let common = bits(space.master.file.is_open(), 3)
        + bits(space.inverted.file.is_open(), 252)
        + bits(space.indexing.fst().is_open(), 256);
    // Version 5 has a bit for each of two formats, so there these bits are one place higher.
    let later = bits(space.indexing.stop_words().is_open(), 2048)
        + bits(space.field_table.is_open(), 4096)
        + bits(space.iso.input.is_open(), 8192)
        + bits(space.iso.output.is_open(), 16_384);
    if abi() == Abi::Seven {
        let formats =
            bits(space.formats.cisis.is_open(), 512) + bits(space.worksheet.is_open(), 1024);
        return common + formats + later;
    }
    // Version 5 counts a format or worksheet only if it came from a file.
    let formats = bits(!space.formats.winisis.name.is_empty(), 512)
        + bits(!space.formats.cisis.name.is_empty(), 1024)
        + bits(!space.worksheet.name.is_empty(), 2048);
    let conversions = bits(space.master.conversions.has_gizmo(), 1 << 17)
        + bits(space.master.conversions.has_decod(), 1 << 18);
    common + formats + 2 * later + conversions
}
