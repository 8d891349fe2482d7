//! `isis format`

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use super::Shared;
use crate::database::format::{Formatter, Selection};
use crate::database::{Database, Mode};
use crate::error::Result;
use crate::pft::{CompileOptions, Dialect, Escape, FormatEncoding, Pft, RunOptions};
use crate::text::{os_bytes, path_from_bytes};

/// Prints each active record through a format
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isis format books 'mfn(3),x1,v24/'
  isis format books @books.pft --from 3 --to 5 --width 60
  isis format books \"'<li>',v24,'</li>'/\" --escape html")]
pub(super) struct Args {
    /// The database
    db: PathBuf,
    /// The format, or @FILE
    #[arg(allow_hyphen_values = true)]
    format: OsString,
    /// Starts at this record
    #[arg(long, value_name = "MFN", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    from: u32,
    /// Stops after this record
    #[arg(long, value_name = "MFN")]
    to: Option<u32>,
    #[command(flatten)]
    layout: LayoutArgs,
}

/// How a format's output is laid out.
#[derive(clap::Args)]
pub(super) struct LayoutArgs {
    /// Wraps lines at this width; 0 never wraps
    #[arg(long, value_name = "N", default_value_t = 0)]
    width: usize,
    /// Escapes the records' text, but not the format's own, for html, xml or json
    #[arg(long, value_name = "KIND", value_parser = Escape::from_name)]
    escape: Option<Escape>,
    /// The lines of a page, for the commands np(n) and nc(n)
    #[arg(long, value_name = "N")]
    page_length: Option<usize>,
    /// Reads the format as WinISIS does, with the commands that write RTF
    #[arg(long)]
    winisis: bool,
}

pub(super) fn run(args: Args, shared: &Shared) -> Result<()> {
    let mut database = shared.open(&args.db, Mode::Read)?;
    let selection = Selection::between(args.from, args.to.unwrap_or(u32::MAX), &mut database)?;
    let format = args.layout.compile(&args.format, &database, shared)?;
    args.layout.print(&format, &mut database, selection, shared)
}

impl LayoutArgs {
    /// A lone `@file` is named by the user, so it may be anywhere and have blanks in its name.
    pub fn compile(&self, source: &OsStr, database: &Database, shared: &Shared) -> Result<Pft> {
        let (source, mut environment) = (os_bytes(source), database.format_environment());
        let coding = if shared.raw {
            FormatEncoding::Raw(database.encoding())
        } else {
            FormatEncoding::Unicode
        };
        let dialect = if self.winisis { Dialect::WinIsis } else { Dialect::Cisis };
        let anywhere = environment.files.clone().unconfined();
        let named = source.strip_prefix(b"@").map(|name| anywhere.find(&path_from_bytes(name)));
        let named = named.and_then(|found| found.ok().flatten());
        if let Some(file) = &named {
            let folder = file.parent().map(PathBuf::from).unwrap_or_default();
            environment.files = environment.files.granting(file).with_folder(folder);
        }
        let options = CompileOptions { dialect, ..environment.compile_options(coding) };
        match named {
            Some(file) => Pft::compile_file(&file, &options),
            None => Pft::compile(&source, &options),
        }
    }

    pub fn print(
        &self,
        format: &Pft,
        database: &mut Database,
        selection: Selection,
        shared: &Shared,
    ) -> Result<()> {
        let mut formatter = Formatter::default();
        formatter.options = RunOptions {
            width: self.width,
            crlf: false,
            escape: self.escape.unwrap_or_default(),
            page_length: self.page_length.unwrap_or(0),
        };
        let mut output = shared.output(database.encoding());
        let printed =
            formatter.run_all(format, database, selection, |batch| output.bytes(batch.text()));
        printed.and(output.finish())
    }
}
