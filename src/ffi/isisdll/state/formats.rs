//! A space's two formats, one in the dialect of CISIS and one in that of WinISIS, and the formatter
//! that runs them.

use super::master::MasterFile;
use super::named::Named;
use crate::database::{Environment, Formatter};
use crate::error::Result;
use crate::ffi::isisdll::constants::{ERR_PARFLDSYNT, ERR_PARFMTSYNT};
use crate::ffi::isisdll::failure::{CallResult, Failure, OrCode, fail};
use crate::ffi::isisdll::settings::{Abi, abi};
use crate::ffi::isisdll::types::{Long, long};
use crate::meter::Meter;
use crate::pft::{Dialect, FormatEncoding, Pft};
use crate::record::RawRecord;
use crate::text::{Encoding, Tables};

pub(crate) struct Formats {
    pub cisis: Named<Format>,
    pub winisis: Named<Format>,
    formatter: Formatter,
    /// Reused from one run to the next.
    output: Vec<u8>,
}

/// A format. Its source is kept, since a database in another encoding may be opened later.
pub(crate) struct Format {
    source: Vec<u8>,
    encoding: Encoding,
    /// The error is the message of a format that does not compile.
    compiled: Result<Pft, String>,
}

impl Formats {
    pub fn new() -> Self {
        let mut formatter = Formatter::default();
        formatter.options.crlf = true;
        Self { cisis: Named::default(), winisis: Named::default(), formatter, output: Vec::new() }
    }

    /// Gives the formatter the tables in force and the application's file names.
    pub fn configure(&mut self, tables: Tables, environment: Environment) {
        self.formatter.context.tables = Some(tables);
        self.formatter.context.use_environment(environment);
    }

    /// Closes the other databases that formats have opened.
    pub fn close_databases(&mut self) {
        self.formatter.context.close_databases();
    }

    pub fn clear(&mut self, dialect: Dialect) {
        *self.format_mut(dialect) = Named::default();
    }

    /// Compiles a dialect's format. Version 5 keeps one that has a syntax error, and then fails
    /// each time that it is run. Version 7 drops it.
    pub fn set(
        &mut self,
        dialect: Dialect,
        name: Vec<u8>,
        source: Vec<u8>,
        encoding: Encoding,
        environment: &Environment,
    ) -> CallResult<()> {
        let mut outcome = Ok(());
        let compiled = match compile(&source, dialect, encoding, environment) {
            Ok(format) => Ok(format),
            Err(error) if abi() == Abi::Seven => {
                let position = error.offset().map(|offset| (offset + 1).min(source.len().max(1)));
                return Err(Failure { code: position.map_or(ERR_PARFMTSYNT, long), error });
            }
            Err(error) => {
                let message = error.to_string();
                outcome = Err(Failure { code: ERR_PARFMTSYNT, error });
                Err(message)
            }
        };
        *self.format_mut(dialect) =
            Named { name, open: Some(Format { source, encoding, compiled }) };
        outcome
    }

    /// Compiles a dialect's format again, if it was compiled for another encoding.
    pub fn adapt(
        &mut self,
        dialect: Dialect,
        encoding: Encoding,
        environment: impl FnOnce() -> Environment,
    ) {
        let Some(format) = &mut self.format_mut(dialect).open else { return };
        if format.encoding != encoding {
            let compiled = compile(&format.source, dialect, encoding, &environment());
            format.compiled = compiled.map_err(|error| error.to_string());
            format.encoding = encoding;
        }
    }

    /// Runs a dialect's format on a shelf's record, and gives its output, or `None` if there is no
    /// format. A `width` of 0 sets no limit to the lines.
    pub fn run(
        &mut self,
        dialect: Dialect,
        width: usize,
        master: &mut MasterFile,
        shelf: Long,
    ) -> CallResult<Option<&[u8]>> {
        let (reader, shelf) = master.reader_and_shelf(shelf)?;
        let format = match dialect {
            Dialect::Cisis => &self.cisis.open,
            Dialect::WinIsis => &self.winisis.open,
        };
        let Some(format) = format else { return Ok(None) };
        let format = match &format.compiled {
            Ok(format) => format,
            Err(message) => return fail(ERR_PARFMTSYNT, message.as_str()),
        };
        self.output.clear();
        self.formatter.options.width = width;
        *self.formatter.meter() = Meter::default();
        let outcome =
            self.formatter.run_mut(format, Some(reader), &mut shelf.record, &mut self.output);
        if format.changes_record() {
            shelf.note_changed();
        }
        outcome?;
        Ok(Some(&self.output))
    }

    /// Runs field update commands on `record`.
    pub fn update(
        &mut self,
        master: &mut MasterFile,
        record: &mut RawRecord,
        commands: &[u8],
    ) -> CallResult<()> {
        self.formatter.update(master.reader(), record, commands).or_code(ERR_PARFLDSYNT)
    }

    fn format_mut(&mut self, dialect: Dialect) -> &mut Named<Format> {
        match dialect {
            Dialect::Cisis => &mut self.cisis,
            Dialect::WinIsis => &mut self.winisis,
        }
    }
}

fn compile(
    source: &[u8],
    dialect: Dialect,
    encoding: Encoding,
    environment: &Environment,
) -> Result<Pft> {
    let mut options = environment.compile_options(FormatEncoding::Raw(encoding));
    options.dialect = dialect;
    match dialect {
        Dialect::Cisis => Pft::compile(source, &options),
        Dialect::WinIsis => Pft::compile_leniently(source, &options),
    }
}
