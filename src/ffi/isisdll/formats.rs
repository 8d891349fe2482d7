//! A space's two formats: one in the dialect of CISIS, and one in that of WinISIS.

use super::arguments::*;
use super::call::{Attempt, Coded, Failure, fail, in_space};
use super::constants::*;
use super::indexing::Aim;
use super::settings::{Abi, abi};
use super::space::{Named, Space, shelf_at};
use crate::error::Result;
use crate::pft::{Dialect, FormatEncoding, Pft};
use crate::text::Encoding;

#[derive(Default)]
pub(super) struct Formats {
    pub cisis: Named<Compiled>,
    pub winisis: Named<Compiled>,
    output: Vec<u8>,
}

/// The source is kept, since a database in another encoding may be opened later.
pub(super) struct Compiled {
    source: Vec<u8>,
    encoding: Encoding,
    /// The message, for one that does not compile.
    format: Result<Pft, String>,
}

impl Formats {
    fn of(&mut self, dialect: Dialect) -> &mut Named<Compiled> {
        if dialect == Dialect::Cisis { &mut self.cisis } else { &mut self.winisis }
    }
}

/// Sets the CISIS format, as text or `@file`; empty clears it. For a syntax error, version 5 gives
/// `ERR_PARFMTSYNT` and version 7 its position, above 0.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaPftCisis(space: Long, format: Text) -> Outcome {
    in_space(space, |space| space.set_format(Dialect::Cisis, format.or_empty()))
}

/// Sets the WinISIS format, which writes RTF. A syntax error shows in its output.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaPft(space: Long, format: Text) -> Outcome {
    in_space(space, |space| space.set_format(Dialect::WinIsis, format.or_empty()))
}

/// Runs the CISIS format on a shelf's record. With no format, stores tagged text and returns 0.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecFormatCisis(
    space: Long,
    shelf: Long,
    area: Area,
    size: Long,
) -> Outcome {
    in_space(space, |space| space.format(Dialect::Cisis, shelf, None, area, size))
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
    in_space(space, |space| space.format(Dialect::Cisis, shelf, Some(width), area, size))
}

/// As `IsisRecFormatCisis`, for the WinISIS format.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecFormat(space: Long, shelf: Long, area: Area, size: Long) -> Outcome {
    in_space(space, |space| space.format(Dialect::WinIsis, shelf, None, area, size))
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
    in_space(space, |space| space.format(Dialect::WinIsis, shelf, Some(width), area, size))
}

impl Space {
    pub(super) fn set_format(&mut self, dialect: Dialect, given: &[u8]) -> Attempt {
        *self.formats.of(dialect) = Named::default();
        let Named { name, open } = self.text_or_file(given, "pft", ERR_FILEPFT)?;
        let Some(source) = open.filter(|source| !source.trim_ascii().is_empty()) else {
            return Ok(0);
        };
        let encoding = self.refresh()?.encoding();
        let (format, outcome) = match self.compile(&source, dialect, encoding) {
            Ok(format) => (Ok(format), Ok(0)),
            Err(error) if abi() == Abi::Seven => {
                let position = error.offset().map(|offset| (offset + 1).min(source.len().max(1)));
                return Err(Failure { code: position.map_or(ERR_PARFMTSYNT, long), error });
            }
            Err(error) => (Err(error.to_string()), Err(error).or_code(ERR_PARFMTSYNT)),
        };
        *self.formats.of(dialect) =
            Named { name, open: Some(Compiled { source, encoding, format }) };
        outcome
    }

    fn compile(&self, source: &[u8], dialect: Dialect, encoding: Encoding) -> Result<Pft> {
        let environment = self.environment();
        let mut options = environment.compile_options(FormatEncoding::Raw(encoding));
        options.dialect = dialect;
        match dialect {
            Dialect::Cisis => Pft::compile(source, &options),
            Dialect::WinIsis => Pft::compile_leniently(source, &options),
        }
    }

    fn format(
        &mut self,
        dialect: Dialect,
        shelf: Long,
        width: Option<Long>,
        area: Area,
        size: Long,
    ) -> Attempt {
        self.shelf(shelf)?;
        let width = width.map_or(Ok(0), |width| at_least(1, width, "the width"))?;
        let (area, encoding) = (area.of_size(size)?, self.refresh()?.encoding());
        let outdated = |compiled: &mut Compiled| compiled.encoding != encoding;
        if let Some(Compiled { source, .. }) = self.formats.of(dialect).open.take_if(outdated) {
            let format =
                self.compile(&source, dialect, encoding).map_err(|error| error.to_string());
            self.formats.of(dialect).open = Some(Compiled { source, encoding, format });
        }
        self.aim(Aim::Own)?;

        let Formats { cisis, winisis, output } = &mut self.formats;
        let shelf = shelf_at(&mut self.records, shelf)?;
        output.clear();
        let format = match if dialect == Dialect::Cisis { &cisis.open } else { &winisis.open } {
            Some(Compiled { format: Ok(format), .. }) => format,
            Some(Compiled { format: Err(message), .. }) => {
                return fail(ERR_PARFMTSYNT, message.as_str());
            }
            None => {
                self.brackets.write(&shelf.record, output);
                area.store(output);
                return Ok(0);
            }
        };
        self.formatter.options.width = width;
        let ran =
            self.formatter.run_mut(format, self.master.open.as_mut(), &mut shelf.record, output);
        if format.changes_record() {
            shelf.note_changed();
        }
        ran?;
        Ok(area.store(output))
    }
}
