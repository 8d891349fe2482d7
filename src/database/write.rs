//! Adding, replacing and deleting records.

use super::{Database, Durability, Status};
use crate::error::{Error, ErrorKind, Result};
use crate::master::{Heading, fitting_size};
use crate::record::RawRecord;
use crate::store::{BLOCK, Location, MasterLayout};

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
}

impl Database {
    /// Adds the record if its MFN is 0, and else replaces the one with that MFN. Refuses if the
    /// record was read from here and has changed since. On success it is the stored version.
    pub(crate) fn write(&mut self, record: &mut RawRecord) -> Result<()> {
        self.write_with(record, WriteOptions::default())
    }

    pub(crate) fn write_with(&mut self, record: &mut RawRecord, how: WriteOptions) -> Result<()> {
        let mut stored = std::mem::take(&mut self.spare);
        let result = self.transaction(|this| this.put(record, how, &mut stored));
        if result.is_ok() {
            std::mem::swap(record, &mut stored);
        }
        self.spare = stored;
        result.map_err(|error| error.in_file(self.master.mst().path()))
    }

    /// Marks a record as deleted. One that is deleted already is an error.
    pub(crate) fn delete(&mut self, mfn: u32) -> Result<()> {
        self.transaction(|this| {
            let mut record = RawRecord::new();
            match this.fetch_stored(mfn, &mut record)? {
                Status::Active => record.set_deleted(true),
                status => return Err(this.not_active(mfn, status)),
            }
            this.write(&mut record)
        })
    }

    /// Brings a deleted record back. An active one stays as it is.
    pub(crate) fn undelete(&mut self, mfn: u32) -> Result<()> {
        self.transaction(|this| {
            let mut record = RawRecord::new();
            match this.fetch_stored(mfn, &mut record)? {
                Status::Active => return Ok(()),
                Status::Deleted => record.set_deleted(false),
                status => return Err(this.not_active(mfn, status)),
            }
            this.write(&mut record)
        })
    }

    fn put(
        &mut self,
        record: &RawRecord,
        how: WriteOptions,
        current: &mut RawRecord,
    ) -> Result<()> {
        if !self.has_master() {
            return Err(self.no_master());
        }
        let mfn = if record.mfn() == 0 { self.control.next_mfn } else { record.mfn() };
        let layout = self.master.layout;
        let size = fitting_size(layout, max_record(&self.location, layout), record);
        let size = size.map_err(|error| error.at_mfn(mfn))?;
        let status = self.fetch_stored(mfn, current)?;
        if !how.overwrite {
            if record.stored().is_some() && !is_same_version(record, current, layout) {
                let cause = "someone else has changed the record since it was read; read it again";
                return Err(Error::new(ErrorKind::Conflict, cause).at_mfn(mfn));
            }
            if mfn > self.control.next_mfn {
                return Err(self.not_active(mfn, status));
            }
        }
        let is_locked = current.stored().is_some_and(|stored| stored.locked);
        if is_locked && !how.ignore_lock && !self.own_locks.records.contains(&mfn) {
            return Err(self.locked_record(mfn));
        }
        let deleted = record.is_deleted();
        let heading = Heading { mfn, deleted, locked: how.keep_locked, ..Heading::default() };
        // The originals know nothing of the journal, so what they may read must never be torn.
        let whole =
            if self.options.durability == Durability::Commit { BLOCK as u64 } else { MEMORY_PAGE };
        let tail = self.transaction.as_ref().map_or(u64::MAX, |open| open.before.free);
        let may_overwrite =
            |start: u64, end: u64| start >= tail || start / whole == (end - 1) / whole;
        self.master.put(&mut self.control, heading, (record, size), current, may_overwrite)?;
        self.own_locks.set_record(mfn, how.keep_locked);
        let Some(open) = &mut self.transaction else { return Ok(()) };
        open.written.push(mfn);
        if self.control.free > open.flushed + MAX_HELD {
            open.flushed = self.control.free;
            self.master.mst().write_through_from(tail)?;
        }
        Ok(())
    }
}

/// The longest record that may be written. Only the wide layouts can be set up for longer ones.
pub(super) fn max_record(location: &Location, layout: MasterLayout) -> usize {
    let raised = location.files().cipar().max_record().filter(|_| layout.wide);
    layout.max_record().max(raised.unwrap_or(0).min(1 << 30))
}

/// The leader is left out, since locking, indexing and compacting change it.
fn is_same_version(read: &RawRecord, current: &RawRecord, layout: MasterLayout) -> bool {
    let deleted = |record: &RawRecord| record.stored().map(|stored| stored.deleted);
    let start = layout.leader_size();
    deleted(read) == deleted(current) && read.image().get(start..) == current.image().get(start..)
}
