//! Setting and running formats.

use crate::ffi::isisdll::arguments::{Area, Text, at_least};
use crate::ffi::isisdll::call::in_space;
use crate::ffi::isisdll::failure::CallResult;
use crate::ffi::isisdll::state::space::Space;
use crate::ffi::isisdll::types::{Long, Outcome};
use crate::pft::Dialect;

/// Sets the CISIS format, as text or `@file`; empty clears it. For a syntax error, version 5 gives
/// `ERR_PARFMTSYNT` and version 7 its position, above 0.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaPftCisis(space: Long, format: Text) -> Outcome {
    in_space(space, |space| {
        space.set_format(Dialect::Cisis, format.or_empty())?;
        Ok(0)
    })
}

/// Sets the WinISIS format, which writes RTF. A syntax error shows in its output.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaPft(space: Long, format: Text) -> Outcome {
    in_space(space, |space| {
        space.set_format(Dialect::WinIsis, format.or_empty())?;
        Ok(0)
    })
}

/// Runs the CISIS format on a shelf's record. With no format, stores tagged text and returns 0.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecFormatCisis(
    space: Long,
    shelf: Long,
    area: Area,
    size: Long,
) -> Outcome {
    in_space(space, |space| store_formatted(space, Dialect::Cisis, shelf, None, area, size))
}

/// As `IsisRecFormatCisis`, in lines of at most `width` characters.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecFormatCisisEx(
    space: Long,
    shelf: Long,
    width: Long,
    area: Area,
    size: Long,
) -> Outcome {
    in_space(space, |space| store_formatted(space, Dialect::Cisis, shelf, Some(width), area, size))
}

/// As `IsisRecFormatCisis`, for the WinISIS format.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecFormat(space: Long, shelf: Long, area: Area, size: Long) -> Outcome {
    in_space(space, |space| store_formatted(space, Dialect::WinIsis, shelf, None, area, size))
}

/// As `IsisRecFormatCisisEx`, for the WinISIS format.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecFormatEx(
    space: Long,
    shelf: Long,
    width: Long,
    area: Area,
    size: Long,
) -> Outcome {
    in_space(space, |space| {
        store_formatted(space, Dialect::WinIsis, shelf, Some(width), area, size)
    })
}

fn store_formatted(
    space: &mut Space,
    dialect: Dialect,
    shelf: Long,
    width: Option<Long>,
    area: Area,
    size: Long,
) -> CallResult {
    space.shelf(shelf)?;
    let width = match width {
        Some(width) => at_least(1, width, "the width")?,
        None => 0,
    };
    let area = area.of_size(size)?;
    if let Some(output) = space.format(dialect, shelf, width)? {
        return Ok(area.store(output));
    }
    area.store(&space.tagged_text(shelf)?);
    Ok(0)
}
