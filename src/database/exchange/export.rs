//! Writes records to an exchange file.

use std::path::Path;

use super::changes::Changer;
use super::selection::Chosen;
use super::{Changes, Selection, Transfer, counted, invalid, is_skippable};
use crate::database::{Database, Scan, Status};
use crate::error::{Error, Result};
use crate::exchange::{Columns, Encoder, Form, OutputFile, Warnings};
use crate::parallel::ordered;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::INDEX_EXTENSIONS;
use crate::text::Encoding;

#[derive(Clone, Debug, Default)]
pub(crate) struct ExportOptions {
    /// Guessed from the file's extension if not given.
    pub form: Option<Form>,
    pub selection: Selection,
    pub changes: Changes,
    /// UTF-8 if not given.
    pub file_encoding: Option<Encoding>,
    /// The file, the search and the changes are in the database's own bytes.
    pub raw: bool,
    /// Includes the logically deleted records, which only JSON Lines can mark.
    pub deleted: bool,
    /// Leaves out a record that the form or encoding cannot hold.
    pub skip_bad: bool,
}

/// What one batch of records gave.
#[derive(Default)]
struct Part {
    bytes: Vec<u8>,
    records: u64,
    last_mfn: u32,
    rejected: Vec<Error>,
    warnings: Warnings,
}

/// The records of an export, as its options choose and change them.
struct Records<'a> {
    database: &'a mut Database,
    chosen: Chosen,
    changer: Changer,
    deleted: bool,
}

impl Database {
    /// `-` is standard output. If the export fails, a file of that name stays as it was.
    pub(crate) fn export(
        &mut self,
        file: &Path,
        options: &ExportOptions,
        progress: &mut Progress,
    ) -> Result<Transfer> {
        let form = options.form(file)?;
        let target = (!options.raw).then(|| options.file_encoding.unwrap_or(Encoding::Utf8));
        let mut encoder = Encoder::new(form, self.encoding(), target)?;
        let path = self.export_path(file)?;
        let changer = Changer::new(self, &options.changes, options.raw)?;
        let chosen = self.choose(&options.selection, options.raw)?;
        let mut records = Records { database: self, chosen, changer, deleted: options.deleted };
        if form == Form::Csv {
            if file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("tsv")) {
                encoder.delimiter = b'\t';
            }
            encoder.columns = records.columns(progress)?;
        }

        let mut output = OutputFile::create(&path)?;
        output.write(&encoder.opening(!output.is_standard_output())?)?;
        let (mut report, mut warnings, mut last_mfn) =
            (Transfer::default(), Warnings::default(), 0);
        let encode = |encoder: &mut Encoder, record: &mut RawRecord, part: &mut Part| {
            let mfn = record.mfn();
            part.warnings.enter(mfn.into());
            match encoder.encode(record, &mut part.bytes, &mut part.warnings) {
                Ok(true) => (part.records, part.last_mfn) = (part.records + 1, mfn),
                Ok(false) => {}
                Err(error) if options.skip_bad && is_skippable(&error) => {
                    part.rejected.push(error.at_mfn(mfn));
                }
                Err(error) => return Err(error.at_mfn(mfn)),
            }
            Ok(())
        };
        records.each(progress, &encoder, encode, |part| {
            (report.records, last_mfn) =
                (report.records + part.records, part.last_mfn.max(last_mfn));
            part.rejected.iter().for_each(|error| report.reject(error));
            warnings.absorb(part.warnings);
            output.write(&part.bytes)
        })?;
        output.write(encoder.closing())?;
        output.finish()?;

        if report.rejected > 0 {
            report.warnings.push(format!("left out {}", counted(report.rejected, "bad record")));
        }
        if !form.keeps_mfns() && u64::from(last_mfn) != report.records {
            report
                .warnings
                .push(format!("{form} has no MFNs, so an import will renumber the records"));
        }
        report.warnings.extend(warnings.lines("MFN"));
        Ok(report)
    }

    /// Where the file is to be written, unless that would destroy the database.
    fn export_path(&self, file: &Path) -> Result<std::path::PathBuf> {
        if file == Path::new("-") {
            return Ok(file.to_owned());
        }
        let path = self.location().files().clone().unconfined().resolve(file)?;
        let Ok(real) = path.canonicalize() else { return Ok(path) };
        let own = ["mst", "xrf", "isis", "jnl"].iter().chain(&INDEX_EXTENSIONS);
        let mut own =
            own.filter_map(|extension| self.location().path(extension).ok()?.canonicalize().ok());
        match own.any(|own| own == real) {
            true => Err(invalid("the file is part of the database itself").in_file(file)),
            false => Ok(path),
        }
    }
}

impl ExportOptions {
    fn form(&self, file: &Path) -> Result<Form> {
        let unknown = || Form::unknown("the name does not show which form to write").in_file(file);
        let form = self.form.or_else(|| Form::from_extension(file)).ok_or_else(unknown)?;
        if self.deleted && form != Form::Jsonl {
            return Err(invalid(format!("{form} cannot mark a record as deleted; jsonl can")));
        }
        if self.raw && self.file_encoding.is_some() {
            return Err(invalid("a raw file has the database's encoding, not one of its own"));
        }
        Ok(form)
    }
}

impl Records<'_> {
    fn columns(&mut self, progress: &mut Progress) -> Result<Columns> {
        let mut all = Columns::default();
        let admit = |(): &mut (), record: &mut RawRecord, columns: &mut Columns| {
            columns.admit(record);
            Ok(())
        };
        self.each(progress, &(), admit, |columns| {
            all.absorb(columns);
            Ok(())
        })?;
        Ok(all)
    }

    /// Gathers each batch of records into a `T` with `work`, and hands those to `consume` in order.
    fn each<S: Clone + Sync, T: Default + Send>(
        &mut self,
        progress: &mut Progress,
        state: &S,
        work: impl Fn(&mut S, &mut RawRecord, &mut T) -> Result<()> + Sync,
        mut consume: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let Self { database, chosen, changer, deleted } = self;
        let (chosen, deleted, scan) = (&*chosen, *deleted, database.scan()?);
        let start = || Ok((scan.clone(), RawRecord::new(), state.clone()));
        let gather = |worker: &mut (Scan, RawRecord, S), batch, change: &mut Change| {
            let ((scan, record, state), mut gathered) = (worker, T::default());
            for mfn in chosen.batch(batch) {
                let status = scan.fetch(mfn, record)?;
                if status == Status::Active || (deleted && status == Status::Deleted) {
                    change(record)?;
                    if deleted || !record.is_deleted() {
                        work(state, record, &mut gathered)?;
                    }
                }
            }
            Ok(gathered)
        };
        let mut done = 0;
        let mut consume = |gathered| {
            done += 1;
            consume(gathered).and_then(|()| progress.report(done, chosen.batches() as u64))
        };
        if changer.is_empty() {
            let gather = |worker: &mut _, batch| gather(worker, batch, &mut |_| Ok(()));
            return ordered(chosen.batches(), start, gather, consume);
        }
        // Formats may call the host, which expects them on its own thread.
        let mut worker = start()?;
        (0..chosen.batches()).try_for_each(|batch| {
            consume(gather(&mut worker, batch, &mut |record| changer.apply(database, record))?)
        })
    }
}

type Change<'a> = dyn FnMut(&mut RawRecord) -> Result<()> + 'a;
