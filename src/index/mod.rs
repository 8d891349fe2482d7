//! A database's index: which files it is, how it is made, and keeping it in step with the records.
//!
//! Everything here works on a connection that is inside a read or a transaction already, and never
//! starts a recovery. The formats of the FST run through [`FstHost`], which the layer above provides.

mod build;
mod dictionary;
mod host;
mod keys;
mod link_files;
mod load;
mod spec;
mod state;
mod stored_spec;
mod tables;
mod unchanged;
mod update;
mod verify;

pub use build::IndexReport;
pub(crate) use build::{BuildOptions, build, rebuild};
pub(crate) use dictionary::Dictionary;
pub(crate) use host::{FstHost, IndexedDatabase, Thread};
pub(crate) use link_files::{load_link_files, sort_link_files, write_link_files};
pub(crate) use load::{LoadContent, load};
pub(crate) use spec::{IndexSpec, PendingFlags, SourceText, TextSource};
pub(crate) use state::Index;
pub(crate) use tables::{key_for, tables, tables_for_formats, tables_for_new_index, upper_case};
pub(crate) use update::{update_range, update_written};
pub use verify::{KeyFault, KeyMismatch};
pub(crate) use verify::{Verification, verify};
