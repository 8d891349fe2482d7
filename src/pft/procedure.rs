//! `proc`: field updates, and the commands that reach other databases and files.

use std::ops::Range;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_till1};
use nom::character::complete::{char, multispace0, u16 as tag_number, u32 as mfn_number};
use nom::combinator::{all_consuming, opt, rest, value};
use nom::sequence::{preceded, separated_pair, terminated};

use super::source::saved_text;
use super::text::Text;
use super::transcoder::Transcoder;
use super::{DatabaseId, Host, MAIN, StoreMode};
use crate::error::{Error, ErrorKind, Result};
use crate::record::{RawRecord, TagList, apply_update};
use crate::text::{Encoding, path_from_bytes};

/// The last argument of [`Host::write_file`].
const APPEND: bool = true;
const OVERWRITE: bool = false;

/// Runs the commands of a `proc`, which are in the database's own bytes.
pub(crate) fn update(record: &mut RawRecord, commands: &[u8], host: &mut dyn Host) -> Result<()> {
    let encoding = host.encoding(MAIN).unwrap_or(Encoding::Windows1252);
    let transcoder = Transcoder::raw(encoding);
    let mut procedure =
        Procedure { record, database: MAIN, host, transcoder, storing: Storing::Now };
    procedure.run(commands).map(drop)
}

/// When an `X` command writes its record.
///
/// Until a format has updated fields, CISIS's `X` creates the database but loses the record. We
/// write the record later instead, so that the format prints what CISIS prints and nothing is lost.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Storing {
    Now,
    /// Only the database is created. The caller must run the command again.
    Later,
}

pub(super) struct Procedure<'a> {
    pub record: &'a mut RawRecord,
    /// Where the record came from.
    pub database: DatabaseId,
    pub host: &'a mut dyn Host,
    pub transcoder: Transcoder,
    pub storing: Storing,
}

/// Whether `commands` touch only the record.
pub(super) fn is_field_update(commands: &[u8]) -> bool {
    !commands.trim_ascii_start().first().is_some_and(|letter| b"rgfxRGFX".contains(letter))
}

/// Reads a record of any database, and tells whether it is active. For a Unicode caller, the
/// record is converted to the encoding that the machine works in.
pub(super) fn fetch(
    host: &mut dyn Host,
    transcoder: Transcoder,
    database: DatabaseId,
    mfn: u32,
    record: &mut RawRecord,
) -> Result<bool> {
    let is_active = host.fetch(database, mfn, record)?;
    if let Some(other) = host.encoding(database)
        && transcoder.is_unicode()
        && other != transcoder.encoding
    {
        record
            .map_fields(|field, out| other.convert_into(field.data, transcoder.encoding, out))
            .map_err(|error| error.in_file(path_from_bytes(&host.name(database))).at_mfn(mfn))?;
    }
    Ok(is_active)
}

/// Parses all of `text`. `shape` tells the user what was expected.
fn parse_all<'a, T>(
    parser: impl Parser<&'a [u8], Output = T, Error = ()>,
    text: &'a [u8],
    shape: &str,
) -> Result<T> {
    all_consuming(parser).parse(text).map(|(_, parsed)| parsed).map_err(|_| {
        Error::new(ErrorKind::Syntax, format!("bad `proc` command: expected `{shape}`"))
    })
}

impl Procedure<'_> {
    /// Returns [`Storing::Later`] if the commands were an `X` that must be run again.
    pub fn run(&mut self, commands: &[u8]) -> Result<Storing> {
        if is_field_update(commands) {
            apply_update(self.record, commands)?;
            return Ok(Storing::Now);
        }
        let (letter, operands) = commands.trim_ascii_start().split_at(1);
        match letter[0].to_ascii_uppercase() {
            b'R' => self.read_record(operands)?,
            b'F' => self.append_to_file(operands)?,
            b'X' => {
                self.store(operands)?;
                return Ok(self.storing);
            }
            _ => self.run_g_command(operands)?,
        }
        Ok(Storing::Now)
    }

    /// `Gsplit`, `Gload` or `Gdump`. Any other word after the `G` names a gizmo database.
    fn run_g_command(&mut self, operands: &[u8]) -> Result<()> {
        let after = |word: &[u8]| {
            operands.strip_prefix(word).filter(|rest| matches!(rest, [b'/' | b'=', ..]))
        };
        if let Some(operands) = after(b"split") {
            self.split(operands)
        } else if let Some(operands) = after(b"load") {
            self.load(operands)
        } else if let Some(operands) = after(b"dump") {
            self.dump(operands)
        } else {
            self.gizmo(operands)
        }
    }

    /// When `Gload` finds no file, CISIS stores an error text in the field and goes on. Formats in
    /// the database's own encoding were written for that. A Unicode caller gets an error instead.
    fn stores_error_text_for_missing_file(&self) -> bool {
        !self.transcoder.is_unicode()
    }

    /// The name of a file or database, as the host takes it.
    fn name(&self, name: &[u8]) -> Vec<u8> {
        self.transcoder.for_caller(name.trim_ascii().into()).into_owned()
    }

    /// `Rdatabase,MFN` adds the fields of another record. `R=` looks beside this record's database.
    fn read_record(&mut self, operands: &[u8]) -> Result<()> {
        let mfn = preceded((char(','), multispace0), terminated(mfn_number, multispace0));
        let shape = (opt(char('=')), take_till1(|byte| byte == b','), opt(mfn));
        let (beside, name, mfn) = parse_all(shape, operands, "Rdatabase[,MFN]")?;
        let mut name = self.name(name);
        if beside.is_some() {
            let own = self.host.name(self.database);
            let folder = own.iter().rposition(|byte| b"/\\".contains(byte)).map_or(0, |at| at + 1);
            name = [&own[..folder], &name].concat();
        }
        let database = self.host.open(&name, self.transcoder.format_encoding)?;
        let mfn = mfn.unwrap_or(self.record.mfn());
        let mut other = RawRecord::new();
        if mfn > 0 && fetch(self.host, self.transcoder, database, mfn, &mut other)? {
            other.fields().for_each(|field| self.record.add(field.tag, field.data));
        }
        Ok(())
    }

    /// `Ffile,text`
    fn append_to_file(&mut self, operands: &[u8]) -> Result<()> {
        let shape = separated_pair(take_till1(|byte| byte == b','), char(','), rest);
        let (name, text) = parse_all(shape, operands, "Ffile,text")?;
        self.host.write_file(&self.name(name), &self.transcoder.for_caller(text.into()), APPEND)
    }

    /// `Xdatabase` writes the record to another database.
    fn store(&mut self, operands: &[u8]) -> Result<()> {
        let how = alt((
            value(StoreMode::Create, tag("create=")),
            value(StoreMode::Copy, tag("copy=")),
            value(StoreMode::Append, tag("append=")),
            value(StoreMode::Merge, tag("merge=")),
        ));
        let shape = (opt(how), take_till1(|byte| byte == b'='));
        let (how, name) = parse_all(shape, operands, "X[create=|copy=|append=|merge=]database")?;
        self.host.store(
            &self.name(name),
            how.unwrap_or(StoreMode::Copy),
            (self.storing == Storing::Now).then_some(self.record),
        )
    }

    /// `Gdatabase,TAG...`
    fn gizmo(&mut self, operands: &[u8]) -> Result<()> {
        let name = take_till1(|byte| matches!(byte, b',' | b'='));
        let tags = rest.map_opt(TagList::parse_for_proc);
        let (name, tags) = parse_all((name, tags), operands.trim_ascii(), "Gdatabase[,TAG...]")?;
        self.host.apply_gizmo(&self.name(name), &tags, self.record)
    }

    /// `Gload/TAG=file` makes a file's text the only occurrence of a field.
    fn load(&mut self, operands: &[u8]) -> Result<()> {
        let shape =
            (opt(preceded(char('/'), tag_number)), opt(tag("/nonl")), preceded(char('='), rest));
        let (tag, joined, name) = parse_all(shape, operands, "Gload[/TAG][/nonl]=file")?;
        let name = self.name(name);
        let in_file = |error: Error| error.in_file(path_from_bytes(&name));
        let missing = || in_file(Error::new(ErrorKind::NotFound, "there is no such file"));
        let bytes = match self.host.read_file(&name)? {
            Some(bytes) => bytes,
            None if self.stores_error_text_for_missing_file() => b"Gload error 1".to_vec(),
            None => return Err(missing()),
        };
        let mut text = Text::default();
        self.transcoder.import(
            &saved_text(&bytes, self.transcoder.format_encoding).map_err(in_file)?,
            &mut text,
        );
        let mut data = self.transcoder.storable(text.span()).map_err(in_file)?.to_vec();
        if joined.is_some() {
            data.retain(|byte| !matches!(byte, b'\r' | b'\n'));
        }
        self.record.delete(tag.unwrap_or(1));
        self.record.add(tag.unwrap_or(1), &data);
        Ok(())
    }

    /// `Gdump/TAG=file` writes a field's first occurrence to a file.
    fn dump(&mut self, operands: &[u8]) -> Result<()> {
        let shape = (opt(preceded(char('/'), tag_number)), preceded(char('='), rest));
        let (tag, name) = parse_all(shape, operands, "Gdump[/TAG]=file")?;
        let text = self.record.get(tag.unwrap_or(1), 1).unwrap_or_default();
        self.host.write_file(&self.name(name), &self.transcoder.for_caller(text.into()), OVERWRITE)
    }

    /// `Gsplit=TAG=how` makes an occurrence of each part of a field.
    fn split(&mut self, operands: &[u8]) -> Result<()> {
        let how = opt(preceded(char('='), take_till(|_| false)));
        let shape = (opt(tag("/clean")), preceded(char('='), tag_number), how);
        let (clean, tag, how) = parse_all(shape, operands, "Gsplit[/clean]=TAG[=how]")?;
        let mut parts = Vec::new();
        for index in 1..=self.record.occurrences(tag).count() {
            let text = self.record.get(tag, index).unwrap_or_default().to_vec();
            for range in self.parts(&text, how.unwrap_or_default())? {
                let part = if clean.is_some() { text[range].trim_ascii() } else { &text[range] };
                if !part.is_empty() {
                    parts.push(part.to_vec());
                }
            }
        }
        self.record.delete(tag);
        parts.iter().for_each(|part| self.record.add(tag, part));
        Ok(())
    }

    /// Where the parts of `text` lie for `Gsplit`.
    fn parts(&mut self, text: &[u8], how: &[u8]) -> Result<Vec<Range<usize>>> {
        let unit = self.transcoder.unit();
        let tables = self.host.tables(self.transcoder.encoding)?;
        let belongs: &dyn Fn(&[u8]) -> bool = match how {
            b"words" => return Ok(tables.words(text).collect()),
            b"" => &|character| !matches!(character, b"\r" | b"\n"),
            b"letters" => &|character| matches!(tables.upper(character)[..], [b'A'..=b'Z']),
            b"numbers" => &|character| character[0].is_ascii_digit(),
            _ if unit.count(how) == 1 => &|character| character != how,
            _ => {
                let cause =
                    "`Gsplit` splits at one character, or into `words`, `letters` or `numbers`";
                return Err(Error::new(ErrorKind::Syntax, cause));
            }
        };
        let mut parts = Vec::new();
        let mut start = 0;
        let mut at = 0;
        for character in unit.characters(text) {
            at += character.len();
            if !belongs(character) {
                parts.push(start..at - character.len());
                start = at;
            }
        }
        parts.push(start..at);
        Ok(parts)
    }
}
