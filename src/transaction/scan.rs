//! Reading many records, from any number of threads.

use std::collections::HashMap;
use std::sync::Arc;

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

    /// Guards `mfns` against the originals, which keep nothing for readers. They put most changes
    /// at the end of the file, so the old versions can still be read through the pointers as they
    /// are now. [`Self::finish`] finds the changes that they make in place.
    pub fn guarding(mut self, mfns: impl ExactSizeIterator<Item = u32>) -> Result<Self> {
        if self.is_null {
            return Ok(self);
        }
        self.witness = Some(Witness::new(self.master.mst().facts()?.modified));
        if mfns.len() > (self.next_mfn as usize / SPARSEST_TO_COPY).max(SPARSEST_TO_COPY) {
            self.master.copy_pointers_to_memory(MOST_POINTER_BYTES)?;
            return Ok(self);
        }
        let mut places = HashMap::with_capacity(mfns.len());
        for mfn in mfns.filter(|mfn| (1..self.next_mfn).contains(mfn)) {
            // A pointer that cannot be read is reported when its record is.
            if let Some(place) = self.master.pointer(mfn).ok().and_then(|pointer| pointer.place()) {
                places.insert(mfn, place);
            }
        }
        Ok(Self { places: Some(Arc::new(places)), ..self })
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

    /// Fails if an original has overwritten a record that this scan or its clones have read, since
    /// those read later may then be of a later moment. Drop the clones first.
    pub fn finish(&mut self) -> Result<()> {
        let Some(witness) = self.witness.take() else { return Ok(()) };
        let mst = self.master.mst().clone();
        self.master.forget();
        if witness.confirms(&mst, |mfn, record| self.fetch(mfn, record))? {
            return Ok(());
        }
        let cause = "another program overwrote records while they were being read, so the result \
                     may mix old and new ones; try again";
        Err(Error::new(ErrorKind::Conflict, cause).in_file(mst.path()))
    }
}
