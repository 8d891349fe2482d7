//! The public form of an index's spec.

use std::path::{Path, PathBuf};

use super::handle::Database;
use crate::conversions::Conversions;
use crate::error::Result;
use crate::index::{self, IndexSpec, TextSource};
use crate::store::Layout;
use crate::text::Tables;
use crate::transaction::ReadMode;

/// What an index is made by. Whatever is left out has a default that suits most databases.
///
/// ```
/// # let (_folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
/// use isis::{Database, IndexOptions, Progress};
///
/// let mut db = Database::builder().writable(true).open(books)?;
/// let mut options = IndexOptions::default();
/// options.tables = Some("unicode".into());
/// let report = db.build_index(&options, Progress::silent())?;
/// assert_eq!(report.records, 15);
/// # Ok::<(), isis::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct IndexOptions {
    /// The field select table. The default is `DB.fst`.
    pub fst: Option<PathBuf>,
    /// The stop words. The default is `DB.stw`, if there is one.
    pub stop_words: Option<PathBuf>,
    /// The upper-case and alphabet tables: `unicode`, `cisis`, `ansi`, `dos` or `wxis`. The default
    /// is those of the present index, or `unicode` if there is none.
    pub tables: Option<String>,
    /// A file with an upper-case table, in place of that of `tables`.
    pub uctab: Option<PathBuf>,
    /// A file with an alphabet table, in place of that of `tables`.
    pub actab: Option<PathBuf>,
    /// Applied to each record before the FST sees it; by default it sees the stored record. The
    /// index records their names, and needs those databases for every later write.
    pub conversions: Conversions,
    /// The key lengths and the kind of postings. The default is those of the present index.
    pub layout: Option<Layout>,
    /// The bytes of memory that building may use; the rest of the sort goes to disk. The default
    /// is 256 MiB.
    pub memory: Option<usize>,
}

impl IndexOptions {
    /// The spec of the database's own index, with what these options name in its place.
    pub(super) fn to_spec(&self, database: &mut Database) -> Result<IndexSpec> {
        let own = database.index.spec().clone();
        Ok(IndexSpec {
            fst: self.fst.clone().map(TextSource::File).or(own.fst),
            stop_words: self.stop_words.clone().map(TextSource::File).or(own.stop_words),
            tables: self.tables(database)?.or(own.tables),
            conversions: if self.conversions.is_empty() {
                own.conversions
            } else {
                self.conversions.clone()
            },
            layout: self.layout.map(|layout| layout.index).or(own.layout),
            name: None,
            text_mode: database.options.text_mode,
        })
    }

    /// `None` if the options say nothing of tables.
    fn tables(&self, database: &mut Database) -> Result<Option<Tables>> {
        let mut tables = match &self.tables {
            Some(name) => Tables::named(name, database.present_encoding()?)?,
            None if self.uctab.is_none() && self.actab.is_none() => return Ok(None),
            None => database.own_index().read(ReadMode::Refreshed, index::tables_for_new_index)?,
        };
        let environment = database.format_environment();
        let files = environment.files.unconfined();
        let read = |path: &Path| files.read(path, environment.limits.source);
        if let Some(path) = &self.uctab {
            tables = tables.with_uctab(&read(path)?).map_err(|error| error.in_file(path))?;
        }
        if let Some(path) = &self.actab {
            tables = tables.with_actab(&read(path)?).map_err(|error| error.in_file(path))?;
        }
        Ok(Some(tables))
    }
}
