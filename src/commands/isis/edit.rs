//! `isis edit`.

use std::collections::HashMap;
use std::path::PathBuf;

use clap::ArgGroup;

use super::choose::{ChangeArgs, SelectionArgs};
use super::shared::Shared;
use super::show::Printer;
use super::terminal::progress_bar;
use crate::english::counted;
use crate::jobs::{self, EditOptions};
use crate::{Field, Record, Result};

/// Changes the fields of many records at once
///
/// All the records are changed and indexed together, or none is. In field updates, `d70` deletes a
/// field, `d70/2` one occurrence, `a70#text#` adds one, and `d.` deletes the record. With --gizmo
/// or --decod, the converted text is saved.
#[derive(clap::Args)]
#[command(
    group(ArgGroup::new("which").args(["search", "from", "to", "all"]).required(true).multiple(true)),
    after_help = "\
Examples:
  isis edit books --search 'ty=article' --update 'd50a50#Offprint#' --dry-run
  isis edit books --all --proc \"if a(v10) then 'a10#XX#' fi\"
  isis edit books --from 7 --to 7 --update d."
)]
pub(super) struct Args {
    /// The database
    db: PathBuf,
    #[command(flatten)]
    selection: SelectionArgs,
    /// Takes every active record
    #[arg(long, conflicts_with_all = ["search", "from", "to"])]
    all: bool,
    #[command(flatten)]
    changes: ChangeArgs,
    /// Shows what would change, and changes nothing
    #[arg(long, short = 'n')]
    dry_run: bool,
}

pub(super) fn run(args: Args, shared: &Shared) -> Result<()> {
    let mut options = EditOptions::default();
    options.selection = args.selection.selection(shared);
    options.changes = args.changes.changes(shared);
    let mut opened = if args.dry_run {
        shared.open_to_read(&args.db)?
    } else {
        shared.open_to_write(&args.db)?
    };
    let mut printer = Printer::new(&opened.database, None, shared)?;
    if args.dry_run {
        let report = jobs::preview_edit(opened.reader(), &options, |old, new| {
            compare(&mut printer, old, new)
        })?;
        writeln!(printer.output, "{} would change.", counted(report.changed, "record"))?;
    } else {
        let report = jobs::edit(opened.reader(), &options, progress_bar("Editing"))?;
        opened.database.close()?;
        writeln!(printer.output, "Changed {}.", counted(report.changed, "record"))?;
    }
    printer.output.finish()
}

/// Prints the fields that go, and then those that come.
fn compare(printer: &mut Printer, old: &Record, new: &Record) -> Result<()> {
    let gone = only_in(old, new);
    let come = only_in(new, old);
    let remark = if new.is_deleted() {
        " (to be deleted)"
    } else if gone.is_empty() && come.is_empty() {
        " (fields in another order)"
    } else {
        ""
    };
    writeln!(printer.output, "MFN {}{remark}", old.mfn())?;
    let signed =
        gone.iter().map(|field| ("-", *field)).chain(come.iter().map(|field| ("+", *field)));
    printer.fields(signed)?;
    writeln!(printer.output)
}

fn only_in<'a>(record: &'a Record, other: &'a Record) -> Vec<Field<'a>> {
    let mut unmatched = HashMap::<_, isize>::new();
    other
        .fields()
        .for_each(|field| *unmatched.entry((field.tag(), field.bytes())).or_default() += 1);
    let is_extra = |field: &Field<'a>| {
        let left = unmatched.entry((field.tag(), field.bytes())).or_default();
        *left -= 1;
        *left < 0
    };
    record.fields().filter(is_extra).collect()
}
