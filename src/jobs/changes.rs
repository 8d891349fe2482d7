//! What an export or an edit does to each record.

use std::path::{Path, PathBuf};

use crate::database::{Database, Environment, Formatter, Reader};
use crate::error::Result;
use crate::fst::Fst;
use crate::pft::{FormatEncoding, Pft};
use crate::record::{RawRecord, apply_update};
use crate::text::{Encoding, Tables, TextMode, path_from_bytes, without_ctrl_z};

/// Changes to each record, which apply in this order, after those of the [`Reader`]. The texts are in
/// the database's [text mode](crate::DatabaseBuilder::text_mode), which by default is UTF-8.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Changes {
    /// The file of a reformatting FST, whose items become the record's only fields.
    pub fst: Option<PathBuf>,
    /// Field updates, such as `d50a50#New note#`.
    pub update: Option<Vec<u8>>,
    /// A format that prints field updates, or `@FILE`.
    pub proc: Option<Vec<u8>>,
}

/// [`Changes`], compiled for one database.
#[derive(Default)]
pub(super) struct Changer {
    fst: Option<(Fst, Tables)>,
    update: Option<Vec<u8>>,
    proc: Option<Pft>,
    formatter: Formatter,
    reformatted: RawRecord,
    commands: Vec<u8>,
}

impl Changer {
    /// A mistake in the changes shows here, before any record is read.
    pub fn new(database: &Database, changes: &Changes) -> Result<Self> {
        let compiler = Compiler {
            environment: database.format_environment(),
            encoding: database.connection.settle_encoding()?,
            text_mode: database.options().text_mode,
        };
        let mut changer = Self::default();
        if let Some(file) = &changes.fst {
            let fst = compiler.fst(file).map_err(|error| error.in_file(file))?;
            changer.fst = Some((fst, Tables::unicode(compiler.encoding)));
        }
        if let Some(update) = &changes.update {
            let update = compiler.in_own_bytes(update)?;
            apply_update(&mut RawRecord::new(), &update)?;
            changer.update = Some(update);
        }
        if let Some(source) = &changes.proc {
            changer.proc = Some(compiler.format(source)?);
        }
        Ok(changer)
    }

    pub fn is_empty(&self) -> bool {
        self.fst.is_none() && self.update.is_none() && self.proc.is_none()
    }

    pub fn apply(&mut self, reader: &mut Reader, record: &mut RawRecord) -> Result<()> {
        let mfn = record.mfn();
        self.change(reader, record).map_err(|error| error.at_mfn(mfn))
    }

    /// Call this after the last record, since `proc` may have written to other databases.
    pub fn finish(&mut self) -> Result<()> {
        self.formatter.context.sync_targets()
    }

    fn change(&mut self, reader: &mut Reader, record: &mut RawRecord) -> Result<()> {
        let formatter = &mut self.formatter;
        if let Some((fst, tables)) = &self.fst {
            self.reformatted.clear();
            fst.reformat(tables, &mut self.reformatted, |format, out| {
                formatter.run_mut(format, &mut *reader, record, out)
            })?;
            record.copy_fields_from(&self.reformatted);
        }
        if let Some(update) = &self.update {
            apply_update(record, update)?;
        }
        if let Some(proc) = &self.proc {
            self.commands.clear();
            formatter.run_mut(proc, &mut *reader, record, &mut self.commands)?;
            formatter.update(reader, record, &self.commands)?;
        }
        Ok(())
    }
}

struct Compiler {
    environment: Environment,
    encoding: Encoding,
    text_mode: TextMode,
}

impl Compiler {
    fn format_encoding(&self) -> FormatEncoding {
        FormatEncoding::within_database(self.text_mode, self.encoding)
    }

    fn in_own_bytes(&self, argument: &[u8]) -> Result<Vec<u8>> {
        match str::from_utf8(argument) {
            Ok(text) if self.text_mode == TextMode::Unicode => {
                self.encoding.encode(text).map(Vec::from)
            }
            _ => Ok(argument.to_vec()),
        }
    }

    fn fst(&self, file: &Path) -> Result<Fst> {
        // What the caller names itself is always granted.
        let bytes = self
            .environment
            .files
            .clone()
            .unconfined()
            .read(file, self.environment.limits.source)?;
        let text = self.text_mode.file_text(&bytes, self.encoding)?;
        let options = self.environment.compile_options(self.format_encoding());
        Fst::compile(without_ctrl_z(&text), self.encoding, &options)
    }

    fn format(&self, source: &[u8]) -> Result<Pft> {
        let mut environment = self.environment.clone();
        if let Some(name) = source.strip_prefix(b"@") {
            environment.files = environment.files.granting(path_from_bytes(name));
        }
        Pft::compile(
            &self.in_own_bytes(source)?,
            &environment.compile_options(self.format_encoding()),
        )
    }
}
