//! A run's parameters, and the fields that scripts make of them.

use super::fault::{Fault, Outcome};
use super::text::{excerpt, number, pieces, tag};
use crate::record::RawRecord;

/// A name and its value.
pub(crate) type Pair = (Vec<u8>, Vec<u8>);

/// The pairs of a URL's query or of a form's body. A `%` that starts no escape stays as it is.
pub(crate) fn parse_query(query: &[u8]) -> Vec<Pair> {
    pieces(query, b'&').map(|pair| split_pair(&url_decode(pair))).collect()
}

/// A text without `=` is a name with an empty value.
pub(super) fn split_pair(text: &[u8]) -> Pair {
    let (name, rest) = text.split_at(memchr::memchr(b'=', text).unwrap_or(text.len()));
    (name.to_vec(), rest.get(1..).unwrap_or_default().to_vec())
}

/// A zero byte ends the text, as it does for the original.
fn url_decode(mut text: &[u8]) -> Vec<u8> {
    let hex = |digit: &u8| char::from(*digit).to_digit(16);
    let bytes = std::iter::from_fn(|| {
        if let [b'%', high, low, rest @ ..] = text
            && let (Some(high), Some(low)) = (hex(high), hex(low))
        {
            text = rest;
            return Some((high * 16 + low) as u8);
        }
        text.split_off_first().map(|&byte| if byte == b'+' { b' ' } else { byte })
    });
    bytes.take_while(|&byte| byte != 0).collect()
}

/// Copies parameters into a record.
pub(super) struct Request<'a>(pub &'a [Pair]);

impl Request<'_> {
    /// Adds each value of `name` that is not empty. As a `flag`, an empty one is `On`.
    pub fn add_named(&self, name: &[u8], tag: u16, flag: bool, record: &mut RawRecord) {
        for (known, value) in self.0 {
            match &value[..] {
                _ if name == b"^n^v" => {
                    record.add(tag, &[b"^n", &known[..], b"^v", value].concat())
                }
                _ if known != name => {}
                [] if flag => record.add(tag, b"On"),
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
                Some(separator @ 1..) => pieces(value, separator).for_each(|p| record.add(tag, p)),
                _ => record.add(tag, value),
            }
        }
        Ok(())
    }

    /// One line of a `cgitable`. With the tag 0 it switches `flag`, or names a prefix.
    pub fn add_row(
        &self,
        line: &[u8],
        name: &[u8],
        flag: &mut bool,
        record: &mut RawRecord,
    ) -> Outcome {
        match (tag(line), name) {
            (Some(tag), _) => self.add_named(name, tag, *flag, record),
            (None, b"On" | b"Off") => *flag = name == b"On",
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
