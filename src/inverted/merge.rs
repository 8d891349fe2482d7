//! Sorted runs on disk, and the merge of all runs into one sequence of keys.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use super::sort::Sorter;
use crate::error::{Error, Result};

const WRITE_BUFFER: usize = 256 << 10;
/// What the read buffers of all runs may take together.
const READ_BUFFERS: usize = 8 << 20;

/// The runs of one sorter. Each key is its length, its count, its text and its postings.
pub(super) struct Spill {
    folder: PathBuf,
    file: Option<fs::File>,
    buffer: Vec<u8>,
    written: u64,
    runs: Vec<Range<u64>>,
}

impl Spill {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, file: None, buffer: Vec::new(), written: 0, runs: Vec::new() }
    }

    pub fn write(&mut self, key: &[u8], postings: &[u64]) -> Result<()> {
        self.buffer.extend((key.len() as u32).to_le_bytes());
        self.buffer.extend((postings.len() as u32).to_le_bytes());
        self.buffer.extend_from_slice(key);
        for postings in postings.chunks(WRITE_BUFFER / 8) {
            self.buffer.extend(postings.iter().flat_map(|posting| posting.to_le_bytes()));
            if self.buffer.len() >= WRITE_BUFFER {
                self.flush()?;
            }
        }
        Ok(())
    }

    pub fn end_run(&mut self) -> Result<()> {
        self.flush()?;
        self.runs.push(self.runs.last().map_or(0, |run| run.end)..self.written);
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        // The database's own disk comes first, since the system's folder is often in memory.
        let file = match self.file.take() {
            Some(file) => Ok(file),
            None => tempfile::tempfile_in(&self.folder).or_else(|_| tempfile::tempfile()),
        };
        let written = file.and_then(|file| self.file.insert(file).write_all(&self.buffer));
        written.map_err(|error| Error::io("write the sort's scratch file", &self.folder, error))?;
        self.written += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<()> {
        let file = self.file.as_ref().ok_or(io::Error::from(io::ErrorKind::NotFound));
        let read = file.and_then(|mut file| {
            file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(buffer))
        });
        read.map_err(|error| Error::io("read the sort's scratch file", &self.folder, error))
    }
}

enum Origin<'a> {
    Memory { sorter: &'a Sorter, next: usize },
    Disk(Reader<'a>),
}

struct Reader<'a> {
    spill: &'a Spill,
    unread: Range<u64>,
    buffer: Vec<u8>,
    used: usize,
    size: usize,
}

impl Reader<'_> {
    fn take(&mut self, len: usize) -> Result<&[u8]> {
        if self.used + len > self.buffer.len() {
            self.unread.start -= (self.buffer.len() - self.used) as u64;
            let wanted = (self.unread.end - self.unread.start).min(self.size as u64) as usize;
            self.buffer.resize(wanted.max(len), 0);
            self.spill.read_at(&mut self.buffer, self.unread.start)?;
            (self.unread.start, self.used) = (self.unread.start + self.buffer.len() as u64, 0);
        }
        self.used += len;
        Ok(&self.buffer[self.used - len..self.used])
    }
}

/// A run, at one of its keys.
struct Run<'a> {
    origin: Origin<'a>,
    /// The key's postings that are not yet in `postings`.
    unread: usize,
    postings: Vec<u64>,
    merged: usize,
}

impl Run<'_> {
    /// Replaces `key` with the run's next, if there is one.
    fn next_key(&mut self, key: &mut Vec<u8>) -> Result<bool> {
        match &mut self.origin {
            Origin::Memory { sorter, next } if *next < sorter.len() => {
                self.unread = sorter.key(*next, key);
                *next += 1;
            }
            Origin::Disk(reader)
                if reader.used < reader.buffer.len() || !reader.unread.is_empty() =>
            {
                let sizes = reader.take(8)?;
                let [len, count] = [0, 4].map(|at| super::page::u32_at(sizes, at) as usize);
                key.clear();
                key.extend_from_slice(reader.take(len)?);
                self.unread = count;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The next of the key's postings; nothing only when all are merged.
    fn peek(&mut self) -> Result<&[u64]> {
        if self.merged == self.postings.len() && self.unread > 0 {
            match &mut self.origin {
                Origin::Memory { sorter, next } => sorter.postings(*next - 1, &mut self.postings),
                Origin::Disk(reader) => {
                    let bytes = reader.take(8 * self.unread.min(reader.size / 8))?;
                    self.postings.clear();
                    self.postings
                        .extend(bytes.as_chunks().0.iter().map(|&raw| u64::from_le_bytes(raw)));
                }
            }
            (self.unread, self.merged) = (self.unread - self.postings.len(), 0);
        }
        Ok(&self.postings[self.merged..])
    }
}

/// The postings of one key, from all the runs that have it.
pub(crate) struct Merged<'a, 'b> {
    runs: &'a mut [Run<'b>],
    members: &'a [usize],
    mixed: &'a mut Vec<u64>,
    /// How many postings the key has.
    pub count: usize,
}

impl Merged<'_, '_> {
    /// The next postings in order, or none at the end.
    pub fn next(&mut self) -> Result<&[u64]> {
        // The run that starts lowest, where the others start, and how far all of them are known.
        let (mut lowest, mut others, mut known) = (None, u64::MAX, u64::MAX);
        for &member in self.members {
            let postings = self.runs[member].peek()?;
            let (Some(&first), Some(&last)) = (postings.first(), postings.last()) else { continue };
            known = known.min(last);
            match lowest {
                Some((start, _, _)) if start <= first => others = others.min(first),
                _ => {
                    others = lowest.map_or(others, |(start, _, _)| start);
                    lowest = Some((first, last, member));
                }
            }
        }
        let Some((_, last, member)) = lowest else { return Ok(&[]) };
        // Runs usually cover ranges of MFNs that do not overlap.
        if last <= others {
            let run = &mut self.runs[member];
            let start = std::mem::replace(&mut run.merged, run.postings.len());
            return Ok(&run.postings[start..]);
        }
        self.mixed.clear();
        for &member in self.members {
            let run = &mut self.runs[member];
            let rest = &run.postings[run.merged..];
            let due = rest.partition_point(|&posting| posting <= known);
            self.mixed.extend_from_slice(&rest[..due]);
            run.merged += due;
        }
        self.mixed.sort_unstable();
        Ok(self.mixed)
    }
}

/// Visits every key of the sorters in order.
pub(crate) fn merge(
    sorters: &mut [Sorter],
    mut visit: impl FnMut(&[u8], &mut Merged<'_, '_>) -> Result<()>,
) -> Result<()> {
    sorters.iter_mut().for_each(Sorter::seal);
    let spilled: usize = sorters.iter().map(|sorter| sorter.spill.runs.len()).sum();
    let size = (READ_BUFFERS / 2 / spilled.max(1)).clamp(1 << 10, 128 << 10);
    let origins = sorters.iter().flat_map(|sorter| {
        let reader = |run: &Range<u64>| Reader {
            spill: &sorter.spill,
            unread: run.clone(),
            buffer: Vec::new(),
            used: 0,
            size,
        };
        let spilled: Vec<_> = sorter.spill.runs.iter().map(reader).map(Origin::Disk).collect();
        spilled.into_iter().chain([Origin::Memory { sorter, next: 0 }])
    });
    let mut runs: Vec<_> =
        origins.map(|origin| Run { origin, unread: 0, postings: Vec::new(), merged: 0 }).collect();
    let mut waiting = BinaryHeap::new();
    let mut members: Vec<usize> = (0..runs.len()).collect();
    let (mut keys, mut mixed) = (vec![Vec::new(); runs.len()], Vec::new());
    loop {
        for (member, mut key) in members.drain(..).zip(keys.drain(..)) {
            if runs[member].next_key(&mut key)? {
                waiting.push(Reverse((key, member)));
            }
        }
        while waiting
            .peek()
            .is_some_and(|Reverse((key, _))| keys.first().is_none_or(|first| first == key))
        {
            if let Some(Reverse((key, member))) = waiting.pop() {
                keys.push(key);
                members.push(member);
            }
        }
        let Some(key) = keys.first() else { return Ok(()) };
        let count = members.iter().map(|&member| runs[member].unread).sum();
        let mut merged = Merged { runs: &mut runs, members: &members, mixed: &mut mixed, count };
        visit(key, &mut merged)?;
        while !merged.next()?.is_empty() {}
    }
}
