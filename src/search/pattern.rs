//! Searching records for a regular expression, without an index. The expressions are ISISDLL's:
//! bytes, with `. [] * + ? | () ^ $` and `\`.

use std::fmt::Write;
use std::ops::RangeInclusive;

use regex::bytes::{Regex, RegexBuilder};

use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;
use crate::master::Status;
use crate::meter::{Meter, Work};
use crate::record::RawRecord;

/// Trying one branch of a pattern on this many bytes counts as one step.
const BYTES_PER_STEP: u64 = 8;

/// A compiled regular expression.
pub(crate) struct Pattern {
    regex: Regex,
    /// About how many ways of matching may have to be followed at once.
    branches: u64,
}

/// A field that a pattern matches.
pub(crate) struct FieldMatch {
    pub mfn: u32,
    pub tag: u16,
    /// The field's first match, widened to whole words.
    pub words: Vec<u8>,
}

impl Pattern {
    pub fn compile(source: &[u8]) -> Result<Self> {
        let bad = |cause: &str| Error::new(ErrorKind::Syntax, format!("bad pattern: {cause}"));
        let translated = translate(source).map_err(bad)?;
        let built =
            RegexBuilder::new(&translated).unicode(false).dot_matches_new_line(true).build();
        let branches = 1 + source.iter().filter(|byte| b"*+?|.[(".contains(byte)).count() as u64;
        // The last line of the message is the cause; those before it show our translation.
        built.map(|regex| Self { regex, branches }).map_err(|error| {
            let message = error.to_string();
            bad(message.lines().last().unwrap_or_default().trim_start_matches("error: "))
        })
    }

    /// The first `limit` fields that match, in the active records of `mfns`. `fetch` reads one
    /// record into the buffer that it is given.
    pub fn scan(
        &self,
        mfns: RangeInclusive<u32>,
        limit: usize,
        limits: &Limits,
        mut fetch: impl FnMut(u32, &mut RawRecord) -> Result<Status>,
    ) -> Result<Vec<FieldMatch>> {
        let mut record = RawRecord::new();
        let mut matches = Vec::new();
        let mut meter = Meter::new(Work::Search);
        for mfn in mfns {
            match fetch(mfn, &mut record)? {
                Status::Active if matches.len() < limit => {}
                Status::Deleted | Status::Absent => continue,
                Status::Active | Status::End => break,
            }
            meter.earn(record.data_len());
            for field in record.fields() {
                let steps = (1 + field.data.len() as u64) * self.branches / BYTES_PER_STEP;
                meter.spend(steps, limits).map_err(|error| error.at_mfn(mfn))?;
                if let Some(words) = self.words_in(field.data) {
                    matches.push(FieldMatch { mfn, tag: field.tag, words: words.to_vec() });
                }
            }
        }
        matches.truncate(limit);
        Ok(matches)
    }

    /// The first match, widened on both sides to a blank or the end of the field.
    fn words_in<'a>(&self, field: &'a [u8]) -> Option<&'a [u8]> {
        let found = self.regex.find(field)?;
        let before = &field[..field.len().min(found.start() + 1)];
        let start = memchr::memrchr(b' ', before).map_or(0, |blank| blank + 1);
        let end = memchr::memchr(b' ', &field[found.end()..]).map(|blank| found.end() + blank);
        Some(field.get(start..end.unwrap_or(field.len())).unwrap_or_default())
    }
}

/// Rewrites a pattern for the `regex` crate. Every literal is escaped, since that crate gives a
/// meaning to many more characters.
fn translate(mut source: &[u8]) -> Result<String, &'static str> {
    let mut out = String::new();
    let mut repeatable = false;
    while let Some((&byte, rest)) = source.split_first() {
        source = rest;
        match byte {
            b'*' | b'+' | b'?' if !repeatable => return Err("`*`, `+` or `?` follows nothing"),
            b'*' | b'+' | b'?' | b'(' | b')' | b'|' | b'.' | b'^' | b'$' => out.push(byte.into()),
            b'[' => source = translate_class(source, &mut out)?,
            b'\\' => push_literal(*source.split_off_first().ok_or("it ends in `\\`")?, &mut out),
            _ => push_literal(byte, &mut out),
        }
        repeatable = !b"*+?(|".contains(&byte);
    }
    Ok(out)
}

/// Translates what follows a `[`, and returns what follows the `]`.
fn translate_class<'a>(source: &'a [u8], out: &mut String) -> Result<&'a [u8], &'static str> {
    let (opening, source) = match source.strip_prefix(b"^") {
        Some(rest) => ("[^", rest),
        None => ("[", source),
    };
    // A `]` that comes first is a member of the class.
    let end =
        1 + source.iter().skip(1).position(|&byte| byte == b']').ok_or("`[` lacks its `]`")?;
    out.push_str(opening);
    for (at, &byte) in source[..end].iter().enumerate() {
        let is_range = byte == b'-' && at > 0 && at + 1 < end && !out.ends_with('-');
        if is_range { out.push('-') } else { push_literal(byte, out) }
    }
    out.push(']');
    Ok(&source[end + 1..])
}

fn push_literal(byte: u8, out: &mut String) {
    let _ = write!(out, "\\x{byte:02x}");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_with_very_many_branches_passes_the_limit() {
        let limits = Limits { search_work: Some(4_000_000), ..Limits::default() };
        let scan = |source: &str| {
            let fetch = |_, record: &mut RawRecord| {
                *record = RawRecord::new();
                record.add(1, &[b'a'; 100]);
                Ok(Status::Active)
            };
            Pattern::compile(source.as_bytes())?.scan(1..=2000, usize::MAX, &limits, fetch)
        };
        assert_eq!(scan("^(a|b).?a").unwrap().len(), 2000);
        let error = scan(&format!("^{}", "(b|c)?".repeat(200))).err().unwrap();
        assert!(error.to_string().contains("`search-work` limit"), "{error}");
    }
}
