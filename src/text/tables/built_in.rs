//! The tables that need no file.

use std::ops::RangeInclusive;

use super::{Alphabet, TableOrigin, UpperCaseTable, unicode};
use crate::error::{Error, ErrorKind, Result};
use crate::text::Encoding;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BuiltIn {
    /// Those of `mx uctab=ansi actab=ansi`.
    Ansi,
    /// The default of `mx` and of ISISDLL.
    Dos,
    /// The default of `wxis`: a Windows upper case of its own, with the DOS alphabet.
    Wxis,
    /// The default of the UTF-8 builds, which know Latin-1 only.
    Utf8,
    /// Case and accents folded in every script.
    Unicode,
}

impl BuiltIn {
    pub const ALL: [Self; 5] = [Self::Ansi, Self::Wxis, Self::Dos, Self::Utf8, Self::Unicode];

    pub(super) fn cisis(encoding: Encoding) -> Self {
        match encoding {
            Encoding::Utf8 => Self::Utf8,
            _ if encoding.name().starts_with("cp") => Self::Dos,
            _ => Self::Ansi,
        }
    }

    /// These tables if they suit `encoding`, and otherwise the originals' tables for it.
    pub(super) fn fitting(self, encoding: Encoding) -> Self {
        let fits = self == Self::Unicode || (self == Self::Utf8) == encoding.is_utf8();
        if fits { self } else { Self::cisis(encoding) }
    }

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Ansi => "ansi",
            Self::Dos => "dos",
            Self::Wxis => "wxis",
            Self::Utf8 => "utf8",
            Self::Unicode => "unicode",
        }
    }

    pub(super) fn from_name(name: &str, encoding: Encoding) -> Result<Self> {
        if name.eq_ignore_ascii_case("cisis") {
            return Ok(Self::cisis(encoding));
        }
        Self::ALL.into_iter().find(|which| name.eq_ignore_ascii_case(which.name())).ok_or_else(
            || {
                let cause =
                    format!("unknown tables `{name}`; use unicode, cisis, ansi, dos or wxis");
                Error::new(ErrorKind::InvalidArgument, cause)
            },
        )
    }

    pub(super) fn upper(self, encoding: Encoding) -> UpperCaseTable {
        let mut table = UpperCaseTable::identity(TableOrigin::BuiltIn(self), encoding);
        table.bytes.make_ascii_uppercase();
        let mut map = |first: usize, upper: &[u8]| {
            table.bytes[first..][..upper.len()].copy_from_slice(upper);
        };
        match self {
            Self::Ansi => {
                map(0x9A, b"\x8A\x9B\x8C");
                map(0xC0, b"AAAAAAACEEEEIIIIDNOOOOO\xD7\xD8UUUUY\xDE\xDF");
                map(0xE0, b"AAAAAAACEEEEIIII\xD0NOOOOO\xF7\xD8UUUU\xDD\xDE\xDD");
            }
            Self::Wxis => {
                map(0x91, b"''");
                map(0xC0, b"AAAAAAACEEEEIIII\xD0NOOOOO\xD70UUUUY\xDE\xDF");
                map(0xE0, b"AAAAAA\xE6CEEEEIIII\xF0NOOOOO\xF70UUUUY\xFEY");
            }
            Self::Dos => {
                map(0x80, b"CUEAAAACEEEIIIAAEEEOOOUUYOU");
                map(0xA0, b"AIOUNN");
            }
            Self::Utf8 => {
                let upper = "AAAAAAÆCEEEEIIIIÐÑOOOOO×OUUUUYÞßAAAAAAæCEEEEIIIIðÑOOOOO÷OUUUUYþY";
                for (from, to) in ('À'..='ÿ').zip(upper.split_inclusive(|_| true)) {
                    table.set(from.encode_utf8(&mut [0; 4]).as_bytes(), to.as_bytes());
                }
            }
            Self::Unicode if encoding.is_utf8() => {}
            Self::Unicode => fold_code_page(&mut table, encoding),
        }
        table
    }

    pub(super) fn alphabet(self, encoding: Encoding) -> Alphabet {
        const DOS: [RangeInclusive<u8>; 2] = [128..=154, 160..=165];
        let is_dos = |byte: u8| DOS.iter().any(|range| range.contains(&byte));
        let is_latin_1 = |byte: u8| {
            byte >= 0xC0
                && !b"\xC6\xD0\xD7\xDE\xDF".contains(&byte)
                && !b"\xE6\xF0\xF7\xFE".contains(&byte)
        };
        let is_letter = |byte: u8| match self {
            _ if byte.is_ascii_alphabetic() => true,
            Self::Ansi => {
                matches!(byte, b'0'..=b'@' | 0xA8)
                    || is_dos(byte)
                    || (is_latin_1(byte) && !b"\xC5\xD8\xE5\xF8".contains(&byte))
            }
            Self::Dos | Self::Wxis => is_dos(byte),
            Self::Utf8 => false,
            Self::Unicode if encoding.is_utf8() => byte.is_ascii_digit(),
            Self::Unicode => unicode::is_letter(encoding.char_of(byte)),
        };
        let others = (0xC0..=0xFF).filter(|&byte| self == Self::Utf8 && is_latin_1(byte));
        Alphabet {
            origin: TableOrigin::BuiltIn(self),
            bytes: std::array::from_fn(|byte| is_letter(byte as u8)),
            others: others.map(char::from).collect(),
        }
    }
}

/// Maps each letter of a code page to its folded form. If the code page lacks that, the letter's
/// plain upper case is used. If it lacks that too, the letter stays as it is.
fn fold_code_page(table: &mut UpperCaseTable, encoding: Encoding) {
    for byte in 0x80..=0xFF {
        let character = encoding.char_of(byte);
        let encode =
            |text: &str| -> Option<Vec<u8>> { text.chars().map(|c| encoding.byte_of(c)).collect() };
        let upper = encode(&unicode::fold(character).collect::<String>())
            .or_else(|| encode(&character.to_uppercase().to_string()));
        if let Some(upper) = upper.filter(|_| unicode::is_letter(character)) {
            table.set(&[byte], &upper);
        }
    }
}
