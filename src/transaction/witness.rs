//! Noticing that an original has overwritten a record which a long read has used.
//!
//! The originals overwrite only records that are deleted or await indexing, and may leave no trace
//! but the time of the master file. If that has changed, those records are read once more.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::Result;
use crate::master::Status;
use crate::record::RawRecord;
use crate::store::File;

/// Each clone keeps notes of its own, and adds them to the others' when it is dropped.
pub(super) struct Witness {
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
}

impl Witness {
    pub fn new(modified: Option<SystemTime>) -> Self {
        Self { modified, own: Notes::default(), of_clones: Arc::default() }
    }

    #[inline]
    pub fn note(&mut self, record: &RawRecord) {
        if !record.stored().is_some_and(|stored| stored.pending || stored.deleted) {
            return;
        }
        let mfn = record.mfn();
        self.own.sum = self.own.sum.wrapping_add(hash(record));
        match self.own.mfns.last_mut() {
            Some(run) if run.end == mfn => run.end += 1,
            _ => self.own.mfns.push(mfn..mfn + 1),
        }
    }

    /// Whether every record that was noted is still the same.
    pub fn confirms(
        self,
        master: &File,
        mut fetch: impl FnMut(u32, &mut RawRecord) -> Result<Status>,
    ) -> Result<bool> {
        let modified = self.modified;
        let all = self.of_clones.clone();
        drop(self);
        let notes = all.lock().unwrap_or_else(PoisonError::into_inner);
        if notes.mfns.is_empty() || master.facts()?.modified == modified {
            return Ok(true);
        }
        let mut record = RawRecord::new();
        let mut sum = 0_u64;
        for mfn in notes.mfns.iter().cloned().flatten() {
            fetch(mfn, &mut record)?;
            sum = sum.wrapping_add(hash(&record));
        }
        Ok(sum == notes.sum)
    }
}

impl Clone for Witness {
    fn clone(&self) -> Self {
        Self { modified: self.modified, own: Notes::default(), of_clones: self.of_clones.clone() }
    }
}

impl Drop for Witness {
    fn drop(&mut self) {
        let mut all = self.of_clones.lock().unwrap_or_else(PoisonError::into_inner);
        all.sum = all.sum.wrapping_add(self.own.sum);
        all.mfns.append(&mut self.own.mfns);
    }
}

/// The leader is left out, since locking and indexing change it.
#[inline]
fn hash(record: &RawRecord) -> u64 {
    let base = record.stored().map_or(0, |stored| stored.base as usize);
    let seed = u64::from(record.mfn()) << 16 | record.len() as u64;
    xxh3_64_with_seed(record.image().get(base..).unwrap_or_default(), seed)
}
