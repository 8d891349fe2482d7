//! Work on many records, or on whole files.
//!
//! Each job returns a report as data, for the caller to put in its own words. Export and edit
//! take a [`Selection`](crate::Selection), and see its records through a [`Reader`](crate::Reader).
//! A job that may meet a database too damaged to open takes its name and settings instead.
//!
//! ```
//! # let (folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
//! use isis::jobs::{self, ExportOptions, ImportOptions};
//! use isis::{Database, Progress, Selection};
//!
//! let file = folder.path().join("darwin.jsonl");
//! let mut options = ExportOptions::default();
//! options.selection = Selection::search("darwin$");
//! let exported = jobs::export(&mut Database::open(books)?, &file, &options, Progress::silent())?;
//!
//! let copy = folder.path().join("darwin");
//! let settings = Database::builder();
//! jobs::import(&file, &copy, &settings, &ImportOptions::default(), Progress::silent())?;
//! let report = jobs::check(&copy, &settings, Progress::silent())?;
//! assert!(report.is_sound());
//! assert_eq!(u64::from(report.counts.active), exported.records);
//! # Ok::<(), isis::Error>(())
//! ```

mod backup;
mod changes;
mod check;
mod compact;
mod companions;
mod convert;
mod edit;
mod export;
mod import;
mod info;
mod outdated;
mod pipeline;
mod problem;
mod repair;
mod restore;
mod salvage;
mod sort;
mod transfer;
mod unlock;

pub use crate::exchange::{FileEncoding, Form, Loss, Warning};
pub use crate::index::{KeyFault, KeyMismatch};
pub use crate::store::LockHolder;
pub use crate::text::Confidence;
pub use backup::{BackupOptions, BackupReport, backup};
pub use changes::Changes;
pub use check::{CheckReport, check};
pub use compact::{CompactOptions, CompactReport, compact};
pub use convert::{ConvertOptions, convert};
pub use edit::{EditOptions, EditReport, edit, preview_edit};
pub use export::{ExportOptions, export};
pub use import::{IfExists, ImportOptions, import};
pub use info::{EncodingSource, FieldUsage, IndexInfo, Info, OddFields, field_usage, info};
pub use problem::Problem;
pub use repair::{RepairReport, repair};
pub use restore::restore;
pub(crate) use sort::MasterSort;
pub use transfer::TransferReport;
pub use unlock::{UnlockReport, unlock};

/// The same jobs on a database that is open already, or on a file system in memory.
#[cfg(any(test, fuzzing))]
pub(crate) mod for_tests {
    #[cfg(test)]
    pub(crate) use super::check::check_database;
    pub(crate) use super::import::import_with;
    pub(crate) use super::repair::repair_database;
    #[cfg(test)]
    pub(crate) use super::restore::restore_with;
    pub(crate) use super::unlock::unlock_database;
}
