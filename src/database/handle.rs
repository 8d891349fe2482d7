//! [`Database`] and its public methods. The crate-private ones are in `raw.rs`.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeBounds;
use std::path::Path;

use super::access;
use super::builder::DatabaseBuilder;
use super::index_options::IndexOptions;
use super::options::Options;
use super::reader::Reader;
use super::record::Record;
use super::selection::Selection;
use super::terms::{self, Term, TermCursor};
use super::transaction::Transaction;
use crate::conversions::{Conversions, TableOpener};
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::FieldNames;
use crate::index::{self, BuildOptions, Index, IndexReport, IndexSpec, PendingFlags};
use crate::inverted::Posting;
use crate::progress::Progress;
use crate::record::{RawRecord, TagList};
use crate::search::Hits;
use crate::store::Layout;
use crate::text::{Encoding, Tables};
use crate::transaction::{Connection, Counts, ExclusiveLock, ReadMode};

/// An open database: its records and its index.
///
/// It sees what other handles and programs write to the same files, and takes turns with them. Give
/// each thread a handle of its own. Each write outside a [`Transaction`] is one by itself: the record
/// and its keys are on the disk when the call returns, or after a failure neither has changed.
///
/// ```
/// # let (_folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
/// use isis::Database;
///
/// let mut db = Database::builder().writable(true).open(books)?;
/// let mut record = db.read(4)?;
/// record.add(69, "<limnology>")?;
/// db.write(&mut record)?;
/// assert_eq!(db.search("limnology")?.mfns(), [4]);
/// # Ok::<(), isis::Error>(())
/// ```
pub struct Database {
    pub(crate) connection: Connection,
    pub(super) index: Index,
    pub(super) options: Options,
    pub(super) cache: Cache,
}

/// What only makes a handle faster, or fresher.
#[derive(Default)]
pub(super) struct Cache {
    /// The MFN last read. Reading backwards or again drops what was read ahead.
    pub last_mfn: u32,
    /// Lends its memory to each write.
    pub spare_record: RawRecord,
    /// The tables of the upper-case modes, and the snapshot's epoch when they were looked up.
    pub format_tables: Option<(u64, Tables)>,
}

/// Opening and closing.
impl Database {
    /// Opens the database `name`, a path with or without `.mst`, for reading. Its layout and
    /// encoding are found from its files.
    pub fn open(name: impl AsRef<Path>) -> Result<Self> {
        Self::builder().open(name)
    }

    /// For opening a database to write, or with other settings, and for creating one.
    pub fn builder() -> DatabaseBuilder {
        DatabaseBuilder::default()
    }

    /// Waits until all that this handle wrote is on the disk. Only a relaxed
    /// [`Durability`](crate::Durability) needs this.
    pub fn sync(&mut self) -> Result<()> {
        self.connection.sync()
    }

    /// Does what dropping the handle does, but reports a failure to sync.
    pub fn close(mut self) -> Result<()> {
        let released = self.release_own_locks();
        self.connection.close().and(released)
    }

    fn release_own_locks(&mut self) -> Result<()> {
        self.connection.rollback();
        while self.connection.holds_data_entry_lock() && !self.connection.is_inherited() {
            self.change_ignoring_locks(Connection::release_data_entry_lock)?;
        }
        Ok(())
    }
}

/// What it holds.
impl Database {
    /// The name by which it was opened, without an extension.
    pub fn name(&self) -> &Path {
        self.location().name()
    }

    /// The one that was named on opening, or else the recorded one, or else the one that the text shows.
    #[inline]
    pub fn encoding(&self) -> Encoding {
        self.connection.encoding()
    }

    /// Records the encoding beside the database, so that it is no longer guessed. No text is converted.
    pub fn set_encoding(&mut self, encoding: Encoding) -> Result<()> {
        self.refuse_in_transaction()?;
        self.begin()?;
        self.connection.commit_encoding(encoding).inspect_err(|_| self.connection.rollback())?;
        self.options.encoding = None;
        if let Some(tables) = &self.index.spec().tables {
            let tables = Some(tables.for_encoding(encoding));
            self.index = self.new_index(IndexSpec { tables, ..self.index.spec().clone() })?;
        }
        Ok(())
    }

    /// The layout of the master file together with that of the index.
    pub fn layout(&mut self) -> Layout {
        let preferred = self.connection.snapshot.preferred_layout();
        Layout { index: self.own_index().layout().unwrap_or(preferred.index), ..preferred }
    }

    /// The MFN that the next new record gets.
    pub fn next_mfn(&mut self) -> Result<u32> {
        Ok(self.control()?.next_mfn)
    }

    /// How many records are active, deleted, and awaiting indexing.
    pub fn counts(&mut self) -> Result<Counts> {
        self.read_snapshot(ReadMode::Refreshed, |connection| connection.snapshot.counts())
    }

    /// Whether there is an inverted file to search.
    pub fn has_index(&mut self) -> Result<bool> {
        self.own_index().exists()
    }

    /// The name of each tag, from the field definition table `fdt` of WinISIS or ABCD. Without one,
    /// the database's own is looked for beside it and in ABCD's `def` folders, and may be missing.
    pub fn field_names(&self, fdt: Option<&Path>) -> Result<BTreeMap<u16, String>> {
        FieldNames::find(self.location(), fdt, self.encoding()).map(FieldNames::into_map)
    }
}

/// Reading. A [`Reader`] has further ways.
impl Database {
    /// Reads an active record; else [`ErrorKind::Deleted`] or [`ErrorKind::NoRecord`].
    pub fn read(&mut self, mfn: u32) -> Result<Record> {
        Reader::from(self).read(mfn)
    }

    /// The active records of a selection, such as `..`, `10..=20` or `&hits`.
    pub fn records(
        &mut self,
        selection: impl Into<Selection>,
    ) -> impl Iterator<Item = Result<Record>> {
        Reader::from(self).records(selection)
    }

    /// Finds the records for an expression in the search language, such as `water * plant$`.
    /// Pass a reader's own words through [`quote`](crate::quote) first.
    pub fn search(&mut self, expression: impl AsRef<[u8]>) -> Result<Hits> {
        Reader::from(self).search(expression)
    }

    /// A view of the database in which each record passes through `conversions` as it is read.
    #[inline]
    pub fn reader<'a>(&'a mut self, conversions: &'a Conversions) -> Reader<'a> {
        Reader { database: self, conversions }
    }

    /// Loads gizmo databases and a decod database, which are also looked for beside this one. A
    /// gizmo's name may be followed by the tags that it applies to, as in `accents,24,70/79`.
    pub fn load_conversions(
        &self,
        gizmos: &[impl AsRef<str>],
        decod: Option<&Path>,
    ) -> Result<Conversions> {
        let mut conversions = Conversions::default();
        if gizmos.is_empty() && decod.is_none() {
            return Ok(conversions);
        }
        // What the caller names itself is always granted.
        let files = self.format_environment().files.unconfined();
        let opener = TableOpener { files, ..self.options.table_opener() };
        for gizmo in gizmos {
            let (name, tags) = name_and_tags(gizmo.as_ref())?;
            conversions.add_gizmo(name, tags, &opener)?;
        }
        if let Some(name) = decod {
            conversions.add_decod(name, &opener)?;
        }
        Ok(conversions)
    }
}

/// The dictionary.
impl Database {
    /// The terms in order, from the first whose key is not below `from`. `""` is the start.
    /// A [`TermCursor`] can also go backwards, and borrows nothing.
    ///
    /// ```
    /// # let (_folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
    /// let mut db = isis::Database::open(books)?;
    /// let term = db.terms("darw")?.next().unwrap()?;
    /// assert!(term.key().starts_with("DARWIN"));
    /// assert_eq!(db.postings(&term, ..)?.len(), term.postings() as usize);
    /// # Ok::<(), isis::Error>(())
    /// ```
    pub fn terms(&mut self, from: impl AsRef<[u8]>) -> Result<impl Iterator<Item = Result<Term>>> {
        Ok(TermCursor::before(self, from)?.into_iterator(self))
    }

    /// Those of a term's postings whose positions, counted from 0, fall in `range`.
    pub fn postings(
        &mut self,
        term: &Term,
        range: impl RangeBounds<usize>,
    ) -> Result<Vec<Posting>> {
        self.own_index().postings(term.key_bytes(), terms::positions(range))
    }

    /// The key that `text` would be in this dictionary: folded by its tables, and cut to its key
    /// length. It ends before any character that the database's encoding lacks.
    pub fn key(&mut self, text: &str) -> Result<String> {
        let key = terms::key_for_unicode(self, text)?;
        Ok(self.encoding().decode(&key).into_owned())
    }
}

/// Writing.
impl Database {
    /// Adds the record if its MFN is 0, and gives it its MFN; else replaces the record with that MFN.
    /// Fails with [`ErrorKind::Conflict`] if someone else has changed the record since it was read.
    pub fn write(&mut self, record: &mut Record) -> Result<()> {
        let encoding = self.encoding();
        match record.converted(encoding).map_err(|error| error.in_file(self.name()))? {
            None => self.write_raw(&mut record.raw),
            Some(mut raw) => {
                self.write_raw(&mut raw)?;
                *record = Record { raw, encoding };
                Ok(())
            }
        }
    }

    /// Marks a record as deleted. One that is deleted already is an error.
    pub fn delete(&mut self, mfn: u32) -> Result<()> {
        self.change(|connection| connection.delete(mfn))
    }

    /// Brings a deleted record back. An active one stays as it is.
    pub fn undelete(&mut self, mfn: u32) -> Result<()> {
        self.change(|connection| connection.undelete(mfn))
    }

    /// Undoes [`Reader::lock_record`], whoever locked the record.
    pub fn unlock_record(&mut self, mfn: u32) -> Result<()> {
        self.change(|connection| connection.unlock_record(mfn))
    }

    /// Waits until nobody else is writing, and starts a transaction. Transactions do not nest.
    pub fn transaction(&mut self) -> Result<Transaction<'_>> {
        Transaction::begin(self, ExclusiveLock::Respect)
    }

    /// Starts a transaction that lasts until [`Self::commit`], [`Self::rollback`] or the end of the
    /// handle. It is for bindings to other languages, which cannot hold a [`Transaction`].
    pub fn begin(&mut self) -> Result<()> {
        access::begin(&mut self.connection, &self.options, ExclusiveLock::Respect)
    }

    /// Makes all the writes since [`Self::begin`] at once, or after a failure none. The transaction
    /// is over either way.
    pub fn commit(&mut self) -> Result<()> {
        let mut indexed = self.connection.verify_transaction();
        if indexed.is_ok() && self.options.indexing {
            indexed = index::update_written(&mut self.index, &mut self.connection);
        }
        indexed.inspect_err(|_| self.connection.rollback())?;
        self.connection.commit()
    }

    /// Drops the writes since [`Self::begin`].
    pub fn rollback(&mut self) -> Result<()> {
        if !self.connection.in_transaction() {
            return Err(Error::new(ErrorKind::InvalidArgument, "no batch is open"));
        }
        self.connection.rollback();
        Ok(())
    }
}

/// Indexing.
impl Database {
    /// Builds the index afresh. Writers wait meanwhile. Readers keep the old index until the new
    /// one is complete, and so does everyone after a failure.
    ///
    /// The index records what it was made by, and every later write keeps to that.
    pub fn build_index(
        &mut self,
        options: &IndexOptions,
        mut progress: Progress,
    ) -> Result<IndexReport> {
        self.refuse_in_transaction()?;
        let spec = options.to_spec(self)?;
        let mut index = self.new_index(spec)?;
        let how = BuildOptions { memory: options.memory, ..BuildOptions::default() };
        let report = self.with_index(&mut index).build(how, &mut progress)?;
        let conversions = index.spec().conversions.clone();
        self.index = self.new_index(IndexSpec::default())?.with_loaded(conversions);
        Ok(report)
    }

    /// Indexes the records that await it, whoever wrote them, and returns how many there were. With
    /// the default options it does so as the index was built.
    pub fn update_index(
        &mut self,
        options: &IndexOptions,
        mut progress: Progress,
    ) -> Result<usize> {
        let spec = options.to_spec(self)?;
        let mut index = self.new_index(spec)?.with_loaded(self.index.loaded_conversions().clone());
        self.with_index(&mut index).update(1..=u32::MAX, PendingFlags::Clear, &mut progress)
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        let _ = self.release_own_locks();
    }
}

impl fmt::Debug for Database {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Database").field("name", &self.name()).finish_non_exhaustive()
    }
}

/// Reads `DB,24,70/79`, as `mx` takes it.
fn name_and_tags(gizmo: &str) -> Result<(&Path, TagList)> {
    let Some((name, tags)) = gizmo.split_once(',') else {
        return Ok((Path::new(gizmo), TagList::default()));
    };
    let tags = TagList::parse(tags.as_bytes()).filter(|_| !tags.is_empty()).ok_or_else(|| {
        let cause =
            format!("the gizmo `{gizmo}` should be a database, and then tags such as ,24,70/79");
        Error::new(ErrorKind::InvalidArgument, cause)
    })?;
    Ok((Path::new(name), tags))
}
