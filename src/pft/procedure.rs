//! `proc`: field updates, and the commands that reach other databases and files.

use std::ops::Range;

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_till1};
use nom::character::complete::{char, multispace0, u16 as tag_number, u32 as mfn_number};
use nom::combinator::{all_consuming, opt, rest, value};
use nom::sequence::{preceded, separated_pair, terminated};

use super::front::Front;
use super::source::saved_text;
use super::text::Text;
use super::{DatabaseId, Escape, FormatEncoding, Host, MAIN, Store};
use crate::error::{Error, ErrorKind, Result};
use crate::record::{RawRecord, TagList, apply_update};
use crate::text::{Encoding, path_from_bytes};

/// Runs the commands of a `proc`, which are in the database's own bytes.
pub(crate) fn update(record: &mut RawRecord, commands: &[u8], host: &mut dyn Host) -> Result<()> {
    let encoding = host.encoding(MAIN).unwrap_or(Encoding::Windows1252);
    let front = Front { coding: FormatEncoding::Raw(encoding), encoding, escape: Escape::None };
    Procedure { record, database: MAIN, host, front, postpones: false }.run(commands).map(drop)
}

pub(super) struct Procedure<'a> {
    pub record: &'a mut RawRecord,
    /// Where the record came from.
    pub database: DatabaseId,
    pub host: &'a mut dyn Host,
    pub front: Front,
    /// Until a format has updated fields, CISIS's `X` makes the database but loses the record. We
    /// write it later instead, so that the format prints the same and the record is kept.
    pub postpones: bool,
}

/// Whether `commands` touch only the record.
pub(super) fn is_field_update(commands: &[u8]) -> bool {
    !commands.trim_ascii_start().first().is_some_and(|letter| b"rgfxRGFX".contains(letter))
}

/// Reads a record of any database, in the encoding that the machine works in.
pub(super) fn fetch(
    host: &mut dyn Host,
    front: Front,
    database: DatabaseId,
    mfn: u32,
    record: &mut RawRecord,
) -> Result<bool> {
    let is_active = host.fetch(database, mfn, record)?;
    if let Some(other) = host
        .encoding(database)
        .filter(|&other| front.coding == FormatEncoding::Unicode && other != front.encoding)
    {
        record
            .map_fields(|field, out| other.convert_into(field.data, front.encoding, out))
            .map_err(|error| error.in_file(path_from_bytes(&host.name(database))).at_mfn(mfn))?;
    }
    Ok(is_active)
}

fn whole<'a, T>(
    parser: impl Parser<&'a [u8], Output = T, Error = ()>,
    text: &'a [u8],
    shape: &str,
) -> Result<T> {
    all_consuming(parser).parse(text).map(|(_, parsed)| parsed).map_err(|_| {
        Error::new(ErrorKind::Syntax, format!("bad `proc` command: expected `{shape}`"))
    })
}

impl Procedure<'_> {
    /// Returns false if the commands are postponed, and must be run again.
    pub fn run(&mut self, commands: &[u8]) -> Result<bool> {
        if is_field_update(commands) {
            return apply_update(self.record, commands).map(|()| true);
        }
        let (letter, operands) = commands.trim_ascii_start().split_at(1);
        let word = |word: &[u8]| {
            operands.strip_prefix(word).filter(|rest| matches!(rest, [b'/' | b'=', ..]))
        };
        match letter[0].to_ascii_uppercase() {
            b'R' => self.read_record(operands),
            b'F' => self.append_to_file(operands),
            b'X' => return self.store(operands).map(|()| !self.postpones),
            _ => match (word(b"split"), word(b"load"), word(b"dump")) {
                (Some(operands), ..) => self.split(operands),
                (_, Some(operands), _) => self.load(operands),
                (.., Some(operands)) => self.dump(operands),
                _ => self.gizmo(operands),
            },
        }
        .map(|()| true)
    }

    fn name(&self, name: &[u8]) -> Vec<u8> {
        self.front.outward(name.trim_ascii().into()).into_owned()
    }

    fn read_record(&mut self, operands: &[u8]) -> Result<()> {
        let mfn = preceded((char(','), multispace0), terminated(mfn_number, multispace0));
        let shape = (opt(char('=')), take_till1(|byte| byte == b','), opt(mfn));
        let (beside, name, mfn) = whole(shape, operands, "Rdatabase[,MFN]")?;
        let mut name = self.name(name);
        if beside.is_some() {
            let own = self.host.name(self.database);
            let folder = own.iter().rposition(|byte| b"/\\".contains(byte)).map_or(0, |at| at + 1);
            name = [&own[..folder], &name].concat();
        }
        let database = self.host.open(&name, self.front.coding)?;
        let (mfn, mut other) = (mfn.unwrap_or(self.record.mfn()), RawRecord::new());
        if mfn > 0 && fetch(self.host, self.front, database, mfn, &mut other)? {
            other.fields().for_each(|field| self.record.add(field.tag, field.data));
        }
        Ok(())
    }

    fn append_to_file(&mut self, operands: &[u8]) -> Result<()> {
        let shape = separated_pair(take_till1(|byte| byte == b','), char(','), rest);
        let (name, text) = whole(shape, operands, "Ffile,text")?;
        self.host.write_file(&self.name(name), &self.front.outward(text.into()), true)
    }

    fn store(&mut self, operands: &[u8]) -> Result<()> {
        let how = alt((
            value(Store::Create, tag("create=")),
            value(Store::Copy, tag("copy=")),
            value(Store::Append, tag("append=")),
            value(Store::Merge, tag("merge=")),
        ));
        let shape = (opt(how), take_till1(|byte| byte == b'='));
        let (how, name) = whole(shape, operands, "X[create=|copy=|append=|merge=]database")?;
        self.host.store(
            &self.name(name),
            how.unwrap_or(Store::Copy),
            (!self.postpones).then_some(self.record),
        )
    }

    fn gizmo(&mut self, operands: &[u8]) -> Result<()> {
        let name = take_till1(|byte| matches!(byte, b',' | b'='));
        let tags = rest.map_opt(TagList::parse_for_proc);
        let (name, tags) = whole((name, tags), operands.trim_ascii(), "Gdatabase[,TAG...]")?;
        self.host.apply_gizmo(&self.name(name), &tags, self.record)
    }

    fn load(&mut self, operands: &[u8]) -> Result<()> {
        let shape =
            (opt(preceded(char('/'), tag_number)), opt(tag("/nonl")), preceded(char('='), rest));
        let (tag, joined, name) = whole(shape, operands, "Gload[/TAG][/nonl]=file")?;
        let name = self.name(name);
        let in_file = |error: Error| error.in_file(path_from_bytes(&name));
        let missing = || in_file(Error::new(ErrorKind::NotFound, "there is no such file"));
        let bytes = match self.host.read_file(&name)? {
            Some(bytes) => bytes,
            // Scripts written for CISIS get the text that it stores, and go on.
            None if self.front.coding != FormatEncoding::Unicode => b"Gload error 1".to_vec(),
            None => return Err(missing()),
        };
        let mut text = Text::default();
        self.front.import(&saved_text(&bytes, self.front.coding).map_err(in_file)?, &mut text);
        let mut data = self.front.storable(text.span()).map_err(in_file)?.to_vec();
        data.retain(|byte| joined.is_none() || !matches!(byte, b'\r' | b'\n'));
        self.record.delete(tag.unwrap_or(1));
        self.record.add(tag.unwrap_or(1), &data);
        Ok(())
    }

    fn dump(&mut self, operands: &[u8]) -> Result<()> {
        let shape = (opt(preceded(char('/'), tag_number)), preceded(char('='), rest));
        let (tag, name) = whole(shape, operands, "Gdump[/TAG]=file")?;
        let text = self.record.get(tag.unwrap_or(1), 1).unwrap_or_default();
        self.host.write_file(&self.name(name), &self.front.outward(text.into()), false)
    }

    fn split(&mut self, operands: &[u8]) -> Result<()> {
        let how = opt(preceded(char('='), take_till(|_| false)));
        let shape = (opt(tag("/clean")), preceded(char('='), tag_number), how);
        let (clean, tag, how) = whole(shape, operands, "Gsplit[/clean]=TAG[=how]")?;
        let mut parts = Vec::new();
        for index in 1..=self.record.occurrences(tag).count() {
            let text = self.record.get(tag, index).unwrap_or_default().to_vec();
            for range in self.parts(&text, how.unwrap_or_default())? {
                let part = if clean.is_some() { text[range].trim_ascii() } else { &text[range] };
                parts.extend((!part.is_empty()).then(|| part.to_vec()));
            }
        }
        self.record.delete(tag);
        parts.iter().for_each(|part| self.record.add(tag, part));
        Ok(())
    }

    fn parts(&mut self, text: &[u8], how: &[u8]) -> Result<Vec<Range<usize>>> {
        let (unit, tables) = (self.front.unit(), self.host.tables(self.front.encoding)?);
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
        let (mut parts, mut start, mut at) = (Vec::new(), 0, 0);
        for character in unit.characters(text) {
            at += character.len();
            if !belongs(character) {
                parts.push(std::mem::replace(&mut start, at)..at - character.len());
            }
        }
        parts.push(start..at);
        Ok(parts)
    }
}
