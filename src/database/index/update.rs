//! Bringing the index up to date with the records that have changed.

use std::collections::HashSet;
use std::ops::{Bound, ControlFlow, Range, RangeInclusive};

use crate::database::{Database, Status};
use crate::error::Result;
use crate::fst::{Folding, KeyForm, Rules, STRAY_BYTES};
use crate::inverted::{Change, Direction, Inverted, Kind, Posting};
use crate::progress::Progress;
use crate::record::RawRecord;

/// Links that are sorted and applied together, so that each key is visited once for all of them.
const BATCH: usize = 1 << 19;
/// Inverting everything is quicker than updating this many records, if they are an eighth of all.
const MANY: usize = 4096;

/// One link of an old or of a new version of a record.
struct Entry {
    key: Range<usize>,
    posting: u64,
    is_new: bool,
}

#[derive(Default)]
struct Batch {
    keys: Vec<u8>,
    entries: Vec<Entry>,
}

/// How far the index can be trusted to hold exactly the links of the old versions.
#[derive(Clone, Copy)]
struct Trust {
    /// Postings can be shared between records, so only a record's own copies may go.
    shared: bool,
    /// The UTF-8 originals may have left keys unfolded, where we want them folded.
    unfolded: bool,
}

impl Batch {
    fn push(&mut self, key: &[u8], posting: u64, is_new: bool) {
        let start = self.keys.len();
        self.keys.extend_from_slice(key);
        self.entries.push(Entry { key: start..self.keys.len(), posting, is_new });
    }

    fn apply(&mut self, index: &mut Inverted, trust: Trust) -> Result<()> {
        let key = |entry: &Entry| &self.keys[entry.key.clone()];
        self.entries.sort_unstable_by_key(|entry| (key(entry), entry.posting));
        let mut changes = Vec::new();
        for links in self.entries.chunk_by(|one, other| key(one) == key(other)) {
            changes.clear();
            for copies in links.chunk_by(|one, other| one.posting == other.posting) {
                let add = copies.iter().filter(|entry| entry.is_new).count() as u32;
                let old = copies.len() as u32 - add;
                // Removing every copy first makes it harmless to index a record twice.
                let remove = if trust.shared { old } else { u32::MAX };
                if old != add || trust.unfolded {
                    changes.push(Change { posting: copies[0].posting, remove, add });
                }
            }
            if !changes.is_empty() {
                index.change(key(&links[0]), &changes)?;
            }
            if trust.unfolded && key(&links[0]).len() + STRAY_BYTES >= index.layout().key_lengths[1]
            {
                changes.iter_mut().for_each(|change| change.add = 0);
                for garbled in with_stray_bytes(index, key(&links[0]))? {
                    index.change(&garbled, &changes)?;
                }
            }
        }
        self.keys.clear();
        self.entries.clear();
        Ok(())
    }
}

fn with_stray_bytes(index: &mut Inverted, key: &[u8]) -> Result<Vec<Vec<u8>>> {
    let (stem, mut keys) = ([key, b" "].concat(), Vec::new());
    index.walk(Bound::Excluded(key), Direction::Forward, |key, _| {
        keys.extend(key.starts_with(&stem).then(|| key.to_vec()));
        Ok(if key.starts_with(&stem) { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
    })?;
    Ok(keys)
}

impl Database {
    /// Indexes the records that a transaction wrote. They stay pending if there is no FST, or if the
    /// database has other records and no index.
    pub(in crate::database) fn index_written(&mut self, mfns: &[u32]) -> Result<()> {
        let is_explicit = !self.options().compat.completes_index_spec();
        if mfns.is_empty() || (is_explicit && self.index.options.fst.is_none()) {
            return Ok(());
        }
        let indexed = is_explicit || self.has_index()?;
        if (!indexed && mfns.len() as u64 + 1 < self.next_mfn()?.into())
            || self.texts(false)?.is_none()
        {
            return Ok(());
        }
        match indexed {
            true => self.update_records(mfns, &mut Progress::silent()).map(drop),
            false => self.invert_by(true, &mut Progress::silent()).map(drop),
        }
    }

    /// Indexes those of `mfns` that await it, whoever wrote them, and returns how many there were.
    pub(crate) fn update_index(
        &mut self,
        mfns: RangeInclusive<u32>,
        progress: &mut Progress,
    ) -> Result<usize> {
        self.transaction(|this| {
            let mfns: Vec<u32> = match mfns.end().saturating_sub(*mfns.start()) {
                0..64 => mfns.filter(|&mfn| mfn > 0).collect(),
                _ => this.pending()?.into_iter().filter(|mfn| mfns.contains(mfn)).collect(),
            };
            this.update_records(&mfns, progress)
        })
    }

    fn update_records(&mut self, mfns: &[u32], progress: &mut Progress) -> Result<usize> {
        self.refresh_lone_index()?;
        let installs = !self.open_transaction()?.staging.is_empty();
        let (end, compat, opened) = (self.next_mfn()?, self.options().compat, self.opened()?);
        let (layout, is_ours) = (opened.index.layout(), opened.remembered.is_some());
        let is_quicker = mfns.len() >= MANY.max(end as usize / 8)
            && compat.rebuilds_index_for_large_updates()
            && !installs;
        if opened.kind != Kind::Classic || is_quicker {
            let pending =
                self.pending()?.iter().filter(|mfn| mfns.binary_search(mfn).is_ok()).count();
            return if pending == 0 {
                Ok(0)
            } else {
                self.invert_by(false, progress).map(|_| pending)
            };
        }
        let rules = self.rules_for_updates(layout)?;
        let unfolded = !is_ours && self.key_form().is_folded() && self.encoding().is_utf8();
        let trust = Trust { shared: rules.fst.redirects(), unfolded };
        self.update_links(mfns, &rules, trust, progress)
    }

    fn update_links(
        &mut self,
        mfns: &[u32],
        rules: &Rules,
        trust: Trust,
        progress: &mut Progress,
    ) -> Result<usize> {
        let (mut batch, mut record, mut count) = (Batch::default(), RawRecord::new(), 0);
        let (form, kind) = (self.key_form(), self.inverted()?.layout().postings);
        for (done, &mfn) in mfns.iter().enumerate() {
            if done % 1024 == 0 {
                progress.report(done as u64, mfns.len() as u64)?;
            }
            let status = self.fetch(mfn, &mut record)?;
            if !matches!(status, Status::Active | Status::Deleted)
                || record.stored().is_none_or(|stored| !stored.pending)
            {
                continue;
            }
            let mut gather = |this: &mut Self, record: &mut RawRecord, form, is_new| {
                this.each_link(rules, form, record, |key, posting| {
                    posting.pack(kind).map(|posting| batch.push(key, posting, is_new))
                })
            };
            let mut present =
                (status == Status::Active && !form.is_folded()).then(|| record.clone());
            if status == Status::Active {
                gather(self, &mut record, form, true)?;
            }
            if self.fetch_indexed(mfn, &mut record)? {
                let old = KeyForm { with_stop_words: true, ..form };
                if trust.unfolded {
                    gather(
                        self,
                        &mut record.clone(),
                        KeyForm { folding: Folding::Prefix, ..old },
                        false,
                    )?;
                }
                let lost = match form.is_folded() {
                    true => HashSet::new(),
                    false => self.folded_links_lost(rules, &record, present.as_mut())?,
                };
                gather(self, &mut record, old, false)?;
                for (key, posting) in lost {
                    batch.push(&key, posting.pack(kind)?, false);
                }
            }
            if !self.index.options.keep_marks {
                self.mark_indexed(mfn)?;
            }
            count += 1;
            if batch.entries.len() >= BATCH {
                self.apply_batch(&mut batch, trust)?;
            }
        }
        self.apply_batch(&mut batch, trust).map(|()| count)
    }

    /// What a full inversion made of the `old` version, and an update that does not fold would
    /// leave behind although the `present` version no longer gives it.
    fn folded_links_lost(
        &mut self,
        rules: &Rules,
        old: &RawRecord,
        present: Option<&mut RawRecord>,
    ) -> Result<HashSet<(Vec<u8>, Posting)>> {
        let mut lost = HashSet::new();
        let folded = KeyForm { with_stop_words: true, ..KeyForm::FOLDED };
        self.each_link(rules, folded, &mut old.clone(), |key, posting| {
            lost.insert((key.to_vec(), posting));
            Ok(())
        })?;
        let mut spare = |key: &[u8], posting| {
            lost.remove(&(key.to_vec(), posting));
            Ok(())
        };
        let unfolded = KeyForm { folding: Folding::Prefix, ..folded };
        self.each_link(rules, unfolded, &mut old.clone(), &mut spare)?;
        if let Some(present) = present {
            self.each_link(rules, folded, present, &mut spare)?;
        }
        Ok(lost)
    }

    fn apply_batch(&mut self, batch: &mut Batch, trust: Trust) -> Result<()> {
        self.index_owner()?.transaction(|owner| batch.apply(owner.inverted()?, trust))
    }
}
