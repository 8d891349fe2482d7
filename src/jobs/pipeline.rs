//! The way that export, edit, convert and info take their records: select, read, convert, change.

use std::ops::Range;

use super::changes::{Changer, Changes};
use crate::conversions::Conversions;
use crate::database::{Database, Mfns, Reader, Reads, Selection};
use crate::error::Result;
use crate::master::Status;
use crate::parallel;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::text::Encoding;
use crate::transaction::Scan;

/// Records between two reports of progress, and in one part of a parallel job.
const PART: usize = 256;
/// A part is handed over once its records have this many bytes, so that large ones do not pile up.
const PART_BYTES: usize = 2 << 20;

/// Whether logically deleted records are taken too.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Deleted {
    Skip,
    Take,
}

impl Deleted {
    fn takes(self, status: Status) -> bool {
        status == Status::Active || (status == Status::Deleted && self == Self::Take)
    }
}

pub(super) struct Pipeline<'a> {
    reader: Reader<'a>,
    mfns: Mfns,
    scan: Scan,
    changer: Changer,
    deleted: Deleted,
}

impl Pipeline<'_> {
    /// Gives `job` a pipeline over one state of the database.
    pub fn run<T>(
        mut reader: Reader,
        selection: &Selection,
        changes: &Changes,
        deleted: Deleted,
        job: impl FnOnce(&mut Pipeline) -> Result<T>,
    ) -> Result<T> {
        let has_formats = changes.fst.is_some() || changes.proc.is_some();
        reader.at_one_moment(selection.reads().max(Reads::index_if(has_formats)), |mut reader| {
            let changer = Changer::new(reader.database, changes)?;
            let mfns = selection.clone().resolve(&mut reader)?;
            let scan = reader.scan(&mfns)?;
            let mut pipeline = Pipeline { reader, mfns, scan, changer, deleted };
            let outcome =
                job(&mut pipeline).and_then(|value| pipeline.changer.finish().map(|()| value));
            pipeline.scan.finish(outcome)
        })
    }

    /// Like [`Self::run`], for every record, unchanged. The endless database `null` has none.
    pub fn run_whole<T>(
        reader: Reader,
        deleted: Deleted,
        job: impl FnOnce(&mut Pipeline) -> Result<T>,
    ) -> Result<T> {
        let selection =
            if reader.database.has_master() { Selection::all() } else { Vec::new().into() };
        Self::run(reader, &selection, &Changes::default(), deleted, job)
    }

    /// That of the state which it reads, which the handle may not have seen before.
    pub fn encoding(&self) -> Result<Encoding> {
        self.reader.database.connection.settle_encoding()
    }

    /// The MFN after the last that exists.
    pub fn next_mfn(&self) -> u32 {
        if self.reader.database.has_master() { self.scan.next_mfn() } else { 1 }
    }

    /// Whether records come out as they are stored.
    pub fn changes_nothing(&self) -> bool {
        self.changer.is_empty() && self.reader.conversions.is_empty()
    }

    /// Visits each record, converted and changed, on the calling thread.
    pub fn each(
        &mut self,
        progress: &mut Progress,
        mut visit: impl FnMut(&mut RawRecord) -> Result<()>,
    ) -> Result<()> {
        self.each_stored(progress, |pipeline, record| {
            pipeline.transform(record)?;
            visit(record)
        })
    }

    /// Like [`Self::each`], with the database, and with each record as it is stored too.
    pub fn each_with_stored(
        &mut self,
        progress: &mut Progress,
        mut visit: impl FnMut(&mut Database, &RawRecord, &mut RawRecord) -> Result<()>,
    ) -> Result<()> {
        self.each_stored(progress, |pipeline, stored| {
            let mut changed = stored.clone();
            pipeline.transform(&mut changed)?;
            visit(pipeline.reader.database, stored, &mut changed)
        })
    }

    /// Gathers each part of the records into a `T` with `add`, on every core where that is possible,
    /// and hands those to `consume` in order. Each thread has a clone of `state`.
    pub fn gather<S: Clone + Sync, T: Default + Send>(
        &mut self,
        progress: &mut Progress,
        state: &S,
        add: impl Fn(&mut S, &mut RawRecord, &mut T) -> Result<()> + Sync,
        mut consume: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let Self { reader, mfns, scan, changer, deleted } = self;
        let gatherer = Gatherer { mfns, conversions: reader.conversions, deleted: *deleted, add };
        let start =
            || Ok(Worker { scan: scan.clone(), record: RawRecord::new(), state: state.clone() });
        let parts = mfns.len().div_ceil(PART);
        let are_changes = !changer.is_empty();
        // What a worker had no room for, or everything if there are no workers, is gathered here.
        let mut own = start()?;
        let mut deliver = |gathered: Option<T>, mut left: Range<usize>| {
            gathered.map_or(Ok(()), &mut consume)?;
            while !left.is_empty() {
                consume(
                    gatherer.part(&mut own, &mut left, |record| changer.apply(reader, record))?,
                )?;
            }
            progress.report(left.end as u64, mfns.len() as u64)
        };
        if are_changes {
            // Their formats may call the caller's functions, which expect its own thread.
            return (0..parts).try_for_each(|part| deliver(None, mfns.part(part, PART)));
        }
        let work = |worker: &mut Worker<S>, part| {
            let mut left = mfns.part(part, PART);
            Ok((gatherer.part(worker, &mut left, |_| Ok(()))?, left))
        };
        parallel::ordered(parts, start, work, |(gathered, left)| deliver(Some(gathered), left))
    }

    fn each_stored(
        &mut self,
        progress: &mut Progress,
        mut visit: impl FnMut(&mut Self, &mut RawRecord) -> Result<()>,
    ) -> Result<()> {
        let mut record = RawRecord::new();
        for part in 0..self.mfns.len().div_ceil(PART) {
            let positions = self.mfns.part(part, PART);
            for position in positions.clone() {
                let status = self.scan.fetch(self.mfns.get(position), &mut record)?;
                if self.deleted.takes(status) {
                    visit(self, &mut record)?;
                }
            }
            progress.report(positions.end as u64, self.mfns.len() as u64)?;
        }
        Ok(())
    }

    fn transform(&mut self, record: &mut RawRecord) -> Result<()> {
        self.reader.conversions.apply(record)?;
        self.changer.apply(&mut self.reader, record)
    }
}

/// What the threads of [`Pipeline::gather`] share.
struct Gatherer<'a, F> {
    mfns: &'a Mfns,
    conversions: &'a Conversions,
    deleted: Deleted,
    add: F,
}

struct Worker<S> {
    scan: Scan,
    record: RawRecord,
    state: S,
}

impl<F> Gatherer<'_, F> {
    /// Takes as many of `positions` as it has room for.
    fn part<S, T: Default>(
        &self,
        Worker { scan, record, state }: &mut Worker<S>,
        positions: &mut Range<usize>,
        mut change: impl FnMut(&mut RawRecord) -> Result<()>,
    ) -> Result<T>
    where
        F: Fn(&mut S, &mut RawRecord, &mut T) -> Result<()>,
    {
        let mut gathered = T::default();
        let mut bytes = 0;
        while bytes < PART_BYTES
            && let Some(position) = positions.next()
        {
            if !self.deleted.takes(scan.fetch(self.mfns.get(position), record)?) {
                continue;
            }
            self.conversions.apply(record)?;
            change(record)?;
            // With whatever a gizmo or a change has added.
            bytes += record.bytes().len();
            // A change may have deleted it.
            if self.deleted == Deleted::Take || !record.is_deleted() {
                (self.add)(state, record, &mut gathered)?;
            }
        }
        Ok(gathered)
    }
}
