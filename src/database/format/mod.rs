//! Running formats on a database's records.
//!
//! A format can name other databases, and each of those has an FST of formats. So this module and
//! [`Database`](super::Database) need each other, but a format never leads back to indexing or
//! recovering the database that it is running for.

mod bulk;
mod compiled;
mod context;
mod formatter;
mod fst_formats;
mod host;
mod shell;

pub(super) use bulk::run_all;
pub use compiled::{Format, FormatBuilder};
pub(crate) use formatter::Formatter;
pub(super) use fst_formats::FstFormats;
