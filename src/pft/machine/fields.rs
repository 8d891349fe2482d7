//! Fields, their literals, and the passes of a repeatable group.

use std::borrow::Cow;
use std::mem::swap;
use std::ops::Range;

use super::links::Level;
use super::{Heights, Machine, Run};
use crate::error::Result;
use crate::pft::mode::{self, Mode, Style};
use crate::pft::program::{FieldCommand, GroupTags, Repeatable, Step};
use crate::pft::selector::Selector;
use crate::pft::text::Span;

#[derive(Clone, Copy, Default)]
pub(super) struct Group {
    /// From 1, or 0 outside a group.
    pub pass: usize,
    /// A field evaluated in this pass has further occurrences.
    has_more: bool,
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
    pub(super) fn next_pass(&mut self) -> bool {
        let group = &mut self.level.group;
        let is_due = (group.continues && group.pass <= group.longest)
            || ((group.has_more || self.runs_to_longest) && group.pass < group.longest);
        (group.has_more, group.continues) = (false, false);
        group.pass = if is_due { group.pass + 1 } else { 0 };
        is_due
    }

    /// The occurrences, from 0, that the selector means here. Evaluating it can prolong the group.
    #[inline]
    fn evaluate(&mut self, selector: &Selector, is_printed: bool) -> Range<usize> {
        let count = self.level.count(selector.slot);
        let group = &mut self.level.group;
        self.runs_to_longest = selector.index.is_some();
        if group.pass == 0 {
            return selector.range(count);
        }
        if group.pass == 1 {
            group.longest = group.longest.max(count);
        }
        group.has_more |= count > group.pass && !(is_printed && selector.index.is_some());
        let number = selector.index.map_or(group.pass, |(first, _)| first.number(count));
        if selector.range(count).contains(&number.wrapping_sub(1)) {
            number - 1..number
        } else {
            0..0
        }
    }
}

impl Level {
    #[inline]
    fn part<'a>(&'a self, selector: &Selector, occurrence: usize, run: &'a Run) -> Cow<'a, [u8]> {
        selector.part(self.occurrence(run.record, selector.slot, occurrence), run.front.encoding)
    }

    #[inline]
    fn has_text(
        &self,
        selector: &Selector,
        mut occurrences: impl Iterator<Item = usize>,
        run: &Run,
    ) -> bool {
        occurrences.any(|occurrence| !self.part(selector, occurrence, run).is_empty())
    }
}

/// Where an occurrence stands among those that have text.
#[derive(Clone, Copy)]
struct Position {
    is_first: bool,
    is_last: bool,
}

impl Machine {
    #[inline]
    pub(super) fn print_field(&mut self, field: &FieldCommand, run: &mut Run) -> Result<()> {
        let selected = self.evaluate(&field.selector, true);
        // The commands among conditional literals run even for occurrences outside the index.
        let visited = match (field.prelude.len(), self.level.group.pass, field.selector.index) {
            (2.., 0, _) => 0..self.level.count(field.selector.slot),
            (2.., _, Some(_)) => selected.start..selected.start + 1,
            _ => selected.clone(),
        };
        for occurrence in visited {
            self.print_occurrence(field, occurrence, &selected, run)?;
            self.steps += 1;
            self.check_limits(run)?;
        }
        Ok(())
    }

    fn print_occurrence(
        &mut self,
        field: &FieldCommand,
        occurrence: usize,
        selected: &Range<usize>,
        run: &mut Run,
    ) -> Result<()> {
        let selector = &field.selector;
        if !field.prelude.is_empty() {
            let has_text = selected.contains(&occurrence)
                && self.level.has_text(selector, occurrence..=occurrence, run);
            let is_first = has_text && self.position(field, occurrence, selected, run).is_first;
            self.run_prelude(&field.prelude, is_first, run)?;
            if !has_text {
                return Ok(());
            }
        }
        let data = self.level.occurrence(run.record, selector.slot, occurrence);
        self.steps += (data.len() / super::BYTES_PER_STEP) as u64;
        let data = selector.part(data, run.front.encoding);
        if data.is_empty() {
            return Ok(());
        }
        let mut piece = Span::from(&*data);
        let mut has_suffix = false;
        if field.prefix.is_some() || field.suffix.is_some() || field.post.is_some() {
            let Position { is_first, is_last } = self.position(field, occurrence, selected, run);
            let due = |literal: Option<Repeatable>, is_edge| {
                literal
                    .filter(|literal| !(literal.only_between && is_edge))
                    .map(|literal| literal.text)
            };
            let suffixes = [due(field.suffix, is_last), field.post.filter(|_| is_last)];
            has_suffix = suffixes.iter().any(Option::is_some);
            let is_direct = self.mode == Mode::default() && !self.writer.wraps();
            let out = if is_direct {
                self.writer.indent_fresh_line(field.indent.first);
                &mut self.writer.text
            } else {
                self.piece.clear();
                &mut self.piece
            };
            due(field.prefix, is_first).inspect(|&id| out.push(run.literals.get(id)));
            out.push(piece);
            suffixes.into_iter().flatten().for_each(|id| out.push(run.literals.get(id)));
            if is_direct {
                return Ok(());
            }
        } else if self.mode == Mode::default() {
            self.writer.write(piece, field.indent);
            return Ok(());
        } else {
            self.piece.set(piece);
        }
        drop(data);
        let added = self.apply_mode(run)?;
        piece = self.piece.span();
        self.writer.write_but_for(
            piece,
            field.indent,
            if has_suffix { added.min(piece.len()) } else { 0 },
        );
        Ok(())
    }

    #[inline]
    fn position(
        &self,
        field: &FieldCommand,
        occurrence: usize,
        selected: &Range<usize>,
        run: &Run,
    ) -> Position {
        let (selector, level) = (&field.selector, &self.level);
        let count = level.count(selector.slot);
        let among = match (level.group.pass, selector.index) {
            (0, _) => selected.clone(),
            (_, None) => 0..count,
            // With an index in a group, CISIS places the literals as at the tag's final occurrence.
            (_, Some(_)) => {
                let is_last = selector.range(count).end == count
                    && level.has_text(selector, count - 1..count, run);
                return Position { is_first: occurrence + 1 == count, is_last };
            }
        };
        let minds =
            |literal: Option<Repeatable>| literal.is_some_and(|literal| literal.only_between);
        let minds_first = !field.prelude.is_empty() || minds(field.prefix);
        let minds_last = field.post.is_some() || minds(field.suffix);
        Position {
            is_first: minds_first
                && !level.has_text(selector, (among.start..occurrence).rev(), run),
            is_last: minds_last && !level.has_text(selector, occurrence + 1..among.end, run),
        }
    }

    /// Converts the piece, and returns how many bytes data mode added to it.
    fn apply_mode(&mut self, run: &mut Run) -> Result<usize> {
        let (piece, scratch) = (&mut self.piece, &mut self.scratch);
        let mut added: &[u8] = &[];
        if self.mode.style != Style::Proof {
            let is_plain = memchr::memchr3(b'<', b'>', b'^', piece.bytes()).is_none();
            if !is_plain {
                scratch.clear();
                mode::without_brackets(piece.span(), scratch);
                swap(piece, scratch);
            }
            if self.mode.style == Style::Data {
                added = mode::closing_punctuation(piece.bytes(), run.program.dialect);
                piece.push(added.into());
            }
            if !is_plain && piece.bytes().contains(&b'^') {
                scratch.clear();
                mode::with_punctuated_marks(piece.span(), self.writer.unit, scratch);
                swap(piece, scratch);
            }
        }
        if self.mode.upper {
            scratch.clear();
            scratch.push_upper(piece.span(), run.host.tables(run.front.encoding)?);
            swap(piece, scratch);
        }
        Ok(added.len())
    }

    fn run_prelude(&mut self, prelude: &[Step], with_literals: bool, run: &mut Run) -> Result<()> {
        for &step in prelude {
            if with_literals || !matches!(step, Step::Literal(_)) {
                self.step(step, run)?;
            }
            self.steps += 1;
            self.check_limits(run)?;
        }
        Ok(())
    }

    pub(super) fn print_if_present(&mut self, field: &FieldCommand, run: &mut Run) -> Result<()> {
        self.runs_to_longest = false;
        let (selector, level) = (&field.selector, &self.level);
        let occurrence = level.group.pass.max(1) - 1;
        if occurrence >= level.count(selector.slot) {
            return Ok(());
        }
        let is_first = level.has_text(selector, occurrence..=occurrence, run)
            && !level.has_text(selector, (0..occurrence).rev(), run);
        self.run_prelude(&field.prelude, is_first, run)
    }

    pub(super) fn print_if_absent(&mut self, field: &FieldCommand, run: &mut Run) -> Result<()> {
        self.runs_to_longest = false;
        if self.level.count(field.selector.slot) >= self.level.group.pass.max(1) {
            return Ok(());
        }
        self.run_prelude(&field.prelude, true, run)
    }

    #[inline]
    pub(super) fn push_field(&mut self, selector: &Selector, run: &Run) {
        self.texts.push(self.writer.text.len());
        for occurrence in self.evaluate(selector, false) {
            self.writer.text.push((*self.level.part(selector, occurrence, run)).into());
            self.steps += 1;
        }
    }

    #[inline]
    pub(super) fn test_presence(&mut self, selector: &Selector, run: &Run) {
        let occurrences = self.evaluate(selector, false);
        self.steps += occurrences.len() as u64;
        let is_reached = self.level.group.pass <= self.level.count(selector.slot);
        self.push_condition(is_reached && self.level.has_text(selector, occurrences, run));
    }

    pub(super) fn count_occurrences(&mut self, selector: &Selector, run: &Run) {
        self.runs_to_longest = false;
        let occurrences = 0..self.level.count(selector.slot);
        self.steps += occurrences.len() as u64 / 8;
        let count =
            occurrences.filter(|&at| !self.level.part(selector, at, run).is_empty()).count();
        self.numbers.push(count as f64);
    }
}
