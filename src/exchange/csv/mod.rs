//! CSV: a row for each record, and a column for its MFN and for each occurrence of each tag.

mod header;
mod read;
mod write;

pub(super) use header::Header;
pub(super) use read::CsvReader;
pub(crate) use write::Columns;

/// As many as spreadsheets have.
const MAX_COLUMNS: usize = 16_384;
/// Before a cell, keeps a spreadsheet from taking it for a formula.
const GUARD: u8 = b'\'';

/// Whether a spreadsheet could take the cell for a formula. Guards that it already starts with are
/// ignored, so that it gets one more and reading can always take one off.
fn needs_guard(cell: &[u8]) -> bool {
    let text = &cell[cell.iter().take_while(|&&byte| byte == GUARD).count()..];
    let shown = text.iter().find(|&&byte| byte > b' ');
    matches!(text.first(), Some(b'\t' | b'\r' | b'\n'))
        || matches!(shown, Some(b'=' | b'+' | b'-' | b'@'))
}
