//! What can be changed in an open transaction: records, their locks and flags, and whole files.

use std::ops::Range;

use super::connection::Connection;
use super::locks::LockChange;
use super::options::Durability;
use super::records::max_record;
use super::snapshot::Snapshot;
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::master::{Heading, Overwrite, Status, fitting_size, full_error};
use crate::record::RawRecord;
use crate::store::{BLOCK, INDEX_EXTENSIONS, MasterLayout, Staging};

/// Appended bytes that a transaction may keep in memory.
const MAX_HELD: u64 = 4 << 20;
/// A kill can cut a write only where a page of memory ends.
const MEMORY_PAGE: u64 = 4096;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct WriteOptions {
    /// Writes over someone else's change, and at any MFN, leaving a gap if need be.
    pub overwrite: bool,
    /// Writes over someone else's record lock.
    pub ignore_lock: bool,
    /// Leaves the record locked by this handle.
    pub keep_locked: bool,
    /// The text has been put into the database's encoding, even if the connection's other text is not.
    pub is_converted: bool,
}

/// Records.
impl Connection {
    /// Adds the record if its MFN is 0, and else replaces the one with that MFN. Refuses if the
    /// record was read from here and has changed since. Leaves the new version in `stored`.
    pub fn write(
        &mut self,
        record: &RawRecord,
        how: WriteOptions,
        stored: &mut RawRecord,
    ) -> Result<()> {
        self.put(record, how, stored)
            .map_err(|error| error.in_file(self.snapshot.master.mst().path()))
    }

    fn put(&mut self, record: &RawRecord, how: WriteOptions, stored: &mut RawRecord) -> Result<()> {
        let tail_start = self.transaction()?.tail.start;
        let snapshot = &mut self.snapshot;
        if !snapshot.has_master() {
            return Err(snapshot.no_master());
        }
        let mfn = if record.mfn() == 0 { snapshot.control.next_mfn } else { record.mfn() };
        let layout = snapshot.master.layout;
        let size = fitting_size(layout, max_record(&snapshot.location, layout), record);
        let size = size.map_err(|error| error.at_mfn(mfn))?;

        let status = snapshot.fetch(mfn, stored)?;
        if !how.overwrite {
            if record.stored().is_some() && !is_same_version(record, stored, layout) {
                let cause = "someone else has changed the record since it was read; read it again";
                return Err(Error::new(ErrorKind::Conflict, cause).at_mfn(mfn));
            }
            if mfn > snapshot.control.next_mfn {
                return Err(snapshot.not_active(mfn, status));
            }
        }
        let is_locked = stored.stored().is_some_and(|stored| stored.locked);
        if is_locked && !how.ignore_lock && !self.own_locks.has_record(mfn)? {
            return Err(self.record_is_locked(mfn));
        }
        let encoding_to_record = if how.is_converted || self.snapshot.options.converts_text {
            self.encoding_to_record(record, stored)?
        } else {
            None
        };
        let snapshot = &mut self.snapshot;

        // The originals know nothing of the journal, so what they may read must never be torn: a
        // record is rewritten in place only if that is one indivisible write.
        let indivisible = match snapshot.options.durability {
            Durability::Commit => BLOCK as u64,
            Durability::Close | Durability::Never => MEMORY_PAGE,
        };
        let is_safe = |bytes: Range<u64>| {
            bytes.start >= tail_start || bytes.start / indivisible == (bytes.end - 1) / indivisible
        };
        // A version that has been committed can still be read from the disk, to take its keys out.
        let is_committed = stored.stored().is_some_and(|stored| stored.position < tail_start);
        let may_displace = is_committed && !self.open.as_ref().is_some_and(|open| open.has_indexed);
        let overwrite = Overwrite { is_safe, may_displace };
        let deleted = record.is_deleted();
        let heading = Heading { mfn, deleted, locked: how.keep_locked, ..Heading::default() };
        let has_displaced = snapshot.master.put(
            &mut snapshot.control,
            heading,
            (record, size),
            stored,
            overwrite,
        )?;
        if has_displaced {
            snapshot.displaced.insert(mfn);
        }
        if how.keep_locked && !how.ignore_lock {
            self.own_locks.change_record(mfn, LockChange::Taken);
        } else if is_locked {
            self.own_locks.change_record(mfn, LockChange::Ended);
        }

        let free = snapshot.control.free;
        if let Some(encoding) = encoding_to_record {
            self.record_encoding(encoding)?;
        }
        let open = self.transaction()?;
        open.written.push(mfn);
        open.has_new_records = true;
        if free > open.tail.written_to + MAX_HELD {
            open.tail.written_to = free;
            self.snapshot.master.mst().write_through_from(tail_start)?;
        }
        Ok(())
    }

    /// Marks a record as deleted. One that is deleted already is an error.
    pub fn delete(&mut self, mfn: u32) -> Result<()> {
        let mut record = RawRecord::new();
        match self.snapshot.fetch(mfn, &mut record)? {
            Status::Active => record.set_deleted(true),
            status => return Err(self.snapshot.not_active(mfn, status)),
        }
        self.write(&record, WriteOptions::default(), &mut RawRecord::new())
    }

    /// Brings a deleted record back. An active one stays as it is.
    pub fn undelete(&mut self, mfn: u32) -> Result<()> {
        let mut record = RawRecord::new();
        match self.snapshot.fetch(mfn, &mut record)? {
            Status::Active => return Ok(()),
            Status::Deleted => record.set_deleted(false),
            status => return Err(self.snapshot.not_active(mfn, status)),
        }
        self.write(&record, WriteOptions::default(), &mut RawRecord::new())
    }

    /// Fails if the index still needs a version that a write to a full file has overwritten.
    pub(super) fn refuse_lost_versions(&mut self) -> Result<()> {
        let Snapshot { master, displaced, location, .. } = &mut self.snapshot;
        for &mfn in displaced.iter() {
            let is_pending = master.pointer(mfn)?.place().is_some_and(|place| place.is_pending());
            if is_pending && location.has_index_files() {
                let error = full_error(master.layout).in_file(master.mst().path()).at_mfn(mfn);
                return Err(
                    error.adding("a record can be changed in place only if it is indexed too")
                );
            }
        }
        Ok(())
    }

    /// Whether [`Self::take_written`] would give any.
    #[inline]
    pub fn has_written(&self) -> bool {
        self.open.as_ref().is_some_and(|open| !open.written.is_empty())
    }

    /// The MFNs that the open transaction has written since the last call, ascending.
    pub fn take_written(&mut self) -> Vec<u32> {
        let Some(open) = &mut self.open else { return Vec::new() };
        let mut written = std::mem::take(&mut open.written);
        written.sort_unstable();
        written.dedup();
        written
    }

    /// Clears the flag that says that a record awaits indexing.
    pub fn clear_pending(&mut self, mfns: Range<u32>) -> Result<()> {
        self.transaction()?.has_indexed = true;
        self.snapshot.master.mark_indexed(mfns.start..mfns.end.min(self.snapshot.control.next_mfn))
    }

    pub fn clear_all_pending(&mut self) -> Result<()> {
        self.transaction()?.written.clear();
        self.clear_pending(1..u32::MAX)
    }
}

/// Locks.
impl Connection {
    /// Reads a record and, if it is active, locks it. The lock outlasts the connection.
    pub fn lock_record(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        self.transaction()?;
        let status = self.snapshot.fetch(mfn, record)?;
        let Some(stored) = record.stored().filter(|_| status == Status::Active) else {
            return Ok(status);
        };
        if stored.locked {
            return Err(self.record_is_locked(mfn));
        }
        self.snapshot.master.set_locked(stored.position, stored.length, true)?;
        self.own_locks.change_record(mfn, LockChange::Taken);
        self.snapshot.fetch(mfn, record)
    }

    /// Whether this connection has locked the record, and nobody has cleared that lock since.
    pub fn holds_record_lock(&self, mfn: u32) -> Result<bool> {
        self.own_locks.has_record(mfn)
    }

    /// Unlocks a record, whoever locked it.
    pub fn unlock_record(&mut self, mfn: u32) -> Result<()> {
        self.transaction()?;
        let mut record = RawRecord::new();
        let status = self.snapshot.fetch(mfn, &mut record)?;
        let stored = record.stored().ok_or_else(|| self.snapshot.not_active(mfn, status))?;
        if stored.locked {
            self.own_locks.change_record(mfn, LockChange::Ended);
        }
        self.snapshot.master.set_locked(stored.position, stored.length, false)
    }

    /// Keeps the originals from inverting or sorting, until it is released.
    pub fn take_data_entry_lock(&mut self) -> Result<()> {
        self.transaction()?;
        self.snapshot.control.data_entry_locks += 1;
        self.own_locks.data_entry += 1;
        Ok(())
    }

    pub fn holds_data_entry_lock(&self) -> bool {
        self.own_locks.data_entry > 0
    }

    /// Leaves this connection's data-entry locks in the file, as if they were another's.
    pub fn forget_data_entry_locks(&mut self) {
        self.own_locks.data_entry = 0;
    }

    /// Releases one of this connection's data-entry locks, if it has any.
    pub fn release_data_entry_lock(&mut self) -> Result<()> {
        self.transaction()?;
        if self.holds_data_entry_lock() {
            let count = &mut self.snapshot.control.data_entry_locks;
            *count = count.saturating_sub(1);
            self.own_locks.data_entry -= 1;
        }
        Ok(())
    }

    /// Clears the exclusive write lock and every data-entry lock, whoever holds them.
    pub fn clear_database_locks(&mut self) -> Result<()> {
        self.transaction()?;
        self.snapshot.control.exclusive = false;
        self.snapshot.control.data_entry_locks = 0;
        self.own_locks.data_entry = 0;
        Ok(())
    }

    /// Clears the exclusive write lock and one data-entry lock, whoever holds them.
    pub fn clear_one_database_lock(&mut self) -> Result<()> {
        self.transaction()?;
        let control = &mut self.snapshot.control;
        control.exclusive = false;
        control.data_entry_locks = control.data_entry_locks.saturating_sub(1);
        Ok(())
    }

    fn data_entry_by_others(&self) -> u32 {
        self.own_locks.data_entry_by_others(self.snapshot.control)
    }

    /// For a change that would pull the files from under a cataloguer.
    pub fn refuse_data_entry_by_others(&self) -> Result<()> {
        let count = self.data_entry_by_others();
        if count == 0 {
            return Ok(());
        }
        let cause = format!("the database is open for data entry elsewhere ({count} locks)");
        Err(self.snapshot.error(ErrorKind::Busy, cause).suggesting(Remedy::Unlock))
    }

    fn record_is_locked(&self, mfn: u32) -> Error {
        let error = self.snapshot.error(ErrorKind::Locked, "the record is locked");
        error.at_mfn(mfn).suggesting(Remedy::Unlock)
    }
}

/// Whole files.
impl Connection {
    /// The new files take the place of the old ones when the transaction commits.
    pub fn install(&mut self, files: Staging) -> Result<()> {
        self.transaction()?;
        let is_replaced =
            |extension: &str| files.file(extension).is_some() || files.removes(extension);
        self.snapshot.close_index_files_if(is_replaced);
        if let Some(staged) = &mut self.snapshot.staged {
            staged.absorb(files);
        }
        Ok(())
    }

    /// Frees the names of an index that this transaction has built, so that it can build another.
    /// Tells whether there was one. The transaction must then install a new index, or be spoiled.
    pub fn unstage_index(&mut self) -> bool {
        let Some(staged) = &mut self.snapshot.staged else { return false };
        let had_one = staged.file("cnt").is_some();
        INDEX_EXTENSIONS.iter().for_each(|extension| staged.discard(extension));
        had_one
    }
}

/// The leader is left out, since locking, indexing and compacting change it.
fn is_same_version(read: &RawRecord, current: &RawRecord, layout: MasterLayout) -> bool {
    let deleted = |record: &RawRecord| record.stored().map(|stored| stored.deleted);
    let start = layout.leader_size();
    deleted(read) == deleted(current) && read.image().get(start..) == current.image().get(start..)
}
