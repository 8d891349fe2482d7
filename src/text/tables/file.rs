//! Tables from files: decimal numbers for a code page, or a character a line for UTF-8.

use std::fmt::Write;

use super::{Alphabet, TableOrigin, UpperCaseTable};
use crate::error::{Error, ErrorKind, Result};
use crate::text::{Encoding, lines, normalize_file};

pub(super) fn upper(text: &[u8], encoding: Encoding) -> Result<UpperCaseTable> {
    let text = normalize_file(text, Encoding::Utf8)?;
    let mut table = UpperCaseTable::identity(TableOrigin::File(String::new()), encoding);
    if !encoding.is_utf8() {
        let codes = all_numbers(&text)?;
        table.bytes = codes.as_slice().try_into().map_err(|_| wrong_count(&text, codes.len()))?;
        table.origin = TableOrigin::File(spell(&codes));
        return Ok(table);
    }
    let mut saved = String::new();
    each_entry(&text, |line| {
        let [from, to] = line.split(|&byte| byte == b'=').collect::<Vec<_>>()[..] else {
            return Err(bad(
                "a UTF-8 upper-case table needs one `=` on each line, as in `195 169=069`",
            ));
        };
        let from = numbers(from)?;
        let to = numbers(to)?;
        if from.is_empty() {
            return Err(bad("there is no character before the `=`"));
        }
        one_character(&from)?;
        str::from_utf8(&to).map_err(|_| bad("the bytes after the `=` are not UTF-8"))?;
        table.set(&from, &to);
        let _ = write!(saved, "{}={};", spell(&from), spell(&to));
        Ok(())
    })?;
    table.origin = TableOrigin::File(saved);
    Ok(table)
}

pub(super) fn alphabet(text: &[u8], encoding: Encoding) -> Result<Alphabet> {
    let text = normalize_file(text, Encoding::Utf8)?;
    let mut bytes = [false; 256];
    let mut others = Vec::new();
    let mut saved = String::new();
    if encoding.is_utf8() {
        each_entry(&text, |line| {
            if line.contains(&b'=') {
                return Err(bad("an alphabet table has no `=`; is this an upper-case table?"));
            }
            let sequence = numbers(line)?;
            match one_character(&sequence)? {
                letter if letter.is_ascii() => bytes[letter as usize] = true,
                letter => others.push(letter),
            }
            let _ = write!(saved, "{};", spell(&sequence));
            Ok(())
        })?;
        others.sort_unstable();
    } else {
        let codes = all_numbers(&text)?;
        if codes.is_empty() {
            return Err(bad("the table is empty"));
        }
        codes.iter().for_each(|&code| bytes[usize::from(code)] = true);
        saved = spell(&codes);
    }
    Ok(Alphabet { origin: TableOrigin::File(saved), bytes, others })
}

/// Visits the lines of a UTF-8 table, less comments and blank lines.
fn each_entry(text: &[u8], mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
    let mut empty = true;
    for (number, line) in lines(text) {
        let entry = line.split(|&byte| byte == b'#').next().unwrap_or_default().trim_ascii();
        if !entry.is_empty() {
            visit(entry).map_err(|error| error.at_line(number))?;
            empty = false;
        }
    }
    if empty { Err(bad("the table is empty")) } else { Ok(()) }
}

fn all_numbers(text: &[u8]) -> Result<Vec<u8>> {
    let mut codes = Vec::new();
    for (number, line) in lines(text) {
        codes.extend(numbers(line).map_err(|error| error.at_line(number))?);
    }
    Ok(codes)
}

fn numbers(text: &[u8]) -> Result<Vec<u8>> {
    let runs = text.split(|byte| !byte.is_ascii_digit()).filter(|digits| !digits.is_empty());
    runs.map(String::from_utf8_lossy)
        .map(|digits| digits.parse::<u8>().map_err(|_| bad(format!("{digits:.20} is above 255"))))
        .collect()
}

fn one_character(sequence: &[u8]) -> Result<char> {
    let mut characters = str::from_utf8(sequence).unwrap_or_default().chars();
    characters.next().filter(|_| characters.next().is_none()).ok_or_else(|| {
        bad("a table for a UTF-8 database needs the bytes of exactly one character on each line")
    })
}

fn wrong_count(text: &[u8], count: usize) -> Error {
    match lines(text).find(|(_, line)| line.contains(&b'=')) {
        Some((number, _)) => {
            bad("`=` belongs in a table for UTF-8; this database is in a code page, \
             whose upper-case table is 256 numbers")
            .at_line(number)
        }
        None => bad(format!("an upper-case table has 256 numbers, and this has {count}"))
            .at_line(lines(text).count().max(1) as u64),
    }
}

fn spell(codes: &[u8]) -> String {
    codes.iter().fold(String::with_capacity(4 * codes.len()), |mut text, code| {
        let _ = write!(text, "{code} ");
        text
    })
}

fn bad(cause: impl Into<String>) -> Error {
    Error::new(ErrorKind::BadInput, cause)
}
