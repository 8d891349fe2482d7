//! Printing a field with its literals, in the current mode.

use std::mem::swap;
use std::ops::Range;

use super::groups::Usage;
use super::{Machine, Run};
use crate::error::Result;
use crate::pft::Dialect;
use crate::pft::mode::{self, DisplayMode, Style};
use crate::pft::program::{FieldCommand, Repeatable, Step};
use crate::pft::selector::SelectedText;

/// Whether an occurrence is the first, or the last, of those that have text.
#[derive(Clone, Copy, Default)]
struct Ends {
    is_first: bool,
    is_last: bool,
}

/// How much of a field's prelude runs. Its literals are printed once, but the commands among them
/// run for every occurrence.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Prelude {
    Whole,
    CommandsOnly,
}

impl Prelude {
    #[inline(always)]
    fn whole_if(is_first: bool) -> Self {
        if is_first { Self::Whole } else { Self::CommandsOnly }
    }
}

impl Machine {
    #[inline(always)]
    pub(super) fn print_field(&mut self, field: &FieldCommand, run: &mut Run) -> Result<()> {
        let selected = self.evaluate(&field.selector, Usage::Printed);
        match (selected.len(), field.prelude.len()) {
            (0, ..2) => Ok(()),
            (1, ..2) => self.print_occurrence(field, selected.start, selected, run),
            _ => self.print_occurrences(field, selected, run),
        }
    }

    #[inline(never)]
    fn print_occurrences(
        &mut self,
        field: &FieldCommand,
        selected: Range<usize>,
        run: &mut Run,
    ) -> Result<()> {
        let selector = &field.selector;
        // The commands among conditional literals run even for occurrences outside the index.
        let visited = match (field.prelude.len(), selector.index, self.scope.group.pass) {
            (2.., Some(_), 0) => 0..self.scope.count(selector.slot),
            (2.., Some(_), _) => selected.start..selected.start + 1,
            _ => selected.clone(),
        };
        for occurrence in visited {
            if selected.contains(&occurrence) {
                self.print_occurrence(field, occurrence, selected.clone(), run)?
            } else {
                self.run_prelude(&field.prelude, Prelude::CommandsOnly, run)?
            }
            self.check_limits(run)?;
        }
        Ok(())
    }

    /// Separate from [`Self::print_occurrences`], because most fields have one occurrence, and
    /// setting up that loop costs more than printing it.
    #[inline(never)]
    fn print_occurrence(
        &mut self,
        field: &FieldCommand,
        occurrence: usize,
        selected: Range<usize>,
        run: &mut Run,
    ) -> Result<()> {
        let part = self.part(&field.selector, occurrence, run);
        if part.is_empty() {
            return self.run_prelude(&field.prelude, Prelude::CommandsOnly, run);
        }
        let ends = self.ends(field, occurrence, &selected, run);
        self.run_prelude(&field.prelude, Prelude::whole_if(ends.is_first), run)?;
        self.print_piece(field, part, ends, run)
    }

    /// Looking at other occurrences takes time, so an end that none of the field's literals
    /// depends on is reported as false.
    #[inline(always)]
    fn ends(
        &mut self,
        field: &FieldCommand,
        occurrence: usize,
        selected: &Range<usize>,
        run: &Run,
    ) -> Ends {
        let has_plus =
            |literal: Option<Repeatable>| literal.is_some_and(|literal| literal.only_between);
        let needs_first = !field.prelude.is_empty() || has_plus(field.prefix);
        let needs_last = field.post.is_some() || has_plus(field.suffix);
        if !needs_first && !needs_last {
            return Ends::default();
        }
        let selector = &field.selector;
        let count = self.scope.count(field.selector.slot);
        let among = match (self.scope.group.pass, selector.index) {
            (0, _) => selected.clone(),
            (_, None) => 0..count,
            // With an index in a group, CISIS places the literals as at the tag's final occurrence.
            (_, Some(_)) => {
                let is_last = selector.range(count, self.bounds).end == count
                    && self.has_text(selector, count - 1..count, run);
                return Ends { is_first: occurrence + 1 == count, is_last };
            }
        };
        Ends {
            is_first: needs_first && !self.has_text(selector, (among.start..occurrence).rev(), run),
            is_last: needs_last && !self.has_text(selector, occurrence + 1..among.end, run),
        }
    }

    /// Prints an occurrence with its repeatable literals and its conditional suffix. The display
    /// mode and the wrapping treat them as one piece.
    #[inline(always)]
    fn print_piece(
        &mut self,
        field: &FieldCommand,
        mut part: SelectedText,
        ends: Ends,
        run: &mut Run,
    ) -> Result<()> {
        let due = |literal: Option<Repeatable>, is_edge| {
            literal.filter(|literal| !(literal.only_between && is_edge)).map(|literal| literal.text)
        };
        let prefix = due(field.prefix, ends.is_first);
        let suffix = due(field.suffix, ends.is_last);
        let post = field.post.filter(|_| ends.is_last);
        let record = self.scope.bytes(run.record);
        if self.mode.upper && run.program.dialect == Dialect::WinIsis {
            part = SelectedText::Rewritten(
                run.host.tables(run.transcoder.encoding)?.upper(part.of(record)),
            );
        }
        let is_direct = self.mode == DisplayMode::default() && !self.writer.wraps();
        let out = if is_direct {
            self.writer.indent_fresh_line(field.indent.first);
            &mut self.writer.text
        } else {
            self.piece.clear();
            &mut self.piece
        };
        if let Some(id) = prefix {
            out.push(run.literals.get(id));
        }
        out.push(part.of(record).into());
        if let Some(id) = suffix {
            out.push(run.literals.get(id));
        }
        if let Some(id) = post {
            out.push(run.literals.get(id));
        }
        if !is_direct {
            let added = self.apply_mode(run)?.min(self.piece.len());
            // CISIS lays out data mode's punctuation, and takes it back if a suffix was printed.
            let surplus = if suffix.or(post).is_some() { added } else { 0 };
            self.writer.write_and_take_back(self.piece.span(), field.indent, surplus);
        }
        Ok(())
    }

    /// Converts the piece, and returns how many bytes data mode added to it.
    #[inline(never)]
    fn apply_mode(&mut self, run: &mut Run) -> Result<usize> {
        let upper_cases = self.upper_cases_literals(run);
        let piece = &mut self.piece;
        let scratch = &mut self.scratch;
        let mut added: &[u8] = &[];
        if self.mode.style != Style::Proof {
            let (has_brackets, has_marks) = mode::brackets_and_marks_in(piece.bytes());
            self.writer.steps +=
                (piece.len() / if has_brackets || has_marks { 2 } else { 16 }) as u64;
            if has_brackets {
                scratch.clear();
                mode::without_brackets(piece.span(), scratch);
                swap(piece, scratch);
            }
            if self.mode.style == Style::Data {
                added = mode::closing_punctuation(piece.bytes(), run.program.dialect);
                piece.push(added.into());
            }
            if has_marks {
                scratch.clear();
                mode::with_punctuated_marks(piece.span(), self.writer.unit, scratch);
                swap(piece, scratch);
            }
        }
        if upper_cases {
            self.writer.steps += piece.len() as u64 / 4;
            scratch.clear();
            scratch.push_upper(piece.span(), run.host.tables(run.transcoder.encoding)?);
            swap(piece, scratch);
        }
        Ok(added.len())
    }

    #[inline(always)]
    fn run_prelude(&mut self, prelude: &[Step], extent: Prelude, run: &mut Run) -> Result<()> {
        match *prelude {
            [] => Ok(()),
            [Step::Literal(id)] if extent == Prelude::Whole => self.print_literal(id, run),
            _ => self.run_steps(prelude, extent, run),
        }
    }

    fn run_steps(&mut self, steps: &[Step], extent: Prelude, run: &mut Run) -> Result<()> {
        for &step in steps {
            if extent == Prelude::Whole || !matches!(step, Step::Literal(_)) {
                self.step(step, run)?;
            }
            self.writer.steps += 1;
            self.check_limits(run)?;
        }
        Ok(())
    }

    pub(super) fn print_if_present(&mut self, field: &FieldCommand, run: &mut Run) -> Result<()> {
        self.repeats_to_longest_field = false;
        let selector = &field.selector;
        let occurrence = self.scope.group.pass.max(1) - 1;
        if occurrence >= self.scope.count(selector.slot) {
            return Ok(());
        }
        let is_first = !self.part(selector, occurrence, run).is_empty()
            && !self.has_text(selector, (0..occurrence).rev(), run);
        self.run_steps(&field.prelude, Prelude::whole_if(is_first), run)
    }

    pub(super) fn print_if_absent(&mut self, field: &FieldCommand, run: &mut Run) -> Result<()> {
        self.repeats_to_longest_field = false;
        if self.scope.count(field.selector.slot) >= self.scope.group.pass.max(1) {
            return Ok(());
        }
        self.run_steps(&field.prelude, Prelude::Whole, run)
    }
}
