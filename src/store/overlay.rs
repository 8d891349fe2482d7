//! Writes that are held back until a transaction commits.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::path::Path;

use super::shadow::Shadow;
use super::{BLOCK, RawFile};

const PAGE: u64 = BLOCK as u64;
/// Once this many pages are held, no more are kept merely because they were read.
const CACHED_PAGES: usize = MOST_PAGES / 4;
/// Beyond this many pages, those in memory go to the shadow. Tests use few, to reach that often.
const MOST_PAGES: usize = if cfg!(test) { 8 } else { 16_384 };
/// The most pages that are compared at a time, and so the most in one change.
const PAGES_AT_A_TIME: u64 = MOST_PAGES as u64 / 2;

/// One run of bytes that a transaction changes. `before` is shorter where the file grows.
pub(super) struct Change {
    pub offset: u64,
    pub before: Vec<u8>,
    pub after: Vec<u8>,
}

/// One block of the file, as it is on disk and with the held writes.
struct Page {
    before: [u8; BLOCK],
    after: [u8; BLOCK],
}

/// The pages of one file that a transaction has written or read. `base` is that file on disk.
#[derive(Default)]
pub(super) struct Overlay {
    pages: BTreeMap<u64, Box<Page>>,
    /// The changed pages that memory had no room for. One in `pages` is newer.
    shadow: Option<Shadow>,
    /// From here on the file has only bytes that nothing points to yet, which need not be held.
    unreachable_from: Option<u64>,
    /// The length of the file underneath, once it has been asked for.
    base_len: Option<u64>,
    /// The end of the last byte written.
    end: u64,
    /// The number of writes so far.
    pub writes: u64,
}

impl Overlay {
    pub fn len(&mut self, base: &dyn RawFile) -> io::Result<u64> {
        Ok(self.base_len(base)?.max(self.end))
    }

    /// Whether a read should go through [`Self::read`], which keeps the pages for a later write.
    pub fn should_cache(&self, range: &Range<u64>) -> bool {
        let small = range.end - range.start <= 16 * PAGE;
        small
            && (self.pages.len() < CACHED_PAGES
                || page_numbers(range).all(|number| self.pages.contains_key(&number)))
    }

    pub fn read(
        &mut self,
        base: &dyn RawFile,
        buffer: &mut [u8],
        offset: u64,
    ) -> io::Result<usize> {
        let range = offset..(offset + buffer.len() as u64).min(self.len(base)?).max(offset);
        self.load(base, &range)?;
        let count = (range.end - range.start) as usize;
        self.copy_pages(&mut buffer[..count], offset);
        Ok(count)
    }

    /// Lays the held pages over a buffer into which `filled` bytes of the file have been read.
    pub fn patch(
        &mut self,
        base: &dyn RawFile,
        buffer: &mut [u8],
        offset: u64,
        filled: usize,
    ) -> io::Result<usize> {
        let count = self.len(base)?.saturating_sub(offset).min(buffer.len() as u64) as usize;
        buffer[filled.min(count)..count].fill(0);
        if let Some(shadow) = &self.shadow {
            shadow.patch(&mut buffer[..count], offset)?;
        }
        self.copy_pages(&mut buffer[..count], offset);
        Ok(count)
    }

    fn copy_pages(&self, buffer: &mut [u8], offset: u64) {
        let range = offset..offset + buffer.len() as u64;
        for (&number, page) in self.pages.range(page_numbers(&range)) {
            let (in_page, in_buffer) = overlap(number, &range);
            buffer[in_buffer].copy_from_slice(&page.after[in_page]);
        }
    }

    pub fn write(&mut self, base: &dyn RawFile, bytes: &[u8], offset: u64) -> io::Result<()> {
        let range = offset..offset + bytes.len() as u64;
        self.load(base, &range)?;
        for (&number, page) in self.pages.range_mut(page_numbers(&range)) {
            let (in_page, in_bytes) = overlap(number, &range);
            page.after[in_page].copy_from_slice(&bytes[in_bytes]);
        }
        self.end = self.end.max(range.end);
        self.writes += 1;
        Ok(())
    }

    /// Empties the memory if it holds too much. `path` is that of the file.
    pub fn make_room(&mut self, base: &dyn RawFile, path: &Path) -> io::Result<()> {
        if self.pages.len() <= MOST_PAGES {
            return Ok(());
        }
        if let Some(offset) = self.unreachable_from {
            self.write_through_from(base, offset)?;
        }
        if self.pages.len() > MOST_PAGES / 2 {
            self.shadow.get_or_insert_with(|| Shadow::beside(path));
            self.move_to_shadow(base)?;
        }
        Ok(())
    }

    /// Makes the file seem to end at `len`.
    pub fn cut(&mut self, base: &dyn RawFile, len: u64) -> io::Result<()> {
        self.base_len = Some(self.base_len(base)?.min(len));
        self.end = self.end.min(len);
        Ok(())
    }

    /// The next of the changes within `range`, in ascending order. It takes them off `range`, and
    /// gives `None` at the end.
    pub fn next_changes(
        &mut self,
        base: &dyn RawFile,
        range: &mut Range<u64>,
    ) -> io::Result<Option<Vec<Change>>> {
        range.end = range.end.min(self.end);
        if range.is_empty() {
            return Ok(None);
        }
        if self.shadow.is_none() {
            let changes = self.changes(base, range.clone());
            range.start = range.end;
            return changes.map(Some);
        }
        if self.pages.len() > MOST_PAGES / 2 {
            self.move_to_shadow(base)?;
        }
        let part = range.start..range.end.min((range.start / PAGE + PAGES_AT_A_TIME) * PAGE);
        range.start = part.end;
        let mut pages = page_numbers(&part);
        while let Some(run) =
            self.shadow.as_ref().and_then(|shadow| shadow.first_run(pages.clone()))
        {
            self.load(base, &(run.start * PAGE..run.end * PAGE))?;
            pages.start = run.end;
        }
        self.changes(base, part).map(Some)
    }

    fn move_to_shadow(&mut self, base: &dyn RawFile) -> io::Result<()> {
        let base_len = self.base_len(base)?;
        let Some(shadow) = &mut self.shadow else { return Ok(()) };
        let differs = |number: u64, page: &Page| {
            page.before != page.after || shadow.has(number) || (number + 1) * PAGE > base_len
        };
        let changed: Vec<_> =
            self.pages.iter().filter(|&(&number, page)| differs(number, page)).collect();
        for run in changed.chunk_by(|(one, _), (next, _)| **one + 1 == **next) {
            let pages: Vec<_> = run.iter().map(|(_, page)| page.after).collect();
            shadow.put(*run[0].0, pages.as_flattened())?;
        }
        self.pages.clear();
        Ok(())
    }

    /// What has been written within `range` to the pages in memory, in ascending order.
    fn changes(&mut self, base: &dyn RawFile, range: Range<u64>) -> io::Result<Vec<Change>> {
        let base_len = self.base_len(base)?;
        let range = range.start..range.end.min(self.end).max(range.start);
        let mut changes: Vec<Change> = Vec::new();
        let mut previous: Option<(u64, &Page)> = None;
        for (&number, page) in self.pages.range(page_numbers(&range)) {
            let start = number * PAGE;
            // The bytes of this page that the file on disk has.
            let old = base_len.saturating_sub(start).min(PAGE) as usize;
            let mut span = overlap(number, &range).0;
            if span.end <= old && page.before == page.after {
                continue;
            }
            let differs = |&at: &usize| at >= old || page.before[at] != page.after[at];
            let Some(first) = span.find(differs) else { continue };
            let end = span.rfind(differs).unwrap_or(first) + 1;
            // Neighbours become one change, and so one system call.
            if let Some(change) = changes.last_mut()
                && let Some((previous_number, neighbour)) = previous
                && previous_number + 1 == number
            {
                let change_end = change.offset + change.after.len() as u64;
                let from = (change_end - previous_number * PAGE) as usize;
                change.before.extend_from_slice(&neighbour.before[from..]);
                change.after.extend_from_slice(&neighbour.after[from..]);
                change.before.extend_from_slice(&page.before[..end.min(old)]);
                change.after.extend_from_slice(&page.after[..end]);
            } else {
                changes.push(Change {
                    offset: start + first as u64,
                    before: page.before[first.min(old)..end.min(old)].to_vec(),
                    after: page.after[first..end].to_vec(),
                });
            }
            previous = Some((number, page));
        }
        Ok(changes)
    }

    /// Writes out, and forgets, everything from `offset` on.
    pub fn write_through_from(&mut self, base: &dyn RawFile, offset: u64) -> io::Result<()> {
        let mut range = offset..u64::MAX;
        while let Some(changes) = self.next_changes(base, &mut range)? {
            changes.iter().try_for_each(|change| base.write_at(&change.after, change.offset))?;
        }
        self.unreachable_from = Some(offset);
        if let Some(shadow) = &mut self.shadow {
            shadow.forget_from(offset.div_ceil(PAGE));
        }
        self.base_len = Some(self.len(base)?);
        self.pages.split_off(&offset.div_ceil(PAGE));
        if let Some(page) = self.pages.get_mut(&(offset / PAGE)) {
            let from = (offset % PAGE) as usize;
            page.before[from..].copy_from_slice(&page.after[from..]);
        }
        Ok(())
    }

    pub fn base_len(&mut self, base: &dyn RawFile) -> io::Result<u64> {
        match self.base_len {
            Some(len) => Ok(len),
            None => Ok(*self.base_len.insert(base.len()?)),
        }
    }

    pub fn is_written(&self) -> bool {
        self.writes > 0
    }

    /// Reads those pages of `range` that are not held yet.
    fn load(&mut self, base: &dyn RawFile, range: &Range<u64>) -> io::Result<()> {
        let mut missing = page_numbers(range).filter(|number| !self.pages.contains_key(number));
        let Some(first) = missing.next() else { return Ok(()) };
        let end = missing.next_back().unwrap_or(first) + 1;
        let mut bytes = vec![0; (end - first) as usize * BLOCK];
        let present =
            self.base_len(base)?.saturating_sub(first * PAGE).min(bytes.len() as u64) as usize;
        base.read_at(&mut bytes[..present], first * PAGE)?;
        let mut shadowed = None;
        if let Some(shadow) = &self.shadow {
            shadow.patch(shadowed.insert(bytes.clone()), first * PAGE)?;
        }
        let newest = shadowed.as_ref().unwrap_or(&bytes).as_chunks::<BLOCK>().0;
        for ((number, &before), &after) in (first..).zip(bytes.as_chunks::<BLOCK>().0).zip(newest) {
            self.pages.entry(number).or_insert_with(|| Box::new(Page { before, after }));
        }
        Ok(())
    }
}

fn page_numbers(range: &Range<u64>) -> Range<u64> {
    if range.is_empty() { 0..0 } else { range.start / PAGE..range.end.div_ceil(PAGE) }
}

/// The bytes that a page and a range share, counted in the page and in the range.
fn overlap(number: u64, range: &Range<u64>) -> (Range<usize>, Range<usize>) {
    let page = number * PAGE;
    let start = range.start.max(page);
    let end = range.end.min(page + PAGE);
    let in_page = (start - page) as usize..(end - page) as usize;
    let in_range = (start - range.start) as usize..(end - range.start) as usize;
    (in_page, in_range)
}
