//! The crate-private methods of [`Database`], which work in its own bytes.

use std::path::Path;

use super::access;
use super::draft::Draft;
use super::handle::{Cache, Database};
use super::index_access::IndexAccess;
use super::loader::Loader;
use super::moment::{self, Reads};
use super::options::{Environment, Existing, Options};
use super::reader::Reader;
use super::transaction::Transaction;
use crate::compat::Compat;
use crate::error::{Error, ErrorKind, Result};
use crate::index::{self, Index, IndexSpec};
use crate::master::{Control, Status};
use crate::record::RawRecord;
use crate::store::{Location, Staging};
use crate::text::{Detection, Encoding, Tables};
use crate::transaction::{Connection, ExclusiveLock, Mode, OpenAs, ReadMode, Scan, WriteOptions};

/// Opening.
impl Database {
    pub(crate) fn open_with(name: &Path, options: &Options) -> Result<Self> {
        let files = &options.environment.files;
        Self::over(Connection::open_named(files, name, options.for_connection())?, options)
    }

    /// Like [`Self::open_with`], but does without a master file if there is none. The inverted file
    /// need not exist either.
    pub(crate) fn open_index(name: &Path, options: &Options) -> Result<Self> {
        let location = options.environment.files.locate(name)?;
        let has_master = location.exists("mst") && location.exists("xrf");
        Self::open_at(
            location,
            options,
            if has_master { OpenAs::Database } else { OpenAs::IndexOnly },
        )
    }

    /// Opens a database in any state, to check, repair or unlock it.
    pub(crate) fn open_unverified(name: &Path, options: &Options) -> Result<Self> {
        let options = Options { mapped: false, compat: Compat::Native, ..options.clone() };
        Self::open_at(options.environment.files.locate(name)?, &options, OpenAs::Unverified)
    }

    pub(crate) fn open_at(location: Location, options: &Options, open_as: OpenAs) -> Result<Self> {
        Self::over(Connection::open(location, options.for_connection(), open_as)?, options)
    }

    /// An empty database, open for writing.
    pub(crate) fn create_with(name: &Path, options: &Options, existing: Existing) -> Result<Self> {
        Loader::create(name, options, existing)?.finish()
    }

    pub(super) fn over(mut connection: Connection, options: &Options) -> Result<Self> {
        if connection.snapshot.control.busy {
            // A read waits for the commit that is under way, or completes one that a crash cut short.
            access::read(&mut connection, options, ReadMode::Refreshed, |_| Ok(()))?;
        }
        let options = Options { layout: connection.snapshot.named_layout(), ..options.clone() };
        Self::from_parts(connection, IndexSpec::default(), options)
    }

    /// Another handle, for a worker thread to read with. It sees the open transaction, if any.
    pub(super) fn duplicate_for_worker(&self) -> Result<Self> {
        let options = self.options.for_worker().with_mode(Mode::Read);
        Self::from_parts(self.connection.duplicate()?, self.index.spec().clone(), options)
    }

    fn from_parts(connection: Connection, spec: IndexSpec, options: Options) -> Result<Self> {
        let index = access::new_index(spec, &options, &connection.snapshot)?;
        Ok(Self {
            connection,
            index,
            options,
            cache: Cache::default(),
            is_guarded: false,
            is_editing: false,
        })
    }

    /// The database as it will be with this new master file, which has the same layout.
    pub(crate) fn draft(&self, files: Staging) -> Result<Draft> {
        let snapshot = &self.connection.snapshot;
        let mut draft = Draft::open(
            files,
            snapshot.master.layout,
            &self.options,
            snapshot.settings()?.clone(),
        )?;
        draft.database.index = draft.database.new_index(self.index.spec().clone())?;
        Ok(draft)
    }

    pub(crate) fn options(&self) -> &Options {
        &self.options
    }

    pub(crate) fn location(&self) -> &Location {
        &self.connection.snapshot.location
    }

    /// False for `null`, and for an inverted file opened alone.
    pub(crate) fn has_master(&self) -> bool {
        self.connection.snapshot.has_master()
    }

    /// The environment that its formats are compiled in: files are also looked for beside it.
    pub(crate) fn format_environment(&self) -> Environment {
        let environment = &self.options.environment;
        let files = self.options.files_beside(&environment.files, self.location().folder());
        Environment { files, ..environment.clone() }
    }
}

/// Reading.
impl Database {
    /// Runs `read` on one state of the database: again, if a commit overlapped it.
    #[inline]
    pub(crate) fn read_snapshot<T>(
        &mut self,
        mode: ReadMode,
        read: impl FnMut(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        access::read(&mut self.connection, &self.options, mode, read)
    }

    /// Like [`Self::read_snapshot`], for a job so long that writers had better wait for it.
    pub(crate) fn read_locked<T>(
        &mut self,
        mut job: impl FnMut(&mut Index, &mut Connection) -> Result<T>,
    ) -> Result<T> {
        self.end_moment();
        access::read_locked(&mut self.connection, &self.options, |connection| {
            job(&mut self.index, connection)
        })
    }

    pub(crate) fn control(&mut self) -> Result<Control> {
        self.read_snapshot(ReadMode::Optimistic, |connection| Ok(connection.snapshot.control))
    }

    /// Unlike [`Self::encoding`], it first looks whether others have changed the database.
    pub(super) fn present_encoding(&mut self) -> Result<Encoding> {
        self.read_snapshot(ReadMode::Refreshed, |connection| connection.settle_encoding())
    }

    /// Fills `record` with the stored record if the MFN has one, deleted or not, and else leaves it
    /// with no fields.
    #[inline]
    pub(crate) fn fetch(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        // Whoever reads a record again may know that an original has just changed it.
        let last_mfn = std::mem::replace(&mut self.cache.last_mfn, mfn);
        if mfn <= last_mfn && !self.connection.in_transaction() {
            self.connection.snapshot.master.forget();
        }
        self.read_snapshot(ReadMode::Optimistic, |connection| {
            connection.snapshot.fetch(mfn, record)
        })
    }

    /// As [`Self::begin_moment`]. Tells whether it has begun one, which the caller must then end.
    pub(crate) fn begin_moment_for(&mut self, reads: Reads) -> Result<bool> {
        moment::begin(self, reads)
    }

    /// For reading many stored records as they are now, whatever other handles commit meanwhile.
    pub(crate) fn scan(&mut self) -> Result<Scan> {
        Reader::from(self).at_one_moment(Reads::Records, |reader| reader.database.connection.scan())
    }

    /// What a sample of the text looks like, whatever encoding is named or recorded.
    pub(crate) fn detect_encoding(&self) -> Result<Detection> {
        self.connection.guess()
    }
}

/// Writing.
impl Database {
    /// Runs `change` in the open transaction, or else in one of its own.
    pub(crate) fn transact<T>(&mut self, change: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.transact_with(ExclusiveLock::Respect, change)
    }

    /// Like [`Self::transact`], for a change that needs the database to itself: it is refused while
    /// anyone else has the database open for data entry.
    pub(crate) fn transact_alone<T>(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.transact(|database| {
            database.connection.refuse_data_entry_by_others()?;
            change(database)
        })
    }

    pub(crate) fn transact_with<T>(
        &mut self,
        lock: ExclusiveLock,
        change: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if self.connection.in_transaction() {
            let before = self.connection.checkpoint();
            return change(self).inspect_err(|_| self.connection.spoil_if_changed_since(&before));
        }
        let mut transaction = Transaction::begin(self, lock)?;
        let value = change(&mut transaction)?;
        transaction.commit().map(|()| value)
    }

    /// [`Self::transact`] for a change that needs only the files.
    pub(crate) fn change<T>(
        &mut self,
        change: impl FnOnce(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        self.transact(|database| change(&mut database.connection))
    }

    /// Like [`Self::change`], for a change to the lock flags, which those flags must not prevent.
    pub(crate) fn change_ignoring_locks<T>(
        &mut self,
        change: impl FnOnce(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        self.transact_with(ExclusiveLock::Ignore, |database| change(&mut database.connection))
    }

    /// As [`Self::write`], for a record in the database's own bytes.
    pub(crate) fn write_raw(&mut self, record: &mut RawRecord) -> Result<()> {
        self.write_raw_with(record, WriteOptions::default())
    }

    /// On success `record` is the stored version.
    pub(crate) fn write_raw_with(
        &mut self,
        record: &mut RawRecord,
        how: WriteOptions,
    ) -> Result<()> {
        self.write_by(|connection, stored| connection.write(record, how, stored))?;
        std::mem::swap(record, &mut self.cache.spare_record);
        Ok(())
    }

    /// Runs `write` as a [change](Self::change), with the spare record for the stored version.
    pub(super) fn write_by<T>(
        &mut self,
        write: impl FnOnce(&mut Connection, &mut RawRecord) -> Result<T>,
    ) -> Result<T> {
        self.transact(|database| write(&mut database.connection, &mut database.cache.spare_record))
            .map_err(|error| error.in_file(self.connection.snapshot.master.mst().path()))
    }

    /// Brings the index up to date with the open transaction, for a read that is to see its writes.
    #[inline]
    pub(super) fn index_own_writes(&mut self) -> Result<()> {
        if !self.connection.has_written() || !self.options.indexing {
            return Ok(());
        }
        // An edit that looks up a key for each record would build a LIND index for each.
        if self.is_editing && !self.index.dictionary.changes_in_place(&mut self.connection.snapshot)
        {
            return Ok(());
        }
        index::update_written(&mut self.index, &mut self.connection)
    }

    /// Runs a job that writes many records, in the open transaction or else in one of its own.
    pub(crate) fn transact_edit<T>(
        &mut self,
        edit: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.transact(|database| {
            database.index_own_writes()?;
            database.is_editing = true;
            let result = edit(database);
            database.is_editing = false;
            result
        })
    }

    /// For a job on whole files, which a transaction's other writes could not follow.
    pub(crate) fn refuse_in_transaction(&self) -> Result<()> {
        if !self.connection.in_transaction() {
            return Ok(());
        }
        let cause = "this cannot be done in a batch; commit it or roll it back first";
        Err(Error::new(ErrorKind::InvalidArgument, cause).in_file(self.name()))
    }
}

/// Indexes.
impl Database {
    pub(crate) fn own_index(&mut self) -> IndexAccess<'_> {
        IndexAccess::new(self, None)
    }

    /// `index` must have been made by this handle.
    pub(crate) fn with_index<'a>(&'a mut self, index: &'a mut Index) -> IndexAccess<'a> {
        IndexAccess::new(self, Some(index))
    }

    /// An index of this database by another spec than its own.
    pub(crate) fn new_index(&self, spec: IndexSpec) -> Result<Index> {
        self.new_index_in(spec, &self.options.environment)
    }

    /// Like [`Self::new_index`], for an FST that has other powers than the database's formats.
    pub(crate) fn new_index_in(&self, spec: IndexSpec, environment: &Environment) -> Result<Index> {
        let options = Options { environment: environment.clone(), ..self.options.clone() };
        let mut index = access::new_index(spec, &options, &self.connection.snapshot)?;
        index.callers_conversions = self.index.callers_conversions.clone();
        Ok(index)
    }

    /// The tables that built the index, even for a drop-in, which otherwise uses only those given.
    pub(crate) fn tables_as_built(&mut self) -> Result<Tables> {
        let mut index = access::index_as_built(&self.options, &self.connection.snapshot)?;
        self.with_index(&mut index).tables()
    }

    #[inline]
    pub(super) fn tables_for_formats(&mut self) -> Result<&Tables> {
        let epoch = self.connection.snapshot.epoch();
        let encoding = self.encoding();
        let is_current =
            |(age, tables): &(u64, Tables)| *age == epoch && tables.encoding() == encoding;
        if !self.cache.format_tables.as_ref().is_some_and(is_current) {
            let tables = self.own_index().read(ReadMode::Optimistic, index::tables_for_formats)?;
            self.cache.format_tables = Some((epoch, tables));
        }
        Ok(&self.cache.format_tables.as_ref().expect("they have just been looked up").1)
    }
}
