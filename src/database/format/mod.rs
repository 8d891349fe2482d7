//! Running formats on a database's records.

mod bulk;
mod exits;
mod host;
mod links;
mod shell;
#[cfg(test)]
mod tests;

pub(crate) use bulk::Selection;
pub(crate) use exits::Exits;
pub(crate) use links::Links;

use super::{Database, Environment};
use crate::error::Result;
use crate::pft::{self, CompileOptions, Dialect, FormatEncoding, Machine, Pft, RunOptions};
use crate::record::RawRecord;
use crate::store::Files;

/// Runs any format on any record. Keep one: it reuses its buffers and the databases that it opens.
#[derive(Default)]
pub(crate) struct Formatter {
    pub options: RunOptions,
    pub links: Links,
    machine: Machine,
}

impl Formatter {
    /// Appends the output to `out`, or nothing if the format fails. `proc` changes only a copy.
    #[inline]
    pub fn run(
        &mut self,
        format: &Pft,
        database: Option<&mut Database>,
        record: &RawRecord,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        self.machine.run(format, record, &self.options, &mut self.links.host(database), out)
    }

    /// Like [`Self::run`], but the record keeps what `proc` did to it.
    pub fn run_mut(
        &mut self,
        format: &Pft,
        database: Option<&mut Database>,
        record: &mut RawRecord,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        self.run(format, database, record, out)?;
        if let Some(changed) = self.machine.changed_record() {
            std::mem::swap(record, changed);
        }
        Ok(())
    }

    /// Runs `commands` as `proc` would.
    pub fn update(
        &mut self,
        database: Option<&mut Database>,
        record: &mut RawRecord,
        commands: &[u8],
    ) -> Result<()> {
        pft::update(record, commands, &mut self.links.host(database))
    }
}

impl Environment {
    pub fn compile_options(&self, coding: FormatEncoding) -> CompileOptions<'_> {
        CompileOptions { coding, dialect: Dialect::Cisis, files: &self.files, limits: &self.limits }
    }
}

impl Database {
    /// The environment that its formats are compiled in: files are also looked for beside it.
    pub(crate) fn format_environment(&self) -> Environment {
        let environment = self.options.environment.clone();
        Environment { files: self.files_beside(&environment.files), ..environment }
    }

    /// The originals look in the working folder only, and so do the drop-ins.
    fn files_beside(&self, files: &Files) -> Files {
        match !self.options.compat.looks_beside_database() {
            true => files.clone(),
            false => files.clone().with_folder(self.location.folder().into()),
        }
    }
}
