//! `isis export`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::choose::{ChangeArgs, SelectionArgs, conclude};
use super::shared::Shared;
use super::terminal::{progress_bar, warn};
use crate::jobs::{self, ExportOptions, Form};
use crate::{Encoding, Progress, Result};

/// Writes records to an exchange file
///
/// The file is UTF-8, unless --file-encoding or --raw is given. A warning tells of whatever its
/// form cannot carry. If the export fails, a file of that name stays as it was.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isis export books books.jsonl
  isis export books books.iso --raw
  isis export books water.csv --search 'water$'
  isis export books koha.mrc --fst to-marc.fst")]
pub(super) struct Args {
    /// The database
    db: PathBuf,
    /// The file to write, or - for standard output
    file: PathBuf,
    /// The form of the file [default: from its extension]
    #[arg(long = "as", value_name = "FORM", value_parser = forms(), ignore_case = true)]
    form: Option<Form>,
    /// The encoding of the file [default: utf-8]
    #[arg(long, value_name = "NAME", value_parser = Encoding::from_name)]
    file_encoding: Option<Encoding>,
    #[command(flatten)]
    selection: SelectionArgs,
    #[command(flatten)]
    changes: ChangeArgs,
    /// Writes deleted records too, marked as such; for jsonl only
    #[arg(long)]
    deleted: bool,
    /// Leaves out, and lists, the records that the form or its encoding cannot hold
    #[arg(long)]
    skip_bad: bool,
}

pub(super) fn forms() -> impl TypedValueParser<Value = Form> {
    let about = |form| match form {
        Form::Id => "The text of i2id and id2i (.id)",
        Form::Iso => "ISO 2709 as CDS/ISIS and mx have it (.iso)",
        Form::Marc => "ISO 2709 with MARC's separators, and fields as they are",
        Form::Marc21 => "MARC 21, with true leaders, indicators and subfields (.mrc)",
        Form::MarcXml => "MARCXML (.xml)",
        Form::Jsonl => "JSON Lines, which keeps every record exactly (.jsonl)",
        Form::Csv => "A table for spreadsheets (.csv, .tsv)",
        #[allow(unreachable_patterns, reason = "the enum is non-exhaustive outside the crate")]
        _ => "",
    };
    let values = Form::ALL.iter().map(|&form| PossibleValue::new(form.name()).help(about(form)));
    PossibleValuesParser::new(values).try_map(|name| Form::from_name(&name))
}

pub(super) fn run(args: Args, shared: &Shared) -> Result<()> {
    let mut options = ExportOptions::default();
    options.form = args.form;
    options.selection = args.selection.selection(shared);
    options.changes = args.changes.changes(shared);
    options.file_encoding = args.file_encoding;
    options.deleted = args.deleted;
    options.skip_bad = args.skip_bad;
    let mut opened = shared.open_to_read(&args.db)?;
    let is_device = args.file.starts_with("/dev") && !args.file.starts_with("/dev/shm");
    let is_stream = args.file == Path::new("-") || is_device;
    let is_printed =
        ["-", "/dev/stdout", "/dev/fd/1"].map(Path::new).contains(&args.file.as_path());
    // A bar would be drawn among the records.
    let progress = if is_stream && io::stdout().is_terminal() {
        Progress::silent()
    } else {
        progress_bar("Exporting")
    };
    let report = match jobs::export(opened.reader(), &args.file, &options, progress) {
        // Whoever reads the output, such as `head`, has seen enough.
        Err(error) if is_printed && error.io_kind() == Some(io::ErrorKind::BrokenPipe) => {
            return Ok(());
        }
        report => report?,
    };
    if is_stream {
        report.warnings.iter().for_each(warn);
        return Ok(());
    }
    conclude(&report, |records| format!("Exported {records} to {}.", args.file.display()))
}
