//! Reads ISO 2709 by its directory, whatever its separators and lines.

use std::io::Read;
use std::ops::Range;

use memchr::memmem;

use super::lines::{Shape, character_starts};
use super::{ENTRY, ISIS_POSITIONS, LEADER, LEADER_TAG, LINE, MARC_POSITIONS, RECORD_END};
use crate::compat::Compat;
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::Warning;
use crate::exchange::window::{BYTE_ORDER_MARK, Window};
use crate::exchange::{Reader, bad_input, excerpt, number};
use crate::record::RawRecord;
use crate::text::CTRL_Z;

/// In every leader, the digits of a length and of a position in the directory.
const ENTRY_MAP: &[u8] = b"45";
const ENTRY_MAP_POSITION: usize = 20;

/// Which positions of the leader become the first fields of a record, as tags 3005 to 3019.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LeaderFields {
    None,
    /// Of positions 5 to 8 and 17 to 19, those that are not `0`.
    NonZero,
    /// All seven of those, as in the MARC mode of `wxis`.
    Seven,
    /// Position 9 too.
    Eight,
}

pub(crate) struct IsoReader<R> {
    window: Window<R>,
    parser: Parser,
    /// That of the last record, which the next one most likely shares.
    shape: Shape,
    records: u64,
    /// Where the last record starts.
    start: u64,
    /// The first record whose lines had lost their last blanks.
    first_trimmed: Option<u64>,
}

struct Parser {
    leader_fields: LeaderFields,
    /// Whether a record whose fields lack their separators is taken if nothing else fits.
    trusts_directory: bool,
    /// Whether a tag that is not a number is read as tag 0.
    takes_any_tag: bool,
    /// The record without its line ends.
    flat: Vec<u8>,
    /// Where its characters start, if the directory counts those.
    starts: Vec<usize>,
}

/// Why a record does not fit a shape.
enum Misfit {
    Lines,
    Directory,
    Entry(usize),
    Field(u16),
    End,
}

impl<R: Read> IsoReader<R> {
    pub fn new(source: R, leader_fields: LeaderFields) -> Self {
        let parser = Parser {
            leader_fields,
            trusts_directory: false,
            takes_any_tag: false,
            flat: Vec::new(),
            starts: Vec::new(),
        };
        Self {
            window: Window::new(source),
            parser,
            shape: Shape::USUAL,
            records: 0,
            start: 0,
            first_trimmed: None,
        }
    }

    /// Is as strict about separators as that program.
    pub fn following(mut self, compat: Compat) -> Self {
        self.parser.trusts_directory = compat.trusts_iso_directory();
        self
    }

    /// Reads a tag such as `CAT`, which some MARC systems write, as tag 0.
    pub fn taking_any_tag(mut self) -> Self {
        self.parser.takes_any_tag = true;
        self
    }

    /// Reads the next record, which gets MFN 0, and returns the length in its leader, or nothing
    /// at the end. After an error the reader stays at the bad record until [`Self::skip`].
    pub fn read(&mut self, record: &mut RawRecord) -> Result<Option<usize>> {
        if !self.skip_filler()? {
            return Ok(None);
        }
        self.records += 1;
        self.start = self.window.position();
        let position = self.records;
        self.parse(record).map(Some).map_err(|error| error.at_record(position))
    }

    /// The offset of the last record, be it good or bad.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// Moves from a bad record to the next thing that looks like a leader.
    pub fn skip(&mut self) -> Result<()> {
        // The byte before a leader, the leader, and its first entry.
        const NEEDED: usize = 1 + LEADER + ENTRY;
        loop {
            let ahead = self.window.ahead(2 * NEEDED)?;
            let is_last = ahead.len() < 2 * NEEDED;
            let searched = if is_last { ahead.len() } else { ahead.len() - NEEDED };
            let found = memmem::find_iter(ahead, ENTRY_MAP)
                .filter_map(|at| at.checked_sub(ENTRY_MAP_POSITION))
                .find(|&at| {
                    (1..=searched).contains(&at) && starts_record(ahead[at - 1], &ahead[at..])
                });
            self.window.consume(found.unwrap_or(searched));
            if found.is_some() || is_last {
                return Ok(());
            }
        }
    }

    /// Passes what may lie between records, and tells whether anything follows.
    fn skip_filler(&mut self) -> Result<bool> {
        let is_filler = |byte: u8| byte.is_ascii_whitespace() || matches!(byte, 0 | CTRL_Z);
        while let Some(byte) = self.window.skip_while(is_filler)? {
            if byte.is_ascii() || !self.window.ahead(3)?.starts_with(BYTE_ORDER_MARK) {
                return Ok(true);
            }
            self.window.consume(BYTE_ORDER_MARK.len());
        }
        Ok(false)
    }

    fn parse(&mut self, record: &mut RawRecord) -> Result<usize> {
        let (length, base) = measures(self.window.ahead(LEADER)?).map_err(bad_input)?;
        // Enough for four bytes a character, and the line ends.
        let input = self.window.ahead(length * 5)?;
        let input = &input[..input.len().min(length * 5)];
        let parser = &mut self.parser;
        let trusts_directory = parser.trusts_directory;
        let mut attempt = |shape: Shape, strict| {
            let taken = shape.unfold(input, length, &mut parser.flat).ok_or(Misfit::Lines)?;
            parser.split(shape, base, strict, record).map(|()| (shape, taken))
        };
        let usual = Shape { trimmed: false, ..self.shape };
        let mut outcome = attempt(usual, true);
        // Only a shape that fits the first line can explain a failure.
        let has_lines = matches!(input.get(LINE), Some(b'\n' | b'\r'));
        let is_apt = |shape: Shape| !has_lines || shape.width == LINE;
        for strict in [true, false] {
            if outcome.is_ok() || !(strict || trusts_directory) {
                break;
            }
            for shape in Shape::candidates(input) {
                outcome = match (outcome, attempt(shape, strict)) {
                    (Err(first), Err(later))
                        if !is_apt(shape) || later.depth() <= first.depth() =>
                    {
                        Err(first)
                    }
                    (_, later) => later,
                };
                if outcome.is_ok() {
                    break;
                }
            }
        }
        let (shape, taken) = outcome.map_err(|misfit| misfit.explain(input, length))?;
        self.shape = shape;
        self.first_trimmed = self.first_trimmed.or(shape.trimmed.then_some(self.records));
        self.window.consume(taken);
        Ok(length)
    }
}

impl<R: Read> Reader for IsoReader<R> {
    fn next(&mut self, record: &mut RawRecord) -> Result<bool> {
        match self.read(record) {
            Err(error) if error.kind() == ErrorKind::BadInput => self.skip().and(Err(error)),
            outcome => outcome.map(|length| length.is_some()),
        }
    }

    fn span(&self) -> Range<u64> {
        self.start..self.window.position()
    }

    fn remarks(&self) -> Vec<Warning> {
        self.first_trimmed.map(|first| Warning::LinesPadded { first }).into_iter().collect()
    }
}

impl Parser {
    fn split(
        &mut self,
        shape: Shape,
        base: usize,
        strict: bool,
        record: &mut RawRecord,
    ) -> Result<(), Misfit> {
        let flat = &self.flat[..];
        let (head, data) = flat.split_at(base);
        let directory = &head[LEADER..base - 1];
        let separator = head[base - 1];
        if directory.len() % ENTRY != 0 {
            return Err(Misfit::Directory);
        }
        if shape.in_characters {
            str::from_utf8(flat).map_err(|_| Misfit::Lines)?;
            self.starts.clear();
            self.starts.extend(character_starts(data));
        }
        let offset = |at: usize| match shape.in_characters {
            true => self.starts.get(at).copied(),
            false => Some(at),
        };
        record.clear();
        self.leader_fields.add(head, record);
        let mut room = data.len();
        for (index, entry) in directory.chunks_exact(ENTRY).enumerate() {
            let tag = number(&entry[..3]).filter(|&tag| tag > 0);
            let tag = tag.or(self.takes_any_tag.then_some(0));
            let (Some(tag), Some(length), Some(start)) =
                (tag, number(&entry[3..7]), number(&entry[7..]))
            else {
                return Err(Misfit::Entry(index));
            };
            let field = offset(start).zip(offset(start + length));
            let field = field.filter(|&(_, end)| end < data.len()).map(|(at, end)| &data[at..end]);
            match field {
                // Fields that overlap could make a small record huge.
                Some([text @ .., end]) if (*end == separator || !strict) && text.len() < room => {
                    room -= text.len();
                    record.add(tag as u16, text);
                }
                Some([]) => record.add(tag as u16, b""),
                _ => return Err(Misfit::Field(tag as u16)),
            }
        }
        match data.last() {
            Some(b'0'..=b'9' | b'\n' | b'\r') if strict => Err(Misfit::End),
            _ => Ok(()),
        }
    }
}

impl LeaderFields {
    pub(in crate::exchange) fn add(self, leader: &[u8], record: &mut RawRecord) {
        let positions = match self {
            Self::None => &[],
            Self::NonZero | Self::Seven => ISIS_POSITIONS,
            Self::Eight => MARC_POSITIONS,
        };
        for &position in positions {
            if self != Self::NonZero || leader[position] != b'0' {
                record.add(LEADER_TAG + position as u16, &leader[position..=position]);
            }
        }
    }
}

impl Misfit {
    /// The shape that gets furthest has the likeliest explanation.
    fn depth(&self) -> usize {
        match self {
            Self::Lines => 0,
            Self::Directory => 1,
            Self::Entry(index) => 2 + index,
            Self::Field(_) => usize::MAX - 1,
            Self::End => usize::MAX,
        }
    }

    fn explain(&self, input: &[u8], length: usize) -> Error {
        let present = input.iter().filter(|byte| !matches!(byte, b'\n' | b'\r')).count();
        bad_input(match self {
            _ if present < length => {
                format!("the file is cut: it ends after {present} of the record's {length} bytes")
            }
            Self::Lines => {
                "the record's lines are not of 80 bytes, so it has been edited".to_owned()
            }
            Self::Directory => "the leader's base address is not the end of a directory".to_owned(),
            Self::Entry(index) => {
                format!("entry {} of the directory is not a tag, length and position", index + 1)
            }
            Self::Field(tag) => format!("field {tag} does not end where the directory says"),
            Self::End => "the record does not end where its leader says".to_owned(),
        })
    }
}

/// The record's length and base address, from the leader that `input` starts with.
fn measures(input: &[u8]) -> Result<(usize, usize), String> {
    let Some(leader) = input.get(..LEADER) else {
        return Err("the file is cut: it ends within a leader".to_owned());
    };
    match (number(&leader[..5]), number(&leader[12..17])) {
        (Some(length), Some(base)) if LEADER < base && base < length => Ok((length, base)),
        _ => Err(format!("`{}` is not an ISO 2709 leader", excerpt(leader))),
    }
}

/// Digits in a directory can pass for a leader, so this asks for more than reading does.
fn starts_record(before: u8, ahead: &[u8]) -> bool {
    let follows_record = matches!(before, b'#' | RECORD_END) || before.is_ascii_whitespace();
    measures(ahead).is_ok_and(|(_, base)| (base - LEADER - 1).is_multiple_of(ENTRY))
        && ahead[22..].starts_with(if follows_record { b"" } else { b"00" })
        && (follows_record || ahead.get(LEADER + 7..LEADER + ENTRY) == Some(b"00000"))
}
