//! Printing all but fields: literals, spacing, pages and the results of functions.

use super::{Machine, Run};
use crate::error::Result;
use crate::pft::literals::LiteralId;
use crate::pft::program::Step;
use crate::pft::writer::{FORM_FEED, Indent};
use crate::pft::{Dialect, numbers};

impl Machine {
    /// Whether the mode puts literals in upper case too. WinISIS does that only to the record's
    /// text.
    #[inline]
    pub(super) fn upper_cases_literals(&self, run: &Run) -> bool {
        self.mode.upper && run.program.dialect == Dialect::Cisis
    }

    #[inline(always)]
    pub(super) fn print_literal(&mut self, id: LiteralId, run: &mut Run) -> Result<()> {
        if self.upper_cases_literals(run) {
            return self.print_in_upper_case(id, run);
        }
        self.writer.write(run.literals.get(id), Indent::default());
        Ok(())
    }

    fn print_in_upper_case(&mut self, id: LiteralId, run: &mut Run) -> Result<()> {
        self.scratch.clear();
        self.scratch.push_upper(run.literals.get(id), run.host.tables(run.transcoder.encoding)?);
        self.writer.steps += self.scratch.len() as u64 / 4;
        self.writer.write(self.scratch.span(), Indent::default());
        Ok(())
    }

    /// Prints adjacent literals, in one copy unless they need wrapping or upper case.
    #[inline(always)]
    pub(super) fn print_literals(
        &mut self,
        first: LiteralId,
        last: LiteralId,
        run: &mut Run,
    ) -> Result<()> {
        if self.mode.upper || self.writer.wraps() {
            self.writer.steps += u64::from(last - first);
            return (first..=last).try_for_each(|id| self.step(Step::Literal(id), run));
        }
        self.writer.text.push(run.literals.joined(first, last));
        Ok(())
    }

    pub(super) fn step(&mut self, step: Step, run: &mut Run) -> Result<()> {
        match step {
            Step::Literal(id) => self.print_literal(id, run)?,
            Step::Escape(id) => self.writer.write(run.literals.get(id), Indent::default()),
            Step::Control(id) => self.writer.control(run.literals.get(id)),
            Step::EndLine => self.writer.end_line(),
            Step::NewLine => self.writer.new_line(),
            Step::DropBlankLines => self.writer.drop_blank_lines(),
            Step::Blanks(count) => self.writer.blanks(count.into()),
            Step::Column(column) => self.writer.move_to(column.into()),
            Step::Page(needed) => self.new_page(needed, run),
            Step::Mode(mode) => self.mode = mode,
        }
        Ok(())
    }

    pub(super) fn lines_on_page(&self, page_length: usize) -> usize {
        let (lines, is_new_page) = self.writer.lines_on_page();
        (lines + if is_new_page { 0 } else { self.page_lines }) % page_length.max(1)
    }

    fn new_page(&mut self, needed: Option<u16>, run: &Run) {
        if let Some(needed) = needed {
            self.charge(self.writer.text.len());
            let length = run.page_length;
            if length == 0 || length - self.lines_on_page(length) >= needed.into() {
                return;
            }
        }
        self.writer.end_line();
        self.scratch.clear();
        run.transcoder.import_unescaped(&[FORM_FEED], &mut self.scratch);
        self.writer.control(self.scratch.span());
    }

    pub(super) fn print_mfn(&mut self, digits: u16, run: &Run) {
        self.scratch.clear();
        numbers::write_integer(
            self.scope.record(run.record).mfn().into(),
            digits.into(),
            self.scratch.tail(),
        );
        self.writer.write(self.scratch.span(), Indent::default());
    }

    /// Pops a text and prints it. Operands lie right after the output, so if lines do not wrap,
    /// the text is in place already.
    #[inline]
    pub(super) fn print(&mut self, indent: Indent) {
        if !self.writer.wraps() && indent.first == 0 {
            self.texts.pop();
            return;
        }
        self.pop_to_scratch();
        self.writer.write(self.scratch.span(), indent);
    }

    pub(super) fn print_characters(&mut self) {
        if !self.writer.wraps() {
            return self.print(Indent::default());
        }
        self.pop_to_scratch();
        let mut at = 0;
        for character in self.writer.unit.characters(self.scratch.bytes()) {
            self.writer
                .write(self.scratch.span().slice(at..at + character.len()), Indent::default());
            at += character.len();
        }
        self.writer.steps += at as u64;
    }

    /// `newline( )`, in whose operand `\n` and `\r` stand for LF and CR.
    pub(super) fn set_line_end(&mut self, run: &Run) {
        self.pop_to_scratch();
        self.meter.scan(self.scratch.len());
        let mut text = self.scratch.span();
        let line_end = &mut self.writer.line_end;
        line_end.clear();
        while let Some(at) = text.bytes.windows(2).position(|pair| matches!(pair, b"\\n" | b"\\r"))
        {
            line_end.push(text.slice(0..at));
            run.transcoder
                .import_unescaped(if text.bytes[at + 1] == b'n' { b"\n" } else { b"\r" }, line_end);
            text = text.after(at + 2);
            self.writer.steps += 2;
        }
        line_end.push(text);
    }
}
