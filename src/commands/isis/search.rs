//! `isis search`.

use std::ffi::OsString;
use std::path::PathBuf;

use super::Shared;
use super::format::LayoutArgs;
use crate::database::Mode;
use crate::database::format::Selection;
use crate::error::Result;
use crate::search::{SearchOptions, quote};
use crate::text::os_bytes;

const PAGE_SIZE: u32 = 20;

/// Finds records, and prints their MFNs or formats them
///
/// Terms are joined by `or`, `and` and `and not` (or +, * and ^), (G), (F), `.` and `$`. A final $
/// truncates a term, /(24,69) keeps it to those tags, and double quotes make operators plain.
/// `? CONDITION` reads the records instead of the index.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isis search books 'water and not plant$'
  isis search books 'darwin$' --format 'v24/' --sort v24
  isis search books 'ty=book' --page 2 --page-size 3
  isis search books \"? v24:'water'\" --count")]
pub(super) struct Args {
    /// The database
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// What to find
    #[arg(allow_hyphen_values = true)]
    expression: OsString,
    /// Takes the expression as one term, whatever it contains
    #[arg(long)]
    literal: bool,
    /// Prints only the number of records found
    #[arg(long, conflicts_with_all = ["format", "sort", "page", "page_size"])]
    count: bool,
    /// Prints each record by this format, or by @FILE
    #[arg(long)]
    format: Option<OsString>,
    /// Orders the records by what this format gives, without regard to case or accents
    #[arg(long, value_name = "FORMAT")]
    sort: Option<OsString>,
    /// Reverses the order
    #[arg(long)]
    reverse: bool,
    /// Prints only this page, counted from 1
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    page: Option<u32>,
    /// The records on a page [default: 20]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    page_size: Option<u32>,
    #[command(flatten)]
    layout: LayoutArgs,
}

pub(super) fn run(args: Args, shared: &Shared) -> Result<()> {
    let mut database = shared.open(&args.database, Mode::Read)?;
    let compile = |source: &OsString| args.layout.compile(source, &database, shared);
    let (format, sort) = (
        args.format.as_ref().map(compile).transpose()?,
        args.sort.as_ref().map(compile).transpose()?,
    );
    let expression = os_bytes(&args.expression);
    let expression = if args.literal { quote(&expression, false).into() } else { expression };
    let text = shared.text_mode().for_argument(args.expression.as_encoded_bytes());
    let mut hits =
        database.search(&expression, &SearchOptions { text, ..SearchOptions::default() })?;
    match &sort {
        Some(sort) => {
            database.sort_hits(&mut hits.mfns, &mut Default::default(), sort, args.reverse)?
        }
        None if args.reverse => hits.mfns.reverse(),
        None => {}
    }
    let size = args.page_size.or(args.page.map(|_| PAGE_SIZE)).unwrap_or(u32::MAX) as usize;
    let page = hits.page((args.page.unwrap_or(1) as usize - 1).saturating_mul(size), size);
    if let Some(format) = &format {
        return args.layout.print(format, &mut database, Selection::List(page), shared);
    }
    let mut out = shared.output(database.encoding());
    match args.count {
        true => writeln!(out, "{}", hits.mfns.len())?,
        false => page.iter().try_for_each(|mfn| writeln!(out, "{mfn}"))?,
    }
    out.finish()
}
