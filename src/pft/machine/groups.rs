//! Which occurrences a field means, and the passes of a repeatable group.

use std::ops::Range;

use super::stacks::Heights;
use super::{BYTES_PER_STEP, Machine, Run};
use crate::pft::Dialect;
use crate::pft::program::GroupTags;
use crate::pft::selector::{Part, Selector};

#[derive(Clone, Copy, Default)]
pub(super) struct Group {
    /// From 1, or 0 outside a group.
    pub pass: usize,
    /// The most occurrences of a field evaluated in this pass.
    seen: usize,
    pub continues: bool,
    /// The most occurrences that any of its tags had when the group began, or in its first pass.
    longest: usize,
    pub heights: Heights,
}

impl Machine {
    #[inline]
    pub(super) fn start_group(&mut self, tags: &GroupTags) {
        let longest = tags.slots.iter().map(|&slot| self.level.count(slot)).max().unwrap_or(0);
        self.level.group = Group { pass: 1, longest, heights: self.heights(), ..Group::default() };
        self.runs_to_longest = tags.ends_with_index;
    }

    /// Starts another pass if one is due, and else leaves the group.
    #[inline]
    pub(super) fn next_pass(&mut self, dialect: Dialect) -> bool {
        let group = &mut self.level.group;
        if group.pass == 1 {
            group.longest = group.longest.max(group.seen);
        }
        let has_more = match dialect {
            Dialect::Cisis => {
                (group.seen > group.pass || self.runs_to_longest) && group.pass < group.longest
            }
            // WinISIS stops only after a pass that found nothing.
            Dialect::WinIsis => group.pass <= group.seen.min(group.longest),
        };
        let is_due = has_more || (group.continues && group.pass <= group.longest);
        (group.seen, group.continues) = (0, false);
        group.pass = if is_due { group.pass + 1 } else { 0 };
        is_due
    }

    /// The occurrences, from 0, that the selector means here. Evaluating it can prolong the group.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, selector: &Selector, is_printed: bool) -> Range<usize> {
        let (count, group) = (self.level.count(selector.slot), &mut self.level.group);
        self.runs_to_longest = selector.index.is_some();
        let Some((first, _)) = selector.index else {
            group.seen = group.seen.max(count);
            return if group.pass == 0 { 0..count } else { group.pass - 1..count.min(group.pass) };
        };
        if !is_printed {
            group.seen = group.seen.max(count);
        }
        let range = selector.range(count, self.bounds);
        if group.pass == 0 {
            range
        } else {
            range.start..range.end.min(first.number(count, self.bounds))
        }
    }

    #[inline(always)]
    pub(super) fn part(&mut self, selector: &Selector, occurrence: usize, run: &Run) -> Part {
        let field = self.level.occurrence(selector.slot, occurrence);
        self.writer.steps += 1 + (field.len() / BYTES_PER_STEP) as u64;
        match selector.is_whole() {
            true => Part::Stored(field),
            false => selector.part(self.level.bytes(run.record), field, run.front.encoding),
        }
    }

    #[inline(always)]
    pub(super) fn has_text(
        &mut self,
        selector: &Selector,
        occurrences: impl Iterator<Item = usize>,
        run: &Run,
    ) -> bool {
        for occurrence in occurrences {
            if !self.part(selector, occurrence, run).is_empty() {
                return true;
            }
        }
        false
    }

    #[inline]
    pub(super) fn push_field(&mut self, selector: &Selector, run: &Run) {
        self.texts.push(self.writer.text.len());
        for occurrence in self.evaluate(selector, false) {
            let part = self.part(selector, occurrence, run);
            self.writer.text.push(part.of(self.level.bytes(run.record)).into());
        }
    }

    #[inline]
    pub(super) fn is_present(&mut self, selector: &Selector, run: &Run) -> bool {
        let occurrences = self.evaluate(selector, false);
        self.level.group.pass <= self.level.count(selector.slot)
            && self.has_text(selector, occurrences, run)
    }

    pub(super) fn count_occurrences(&mut self, selector: &Selector, run: &Run) -> usize {
        self.runs_to_longest = false;
        let (slot, level) = (selector.slot, &self.level);
        if !selector.is_whole() {
            return (0..level.count(slot))
                .filter(|&at| !self.part(selector, at, run).is_empty())
                .count();
        }
        self.writer.steps += level.count(slot) as u64 / 16;
        (0..level.count(slot)).filter(|&at| !level.occurrence(slot, at).is_empty()).count()
    }
}
