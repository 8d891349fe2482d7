//! Merges the sorted runs of all sorters, on disk and in memory, into one sequence of keys.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::sort::Sorter;
use super::spill::RunReader;
use crate::error::Result;

/// What the read buffers of all runs may take together.
const READ_BUFFERS: usize = 8 << 20;

/// Where a run is. `next` is the rank of a sorter's next key.
enum Origin<'a> {
    Memory { sorter: &'a Sorter, next: usize },
    Disk(RunReader<'a>),
}

/// A run, at one of its keys.
struct Run<'a> {
    origin: Origin<'a>,
    /// The key's postings that are not yet in `postings`.
    unread: usize,
    postings: Vec<u64>,
    /// How many of `postings` have been handed on.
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
            Origin::Memory { .. } => return Ok(false),
            Origin::Disk(reader) => match reader.next_key(key)? {
                Some(count) => self.unread = count,
                None => return Ok(false),
            },
        }
        Ok(true)
    }

    /// The next of the key's postings; nothing only when all are merged.
    fn peek(&mut self) -> Result<&[u64]> {
        if self.merged == self.postings.len() && self.unread > 0 {
            match &mut self.origin {
                Origin::Memory { sorter, next } => sorter.postings(*next - 1, &mut self.postings),
                Origin::Disk(reader) => reader.next_postings(self.unread, &mut self.postings)?,
            }
            self.unread -= self.postings.len();
            self.merged = 0;
        }
        Ok(&self.postings[self.merged..])
    }
}

/// The postings of one key, from all the runs that have it.
pub(crate) struct Merged<'a, 'b> {
    runs: &'a mut [Run<'b>],
    /// The indexes of the runs that have the key.
    members: &'a [usize],
    /// A buffer in which the postings of overlapping runs are sorted.
    mixed: &'a mut Vec<u64>,
    /// How many postings the key has.
    pub count: usize,
}

impl Merged<'_, '_> {
    /// The next postings in order, or none at the end.
    pub fn next(&mut self) -> Result<&[u64]> {
        // The first and last buffered posting, and the index, of the run that starts lowest.
        let mut lowest = None;
        // The lowest posting of all the other runs.
        let mut others_start = u64::MAX;
        // Up to this posting, all that the runs have is in their buffers.
        let mut buffered_to = u64::MAX;
        for &member in self.members {
            let postings = self.runs[member].peek()?;
            let (Some(&first), Some(&last)) = (postings.first(), postings.last()) else { continue };
            buffered_to = buffered_to.min(last);
            match lowest {
                Some((start, _, _)) if start <= first => others_start = others_start.min(first),
                _ => {
                    if let Some((start, _, _)) = lowest {
                        others_start = start;
                    }
                    lowest = Some((first, last, member));
                }
            }
        }
        let Some((_, last, member)) = lowest else { return Ok(&[]) };
        // Runs usually cover ranges of MFNs that do not overlap.
        if last <= others_start {
            let run = &mut self.runs[member];
            let start = std::mem::replace(&mut run.merged, run.postings.len());
            return Ok(&run.postings[start..]);
        }
        self.mixed.clear();
        for &member in self.members {
            let run = &mut self.runs[member];
            let rest = &run.postings[run.merged..];
            let due = rest.partition_point(|&posting| posting <= buffered_to);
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
    let spilled: usize = sorters.iter().map(|sorter| sorter.spill.run_count()).sum();
    let buffer_size = (READ_BUFFERS / 2 / spilled.max(1)).clamp(1 << 10, 128 << 10);
    let origins = sorters.iter().flat_map(|sorter| {
        let on_disk = sorter.spill.readers(buffer_size).map(Origin::Disk);
        on_disk.chain([Origin::Memory { sorter, next: 0 }])
    });
    let mut runs: Vec<_> =
        origins.map(|origin| Run { origin, unread: 0, postings: Vec::new(), merged: 0 }).collect();
    // The next key of each run that is not at the current key, lowest first.
    let mut waiting = BinaryHeap::new();
    // The runs that are at the current key. `keys` has their buffers for it.
    let mut members: Vec<usize> = (0..runs.len()).collect();
    let mut keys = vec![Vec::new(); runs.len()];
    let mut mixed = Vec::new();
    loop {
        for (member, mut key) in members.drain(..).zip(keys.drain(..)) {
            if runs[member].next_key(&mut key)? {
                waiting.push(Reverse((key, member)));
            }
        }
        while let Some(Reverse((lowest, _))) = waiting.peek()
            && keys.first().is_none_or(|current| current == lowest)
            && let Some(Reverse((key, member))) = waiting.pop()
        {
            keys.push(key);
            members.push(member);
        }
        let Some(key) = keys.first() else { return Ok(()) };
        let count = members.iter().map(|&member| runs[member].unread).sum();
        let mut merged = Merged { runs: &mut runs, members: &members, mixed: &mut mixed, count };
        visit(key, &mut merged)?;
        // Skip the postings that `visit` left unread.
        while !merged.next()?.is_empty() {}
    }
}
