//! Building the index afresh from all the records.

use std::fmt;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::DEFAULT_MEMORY;
use super::recipe::Remembered;
use crate::database::format::Formatter;
use crate::database::{Database, Scan, Status};
use crate::error::{ErrorKind, Result};
use crate::fst::{Extractor, KeyForm, Rules};
use crate::inverted::{Loader, Posting, Sorter, merge, resembled_layout};
use crate::parallel;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::{IndexLayout, Location, Postings, Staging};
use crate::text::Tables;

/// Records between two reports of progress.
const PART: u32 = 2048;
/// Buffers, the merge and the program itself need this much, or a quarter of a smaller budget.
const OVERHEAD: usize = 48 << 20;
/// Less than this would only make the runs too many to merge.
const MIN_MEMORY: usize = 1 << 20;

/// A key and one of its postings.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Link {
    pub key: Vec<u8>,
    pub posting: Posting,
}

/// What an inversion did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Inversion {
    pub records: u64,
    pub terms: u64,
    pub postings: u64,
    /// The first record with more occurrences or words in a line of the FST than postings can number.
    pub wrapped: Option<u32>,
}

impl fmt::Display for Inversion {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "records: {}, terms: {}, postings: {}", self.records, self.terms, self.postings)
    }
}

/// Runs an FST on records.
#[derive(Default)]
pub(super) struct Indexer {
    formatter: Formatter,
    extractor: Extractor,
}

impl Indexer {
    /// What `proc` does to the record holds for the later lines, and is left in `record`.
    fn each_link(
        &mut self,
        rules: &Rules,
        form: KeyForm,
        database: &mut Database,
        record: &mut RawRecord,
        emit: impl FnMut(&[u8], Posting) -> Result<()>,
    ) -> Result<()> {
        let mfn = record.mfn();
        let run =
            |format: &_, out: &mut _| self.formatter.run_mut(format, Some(database), record, out);
        self.extractor.extract(rules, form, mfn, run, emit).map_err(|error| error.at_mfn(mfn))
    }
}

/// One thread's work: a stretch of the records, so that its postings need no merging with others'.
struct Lane {
    scan: Scan,
    /// For what the formats look up.
    reader: Database,
    indexer: Indexer,
    sorter: Sorter,
    record: RawRecord,
    done: Inversion,
}

impl Lane {
    fn invert(&mut self, mfns: Range<u32>, (rules, kind): (&Rules, Postings)) -> Result<()> {
        for mfn in mfns {
            if self.scan.fetch(mfn, &mut self.record)? != Status::Active {
                continue;
            }
            let add = |key: &[u8], posting: Posting| self.sorter.add(key, posting.pack(kind)?);
            self.indexer.each_link(
                rules,
                KeyForm::FOLDED,
                &mut self.reader,
                &mut self.record,
                add,
            )?;
            self.done.records += 1;
            self.done.wrapped = self.done.wrapped.or(self.indexer.extractor.wrapped.then_some(mfn));
        }
        Ok(())
    }
}

impl Database {
    /// Builds the index afresh. Readers keep the old one until it is complete, and writers wait.
    pub(crate) fn invert(&mut self, progress: &mut Progress) -> Result<Inversion> {
        self.transaction(|this| this.invert_by(true, progress))
    }

    /// Builds the index again as it was built. False if there is none, or no FST.
    pub(crate) fn rebuild_index(&mut self, progress: &mut Progress) -> Result<bool> {
        if !self.has_index()? || self.texts(false)?.is_none() {
            return Ok(false);
        }
        self.transaction(|this| this.invert_by(false, progress)).map(|_| true)
    }

    pub(super) fn each_link(
        &mut self,
        rules: &Rules,
        form: KeyForm,
        record: &mut RawRecord,
        emit: impl FnMut(&[u8], Posting) -> Result<()>,
    ) -> Result<()> {
        let mut indexer = self.index.indexer.take().unwrap_or_default();
        indexer.formatter.links.tables = Some(rules.tables.clone());
        let extracted = indexer.each_link(rules, form, self, record, emit);
        self.index.indexer = Some(indexer);
        extracted
    }

    /// Where a new index goes, and its layout.
    pub(super) fn destination(&mut self) -> Result<(Location, IndexLayout)> {
        Ok((self.index_owner()?.location().clone(), self.new_index_layout()?))
    }

    /// The one asked for, else that of the present index, else the usual one for the master file.
    fn new_index_layout(&mut self) -> Result<IndexLayout> {
        if let Some(layout) = self.index.options.layout {
            return Ok(layout);
        }
        let likely = self.preferred_layout().index;
        match self.index_layout() {
            Err(error) if error.kind() == ErrorKind::NoIndex => Ok(likely),
            Err(error) if error.kind() == ErrorKind::Damaged => {
                let likely = self.read_remembered()?.map_or(likely, |remembered| remembered.layout);
                Ok(resembled_layout(self.index_owner()?, likely))
            }
            layout => layout,
        }
    }

    /// The tables that [`Self::invert`] would use.
    pub(crate) fn new_index_tables(&mut self) -> Result<Tables> {
        let is_open =
            self.index.options.tables.is_none() && self.options().compat.completes_index_spec();
        if is_open && !self.has_index()? {
            Ok(Tables::unicode(self.encoding()))
        } else {
            self.tables()
        }
    }

    /// Needs a transaction. See [`Self::texts`] for `fresh`.
    pub(super) fn invert_by(&mut self, fresh: bool, progress: &mut Progress) -> Result<Inversion> {
        let ((location, layout), tables) = (self.destination()?, self.new_index_tables()?);
        let texts = self.texts(fresh)?.ok_or_else(|| self.no_fst())?;
        let rules = self.rules(texts.clone(), tables, layout)?;
        let [fst, stop_words] = texts.map(|text| text.bytes);
        let tables = rules.tables.save().map(|table| table.trim().to_owned());
        let remembers =
            self.options().compat.writes_settings_file() && self.index_owner()?.has_master();
        let mut remembered =
            remembers.then_some(Remembered { stamp_offset: 0, layout, tables, fst, stop_words });

        let mut staging = location.staging();
        let mut loader = Loader::new(&mut staging, layout)?;
        let (mut sorters, mut done) = self.sort_links(&rules, layout, &location, progress)?;
        let whole = u64::from(self.next_mfn()?) - 1;
        let (total, mut loaded, mut reported) =
            (sorters.iter().map(Sorter::added).sum::<u64>(), 0, 0);
        merge(&mut sorters, |key, postings| {
            loaded += postings.count as u64;
            if loaded - reported > 100_000 {
                reported = loaded;
                progress.report(share(whole, 4 * total + loaded, 5 * total), whole)?;
            }
            loader.add(key, postings)
        })?;
        drop(sorters);
        let loaded = loader.finish(remembered.as_ref().map_or(0, Remembered::stamp))?;
        (done.terms, done.postings) = (loaded.terms, loaded.postings);
        progress.report(whole, whole)?;

        if let Some(remembered) = &mut remembered {
            remembered.stamp_offset = loaded.stamp_offset;
            self.remember(remembered, &mut staging)?;
        }
        self.install_index(staging, !self.index.options.keep_marks).map(|()| done)
    }

    pub(super) fn install_index(&mut self, staging: Staging, clear_marks: bool) -> Result<()> {
        if !clear_marks || !self.has_master() {
            return self.index_owner()?.install(staging);
        }
        self.transaction(|this| {
            this.index_owner()?.install(staging)?;
            this.mark_all_indexed()
        })
    }

    fn sort_links(
        &mut self,
        rules: &Rules,
        layout: IndexLayout,
        location: &Location,
        progress: &mut Progress,
    ) -> Result<(Vec<Sorter>, Inversion)> {
        let (scan, job) = (self.scan()?, (rules, layout.postings));
        let (end, parts) = (scan.next_mfn(), scan.next_mfn().div_ceil(PART) as usize);
        let is_sequential = rules.fst.is_sequential(self.options().environment.writes);
        let lanes = if is_sequential { 1 } else { parallel::workers().min(parts).max(1) };
        let memory = self.index.options.memory.unwrap_or(DEFAULT_MEMORY).max(MIN_MEMORY);
        let budget = (memory - OVERHEAD.min(memory / 4)) / lanes;
        let lane = |_| {
            let mut indexer = Indexer::default();
            indexer.formatter.links.tables = Some(rules.tables.clone());
            let mut reader = self.reader()?;
            reader.set_index_options(self.index.options.clone());
            let (scan, sorter) = (scan.clone(), Sorter::new(budget, location.folder().to_owned()));
            Ok(Mutex::new(Lane {
                scan,
                reader,
                indexer,
                sorter,
                record: RawRecord::new(),
                done: Inversion::default(),
            }))
        };
        let work = (0..lanes).map(lane).collect::<Result<Vec<_>>>()?;
        let turns = parts.div_ceil(lanes);
        let invert = |job_number: usize| {
            let (lane, turn) = (job_number % lanes, job_number / lanes);
            let start = ((lane * turns + turn) as u64 * u64::from(PART)).min(end.into()) as u32;
            let mut lane = work[lane].lock().unwrap_or_else(PoisonError::into_inner);
            lane.invert(start.max(1)..end.min(start.saturating_add(PART)), job)?;
            if turn + 1 == turns {
                lane.sorter.seal();
            }
            Ok(())
        };
        let (records, jobs, mut finished) = (u64::from(end) - 1, turns * lanes, 0);
        let mut report = |()| {
            finished += 1;
            progress.report(share(records, 4 * finished, 5 * jobs as u64), records)
        };
        match lanes {
            1 => (0..jobs).try_for_each(|job_number| report(invert(job_number)?))?,
            _ => parallel::ordered(jobs, || Ok(()), |(), job_number| invert(job_number), report)?,
        }
        let mut done = Inversion::default();
        let sorters = work.into_iter().map(|lane| {
            let lane = lane.into_inner().unwrap_or_else(PoisonError::into_inner);
            (done.records, done.wrapped) =
                (done.records + lane.done.records, done.wrapped.or(lane.done.wrapped));
            lane.sorter
        });
        Ok((sorters.collect(), done))
    }
}

fn share(amount: u64, part: u64, whole: u64) -> u64 {
    (u128::from(amount) * u128::from(part) / u128::from(whole.max(1))) as u64
}
