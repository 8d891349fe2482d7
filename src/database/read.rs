//! Reading records one at a time.

use super::view::Caution;
use super::{Control, Database, Kind, Status};
use crate::error::{Error, ErrorKind, Result};
use crate::master::Place;
use crate::record::RawRecord;

/// How many MFNs are in each state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub active: u32,
    pub deleted: u32,
    pub absent: u32,
    /// Active or deleted records that await indexing.
    pub pending: u32,
}

impl Database {
    pub(crate) fn control(&mut self) -> Result<Control> {
        self.validated(Caution::LookAfter, |this| Ok(this.control))
    }

    /// The MFN that the next new record gets.
    pub(crate) fn next_mfn(&mut self) -> Result<u32> {
        self.control().map(|control| control.next_mfn)
    }

    /// Reads an active record.
    pub(crate) fn read(&mut self, mfn: u32, record: &mut RawRecord) -> Result<()> {
        match self.fetch(mfn, record)? {
            Status::Active => Ok(()),
            status => Err(self.not_active(mfn, status)),
        }
    }

    /// Fills `record` if the MFN has one, deleted or not, and else leaves it with no fields.
    #[inline]
    pub(crate) fn fetch(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        // Whoever reads a record again may know that it has changed.
        if mfn <= std::mem::replace(&mut self.view.last_mfn, mfn) && self.transaction.is_none() {
            self.master.forget();
        }
        let status = self.validated(Caution::LookAfter, |this| this.fetch_stored(mfn, record))?;
        if !self.conversions.is_empty() {
            self.conversions.apply(record)?;
        }
        Ok(status)
    }

    /// Without checking for other writers, and without gizmos.
    #[inline]
    pub(super) fn fetch_stored(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        match self.kind {
            Kind::Whole | Kind::Wreck => self.master.fetch(self.control.next_mfn, mfn, record),
            Kind::Null => Ok(null_record(mfn, record)),
            Kind::IndexOnly => Err(self.no_master()),
        }
    }

    pub(crate) fn counts(&mut self) -> Result<Counts> {
        self.consistent(|this| {
            let mut counts = Counts::default();
            this.each_place(|_, place| {
                *if place.deleted { &mut counts.deleted } else { &mut counts.active } += 1;
                counts.pending += u32::from(place.is_pending());
            })?;
            counts.absent =
                this.control.next_mfn.saturating_sub(1 + counts.active + counts.deleted);
            Ok(counts)
        })
    }

    /// Visits the pointer of each MFN that has a record.
    pub(super) fn each_place(&mut self, mut visit: impl FnMut(u32, Place)) -> Result<()> {
        for mfn in (1..self.control.next_mfn).take_while(|_| self.kind != Kind::Null) {
            if let Some(place) = self.master.pointer(mfn)?.place() {
                visit(mfn, place);
            }
        }
        Ok(())
    }

    pub(crate) fn not_active(&self, mfn: u32, status: Status) -> Error {
        let error = match (status, self.control.next_mfn.saturating_sub(1)) {
            (Status::Deleted, _) => Error::new(ErrorKind::Deleted, "the record is deleted"),
            _ if mfn == 0 => Error::new(ErrorKind::NoRecord, "MFNs start at 1"),
            (_, 0) => Error::new(ErrorKind::NoRecord, "the database has no records"),
            (_, last) if mfn > last => Error::new(
                ErrorKind::NoRecord,
                format!("there is no such record; the last is {last}"),
            ),
            _ => {
                Error::new(ErrorKind::NoRecord, "the record was removed for good, or never written")
            }
        };
        error.in_file(self.master.mst().path()).at_mfn(mfn)
    }

    pub(super) fn no_master(&self) -> Error {
        let cause = "the database has no master file";
        Error::new(ErrorKind::NotFound, cause).in_file(self.master.mst().path())
    }
}

pub(super) fn null_record(mfn: u32, record: &mut RawRecord) -> Status {
    record.clear();
    record.set_mfn(mfn);
    if mfn == 0 { Status::Absent } else { Status::Active }
}
