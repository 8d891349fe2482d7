//! A space's master file, and its record shelves.

use std::ops::RangeInclusive;

use super::named::Named;
use super::shelf::{Shelf, shelf_at};
use crate::conversions::Conversions;
use crate::database::{Database, Existing, Options, Reader};
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::isisdll::arguments::valid_mfn;
use crate::ffi::isisdll::constants::{
    ERR_FILEMASTER, ERR_FILEMISSING, ERR_LLCISISETRAP, ERR_PARFLDSYNT, ERR_RECEOF, ERR_RECLOCKED,
    ERR_RECLOGIDEL, ERR_RECNOTNORM, ERR_RECPHYSDEL,
};
use crate::ffi::isisdll::failure::{CallResult, Failure, OrCode};
use crate::ffi::isisdll::names::without_extension;
use crate::ffi::isisdll::structs::IsisRecControl;
use crate::ffi::isisdll::types::{Long, long};
use crate::master::Status;
use crate::record::{RawRecord, TagList};
use crate::search::pattern::{FieldMatch, Pattern};
use crate::store::MasterLayout;
use crate::text::path_from_bytes;
use crate::transaction::{Connection, WriteOptions};

/// What a write does with the record's lock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Lock {
    Keep,
    Release,
}

pub(crate) struct MasterFile {
    pub file: Named<Database>,
    pub shelves: Vec<Shelf>,
    /// The gizmo and the decode database that records are read through.
    pub conversions: Conversions,
    has_data_entry_lock: bool,
}

/// Opening and closing.
impl MasterFile {
    pub fn new() -> Self {
        Self {
            file: Named::default(),
            shelves: vec![Shelf::default()],
            conversions: Conversions::default(),
            has_data_entry_lock: false,
        }
    }

    #[inline]
    pub fn database(&mut self) -> CallResult<&mut Database> {
        self.file.get(ERR_FILEMASTER, "master file")
    }

    /// The open master file, if there is one, as the space reads it.
    pub fn reader(&mut self) -> Option<Reader<'_>> {
        self.file.open.as_mut().map(|database| database.reader(&self.conversions))
    }

    pub fn check_open(&mut self) -> CallResult<()> {
        self.database().map(drop)
    }

    pub fn layout(&mut self) -> CallResult<MasterLayout> {
        Ok(self.database()?.connection.snapshot.master.layout)
    }

    /// Opens the master file that has been named.
    pub fn open(&mut self, options: &Options) -> CallResult<()> {
        let opened = Database::open_with(&self.file.path(), options);
        self.file.open = Some(opened.or_code_if_missing(ERR_FILEMASTER)?);
        Ok(())
    }

    /// Creates or empties the master file that has been named.
    pub fn create(&mut self, options: &Options) -> CallResult<()> {
        let path = self.file.path();
        match Database::create_with(&path, options, Existing::KeepIndex) {
            Ok(created) => {
                self.file.open = Some(created);
                Ok(())
            }
            Err(error) => {
                // The old master file is still whole, and the space can go on with it.
                self.file.open = Database::open_with(&path, options).ok();
                Err(error.into())
            }
        }
    }

    /// Closes the file and empties the shelves. The name stays.
    pub fn close(&mut self) -> CallResult<()> {
        self.shelves.iter_mut().for_each(Shelf::clear);
        self.conversions = Conversions::default();
        if let Some(database) = self.file.open.take() {
            database.close()?;
        }
        Ok(())
    }

    /// Applies the gizmo database `name`, or none, to the records that are read.
    pub fn set_gizmo(&mut self, name: Option<&[u8]>, options: &Options) -> CallResult<()> {
        self.check_open()?;
        self.conversions.clear_gizmos();
        if let Some(name) = name {
            let name = path_from_bytes(without_extension(name));
            self.conversions
                .add_gizmo(&name, TagList::default(), &options.table_opener())
                .or_code_if_missing(ERR_FILEMISSING)?;
        }
        Ok(())
    }

    /// As [`Self::set_gizmo`], for a decode database.
    pub fn set_decode(&mut self, name: Option<&[u8]>, options: &Options) -> CallResult<()> {
        self.check_open()?;
        self.conversions.clear_decod();
        if let Some(name) = name {
            let name = path_from_bytes(without_extension(name));
            self.conversions
                .add_decod(&name, &options.table_opener())
                .or_code_if_missing(ERR_FILEMISSING)?;
        }
        Ok(())
    }
}

/// Records. `index` is the number of a shelf.
impl MasterFile {
    /// As in the original, even a call that needs only the shelf wants a master file.
    #[inline]
    pub fn shelf(&mut self, index: Long) -> CallResult<&mut Shelf> {
        self.reader_and_shelf(index).map(|(_, shelf)| shelf)
    }

    #[inline]
    pub fn reader_and_shelf(&mut self, index: Long) -> CallResult<(Reader<'_>, &mut Shelf)> {
        let shelf = shelf_at(&mut self.shelves, index)?;
        Ok((self.file.get(ERR_FILEMASTER, "master file")?.reader(&self.conversions), shelf))
    }

    pub fn control(&mut self) -> CallResult<IsisRecControl> {
        let control = self.database()?.control()?;
        let bytes = control.to_bytes();
        let long_at = |at: usize| Long::from_le_bytes(std::array::from_fn(|byte| bytes[at + byte]));
        Ok(IsisRecControl {
            ctlmfn: long_at(0),
            nxtmfn: long(control.next_mfn),
            nxtmfb: long_at(8),
            nxtmfp: long_at(12) & 0xFFFF,
            mftype: control.message_file.into(),
            reccnt: long_at(16),
            mfcxx1: long_at(20),
            mfcxx2: long_at(24),
            mfcxx3: long_at(28),
        })
    }

    /// Reads a record onto a shelf, and succeeds only if it is active.
    #[inline]
    pub fn read(&mut self, index: Long, mfn: Long) -> CallResult<()> {
        self.read_by(index, mfn, |reader, mfn, record| reader.fetch(mfn, record)).map(drop)
    }

    /// As [`Self::read`], with `fetch` doing the reading. Returns the MFN.
    #[inline]
    fn read_by(
        &mut self,
        index: Long,
        mfn: Long,
        fetch: impl FnOnce(&mut Reader, u32, &mut RawRecord) -> Result<Status>,
    ) -> CallResult<u32> {
        let (mut reader, shelf) = self.reader_and_shelf(index)?;
        let mfn = valid_mfn(mfn)?;
        shelf.check_reusable()?;
        shelf.clear();
        let mut status = fetch(&mut reader, mfn, &mut shelf.record).map_err(Failure::from);
        if status.is_ok() && shelf.size.is_some() {
            let layout = reader.database.connection.snapshot.master.layout;
            let room = shelf.check_room(&shelf.record, layout, ERR_LLCISISETRAP);
            status = room.and(status);
        }
        let has_fields = match &status {
            Ok(status) => matches!(status, Status::Active | Status::Deleted),
            Err(failure) => failure.code == ERR_RECLOCKED,
        };
        if !has_fields {
            shelf.record.clear();
            shelf.record.set_mfn(mfn);
            shelf.record.set_deleted(true);
        }
        shelf.note_stored();
        shelf.inactive = shelf.record.is_deleted();
        let (code, cause) = match status? {
            Status::Active => return Ok(mfn),
            Status::Deleted => (ERR_RECLOGIDEL, "the record is deleted"),
            Status::Absent => (ERR_RECPHYSDEL, "there is no such record"),
            Status::End => (ERR_RECEOF, "the database ends before this record"),
        };
        Err(self.record_error(mfn, code, cause))
    }

    pub fn empty_shelf(&mut self, index: Long) -> CallResult<()> {
        let shelf = self.shelf(index)?;
        shelf.check_reusable()?;
        shelf.clear();
        Ok(())
    }

    /// Adds an empty record through a shelf, and returns its MFN.
    pub fn add(&mut self, index: Long, lock: Lock) -> CallResult {
        self.empty_shelf(index)?;
        self.write(index, lock)?;
        Ok(self.shelf(index)?.mfn())
    }

    pub fn write(&mut self, index: Long, lock: Lock) -> CallResult<()> {
        let (reader, shelf) = self.reader_and_shelf(index)?;
        if shelf.inactive {
            let mfn = shelf.record.mfn();
            let cause = "the record was not active when read; call IsisRecUndelete to write it";
            return Err(self.record_error(mfn, ERR_RECNOTNORM, cause));
        }
        let options = WriteOptions {
            overwrite: true,
            keep_locked: lock == Lock::Keep,
            ..WriteOptions::default()
        };
        reader.database.write_raw_with(&mut shelf.record, options)?;
        shelf.note_stored();
        let mfn = shelf.record.mfn();
        match lock {
            Lock::Keep => shelf.lock = Some(mfn),
            Lock::Release => self.note_unlocked(mfn),
        }
        Ok(())
    }

    /// The first `limit` fields that match `pattern` in the records of `mfns`.
    pub fn scan(
        &mut self,
        pattern: &Pattern,
        mfns: RangeInclusive<u32>,
        limit: usize,
    ) -> CallResult<Vec<FieldMatch>> {
        let mut reader = self.file.get(ERR_FILEMASTER, "master file")?.reader(&self.conversions);
        let limits = reader.database.options().environment.limits;
        Ok(pattern.scan(mfns, limit, &limits, |mfn, record| reader.fetch(mfn, record))?)
    }

    /// A failure that names the master file and a record.
    #[cold]
    pub fn record_error(&self, mfn: u32, code: Long, cause: &str) -> Failure {
        let error = Error::new(ErrorKind::InvalidArgument, cause);
        Failure { code, error: error.in_file(self.file.path()).at_mfn(mfn) }
    }
}

/// The locks that are stored in the master file: on one record, or on the whole database.
impl MasterFile {
    pub fn read_and_lock(&mut self, index: Long, mfn: Long) -> CallResult<()> {
        // Read first, so that a record that the shelf cannot hold is not left locked.
        self.read(index, mfn)?;
        let mfn = self.read_by(index, mfn, |reader, mfn, record| reader.lock_raw(mfn, record))?;
        self.shelf(index)?.lock = Some(mfn);
        Ok(())
    }

    /// Reads a record, locked or not, and takes its lock if field `tag` starts with `password`.
    pub fn recall_lock(
        &mut self,
        index: Long,
        mfn: Long,
        tag: Long,
        password: &[u8],
    ) -> CallResult<()> {
        let mut has_password = false;
        let mfn = self.read_by(index, mfn, |reader, mfn, record| {
            let conversions = reader.conversions;
            reader.database.transact(|database| {
                let status = database.reader(conversions).fetch(mfn, record)?;
                let field = u16::try_from(tag).ok().and_then(|tag| record.get(tag, 1));
                has_password = field.is_some_and(|field| field.starts_with(password));
                if !has_password || status != Status::Active {
                    return Ok(status);
                }
                database.unlock_record(mfn)?;
                database.reader(conversions).lock_raw(mfn, record)
            })
        })?;
        if !has_password {
            let cause = format!("field {tag} does not start with the password");
            return Err(self.record_error(mfn, ERR_PARFLDSYNT, &cause));
        }
        self.shelf(index)?.lock = Some(mfn);
        Ok(())
    }

    /// Unlocks a record, whoever locked it. One that does not exist counts as unlocked.
    pub fn unlock(&mut self, mfn: u32) -> CallResult<()> {
        let unlocked = self.database()?.unlock_record(mfn);
        self.conclude_unlocking(mfn, unlocked)
    }

    /// Unlocks a record that this space has locked, unless someone has cleared that lock since: the
    /// record may be another's by now.
    pub fn release(&mut self, mfn: u32) -> CallResult<()> {
        let released = self.database()?.change(|connection| {
            if connection.holds_record_lock(mfn)? { connection.unlock_record(mfn) } else { Ok(()) }
        });
        self.conclude_unlocking(mfn, released)
    }

    fn conclude_unlocking(&mut self, mfn: u32, outcome: crate::Result<()>) -> CallResult<()> {
        match outcome {
            Err(error) if error.kind() != ErrorKind::NoRecord => return Err(error.into()),
            _ => self.note_unlocked(mfn),
        }
        Ok(())
    }

    fn note_unlocked(&mut self, mfn: u32) {
        for shelf in &mut self.shelves {
            if shelf.lock == Some(mfn) {
                shelf.lock = None;
            }
        }
    }

    /// A space holds one data-entry lock at most.
    pub fn take_data_entry_lock(&mut self) -> CallResult<()> {
        if !self.has_data_entry_lock {
            self.database()?.change(Connection::take_data_entry_lock)?;
            self.has_data_entry_lock = true;
        }
        Ok(())
    }

    pub fn release_data_entry_lock(&mut self) -> CallResult<()> {
        if std::mem::take(&mut self.has_data_entry_lock) {
            self.database()?.change_ignoring_locks(Connection::release_data_entry_lock)?;
        }
        Ok(())
    }

    /// Lets the file close with its data-entry lock still set, as when a program ends. Clearing the
    /// lock may mean recovering from a crash first, with threads that cannot start during an unload.
    #[cfg_attr(not(windows), expect(dead_code))]
    pub fn leave_data_entry_lock(&mut self) {
        if let Some(database) = &mut self.file.open {
            database.connection.forget_data_entry_locks();
        }
    }

    /// Clears the exclusive lock and one data-entry lock, whoever took them.
    pub fn force_unlock(&mut self) -> CallResult<()> {
        self.database()?.change_ignoring_locks(Connection::clear_one_database_lock)?;
        Ok(())
    }
}
