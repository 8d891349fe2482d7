//! Changing the postings of a classic inverted file in place.

use std::ops::Range;

use super::Inverted;
use super::lists::{
    BLOCK, CycleGuard, MAX_SEGMENT, PostingsFile, Segment, fit_segment, place_of, stretches,
};
use super::page::{ListPointer, TreeControl};
use crate::error::Result;

/// Spare room is written out, so a frequent key gets no more than this at a time.
const MAX_SPARE: usize = 2048;

/// What becomes of one posting: up to `remove` copies of it go, and then `add` copies come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Change {
    pub posting: u64,
    pub remove: u32,
    pub add: u32,
}

impl Inverted {
    /// Applies changes, which are in ascending order and each to a different posting.
    /// The key is trimmed and fits the layout.
    pub fn change(&mut self, key: &[u8], changes: &[Change]) -> Result<()> {
        let index = self.tree_for(key);
        let tree = &mut self.trees[index];
        if let Some(ListPointer::Classic { block, word }) = tree.find(key)? {
            // The keys of a dictionary that was loaded without postings share a list with no room.
            let head = self.lists.first_segment(block, word)?;
            if head.capacity > 0 {
                return self.lists.change_chain(head, changes);
            }
        }
        let postings = apply(&[], changes);
        if postings.is_empty() {
            return Ok(());
        }
        let offset = self.lists.append(&postings, 0, None, postings.len() as u32)?;
        let [block, word] = place_of(offset);
        let before = tree.control;
        tree.set(key, ListPointer::Classic { block, word })?;
        if tree.control != before {
            let packed = self.layout.packed;
            let record = tree.control.encode(index as u16 + 1, packed);
            self.control.put((index * TreeControl::size(packed)) as u64, &record)?;
        }
        Ok(())
    }
}

/// The postings `old` after `changes`.
fn apply(mut old: &[u64], changes: &[Change]) -> Vec<u64> {
    let mut new = Vec::with_capacity(old.len() + 1);
    for change in changes {
        let (before, rest) = old.split_at(old.partition_point(|&other| other < change.posting));
        new.extend_from_slice(before);
        let copies = rest.iter().take_while(|&&other| other == change.posting).count();
        let kept = copies.saturating_sub(change.remove as usize) + change.add as usize;
        new.extend(std::iter::repeat_n(change.posting, kept));
        old = &rest[copies..];
    }
    new.extend_from_slice(old);
    new
}

impl PostingsFile {
    /// Applies changes to the chain of segments that starts with `head`.
    fn change_chain(&mut self, head: Segment, changes: &[Change]) -> Result<()> {
        let mut next = Some(head);
        let mut guard = CycleGuard::default();
        let mut total = head.total;
        let mut changes = changes.to_vec();
        let mut done = 0;
        while let (Some(segment), Some(first)) = (next, changes.get(done).copied()) {
            next = self.next_segment(&segment, &mut guard)?;
            let last = match segment.len.checked_sub(1) {
                Some(index) => Some(self.posting(&segment, index)?),
                None => None,
            };
            // The highest posting that belongs in this segment. The last segment takes all the
            // rest.
            let limit = match last {
                _ if next.is_none() => u64::MAX,
                Some(last) if last >= first.posting => last,
                _ => continue,
            };
            let due_count = changes[done..].partition_point(|change| change.posting <= limit);
            let due = &mut changes[done..done + due_count];
            let start = self.count_below(&segment, 0, first.posting)?;
            let highest = due[due.len() - 1].posting;
            let end = self.count_below(&segment, start, highest.saturating_add(1))?;
            let mut old = Vec::new();
            Self::decode(&mut self.section, &segment, start..end, &mut old)?;
            // Copies of a segment's last posting may go on in the next, so that one adds them.
            let mut carried = None;
            if next.is_some()
                && let Some(change) = due.last_mut()
                && change.posting == limit
            {
                let copies = old.iter().rev().take_while(|&&other| other == limit).count() as u32;
                carried = Some(Change { remove: change.remove.saturating_sub(copies), ..*change });
                change.add = 0;
            }
            let new = apply(&old, due);
            done += due.len();
            if let Some(change) = carried {
                done -= 1;
                changes[done] = change;
            }
            if new != old {
                total = total.saturating_add(new.len() as u32).saturating_sub(old.len() as u32);
                self.replace(segment, start..end, new, total)?;
            }
        }
        if total != head.total {
            self.section.put(head.offset + 8, &total.to_le_bytes())?;
        }
        Ok(())
    }

    /// Puts `new` in the place of some of a segment's postings, and the overflow in new segments.
    fn replace(
        &mut self,
        mut segment: Segment,
        old: Range<usize>,
        mut new: Vec<u64>,
        total: u32,
    ) -> Result<()> {
        if new.len() == old.len() {
            return self.encode(&segment, old.start, &new);
        }
        Self::decode(&mut self.section, &segment, old.end..segment.len, &mut new)?;
        let mut kept = new.len();
        if old.start + kept > segment.capacity {
            // A change in the middle is likely to recur, so it leaves some room behind.
            let room = if old.start == segment.len { 0 } else { segment.capacity / 16 };
            kept = (segment.capacity - room).saturating_sub(old.start);
            let spare = (total as usize / 2).clamp(1, MAX_SPARE);
            segment.next = Some(self.append(&new[kept..], spare, segment.next, 0)?);
        }
        self.encode(&segment, old.start, &new[..kept])?;
        segment.len = old.start + kept;
        self.section.put(segment.offset, &segment.header())
    }

    /// Writes postings into a segment, from its slot `start` on.
    fn encode(&mut self, segment: &Segment, start: usize, postings: &[u64]) -> Result<()> {
        for (start, postings) in (start..).step_by(MAX_SEGMENT).zip(postings.chunks(MAX_SEGMENT)) {
            let span = segment.span(&(start..start + postings.len()));
            let mut bytes =
                self.section.get(span.start, (span.end - span.start) as usize)?.to_vec();
            let mut postings = postings.iter();
            for stretch in stretches(span.clone()) {
                let (slots, _) = bytes[stretch].as_chunks_mut();
                for (place, posting) in slots.iter_mut().zip(&mut postings) {
                    *place = posting.to_be_bytes();
                }
            }
            self.section.put(span.start, &bytes)?;
        }
        Ok(())
    }

    /// Writes postings as new segments that lead on to `next`, and returns the first one's offset.
    fn append(
        &mut self,
        postings: &[u64],
        mut spare: usize,
        mut next: Option<u64>,
        total: u32,
    ) -> Result<u64> {
        let mut offset = 0;
        for postings in postings.chunks(MAX_SEGMENT).rev() {
            let capacity = (postings.len() + std::mem::take(&mut spare)).min(MAX_SEGMENT);
            let segment = Segment { next, total, len: postings.len(), ..self.allocate(capacity)? };
            self.section.put(segment.offset, &segment.header())?;
            self.encode(&segment, 0, postings)?;
            offset = segment.offset;
            next = Some(segment.offset);
        }
        Ok(offset)
    }

    /// Takes room at the free position, and adds numbered blocks up to the new free position.
    fn allocate(&mut self, capacity: usize) -> Result<Segment> {
        let (free, len) = self.free_position()?;
        let segment = Segment { offset: fit_segment(free), next: None, total: 0, len: 0, capacity };
        let free = fit_segment(segment.slot(capacity - 1) + 8);
        let mut blocks = vec![0; free.next_multiple_of(BLOCK).saturating_sub(len) as usize];
        for (number, block) in (len / BLOCK + 1..).zip(blocks.chunks_mut(BLOCK as usize)) {
            block[..4].copy_from_slice(&(number as u32).to_le_bytes());
        }
        if !blocks.is_empty() {
            self.section.put(len, &blocks)?;
        }
        self.section.put(4, place_of(free).map(u32::to_le_bytes).as_flattened())?;
        Ok(segment)
    }
}
