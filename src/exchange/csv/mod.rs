//! CSV: a row for each record, and a column for its MFN and for each occurrence of each tag.

mod guard;
mod header;
mod read;
mod write;

pub(super) use header::Header;
pub(super) use read::CsvReader;
pub(crate) use write::Columns;

/// As many as spreadsheets have.
const MAX_COLUMNS: usize = 16_384;
