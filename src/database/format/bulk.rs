//! Formatting many records: on every core, and in order.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::formatter::Formatter;
use super::host::DatabaseHost;
use crate::database::handle::Database;
use crate::database::reader::Reader;
use crate::database::selection::Mfns;
use crate::error::{Error, ErrorKind, Result};
use crate::interrupt;
use crate::master::{Status, unless_damaged};
use crate::parallel;
use crate::pft::Pft;
use crate::record::RawRecord;
use crate::transaction::Scan;

/// From this many records on, more threads save more than they cost.
const MANY_RECORDS: usize = 1024;
/// The records that a worker takes at a time.
const PART: usize = 512;
/// A batch is handed over at this size, so that long outputs do not pile up.
const BATCH_BYTES: usize = 2 << 20;
/// A record with more output is left to the calling thread, so that memory does not grow with the
/// number of cores.
const MOST_ON_A_WORKER: usize = 4 << 20;

/// The output of consecutive records.
#[derive(Default)]
pub(in crate::database) struct Batch {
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

/// One thread's place in the job. A single record is read without a scan.
#[derive(Clone)]
struct Filler<'a> {
    format: &'a Pft,
    mfns: &'a Mfns,
    scan: Option<Scan>,
    record: RawRecord,
}

impl Filler<'_> {
    /// Empties the batch, and formats as many of the records that it has left as it has room for.
    fn fill(&mut self, batch: &mut Batch, formatter: &mut Formatter, reader: &mut Reader) {
        batch.text.clear();
        batch.ends.clear();
        while batch.text.len() < BATCH_BYTES
            && batch.error.is_none()
            && let Some(position) = batch.left.next()
        {
            batch.error = self.add(self.mfns.get(position), batch, formatter, reader).err();
        }
    }

    #[inline]
    fn add(
        &mut self,
        mfn: u32,
        batch: &mut Batch,
        formatter: &mut Formatter,
        reader: &mut Reader,
    ) -> Result<()> {
        if reader.fetch_by(self.scan.as_mut(), mfn, &mut self.record)? == Status::Active {
            formatter.run(self.format, reader, &self.record, &mut batch.text)?;
            batch.ends.push((mfn, batch.text.len()));
        }
        Ok(())
    }
}

/// Formats the active records of `mfns`. `sink` gets all that come before an error. Call it in a
/// moment, unless there is only one record.
pub(in crate::database) fn run_all(
    formatter: &mut Formatter,
    format: &Pft,
    reader: &mut Reader,
    mfns: &Mfns,
    sink: impl FnMut(&Batch) -> Result<()>,
) -> Result<()> {
    let mut scan = match mfns.len() {
        0 | 1 => None,
        // Files too damaged to scan may still give a few of their records.
        2..MANY_RECORDS => unless_damaged(reader.scan(mfns))?,
        _ => Some(reader.scan(mfns)?),
    };
    if format.uses_host() && mfns.len() >= MANY_RECORDS {
        // The workers only read, so they cannot do this when they first look up a key.
        reader.database.index_own_writes()?;
    }
    let filler = Filler { format, mfns, scan: scan.clone(), record: RawRecord::new() };
    let outcome = run_with(filler, formatter, reader, sink);
    let Some(scan) = &mut scan else { return outcome };
    scan.finish(outcome.and_then(|()| formatter.context.sync_targets()))
}

fn run_with(
    filler: Filler,
    formatter: &mut Formatter,
    reader: &mut Reader,
    mut sink: impl FnMut(&Batch) -> Result<()>,
) -> Result<()> {
    let Filler { format, mfns, .. } = filler;
    let uses_workers = mfns.len() >= MANY_RECORDS
        && parallel::workers() > 1
        && !DatabaseHost::new(&mut formatter.context, reader.into()).needs_calling_thread(format);
    let new_worker = |_| {
        let mut environment =
            DatabaseHost::new(&mut formatter.context, reader.into()).environment().for_worker();
        environment.limits.output = environment.limits.output.min(MOST_ON_A_WORKER);
        let mut worker = formatter.for_worker();
        worker.context.use_environment(environment);
        Ok((worker, reader.database.duplicate_for_worker()?))
    };
    let workers = (0..if uses_workers { parallel::workers() } else { 0 }).map(new_worker);
    let workers = Mutex::new(workers.collect::<Result<Vec<_>>>()?);
    let conversions = reader.conversions;

    // What a worker had no room for, or everything if there are no workers, is formatted here.
    let mut own_filler = filler.clone();
    let mut deliver = |batch: &mut Batch| loop {
        if !batch.ends.is_empty() {
            sink(batch)?;
        }
        if batch.error.is_some() || batch.left.is_empty() {
            return batch.error.take().map_or(Ok(()), Err);
        }
        interrupt::check()?;
        own_filler.fill(batch, formatter, reader);
    };
    if !uses_workers {
        return deliver(&mut Batch { left: 0..mfns.len(), ..Batch::default() });
    }

    let spare_batches = Mutex::new(Vec::new());
    let start = || Ok((filler.clone(), take(&workers)));
    let work = |(filler, worker): &mut (Filler, Option<(Formatter, Database)>), part: usize| {
        let mut batch =
            Batch { left: mfns.part(part, PART), ..take(&spare_batches).unwrap_or_default() };
        batch.ends.clear();
        if let Some((formatter, database)) = worker {
            filler.fill(&mut batch, formatter, &mut database.reader(conversions));
            // The calling thread tries that record again, under the real limits.
            if batch.error.take_if(|error| error.kind() == ErrorKind::Limit).is_some() {
                batch.left.start -= 1;
            }
        }
        Ok(batch)
    };
    parallel::ordered(mfns.len().div_ceil(PART), start, work, |mut batch| {
        deliver(&mut batch)?;
        batch.text.clear();
        batch.text.shrink_to(BATCH_BYTES + MOST_ON_A_WORKER);
        spare_batches.lock().unwrap_or_else(PoisonError::into_inner).push(batch);
        Ok(())
    })
}

fn take<T>(stock: &Mutex<Vec<T>>) -> Option<T> {
    stock.lock().unwrap_or_else(PoisonError::into_inner).pop()
}
