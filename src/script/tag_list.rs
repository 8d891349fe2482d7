//! Lists of tags, such as `1,11/19,[30:20]`.

use std::ops::RangeInclusive;

use super::fault::{Fault, Outcome};
use super::text::{excerpt, number, split_digits};

/// Fields to copy or delete.
pub(super) struct Selection<'a> {
    pub from: RangeInclusive<u16>,
    /// Where they go: the same range, or one other tag.
    pub to: RangeInclusive<u16>,
    /// The list from here on, for errors.
    pub rest: &'a [u8],
}

/// Anything that is not a digit separates, and an unfinished item counts for nothing.
pub(super) fn selections(mut text: &[u8]) -> impl Iterator<Item = Outcome<Selection<'_>>> {
    std::iter::from_fn(move || {
        let rest = &text[text.iter().position(|byte| byte.is_ascii_digit() || *byte == b'[')?..];
        text = rest;
        let (first, _) = next_tag(&mut text)?;
        if rest[0] == b'[' {
            let (target, at) = next_tag(&mut text)?;
            return Some(match target {
                0 => Err(bad_list(at, "a field cannot get the tag 0")),
                _ => Ok(Selection { from: first..=first, to: target..=target, rest }),
            });
        }
        let is_range = text.trim_ascii_start().starts_with(b"/");
        let (last, at) = is_range.then(|| next_tag(&mut text)).flatten().unwrap_or((first, rest));
        Some(match last < first {
            true => Err(bad_list(at, "the range ends before it begins")),
            false => Ok(Selection { from: first..=last, to: first..=last, rest }),
        })
    })
}

/// The next number, and the text from its first digit on.
fn next_tag<'a>(text: &mut &'a [u8]) -> Option<(u16, &'a [u8])> {
    let at = &text[text.iter().position(u8::is_ascii_digit)?..];
    *text = split_digits(at).1;
    Some((u16::try_from(number(at)).unwrap_or(u16::MAX), at))
}

pub(super) fn bad_list(at: &[u8], cause: &str) -> Fault {
    Fault::execution("field", at, format!("in the list of tags at {}: {cause}", excerpt(at)))
}
