//! ANY terms: names for groups of keys, kept in the database's `.any` file.

use crate::text::{Encoding, lines};

/// A line has the group's name in this many columns, and then one member.
const NAME_COLUMNS: usize = 30;

/// The name in `ANY name`.
pub(super) fn name(term: &[u8]) -> Option<&[u8]> {
    let (word, name) = term.split_at_checked(4)?;
    word.eq_ignore_ascii_case(b"ANY ").then(|| name.trim_ascii())
}

/// Each line's name, with or without its `ANY`, and member. A tab may stand for the padding.
pub(super) fn entries(file: &[u8], encoding: Encoding) -> impl Iterator<Item = (&[u8], &[u8])> {
    lines(file).filter_map(move |(_, line)| {
        let starts_character = |&at: &usize| !encoding.is_utf8() || line[at] & 0xC0 != 0x80;
        let column = (0..line.len()).filter(starts_character).nth(NAME_COLUMNS);
        let tab = memchr::memchr(b'\t', line.trim_ascii_end());
        let (group, member) = line.split_at(tab.into_iter().chain(column).min()?);
        let group = group.trim_ascii();
        let member = member.trim_ascii();
        (!member.is_empty()).then(|| (name(group).unwrap_or(group), member))
    })
}
