//! The table that sends a term to another inverted file, or puts a prefix before its key.

use crate::record::subfields;
use crate::text::lines;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Prefix<'a> {
    /// What a term starts with to choose this line, with the blank that ends it.
    name: &'a [u8],
    /// The inverted file; none means the database's own.
    pub index: &'a [u8],
    pub key: &'a [u8],
    pub label: &'a [u8],
}

pub(super) struct Prefixes<'a>(Vec<Prefix<'a>>);

impl<'a> Prefixes<'a> {
    pub fn new(table: &'a [u8]) -> Self {
        let line = |(_, line): (u64, &'a [u8])| {
            let part = |wanted: u8| {
                let mut parts = subfields(line);
                parts
                    .find(|(code, _)| code.is_some_and(|code| code.eq_ignore_ascii_case(&wanted)))
                    .map(|(_, text)| text)
            };
            let [index, key, label] = b"yum".map(|code| part(code).unwrap_or_default());
            let name = part(b'p').filter(|name| !name.is_empty())?;
            Some(Prefix { name, index: index.trim_ascii(), key, label })
        };
        Self(lines(table).filter_map(line).collect())
    }

    pub fn get(&self, line: Option<usize>) -> Prefix<'a> {
        line.map(|line| self.0[line]).unwrap_or_default()
    }

    /// The line for terms that name none.
    pub fn default(&self) -> Option<usize> {
        self.0.iter().position(|prefix| prefix.name.trim_ascii() == b"*")
    }

    /// The line that `[name]` means.
    pub fn named(&self, name: &[u8]) -> Option<usize> {
        let is_named = |prefix: &Prefix| prefix.name.trim_ascii().eq_ignore_ascii_case(name);
        self.0.iter().position(is_named).filter(|_| name != b"*")
    }

    /// The line whose name begins `term`, and that name's length.
    pub fn leading(&self, term: &[u8]) -> Option<(usize, usize)> {
        let begins = |name: &[u8]| {
            term.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name))
        };
        let line = self.0.iter().position(|prefix| begins(prefix.name))?;
        Some((line, self.0[line].name.len()))
    }
}
