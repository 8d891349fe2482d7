//! `isis info`.

use std::path::PathBuf;

use super::show::{field_names, printable};
use super::{Output, Shared, with_progress};
use crate::database::{Database, Mode, Usage};
use crate::error::Result;
use crate::text::Encoding;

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
        let mut database = shared.open(&args.db, Mode::Write)?;
        database.record_encoding(encoding)?;
        database.close()?;
    }
    let (mut database, mut output) = (shared.open(&args.db, Mode::Read)?, Output::new(None));
    if args.fields {
        fields(&mut database, &args, shared, &mut output)?;
    } else {
        for (name, value) in with_progress("Reading", |progress| database.info(progress))? {
            writeln!(output, "{name:12} {}", value.replace('\n', &format!("\n{:13}", "")))?;
        }
    }
    output.finish()
}

fn fields(
    database: &mut Database,
    args: &Args,
    shared: &Shared,
    output: &mut Output,
) -> Result<()> {
    let names = field_names(database, args.fdt.as_deref(), shared)?;
    let usage = with_progress("Reading", |progress| database.field_usage(progress))?;
    writeln!(output, "tag     records  occurrences  most  longest  name")?;
    for ((tag, subfield), Usage { records, occurrences, most, longest }) in usage {
        let (label, name) = match subfield {
            Some(code) => (format!("  ^{}", code.escape_ascii()), None),
            None => (tag.to_string(), names.get(tag)),
        };
        let name = name.map_or(String::new(), |name| format!("  {}", printable(name)));
        writeln!(output, "{label:7} {records:7} {occurrences:12} {most:5} {longest:8}{name}")?;
    }
    Ok(())
}
