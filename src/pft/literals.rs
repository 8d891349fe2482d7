//! The pool of a format's literals.

use once_cell::sync::OnceCell;

use super::escape::Escape;
use super::text::{Span, Text};
use super::transcoder::Transcoder;

/// A literal's place in its pool. Literals are numbered in the order in which they are written.
pub(super) type LiteralId = u32;

/// A format's literals, end to end.
#[derive(Default)]
pub(super) struct Literals {
    text: Text,
    ends: Vec<usize>,
    /// The same literals as one transcoder converts them. That copy's own `converted` holds them
    /// for the next transcoder, so the copies form a list that threads can share and extend.
    converted: OnceCell<Box<(Transcoder, Literals)>>,
}

impl Literals {
    pub fn add(&mut self, text: &[u8]) -> LiteralId {
        self.text.push(text.into());
        self.ends.push(self.text.len());
        self.ends.len() as LiteralId - 1
    }

    #[inline(always)]
    pub fn get(&self, id: LiteralId) -> Span<'_> {
        self.joined(id, id)
    }

    /// The literals from `first` to `last` as one text.
    #[inline(always)]
    pub fn joined(&self, first: LiteralId, last: LiteralId) -> Span<'_> {
        let start = self.ends.get((first as usize).wrapping_sub(1)).map_or(0, |&end| end);
        self.text.span().slice(start..self.ends[last as usize])
    }

    /// The literals in the form that a run with this transcoder needs, converted on first use.
    #[inline]
    pub fn converted_for(&self, transcoder: Transcoder) -> &Self {
        if !transcoder.converts() && transcoder.escape == Escape::None {
            return self;
        }
        let mut last = self;
        loop {
            let (made_for, literals) =
                &**last.converted.get_or_init(|| Box::new((transcoder, self.convert(transcoder))));
            if *made_for == transcoder {
                return literals;
            }
            last = literals;
        }
    }

    fn convert(&self, transcoder: Transcoder) -> Self {
        let mut converted = Self::default();
        for id in 0..self.ends.len() as LiteralId {
            transcoder.import_unescaped(self.get(id).bytes, &mut converted.text);
            converted.ends.push(converted.text.len());
        }
        converted
    }
}
