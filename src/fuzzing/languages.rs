//! The input is something that a user types or saves.

use super::{BOOKS, FOLDER, books, open, options};
use crate::conversions::Conversions;
use crate::database::{self, Database, Formatter, Options, Reader};
use crate::error::Result;
use crate::index::{BuildOptions, IndexSpec};
use crate::pft::{CompileOptions, Dialect, FormatEncoding, Pft};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::script::Script;
use crate::search::SearchOptions;
use crate::store::Cipar;
use crate::text::TextMode;
use crate::text::{Encoding, Tables};

pub(super) fn format(source: &[u8]) -> Result<()> {
    let mut database = open(&books(0))?;
    let (environment, mut record) = (database.format_environment(), RawRecord::new());
    let codings = [
        FormatEncoding::Raw(Encoding::Windows1252),
        FormatEncoding::Unicode,
        FormatEncoding::Raw(Encoding::Utf8),
    ];
    let dialect = if source.len().is_multiple_of(2) { Dialect::Cisis } else { Dialect::WinIsis };
    let how = CompileOptions { dialect, ..environment.compile_options(codings[source.len() % 3]) };
    let (format, mut formatter) = (Pft::compile(source, &how)?, Formatter::default());
    for (mfn, width) in [(1, 0), (2, 12)] {
        formatter.options.width = width;
        database.fetch(mfn, &mut record)?;
        formatter.run(&format, Some(Reader::from(&mut database)), &record, &mut Vec::new())?;
    }
    Ok(())
}

pub(super) fn search(expression: &[u8]) -> Result<()> {
    let mut database = open(&books(if expression.len().is_multiple_of(5) { 7 } else { 0 }))?;
    for text in [TextMode::Unicode, TextMode::Raw] {
        let is_raw = text == TextMode::Raw;
        let how = SearchOptions { text, postings: is_raw, terms: is_raw, ..Default::default() };
        if let Ok(hits) =
            database::search(&mut database.own_index(), Conversions::none(), expression, &how)
        {
            assert!(hits.mfns.is_sorted_by(|one, next| one < next));
        }
    }
    Ok(())
}

pub(super) fn script(source: &[u8]) -> Result<()> {
    let parameters = [(b"db".to_vec(), BOOKS.into())];
    let mut options = options(&books(0));
    options.environment.writes = true;
    Script::compile_with(source, &options)?.run_raw(&parameters, &mut Vec::new())
}

pub(super) fn update(commands: &[u8]) -> Result<()> {
    let (mut database, mut record) = (open(&books(0))?, RawRecord::new());
    database.fetch(1, &mut record)?;
    Formatter::default().update(Some(Reader::from(&mut database)), &mut record, commands)?;
    database.write_raw(&mut record)
}

/// The input as each of the text files that steer a database.
pub(super) fn tables(text: &[u8]) -> Result<()> {
    let memory = books(0);
    let _ = Cipar::parse(text).lookup(b"books.mst");
    let opener = options(&memory).table_opener();
    let _ = Conversions::from_description(text, FOLDER.as_ref(), Conversions::none(), &opener);
    let encoding = [Encoding::Windows1252, Encoding::Utf8][text.len() % 2];
    let usual = Tables::cisis(encoding);
    let tables = usual.with_uctab(text).or_else(|_| usual.with_actab(text)).ok();
    let extension = if tables.is_some() {
        "stw"
    } else {
        ["fst", "fst", "stw", "isis", "fdt", "any"][text.len() / 2 % 6]
    };
    memory.put(format!("{BOOKS}.{extension}"), text);
    let options = Options { encoding: Some(encoding), ..options(&memory) };
    let mut database = Database::open_with(BOOKS.as_ref(), &options)?;
    let _ = database.field_names(None);
    let _ = database.search("ANY water");
    let mut index = database.new_index(IndexSpec { tables, ..IndexSpec::default() })?;
    database
        .with_index(&mut index)
        .build(BuildOptions::default(), &mut Progress::silent())
        .map(drop)
}
