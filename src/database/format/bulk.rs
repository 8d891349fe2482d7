//! Formatting many records: on every core, and in order.

use std::ops::{Range, RangeInclusive};
use std::sync::{Mutex, PoisonError};

use super::Formatter;
use crate::database::{Database, Scan, Status};
use crate::error::{Error, ErrorKind, Result};
use crate::parallel;
use crate::pft::Pft;
use crate::record::RawRecord;

/// The records that a worker takes at a time. Fewer than two such parts are not worth a thread.
const PART: usize = 512;
/// A batch is handed over at this size, so that long outputs do not pile up.
const BATCH_BYTES: usize = 2 << 20;

pub(crate) enum Selection<'a> {
    Range(RangeInclusive<u32>),
    List(&'a [u32]),
}

/// The output of consecutive records.
#[derive(Default)]
pub(crate) struct Batch {
    text: Vec<u8>,
    /// Each record's MFN, and where its output ends.
    ends: Vec<(u32, usize)>,
    /// The positions in the selection that this batch had no room for.
    left: Range<usize>,
    /// What stopped it, after these records.
    error: Option<Error>,
}

impl Batch {
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn records(&self) -> impl Iterator<Item = (u32, &[u8])> {
        let mut start = 0;
        self.ends
            .iter()
            .map(move |&(mfn, end)| (mfn, &self.text[std::mem::replace(&mut start, end)..end]))
    }
}

impl Selection<'_> {
    /// A range that a user gave. It may end past the last record, but not start there.
    pub fn between(from: u32, to: u32, database: &mut Database) -> Result<Self> {
        if from > to {
            let cause = format!("the range from MFN {from} to MFN {to} runs backwards");
            return Err(Error::new(ErrorKind::InvalidArgument, cause));
        }
        if from > 1 && from >= database.next_mfn()? {
            return Err(database.not_active(from, Status::End));
        }
        Ok(Self::Range(from..=to))
    }

    fn len(&self, next_mfn: u32) -> usize {
        match self {
            Self::Range(range) => {
                next_mfn.min(range.end().saturating_add(1)).saturating_sub(*range.start()) as usize
            }
            Self::List(mfns) => mfns.len(),
        }
    }

    fn mfn(&self, position: usize) -> u32 {
        match self {
            Self::Range(range) => range.start() + position as u32,
            Self::List(mfns) => mfns[position],
        }
    }
}

/// One thread's place in the job. A few records are read without a scan's read-ahead.
struct Worker<'a> {
    format: &'a Pft,
    selection: &'a Selection<'a>,
    scan: Option<Scan>,
    record: RawRecord,
}

impl Worker<'_> {
    fn fill(&mut self, batch: &mut Batch, formatter: &mut Formatter, database: &mut Database) {
        batch.text.clear();
        batch.ends.clear();
        while batch.text.len() < BATCH_BYTES
            && batch.error.is_none()
            && let Some(position) = batch.left.next()
        {
            batch.error = self.add(self.selection.mfn(position), batch, formatter, database).err();
        }
    }

    #[inline]
    fn add(
        &mut self,
        mfn: u32,
        batch: &mut Batch,
        formatter: &mut Formatter,
        database: &mut Database,
    ) -> Result<()> {
        let status = match &mut self.scan {
            Some(scan) => scan.fetch(mfn, &mut self.record)?,
            None => database.fetch(mfn, &mut self.record)?,
        };
        if status == Status::Active {
            formatter.run(self.format, Some(database), &self.record, &mut batch.text)?;
            batch.ends.push((mfn, batch.text.len()));
        }
        Ok(())
    }
}

impl Formatter {
    /// Formats the active records selected. `sink` gets all that come before an error.
    pub fn run_all(
        &mut self,
        format: &Pft,
        database: &mut Database,
        selection: Selection,
        mut sink: impl FnMut(&Batch) -> Result<()>,
    ) -> Result<()> {
        let count = selection.len(database.next_mfn()?);
        let may_write = self.links.host(Some(database)).environment().writes;
        let is_large = count >= 2 * PART;
        let scan = is_large.then(|| database.scan()).transpose()?;
        let worker = || Worker {
            format,
            selection: &selection,
            scan: scan.clone(),
            record: RawRecord::new(),
        };
        let mut own = worker();
        let lanes =
            if is_large && !format.is_sequential(may_write) { parallel::workers() } else { 1 };
        let helpers = (0..lanes).filter(|_| lanes > 1).map(|_| self.helper(database));
        let helpers = Mutex::new(helpers.collect::<Result<Vec<_>>>()?);
        let mut deliver = |batch: &mut Batch| loop {
            if !batch.ends.is_empty() {
                sink(batch)?;
            }
            if batch.error.is_some() || batch.left.is_empty() {
                return batch.error.take().map_or(Ok(()), Err);
            }
            own.fill(batch, self, database);
        };
        if lanes == 1 {
            return deliver(&mut Batch { left: 0..count, ..Batch::default() });
        }
        let spare = Mutex::new(Vec::new());
        let start = || Ok((worker(), take(&helpers)));
        let work = |(worker, helper): &mut (Worker, Option<(Formatter, Database)>), part: usize| {
            let left = part * PART..count.min((part + 1) * PART);
            let mut batch = Batch { left, ..take(&spare).unwrap_or_default() };
            batch.ends.clear();
            if let Some((formatter, database)) = helper {
                worker.fill(&mut batch, formatter, database);
            }
            Ok(batch)
        };
        parallel::ordered(count.div_ceil(PART), start, work, |mut batch| {
            deliver(&mut batch)?;
            spare.lock().unwrap_or_else(PoisonError::into_inner).push(batch);
            Ok(())
        })
    }

    fn helper(&self, database: &Database) -> Result<(Self, Database)> {
        let formatter =
            Self { options: self.options, links: self.links.duplicate(), ..Self::default() };
        Ok((formatter, database.reader()?))
    }
}

fn take<T>(stock: &Mutex<Vec<T>>) -> Option<T> {
    stock.lock().unwrap_or_else(PoisonError::into_inner).pop()
}
