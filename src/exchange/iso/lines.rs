//! Undoes what line ends and editors have done to the bytes of a record.

use super::LINE;

/// One way in which a record may have been saved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Shape {
    /// The width of a line, or [`Self::NO_LINES`].
    pub width: usize,
    /// An editor made the file UTF-8, so that its lengths count characters.
    pub in_characters: bool,
    /// An editor took the blanks off the ends of the lines.
    pub trimmed: bool,
}

/// A line that lacks more than this has lost text, and not only blanks.
const MOST_TRIMMED: usize = 8;

impl Shape {
    pub const NO_LINES: usize = usize::MAX;
    pub const USUAL: Self = Self { width: LINE, in_characters: false, trimmed: false };

    /// The shapes that the record at the start of `input` may have. One with no lines comes late,
    /// since it would take the line end after a trimmed line for the missing blank.
    pub fn candidates(input: &[u8]) -> impl Iterator<Item = Self> + use<> {
        let first_line = &input[..memchr::memchr2(b'\n', b'\r', input).unwrap_or(0)];
        let bytes = Self::USUAL;
        let characters = Self { in_characters: true, ..Self::USUAL };
        let trimmed = |shape| Self { trimmed: true, ..shape };
        let unbroken = |shape| Self { width: Self::NO_LINES, ..shape };
        let as_first = |shape: Self| Self { width: shape.count(first_line), ..shape };
        let both = [bytes, characters];
        let shapes = [both, both.map(trimmed), both.map(unbroken), both.map(as_first)];
        shapes.into_iter().flatten().filter(|shape| shape.width > 0)
    }

    /// The length of `text` as the directory counts it.
    pub fn count(self, text: &[u8]) -> usize {
        if self.in_characters {
            text.iter().filter(|&&byte| starts_character(byte)).count()
        } else {
            text.len()
        }
    }

    /// Puts the first `length` bytes or characters of `input` into `flat`, without their line
    /// ends, and returns how much of `input` they took. Fails if the lines are not of this shape.
    pub fn unfold(self, input: &[u8], length: usize, flat: &mut Vec<u8>) -> Option<usize> {
        flat.clear();
        let mut rest = input;
        let mut left = length;
        while left > self.width {
            left -= self.width;
            if self.trimmed {
                let line = &rest[..memchr::memchr2(b'\n', b'\r', rest)?];
                let lacking = self.width.checked_sub(self.count(line))?;
                if lacking > MOST_TRIMMED || line.ends_with(b" ") {
                    return None;
                }
                flat.extend_from_slice(line);
                flat.resize(flat.len() + lacking, b' ');
                rest = after_line_end(&rest[line.len()..])?;
            } else {
                let (line, after) = self.split(rest, self.width)?;
                flat.extend_from_slice(line);
                rest = after_line_end(after)?;
            }
        }
        let (line, after) = self.split(rest, left)?;
        flat.extend_from_slice(line);
        Some(input.len() - after.len())
    }

    #[inline]
    fn split(self, text: &[u8], count: usize) -> Option<(&[u8], &[u8])> {
        let at = if self.in_characters { character_starts(text).nth(count)? } else { count };
        text.split_at_checked(at)
    }
}

/// Where each character of UTF-8 text starts, and then where the text ends.
pub(super) fn character_starts(text: &[u8]) -> impl Iterator<Item = usize> {
    (0..=text.len()).filter(|&at| text.get(at).is_none_or(|&byte| starts_character(byte)))
}

fn starts_character(byte: u8) -> bool {
    byte & 0xC0 != 0x80
}

/// What follows the line end at the start of `text`. Blanks may come before it, and a file that was
/// converted twice has CR CR LF.
#[inline]
fn after_line_end(text: &[u8]) -> Option<&[u8]> {
    let blanks = text.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
    match &text[blanks..] {
        [b'\n', rest @ ..]
        | [b'\r', b'\n', rest @ ..]
        | [b'\r', b'\r', b'\n', rest @ ..]
        | [b'\r', rest @ ..] => Some(rest),
        _ => None,
    }
}
