//! What an export or an edit does to each record.

use std::path::{Path, PathBuf};

use crate::database::format::Formatter;
use crate::database::{Database, Environment};
use crate::error::Result;
use crate::fst::Fst;
use crate::pft::{FormatEncoding, Pft};
use crate::record::{RawRecord, apply_update};
use crate::text::{Encoding, Tables, normalize_file, path_from_bytes, without_ctrl_z};

/// They apply in this order. The texts are UTF-8, unless the job is raw.
#[derive(Clone, Debug, Default)]
pub(crate) struct Changes {
    /// A reformatting FST, whose items become the record's only fields.
    pub fst: Option<PathBuf>,
    /// Field updates.
    pub update: Option<Vec<u8>>,
    /// A format that prints field updates.
    pub proc: Option<Vec<u8>>,
}

pub(super) struct Changer {
    fst: Option<(Fst, Tables)>,
    update: Option<Vec<u8>>,
    proc: Option<Pft>,
    formatter: Formatter,
    reformatted: RawRecord,
    commands: Vec<u8>,
}

impl Changer {
    pub fn new(database: &Database, changes: &Changes, raw: bool) -> Result<Self> {
        let (encoding, environment) = (database.encoding(), database.format_environment());
        let coding =
            if raw { FormatEncoding::Raw(encoding) } else { FormatEncoding::Converted(encoding) };
        let in_own_bytes = |text: &Vec<u8>| match str::from_utf8(text) {
            Ok(text) if !raw => encoding.encode(text).map(Vec::from),
            _ => Ok(text.clone()),
        };
        let fst = changes.fst.as_ref().map(|file| {
            compile_fst(file, &environment, encoding, coding).map_err(|error| error.in_file(file))
        });
        let update = changes.update.as_ref().map(in_own_bytes).transpose()?;
        // A mistake shows before any record is read.
        update.iter().try_for_each(|update| apply_update(&mut RawRecord::new(), update))?;
        let proc = changes.proc.as_ref().map(|source| {
            let named = source.strip_prefix(b"@").map(path_from_bytes);
            let files =
                named.iter().fold(environment.files.clone(), |files, file| files.granting(file));
            let environment = Environment { files, ..environment.clone() };
            Pft::compile(&in_own_bytes(source)?, &environment.compile_options(coding))
        });
        Ok(Self {
            fst: fst.transpose()?.map(|fst| (fst, Tables::unicode(encoding))),
            update,
            proc: proc.transpose()?,
            formatter: Formatter::default(),
            reformatted: RawRecord::new(),
            commands: Vec::new(),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.fst.is_none() && self.update.is_none() && self.proc.is_none()
    }

    pub fn apply(&mut self, database: &mut Database, record: &mut RawRecord) -> Result<()> {
        let mfn = record.mfn();
        self.change(database, record).map_err(|error| error.at_mfn(mfn))
    }

    fn change(&mut self, database: &mut Database, record: &mut RawRecord) -> Result<()> {
        let formatter = &mut self.formatter;
        if let Some((fst, tables)) = &self.fst {
            self.reformatted.clear();
            fst.reformat(tables, &mut self.reformatted, |format, out| {
                formatter.run_mut(format, Some(database), record, out)
            })?;
            record.copy_fields_from(&self.reformatted);
        }
        if let Some(update) = &self.update {
            apply_update(record, update)?;
        }
        if let Some(proc) = &self.proc {
            self.commands.clear();
            formatter.run_mut(proc, Some(database), record, &mut self.commands)?;
            formatter.update(Some(database), record, &self.commands)?;
        }
        Ok(())
    }
}

fn compile_fst(
    file: &Path,
    environment: &Environment,
    encoding: Encoding,
    coding: FormatEncoding,
) -> Result<Fst> {
    let bytes = environment.files.clone().unconfined().read(file, environment.limits.source)?;
    let text = match coding {
        FormatEncoding::Raw(_) => without_ctrl_z(&bytes).to_vec(),
        _ => normalize_file(&bytes, encoding)?,
    };
    Fst::compile(&text, encoding, &environment.compile_options(coding))
}
