//! Finds the latest readable version of each record in a damaged master file.

use std::collections::{BTreeMap, HashMap};

use super::outdated::{VERSIONS_PER_REPORT, outdated_pointers};
use crate::error::Result;
use crate::master::{Flag, Place, Pointer, Salvage, unless_damaged};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::transaction::Snapshot;

/// The version that an MFN's record is to be taken from.
#[derive(Clone, Copy)]
pub(super) struct Version {
    pub place: Place,
    /// The MFN in its leader, which may be the damaged part.
    pub labelled_mfn: u32,
    /// Whether the cross-reference file led to it.
    is_pointed_to: bool,
}

#[derive(Default)]
pub(super) struct Survey {
    pub versions: BTreeMap<u32, Version>,
    /// 1 if the control record does not tell.
    pub next_mfn: u32,
    /// The versions that lie after the last write that is known to have been committed.
    pub left_out: u32,
    /// Whether nothing shows where that write ends, so that every version was taken.
    pub end_is_unknown: bool,
    /// Whether any pointer leads to no record, or hides later ones.
    has_bad_pointers: bool,
    /// The MFNs whose pointer leads to no record of theirs, by that position.
    misled: HashMap<u64, u32>,
    /// The MFNs without a usable pointer that had a record, or may have had.
    expected: Vec<u32>,
    /// The MFNs whose pointer says that the record was removed for good.
    removed: Vec<u32>,
}

impl Survey {
    pub fn of(snapshot: &mut Snapshot, progress: &mut Progress) -> Result<Self> {
        let mut survey = Self::default();
        survey.follow_pointers(snapshot)?;
        survey.walk_master_file(snapshot, progress)?;
        Ok(survey)
    }

    fn follow_pointers(&mut self, snapshot: &mut Snapshot) -> Result<()> {
        const SMALLEST_RECORD: u64 = 16;
        let slots = snapshot.master.slots()?;
        // A next MFN that neither file has room for is itself the damage.
        let room =
            u64::from(slots).max(snapshot.master.mst().len()? / SMALLEST_RECORD).max(1 << 16);
        let stated = snapshot.control.next_mfn;
        let is_credible = snapshot.verify_control().is_ok() && u64::from(stated) <= room + 1;
        self.next_mfn = if is_credible { stated } else { 1 };

        let master = &mut snapshot.master;
        let mut record = RawRecord::new();
        for mfn in 1..=slots.max(self.next_mfn - 1) {
            match unless_damaged(master.pointer(mfn))?.unwrap_or(Pointer::Unused) {
                Pointer::Absent => self.removed.push(mfn),
                Pointer::At(place)
                    if unless_damaged(master.load(mfn, place, &mut record))?.is_some() =>
                {
                    // Of a pointer and a leader that disagree, believe the one that keeps the record.
                    let deleted =
                        place.deleted && master.leader_status(place.position)? != Some(false);
                    let place = Place { deleted, ..place };
                    self.versions
                        .insert(mfn, Version { place, labelled_mfn: mfn, is_pointed_to: true });
                }
                Pointer::At(_) if mfn >= self.next_mfn => self.has_bad_pointers = true,
                _ if mfn >= self.next_mfn => {}
                Pointer::At(place) => {
                    self.misled.insert(place.position, mfn);
                    self.expected.push(mfn);
                }
                Pointer::Unused => self.expected.push(mfn),
            }
        }
        Ok(())
    }

    /// The version of a record that lies furthest into the file is its latest.
    fn walk_master_file(&mut self, snapshot: &mut Snapshot, progress: &mut Progress) -> Result<()> {
        let size = snapshot.master.mst().len()?;
        let committed = self.end_of_committed(snapshot)?;
        self.end_is_unknown = committed.is_none();
        let committed = committed.unwrap_or(size);
        let end_of_mfns = self.versions.last_key_value().map_or(1, |(mfn, _)| mfn + 1);
        let outdated = outdated_pointers(&mut snapshot.master, end_of_mfns, committed, progress)?;

        let mut walk = Salvage::new(&snapshot.master)?;
        let mut seen = 0_u32;
        while let Some(found) = walk.next(&mut snapshot.master)? {
            seen += 1;
            if seen.is_multiple_of(VERSIONS_PER_REPORT) {
                progress.report(found.position, size)?;
            }
            if found.position >= committed {
                self.left_out += 1;
                continue;
            }
            // A version with a damaged MFN belongs to the record whose pointer leads to it.
            let is_its_own =
                |own: &Version| own.is_pointed_to && own.place.position == found.position;
            let mfn = match self.misled.get(&found.position) {
                Some(&misled) if !self.versions.get(&found.mfn).is_some_and(is_its_own) => misled,
                _ => found.mfn,
            };
            let is_credible = self.next_mfn == 1 || mfn < self.next_mfn.saturating_add(seen);
            let is_removed = self.removed.binary_search(&mfn).is_ok();
            let is_later = |known: &Version| {
                known.place.position < found.position
                    && (!known.is_pointed_to || outdated.contains(&mfn))
            };
            if is_credible && !is_removed && self.versions.get(&mfn).is_none_or(is_later) {
                let place =
                    Place { position: found.position, deleted: found.deleted, flag: Flag::Indexed };
                self.versions
                    .insert(mfn, Version { place, labelled_mfn: found.mfn, is_pointed_to: false });
            }
        }
        Ok(())
    }

    /// The offset beyond which a version can only be of a write that was cut short.
    fn end_of_committed(&self, snapshot: &mut Snapshot) -> Result<Option<u64>> {
        let free = snapshot.control.free;
        let last_pointed_to = self.versions.values().map(|version| version.place.position).max();
        if snapshot.verify_control().is_ok() && last_pointed_to.is_none_or(|last| last < free) {
            return Ok(Some(free));
        }
        // Failing the control record, a whole cross-reference file leads to the last version.
        let accounted_for = self.versions.len() + self.removed.len();
        let last_mfn = self.versions.keys().last().max(self.removed.last()).map_or(0, |&mfn| mfn);
        let has_every_pointer = !self.has_bad_pointers
            && self.expected.is_empty()
            && accounted_for == last_mfn as usize
            && snapshot.master.xrf_ends_rightly()?;
        Ok(last_pointed_to.filter(|_| has_every_pointer).map(|last| last + 1))
    }

    /// The MFNs that had a record, and are not among the ascending `saved`.
    pub fn lost(&self, saved: &[u32]) -> Vec<u32> {
        let known = self.expected.iter().chain(self.versions.keys()).copied();
        let mut lost: Vec<u32> = known.filter(|mfn| saved.binary_search(mfn).is_err()).collect();
        lost.sort_unstable();
        lost.dedup();
        lost
    }

    /// The MFNs whose version is not the one that their pointer led to.
    pub fn doubtful(&self) -> Vec<u32> {
        let lies_elsewhere = |&(&position, mfn): &(&u64, &u32)| {
            self.versions.get(mfn).is_some_and(|version| version.place.position != position)
        };
        let mut doubtful: Vec<u32> =
            self.misled.iter().filter(lies_elsewhere).map(|(_, &mfn)| mfn).collect();
        doubtful.sort_unstable();
        doubtful
    }
}
