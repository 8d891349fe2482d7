//! `isis terms`.

use std::ffi::OsString;
use std::path::PathBuf;

use super::{Output, Shared};
use crate::database::{Mode, TermCursor};
use crate::error::Result;
use crate::inverted::{Direction, Posting};
use crate::text::os_bytes;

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
    let mut database = shared.open(&args.database, Mode::Read)?;
    let from = match &args.from {
        Some(text) => Some(match text.to_str().filter(|_| !shared.raw) {
            Some(typed) => database.typed_key(typed)?,
            None => database.key(&os_bytes(text))?,
        }),
        None => None,
    };
    let (mut cursor, direction) = match args.reverse {
        true => (from.map_or_else(TermCursor::end, TermCursor::after), Direction::Backward),
        false => (from.map(TermCursor::before).unwrap_or_default(), Direction::Forward),
    };
    let (mut out, mut left) = (shared.output(database.encoding()), args.max.unwrap_or(usize::MAX));
    loop {
        let terms = cursor.step(&mut database, direction, left.min(BATCH))?;
        if terms.is_empty() {
            return out.finish();
        }
        left -= terms.len();
        for term in terms {
            if !args.postings {
                line(&mut out, format_args!("{}", term.postings), &term.key)?;
                continue;
            }
            for Posting { mfn, tag, occurrence, count } in
                database.postings(&term.key, 0..usize::MAX)?
            {
                line(&mut out, format_args!("{mfn} {tag} {occurrence} {count}"), &term.key)?;
            }
        }
    }
}

fn line(out: &mut Output, numbers: std::fmt::Arguments, key: &[u8]) -> Result<()> {
    write!(out, "{numbers}\t")?;
    out.text(key)?;
    out.bytes(b"\n")
}
