//! `isis show`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::choose::SelectionArgs;
use super::shared::Shared;
use super::terminal::{Output, warn};
use crate::arguments::invalid;
use crate::printable::printable;
use crate::{Database, Encoding, Field, Record, Result};

/// Prints records with the tag and name of each field
///
/// The names come from DB.fdt, which is looked for beside the database and in ABCD's def folders.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isis show books 4
  isis show books 1-10 25 100-
  isis show books --search darwin$")]
pub(super) struct Args {
    /// The database
    db: PathBuf,
    /// MFNs and ranges; a deleted record is shown if it is named alone [default: all]
    #[arg(value_name = "MFN[-MFN]", value_parser = parse_range, conflicts_with_all = ["search", "from", "to"])]
    ranges: Vec<(u32, u32)>,
    #[command(flatten)]
    selection: SelectionArgs,
    /// Takes the names of fields from this table
    #[arg(long, value_name = "FILE")]
    fdt: Option<PathBuf>,
}

fn parse_range(text: &str) -> Result<(u32, u32)> {
    let (from, to) = text.split_once('-').unwrap_or((text, text));
    let to = if to.is_empty() { Ok(u32::MAX) } else { to.parse() };
    let range = from.parse().ok().zip(to.ok()).filter(|&(from, to)| 0 < from && from <= to);
    range.ok_or_else(|| invalid("expected an MFN, or a range such as 1-10 or 100-"))
}

pub(super) fn run(args: Args, shared: &Shared) -> Result<()> {
    let mut opened = shared.open_to_read(&args.db)?;
    let mut printer = Printer::new(&opened.database, args.fdt.as_deref(), shared)?;
    let mut separator = "";
    let mut show = |record: Record| {
        let remark = if record.is_deleted() { " (deleted)" } else { "" };
        writeln!(printer.output, "{separator}MFN {}{remark}", record.mfn())?;
        separator = "\n";
        printer.fields(record.fields().map(|field| ("", field)))
    };
    if args.ranges.is_empty() {
        opened
            .reader()
            .records(args.selection.selection(shared))
            .try_for_each(|record| show(record?))?;
    }
    for (from, to) in args.ranges {
        if from == to {
            show(opened.reader().read_any(from)?)?;
        } else {
            opened.reader().records(from..=to).try_for_each(|record| show(record?))?;
        }
    }
    printer.output.finish()
}

/// Prints fields in columns.
pub(super) struct Printer {
    pub output: Output,
    names: BTreeMap<u16, String>,
    /// The encoding to print in, if the text is to stay in the database's own bytes.
    raw_encoding: Option<Encoding>,
}

impl Printer {
    pub fn new(database: &Database, fdt: Option<&Path>, shared: &Shared) -> Result<Self> {
        let names = field_names(database, fdt)?;
        let raw_encoding = shared.raw.then(|| database.encoding());
        Ok(Self { output: Output::default(), names, raw_encoding })
    }

    /// Each field comes with a sign to put before it.
    pub fn fields<'a>(
        &mut self,
        fields: impl Iterator<Item = (&'a str, Field<'a>)> + Clone,
    ) -> Result<()> {
        let name = |tag| {
            self.names.get(&tag).map_or(String::new(), |name| format!(" {}", printable(name)))
        };
        let width = fields.clone().map(|(_, field)| name(field.tag()).chars().count()).max();
        let width = width.unwrap_or(0);
        for (sign, field) in fields {
            let label = format!("{sign}{:5}{:width$}  ", field.tag(), name(field.tag()));
            if let Some(encoding) = self.raw_encoding {
                let label = encoding.encode(&label)?;
                self.output.bytes(&[&label, field.bytes(), b"\n"].concat())?;
                continue;
            }
            let text = field.text();
            let lines: Vec<_> = text.lines().map(printable).collect();
            let indent = format!("\n{:1$}", "", label.chars().count());
            writeln!(self.output, "{label}{}", lines.join(&indent))?;
        }
        Ok(())
    }
}

/// A table that was only found, and cannot be read, is no reason to fail.
pub(super) fn field_names(
    database: &Database,
    fdt: Option<&Path>,
) -> Result<BTreeMap<u16, String>> {
    match database.field_names(fdt) {
        Err(error) if fdt.is_none() => {
            warn(error);
            Ok(BTreeMap::new())
        }
        names => names,
    }
}
