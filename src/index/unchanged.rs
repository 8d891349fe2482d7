//! Telling whether changed records still have the keys that a LIND index holds for them. Such an
//! index cannot be changed in place, so this spares most small edits a whole new one.

use std::collections::{BTreeSet, HashMap};
use std::ops::{Bound, ControlFlow};

use super::keys::KeyRules;
use super::state::Index;
use super::tables::rules_as_built;
use crate::error::Result;
use crate::fst::KeyForm;
use crate::inverted::{Direction, Posting};
use crate::master::Status;
use crate::record::RawRecord;
use crate::transaction::{Connection, Snapshot};

type Keys = BTreeSet<Vec<u8>>;

/// `mfns` await indexing, and are few.
pub(super) fn keys_are_unchanged(
    index: &mut Index,
    database: &mut Connection,
    mfns: &[u32],
) -> Result<bool> {
    let opened = index.dictionary.open(&mut database.snapshot)?;
    let is_ours = opened.stored_spec.is_some();
    let layout = opened.inverted.layout();
    let rules = rules_as_built(index, database, layout)?;
    if rules.extraction.fst.redirects() {
        return Ok(false);
    }
    // The originals never clear the back pointers, which then do not lead to the indexed version.
    // Nor does that version give the indexed keys if the FST looks at other records.
    let old_versions_tell = is_ours && rules.extraction.fst.unverifiable_tags().is_empty();

    let snapshot = &mut database.snapshot;
    let mut record = RawRecord::new();
    let mut to_look_up = HashMap::new();
    for &mfn in mfns {
        let is_active = snapshot.fetch(mfn, &mut record)? == Status::Active;
        let present = keys_of(index, snapshot, &rules, is_active.then_some(&mut record))?;
        if !old_versions_tell {
            to_look_up.insert(mfn, present);
            continue;
        }
        let was_indexed = snapshot.fetch_indexed_version(mfn, &mut record)?;
        if keys_of(index, snapshot, &rules, was_indexed.then_some(&mut record))? != present {
            return Ok(false);
        }
    }
    Ok(to_look_up.is_empty() || index_has_exactly(index, snapshot, to_look_up)?)
}

fn keys_of(
    index: &mut Index,
    snapshot: &mut Snapshot,
    rules: &KeyRules,
    record: Option<&mut RawRecord>,
) -> Result<Keys> {
    let mut keys = Keys::new();
    let Some(record) = record else { return Ok(keys) };
    index.each_link(snapshot, rules, KeyForm::FOLDED, record, |key, _| {
        keys.insert(key.to_vec());
        Ok(())
    })?;
    Ok(keys)
}

/// Reads the whole index, which is still far less work than building it.
fn index_has_exactly(
    index: &mut Index,
    snapshot: &mut Snapshot,
    mut unseen: HashMap<u32, Keys>,
) -> Result<bool> {
    let lowest = unseen.keys().copied().min().unwrap_or(0);
    let highest = unseen.keys().copied().max().unwrap_or(0);
    let inverted = index.dictionary.inverted(snapshot)?;
    let kind = inverted.layout().postings;
    let mut has_other_keys = false;
    inverted.walk(Bound::Unbounded, Direction::Forward, |key, mut found| {
        found.read(|postings| {
            let mfns = postings.iter().map(|&packed| Posting::unpack(packed, kind).mfn);
            for mfn in mfns.filter(|mfn| (lowest..=highest).contains(mfn)) {
                has_other_keys |= unseen.get_mut(&mfn).is_some_and(|keys| !keys.remove(key));
            }
            ControlFlow::Continue(())
        })?;
        Ok(if has_other_keys { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    Ok(!has_other_keys && unseen.values().all(Keys::is_empty))
}
