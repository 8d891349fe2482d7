//! `isis format`

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use super::shared::Shared;
use super::terminal::Output;
use crate::{
    Database, Dialect, ErrorKind, Escape, Format, FormatBuilder, Reader, Result, Selection,
};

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
    let mut opened = shared.open_to_read(&args.db)?;
    let to = args.to.unwrap_or(u32::MAX);
    if (2..=to).contains(&args.from) && args.from >= opened.database.next_mfn()? {
        // The user has most likely mistyped the start. Reading it says where the database ends.
        opened.database.read(args.from)?;
    }
    let format = args.layout.compile(&args.format, &opened.database, shared)?;
    print(&format, opened.reader(), (args.from..=to).into())
}

impl LayoutArgs {
    /// A format whose output is printed.
    pub fn compile(&self, source: &OsStr, database: &Database, shared: &Shared) -> Result<Format> {
        let settings = self
            .plain_settings(database)
            .width(self.width)
            .escape(self.escape.unwrap_or_default())
            .page_length(self.page_length.unwrap_or(0));
        compile(&settings, source, shared)
    }

    /// A format whose output is a sort key, and so is not laid out.
    pub fn compile_key(
        &self,
        source: &OsStr,
        database: &Database,
        shared: &Shared,
    ) -> Result<Format> {
        compile(&self.plain_settings(database), source, shared)
    }

    fn plain_settings(&self, database: &Database) -> FormatBuilder {
        let dialect = if self.winisis { Dialect::WinIsis } else { Dialect::Cisis };
        Format::builder().for_database(database).dialect(dialect)
    }
}

/// A lone `@file` is named by the user, so it may be anywhere and have blanks in its name.
fn compile(settings: &FormatBuilder, source: &OsStr, shared: &Shared) -> Result<Format> {
    if let Some(file) = after_at_sign(source) {
        match settings.load(file) {
            // No file has that whole name, so it is a format that begins with an include.
            Err(error) if error.kind() == ErrorKind::NotFound && error.line().is_none() => {}
            loaded => return loaded,
        }
    }
    settings.compile(shared.text(source))
}

#[cfg(unix)]
fn after_at_sign(source: &OsStr) -> Option<&OsStr> {
    use std::os::unix::ffi::OsStrExt;
    source.as_bytes().strip_prefix(b"@").map(OsStr::from_bytes)
}

#[cfg(not(unix))]
fn after_at_sign(source: &OsStr) -> Option<&OsStr> {
    source.to_str()?.strip_prefix('@').map(OsStr::new)
}

/// What came before an error is printed too.
pub(super) fn print(format: &Format, reader: Reader, selection: Selection) -> Result<()> {
    let mut output = Output::default();
    let printed = format.stream(reader, selection, |text| output.bytes(text));
    printed.and(output.finish())
}
