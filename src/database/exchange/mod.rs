//! Records in bulk: export, import, conversion and editing, and what a database holds.

mod changes;
mod convert;
mod edit;
mod export;
mod import;
mod info;
mod selection;

pub(crate) use changes::Changes;
pub(crate) use convert::ConvertOptions;
pub(crate) use edit::EditOptions;
pub(crate) use export::ExportOptions;
pub(crate) use import::{ImportOptions, OnExisting};
pub(crate) use info::Usage;
pub(crate) use selection::Selection;

use super::Database;
use crate::error::{Error, ErrorKind};
use crate::store::Layout;

/// The most bad records that a report names one by one.
const MOST_REJECTS_LISTED: u64 = 100;
/// Records between two reports of progress, and in one part of a parallel job.
const BATCH: usize = 256;

/// The outcome of an export, import or conversion.
#[derive(Clone, Debug, Default)]
pub(crate) struct Transfer {
    pub records: u64,
    /// Bad records that were passed over.
    pub rejected: u64,
    pub warnings: Vec<String>,
}

impl Transfer {
    fn note_widening(&mut self, meant: Layout, made: &Database) {
        if made.master_layout().wide && !meant.master.wide {
            let (meant, made) = (meant.name(), made.preferred_layout().name());
            self.warnings.push(format!("the records outgrew {meant}, so the layout is {made}"));
        }
    }

    fn reject(&mut self, error: &Error) {
        self.rejected += 1;
        if self.rejected <= MOST_REJECTS_LISTED {
            self.warnings.push(error.to_string());
        }
    }
}

/// Whether the error concerns one record only, so that the others can go on.
fn is_skippable(error: &Error) -> bool {
    use ErrorKind::{BadInput, Encoding, TooLarge};
    matches!(error.kind(), BadInput | Encoding | TooLarge)
}

fn invalid(cause: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidArgument, cause)
}

/// `1 record`, `2 records`.
pub(crate) fn counted(count: impl Into<u64>, noun: &str) -> String {
    let count = count.into();
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
