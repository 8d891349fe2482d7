//! `isis terms`.

use std::ffi::OsString;
use std::path::PathBuf;

use super::shared::Shared;
use super::terminal::Output;
use crate::{Posting, Result, TermCursor};

/// Terms that are read at a time.
const BATCH: usize = 1024;

/// Lists the keys of the index in order, each after its number of postings
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isis terms books
  isis terms books --from water --max 5
  isis terms books --from water --max 2 --reverse --postings")]
pub(super) struct Args {
    /// The database
    #[arg(value_name = "DB")]
    database: PathBuf,
    /// Starts at this key, or at the next one if there is no such key
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    from: Option<OsString>,
    /// Goes towards the start of the dictionary
    #[arg(long)]
    reverse: bool,
    /// Stops after this many keys
    #[arg(long, value_name = "N")]
    max: Option<usize>,
    /// Prints a line for each posting: MFN, tag, occurrence and count, and then the key
    #[arg(long)]
    postings: bool,
}

pub(super) fn run(args: Args, shared: &Shared) -> Result<()> {
    let mut database = shared.open_to_read(&args.database)?.database;
    let cursor = match args.from.as_ref().map(|from| shared.text(from)) {
        Some(from) if args.reverse => TermCursor::after(&mut database, from)?,
        Some(from) => TermCursor::before(&mut database, from)?,
        None if args.reverse => TermCursor::end(),
        None => TermCursor::start(),
    };
    let mut cursor = cursor.with_unused_keys();
    let step = if args.reverse { TermCursor::previous } else { TermCursor::next };
    let mut output = Output::default();
    let mut left = args.max.unwrap_or(usize::MAX);
    loop {
        let terms = step(&mut cursor, &mut database, left.min(BATCH))?;
        if terms.is_empty() {
            return output.finish();
        }
        left -= terms.len();
        for term in terms {
            let text = term.key();
            let key = if shared.raw { term.key_bytes() } else { text.as_bytes() };
            if !args.postings {
                line(&mut output, format_args!("{}", term.posting_count()), key)?;
                continue;
            }
            for Posting { mfn, tag, occurrence, position, .. } in database.postings(&term, ..)? {
                line(&mut output, format_args!("{mfn} {tag} {occurrence} {position}"), key)?;
            }
        }
    }
}

fn line(out: &mut Output, numbers: std::fmt::Arguments, key: &[u8]) -> Result<()> {
    write!(out, "{numbers}\t")?;
    out.bytes(key)?;
    out.bytes(b"\n")
}
