//! Finds the delimiter and the header of a CSV file, and what each column holds.

use std::collections::{HashMap, HashSet};

use super::MAX_COLUMNS;
use crate::error::Result;
use crate::exchange::{bad_input, number, parse_tag};
use crate::text::{CTRL_Z, Encoding};

/// The header is among this many first rows.
const ROWS_SEARCHED: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Column {
    Mfn,
    Field(Part),
    /// A column without a heading, which must be empty.
    Nameless,
}

/// A field's own text and its subfields make one field if their tag and occurrence are the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Part {
    pub tag: u16,
    /// From 1, or 0 until it has been told from the order of the columns.
    pub occurrence: usize,
    pub subfield: Option<u8>,
}

pub(in crate::exchange) struct Header {
    pub delimiter: u8,
    /// The number of rows before the data, not counting empty lines.
    pub rows: usize,
    pub(super) columns: Vec<Column>,
    /// Whether a blank follows each delimiter.
    pub is_spaced: bool,
    /// The headings that name no tag, with the tags that they were given.
    pub numbered: Vec<(String, u16)>,
}

pub(super) fn builder(delimiter: u8) -> csv::ReaderBuilder {
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true);
    builder
}

pub(super) fn is_blank(cell: &[u8]) -> bool {
    cell.iter().all(|&byte| byte.is_ascii_whitespace() || byte == CTRL_Z)
}

impl Header {
    /// `names` has the tags of field names, in lower case.
    pub fn find(head: &[u8], encoding: Encoding, names: &HashMap<String, u16>) -> Result<Self> {
        let attempt = |delimiter| {
            let rows = builder(delimiter).from_reader(head).into_byte_records();
            let cell = |cell: &[u8]| {
                if is_blank(cell) { String::new() } else { encoding.decode(cell).trim().to_owned() }
            };
            let rows = rows.map_while(|row| Some(row.ok()?.iter().map(cell).collect()));
            let mut rows: Vec<Vec<String>> = rows.take(ROWS_SEARCHED).collect();
            let (index, merit) = best_row(&rows)?;
            Some((merit, delimiter, index, rows.swap_remove(index)))
        };
        // Of delimiters with equal merit, the last wins.
        let best = [b'\t', b';', b','].into_iter().filter_map(attempt).max_by_key(|best| best.0);
        let Some((_, delimiter, index, headings)) = best else {
            return Err(bad_input("the file has no row of headings"));
        };
        if headings.len() > MAX_COLUMNS {
            return Err(bad_input(format!("the file has more than {MAX_COLUMNS} columns")));
        }
        let (columns, numbered) = columns(&headings, names);
        let row = builder(delimiter).from_reader(head).into_byte_records().flatten().nth(index);
        let is_spaced = row.is_some_and(|row| {
            row.len() > 1 && row.iter().skip(1).all(|cell| cell.starts_with(b" "))
        });
        Ok(Self { delimiter, rows: index + 1, columns, is_spaced, numbered })
    }
}

/// What each heading means, and the tags given to those that name none.
fn columns(headings: &[String], names: &HashMap<String, u16>) -> (Vec<Column>, Vec<(String, u16)>) {
    let mut taken: HashSet<u16> = names.values().copied().collect();
    taken.extend(headings.iter().filter_map(|heading| match column(heading) {
        Some(Column::Field(part)) => Some(part.tag),
        _ => None,
    }));
    let mut free = (1..=u16::MAX).filter(|tag| !taken.contains(tag));
    let mut names = names.clone();
    let mut numbered = Vec::new();
    let mut counts = HashMap::new();
    let mut meaning = |heading: &String| {
        let mut found = column(heading).unwrap_or_else(|| {
            let tag = *names.entry(heading.to_lowercase()).or_insert_with(|| {
                let tag = free.next().unwrap_or(u16::MAX);
                numbered.push((heading.clone(), tag));
                tag
            });
            Column::Field(Part { tag, occurrence: 0, subfield: None })
        });
        if let Column::Field(Part { tag, occurrence: occurrence @ 0, subfield: None }) = &mut found
        {
            *occurrence = *counts.entry(*tag).and_modify(|count| *count += 1).or_insert(1);
        }
        found
    };
    let columns = headings.iter().map(&mut meaning).collect();
    (columns, numbered)
}

/// How well a row serves as the header. Earlier fields weigh more.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    /// Whether its headings name tags beyond doubt.
    is_explicit: bool,
    /// The number of rows that have as many cells.
    rows_alike: usize,
    width: usize,
}

/// The index of the row most like a header, and its merit.
fn best_row(rows: &[Vec<String>]) -> Option<(usize, Merit)> {
    let filled = |row: &[String]| row.iter().filter(|cell| !cell.is_empty()).count();
    let widest = rows.iter().map(|row| filled(row)).max().filter(|&widest| widest > 0)?;
    // Bare numbers could as well be data, and a title may end in a year.
    let is_explicit = |row: &Vec<String>| {
        row.iter().all(|cell| column(cell).is_some())
            && row
                .iter()
                .any(|cell| cell.starts_with(['v', 'V']) || column(cell) == Some(Column::Mfn))
    };
    let explicit = rows.iter().position(is_explicit);
    let is_hint = |row: &[String]| row[0].to_lowercase().starts_with("sep=");
    let is_wide = |row: &Vec<String>| filled(row) * 2 > widest && !is_hint(row);
    let index = explicit.or_else(|| rows.iter().position(is_wide))?;
    let width = rows[index].len();
    let rows_alike = rows[index..].iter().filter(|row| row.len() == width && width > 1).count();
    Some((index, Merit { is_explicit: explicit.is_some(), rows_alike, width }))
}

/// Reads `mfn`, `24`, `v24`, `v70[2]`, `v26^a` or `v90[2]^n`, or one of them in brackets at the
/// end.
fn column(heading: &str) -> Option<Column> {
    let inner = heading.strip_suffix(')').and_then(|rest| rest.rsplit_once('('));
    let name = inner.map_or(heading, |(_, inner)| inner).trim().to_ascii_lowercase();
    match name.as_str() {
        "" if heading.is_empty() => return Some(Column::Nameless),
        "mfn" => return Some(Column::Mfn),
        _ => {}
    }
    let (name, subfield) = match name.strip_prefix('v').unwrap_or(&name).as_bytes() {
        [name @ .., b'^' | b'$', code] if code.is_ascii_alphanumeric() => (name, Some(*code)),
        name => (name, None),
    };
    let (tag, occurrence) = match name.iter().position(|&byte| byte == b'[') {
        Some(at) => (&name[..at], number(name[at + 1..].strip_suffix(b"]")?)?),
        None => (name, usize::from(subfield.is_some())),
    };
    Some(Column::Field(Part { tag: parse_tag(tag)?, occurrence, subfield }))
}
