//! MARC-8, the encoding of MARC records before Unicode.

mod sets;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::bad_input;
use super::iso::SUBFIELD_MARK;
use crate::error::Result;
use sets::{RUNS, SECOND_HALF};

const ESCAPE: u8 = 0x1B;
const ASCII: u8 = b'B';
const ANSEL: u8 = b'E';
const EAST_ASIAN: u8 = b'1';
/// The one mark that follows its letter in MARC-8 too.
const SUPERSCRIPT_ALEF: char = '\u{670}';

/// Whether decoding could change these bytes.
pub(super) fn is_more_than_ascii(field: &[u8]) -> bool {
    field.iter().any(|&byte| byte > 0x7F || byte == ESCAPE)
        || memchr::memmem::find(field, b"&#x").is_some()
}

/// A field as composed Unicode.
pub(super) fn decode(field: &[u8]) -> Result<String> {
    let mut text = String::with_capacity(field.len());
    let mut marks = String::new();
    // The sets of the bytes below and above 0x80.
    let mut sets = [ASCII, ANSEL];
    let mut rest = field;
    while let [byte, after @ ..] = rest {
        rest = after;
        if *byte == b'&'
            && let Some((character, after)) = reference(rest)
        {
            text.extend(std::iter::once(character).chain(marks.drain(..)));
            rest = after;
            continue;
        }
        let character = match *byte {
            ESCAPE => {
                rest = designate(rest, &mut sets)?;
                continue;
            }
            SUBFIELD_MARK => {
                text.extend(marks.drain(..));
                sets = [ASCII, ANSEL];
                char::from(SUBFIELD_MARK)
            }
            byte => character(byte, sets[usize::from(byte >> 7)])?,
        };
        // MARC-8 puts marks before their letter, and Unicode after it.
        match character {
            SECOND_HALF => {}
            _ if is_combining_mark(character) && character != SUPERSCRIPT_ALEF => {
                marks.push(character);
            }
            _ => text.extend(std::iter::once(character).chain(marks.drain(..))),
        }
    }
    Ok((text + &marks).nfc().collect())
}

/// Whether a field that is not UTF-8 reads well as MARC-8, in that its accents fit their letters.
pub(super) fn is_plausible(field: &[u8]) -> bool {
    let is_loose = |mark: char| is_combining_mark(mark) && !matches!(mark, '\u{360}' | '\u{361}');
    field.contains(&ESCAPE) || decode(field).is_ok_and(|text| !text.chars().any(is_loose))
}

/// What `byte` stands for in the character set `set`.
fn character(byte: u8, set: u8) -> Result<char> {
    let code = byte & 0x7F;
    let in_run = |&(own, first, run): &(u8, u8, &str)| {
        if own != set {
            return None;
        }
        run.chars().nth(code.checked_sub(first)?.into())
    };
    let found = match byte {
        ..=b' ' | 0x7F => Some(char::from(byte)),
        // The marks around an article that sorting ignores, and the two joiners.
        0x88 => Some('\u{98}'),
        0x89 => Some('\u{9C}'),
        0x8D => Some('\u{200D}'),
        0x8E => Some('\u{200C}'),
        _ if set == ASCII && code > b' ' => Some(char::from(code)),
        _ => RUNS.iter().find_map(in_run),
    };
    found.ok_or_else(|| {
        bad_input(format!(
            "byte 0x{byte:02X} is not MARC-8; if the file has another encoding, name that"
        ))
    })
}

/// Applies the escape sequence that `rest` starts with, and returns what follows it.
fn designate<'a>(rest: &'a [u8], sets: &mut [u8; 2]) -> Result<&'a [u8]> {
    let between = rest.iter().take_while(|byte| b"$(),-!".contains(byte)).count();
    let (between, rest) = rest.split_at(between);
    let half = usize::from(between.iter().any(|byte| b")-".contains(byte)));
    match rest.first().copied() {
        Some(b's' | ASCII) => sets[half] = ASCII,
        Some(EAST_ASIAN) => {
            return Err(bad_input(
                "the East Asian set of MARC-8 is not supported; make the file UTF-8 first, \
                 as with `yaz-marcdump -f marc8 -t utf8 -o marc -l 9=97`",
            ));
        }
        Some(set) if RUNS.iter().any(|run| run.0 == set) => sets[half] = set,
        _ => return Err(bad_input("an escape sequence names no character set of MARC-8")),
    }
    Ok(&rest[1..])
}

/// A character that MARC-8 lacks is written as in `&#x20AC;`. `rest` follows the `&`.
fn reference(rest: &[u8]) -> Option<(char, &[u8])> {
    let rest = rest.strip_prefix(b"#x")?;
    let (digits, after) = rest.split_at(rest.iter().take(7).position(|&byte| byte == b';')?);
    let code = u32::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()?;
    Some((char::from_u32(code).filter(|character| !character.is_control())?, &after[1..]))
}
