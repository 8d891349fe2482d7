//! Printing a field with its literals, in the current mode.

use std::mem::swap;
use std::ops::Range;

use super::{Machine, Run};
use crate::error::Result;
use crate::pft::Dialect;
use crate::pft::mode::{self, Mode, Style};
use crate::pft::program::{FieldCommand, Repeatable, Step};
use crate::pft::selector::Part;

/// Where an occurrence stands among those that have text.
#[derive(Clone, Copy, Default)]
struct Position {
    is_first: bool,
    is_last: bool,
}

impl Machine {
    #[inline(always)]
    pub(super) fn print_field(&mut self, field: &FieldCommand, run: &mut Run) -> Result<()> {
        let selected = self.evaluate(&field.selector, true);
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
        let visited = match (field.prelude.len(), selector.index, self.level.group.pass) {
            (2.., Some(_), 0) => 0..self.level.count(selector.slot),
            (2.., Some(_), _) => selected.start..selected.start + 1,
            _ => selected.clone(),
        };
        for occurrence in visited {
            match selected.contains(&occurrence) {
                true => self.print_occurrence(field, occurrence, selected.clone(), run)?,
                false => self.run_prelude(&field.prelude, false, run)?,
            }
            self.check_limits(run)?;
        }
        Ok(())
    }

    /// Kept out of the loop above, whose set-up would cost more than a single occurrence does.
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
            return self.run_prelude(&field.prelude, false, run);
        }
        let position = self.position(field, occurrence, &selected, run);
        self.run_prelude(&field.prelude, position.is_first, run)?;
        self.print_piece(field, part, position, run)
    }

    /// Finds out only what the field's literals depend on.
    #[inline(always)]
    fn position(
        &mut self,
        field: &FieldCommand,
        occurrence: usize,
        selected: &Range<usize>,
        run: &Run,
    ) -> Position {
        let minds =
            |literal: Option<Repeatable>| literal.is_some_and(|literal| literal.only_between);
        let minds_first = !field.prelude.is_empty() || minds(field.prefix);
        let minds_last = field.post.is_some() || minds(field.suffix);
        if !minds_first && !minds_last {
            return Position::default();
        }
        let (selector, count) = (&field.selector, self.level.count(field.selector.slot));
        let among = match (self.level.group.pass, selector.index) {
            (0, _) => selected.clone(),
            (_, None) => 0..count,
            // With an index in a group, CISIS places the literals as at the tag's final occurrence.
            (_, Some(_)) => {
                let is_last = selector.range(count, self.bounds).end == count
                    && self.has_text(selector, count - 1..count, run);
                return Position { is_first: occurrence + 1 == count, is_last };
            }
        };
        Position {
            is_first: minds_first && !self.has_text(selector, (among.start..occurrence).rev(), run),
            is_last: minds_last && !self.has_text(selector, occurrence + 1..among.end, run),
        }
    }

    /// An occurrence and the literals that join it are converted and wrapped as one.
    #[inline(always)]
    fn print_piece(
        &mut self,
        field: &FieldCommand,
        mut part: Part,
        position: Position,
        run: &mut Run,
    ) -> Result<()> {
        let due = |literal: Option<Repeatable>, is_edge| {
            literal.filter(|literal| !(literal.only_between && is_edge)).map(|literal| literal.text)
        };
        let (prefix, suffix) =
            (due(field.prefix, position.is_first), due(field.suffix, position.is_last));
        let post = field.post.filter(|_| position.is_last);
        let record = self.level.bytes(run.record);
        if self.mode.upper && run.program.dialect == Dialect::WinIsis {
            part = Part::Rewritten(run.host.tables(run.front.encoding)?.upper(part.of(record)));
        }
        let is_direct = self.mode == Mode::default() && !self.writer.wraps();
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
            let surplus = if suffix.or(post).is_some() { added } else { 0 };
            self.writer.write_but_for(self.piece.span(), field.indent, surplus);
        }
        Ok(())
    }

    /// Converts the piece, and returns how many bytes data mode added to it.
    #[inline(never)]
    fn apply_mode(&mut self, run: &mut Run) -> Result<usize> {
        let raises_case = self.raises_literals(run);
        let (piece, scratch) = (&mut self.piece, &mut self.scratch);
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
        if raises_case {
            self.writer.steps += piece.len() as u64 / 4;
            scratch.clear();
            scratch.push_upper(piece.span(), run.host.tables(run.front.encoding)?);
            swap(piece, scratch);
        }
        Ok(added.len())
    }

    #[inline(always)]
    fn run_prelude(&mut self, prelude: &[Step], with_literals: bool, run: &mut Run) -> Result<()> {
        match *prelude {
            [] => Ok(()),
            [Step::Literal(id)] if with_literals => self.print_literal(id, run),
            _ => self.run_steps(prelude, with_literals, run),
        }
    }

    fn run_steps(&mut self, steps: &[Step], with_literals: bool, run: &mut Run) -> Result<()> {
        for &step in steps {
            if with_literals || !matches!(step, Step::Literal(_)) {
                self.step(step, run)?;
            }
            self.writer.steps += 1;
            self.check_limits(run)?;
        }
        Ok(())
    }

    pub(super) fn print_if_present(&mut self, field: &FieldCommand, run: &mut Run) -> Result<()> {
        self.runs_to_longest = false;
        let (selector, occurrence) = (&field.selector, self.level.group.pass.max(1) - 1);
        if occurrence >= self.level.count(selector.slot) {
            return Ok(());
        }
        let is_first = !self.part(selector, occurrence, run).is_empty()
            && !self.has_text(selector, (0..occurrence).rev(), run);
        self.run_steps(&field.prelude, is_first, run)
    }

    pub(super) fn print_if_absent(&mut self, field: &FieldCommand, run: &mut Run) -> Result<()> {
        self.runs_to_longest = false;
        if self.level.count(field.selector.slot) >= self.level.group.pass.max(1) {
            return Ok(());
        }
        self.run_steps(&field.prelude, true, run)
    }
}
