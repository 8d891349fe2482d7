//! `isis import`.

use std::path::PathBuf;

use super::choose::conclude;
use super::export::forms;
use super::shared::Shared;
use super::terminal::progress_bar;
use crate::jobs::{self, FileEncoding, Form, IfExists, ImportOptions};
use crate::{Layout, Result};

/// Creates a database from an exchange file, or adds to one
///
/// The form and encoding of the file are found from its content. --encoding names the encoding of
/// the database; a new one otherwise takes that of an id, iso or marc file, and UTF-8 for the other
/// forms. An import that fails changes nothing.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isis import books.iso books
  isis import dos.iso books --file-encoding cp850 --encoding windows-1252
  isis import new-titles.mrc books --append --skip-bad")]
pub(super) struct Args {
    /// The file to read, or - for standard input
    file: PathBuf,
    /// The database
    db: PathBuf,
    /// The form of the file [default: from its content]
    #[arg(long = "as", value_name = "FORM", value_parser = forms(), ignore_case = true)]
    form: Option<Form>,
    /// The encoding of the file, which may also be marc-8 [default: detected]
    #[arg(long, value_name = "NAME", value_parser = FileEncoding::from_name)]
    file_encoding: Option<FileEncoding>,
    /// The layout of a new database, such as isis1660, win1660 or bigisis
    #[arg(long, value_name = "NAME", value_parser = Layout::from_name)]
    layout: Option<Layout>,
    /// Adds the records after the database's last, with new MFNs
    #[arg(long, conflicts_with = "replace")]
    append: bool,
    /// Replaces all the database's records
    #[arg(long)]
    replace: bool,
    /// Leaves out the leader, which otherwise becomes fields 3005 to 3019
    #[arg(long)]
    no_leader: bool,
    /// Imports the good records, and saves the bad ones in a file
    #[arg(long)]
    skip_bad: bool,
    /// Where to save the bad records [default: DB.rejects.EXT]
    #[arg(long, value_name = "FILE", requires = "skip_bad")]
    rejects: Option<PathBuf>,
}

pub(super) fn run(args: Args, shared: &Shared) -> Result<()> {
    let mut options = ImportOptions::default();
    options.form = args.form;
    if args.append {
        options.if_exists = IfExists::Append;
    } else if args.replace {
        options.if_exists = IfExists::Replace;
    }
    options.file_encoding = args.file_encoding;
    options.skip_leader = args.no_leader;
    options.skip_bad = args.skip_bad;
    options.rejects = args.rejects;
    shared.refuse_conversions("import")?;
    let settings = shared.settings()?.layout(args.layout);
    let report =
        jobs::import(&args.file, &args.db, &settings, &options, progress_bar("Importing"))?;
    conclude(&report, |records| format!("Imported {records} into {}.", args.db.display()))
}
