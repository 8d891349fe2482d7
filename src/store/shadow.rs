//! Where the changed pages of a file wait when a transaction has too many to keep in memory.

use std::io;
use std::ops::Range;
use std::path::Path;

use super::scratch::Scratch;
use super::{BLOCK, RawFile};
use crate::bit_set::BitSet;

const PAGE: u64 = BLOCK as u64;

/// A scratch file in which each page has the offset that it has in the real file. So a bit for each
/// page is all that stays in memory.
pub(super) struct Shadow {
    file: Scratch,
    present: BitSet,
}

impl Shadow {
    pub fn beside(path: &Path) -> Self {
        Self { file: Scratch::beside(path, Vec::new()), present: BitSet::default() }
    }

    pub fn has(&self, page: u64) -> bool {
        self.present.contains(page)
    }

    /// Stores whole pages, from the one numbered `first` on.
    pub fn put(&mut self, first: u64, bytes: &[u8]) -> io::Result<()> {
        self.file.write_at(bytes, first * PAGE)?;
        let end = first + bytes.len() as u64 / PAGE;
        for page in first..end {
            self.present.insert(page);
        }
        Ok(())
    }

    /// The first stretch of consecutive pages within `pages`.
    pub fn first_run(&self, pages: Range<u64>) -> Option<Range<u64>> {
        let end = pages.end.min(self.present.bound());
        let first = (pages.start..end).find(|&page| self.has(page))?;
        Some(first..(first..end).find(|&page| !self.has(page)).unwrap_or(end))
    }

    /// Lays its pages over a buffer that holds the real file's bytes from `offset` on.
    pub fn patch(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let end = offset + buffer.len() as u64;
        let mut pages = offset / PAGE..end.div_ceil(PAGE);
        while let Some(run) = self.first_run(pages.clone()) {
            let from = (run.start * PAGE).max(offset);
            let to = (run.end * PAGE).min(end);
            self.file
                .read_at(&mut buffer[(from - offset) as usize..(to - offset) as usize], from)?;
            pages.start = run.end;
        }
        Ok(())
    }

    pub fn forget_from(&mut self, page: u64) {
        self.present.remove_from(page);
    }
}
