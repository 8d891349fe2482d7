//! Reading the postings of a key: chained segments in `.ifp`, or MFNs alone in `.iyp`.

use std::ops::{ControlFlow, Range};

use super::page::{ListPointer, u32_at};
use super::section::Section;
use crate::error::Result;
use crate::store::Postings;

pub(super) const BLOCK: u64 = crate::store::BLOCK as u64;
/// The bytes before a segment's postings.
pub(super) const HEADER: u64 = 20;
/// The block's number comes first, and the last word is too short for a posting.
const POSTINGS_IN_BLOCK: u64 = 63;
/// The most postings that the originals expect in a segment.
pub(super) const MAX_SEGMENT: usize = 32_767;
/// Postings that are decoded at a time.
const BATCH: usize = 4096;

/// The byte offset of a word in `.ifp`.
fn offset_of(block: u32, word: u32) -> Option<u64> {
    (block > 0 && word <= 127).then(|| u64::from(block - 1) * BLOCK + 4 + 4 * u64::from(word))
}

/// The block and word of an offset that is not a block's own number.
pub(super) fn place_of(offset: u64) -> [u32; 2] {
    [(offset / BLOCK + 1) as u32, ((offset % BLOCK - 4) / 4) as u32]
}

/// Where `len` bytes go if the file is used up to `end`: nothing straddles a block.
pub(super) fn fit(end: u64, len: u64) -> u64 {
    if end.is_multiple_of(BLOCK) || end % BLOCK + len > BLOCK {
        end.next_multiple_of(BLOCK) + 4
    } else {
        end
    }
}

/// Where a segment goes if the file is used up to `end`. Its header shares a block with its first
/// posting.
pub(super) fn fit_segment(end: u64) -> u64 {
    fit(end, HEADER + 8)
}

/// One link of a key's chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Segment {
    pub offset: u64,
    pub next: Option<u64>,
    /// The number of postings in the whole chain. Only the first segment's counts.
    pub total: u32,
    pub len: usize,
    pub capacity: usize,
}

impl Segment {
    pub fn header(&self) -> [u8; HEADER as usize] {
        let [block, word] = self.next.map_or([0, 0], place_of);
        let words = [block, word, self.total, self.len as u32, self.capacity as u32];
        std::array::from_fn(|at| words[at / 4].to_le_bytes()[at % 4])
    }

    /// The offset of a posting.
    pub fn slot(&self, index: usize) -> u64 {
        let first = self.offset + HEADER;
        let block_end = first.next_multiple_of(BLOCK);
        match (index as u64).checked_sub((block_end - first) / 8) {
            None => first + 8 * index as u64,
            Some(later) => {
                block_end + later / POSTINGS_IN_BLOCK * BLOCK + 4 + later % POSTINGS_IN_BLOCK * 8
            }
        }
    }

    /// The bytes from the first of these postings to the last, which is not an empty range.
    pub fn span(&self, postings: &Range<usize>) -> Range<u64> {
        self.slot(postings.start)..self.slot(postings.end - 1) + 8
    }
}

/// The parts of a [span](Segment::span) that hold postings, counted from its start.
pub(super) fn stretches(span: Range<u64>) -> impl Iterator<Item = Range<usize>> {
    let starts = std::iter::successors(Some(span.start), |at| Some(at / BLOCK * BLOCK + BLOCK + 4));
    starts.take_while(move |&at| at < span.end).map(move |at| {
        let len = (BLOCK - at % BLOCK).min(span.end - at) / 8 * 8;
        (at - span.start) as usize..(at - span.start + len) as usize
    })
}

/// Notices a chain of segments that leads in a circle, by Brent's method.
#[derive(Default)]
pub(super) struct CycleGuard {
    steps: u64,
    marked: u64,
}

/// The postings file.
pub(super) struct PostingsFile {
    pub section: Section,
    kind: Postings,
    batch: Vec<u64>,
}

impl PostingsFile {
    pub fn new(section: Section, kind: Postings) -> Self {
        Self { section, kind, batch: Vec::new() }
    }

    pub fn count(&mut self, list: ListPointer) -> Result<u32> {
        match list {
            ListPointer::Classic { block, word } => Ok(self.first_segment(block, word)?.total),
            ListPointer::Lind { count, .. } => Ok(count),
        }
    }

    /// Hands over a list's postings after the first `skip`, some at a time, until `take` breaks
    /// off.
    pub fn read(
        &mut self,
        list: ListPointer,
        mut skip: usize,
        mut take: impl FnMut(&[u64]) -> ControlFlow<()>,
    ) -> Result<()> {
        let mut take_lind = |mfns: &[u64]| {
            let skipped = skip.min(mfns.len());
            skip -= skipped;
            take(&mfns[skipped..])
        };
        match list {
            ListPointer::Lind { offset, form: form @ ..0, .. } => {
                self.read_bits(offset, form.unsigned_abs(), &mut take_lind)
            }
            ListPointer::Lind { offset, count, form } => {
                // With a positive form, each MFN is followed by two bytes that nothing needs.
                let padding = if form > 0 { 2 } else { 0 };
                self.read_mfns(offset, count as usize, padding, &mut take_lind)
            }
            ListPointer::Classic { block, word } => {
                let first = self.first_segment(block, word)?;
                self.walk_chain(first, skip, |this, segment, postings| {
                    this.batch.clear();
                    Self::decode(&mut this.section, segment, postings, &mut this.batch)?;
                    Ok(take(&this.batch))
                })
            }
        }
    }

    /// Gives `mfns` the MFN of each posting, straight from the file's bytes, and returns their
    /// number.
    pub fn gather(&mut self, list: ListPointer, mfns: &mut impl Extend<u32>) -> Result<usize> {
        let mut count = 0;
        let ListPointer::Classic { block, word } = list else {
            self.read(list, 0, |batch| {
                count += batch.len();
                mfns.extend(batch.iter().map(|&mfn| mfn as u32));
                ControlFlow::Continue(())
            })?;
            return Ok(count);
        };
        let first = self.first_segment(block, word)?;
        self.walk_chain(first, 0, |this, segment, postings| {
            count += postings.len();
            let span = segment.span(&postings);
            let bytes = this.section.get(span.start, (span.end - span.start) as usize)?;
            for stretch in stretches(span) {
                let postings = bytes[stretch].as_chunks().0.iter();
                mfns.extend(postings.map(|&raw| (u64::from_be_bytes(raw) >> 40) as u32));
            }
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(count)
    }

    pub fn first_segment(&mut self, block: u32, word: u32) -> Result<Segment> {
        let offset = self.checked_offset(block, word)?;
        self.segment(offset)
    }

    pub fn next_segment(
        &mut self,
        after: &Segment,
        guard: &mut CycleGuard,
    ) -> Result<Option<Segment>> {
        guard.steps += 1;
        if guard.steps.is_power_of_two() {
            guard.marked = after.offset;
        }
        match after.next {
            Some(next) if next == guard.marked => {
                Err(self.section.damaged("the postings of a key lead in a circle"))
            }
            next => next.map(|next| self.segment(next)).transpose(),
        }
    }

    fn checked_offset(&self, block: u32, word: u32) -> Result<u64> {
        offset_of(block, word).filter(|offset| fit(*offset, HEADER) == *offset).ok_or_else(|| {
            self.section.damaged(format!("no postings can start at word {word} of block {block}"))
        })
    }

    fn segment(&mut self, offset: u64) -> Result<Segment> {
        let bytes = self.section.get(offset, (BLOCK - offset % BLOCK) as usize)?;
        let [block, word, total, len, capacity] = std::array::from_fn(|at| u32_at(bytes, 4 * at));
        if len > capacity || capacity > i32::MAX as u32 {
            let cause = format!("the postings in block {} are overwritten", offset / BLOCK + 1);
            return Err(self.section.damaged(cause));
        }
        let next = (block != 0).then(|| self.checked_offset(block, word)).transpose()?;
        Ok(Segment { offset, next, total, len: len as usize, capacity: capacity as usize })
    }

    pub fn posting(&mut self, segment: &Segment, index: usize) -> Result<u64> {
        let bytes = self.section.get(segment.slot(index), 8)?;
        Ok(bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    /// How many postings of a segment are below `posting`, given that `low` of them are.
    pub fn count_below(
        &mut self,
        segment: &Segment,
        mut low: usize,
        posting: u64,
    ) -> Result<usize> {
        let mut high = segment.len;
        // New records go at the end, so look there first.
        let mut probe = high.saturating_sub(1);
        while low < high {
            if self.posting(segment, probe)? < posting {
                low = probe + 1;
            } else {
                high = probe;
            }
            probe = low.midpoint(high);
        }
        Ok(low)
    }

    pub fn of_record(&mut self, list: ListPointer, mfn: u32) -> Result<Vec<u64>> {
        let mut postings = Vec::new();
        let mfn = u64::from(mfn);
        let ListPointer::Classic { block, word } = list else {
            self.read(list, 0, |mfns| {
                if mfns.binary_search(&mfn).is_ok() {
                    postings.push(mfn);
                }
                if mfns.last() >= Some(&mfn) {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            })?;
            return Ok(postings);
        };
        let mut next = Some(self.first_segment(block, word)?);
        let mut guard = CycleGuard::default();
        while let Some(segment) = next.filter(|_| mfn < 1 << 24 && postings.len() < 1 << 24) {
            let start = self.count_below(&segment, 0, mfn << 40)?;
            let end = self.count_below(&segment, start, (mfn << 40).saturating_add(1 << 40))?;
            Self::decode(&mut self.section, &segment, start..end, &mut postings)?;
            next = if end < segment.len { None } else { self.next_segment(&segment, &mut guard)? };
        }
        Ok(postings)
    }

    /// The end of the room in use in an `.ifp`, and of the file's whole blocks.
    pub fn free_position(&mut self) -> Result<(u64, u64)> {
        let len = self.section.len()? / BLOCK * BLOCK;
        let stored = self.section.get(4, 8)?;
        match offset_of(u32_at(stored, 0), u32_at(stored, 4)) {
            Some(free) if (12..=len + 4).contains(&free) => Ok((free, len)),
            _ => Err(self.section.damaged("the free position is outside the file")),
        }
    }

    /// Appends some of a segment's postings to `out`.
    pub fn decode(
        section: &mut Section,
        segment: &Segment,
        postings: Range<usize>,
        out: &mut Vec<u64>,
    ) -> Result<()> {
        for start in postings.clone().step_by(BATCH) {
            let span = segment.span(&(start..postings.end.min(start + BATCH)));
            let bytes = section.get(span.start, (span.end - span.start) as usize)?;
            for stretch in stretches(span) {
                out.extend(bytes[stretch].as_chunks().0.iter().map(|&raw| u64::from_be_bytes(raw)));
            }
        }
        Ok(())
    }

    /// Visits the postings of each segment, a batch at a time.
    fn walk_chain(
        &mut self,
        first: Segment,
        mut skip: usize,
        mut visit: impl FnMut(&mut Self, &Segment, Range<usize>) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let mut next = Some(first);
        let mut guard = CycleGuard::default();
        let mut read = 0;
        while let Some(segment) = next {
            // Segments that overlap could otherwise yield far more than the file holds.
            read += segment.len as u64;
            if read > 1 << 20 && read > self.section.len()? / 8 {
                return Err(self.section.damaged("a key has more postings than the file holds"));
            }
            for start in (skip..segment.len).step_by(BATCH) {
                if visit(self, &segment, start..segment.len.min(start + BATCH))?.is_break() {
                    return Ok(());
                }
            }
            skip = skip.saturating_sub(segment.len);
            next = self.next_segment(&segment, &mut guard)?;
        }
        Ok(())
    }

    /// Reads a LIND list of MFNs, each followed by `padding` bytes.
    fn read_mfns(
        &mut self,
        offset: u64,
        count: usize,
        padding: usize,
        take: &mut impl FnMut(&[u64]) -> ControlFlow<()>,
    ) -> Result<()> {
        let width = mfn_width(self.kind);
        let step = width + padding;
        for start in (0..count).step_by(BATCH) {
            let at = offset.saturating_add(start as u64 * step as u64);
            let bytes = self.section.get(at, (count - start).min(BATCH) * step)?;
            let number =
                |raw: &[u8]| raw[..width].iter().fold(0, |n, &byte| n << 8 | u64::from(byte));
            self.batch.clear();
            self.batch.extend(bytes.chunks_exact(step).map(number));
            if take(&self.batch).is_break() {
                break;
            }
        }
        Ok(())
    }

    /// Reads a LIND bit string of `len` bytes, which has a bit for each MFN.
    fn read_bits(
        &mut self,
        offset: u64,
        len: u64,
        take: &mut impl FnMut(&[u64]) -> ControlFlow<()>,
    ) -> Result<()> {
        const STEP: usize = BATCH / 4;
        for start in (0..len.min(1 << 28)).step_by(STEP) {
            let wanted = (len - start).min(STEP as u64) as usize;
            self.batch.clear();
            let bytes = self.section.get(offset.saturating_add(start), wanted)?;
            for (at, &byte) in (start..).zip(bytes) {
                let mut bits = byte.reverse_bits();
                while bits != 0 {
                    self.batch.push(at * 8 + u64::from(bits.trailing_zeros()));
                    bits &= bits - 1;
                }
            }
            if take(&self.batch).is_break() {
                break;
            }
        }
        Ok(())
    }
}

/// The bytes of an MFN in `.iyp`.
pub(super) fn mfn_width(kind: Postings) -> usize {
    if kind == Postings::LindG4 { 4 } else { 3 }
}
