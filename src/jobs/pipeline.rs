//! The way that export, edit, convert and info take their records: select, read, convert, change.

use super::changes::{Changer, Changes};
use crate::conversions::Conversions;
use crate::database::{Database, Mfns, Reader, Selection};
use crate::error::Result;
use crate::master::Status;
use crate::parallel;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::transaction::Scan;

/// Records between two reports of progress, and in one part of a parallel job.
const PART: usize = 256;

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

impl<'a> Pipeline<'a> {
    pub fn new(
        mut reader: Reader<'a>,
        selection: &Selection,
        changes: &Changes,
        deleted: Deleted,
    ) -> Result<Self> {
        let changer = Changer::new(reader.database, changes)?;
        let mfns = selection.clone().resolve(&mut reader)?;
        let scan = reader.database.scan()?;
        Ok(Self { reader, mfns, scan, changer, deleted })
    }

    /// Every record, unchanged. The endless database `null` has none.
    pub fn whole(reader: Reader<'a>, deleted: Deleted) -> Result<Self> {
        let selection =
            if reader.database.has_master() { Selection::all() } else { Vec::new().into() };
        Self::new(reader, &selection, &Changes::default(), deleted)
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
        let mut done = 0;
        let mut consume = |gathered| {
            done += 1;
            consume(gathered)?;
            progress.report(mfns.len().min(done * PART) as u64, mfns.len() as u64)
        };
        if changer.is_empty() {
            let work = |worker: &mut Worker<S>, part| gatherer.part(worker, part, |_| Ok(()));
            return parallel::ordered(parts, start, work, consume);
        }
        // The formats of the changes may call the caller's functions, which expect its own thread.
        let mut worker = start()?;
        (0..parts).try_for_each(|part| {
            consume(gatherer.part(&mut worker, part, |record| changer.apply(reader, record))?)
        })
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
    fn part<S, T: Default>(
        &self,
        Worker { scan, record, state }: &mut Worker<S>,
        part: usize,
        mut change: impl FnMut(&mut RawRecord) -> Result<()>,
    ) -> Result<T>
    where
        F: Fn(&mut S, &mut RawRecord, &mut T) -> Result<()>,
    {
        let mut gathered = T::default();
        for position in self.mfns.part(part, PART) {
            if !self.deleted.takes(scan.fetch(self.mfns.get(position), record)?) {
                continue;
            }
            self.conversions.apply(record)?;
            change(record)?;
            // A change may have deleted it.
            if self.deleted == Deleted::Take || !record.is_deleted() {
                (self.add)(state, record, &mut gathered)?;
            }
        }
        Ok(gathered)
    }
}
