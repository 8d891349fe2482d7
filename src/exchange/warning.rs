//! What the user of an export, import or conversion should know, although it succeeded.

use std::fmt;
use std::path::PathBuf;

use super::form::Form;
use crate::english::counted;
use crate::error::Error;
use crate::printable::printable;
use crate::store::Layout;
use crate::text::{Confidence, Encoding};

const MOST_TAGS_SHOWN: usize = 10;

/// What the user should know of a job that succeeded. Its text says it in English.
#[derive(Debug)]
#[non_exhaustive]
pub enum Warning {
    /// A bad record was passed over, for this reason.
    Rejected(Error),
    /// An export left bad records out.
    #[non_exhaustive]
    LeftOut {
        /// How many.
        records: u64,
    },
    /// An import saved the bad records in a file.
    #[non_exhaustive]
    RejectsSaved {
        /// How many.
        records: u64,
        /// Whether each has a [`Warning::Rejected`] of its own.
        are_all_listed: bool,
        /// Where they are, in the form of the file imported.
        file: PathBuf,
    },
    /// The file to import has no records.
    #[non_exhaustive]
    NoRecords {
        /// That file.
        file: PathBuf,
    },
    /// The MFNs have gaps, which an import of the file will close.
    #[non_exhaustive]
    MfnsLost {
        /// The form, which has no place for MFNs.
        form: Form,
    },
    /// A record was too long for the layout, so the database got a roomier one.
    #[non_exhaustive]
    Widened {
        /// The layout that it was to have.
        meant: Layout,
        /// The layout that it has.
        made: Layout,
    },
    /// The records are in the new database, but it has no index, for this reason.
    NotIndexed(Error),
    /// The index could not be built anew, for this reason, so its keys were copied.
    KeysCopied(Error),
    /// The file's encoding was guessed.
    #[non_exhaustive]
    EncodingGuessed {
        /// What it was read as.
        encoding: Encoding,
        /// How sure that is.
        confidence: Confidence,
    },
    /// These headings of a table name no tag, and were given these.
    ColumnsNumbered(Vec<(String, u16)>),
    /// Lines of an ISO file that were too short were filled up with blanks.
    #[non_exhaustive]
    LinesPadded {
        /// The position in the file of the first record with such a line, from 1.
        first: u64,
    },
    /// Records were changed on their way.
    #[non_exhaustive]
    Altered {
        /// How.
        loss: Loss,
        /// The tags concerned, if it is a matter of single fields.
        tags: Vec<u16>,
        /// How many records.
        records: u64,
        /// The MFN of the first, or its position in the file.
        first: u64,
        /// Whether `first` is a position in the file, from 1, as it is in an import.
        is_position: bool,
    },
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rejected(error) => error.fmt(out),
            Self::LeftOut { records } => {
                write!(out, "left out {}", counted(*records, "bad record"))
            }
            Self::RejectsSaved { records, are_all_listed, file } => {
                let unlisted = if *are_all_listed { "" } else { ", not all listed here," };
                write!(
                    out,
                    "saved {}{unlisted} in {}",
                    counted(*records, "bad record"),
                    printable(&file.to_string_lossy())
                )
            }
            Self::NoRecords { file } => {
                write!(out, "{}: the file has no records", printable(&file.to_string_lossy()))
            }
            Self::MfnsLost { form } => {
                write!(out, "{form} has no MFNs, so an import will renumber the records")
            }
            Self::Widened { meant, made } => {
                write!(
                    out,
                    "the records outgrew {}, so the layout is {}",
                    meant.name(),
                    made.name()
                )
            }
            Self::NotIndexed(error) => {
                write!(out, "the records are in, but have no index: {error}")
            }
            Self::KeysCopied(error) => {
                write!(out, "the keys were copied, and not made anew: {error}")
            }
            Self::EncodingGuessed { encoding, confidence } => {
                write!(out, "the file was read as {encoding} ({confidence}); ")?;
                out.write_str("if it is in another encoding, name that")
            }
            Self::ColumnsNumbered(columns) => {
                let each: Vec<_> =
                    columns.iter().map(|(name, tag)| format!("`{name}` is {tag}")).collect();
                write!(
                    out,
                    "headings that name no tag, as `v24` does, were given one: {}",
                    printable(&each.join(", "))
                )
            }
            Self::LinesPadded { first } => {
                out.write_str("lines that were too short were filled up with blanks")?;
                write!(out, " (first in record {first})")
            }
            Self::Altered { loss, tags, records, first, is_position } => {
                let place = if *is_position { "record" } else { "MFN" };
                write!(out, "{} ({}{place} {first}", loss.text(), tags_clause(tags))?;
                if *records > 1 {
                    write!(out, " and {} more", records - 1)?;
                }
                out.write_str(")")
            }
        }
    }
}

fn tags_clause(tags: &[u16]) -> String {
    let shown: Vec<_> = tags.iter().take(MOST_TAGS_SHOWN).map(u16::to_string).collect();
    let shown = shown.join(", ");
    match tags.len() {
        0 => String::new(),
        1 => format!("tag {shown}; "),
        2..=MOST_TAGS_SHOWN => format!("tags {shown}; "),
        _ => format!("tags {shown} and more; "),
    }
}

/// Something of a record that a form or an encoding could not carry as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Loss {
    /// An MFN came again, and the later record replaced the earlier.
    RepeatedMfn,
    /// Tags above 999 were cut to their first three digits.
    ShortenedTag,
    /// Tags above 999 were left out.
    HighTag,
    /// Fields whose tag is not a number from 1 to 999 were left out.
    ForeignTag,
    /// Fields from 3000 to 3024 that the leader cannot hold were left out.
    LeaderField,
    /// Line ends within fields will be lost when the file is read.
    LineEnd,
    /// Control characters were replaced by blanks.
    ControlCharacter,
    /// Empty fields were left out.
    EmptyField,
    /// Records with nothing to write were left out.
    EmptyRecord,
    /// The fields were put in another order.
    FieldOrder,
    /// Text outside any subfield was put in subfield a.
    LeadingText,
    /// A field had one indicator, and the other was left blank.
    LoneIndicator,
    /// The text has `^`, which ISIS takes for the start of a subfield.
    Caret,
    /// A subfield ends in `\`, which joins the next one to it.
    Backslash,
    /// Bytes that are not UTF-8 were kept as they are.
    StrayBytesKept,
    /// Bytes that are not UTF-8 were read as windows-1252.
    StrayBytesRead,
    /// UTF-8 text that had been pasted in was mended.
    Mended,
}

impl Loss {
    fn text(self) -> &'static str {
        match self {
            Self::RepeatedMfn => "an MFN came again, and the later record replaced the earlier",
            Self::ShortenedTag => "tags above 999 were cut to their first three digits",
            Self::HighTag => "tags above 999 were left out",
            Self::ForeignTag => "fields whose tag is not a number from 1 to 999 were left out",
            Self::LeaderField => {
                "fields from 3000 to 3024 that the leader cannot hold were left out"
            }
            Self::LineEnd => "line ends within fields will be lost when the file is read",
            Self::ControlCharacter => "control characters were replaced by blanks",
            Self::EmptyField => "empty fields were left out",
            Self::EmptyRecord => "records with nothing to write were left out",
            Self::FieldOrder => "the fields were put in another order",
            Self::LeadingText => "text outside any subfield was put in subfield a",
            Self::LoneIndicator => "a field had one indicator, and the other was left blank",
            Self::Caret => "the text has `^`, which ISIS takes for the start of a subfield",
            Self::Backslash => "a subfield ends in `\\`, so ISIS reads the next one as part of it",
            Self::StrayBytesKept => "bytes that are not UTF-8 were kept as they are",
            Self::StrayBytesRead => "bytes that are not UTF-8 were read as windows-1252",
            Self::Mended => "UTF-8 text that had been pasted in was mended",
        }
    }
}
