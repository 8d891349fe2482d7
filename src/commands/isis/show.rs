//! `isis show`.

use std::path::{Path, PathBuf};

use super::choose::SelectionArgs;
use super::shared::invalid;
use super::{Output, Shared, warn};
use crate::database::{Database, Mode, Selection, Status};
use crate::error::Result;
use crate::exchange::FieldNames;
use crate::record::{RawField, RawRecord};
use crate::text::Encoding;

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
    let mut database = shared.open(&args.db, Mode::Read)?;
    let mut printer = Printer::new(&database, args.fdt.as_deref(), shared)?;
    let range = |&(from, to)| Selection { search: None, from: Some(from), to: Some(to) };
    let mut selections: Vec<_> = args.ranges.iter().map(range).collect();
    selections.extend(selections.is_empty().then(|| args.selection.selection(shared)));
    let (mut record, mut separator) = (RawRecord::new(), "");
    for selection in selections {
        let is_named = !args.ranges.is_empty() && selection.from == selection.to;
        let named = selection.from.filter(|_| is_named);
        for mfn in database.choose(&selection, shared.raw)?.iter().chain(named).take(if is_named {
            1
        } else {
            usize::MAX
        }) {
            let remark = match database.fetch(mfn, &mut record)? {
                Status::Active => "",
                Status::Deleted if is_named => " (deleted)",
                // Reading it says why there is none.
                _ if is_named => return database.read(mfn, &mut record),
                _ => continue,
            };
            writeln!(
                printer.output,
                "{}MFN {mfn}{remark}",
                std::mem::replace(&mut separator, "\n")
            )?;
            printer.fields(record.fields().map(|field| ("", field)))?;
        }
    }
    printer.output.finish()
}

/// Prints fields in columns.
pub(super) struct Printer {
    pub output: Output,
    names: FieldNames,
    encoding: Encoding,
    raw: bool,
}

impl Printer {
    pub fn new(database: &Database, fdt: Option<&Path>, shared: &Shared) -> Result<Self> {
        let (names, encoding) = (field_names(database, fdt, shared)?, database.encoding());
        Ok(Self { output: Output::new(None), names, encoding, raw: shared.raw })
    }

    /// Each field comes with a sign to put before it.
    pub fn fields<'a>(
        &mut self,
        fields: impl Iterator<Item = (&'a str, RawField<'a>)> + Clone,
    ) -> Result<()> {
        let name =
            |tag| self.names.get(tag).map_or(String::new(), |name| format!(" {}", printable(name)));
        let width = fields.clone().map(|(_, field)| name(field.tag).chars().count()).max();
        let width = width.unwrap_or(0);
        for (sign, field) in fields {
            let label = format!("{sign}{:5}{:width$}  ", field.tag, name(field.tag));
            if self.raw {
                let label = self.encoding.encode(&label)?;
                self.output.bytes(&[&label, field.data, b"\n"].concat())?;
                continue;
            }
            let text = self.encoding.decode(field.data);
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
    shared: &Shared,
) -> Result<FieldNames> {
    database.field_names(fdt, &shared.files()?).or_else(|error| match fdt {
        Some(_) => Err(error),
        None => Ok(FieldNames::default()).inspect(|_| warn(error)),
    })
}

/// Control characters could give orders to the terminal.
pub(super) fn printable(text: &str) -> String {
    let shown = |c: char| match c.is_control() && c != '\t' {
        true => format!("\\x{:02x}", u32::from(c)),
        false => c.to_string(),
    };
    if text.contains(char::is_control) {
        text.chars().map(shown).collect()
    } else {
        text.to_owned()
    }
}
