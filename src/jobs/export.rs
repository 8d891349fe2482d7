//! Writes records to an exchange file.

use std::path::{Path, PathBuf};

use super::changes::Changes;
use super::pipeline::{Deleted, Pipeline};
use super::transfer::{TransferReport, invalid, is_skippable};
use crate::database::{Reader, Selection};
use crate::error::{Error, Result};
use crate::exchange::{Columns, Encoder, Form, Losses, Numbering, OutputFile, Warning};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::Location;
use crate::text::{Encoding, TextMode};

/// What [`export`] writes.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    /// The default is the one that the file's extension names.
    pub form: Option<Form>,
    /// The default is every active record.
    pub selection: Selection,
    /// They change what is written, and not the database.
    pub changes: Changes,
    /// The default is UTF-8. In raw [text mode](crate::TextMode) it is always the database's.
    pub file_encoding: Option<Encoding>,
    /// Includes the logically deleted records, which only JSON Lines can mark.
    pub deleted: bool,
    /// Leaves out a record that the form or the encoding cannot hold, instead of failing.
    pub skip_bad: bool,
}

/// Writes records to an exchange file, as they were when the call began; `-` is standard output.
/// After a failure, a file of that name is as it was.
pub fn export<'a>(
    database: impl Into<Reader<'a>>,
    file: impl AsRef<Path>,
    options: &ExportOptions,
    mut progress: Progress,
) -> Result<TransferReport> {
    let reader = database.into();
    let file = file.as_ref();
    let form = options.form_of(file)?;
    let target = options.target_encoding(reader.database.options().text_mode)?;
    let path = output_path(reader.database.location(), file)?;
    let deleted = if options.deleted { Deleted::Take } else { Deleted::Skip };
    let write = |pipeline: &mut Pipeline| {
        let encoder = Encoder::new(form, pipeline.encoding()?, target)?;
        write_records(pipeline, form, encoder, &path, options, &mut progress)
    };
    let (output, report) =
        Pipeline::run(reader, &options.selection, &options.changes, deleted, write)?;
    output.finish().map(|()| report)
}

/// The file takes its name only when the caller finishes it.
fn write_records(
    pipeline: &mut Pipeline,
    form: Form,
    mut encoder: Encoder,
    path: &Path,
    options: &ExportOptions,
    progress: &mut Progress,
) -> Result<(OutputFile, TransferReport)> {
    if form == Form::Csv {
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("tsv")) {
            encoder.delimiter = b'\t';
        }
        encoder.columns = find_columns(pipeline, progress)?;
    }

    let mut output = OutputFile::create(path)?;
    output.write(&encoder.opening(!output.is_standard_output())?)?;
    let mut report = TransferReport::default();
    let mut losses = Losses::default();
    let mut last_mfn = 0;
    let encode = |encoder: &mut Encoder, record: &mut RawRecord, part: &mut EncodedPart| {
        part.add(encoder, record, options)
    };
    pipeline.gather(progress, &encoder, encode, |part| {
        report.records += part.records;
        last_mfn = part.last_mfn.max(last_mfn);
        part.rejected.into_iter().for_each(|error| report.reject(error));
        losses.absorb(part.losses);
        output.write(&part.bytes)
    })?;
    output.write(encoder.closing())?;

    if report.rejected > 0 {
        report.warnings.push(Warning::LeftOut { records: report.rejected });
    }
    if !form.keeps_mfns() && u64::from(last_mfn) != report.records {
        report.warnings.push(Warning::MfnsLost { form });
    }
    report.warnings.extend(losses.finish(Numbering::Mfn));
    Ok((output, report))
}

impl ExportOptions {
    fn form_of(&self, file: &Path) -> Result<Form> {
        let unknown = || Form::unknown("the name does not show which form to write").in_file(file);
        let form = self.form.or_else(|| Form::from_extension(file)).ok_or_else(unknown)?;
        if self.deleted && form != Form::Jsonl {
            return Err(invalid(format!("{form} cannot mark a record as deleted; jsonl can")));
        }
        Ok(form)
    }

    /// `None` if the text is not converted.
    fn target_encoding(&self, text_mode: TextMode) -> Result<Option<Encoding>> {
        match (text_mode, self.file_encoding) {
            (TextMode::Unicode, encoding) => Ok(Some(encoding.unwrap_or(Encoding::Utf8))),
            (TextMode::Raw, None) => Ok(None),
            (TextMode::Raw, Some(_)) => {
                Err(invalid("a raw file has the database's encoding, not one of its own"))
            }
        }
    }
}

/// What one part of the records gave.
#[derive(Default)]
struct EncodedPart {
    bytes: Vec<u8>,
    records: u64,
    last_mfn: u32,
    rejected: Vec<Error>,
    losses: Losses,
}

impl EncodedPart {
    #[inline]
    fn add(
        &mut self,
        encoder: &mut Encoder,
        record: &mut RawRecord,
        options: &ExportOptions,
    ) -> Result<()> {
        let mfn = record.mfn();
        self.losses.enter(mfn.into());
        match encoder.encode(record, &mut self.bytes, &mut self.losses) {
            Ok(true) => {
                self.records += 1;
                self.last_mfn = mfn;
            }
            Ok(false) => {}
            Err(error) if options.skip_bad && is_skippable(&error) => {
                self.rejected.push(error.at_mfn(mfn))
            }
            Err(error) => return Err(error.at_mfn(mfn)),
        }
        Ok(())
    }
}

/// A table needs all its headings first, so the records are read once for those.
fn find_columns(pipeline: &mut Pipeline, progress: &mut Progress) -> Result<Columns> {
    let mut all = Columns::default();
    let admit = |(): &mut (), record: &mut RawRecord, columns: &mut Columns| {
        columns.admit(record);
        Ok(())
    };
    pipeline.gather(progress, &(), admit, |columns| {
        all.absorb(columns);
        Ok(())
    })?;
    Ok(all)
}

/// Where the file is to be written, unless that would destroy the database.
fn output_path(database: &Location, file: &Path) -> Result<PathBuf> {
    if file == Path::new("-") {
        return Ok(file.to_owned());
    }
    let path = database.files().clone().unconfined().resolve(file)?;
    database.refuse_own_file(&path)?;
    Ok(path)
}
