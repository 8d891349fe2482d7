//! The table that sends a term to another inverted file, or puts a prefix before its key.

use std::borrow::Cow;

use crate::record::subfield;
use crate::text::lines;

/// What a line of the table does to a term.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Prefix<'a> {
    /// The inverted file; none means the database's own.
    pub index: &'a [u8],
    /// What is put before the term's key.
    pub key: &'a [u8],
    pub label: &'a [u8],
}

/// The subfields of one line: `^p`, `^y`, `^u` and `^m`.
struct TableLine<'a> {
    /// What a term starts with to choose this line, with the blank that ends it.
    name: Cow<'a, [u8]>,
    index: Cow<'a, [u8]>,
    key: Cow<'a, [u8]>,
    label: Cow<'a, [u8]>,
}

impl<'a> TableLine<'a> {
    fn parse(line: &'a [u8]) -> Option<Self> {
        Some(Self {
            name: subfield(line, b'p').filter(|name| !name.is_empty())?,
            index: subfield(line, b'y').unwrap_or_default(),
            key: subfield(line, b'u').unwrap_or_default(),
            label: subfield(line, b'm').unwrap_or_default(),
        })
    }
}

pub(super) struct Prefixes<'a>(Vec<TableLine<'a>>);

impl<'a> Prefixes<'a> {
    pub fn new(table: &'a [u8]) -> Self {
        Self(lines(table).filter_map(|(_, line)| TableLine::parse(line)).collect())
    }

    pub fn get(&self, line: Option<usize>) -> Prefix<'_> {
        let Some(line) = line else { return Prefix::default() };
        let TableLine { index, key, label, .. } = &self.0[line];
        Prefix { index: index.trim_ascii(), key, label }
    }

    /// The line for terms that name none.
    pub fn default(&self) -> Option<usize> {
        self.0.iter().position(|prefix| prefix.name.trim_ascii() == b"*")
    }

    /// The line that `[name]` means.
    pub fn named(&self, name: &[u8]) -> Option<usize> {
        let is_named = |prefix: &TableLine| prefix.name.trim_ascii().eq_ignore_ascii_case(name);
        self.0.iter().position(is_named).filter(|_| name != b"*")
    }

    /// The line whose name begins `term`, and that name's length.
    pub fn leading(&self, term: &[u8]) -> Option<(usize, usize)> {
        let begins = |name: &[u8]| {
            term.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name))
        };
        let line = self.0.iter().position(|prefix| begins(&prefix.name))?;
        Some((line, self.0[line].name.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_prefix_may_hold_an_escaped_subfield_mark() {
        let table = Prefixes::new(br"^pAU ^uA\^U=^mAuthor");
        let prefix = table.get(table.named(b"au"));
        assert_eq!(prefix.key, b"A^U=");
        assert_eq!(prefix.label, b"Author");
    }
}
