//! `isis search`.

use std::ffi::OsString;
use std::path::PathBuf;

use super::format::{LayoutArgs, print};
use super::shared::Shared;
use super::terminal::Output;
use crate::Result;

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
    let mut opened = shared.open_to_read(&args.database)?;
    let database = &opened.database;
    let format =
        args.format.map(|source| args.layout.compile(&source, database, shared)).transpose()?;
    let key =
        args.sort.map(|source| args.layout.compile_key(&source, database, shared)).transpose()?;

    // The hits, their order and their text are all of one state.
    opened.database.begin_moment()?;
    let mut reader = opened.reader();
    let expression = shared.text(&args.expression);
    let mut hits =
        if args.literal { reader.search_term(expression)? } else { reader.search(expression)? };
    match &key {
        Some(key) if args.reverse => hits.sort_descending_by(&mut reader, key)?,
        Some(key) => hits.sort_by(&mut reader, key)?,
        None if args.reverse => hits.reverse(),
        None => {}
    }

    let size = args.page_size.or(args.page.map(|_| PAGE_SIZE)).unwrap_or(u32::MAX) as usize;
    let page = hits.page((args.page.unwrap_or(1) as usize - 1).saturating_mul(size), size);
    if let Some(format) = &format {
        return print(format, reader, page.into());
    }
    let mut output = Output::default();
    if args.count {
        writeln!(output, "{}", hits.len())?;
    } else {
        page.iter().try_for_each(|mfn| writeln!(output, "{mfn}"))?;
    }
    output.finish()
}
