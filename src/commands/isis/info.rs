//! `isis info`.

use std::path::{Path, PathBuf};

use super::shared::{Opened, Shared};
use super::show::field_names;
use super::terminal::{Output, progress_bar};
use crate::jobs::{self, FieldUsage};
use crate::printable::printable;
use crate::wording::COMMAND;
use crate::{Encoding, Result};

/// Tells a database's layout, encoding and counts, and the state of its index and locks
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isis info books
  isis info books --fields
  isis info books --set-encoding cp850")]
pub(super) struct Args {
    /// The database
    db: PathBuf,
    /// Tells instead how much each tag and subfield is used
    #[arg(long)]
    fields: bool,
    /// Takes the names of fields from this table [default: DB.fdt]
    #[arg(long, value_name = "FILE", requires = "fields")]
    fdt: Option<PathBuf>,
    /// Records the database's encoding for all later use; no text is changed
    #[arg(long, value_name = "NAME", value_parser = Encoding::from_name)]
    set_encoding: Option<Encoding>,
}

pub(super) fn run(args: Args, shared: &Shared) -> Result<()> {
    if let Some(encoding) = args.set_encoding {
        let mut database = shared.open_to_write(&args.db)?.database;
        database.set_encoding(encoding)?;
        database.close()?;
    }
    let mut opened = shared.open_to_read(&args.db)?;
    let mut output = Output::default();
    if args.fields {
        print_fields(&mut opened, args.fdt.as_deref(), &mut output)?;
    } else {
        for (name, value) in COMMAND.info(jobs::info(opened.reader(), progress_bar("Reading"))?) {
            writeln!(output, "{name:12} {}", value.replace('\n', &format!("\n{:13}", "")))?;
        }
    }
    output.finish()
}

fn print_fields(opened: &mut Opened, fdt: Option<&Path>, output: &mut Output) -> Result<()> {
    let names = field_names(&opened.database, fdt)?;
    let usage = jobs::field_usage(opened.reader(), progress_bar("Reading"))?;
    writeln!(output, "tag     records  occurrences  most  longest  name")?;
    for FieldUsage { tag, subfield, records, occurrences, most, longest, .. } in usage {
        let (label, name) = match subfield {
            Some(code) => (format!("  ^{}", code.escape_ascii()), None),
            None => (tag.to_string(), names.get(&tag)),
        };
        let name = name.map_or(String::new(), |name| format!("  {}", printable(name)));
        writeln!(output, "{label:7} {records:7} {occurrences:12} {most:5} {longest:8}{name}")?;
    }
    Ok(())
}
