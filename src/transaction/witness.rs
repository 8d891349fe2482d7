//! Noticing that an original has overwritten a record which a long read has used.
//!
//! An original's update overwrites only records that are deleted or await indexing, and may leave no
//! trace but the time of the master file. If that has changed, those records are read once more. So
//! is a sample of the others, since sorting or creating a database overwrites them all.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::Result;
use crate::master::{Control, Flag, Master, Pointer, Status, unless_damaged};
use crate::record::RawRecord;

/// One in this many of the indexed records is in the sample.
const SAMPLE_STEP: u32 = 64;

/// Each clone keeps notes of its own, and adds them to the others' when it is dropped.
pub(super) struct Witness {
    live: Master,
    /// The count of commits in the state that is being read.
    commits: u32,
    /// When the master file had last been changed.
    modified: Option<SystemTime>,
    own: Notes,
    of_clones: Arc<Mutex<Notes>>,
}

#[derive(Default)]
struct Notes {
    mfns: Vec<Range<u32>>,
    /// The sum of those records' hashes.
    sum: u64,
    /// One of them that was indexed.
    indexed: Option<u32>,
}

impl Witness {
    pub fn new(live: Master, commits: u32) -> Result<Self> {
        let modified = live.mst().facts()?.modified;
        Ok(Self { live, commits, modified, own: Notes::default(), of_clones: Arc::default() })
    }

    #[inline]
    pub fn note(&mut self, record: &RawRecord) {
        let Some(stored) = record.stored() else { return };
        let mfn = record.mfn();
        if !stored.pending && !stored.deleted {
            if self.own.indexed.is_some() && !mfn.is_multiple_of(SAMPLE_STEP) {
                return;
            }
            self.own.indexed = Some(mfn);
        }
        self.own.sum = self.own.sum.wrapping_add(hash(record));
        match self.own.mfns.last_mut() {
            Some(run) if run.end == mfn => run.end += 1,
            _ => self.own.mfns.push(mfn..mfn + 1),
        }
    }

    /// Whether every record that was noted is still the same.
    pub fn confirms(
        self,
        mut fetch: impl FnMut(u32, &mut RawRecord) -> Result<Status>,
    ) -> Result<bool> {
        let Self { commits, modified, .. } = self;
        let mut live = self.live.fresh_clone();
        let all = self.of_clones.clone();
        drop(self);
        let notes = all.lock().unwrap_or_else(PoisonError::into_inner);
        if notes.mfns.is_empty() || live.mst().facts()?.modified == modified {
            return Ok(true);
        }
        if is_made_anew(&mut live, commits, notes.indexed)? {
            return Ok(false);
        }
        let mut record = RawRecord::new();
        let mut sum = 0_u64;
        for mfn in notes.mfns.iter().cloned().flatten() {
            if unless_damaged(fetch(mfn, &mut record))?.is_none() {
                return Ok(false);
            }
            sum = sum.wrapping_add(hash(&record));
        }
        Ok(sum == notes.sum)
    }
}

impl Clone for Witness {
    fn clone(&self) -> Self {
        Self {
            live: self.live.fresh_clone(),
            own: Notes::default(),
            of_clones: self.of_clones.clone(),
            ..*self
        }
    }
}

impl Drop for Witness {
    fn drop(&mut self) {
        let mut all = self.of_clones.lock().unwrap_or_else(PoisonError::into_inner);
        all.sum = all.sum.wrapping_add(self.own.sum);
        all.indexed = all.indexed.or(self.own.indexed);
        all.mfns.append(&mut self.own.mfns);
    }
}

/// A master file that an original has made anew counts no commits, and has no indexed record.
fn is_made_anew(live: &mut Master, commits: u32, indexed: Option<u32>) -> Result<bool> {
    if Control::parse(live.control_bytes()?).commits != 0 {
        return Ok(false);
    }
    let Some(mfn) = indexed.filter(|_| commits == 0) else { return Ok(commits != 0) };
    let place = unless_damaged(live.pointer(mfn))?.and_then(Pointer::place);
    Ok(place.is_none_or(|place| place.flag == Flag::New))
}

/// The leader is left out, since locking and indexing change it.
#[inline]
fn hash(record: &RawRecord) -> u64 {
    let base = record.stored().map_or(0, |stored| stored.base as usize);
    let seed = u64::from(record.mfn()) << 16 | record.len() as u64;
    xxh3_64_with_seed(record.image().get(base..).unwrap_or_default(), seed)
}
