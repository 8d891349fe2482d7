//! [`Database`], which joins a connection to the files with an index, and all that is made from one.
//!
//! Two layers live here. The public one takes and gives UTF-8. The crate-private one, which the
//! jobs and the drop-ins use as well, works in the database's own bytes.

mod access;
mod builder;
mod conversions;
mod draft;
mod exits;
mod format;
mod handle;
mod index_access;
mod index_options;
mod loader;
mod moment;
mod options;
mod raw;
mod reader;
mod record;
mod sandbox;
mod search;
mod selection;
mod sort;
mod sort_keys;
mod terms;
#[cfg(test)]
pub(crate) mod tests;
mod transaction;

pub use builder::DatabaseBuilder;
pub(crate) use draft::{Draft, install_master, predecessor};
pub(crate) use format::Formatter;
pub use format::{Format, FormatBuilder};
pub use handle::Database;
pub(crate) use index_access::IndexAccess;
pub use index_options::IndexOptions;
pub(crate) use loader::{Loader, stage_master};
pub(crate) use moment::Reads;
pub(crate) use options::{Environment, Existing, Options};
pub use reader::{Reader, Records};
pub use record::{Field, Record};
pub use sandbox::Sandbox;
pub(crate) use search::search;
pub(crate) use selection::Mfns;
pub use selection::Selection;
pub use terms::{Term, TermCursor, Terms};
pub use transaction::Transaction;
