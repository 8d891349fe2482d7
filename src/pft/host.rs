//! All that a format can reach beyond its own record.

use super::FormatEncoding;
use crate::error::Result;
use crate::limits::Limits;
use crate::record::{RawRecord, TagList};
use crate::text::{Encoding, Tables};

/// A database that the host has opened.
pub(crate) type DatabaseId = usize;

/// The database whose record is being formatted.
pub(crate) const MAIN: DatabaseId = 0;

/// Where `proc('X...')` puts the record.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum StoreMode {
    /// Under its own MFN, in a database emptied first.
    Create,
    /// Under its own MFN.
    Copy,
    /// Under the next MFN.
    Append,
    /// Under its own MFN, unless an active record has it.
    Merge,
}

/// What `&name(format)` gives to the function of that name.
pub(crate) struct ExitCall<'a> {
    /// The format's output. It and the result are in `encoding`.
    pub argument: &'a [u8],
    pub encoding: Encoding,
}

/// What a running format asks of the world outside it. The host decides what is allowed. The names
/// that it gets are ready to be passed to the operating system.
pub(crate) trait Host {
    fn limits(&self) -> Limits;
    /// The database's encoding. `None` if the format runs without a database, and none was named.
    fn encoding(&self, database: DatabaseId) -> Option<Encoding>;
    /// The main database's tables, or without one the originals' default tables for `encoding`.
    fn tables(&mut self, encoding: Encoding) -> Result<&Tables>;

    fn open(&mut self, name: &[u8], format_encoding: FormatEncoding) -> Result<DatabaseId>;
    fn name(&self, database: DatabaseId) -> Vec<u8>;
    fn next_mfn(&mut self, database: DatabaseId) -> Result<u32>;
    /// Reads a record, and tells whether it is active. A deleted record is read too. If there is
    /// no such record, `record` is left empty.
    fn fetch(&mut self, database: DatabaseId, mfn: u32, record: &mut RawRecord) -> Result<bool>;
    fn count_postings(&mut self, database: DatabaseId, key: &[u8]) -> Result<u32>;
    /// The MFNs of the key's first `count` postings.
    fn postings(&mut self, database: DatabaseId, key: &[u8], count: usize) -> Result<Vec<u32>>;
    /// Converts the fields that `tags` covers.
    fn apply_gizmo(&mut self, name: &[u8], tags: &TagList, record: &mut RawRecord) -> Result<()>;
    /// Creates the database if need be, even with no record to write.
    fn store(&mut self, name: &[u8], how: StoreMode, record: Option<&RawRecord>) -> Result<()>;

    /// `None` if there is no such file.
    fn read_file(&mut self, name: &[u8]) -> Result<Option<Vec<u8>>>;
    fn write_file(&mut self, name: &[u8], text: &[u8], append: bool) -> Result<()>;
    fn variable(&mut self, name: &[u8]) -> Result<Vec<u8>>;
    fn set_variable(&mut self, name: &[u8], value: &[u8]) -> Result<()>;
    /// Returns what the shell command printed.
    fn run_command(&mut self, command: &[u8]) -> Result<Vec<u8>>;
    fn call_exit(&mut self, name: &str, call: &ExitCall) -> Result<Vec<u8>>;
}
