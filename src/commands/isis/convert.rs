//! `isis convert`.

use std::path::PathBuf;

use super::choose::conclude;
use super::shared::Shared;
use super::terminal::progress_bar;
use crate::arguments::invalid;
use crate::jobs::{self, ConvertOptions};
use crate::{Encoding, Layout, Result};

/// Copies a database to another layout or encoding
///
/// MFNs and deleted records are kept, and the index is rebuilt. The FST, the FDT and the other text
/// files of its name are copied too. --encoding names the encoding that DB has now.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isis convert winisis/BOOKS books --layout isis1660
  isis convert books utf8/books --to-encoding utf-8")]
pub(super) struct Args {
    /// The database to copy, which is not changed
    db: PathBuf,
    /// The database to create
    copy: PathBuf,
    /// The layout of the copy, such as isis1660, win1660 or bigisis [default: the same]
    #[arg(long, value_name = "NAME", value_parser = Layout::from_name)]
    layout: Option<Layout>,
    /// The encoding of the copy. Also mends UTF-8 text that was pasted into a code page
    #[arg(long, value_name = "NAME", value_parser = Encoding::from_name)]
    to_encoding: Option<Encoding>,
    /// Replaces COPY if it exists
    #[arg(long)]
    replace: bool,
}

pub(super) fn run(args: Args, shared: &Shared) -> Result<()> {
    if shared.raw && args.to_encoding.is_some() {
        return Err(invalid("--raw converts no text, so it cannot go with --to-encoding"));
    }
    let mut options = ConvertOptions::default();
    options.layout = args.layout;
    options.encoding = args.to_encoding;
    options.replace = args.replace;
    let mut opened = shared.open_to_read(&args.db)?;
    let report = jobs::convert(opened.reader(), &args.copy, &options, progress_bar("Converting"))?;
    conclude(&report, |records| format!("Copied {records} to {}.", args.copy.display()))
}
