//! Which occurrences a field means, and the passes of a repeatable group.

use std::ops::Range;

use super::stacks::StackHeights;
use super::{BYTES_PER_STEP, Machine, Run};
use crate::pft::Dialect;
use crate::pft::program::GroupTags;
use crate::pft::selector::{SelectedText, Selector};

/// What a field is evaluated for. In CISIS, a field with an index does not prolong a group by its
/// own occurrences when it is printed, but does as an operand.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Usage {
    Printed,
    Operand,
}

/// The state of the repeatable group that is running.
#[derive(Clone, Copy, Default)]
pub(super) struct Group {
    /// From 1, or 0 outside a group.
    pub pass: usize,
    /// The most occurrences of a field evaluated in this pass.
    seen: usize,
    /// Whether `continue` has asked for another pass.
    pub continues: bool,
    /// The most occurrences that any of its tags had when the group began, or in its first pass.
    longest: usize,
    /// The stacks as they were when the group began.
    pub heights: StackHeights,
}

impl Machine {
    #[inline]
    pub(super) fn start_group(&mut self, tags: &GroupTags) {
        let longest = tags.slots.iter().map(|&slot| self.scope.count(slot)).max().unwrap_or(0);
        self.writer.steps += tags.slots.len() as u64 / 8;
        self.scope.group = Group { pass: 1, longest, heights: self.heights(), ..Group::default() };
        self.repeats_to_longest_field = tags.ends_with_index;
    }

    /// Starts another pass if one is due, and else leaves the group.
    #[inline]
    pub(super) fn next_pass(&mut self, dialect: Dialect) -> bool {
        let group = &mut self.scope.group;
        if group.pass == 1 {
            group.longest = group.longest.max(group.seen);
        }
        let has_more = match dialect {
            Dialect::Cisis => {
                (group.seen > group.pass || self.repeats_to_longest_field)
                    && group.pass < group.longest
            }
            // WinISIS stops only after a pass that found nothing.
            Dialect::WinIsis => group.pass <= group.seen.min(group.longest),
        };
        let is_due = has_more || (group.continues && group.pass <= group.longest);
        group.seen = 0;
        group.continues = false;
        group.pass = if is_due { group.pass + 1 } else { 0 };
        is_due
    }

    /// The occurrences, from 0, that the selector means here. Evaluating it can prolong the group.
    #[inline(always)]
    pub(super) fn evaluate(&mut self, selector: &Selector, usage: Usage) -> Range<usize> {
        let count = self.scope.count(selector.slot);
        let group = &mut self.scope.group;
        self.repeats_to_longest_field = selector.index.is_some();
        let Some((first, _)) = selector.index else {
            group.seen = group.seen.max(count);
            return if group.pass == 0 { 0..count } else { group.pass - 1..count.min(group.pass) };
        };
        if usage == Usage::Operand {
            group.seen = group.seen.max(count);
        }
        let range = selector.range(count, self.bounds);
        if group.pass == 0 {
            range
        } else {
            range.start..range.end.min(first.number(count, self.bounds))
        }
    }

    /// What the selector takes from one occurrence.
    #[inline(always)]
    pub(super) fn part(
        &mut self,
        selector: &Selector,
        occurrence: usize,
        run: &Run,
    ) -> SelectedText {
        let field = self.scope.occurrence(selector.slot, occurrence);
        self.writer.steps += 1 + (field.len() / BYTES_PER_STEP) as u64;
        if selector.is_whole() {
            SelectedText::Stored(field)
        } else {
            selector.part(self.scope.bytes(run.record), field, run.transcoder.encoding)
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
        for occurrence in self.evaluate(selector, Usage::Operand) {
            let part = self.part(selector, occurrence, run);
            self.writer.text.push(part.of(self.scope.bytes(run.record)).into());
        }
    }

    #[inline]
    pub(super) fn is_present(&mut self, selector: &Selector, run: &Run) -> bool {
        let occurrences = self.evaluate(selector, Usage::Operand);
        self.scope.group.pass <= self.scope.count(selector.slot)
            && self.has_text(selector, occurrences, run)
    }

    pub(super) fn count_occurrences(&mut self, selector: &Selector, run: &Run) -> usize {
        self.repeats_to_longest_field = false;
        let slot = selector.slot;
        let scope = &self.scope;
        if !selector.is_whole() {
            return (0..scope.count(slot))
                .filter(|&at| !self.part(selector, at, run).is_empty())
                .count();
        }
        self.writer.steps += scope.count(slot) as u64 / 16;
        (0..scope.count(slot)).filter(|&at| !scope.occurrence(slot, at).is_empty()).count()
    }
}
