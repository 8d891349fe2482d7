//! `isis index`.

use std::path::PathBuf;

use super::{Shared, note, warn, with_progress};
use crate::database::{IndexOptions, Mode, Source};
use crate::error::Result;
use crate::store::Layout;

/// Builds a database's index, so that it can be searched
///
/// Searches use the old index until the new one is complete. An existing index keeps its tables and
/// its layout unless others are named.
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
    let mut database = shared.open(&args.database, Mode::Write)?;
    let [uctab, actab] = [&args.uctab, &args.actab].map(Option::as_deref);
    let tables = database.chosen_tables(args.tables.as_deref(), uctab, actab)?;
    database.set_index_options(IndexOptions {
        fst: args.fst.map(Source::File),
        stop_words: args.stw.map(Source::File),
        tables,
        layout: args.layout.map(|layout| layout.index),
        memory: args.memory.map(|megabytes| (megabytes as usize).saturating_mul(1 << 20)),
        text: shared.text_mode(),
        ..IndexOptions::default()
    });
    if args.pending {
        let count =
            with_progress("Indexing", |progress| database.update_index(1..=u32::MAX, progress))?;
        note(format_args!("indexed records: {count}"));
    } else {
        let inversion = with_progress("Indexing", |progress| database.invert(progress))?;
        if let Some(mfn) = inversion.wrapped {
            warn(format_args!(
                "MFN {mfn} has more than 255 occurrences or 65535 words in one line of the FST; all \
                 are indexed, but (F) and the proximity operators may confuse them"
            ));
        }
        note(format_args!("indexed {inversion}"));
    }
    database.close()
}
