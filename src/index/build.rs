//! Building the index afresh from all the records.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::dictionary::Dictionary;
use super::host::Thread;
use super::keys::{KeyMaker, KeyRules};
use super::spec::PendingFlags;
use super::state::{Index, Prefer};
use super::stored_spec::StoredIndexSpec;
use super::tables::tables_for_new_index;
use crate::error::Result;
use crate::fst::KeyForm;
use crate::inverted::{Loader, Posting, Sorter, merge};
use crate::master::Status;
use crate::parallel;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::{Postings, Staging};
use crate::transaction::{Connection, Scan};

/// What building an index may use unless told otherwise.
pub(super) const DEFAULT_MEMORY: usize = 256 << 20;
/// Buffers, the merge and the program itself need this much, or a quarter of a smaller budget.
const OVERHEAD: usize = 48 << 20;
/// Less than this would only make the runs too many to merge.
const MIN_MEMORY: usize = 1 << 20;
/// Records between two reports of progress.
const PART: u32 = 2048;
/// Postings that are loaded between two reports of progress.
const POSTINGS_PER_REPORT: u64 = 100_000;
/// The part of the whole work that making and sorting the keys takes; loading them is the rest.
const SORTING_PERCENT: u64 = 80;

#[derive(Clone, Copy, Default)]
pub(crate) struct BuildOptions {
    /// The bytes that may be used.
    pub memory: Option<usize>,
    pub pending_flags: PendingFlags,
}

/// What building an index did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct IndexReport {
    /// The active records that were indexed.
    pub records: u64,
    /// The keys in the dictionary.
    pub terms: u64,
    /// The postings of all keys together.
    pub postings: u64,
    /// The first record with more than 255 occurrences or 65535 words in one line of the FST. All
    /// are indexed, but their postings cannot tell them apart.
    pub first_overflow: Option<u32>,
}

/// Builds a new index in the open transaction. Readers keep the old one until that commits.
pub(crate) fn build(
    index: &mut Index,
    database: &mut Connection,
    options: BuildOptions,
    progress: &mut Progress,
) -> Result<IndexReport> {
    build_from(index, database, Prefer::Files, options, progress)
}

/// Builds the index again as it was built. False if there is none, or no FST.
pub(crate) fn rebuild(
    index: &mut Index,
    database: &mut Connection,
    progress: &mut Progress,
) -> Result<bool> {
    if !index.dictionary.exists(&mut database.snapshot)?
        || index.sources_as_built(database)?.is_none()
    {
        return Ok(false);
    }
    build_from(index, database, Prefer::AsBuilt, BuildOptions::default(), progress).map(|_| true)
}

pub(super) fn build_from(
    index: &mut Index,
    database: &mut Connection,
    prefer: Prefer,
    options: BuildOptions,
    progress: &mut Progress,
) -> Result<IndexReport> {
    let layout = index.layout_for_new_index(&mut database.snapshot)?;
    let tables = tables_for_new_index(index, database)?;
    let sources = index.required_sources(database, prefer)?;
    let rules = index.rules(&database.snapshot, &sources, tables, layout)?;
    let stored_spec = StoredIndexSpec {
        stamp_offset: 0,
        layout,
        tables: rules.extraction.tables.save().map(|table| table.trim().to_owned()),
        fst: sources.fst.bytes,
        stop_words: sources.stop_words.bytes,
        conversions: sources.conversions,
    };

    let had_staged_index = database.unstage_index();
    write_index(index, database, &rules, stored_spec, options, progress).inspect_err(|_| {
        if had_staged_index {
            database.spoil();
        }
    })
}

fn write_index(
    index: &mut Index,
    database: &mut Connection,
    rules: &KeyRules,
    mut stored_spec: StoredIndexSpec,
    options: BuildOptions,
    progress: &mut Progress,
) -> Result<IndexReport> {
    let layout = stored_spec.layout;
    let owner = index.dictionary.owner(&database.snapshot);
    let is_recorded = index.compat().writes_settings_file() && owner.has_master();
    let mut staging = owner.location.staging();
    let mut loader = Loader::new(&mut staging, layout)?;
    let job = Job { rules, postings: layout.postings, memory: options.memory };
    let (sorters, mut report) = job.sort_links(index, database, progress)?;
    let records = u64::from(database.snapshot.control.next_mfn) - 1;
    load_sorted(sorters, &mut loader, records, progress)?;
    let loaded = loader.finish(if is_recorded { stored_spec.stamp() } else { 0 })?;
    report.terms = loaded.terms;
    report.postings = loaded.postings;
    progress.report(records, records)?;

    if is_recorded {
        stored_spec.stamp_offset = loaded.stamp_offset;
        let master = database.snapshot.master.layout;
        database.change_settings(|settings| stored_spec.write(settings, master))?;
    }
    install(index, database, staging, options.pending_flags)?;
    Ok(report)
}

/// Makes the staged files the index.
pub(super) fn install(
    index: &mut Index,
    database: &mut Connection,
    files: Staging,
    pending_flags: PendingFlags,
) -> Result<()> {
    index.dictionary.install(database, files)?;
    if pending_flags == PendingFlags::Clear && database.snapshot.has_master() {
        database.clear_all_pending()?;
    }
    Ok(())
}

/// Progress is told in records, of which the database has `records`.
fn load_sorted(
    mut sorters: Vec<Sorter>,
    loader: &mut Loader,
    records: u64,
    progress: &mut Progress,
) -> Result<()> {
    let total: u64 = sorters.iter().map(Sorter::added).sum();
    let after_sorting = share(records, SORTING_PERCENT, 100);
    let mut loaded = 0;
    let mut reported = 0;
    merge(&mut sorters, |key, postings| {
        loaded += postings.count as u64;
        if loaded - reported > POSTINGS_PER_REPORT {
            reported = loaded;
            progress
                .report(after_sorting + share(records - after_sorting, loaded, total), records)?;
        }
        loader.add(key, postings)
    })
}

struct Job<'a> {
    rules: &'a KeyRules,
    postings: Postings,
    memory: Option<usize>,
}

/// One thread's work: a stretch of the records, so that its postings need no merging with others'.
struct Lane {
    scan: Scan,
    /// With the dictionary, for what the formats look up.
    database: Connection,
    dictionary: Dictionary,
    keys: KeyMaker,
    sorter: Sorter,
    record: RawRecord,
    report: IndexReport,
}

impl Job<'_> {
    fn sort_links(
        &self,
        index: &Index,
        database: &Connection,
        progress: &mut Progress,
    ) -> Result<(Vec<Sorter>, IndexReport)> {
        let end = database.snapshot.control.next_mfn;
        let parts = end.div_ceil(PART) as usize;
        let lanes = self.lanes(index, database, parts)?;
        let parts_per_lane = parts.div_ceil(lanes.len());

        // Steps take turns among the lanes, so that each thread of `ordered` keeps to one lane.
        let steps = parts_per_lane * lanes.len();
        let do_step = |step: usize| {
            let lane_number = step % lanes.len();
            let turn = step / lanes.len();
            let part = (lane_number * parts_per_lane + turn) as u64;
            let start = (part * u64::from(PART)).min(end.into()) as u32;
            let mut lane = lanes[lane_number].lock().unwrap_or_else(PoisonError::into_inner);
            self.add_records(&mut lane, start.max(1)..end.min(start.saturating_add(PART)))?;
            if turn + 1 == parts_per_lane {
                lane.sorter.seal();
            }
            Ok(())
        };
        let records = u64::from(end) - 1;
        let mut finished = 0;
        let mut report_step = |()| {
            finished += 1;
            progress.report(share(records, SORTING_PERCENT * finished, 100 * steps as u64), records)
        };
        if lanes.len() == 1 {
            (0..steps).try_for_each(|step| report_step(do_step(step)?))?;
        } else {
            parallel::ordered(steps, || Ok(()), |(), step| do_step(step), report_step)?;
        }

        let mut sorters = Vec::new();
        let mut report = IndexReport::default();
        for lane in lanes {
            let lane = lane.into_inner().unwrap_or_else(PoisonError::into_inner);
            report.records += lane.report.records;
            report.first_overflow = report.first_overflow.or(lane.report.first_overflow);
            sorters.push(lane.sorter);
        }
        Ok((sorters, report))
    }

    fn lanes(
        &self,
        index: &Index,
        database: &Connection,
        parts: usize,
    ) -> Result<Vec<Mutex<Lane>>> {
        let is_sequential = index.host().needs_calling_thread(&self.rules.extraction.fst);
        let count = if is_sequential { 1 } else { parallel::workers().min(parts).max(1) };
        let thread = if count == 1 { Thread::Caller } else { Thread::Worker };
        let memory = self.memory.unwrap_or(DEFAULT_MEMORY).max(MIN_MEMORY);
        let budget = (memory - OVERHEAD.min(memory / 4)) / count;
        let folder = index.dictionary.owner(&database.snapshot).location.folder();
        let new_lane = |_| {
            Ok(Mutex::new(Lane {
                scan: database.scan()?,
                database: database.duplicate()?,
                dictionary: index.dictionary.duplicate()?,
                keys: KeyMaker::new(index.host().duplicate(thread)),
                sorter: Sorter::new(budget, folder.to_owned()),
                record: RawRecord::new(),
                report: IndexReport::default(),
            }))
        };
        (0..count).map(new_lane).collect()
    }

    fn add_records(&self, lane: &mut Lane, mfns: Range<u32>) -> Result<()> {
        let Lane { scan, database, dictionary, keys, sorter, record, report } = lane;
        for mfn in mfns {
            if scan.fetch(mfn, record)? != Status::Active {
                continue;
            }
            let add = |key: &[u8], posting: Posting| sorter.add(key, posting.pack(self.postings)?);
            keys.each_link(
                self.rules,
                KeyForm::FOLDED,
                &mut database.snapshot,
                dictionary,
                record,
                add,
            )?;
            report.records += 1;
            if keys.has_wrapped() {
                report.first_overflow.get_or_insert(mfn);
            }
        }
        Ok(())
    }
}

/// `part / whole` of `amount`.
fn share(amount: u64, part: u64, whole: u64) -> u64 {
    (u128::from(amount) * u128::from(part) / u128::from(whole.max(1))) as u64
}
