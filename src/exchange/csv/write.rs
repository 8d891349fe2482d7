//! Writes CSV.

use std::collections::BTreeMap;

use super::MAX_COLUMNS;
use super::guard::guarded;
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::{Loss, Losses};
use crate::record::RawRecord;

/// For each tag, the most occurrences that any record has.
#[derive(Clone, Default)]
pub(crate) struct Columns(BTreeMap<u16, usize>);

impl Columns {
    /// Makes room for the record's fields.
    pub fn admit(&mut self, record: &RawRecord) {
        let mut tags: Vec<u16> = record.fields().map(|field| field.tag).collect();
        tags.sort_unstable();
        for run in tags.chunk_by(PartialEq::eq) {
            self.widen(run[0], run.len());
        }
    }

    pub fn absorb(&mut self, other: Self) {
        for (tag, count) in other.0 {
            self.widen(tag, count);
        }
    }

    fn widen(&mut self, tag: u16, count: usize) {
        let most = self.0.entry(tag).or_default();
        *most = count.max(*most);
    }

    /// The tag and occurrence of each column after the MFN's.
    fn each(&self) -> impl Iterator<Item = (u16, usize)> {
        self.0
            .iter()
            .flat_map(|(&tag, &count)| (1..=count).map(move |occurrence| (tag, occurrence)))
    }

    pub(in crate::exchange) fn header(&self, delimiter: u8, out: &mut Vec<u8>) -> Result<()> {
        if self.each().nth(MAX_COLUMNS - 1).is_some() {
            let cause = format!("the records need more than {MAX_COLUMNS} columns; use jsonl");
            return Err(Error::new(ErrorKind::TooLarge, cause));
        }
        let name = |(tag, occurrence)| match occurrence {
            1 => format!("v{tag}"),
            _ => format!("v{tag}[{occurrence}]"),
        };
        row(std::iter::once("mfn".to_owned()).chain(self.each().map(name)), delimiter, out)
    }

    /// Appends the record's row. It leaves the record sorted, and its fields guarded against being
    /// taken for formulas.
    pub(in crate::exchange) fn encode(
        &self,
        record: &mut RawRecord,
        delimiter: u8,
        out: &mut Vec<u8>,
        losses: &mut Losses,
    ) -> Result<()> {
        if !record.fields().is_sorted_by_key(|field| field.tag) {
            losses.note(Loss::FieldOrder, 0);
            record.sort();
        }
        for index in 0..record.len() {
            let field = record.field(index);
            if field.data.is_empty() {
                losses.note(Loss::EmptyField, field.tag);
            } else if let Some(cell) = guarded(field.data, delimiter) {
                record.set(index, &cell);
            }
        }
        let mfn = record.mfn().to_string();
        let mut fields = record.fields().peekable();
        let mut cell = |(tag, _)| fields.next_if(|field| field.tag == tag).map(|field| field.data);
        let cells = self.each().map(|column| cell(column).unwrap_or_default());
        row(std::iter::once(mfn.as_bytes()).chain(cells), delimiter, out)?;
        match fields.next() {
            Some(_) => Err(Error::new(ErrorKind::Conflict, "the record changed during the export")),
            None => Ok(()),
        }
    }
}

fn row<T: AsRef<[u8]>>(
    cells: impl Iterator<Item = T>,
    delimiter: u8,
    out: &mut Vec<u8>,
) -> Result<()> {
    let mut builder = csv::WriterBuilder::new();
    builder.delimiter(delimiter).terminator(csv::Terminator::CRLF).buffer_capacity(1024);
    // Dropping the writer flushes it.
    let written = builder.from_writer(out).write_record(cells);
    written.map_err(|error| Error::new(ErrorKind::Io, format!("cannot write: {error}")))
}
