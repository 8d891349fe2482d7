//! A run's parameters, and the fields that scripts make of them.

use super::fault::{Fault, Outcome};
use crate::record::RawRecord;
use crate::text::bytes::{excerpt, number, pieces, tag};

/// A name and its value.
pub(crate) type Pair = (Vec<u8>, Vec<u8>);

/// What a parameter with an empty value puts in a record.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum EmptyValue {
    Nothing,
    /// The parameter is a flag, and gives `On`.
    On,
}

/// Copies parameters into a record.
pub(super) struct Request<'a>(pub &'a [Pair]);

impl Request<'_> {
    /// Adds each value of `name`. The name `^n^v` stands for every parameter, with its name.
    pub fn add_named(&self, name: &[u8], tag: u16, empty: EmptyValue, record: &mut RawRecord) {
        for (known, value) in self.0 {
            match &value[..] {
                _ if name == b"^n^v" => {
                    record.add(tag, &[b"^n", &known[..], b"^v", value].concat())
                }
                _ if known != name => {}
                [] if empty == EmptyValue::On => record.add(tag, b"On"),
                [] => {}
                value => record.add(tag, value),
            }
        }
    }

    /// Adds `tag24=text` to field 24, if `tag` is the prefix.
    pub fn add_prefixed(&self, prefix: &[u8], record: &mut RawRecord) -> Outcome {
        for (name, value) in self.0 {
            if let Some(rest) = name.strip_prefix(prefix) {
                record.add(tag_in_name(name, rest, value)?, value);
            }
        }
        Ok(())
    }

    /// Adds the values whose names hold `mark` and a tag, as in `^t24`. The mark `^u` first
    /// deletes those fields, and `^rCODE` in a name splits its value at that character.
    pub fn add_marked(&self, mark: &[u8], record: &mut RawRecord) -> Outcome {
        let marked = self.0.iter().filter_map(|(name, value)| {
            Some(tag_in_name(name, after(name, mark)?, value).map(|tag| (tag, name, value)))
        });
        let marked = marked.collect::<Outcome<Vec<_>>>()?;
        if mark == b"^u" {
            let tags: std::collections::BTreeSet<_> = marked.iter().map(|(tag, ..)| *tag).collect();
            record.retain(|field| !tags.contains(&field.tag));
        }
        for (tag, name, value) in marked.into_iter().filter(|(.., value)| !value.is_empty()) {
            match after(name, b"^r").map(|code| number(code) as u8) {
                Some(separator @ 1..) => {
                    for piece in pieces(value, separator) {
                        record.add(tag, piece);
                    }
                }
                _ => record.add(tag, value),
            }
        }
        Ok(())
    }

    /// One row of a `cgitable`. Without a tag it names a prefix, or sets `empty` for the next rows.
    pub fn add_row(
        &self,
        tag: Option<u16>,
        name: &[u8],
        empty: &mut EmptyValue,
        record: &mut RawRecord,
    ) -> Outcome {
        match (tag, name) {
            (Some(tag), _) => self.add_named(name, tag, *empty, record),
            (None, b"On") => *empty = EmptyValue::On,
            (None, b"Off") => *empty = EmptyValue::Nothing,
            (None, []) => {}
            (None, prefix) => self.add_prefixed(prefix, record)?,
        }
        Ok(())
    }
}

fn after<'a>(name: &'a [u8], mark: &[u8]) -> Option<&'a [u8]> {
    memchr::memmem::find(name, mark).map(|at| &name[at + mark.len()..])
}

fn tag_in_name(name: &[u8], digits: &[u8], value: &[u8]) -> Outcome<u16> {
    let cause = || format!("the name of the parameter {} gives no tag", excerpt(name));
    tag(digits).ok_or_else(|| Fault::execution("field", value, cause()))
}
