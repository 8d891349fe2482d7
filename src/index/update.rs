//! Bringing the index up to date with the records that have changed: old keys out, new keys in.
//!
//! All of it happens in the database's open transaction.

use std::collections::HashSet;
use std::ops::{Bound, ControlFlow, Range, RangeInclusive};

use super::build::{BuildOptions, DEFAULT_MEMORY, build, build_from};
use super::keys::KeyRules;
use super::spec::PendingFlags;
use super::state::{Index, Prefer};
use super::tables::rules_as_built;
use super::unchanged::keys_are_unchanged;
use crate::error::Result;
use crate::fst::{Folding, KeyForm, STRAY_BYTES};
use crate::inverted::{Change, Direction, Inverted, Kind, Posting};
use crate::master::Status;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::Postings;
use crate::transaction::Connection;

/// Links that are sorted and applied together, so that each key is visited once for all of them.
const LINKS_PER_BATCH: usize = 1 << 19;
/// Building afresh is quicker than updating this many records, if they are also an eighth of all.
const MANY_RECORDS: usize = 4096;
/// What a new index may use in a transaction, whose held writes need memory too.
const MEMORY_BESIDE_WRITES: usize = DEFAULT_MEMORY / 2;
/// For a range shorter than this, reading each record is quicker than listing all pending ones.
const SHORT_RANGE: u32 = 64;

/// Indexes the records that the transaction has written since the last call. They stay pending if
/// there is no FST, or if the database has other records and no index.
pub(crate) fn update_written(index: &mut Index, database: &mut Connection) -> Result<()> {
    let mfns = database.take_written();
    if mfns.is_empty() {
        return Ok(());
    }
    // Without their keys, these records must not be committed.
    index_written(index, database, &mfns).inspect_err(|_| database.spoil())
}

fn index_written(index: &mut Index, database: &mut Connection, mfns: &[u32]) -> Result<()> {
    let has_index = index.dictionary.exists(&mut database.snapshot)?;
    let has_other_records = mfns.len() as u64 + 1 < database.snapshot.control.next_mfn.into();
    if (!has_index && has_other_records) || index.sources_as_built(database)?.is_none() {
        return Ok(());
    }
    let progress = &mut Progress::silent();
    if has_index {
        update(index, database, mfns, PendingFlags::Clear, progress).map(drop)
    } else {
        let options =
            BuildOptions { memory: Some(MEMORY_BESIDE_WRITES), ..BuildOptions::default() };
        build(index, database, options, progress).map(drop)
    }
}

/// Indexes those of `mfns` that await it, whoever wrote them, and returns how many there were.
pub(crate) fn update_range(
    index: &mut Index,
    database: &mut Connection,
    mfns: RangeInclusive<u32>,
    pending_flags: PendingFlags,
    progress: &mut Progress,
) -> Result<usize> {
    let mfns: Vec<u32> = if mfns.end().saturating_sub(*mfns.start()) < SHORT_RANGE {
        mfns.filter(|&mfn| mfn > 0).collect()
    } else {
        database.snapshot.pending()?.into_iter().filter(|mfn| mfns.contains(mfn)).collect()
    };
    update(index, database, &mfns, pending_flags, progress)
}

/// `mfns` are ascending.
fn update(
    index: &mut Index,
    database: &mut Connection,
    mfns: &[u32],
    pending_flags: PendingFlags,
    progress: &mut Progress,
) -> Result<usize> {
    let snapshot = &mut database.snapshot;
    let are_many = mfns.len() >= MANY_RECORDS.max(snapshot.control.next_mfn as usize / 8);
    let is_quicker_afresh = are_many && index.compat().rebuilds_index_for_large_updates();
    let opened = index.dictionary.open(snapshot)?;
    let layout = opened.inverted.layout();
    let is_ours = opened.stored_spec.is_some();

    // Only a classic index can be changed in place.
    if opened.kind != Kind::Classic || is_quicker_afresh {
        return update_afresh(index, database, mfns, pending_flags, progress);
    }

    let rules = rules_as_built(index, database, layout)?;
    let form = index.key_form(database);
    let removal = RemovalPolicy {
        shares_postings: rules.extraction.fst.redirects(),
        may_be_unfolded: !is_ours && form.is_folded() && index.encoding(database).is_utf8(),
    };
    let batch = LinkBatch::new(layout.postings);
    let mut update = Update { index, database, rules: &rules, form, removal, batch };
    update.run(mfns, pending_flags, progress)
}

/// Builds a new index, unless the old one has the keys of these records already.
fn update_afresh(
    index: &mut Index,
    database: &mut Connection,
    mfns: &[u32],
    pending_flags: PendingFlags,
    progress: &mut Progress,
) -> Result<usize> {
    let snapshot = &mut database.snapshot;
    let mut pending = Vec::new();
    for &mfn in mfns.iter().filter(|&&mfn| mfn < snapshot.control.next_mfn) {
        if snapshot.master.pointer(mfn)?.place().is_some_and(|place| place.is_pending()) {
            pending.push(mfn);
        }
    }
    if pending.is_empty() {
        return Ok(0);
    }
    if pending.len() >= MANY_RECORDS || !keys_are_unchanged(index, database, &pending)? {
        let options = BuildOptions { pending_flags, memory: Some(MEMORY_BESIDE_WRITES) };
        build_from(index, database, Prefer::AsBuilt, options, progress)?;
    } else if pending_flags == PendingFlags::Clear {
        pending.iter().try_for_each(|&mfn| database.clear_pending(mfn..mfn + 1))?;
    }
    Ok(pending.len())
}

/// How far the index may differ from holding exactly the links of the old versions.
#[derive(Clone, Copy)]
struct RemovalPolicy {
    /// The FST gives postings to other records, so only a record's own copies of one may go.
    shares_postings: bool,
    /// A UTF-8 original may have left keys unfolded, where we want them folded.
    may_be_unfolded: bool,
}

struct Update<'a> {
    index: &'a mut Index,
    database: &'a mut Connection,
    rules: &'a KeyRules,
    /// The form of the keys that are added.
    form: KeyForm,
    removal: RemovalPolicy,
    batch: LinkBatch,
}

impl Update<'_> {
    fn run(
        &mut self,
        mfns: &[u32],
        pending_flags: PendingFlags,
        progress: &mut Progress,
    ) -> Result<usize> {
        let mut record = RawRecord::new();
        let mut count = 0;
        for (done, &mfn) in (0..).zip(mfns) {
            progress.at_record(done, mfns.len() as u32)?;
            let status = self.database.snapshot.fetch(mfn, &mut record)?;
            let exists = matches!(status, Status::Active | Status::Deleted);
            if !exists || record.stored().is_none_or(|stored| !stored.pending) {
                continue;
            }
            self.gather_changes(&mut record, status)?;
            if pending_flags == PendingFlags::Clear {
                self.database.clear_pending(mfn..mfn + 1)?;
            }
            count += 1;
            if self.batch.entries.len() >= LINKS_PER_BATCH {
                self.apply_batch()?;
            }
        }
        self.apply_batch()?;
        Ok(count)
    }

    /// Adds to the batch the links of `record`, and those of the version that the index reflects.
    fn gather_changes(&mut self, record: &mut RawRecord, status: Status) -> Result<()> {
        let mfn = record.mfn();
        let is_active = status == Status::Active;
        let present = (is_active && !self.form.is_folded()).then(|| record.clone());
        if is_active {
            self.gather(record, self.form, Version::New)?;
        }
        if !self.database.snapshot.fetch_indexed_version(mfn, record)? {
            return Ok(());
        }

        // Whoever built the index may have had other stop words, so they are removed like any key.
        let old_form = KeyForm { with_stop_words: true, ..self.form };
        if self.removal.may_be_unfolded {
            let unfolded = KeyForm { folding: Folding::Prefix, ..old_form };
            self.gather(&mut record.clone(), unfolded, Version::Old)?;
        }
        if !self.form.is_folded() {
            for (key, posting) in self.outdated_folded_links(record, present)? {
                self.batch.push(&key, posting, Version::Old)?;
            }
        }
        self.gather(record, old_form, Version::Old)
    }

    fn gather(&mut self, record: &mut RawRecord, form: KeyForm, version: Version) -> Result<()> {
        let push = |key: &[u8], posting| self.batch.push(key, posting, version);
        self.index.each_link(&mut self.database.snapshot, self.rules, form, record, push)
    }

    /// A full inversion folds every key even where updates do not. These are the folded links of
    /// the `old` version that the `present` one no longer gives, and that removing the unfolded
    /// links would therefore leave behind.
    fn outdated_folded_links(
        &mut self,
        old: &RawRecord,
        present: Option<RawRecord>,
    ) -> Result<HashSet<(Vec<u8>, Posting)>> {
        let folded = KeyForm { with_stop_words: true, ..KeyForm::FOLDED };
        let unfolded = KeyForm { folding: Folding::Prefix, ..folded };
        let mut links_of = |mut record: RawRecord, form| -> Result<HashSet<_>> {
            let mut links = HashSet::new();
            let insert = |key: &[u8], posting| {
                links.insert((key.to_vec(), posting));
                Ok(())
            };
            self.index.each_link(
                &mut self.database.snapshot,
                self.rules,
                form,
                &mut record,
                insert,
            )?;
            Ok(links)
        };
        let mut outdated = links_of(old.clone(), folded)?;
        let removed_anyway = links_of(old.clone(), unfolded)?;
        let still_given =
            present.map(|present| links_of(present, folded)).transpose()?.unwrap_or_default();
        outdated.retain(|link| !removed_anyway.contains(link) && !still_given.contains(link));
        Ok(outdated)
    }

    fn apply_batch(&mut self) -> Result<()> {
        self.index
            .dictionary
            .change(self.database, |inverted| self.batch.apply(inverted, self.removal))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Version {
    Old,
    New,
}

/// Links of the old and the new versions of some records.
struct LinkBatch {
    postings: Postings,
    /// All the keys, end to end.
    keys: Vec<u8>,
    entries: Vec<Entry>,
}

struct Entry {
    key: Range<usize>,
    posting: u64,
    version: Version,
}

impl LinkBatch {
    fn new(postings: Postings) -> Self {
        Self { postings, keys: Vec::new(), entries: Vec::new() }
    }

    fn push(&mut self, key: &[u8], posting: Posting, version: Version) -> Result<()> {
        let posting = posting.pack(self.postings)?;
        let start = self.keys.len();
        self.keys.extend_from_slice(key);
        self.entries.push(Entry { key: start..self.keys.len(), posting, version });
        Ok(())
    }

    /// Changes the index by the difference between the versions, and empties the batch.
    fn apply(&mut self, inverted: &mut Inverted, removal: RemovalPolicy) -> Result<()> {
        let key_of = |entry: &Entry| &self.keys[entry.key.clone()];
        self.entries.sort_unstable_by_key(|entry| (key_of(entry), entry.posting));
        let [_, longest_key] = inverted.layout().key_lengths;
        let mut changes = Vec::new();
        for links in self.entries.chunk_by(|one, other| key_of(one) == key_of(other)) {
            let key = key_of(&links[0]);
            changes.clear();
            for copies in links.chunk_by(|one, other| one.posting == other.posting) {
                let add =
                    copies.iter().filter(|entry| entry.version == Version::New).count() as u32;
                let old = copies.len() as u32 - add;
                // Removing every copy first makes it harmless to index a record twice.
                let remove = if removal.shares_postings { old } else { u32::MAX };
                if old != add || removal.may_be_unfolded {
                    changes.push(Change { posting: copies[0].posting, remove, add });
                }
            }
            if !changes.is_empty() {
                inverted.change(key, &changes)?;
            }
            if removal.may_be_unfolded && key.len() + STRAY_BYTES >= longest_key {
                changes.iter_mut().for_each(|change| change.add = 0);
                for garbled in keys_with_stray_bytes(inverted, key)? {
                    inverted.change(&garbled, &changes)?;
                }
            }
        }
        self.keys.clear();
        self.entries.clear();
        Ok(())
    }
}

/// The forms of a long `key` that the UTF-8 originals have ended with a blank and stray bytes.
fn keys_with_stray_bytes(inverted: &mut Inverted, key: &[u8]) -> Result<Vec<Vec<u8>>> {
    let stem = [key, b" "].concat();
    let mut keys = Vec::new();
    inverted.walk(Bound::Excluded(key), Direction::Forward, |key, _| {
        if !key.starts_with(&stem) {
            return Ok(ControlFlow::Break(()));
        }
        keys.push(key.to_vec());
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(keys)
}
