//! Reading many records, from any number of threads.

use std::collections::HashMap;
use std::sync::Arc;

use super::connection::Connection;
use super::options::OpenAs;
use super::records::null_record;
use super::snapshot::Snapshot;
use super::witness::Witness;
use crate::error::{Error, ErrorKind, Result};
use crate::master::{Master, Place, Status};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::past::Hold;

/// A larger cross-reference file is not copied to memory.
const MOST_POINTER_BYTES: usize = 64 << 20;
/// Copying all pointers is quicker than looking up one in this many.
const SPARSEST_TO_COPY: usize = 64;

/// Reads records as they are stored, and far ahead. Give each thread a clone.
///
/// It checks nothing itself. One that is made in a moment keeps that state for as long as it lives.
/// Any other is true only until the read or transaction in which it was made ends.
#[derive(Clone)]
pub(crate) struct Scan {
    master: Master,
    next_mfn: u32,
    is_null: bool,
    /// Where some of the records lay when the scan began.
    places: Option<Arc<HashMap<u32, Place>>>,
    witness: Option<Witness>,
    _hold: Option<Arc<Hold>>,
}

impl Scan {
    pub(super) fn of(snapshot: &Snapshot) -> Self {
        Self {
            master: snapshot.master.fresh_clone(),
            next_mfn: snapshot.control.next_mfn,
            is_null: snapshot.opened_as == OpenAs::Null,
            places: None,
            witness: None,
            _hold: snapshot.hold(),
        }
    }

    pub fn next_mfn(&self) -> u32 {
        self.next_mfn
    }

    /// The last MFN that the cross-reference file has a pointer for.
    pub(super) fn last_readable_mfn(&self) -> Result<u32> {
        Ok(self.master.slots()?.min(self.next_mfn.saturating_sub(1)))
    }

    /// Fills `record` if the MFN has one, deleted or not, and else leaves it with no fields.
    #[inline]
    pub fn fetch(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        if self.is_null {
            return Ok(null_record(mfn, record));
        }
        let status = match self.places.as_ref().and_then(|places| places.get(&mfn)) {
            Some(&place) => self.master.load(mfn, place, record).map(|()| place.status())?,
            None => self.master.fetch(self.next_mfn, mfn, record)?,
        };
        if let Some(witness) = &mut self.witness {
            witness.note(record);
        }
        Ok(status)
    }

    /// Visits the active records in order, and counts them. `null` has none to visit.
    pub fn each_active(
        &mut self,
        progress: &mut Progress,
        mut visit: impl FnMut(&mut RawRecord) -> Result<()>,
    ) -> Result<u32> {
        let end = if self.is_null { 1 } else { self.next_mfn };
        let mut record = RawRecord::new();
        let mut count = 0;
        for mfn in 1..end {
            progress.at_record(mfn, end)?;
            if self.fetch(mfn, &mut record)? == Status::Active {
                visit(&mut record)?;
                count += 1;
            }
        }
        Ok(count)
    }

    /// Gives the `outcome` of the reads, unless an original has overwritten records that this scan or
    /// its clones have read. Those read later may then be of a later moment, or have looked damaged.
    /// Drop the clones first.
    pub fn finish<T>(&mut self, outcome: Result<T>) -> Result<T> {
        let has_other_failure =
            outcome.as_ref().is_err_and(|error| error.kind() != ErrorKind::Damaged);
        let Some(witness) = self.witness.take().filter(|_| !has_other_failure) else {
            return outcome;
        };
        self.master.forget();
        if witness.confirms(|mfn, record| self.fetch(mfn, record))? {
            return outcome;
        }
        let cause = "another program overwrote records while they were being read, so the result \
                     may mix old and new ones; try again";
        Err(Error::new(ErrorKind::Conflict, cause).in_file(self.master.mst().path()))
    }
}

impl Connection {
    /// A scan that guards `mfns` against the originals, which keep nothing for readers. They put most
    /// changes at the end of the file, so the old versions can still be read through the pointers as
    /// they are now. [`Scan::finish`] finds the changes that they make in place.
    pub fn guarded_scan(
        &mut self,
        mfns: impl ExactSizeIterator<Item = u32> + Clone,
    ) -> Result<Scan> {
        // A write that is based on what an original has overwritten is refused anyway.
        if self.in_transaction() || !self.snapshot.has_master() {
            return self.scan();
        }
        let snapshot = &self.snapshot;
        let witness = Some(Witness::new(snapshot.live_master(), snapshot.control.commits)?);
        if mfns.len()
            <= (snapshot.control.next_mfn as usize / SPARSEST_TO_COPY).max(SPARSEST_TO_COPY)
        {
            let places = self.read_in_moment(&mut |connection| {
                Ok(places_of(&mut connection.snapshot, mfns.clone()))
            })?;
            return Ok(Scan { places: Some(Arc::new(places)), witness, ..self.scan()? });
        }
        let mut scan = Scan { witness, ..self.scan()? };
        scan.master.copy_pointers_to_memory(MOST_POINTER_BYTES)?;
        if self.snapshot.is_in_moment() {
            // So that `ref` finds the same versions.
            self.snapshot.master = scan.master.fresh_clone();
        }
        Ok(scan)
    }
}

/// Leaves out any pointer that is wrong, so that reading its record reports that.
fn places_of(snapshot: &mut Snapshot, mfns: impl Iterator<Item = u32>) -> HashMap<u32, Place> {
    let existing = 1..snapshot.control.next_mfn;
    let master = &mut snapshot.master;
    let place_of = |mfn| {
        let place = master.pointer(mfn).ok()?.place()?;
        (place.position < master.horizon).then_some((mfn, place))
    };
    mfns.filter(|mfn| existing.contains(mfn)).filter_map(place_of).collect()
}
