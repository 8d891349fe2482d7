//! The kinds of exchange file, and how to tell them apart.

use std::fmt;
use std::path::Path;

use super::iso::{FIELD_END, LEADER, SUBFIELD_MARK};
use super::number;
use super::window::BYTE_ORDER_MARK;
use crate::error::{Error, ErrorKind, Result};

/// A kind of exchange file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// The text of `i2id` and `id2i`.
    Id,
    /// ISO 2709 with the separators and lines of CDS/ISIS.
    Iso,
    /// ISO 2709 with MARC's separators, and fields as they are.
    Marc,
    /// MARC 21, with true leaders, indicators and subfields.
    Marc21,
    /// MARC 21 in XML.
    MarcXml,
    /// JSON Lines, which keeps every record exactly.
    Jsonl,
    /// A table for spreadsheets.
    Csv,
}

impl Form {
    /// Every form.
    pub const ALL: &[Self] =
        &[Self::Id, Self::Iso, Self::Marc, Self::Marc21, Self::MarcXml, Self::Jsonl, Self::Csv];

    /// Its short name, such as `marc21`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Id => "id",
            Self::Iso => "iso",
            Self::Marc => "marc",
            Self::Marc21 => "marc21",
            Self::MarcXml => "marcxml",
            Self::Jsonl => "jsonl",
            Self::Csv => "csv",
        }
    }

    /// The form with this [name](Self::name), in any letter case.
    pub fn from_name(name: &str) -> Result<Self> {
        let found =
            Self::ALL.iter().copied().find(|form| form.name().eq_ignore_ascii_case(name.trim()));
        found.ok_or_else(|| Self::unknown(&format!("there is no form `{name}`")))
    }

    /// An error that states `problem`, and lists the forms to choose from.
    pub(crate) fn unknown(problem: &str) -> Error {
        let names = Vec::from_iter(Self::ALL.iter().map(|form| form.name())).join(", ");
        Error::new(ErrorKind::InvalidArgument, format!("{problem}; name one of {names}"))
    }

    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::Marc | Self::Marc21 => "mrc",
            Self::MarcXml => "xml",
            _ => self.name(),
        }
    }

    pub(crate) fn from_extension(path: &Path) -> Option<Self> {
        Some(match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "id" => Self::Id,
            "iso" | "2709" => Self::Iso,
            "mrc" | "marc" | "marc21" => Self::Marc21,
            "xml" | "marcxml" => Self::MarcXml,
            "jsonl" | "ndjson" | "json" => Self::Jsonl,
            "csv" | "tsv" => Self::Csv,
            _ => return None,
        })
    }

    /// The form that the start of a file shows. CSV shows none.
    pub(super) fn from_content(head: &[u8]) -> Option<Self> {
        let head = head.strip_prefix(BYTE_ORDER_MARK).unwrap_or(head).trim_ascii_start();
        match head {
            [b'!', b'I' | b'i', b'D' | b'd', ..] | [b'!', b'v' | b'V', ..] => Some(Self::Id),
            [b'<', b'?' | b'!' | b'a'..=b'z' | b'A'..=b'Z', ..] => Some(Self::MarcXml),
            [b'{', ..] => Some(Self::Jsonl),
            _ => {
                let leader = head.get(..LEADER)?;
                // A leader has the record's length and the offset of its data.
                number(&leader[..5])?;
                number(&leader[12..17])?;
                let has_marc_separators = head.contains(&FIELD_END);
                let has_indicators = leader[10..12] != *b"00";
                Some(if has_marc_separators && head.contains(&SUBFIELD_MARK) {
                    Self::Marc21
                } else if has_marc_separators && has_indicators {
                    Self::Marc
                } else {
                    Self::Iso
                })
            }
        }
    }

    /// Refuses the files that are often taken for one of the forms, and says what to do.
    pub(super) fn refuse_lookalike(head: &[u8]) -> Result<()> {
        let cause = match head {
            [b'P', b'K', 3, 4, ..] | [0xD0, 0xCF, 0x11, 0xE0, ..] => {
                "the file is a spreadsheet or an archive; save it as CSV, or unpack it"
            }
            [0x1F, 0x8B, ..] => "the file is compressed; unpack it with `gunzip`",
            _ if head.trim_ascii_start().starts_with(b"=LDR ") => {
                "the file is MarcEdit's text; have that program compile it to a .mrc file"
            }
            _ => return Ok(()),
        };
        Err(Error::new(ErrorKind::BadInput, cause))
    }

    pub(crate) fn keeps_mfns(self) -> bool {
        matches!(self, Self::Id | Self::Jsonl | Self::Csv)
    }

    /// Whether the form is made for CDS/ISIS, and so carries any bytes.
    pub(super) fn is_native(self) -> bool {
        matches!(self, Self::Id | Self::Iso | Self::Marc)
    }
}

impl fmt::Display for Form {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}
