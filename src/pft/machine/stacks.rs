//! The machine's two stacks of operands: numbers, and texts. The texts lie end to end in the
//! writer's buffer, after the output, and their stack holds where each starts.

use super::{Machine, Run, too_much_text};
use crate::error::Result;
use crate::pft::program::Stack;
use crate::pft::text::{Span, Text};

/// The heights of the stacks, for `break` to return to.
#[derive(Clone, Copy, Default)]
pub(super) struct StackHeights {
    numbers: usize,
    texts: usize,
    frames: usize,
}

impl Machine {
    pub(super) fn store_text(&mut self, variable: usize, run: &Run) -> Result<()> {
        self.pop_to_scratch();
        std::mem::swap(&mut self.text_variables[variable], &mut self.scratch);
        let total: usize = self.text_variables.iter().map(Text::weight).sum();
        if total > run.limits.output { Err(too_much_text(run)) } else { Ok(()) }
    }

    #[inline]
    pub(super) fn pop_number(&mut self) -> f64 {
        self.numbers.pop().unwrap_or_default()
    }

    #[inline]
    pub(super) fn push_condition(&mut self, holds: bool) {
        self.numbers.push(u8::from(holds).into());
    }

    #[inline]
    pub(super) fn push_text(&mut self, text: Span) {
        self.texts.push(self.writer.text.len());
        self.writer.text.push(text);
    }

    /// Where the last text operand starts.
    #[inline]
    pub(super) fn top(&self) -> usize {
        self.texts.last().map_or(0, |&start| start)
    }

    #[inline]
    pub(super) fn pop(&mut self, stack: Stack) {
        match stack {
            Stack::Number => drop(self.numbers.pop()),
            Stack::Text => self.with_text(|_| ()),
        }
    }

    /// Pops a text, and returns what `read` makes of it.
    #[inline]
    pub(super) fn with_text<T>(&mut self, read: impl FnOnce(Span) -> T) -> T {
        let start = self.texts.pop().unwrap_or_default();
        self.charge(self.writer.text.len() - start);
        let result = read(self.writer.text.span().after(start));
        self.writer.text.truncate(start);
        result
    }

    #[inline]
    pub(super) fn with_two_texts<T>(&mut self, read: impl FnOnce(Span, Span) -> T) -> T {
        let split = self.texts.pop().unwrap_or_default() - self.top();
        self.meter.scan(self.writer.text.len() - self.top());
        self.with_text(|both| read(both.slice(0..split), both.after(split)))
    }

    pub(super) fn pop_to_scratch(&mut self) {
        self.scratch.set(self.writer.text.span().after(self.top()));
        self.pop(Stack::Text);
    }

    #[inline]
    pub(super) fn matches_case(&mut self, stack: Stack) -> bool {
        let matches = match stack {
            Stack::Number => Some(self.pop_number()) == self.numbers.last().copied(),
            Stack::Text => {
                let label = self.texts.pop().unwrap_or_default();
                let text = self.writer.text.span();
                let matches = text.slice(self.top()..label).equals(text.after(label));
                self.charge(text.len() - label);
                self.writer.text.truncate(label);
                matches
            }
        };
        if matches {
            self.pop(stack);
        }
        matches
    }

    #[inline]
    pub(super) fn matches_literal_case(&mut self, label: Span) -> bool {
        let matches = self.writer.text.span().after(self.top()).equals(label);
        self.charge(label.len());
        if matches {
            self.pop(Stack::Text);
        }
        matches
    }

    pub(super) fn heights(&self) -> StackHeights {
        StackHeights {
            numbers: self.numbers.len(),
            texts: self.texts.len(),
            frames: self.frames.len(),
        }
    }

    /// `break`: abandons the group, and any function call that the `break` is inside. The text that
    /// such a call had gathered stays as output.
    pub(super) fn unwind(&mut self) {
        let group = std::mem::take(&mut self.scope.group);
        let heights = if group.pass > 0 { group.heights } else { self.scope.heights };
        if let Some(&frame) = self.frames.get(heights.frames) {
            self.writer.frame = frame;
        }
        self.numbers.truncate(heights.numbers);
        self.texts.truncate(heights.texts);
        self.frames.truncate(heights.frames);
    }
}
