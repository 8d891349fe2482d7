//! `isis edit`.

use std::collections::HashMap;
use std::path::PathBuf;

use clap::ArgGroup;

use super::choose::{ChangeArgs, SelectionArgs};
use super::show::Printer;
use super::{Shared, with_progress};
use crate::database::{EditOptions, Mode, counted};
use crate::error::Result;
use crate::record::{RawField, RawRecord};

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
    let options = EditOptions {
        selection: args.selection.selection(shared),
        changes: args.changes.changes(shared),
        raw: shared.raw,
    };
    let mut database =
        shared.open(&args.db, if args.dry_run { Mode::Read } else { Mode::Write })?;
    let mut printer = Printer::new(&database, None, shared)?;
    if args.dry_run {
        let changed =
            database.preview_edit(&options, |old, new| compare(&mut printer, old, new))?;
        writeln!(printer.output, "{} would change.", counted(changed, "record"))?;
    } else {
        let changed = with_progress("Editing", |progress| database.edit(&options, progress))?;
        database.close()?;
        writeln!(printer.output, "Changed {}.", counted(changed, "record"))?;
    }
    printer.output.finish()
}

/// Prints the fields that go, and then those that come.
fn compare(printer: &mut Printer, old: &RawRecord, new: &RawRecord) -> Result<()> {
    let (gone, come) = (only_in(old, new), only_in(new, old));
    let remark = match () {
        _ if new.is_deleted() => " (to be deleted)",
        _ if gone.is_empty() && come.is_empty() => " (fields in another order)",
        _ => "",
    };
    writeln!(printer.output, "MFN {}{remark}", old.mfn())?;
    let signed =
        gone.iter().map(|field| ("-", *field)).chain(come.iter().map(|field| ("+", *field)));
    printer.fields(signed)?;
    writeln!(printer.output)
}

fn only_in<'a>(record: &'a RawRecord, other: &'a RawRecord) -> Vec<RawField<'a>> {
    let mut unmatched = HashMap::<_, isize>::new();
    other.fields().for_each(|field| *unmatched.entry((field.tag, field.data)).or_default() += 1);
    let is_extra = |field: &RawField<'a>| {
        let left = unmatched.entry((field.tag, field.data)).or_default();
        *left -= 1;
        *left < 0
    };
    record.fields().filter(is_extra).collect()
}
