//! Opening, creating and closing a space's databases, and the text files that go with them.

use crate::error::ErrorKind;
use crate::ffi::isisdll::arguments::Text;
use crate::ffi::isisdll::call::in_space;
use crate::ffi::isisdll::constants::{
    ERR_FILEFMT, ERR_FILEINVERT, ERR_FILEMASTER, ERR_FILEMISSING, ERR_FILEPFT, ERR_PARUPDSYNT,
};
use crate::ffi::isisdll::failure::fail;
use crate::ffi::isisdll::settings::{Abi, abi, by_version};
use crate::ffi::isisdll::state::named::Named;
use crate::ffi::isisdll::types::{Long, Outcome};
use crate::pft::Dialect;
use crate::text::lines;

/// Opens a master file and empties the record shelves; an empty name closes it. The name of a
/// missing one is kept for `IsisSpaMfCreate`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaMf(space: Long, name: Text) -> Outcome {
    in_space(space, |space| {
        space.open_master(name.required()?)?;
        Ok(0)
    })
}

/// Creates the master file that `IsisSpaMf` named, or empties it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaMfCreate(space: Long) -> Outcome {
    in_space(space, |space| {
        if space.master.file.name.is_empty() {
            return fail(ERR_FILEMASTER, "name the master file with IsisSpaMf first");
        }
        space.create_master()?;
        Ok(0)
    })
}

/// As `IsisSpaMf`, for an inverted file and the term shelves.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaIf(space: Long, name: Text) -> Outcome {
    in_space(space, |space| {
        space.open_inverted(name.required()?)?;
        Ok(0)
    })
}

/// Opens the master file, inverted file, `.fst`, `.pft` and `.stw` of one name. Those that exist
/// stay open after an error. Version 7 can do without the last two.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaDb(space: Long, name: Text) -> Outcome {
    in_space(space, |space| {
        let name = name.required()?;
        let format_file = [b"@", name].concat();
        let master = space.open_master(name);
        let inverted = space.open_inverted(name);
        let fst = space.open_fst(name);
        let winisis_format = space.set_format(Dialect::WinIsis, &format_file);
        let cisis_format = match space.set_format(Dialect::Cisis, &format_file) {
            // A format that is valid only in the WinISIS dialect is no fault of the database.
            Err(failure) if failure.code != ERR_FILEPFT => Ok(()),
            outcome => outcome,
        };
        let stop_words = space.open_stop_words(name);

        let mut outcome = master.and(inverted).and(fst);
        if abi() == Abi::Five {
            outcome = outcome.and(winisis_format).and(cisis_format).and(stop_words);
        }
        let Err(mut failure) = outcome else { return Ok(0) };
        if failure.error.kind() == ErrorKind::NotFound || failure.code == ERR_FILEINVERT {
            failure.code = by_version(ERR_FILEMISSING, failure.code);
        }
        Err(failure)
    })
}

/// Notes a worksheet, as text or `@file`. Nothing uses it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaFmt(space: Long, worksheet: Text) -> Outcome {
    in_space(space, |space| {
        space.worksheet = Named::default();
        let Named { name, open } = space.text_or_file(worksheet.or_empty(), "fmt", ERR_FILEFMT)?;
        space.worksheet = Named { name, open: open.map(drop) };
        Ok(0)
    })
}

/// Notes a field definition table, as text or `@file`. Nothing uses it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaFdt(space: Long, table: Text) -> Outcome {
    in_space(space, |space| {
        space.field_table = Named::default();
        let Named { name, open } = space.text_or_file(table.or_empty(), "fdt", ERR_FILEMISSING)?;
        let has_separator = |text: &[u8]| lines(text).any(|(_, line)| line.starts_with(b"***"));
        if !open.as_deref().is_none_or(has_separator) {
            return fail(ERR_PARUPDSYNT, "the field definition table has no line `***`");
        }
        space.field_table = Named { name, open: open.map(drop) };
        Ok(0)
    })
}

/// Applies a gizmo database to each record that is read from now on. Null turns it off.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaGf(space: Long, name: Text) -> Outcome {
    in_space(space, |space| {
        space.master.set_gizmo(name.optional(), &space.options()?)?;
        Ok(0)
    })
}

/// As `IsisSpaGf`, for a decode database.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaDf(space: Long, name: Text) -> Outcome {
    in_space(space, |space| {
        space.master.set_decode(name.optional(), &space.options()?)?;
        Ok(0)
    })
}
