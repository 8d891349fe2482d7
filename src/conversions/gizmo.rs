//! A gizmo database: each record's field 1 is replaced by its field 2, longest match first.

use std::path::Path;

use aho_corasick::{AhoCorasick, AhoCorasickKind, MatchKind};

use super::table::{TableOpener, check_growth};
use crate::error::{Error, ErrorKind, Result};
use crate::record::{RawRecord, TagList};

/// The most memory that the gizmos of one reader may take together.
pub(super) const MAX_MEMORY: usize = 256 << 20;

pub(crate) struct Gizmo {
    finder: AhoCorasick,
    /// Each text and its replacement.
    rules: Vec<(Vec<u8>, Vec<u8>)>,
}

impl Gizmo {
    pub fn load(name: &Path, opener: &TableOpener) -> Result<Self> {
        Self::load_within(MAX_MEMORY, name, opener)
    }

    /// Fails, before it has taken them, if it needs more than `room` bytes of memory.
    pub(super) fn load_within(room: usize, name: &Path, opener: &TableOpener) -> Result<Self> {
        let mut rules = Vec::new();
        let mut memory = 0;
        opener.each_rule(name, |rule| {
            let text = text_of(rule, 1, 11)?.ok_or_else(|| bad_rule("field 1 is missing"))?;
            let rule = (text, text_of(rule, 2, 21)?.unwrap_or_default());
            memory += memory_of(&rule);
            if memory > room {
                let cause = format!("the gizmos need more than {} MB of memory", MAX_MEMORY >> 20);
                return Err(Error::new(ErrorKind::Limit, cause));
            }
            rules.push(rule);
            Ok(())
        })?;
        Self::new(rules).map_err(|error| error.in_file(name))
    }

    pub(super) fn new(rules: Vec<(Vec<u8>, Vec<u8>)>) -> Result<Self> {
        // A script loads its gizmos for each request, and this kind is quick to build.
        let finder = AhoCorasick::builder()
            .kind(Some(AhoCorasickKind::NoncontiguousNFA))
            .match_kind(MatchKind::LeftmostLongest)
            .build(rules.iter().map(|(text, _)| text))
            .map_err(bad_rule)?;
        Ok(Self { finder, rules })
    }

    pub(super) fn rules(&self) -> impl Iterator<Item = &(Vec<u8>, Vec<u8>)> {
        self.rules.iter()
    }

    pub(super) fn memory(&self) -> usize {
        self.rules.iter().map(memory_of).sum::<usize>().max(self.finder.memory_usage())
    }

    pub fn apply(&self, record: &mut RawRecord, tags: &TagList) -> Result<()> {
        let mfn = record.mfn();
        let mut size = 0;
        record.map_fields(|field, out| {
            let mut done = 0;
            for found in
                self.finder.find_iter(if tags.covers(field.tag) { field.data } else { b"" })
            {
                out.extend_from_slice(&field.data[done..found.start()]);
                let (_, replacement) = &self.rules[found.pattern().as_usize()];
                out.extend_from_slice(replacement);
                done = found.end();
                check_growth(size + out.len(), mfn)?;
            }
            out.extend_from_slice(&field.data[done..]);
            size += out.len();
            Ok(())
        })
    }
}

/// Roughly what a rule takes. The finder has a state for each byte of the text to find.
fn memory_of((text, replacement): &(Vec<u8>, Vec<u8>)) -> usize {
    128 + 32 * text.len() + replacement.len()
}

/// The field `tag`, read as codes of bytes if the field `form` says `hex` or `asc`.
fn text_of(rule: &RawRecord, tag: u16, form: u16) -> Result<Option<Vec<u8>>> {
    let Some(text) = rule.get(tag, 1) else { return Ok(None) };
    if text.is_empty() || rule.get(tag, 2).is_some() {
        return Err(bad_rule(format_args!("field {tag} is empty or repeated")));
    }
    let (digits, radix) = match rule.get(form, 1).map(<[u8]>::to_ascii_lowercase).as_deref() {
        Some(b"hex") => (2, 16),
        Some(b"asc") => (3, 10),
        _ => return Ok(Some(text.to_vec())),
    };
    let byte = |code: &[u8]| {
        u8::from_str_radix(str::from_utf8(code).ok().filter(|code| code.len() == digits)?, radix)
            .ok()
    };
    let bytes: Option<Vec<u8>> = text.chunks(digits).map(byte).collect();
    bytes.map(Some).ok_or_else(|| {
        bad_rule(format_args!("field {tag} must have {digits} digits for each byte"))
    })
}

fn bad_rule(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::BadInput, format!("bad gizmo: {cause}"))
}
