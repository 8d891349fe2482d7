//! The inverted file: two trees of keys, and a list of postings for each key.
//!
//! `docs/inverted-file.md` has the byte layouts.

mod lists;
mod load;
mod merge;
mod open;
mod page;
mod section;
mod sort;
mod spill;
#[cfg(test)]
mod tests;
mod tree;
mod update;
mod verify;

use std::ops::{Bound, ControlFlow, Range};

pub(crate) use load::Loader;
pub(crate) use merge::merge;
pub(crate) use open::{Kind, Source, no_index, resembled_layout};
pub(crate) use sort::Sorter;
pub(crate) use update::Change;

use crate::error::{Error, ErrorKind, Result};
use crate::store::{IndexLayout, Postings};
use lists::PostingsFile;
use page::{ListPointer, compare_keys};
use tree::{Tree, Walk};

/// One place where a key occurs. A LIND index keeps only the MFN, and the rest reads as 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Posting {
    /// The record.
    pub mfn: u32,
    /// The tag of the line of the FST.
    pub tag: u16,
    /// The occurrence within the output of that line, from 1.
    pub occurrence: u8,
    /// The position of the word or other item within the occurrence.
    pub position: u16,
}

impl Posting {
    /// The number that sorts and stores this posting in an index of that kind.
    #[inline]
    pub(crate) fn pack(self, kind: Postings) -> Result<u64> {
        let mfn = u64::from(self.mfn);
        match kind {
            Postings::Classic if mfn < 1 << 24 => Ok(mfn << 40
                | u64::from(self.tag) << 24
                | u64::from(self.occurrence) << 16
                | u64::from(self.position)),
            Postings::Lind if mfn < 1 << 24 => Ok(mfn),
            Postings::LindG4 if mfn < 1 << 31 => Ok(mfn),
            _ => Err(self.too_large()),
        }
    }

    #[inline]
    pub(crate) fn unpack(packed: u64, kind: Postings) -> Self {
        match kind {
            Postings::Classic => Self {
                mfn: (packed >> 40) as u32,
                tag: (packed >> 24) as u16,
                occurrence: (packed >> 16) as u8,
                position: packed as u16,
            },
            _ => Self { mfn: packed as u32, ..Self::default() },
        }
    }

    #[cold]
    fn too_large(self) -> Error {
        let cause = format!(
            "a posting cannot hold MFN {}; the limit is 16777215, or 2147483647 in the G4 layouts",
            self.mfn
        );
        Error::new(ErrorKind::TooLarge, cause)
    }
}

/// A key of the dictionary.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RawTerm {
    pub key: Vec<u8>,
    /// How many postings it has, which is 0 once the last is removed.
    pub postings: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Forward,
    Backward,
}

/// An open inverted file. It caches what it reads, so open it again after others have written.
pub(crate) struct Inverted {
    layout: IndexLayout,
    /// The trees of short and of long keys.
    trees: [Tree; 2],
    lists: PostingsFile,
    /// The `.cnt` file.
    control: section::Section,
}

/// The postings of the key that a walk has reached.
pub(crate) struct Found<'a> {
    lists: &'a mut PostingsFile,
    list: ListPointer,
}

impl Found<'_> {
    pub fn count(&mut self) -> Result<u32> {
        self.lists.count(self.list)
    }

    /// Hands over the postings in order, [packed](Posting::pack), some at a time.
    pub fn read(&mut self, take: impl FnMut(&[u64]) -> ControlFlow<()>) -> Result<()> {
        self.lists.read(self.list, 0, take)
    }

    /// Adds the MFN of each posting to `mfns`, and returns how many postings there were.
    pub fn gather(&mut self, mfns: &mut impl Extend<u32>) -> Result<usize> {
        self.lists.gather(self.list, mfns)
    }

    /// The postings of one record, found without reading all that come before.
    pub fn of_record(&mut self, mfn: u32) -> Result<Vec<u64>> {
        self.lists.of_record(self.list, mfn)
    }

    /// As [`Self::read`], for those of the postings that fall in `range`.
    pub fn read_range(&mut self, range: Range<usize>, mut take: impl FnMut(&[u64])) -> Result<()> {
        let mut left = range.len();
        self.lists.read(self.list, range.start, |postings| {
            take(&postings[..left.min(postings.len())]);
            left = left.saturating_sub(postings.len());
            if left == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
    }
}

impl Inverted {
    pub fn layout(&self) -> IndexLayout {
        self.layout
    }

    /// The postings of exactly this key.
    pub fn find(&mut self, key: &[u8]) -> Result<Option<Found<'_>>> {
        let key = page::trimmed(key);
        let list = self.trees[self.tree_for(key)].find(key)?;
        Ok(list.map(|list| Found { lists: &mut self.lists, list }))
    }

    /// Visits the keys of both trees as one sequence, until `visit` breaks off.
    pub fn walk(
        &mut self,
        from: Bound<&[u8]>,
        direction: Direction,
        mut visit: impl FnMut(&[u8], Found<'_>) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let [short, long] = &mut self.trees;
        let mut walks = [Walk::new(short, from, direction)?, Walk::new(long, from, direction)?];
        loop {
            let (tree, (key, list)) = match (walks[0].current(), walks[1].current()) {
                (None, None) => return Ok(()),
                (Some(short), None) => (0, short),
                (None, Some(long)) => (1, long),
                (Some(short), Some(long)) => {
                    let order = compare_keys(short.0, long.0);
                    let short_is_next = match direction {
                        Direction::Forward => order.is_le(),
                        Direction::Backward => order.is_gt(),
                    };
                    if short_is_next { (0, short) } else { (1, long) }
                }
            };
            if visit(key, Found { lists: &mut self.lists, list })?.is_break() {
                return Ok(());
            }
            walks[tree].advance()?;
        }
    }

    /// Keys from about `leaves` pages of each tree, spread over the whole dictionary.
    pub fn sample(&mut self, leaves: u32) -> Result<Vec<Vec<u8>>> {
        let mut keys = Vec::new();
        self.trees.iter_mut().try_for_each(|tree| tree.sample(leaves, &mut keys))?;
        Ok(keys)
    }

    /// Whether the stamp that [`Loader::finish`] wrote is still there. It survives updates by any
    /// program, but not a new inversion.
    pub fn has_stamp(&mut self, offset: u64, stamp: u64) -> bool {
        self.lists.section.get(offset, 8).is_ok_and(|bytes| bytes == stamp.to_le_bytes())
    }

    /// 0 for the tree of short keys, and 1 for that of long keys.
    fn tree_for(&self, key: &[u8]) -> usize {
        usize::from(key.len() > self.layout.key_lengths[0])
    }
}
