//! What heading and data modes do to a field.

use super::Dialect;
use super::text::{Span, Text, Unit};
use crate::text::find;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct DisplayMode {
    pub style: Style,
    pub upper: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Style {
    #[default]
    Proof,
    Heading,
    Data,
}

/// Whether `text` has any `<` or `>`, and whether any `^`.
#[inline]
pub(super) fn brackets_and_marks_in(text: &[u8]) -> (bool, bool) {
    let is_bracket = |byte| (byte == b'<') | (byte == b'>');
    if !find::any(text, |byte| is_bracket(byte) | (byte == b'^')) {
        return (false, false);
    }
    let has_brackets = find::any(text, is_bracket);
    (has_brackets, !has_brackets || find::any(text, |byte| byte == b'^'))
}

/// Drops `<` and `>`, with the sort text of `<shown=sorted>`, and turns `><` into `; `.
pub(super) fn without_brackets(text: Span, out: &mut Text) {
    let bytes = text.bytes;
    // After a `<`, CISIS takes the next `=` for the start of a sort text, even if a `>` comes
    // first.
    let mut after_opening = false;
    let mut done = 0;
    loop {
        let found = find::one_of(if after_opening { *b"<>=" } else { *b"<>>" }, &bytes[done..]);
        let Some(at) = found.map(|at| done + at) else { return out.push(text.after(done)) };
        out.push(text.slice(done..at));
        done = at + 1;
        match bytes[at..] {
            [b'>', b'<', ..] => {
                out.tail().extend_from_slice(b"; ");
                done = at + 2;
                after_opening = true;
            }
            [b'<', ..] => after_opening = true,
            [b'=', ..] => {
                after_opening = false;
                done = memchr::memchr(b'>', &bytes[at..]).map_or(bytes.len(), |end| at + end);
            }
            _ => {}
        }
    }
}

/// What data mode adds to `text`.
#[inline]
pub(super) fn closing_punctuation(text: &[u8], dialect: Dialect) -> &'static [u8] {
    let added: &[u8] = if dialect == Dialect::WinIsis { b". " } else { b".  " };
    match text.last() {
        Some(b'.' | b',' | b';' | b':' | b'!' | b'?') => &added[1..],
        _ => added,
    }
}

/// Drops a leading subfield mark, and turns the others into punctuation.
pub(super) fn with_punctuated_marks(mut text: Span, unit: Unit, out: &mut Text) {
    let after_mark = |bytes: &[u8], at: usize| at + 1 + unit.advance(&bytes[at + 1..], 1);
    let mut overlooked = 0;
    if text.bytes.starts_with(b"^") {
        text = text.after(after_mark(text.bytes, 0));
        // CISIS overlooks a mark in the next two bytes, so `^a1^b2` gives `1^b2`.
        overlooked = text.len().min(2);
    }
    while let Some(at) = find::byte(b'^', &text.bytes[overlooked..]).map(|at| overlooked + at) {
        out.push(text.slice(0..at));
        out.tail().extend_from_slice(match text.bytes.get(at + 1).map(u8::to_ascii_lowercase) {
            Some(b'a') => b"; ",
            Some(b'b'..=b'i') => b", ",
            _ => b". ",
        });
        text = text.after(after_mark(text.bytes, at));
        overlooked = 0;
    }
    out.push(text);
}
