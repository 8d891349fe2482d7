//! `isis index`.

use std::path::PathBuf;

use super::shared::{Opened, Shared};
use super::terminal::{note, progress_bar, warn};
use crate::{IndexOptions, IndexReport, Layout, Result};

/// Builds a database's index, so that it can be searched
///
/// Searches use the old index until the new one is complete. An existing index keeps its tables and
/// its layout unless others are named. With --gizmo or --decod the keys are made from the converted
/// records, and every later write does the same.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isis index books
  isis index books --fst books.fst --stw books.stw --tables unicode
  isis index books --pending")]
pub(super) struct Args {
    /// The database
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// The field select table [default: DB.fst]
    #[arg(long, value_name = "FILE")]
    fst: Option<PathBuf>,
    /// The stop words [default: DB.stw, if there is one]
    #[arg(long, value_name = "FILE")]
    stw: Option<PathBuf>,
    /// The upper-case and alphabet tables: unicode, cisis, ansi, dos or wxis [default: those of the
    /// present index, or unicode]
    #[arg(long, value_name = "NAME")]
    tables: Option<String>,
    /// An upper-case table of your own
    #[arg(long, value_name = "FILE")]
    uctab: Option<PathBuf>,
    /// An alphabet table of your own
    #[arg(long, value_name = "FILE")]
    actab: Option<PathBuf>,
    /// The key lengths and kind of postings, such as isis1660, win1030, bigisis or lind
    #[arg(long, value_name = "NAME", value_parser = Layout::from_name)]
    layout: Option<Layout>,
    /// The memory to use; the rest of the sort goes to disk [default: 256]
    #[arg(long, value_name = "MB", value_parser = clap::value_parser!(u32).range(1..))]
    memory: Option<u32>,
    /// Only indexes the records that await it
    #[arg(long, conflicts_with_all = ["tables", "uctab", "actab", "layout"])]
    pending: bool,
}

pub(super) fn run(args: Args, shared: &Shared) -> Result<()> {
    let Opened { mut database, conversions } = shared.open_to_write(&args.database)?;
    let mut options = IndexOptions::default();
    options.fst = args.fst;
    options.stop_words = args.stw;
    options.tables = args.tables;
    options.uctab = args.uctab;
    options.actab = args.actab;
    options.conversions = conversions;
    options.layout = args.layout;
    options.memory = args.memory.map(|megabytes| (megabytes as usize).saturating_mul(1 << 20));
    if args.pending {
        let count = database.update_index(&options, progress_bar("Indexing"))?;
        note(format_args!("indexed records: {count}"));
        return database.close();
    }
    let IndexReport { records, terms, postings, first_overflow, .. } =
        database.build_index(&options, progress_bar("Indexing"))?;
    if let Some(mfn) = first_overflow {
        warn(format_args!(
            "MFN {mfn} has more than 255 occurrences or 65535 words in one line of the FST; all \
             are indexed, but (F) and the proximity operators may confuse them"
        ));
    }
    note(format_args!("indexed records: {records}, terms: {terms}, postings: {postings}"));
    database.close()
}
