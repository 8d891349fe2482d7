//! Field select tables: from a record to its keys.

mod errors;
mod extract;
mod reformat;
mod stop_words;

use nom::bytes::complete::take_while;
use nom::character::complete::u32 as number;
use nom::sequence::preceded;
use nom::{IResult, Parser};

pub(crate) use extract::{Extractor, Folding, KeyForm, Rules, STRAY_BYTES, cut_key};
pub(crate) use stop_words::StopWords;

use crate::error::{Error, ErrorKind, Result};
use crate::limits::exceeded;
use crate::pft::{CompileOptions, Pft};
use crate::text::Encoding;

/// The `source` limit bounds the compiled table too, since a short line takes far more memory than
/// its text.
const MEMORY_PER_SOURCE_BYTE: usize = 8;
const ALWAYS_ALLOWED: usize = 16 << 20;

/// A compiled field select table.
#[derive(Clone)]
pub(crate) struct Fst {
    lines: Vec<FstLine>,
}

#[derive(Clone)]
struct FstLine {
    tag: u16,
    technique: Technique,
    /// The output begins with a delimited prefix for every key.
    prefixed: bool,
    /// Techniques 1000 to 1008: the output begins with a delimited MFN, before any prefix, and the
    /// postings get that MFN instead of the record's.
    redirected: bool,
    format: Pft,
}

/// Which parts of a format's output become keys. Techniques 5 to 8 are 1 to 4 with a prefix.
#[derive(Clone, Copy)]
enum Technique {
    WholeLine,
    Subfield,
    Between(u8, u8),
    Word,
}

impl Fst {
    /// `text` is in the database's encoding. An error has the originals' number for the part
    /// of the line that is wrong.
    pub fn compile(text: &[u8], encoding: Encoding, options: &CompileOptions) -> Result<Self> {
        let separator = if text.starts_with(b";") { b';' } else { b'\n' };
        let mut lines = Vec::new();
        let mut end = 0;
        let mut memory = 0;
        for line in text.split(|&byte| byte == separator || byte == b'\n' || byte == b'\r') {
            end += line.len();
            let place = |error: Error, before_end: usize| {
                error.at_source(text, end - before_end, |bytes| encoding.decode(bytes).into_owned())
            };
            if !line.trim_ascii().is_empty() {
                let compiled = FstLine::compile(line, options, place)?;
                memory += line.len() + compiled.format.memory();
                let limit = options.limits.source;
                if memory > limit.saturating_mul(MEMORY_PER_SOURCE_BYTE).max(ALWAYS_ALLOWED) {
                    return Err(place(exceeded("the compiled table", "source", limit), line.len()));
                }
                lines.push(compiled);
            }
            end += 1;
        }
        if lines.is_empty() {
            return Err(Error::new(ErrorKind::Syntax, "the field select table is empty"));
        }
        Ok(Self { lines })
    }

    /// Whether a record can give postings to another MFN.
    pub fn redirects(&self) -> bool {
        self.lines.iter().any(|line| line.redirected)
    }

    /// The tags whose postings cannot be worked out from one record alone, because their line
    /// redirects them or its format reaches beyond the record.
    pub fn unverifiable_tags(&self) -> Vec<u16> {
        let lines = self.lines.iter().filter(|line| line.redirected || line.format.uses_host());
        lines.map(|line| line.tag).collect()
    }

    pub fn formats(&self) -> impl Iterator<Item = &Pft> {
        self.lines.iter().map(|line| &line.format)
    }
}

fn spaced_number(input: &[u8]) -> IResult<&[u8], u32, ()> {
    preceded(take_while(|byte: u8| byte.is_ascii_whitespace()), number).parse(input)
}

impl FstLine {
    /// `place` points an error at so many bytes before the line's end.
    fn compile(
        line: &[u8],
        options: &CompileOptions,
        place: impl Fn(Error, usize) -> Error,
    ) -> Result<Self> {
        let expected = |what: &str, number, rest: &[u8]| {
            let error = Error::new(ErrorKind::Syntax, format!("expected {what}")).numbered(number);
            place(error, rest.trim_ascii_start().len())
        };
        let tag =
            spaced_number(line).ok().and_then(|(rest, tag)| Some((rest, tag.try_into().ok()?)));
        let (rest, tag) = tag.ok_or_else(|| {
            expected(
                "a tag of 0 to 65535; each line is a tag, a technique and a whole format",
                errors::BAD_TAG,
                line,
            )
        })?;
        let (source, number) = spaced_number(rest)
            .ok()
            .filter(|(_, technique)| matches!(technique, 0..=8 | 1000..=1008))
            .ok_or_else(|| {
                expected("a technique of 0 to 8, or 1000 to 1008", errors::BAD_TECHNIQUE, rest)
            })?;
        let source = source.trim_ascii_start();
        if source.is_empty() {
            return Err(expected("a format after the technique", errors::MISSING_FORMAT, source));
        }
        let format = Pft::compile(source, options).map_err(|error| match error.offset() {
            Some(offset) if error.file().is_none() => {
                // The error points into the format alone. Make it point into the whole table.
                let mut moved = Error::new(error.kind(), error.message());
                if error.kind() == ErrorKind::Syntax {
                    moved = moved.numbered(errors::BAD_FORMAT);
                }
                place(moved, source.len().saturating_sub(offset))
            }
            _ => place(error, source.len()),
        })?;
        let technique = match number % 1000 {
            0 => Technique::WholeLine,
            1 | 5 => Technique::Subfield,
            2 | 6 => Technique::Between(b'<', b'>'),
            3 | 7 => Technique::Between(b'/', b'/'),
            _ => Technique::Word,
        };
        Ok(Self { tag, technique, prefixed: number % 1000 > 4, redirected: number >= 1000, format })
    }
}
