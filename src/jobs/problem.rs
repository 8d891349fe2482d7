//! The kinds of damage that a check finds.

use std::fmt;
use std::path::{Path, PathBuf};

use crate::english::{FEW, counted, listed};
use crate::error::Error;
use crate::index::{KeyFault, KeyMismatch};
use crate::printable::printable;

/// One thing that is wrong with a database. Its text is one line.
#[derive(Debug)]
#[non_exhaustive]
pub enum Problem {
    /// The master file or the cross-reference file is damaged. The error names it, and any record.
    MasterFile(Error),
    /// The pointers of these records are zero, which programs take for the end of the database.
    #[non_exhaustive]
    ZeroPointers {
        /// The cross-reference file.
        file: PathBuf,
        /// In ascending order.
        mfns: Vec<u32>,
    },
    /// These records exist, but the control record says that the database ends before them.
    #[non_exhaustive]
    HiddenRecords {
        /// The master file.
        file: PathBuf,
        /// In ascending order.
        mfns: Vec<u32>,
    },
    /// The master file has later versions of these records than their pointers lead to.
    #[non_exhaustive]
    OutdatedPointers {
        /// The cross-reference file.
        file: PathBuf,
        /// In ascending order.
        mfns: Vec<u32>,
    },
    /// There is no index, although records are marked as indexed.
    IndexMissing,
    /// The files of the index contradict themselves. The error names the file.
    IndexDamaged(Error),
    /// The index does not hold the keys of the records.
    Keys(KeyMismatch),
}

impl fmt::Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MasterFile(error) => {
                write!(out, "{}: ", file_name(error.file()))?;
                if let Some(mfn) = error.mfn() {
                    write!(out, "MFN {mfn}: ")?;
                }
                write!(out, "{}.", error.message())
            }
            Self::ZeroPointers { file, mfns } => {
                let fault = "the pointer is zero, which programs take for the end of the database";
                write!(out, "{}: {}: {fault}.", file_name(Some(file)), listed(mfns, FEW))
            }
            Self::HiddenRecords { file, mfns } => {
                write!(out, "{}: {}: {HIDDEN_RECORD}.", file_name(Some(file)), listed(mfns, FEW))
            }
            Self::OutdatedPointers { file, mfns } => {
                write!(out, "{}: {}: {OUTDATED_POINTER}.", file_name(Some(file)), listed(mfns, FEW))
            }
            Self::IndexMissing => {
                out.write_str("The index is missing, although records are marked as indexed.")
            }
            Self::IndexDamaged(error) => {
                write!(
                    out,
                    "the index is damaged in {}: {}",
                    file_name(error.file()),
                    error.message()
                )
            }
            Self::Keys(mismatch) => write_mismatch(mismatch, out),
        }
    }
}

pub(super) const HIDDEN_RECORD: &str =
    "the record exists, but the control record says that the database ends before it";

pub(super) const OUTDATED_POINTER: &str =
    "the pointer leads to an old version of the record, so this file is older than the master file";

fn write_mismatch(mismatch: &KeyMismatch, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    let fault = match mismatch.fault {
        KeyFault::Missing => "the index lacks keys, so that searches miss",
        KeyFault::Stale => "the index has keys that do not belong, so that searches wrongly find",
        KeyFault::NoRecord => "the index still lists what is deleted or does not exist, for",
    };
    let example = |(mfn, key): &(u32, Option<String>)| match key {
        Some(key) => format!("MFN {mfn} (`{}`)", printable(key)),
        None => format!("MFN {mfn}"),
    };
    let examples: Vec<_> = mismatch.examples.iter().map(example).collect();
    let more = if mismatch.records > examples.len() as u64 { " and others" } else { "" };
    write!(out, "{fault} {}: {}{more}", counted(mismatch.records, "record"), examples.join(", "))
}

fn file_name(path: Option<&Path>) -> impl fmt::Display {
    printable(&path.and_then(Path::file_name).unwrap_or_default().to_string_lossy()).into_owned()
}
