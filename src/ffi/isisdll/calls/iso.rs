//! Calls that read and write ISO 2709 files.

use crate::compat::Compat;
use crate::error::ErrorKind;
use crate::exchange::{InputFile, IsoReader, LeaderFields, OutputFile};
use crate::ffi::isisdll::arguments::{Text, delimiter};
use crate::ffi::isisdll::call::in_space;
use crate::ffi::isisdll::constants::{ERR_FILEEOF, ERR_FILEISO, ERR_FILEREAD, ERR_LLCISISETRAP};
use crate::ffi::isisdll::failure::{OrCode, fail};
use crate::ffi::isisdll::names::with_default_extension;
use crate::ffi::isisdll::settings::by_version;
use crate::ffi::isisdll::state::named::Named;
use crate::ffi::isisdll::types::{Long, Outcome, long};
use crate::record::RawRecord;
use crate::text::path_from_bytes;

/// Opens an ISO 2709 file (`.iso` by default) for reading; an empty name closes it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaIsoIn(space: Long, name: Text) -> Outcome {
    in_space(space, |space| {
        let given = name.required()?;
        space.iso.input = Named::default();
        if !given.is_empty() {
            let name = with_default_extension(given, "iso");
            let input = InputFile::open(&space.files(), &path_from_bytes(&name));
            let input = input.or_code_if(ErrorKind::NotFound, ERR_FILEISO)?;
            let reader = IsoReader::new(input.file, LeaderFields::None).following(Compat::IsisDll);
            space.iso.input = Named { name, open: Some(reader) };
        }
        Ok(0)
    })
}

/// Opens or creates an ISO 2709 file to add records to; an empty name closes it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaIsoOut(space: Long, name: Text) -> Outcome {
    in_space(space, |space| {
        let given = name.required()?;
        space.iso.close_output()?;
        if !given.is_empty() {
            let name = with_default_extension(given, "iso");
            let file = OutputFile::for_records(&space.files(), &path_from_bytes(&name))?;
            space.iso.output = Named { name, open: Some(file) };
        }
        Ok(0)
    })
}

/// Empties the file that `IsisSpaIsoOut` opened.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaIsoOutCreate(space: Long) -> Outcome {
    in_space(space, |space| {
        space.iso.output()?.empty()?;
        Ok(0)
    })
}

/// Chooses the bytes that end records and fields on output. Both are `#` at first.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaIsoDelim(space: Long, record_end: Text, field_end: Text) -> Outcome {
    in_space(space, |space| {
        let record_separator = delimiter(&record_end)?;
        let field_separator = delimiter(&field_end)?;
        space.iso.style.record_separator = record_separator;
        space.iso.style.field_separator = field_separator;
        Ok(0)
    })
}

/// Puts the file's next record on a shelf, with MFN -1, and returns the length in its leader.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecIsoRead(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| {
        space.iso.input()?;
        space.shelf(shelf)?;
        let path = space.iso.input.path();
        let mut record = RawRecord::new();
        let reader = space.iso.input()?;
        let length = match reader.read(&mut record) {
            Ok(Some(length)) => length,
            Ok(None) => {
                let cause = format!("{}: there are no more records", path.display());
                return fail(by_version(ERR_FILEREAD, ERR_FILEEOF), cause);
            }
            Err(error) => {
                // So that a loop that goes on after an error comes to an end.
                reader.skip()?;
                return Err(error.in_file(path).into());
            }
        };
        let layout = space.master.layout()?;
        let shelf = space.shelf(shelf)?;
        shelf.check_room(&record, layout, ERR_LLCISISETRAP)?;
        shelf.clear();
        shelf.record = record;
        Ok(long(length))
    })
}

/// Adds a shelf's record to the output file, and returns the number of lines that it took.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecIsoWrite(space: Long, shelf: Long) -> Outcome {
    in_space(space, |space| {
        space.iso.output()?;
        let style = space.iso.style;
        let mut bytes = Vec::new();
        let lines = style.encode(&space.shelf(shelf)?.record, &mut bytes)?;
        space.iso.write(&bytes)?;
        Ok(long(lines))
    })
}
