//! Finds the delimiter and the header of a CSV file, and what each column holds.

use std::collections::HashMap;

use crate::error::Result;
use crate::exchange::{bad_input, number, parse_tag};
use crate::text::{CTRL_Z, Encoding};

/// The header is among this many first rows.
const ROWS_SEARCHED: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Column {
    Mfn,
    /// Columns with the same tag and occurrence make one field. Occurrence 0 is a field of its own.
    Field {
        tag: u16,
        occurrence: usize,
        subfield: Option<u8>,
    },
    /// A column without a heading, which must be empty.
    Nameless,
}

pub(super) struct Header {
    pub delimiter: u8,
    /// The number of rows before the data, not counting empty lines.
    pub rows: usize,
    pub columns: Vec<Column>,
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
            let cell = |cell: &[u8]| match is_blank(cell) {
                true => String::new(),
                false => encoding.decode(cell).trim().to_owned(),
            };
            let rows = rows.map_while(|row| Some(row.ok()?.iter().map(cell).collect()));
            let mut rows: Vec<Vec<String>> = rows.take(ROWS_SEARCHED).collect();
            let (index, merit) = best_row(&rows)?;
            Some((merit, delimiter, index, rows.swap_remove(index)))
        };
        // Of equals the last wins.
        let best = [b'\t', b';', b','].into_iter().filter_map(attempt).max_by_key(|best| best.0);
        let Some((_, delimiter, index, headings)) = best else {
            return Err(bad_input("the file has no row of headings"));
        };
        let known = |heading: &String| {
            let tag = names.get(&heading.to_lowercase());
            column(heading).or(tag.map(|&tag| whole_field(tag)))
        };
        let known: Vec<_> = headings.iter().map(known).collect();
        let taken = |tag| {
            let is_it =
                |column: &Column| matches!(*column, Column::Field { tag: own, .. } if own == tag);
            known.iter().flatten().any(is_it) || names.values().any(|&own| own == tag)
        };
        let (mut free, mut numbered) = ((1..=u16::MAX).filter(|&tag| !taken(tag)), Vec::new());
        let mut columns = Vec::new();
        for (heading, known) in headings.into_iter().zip(&known) {
            let earlier = numbered.iter().find(|(earlier, _)| *earlier == heading);
            columns.push(match (known, earlier) {
                (Some(column), _) => *column,
                (_, Some(&(_, tag))) => whole_field(tag),
                _ => {
                    let tag = free.next().ok_or_else(|| bad_input("too many columns"))?;
                    numbered.push((heading, tag));
                    whole_field(tag)
                }
            });
        }
        let row = builder(delimiter).from_reader(head).into_byte_records().flatten().nth(index);
        let is_spaced = row.is_some_and(|row| {
            row.len() > 1 && row.iter().skip(1).all(|cell| cell.starts_with(b" "))
        });
        Ok(Self { delimiter, rows: index + 1, columns, is_spaced, numbered })
    }
}

/// The row most like a header, and how well it explains the rows.
fn best_row(rows: &[Vec<String>]) -> Option<(usize, (bool, usize, usize))> {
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
    let alike = rows[index..].iter().filter(|row| row.len() == width && width > 1).count();
    Some((index, (explicit.is_some(), alike, width)))
}

fn whole_field(tag: u16) -> Column {
    Column::Field { tag, occurrence: 0, subfield: None }
}

/// Reads `mfn`, `24`, `v24`, `v70[2]`, `v26^a` or `v90[2]^n`, or one of them in brackets at the end.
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
    Some(Column::Field { tag: parse_tag(tag)?, occurrence, subfield })
}
