//! A decod database: its records say which fields hold the MFNs of texts in other databases.

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::table::{Table, TableOpener, check_growth};
use crate::error::{Error, ErrorKind, Result};
use crate::master::Status;
use crate::record::RawRecord;
use crate::text::path_from_bytes;

pub(super) struct Decod(Vec<Rule>);

struct Rule {
    codes: Mutex<Table>,
    /// What separates several codes in one field.
    delimiter: Option<u8>,
    /// Empty for all.
    tags: Vec<u32>,
}

impl Decod {
    pub fn load(name: &Path, opener: &TableOpener) -> Result<Self> {
        // The databases that its rules name may lie beside it.
        let folder = opener.files.locate(name)?.folder().to_owned();
        let opener = TableOpener { files: opener.files.clone().with_folder(folder), ..*opener };
        let mut rules = Vec::new();
        opener.each_rule(name, |rule| {
            let nameless =
                || Error::new(ErrorKind::BadInput, "bad decod: field 1 must name a database");
            let codes = path_from_bytes(rule.get(1, 1).ok_or_else(nameless)?.trim_ascii());

            rules.push(Rule {
                codes: Mutex::new(opener.open(&codes)?),
                delimiter: rule.get(2, 1).and_then(|text| text.first().copied()),
                tags: rule
                    .occurrences(3)
                    .filter_map(|tag| Some(leading_number(tag.trim_ascii())?.0))
                    .collect(),
            });
            Ok(())
        })?;
        Ok(Self(rules))
    }

    /// A record in which no code is found stays as it is, unsplit.
    pub fn apply(&self, record: &mut RawRecord) -> Result<()> {
        let mut decoded = RawRecord::new();
        let mut text = Vec::new();
        let mut found = false;
        let mut size = 0;
        for field in record.fields() {
            let covers =
                |rule: &&Rule| rule.tags.is_empty() || rule.tags.contains(&field.tag.into());
            let Some(rule) = self.0.iter().find(covers) else {
                decoded.add(field.tag, field.data);
                continue;
            };
            for occurrence in rule.split(field.data) {
                text.clear();
                found |= rule.expand(occurrence, &mut text, record.mfn())?;
                size += text.len();
                check_growth(size, record.mfn())?;
                decoded.add(field.tag, &text);
            }
        }
        if found {
            record.copy_fields_from(&decoded);
        }
        Ok(())
    }
}

impl Rule {
    /// CISIS takes a delimiter that starts an occurrence or a subfield for text.
    fn split<'a>(&self, field: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        let mut rest = Some(field);
        std::iter::from_fn(move || {
            let text = rest?;
            let ends_a_part = |&at: &usize| {
                Some(text[at]) == self.delimiter && !matches!(text[..at], [.., b'^', _])
            };
            let end = (1..text.len()).find(ends_a_part);
            rest = end.map(|end| &text[end + 1..]);
            Some(&text[..end.unwrap_or(text.len())])
        })
    }

    /// Appends the occurrence with its codes replaced, and tells whether it had any.
    fn expand(&self, occurrence: &[u8], out: &mut Vec<u8>, mfn: u32) -> Result<bool> {
        let mut found = false;
        let mut meaning = RawRecord::new();
        for (index, mut part) in occurrence.split(|&byte| byte == b'^').enumerate() {
            if index > 0 {
                out.push(b'^');
                out.extend(part.split_off_first());
            }
            let mut codes = self.codes.lock().unwrap_or_else(PoisonError::into_inner);
            match leading_number(part) {
                Some((code @ 1.., rest)) if codes.fetch(code, &mut meaning)? == Status::Active => {
                    found = true;
                    for field in meaning.fields() {
                        out.extend_from_slice(field.data);
                        out.extend_from_slice(rest);
                        check_growth(out.len(), mfn)?;
                    }
                }
                _ => out.extend_from_slice(part),
            }
        }
        Ok(found)
    }
}

fn leading_number(text: &[u8]) -> Option<(u32, &[u8])> {
    let parsed: nom::IResult<_, _, ()> = nom::character::complete::u32(text);
    parsed.ok().map(|(rest, number)| (number, rest))
}
