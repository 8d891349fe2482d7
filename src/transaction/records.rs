//! The records of a snapshot, as they are stored.

use super::options::OpenAs;
use super::snapshot::Snapshot;
use crate::error::{Error, ErrorKind, Result};
use crate::master::{Flag, Place, Status, position_of};
use crate::record::RawRecord;
use crate::store::{Location, MasterLayout};

/// How many of a database's MFNs are in each state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Counts {
    /// Records in use.
    pub active: u32,
    /// Records that are marked as deleted, and can be brought back.
    pub deleted: u32,
    /// MFNs whose record was removed for good, or never written.
    pub absent: u32,
    /// Active or deleted records that await indexing.
    pub pending: u32,
}

impl Counts {
    pub(crate) fn add(&mut self, place: Place) {
        if place.deleted {
            self.deleted += 1;
        } else {
            self.active += 1;
        }
        self.pending += u32::from(place.is_pending());
    }
}

impl Snapshot {
    /// Fills `record` if the MFN has one, deleted or not, and else leaves it with no fields.
    #[inline]
    pub fn fetch(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        match self.opened_as {
            OpenAs::Database | OpenAs::Unverified => {
                self.master.fetch(self.control.next_mfn, mfn, record)
            }
            OpenAs::Null => Ok(null_record(mfn, record)),
            OpenAs::IndexOnly => Err(self.no_master()),
        }
    }

    /// Reads the version of a record whose postings the index holds, and tells whether there is one.
    pub fn fetch_indexed_version(&mut self, mfn: u32, record: &mut RawRecord) -> Result<bool> {
        if !self.has_master() || !(1..self.control.next_mfn).contains(&mfn) {
            return Ok(false);
        }
        let Some(place) = self.master.pointer(mfn)?.place() else { return Ok(false) };
        match place.flag {
            Flag::New => return Ok(false),
            Flag::Indexed if place.deleted => return Ok(false),
            Flag::Indexed => self.master.load(mfn, place, record)?,
            Flag::Changed if self.displaced.contains(&mfn) => {
                let mst = self.master.mst().without_held_writes();
                self.master.over(mst, self.master.xrf().clone()).load(mfn, place, record)?;
            }
            Flag::Changed | Flag::Both => {
                self.master.load(mfn, place, record)?;
                let back = record.stored().and_then(|stored| position_of(stored.back_pointer));
                let Some(position) = back else { return Ok(false) };
                let earlier = Place { position, deleted: false, flag: Flag::Indexed };
                self.master.load(mfn, earlier, record)?;
            }
        }
        Ok(true)
    }

    pub fn counts(&mut self) -> Result<Counts> {
        let mut counts = Counts::default();
        self.each_place(|_, place| counts.add(place))?;
        counts.absent = self.control.next_mfn.saturating_sub(1 + counts.active + counts.deleted);
        Ok(counts)
    }

    /// The MFNs that await indexing, in order.
    pub fn pending(&mut self) -> Result<Vec<u32>> {
        let mut mfns = Vec::new();
        self.each_place(|mfn, place| {
            if place.is_pending() {
                mfns.push(mfn);
            }
        })?;
        Ok(mfns)
    }

    /// Visits the pointer of each MFN that has a record.
    pub fn each_place(&mut self, mut visit: impl FnMut(u32, Place)) -> Result<()> {
        if self.opened_as == OpenAs::Null {
            return Ok(());
        }
        for mfn in 1..self.control.next_mfn {
            if let Some(place) = self.master.pointer(mfn)?.place() {
                visit(mfn, place);
            }
        }
        Ok(())
    }

    /// Fails unless the control record makes sense, which one opened unverified may not.
    pub fn verify_control(&self) -> Result<()> {
        self.control.verify(self.master.mst().path())
    }

    /// An error that names the master file.
    pub fn error(&self, kind: ErrorKind, cause: impl Into<String>) -> Error {
        Error::new(kind, cause).in_file(self.master.mst().path())
    }

    /// Explains why an MFN with this status has no active record.
    pub fn not_active(&self, mfn: u32, status: Status) -> Error {
        let last = self.control.next_mfn.saturating_sub(1);
        let no_record = |cause: &str| self.error(ErrorKind::NoRecord, cause);
        let error = if status == Status::Deleted {
            self.error(ErrorKind::Deleted, "the record is deleted")
        } else if mfn == 0 {
            no_record("MFNs start at 1")
        } else if last == 0 {
            no_record("the database has no records")
        } else if mfn > last {
            no_record(&format!("there is no such record; the last is {last}"))
        } else {
            no_record("the record was removed for good, or never written")
        };
        error.at_mfn(mfn)
    }

    pub(super) fn no_master(&self) -> Error {
        self.error(ErrorKind::NotFound, "the database has no master file")
    }
}

pub(super) fn null_record(mfn: u32, record: &mut RawRecord) -> Status {
    record.clear();
    record.set_mfn(mfn);
    if mfn == 0 { Status::Absent } else { Status::Active }
}

/// The longest record that may be written. Only the wide layouts can be set up for longer ones.
pub(crate) fn max_record(location: &Location, layout: MasterLayout) -> usize {
    let raised = location.files().cipar().max_record().filter(|_| layout.wide);
    layout.max_record().max(raised.unwrap_or(0).min(1 << 30))
}
