//! [`Database`] and its public methods. The crate-private ones are in `raw.rs`.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeBounds;
use std::path::Path;

use super::access;
use super::builder::DatabaseBuilder;
use super::index_options::IndexOptions;
use super::moment::Reads;
use super::options::Options;
use super::reader::{Reader, Records};
use super::record::Record;
use super::selection::Selection;
use super::terms::{self, Term, TermCursor, Terms};
use super::transaction::Transaction;
use crate::conversions::Conversions;
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::FieldNames;
use crate::index::{BuildOptions, Index, IndexReport, IndexSpec, PendingFlags};
use crate::inverted::Posting;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::search::Hits;
use crate::store::Layout;
use crate::text::{Encoding, Tables};
use crate::transaction::{Connection, Counts, ExclusiveLock, ReadMode, WriteOptions};

/// An open database: its records and its index.
///
/// It sees what other handles and programs write to the same files, and takes turns with them. Give
/// each thread a handle of its own. Each write outside a [`Transaction`] is one by itself: the record
/// and its keys change together, or after a failure neither does.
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
    /// Whether the open transaction belongs to a [`Transaction`], which alone may end it.
    pub(super) is_guarded: bool,
    /// Whether an edit of many records is under way.
    pub(super) is_editing: bool,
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

    /// Does what dropping the handle does, but reports a failure to sync. It is also an error if a
    /// [batch](Self::begin_batch) was still open, since its writes are rolled back.
    pub fn close(mut self) -> Result<()> {
        let had_open_batch = self.connection.in_transaction();
        let released = self.release_own_locks();
        self.connection.close().and(released)?;
        if had_open_batch {
            let cause = "a batch was still open, so its writes were rolled back";
            return Err(Error::new(ErrorKind::InvalidArgument, cause).in_file(self.name()));
        }
        Ok(())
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
        self.change(|connection| connection.record_encoding(encoding))?;
        self.connection.drop_named_encoding();
        self.options.encoding = None;
        if let Some(tables) = &self.index.spec().tables {
            let tables = Some(tables.for_encoding(encoding));
            self.index = self.new_index(IndexSpec { tables, ..self.index.spec().clone() })?;
        }
        Ok(())
    }

    /// The layout of its files. If the index is missing or damaged, the key lengths are those that a
    /// new one would get.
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
        self.index_own_writes()?;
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
    pub fn records(&mut self, selection: impl Into<Selection>) -> Records<'_> {
        Reader::from(self).records(selection)
    }

    /// Finds the records for an expression in the search language, such as `water * plant$`.
    /// Pass a reader's own words through [`quote`](crate::quote) first. Bytes that are not UTF-8 are
    /// taken to be in the database's encoding.
    pub fn search(&mut self, expression: impl AsRef<[u8]>) -> Result<Hits> {
        Reader::from(self).search(expression)
    }

    /// A view of the database in which each record passes through `conversions` as it is read.
    #[inline]
    pub fn reader<'a>(&'a mut self, conversions: &'a Conversions) -> Reader<'a> {
        Reader { database: self, conversions }
    }
}

/// Moments. Each call reads one state of the database by itself. These make several calls read the
/// same one.
impl Database {
    /// Makes every read, search and format see the database as it is now, until [`Self::end_moment`]
    /// or the next write through this handle. Others go on writing meanwhile, and keep a copy of
    /// what they overwrite, so do not hold a moment for days. In a transaction or in another
    /// moment this does nothing.
    ///
    /// The original programs keep no copy. Reading a record that one of them has replaced meanwhile
    /// may fail with [`ErrorKind::Conflict`].
    ///
    /// ```
    /// # let (_folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
    /// use isis::Database;
    ///
    /// let mut db = Database::open(&books)?;
    /// db.begin_moment()?;
    /// let hits = db.search("darwin$")?;
    /// Database::builder().writable(true).open(&books)?.delete(hits.mfns()[0])?;
    /// assert_eq!(db.records(&hits).count(), hits.len());
    ///
    /// db.end_moment();
    /// assert_eq!(db.records(&hits).count(), hits.len() - 1);
    /// # Ok::<(), isis::Error>(())
    /// ```
    pub fn begin_moment(&mut self) -> Result<()> {
        if self.begin_moment_for(Reads::RecordsAndIndex)? {
            self.connection.snapshot.refuse_later_versions();
        }
        Ok(())
    }

    /// Lets the handle see what others have written since [`Self::begin_moment`].
    pub fn end_moment(&mut self) {
        self.connection.snapshot.leave_moment();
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
    /// assert_eq!(db.postings(&term, ..)?.len(), term.posting_count() as usize);
    /// # Ok::<(), isis::Error>(())
    /// ```
    pub fn terms(&mut self, from: impl AsRef<[u8]>) -> Result<Terms<'_>> {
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
    ///
    /// It fails with [`ErrorKind::Conflict`] if the stored record is no longer the version that was
    /// read. So to add a record from another database, or a new one whose write was rolled back,
    /// first [set its MFN](Record::set_mfn) to 0.
    ///
    /// The record's keys go into the index, if there is an index and an FST. Otherwise the record
    /// stays [pending](Counts::pending) until the next [`Self::build_index`].
    ///
    /// If the database has no recorded encoding and the record brings text beyond ASCII, the same
    /// commit records the [encoding](Self::encoding) that it was written in.
    pub fn write(&mut self, record: &mut Record) -> Result<()> {
        // Only the write lock settles the encoding, which another handle may be about to record.
        record.encoding = self.write_by(|connection, stored| {
            let encoding = connection.settle_encoding()?;
            let converted = record.converted(encoding);
            let converted =
                converted.map_err(|error| error.in_file(connection.snapshot.location.name()))?;
            let how = WriteOptions { is_converted: true, ..WriteOptions::default() };
            connection
                .write(converted.as_ref().unwrap_or(&record.raw), how, stored)
                .map(|()| encoding)
        })?;
        std::mem::swap(&mut record.raw, &mut self.cache.spare_record);
        Ok(())
    }

    /// Marks a record as deleted. One that is deleted already is an error.
    pub fn delete(&mut self, mfn: u32) -> Result<()> {
        self.change(|connection| connection.delete(mfn))
    }

    /// Brings a deleted record back. An active one stays as it is.
    pub fn undelete(&mut self, mfn: u32) -> Result<()> {
        self.change(|connection| connection.undelete(mfn))
    }

    /// As [`Reader::lock_record`].
    pub fn lock_record(&mut self, mfn: u32) -> Result<Record> {
        Reader::from(self).lock_record(mfn)
    }

    /// Undoes [`Self::lock_record`], whoever locked the record.
    pub fn unlock_record(&mut self, mfn: u32) -> Result<()> {
        self.change(|connection| connection.unlock_record(mfn))
    }

    /// Waits until nobody else is writing, and starts a transaction. Transactions do not nest.
    pub fn transaction(&mut self) -> Result<Transaction<'_>> {
        Transaction::begin(self, ExclusiveLock::Respect)
    }
}

/// Batches: transactions without a guard, for bindings to languages that cannot hold one. A Rust
/// program is safer with [`Database::transaction`].
impl Database {
    /// Starts a transaction that lasts until [`Self::commit_batch`] or [`Self::rollback_batch`]. If
    /// the handle ends first, every write since this call is lost.
    pub fn begin_batch(&mut self) -> Result<()> {
        access::begin(&mut self.connection, &self.options, ExclusiveLock::Respect)
    }

    /// As [`Transaction::commit`]. The batch is over whether or not it succeeds.
    pub fn commit_batch(&mut self) -> Result<()> {
        Transaction::take_over_batch(self)?.commit()
    }

    /// Drops the writes of the batch.
    pub fn rollback_batch(&mut self) -> Result<()> {
        Transaction::take_over_batch(self).map(Transaction::rollback)
    }

    /// Whether a batch or a [`Transaction`] is open.
    pub fn in_transaction(&self) -> bool {
        self.connection.in_transaction()
    }
}

/// Indexing.
impl Database {
    /// Builds the index afresh. Writers wait meanwhile. Readers keep the old index until the new
    /// one is complete, and so does everyone after a failure.
    ///
    /// The index records what it was made by, and every later write keeps to that.
    ///
    /// The FST, the stop words and any conversions are those of `options`, or else the present
    /// `DB.fst` and `DB.stw`. Only the tables and the layout are carried over from the old index.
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
        self.index = self.new_index(IndexSpec::default())?;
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
        let mut index = self.new_index(spec)?;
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
