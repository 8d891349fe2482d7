//! Finds the pointers that lead to an old version of their record, as they do when a cross-reference
//! file has been put beside a later master file.
//!
//! A version further into the master file is normally the later one. But the originals' sort gives
//! records new MFNs where they lie, and leaves the old MFNs on dead versions. So a version counts
//! only if something else also shows that it follows the one that is pointed to.

use std::collections::BTreeSet;

use super::problem::OUTDATED_POINTER;
use crate::bit_set::BitSet;
use crate::error::{Error, Result};
use crate::master::{Control, Flag, Master, Place, Pointer, Salvage, position_of, unless_damaged};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::transaction::Snapshot;

/// Versions between two reports of progress.
pub(super) const VERSIONS_PER_REPORT: u32 = 1024;

/// For a job that would take the latest versions for old ones, and leave them behind.
pub(super) fn refuse_outdated_pointers(
    snapshot: &mut Snapshot,
    progress: &mut Progress,
) -> Result<()> {
    let Control { next_mfn, free, .. } = snapshot.control;
    let outdated = outdated_pointers(&mut snapshot.master, next_mfn, free, progress)?;
    let Some(&mfn) = outdated.first() else { return Ok(()) };
    Err(Error::damaged(snapshot.master.xrf().path(), OUTDATED_POINTER).at_mfn(mfn))
}

/// The MFNs below `next_mfn` that have a later version before the offset `end`.
pub(super) fn outdated_pointers(
    master: &mut Master,
    next_mfn: u32,
    end: u64,
    progress: &mut Progress,
) -> Result<BTreeSet<u32>> {
    let mut last_pointed_to = 0;
    for mfn in 1..next_mfn.min(master.slots()?.saturating_add(1)) {
        let place = master.pointer(mfn)?.place();
        last_pointed_to = last_pointed_to.max(place.map_or(0, |place| place.position));
    }

    let mut outdated = BTreeSet::new();
    let mut probable = Vec::new();
    let mut order = MfnOrder::default();
    let mut walk = Salvage::new(master)?;
    let mut seen = 0_u32;
    let [mut current, mut later] = [RawRecord::new(), RawRecord::new()];
    while let Some(found) = walk.next(master)?.filter(|found| found.position < end) {
        seen += 1;
        if seen.is_multiple_of(VERSIONS_PER_REPORT) {
            progress.report(found.position, end)?;
        }
        if found.mfn >= next_mfn {
            continue;
        }
        order.note(found.mfn);
        let place = unless_damaged(master.pointer(found.mfn))?.and_then(Pointer::place);
        let Some(place) = place.filter(|place| place.position < found.position) else { continue };
        let later_place = Place { position: found.position, deleted: false, flag: Flag::New };
        if unless_damaged(master.load(found.mfn, place, &mut current))?.is_none()
            || unless_damaged(master.load(found.mfn, later_place, &mut later))?.is_none()
        {
            continue;
        }
        let back = later.stored().and_then(|stored| position_of(stored.back_pointer));
        if found.position > last_pointed_to || back == Some(place.position) {
            outdated.insert(found.mfn);
        } else if are_alike(&current, &later) {
            probable.push(found.mfn);
        }
    }
    if !order.is_shuffled {
        outdated.extend(probable);
    }
    Ok(outdated)
}

/// Whether most of the shorter record's text is in fields that the other has too.
fn are_alike(one: &RawRecord, other: &RawRecord) -> bool {
    let fields: BTreeSet<_> = one.fields().map(|field| (field.tag, field.data)).collect();
    let shared = other.fields().filter(|field| fields.contains(&(field.tag, field.data)));
    shared.map(|field| field.data.len()).sum::<usize>() * 2 > one.data_len().min(other.data_len())
}

/// Whether the MFNs first appear in the file in their order, as they do unless it has been sorted.
#[derive(Default)]
struct MfnOrder {
    seen: BitSet,
    highest: u32,
    is_shuffled: bool,
}

impl MfnOrder {
    fn note(&mut self, mfn: u32) {
        let is_first_appearance = self.seen.insert(mfn.into());
        self.is_shuffled |= is_first_appearance && mfn < self.highest;
        self.highest = self.highest.max(mfn);
    }
}
