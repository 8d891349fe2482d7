//! Reads CSV as spreadsheets save it.

use std::borrow::Cow;
use std::io::{Chain, Read};
use std::ops::Range;

use csv::ByteRecord;

use super::guard::unguarded;
use super::header::{Column, Header, Part, builder, is_blank};
use crate::error::Result;
use crate::exchange::Warning;
use crate::exchange::window::Metered;
use crate::exchange::{Reader, bad_input, excerpt, parse_mfn};
use crate::record::RawRecord;

/// A blank row to follow the file. The parser takes the end of its input for a closing quote, so
/// only finding this within a cell shows that one was missing.
const SENTINEL: &[u8] = b"\n\x1A\x1A\x1A\n";

pub(in crate::exchange) struct CsvReader<R> {
    rows: csv::Reader<Metered<Chain<R, &'static [u8]>>>,
    row: ByteRecord,
    header: Header,
    len: u64,
    span: Range<u64>,
}

impl<R: Read> CsvReader<R> {
    /// `source` has `len` bytes.
    pub fn new(source: R, len: u64, header: Header) -> Result<Self> {
        let rows = builder(header.delimiter).from_reader(Metered::new(source.chain(SENTINEL)));
        let mut this = Self { rows, row: ByteRecord::new(), header, len, span: 0..0 };
        for _ in 0..this.header.rows {
            this.next_row()?;
        }
        this.check_quotes()?;
        Ok(this)
    }

    fn next_row(&mut self) -> Result<bool> {
        self.rows.get_mut().start_record();
        let found = self.rows.read_byte_record(&mut self.row);
        self.span = self.span.end..self.rows.position().byte().min(self.len);
        found.map_err(|error| self.rows.get_ref().explain(error))
    }

    fn check_quotes(&self) -> Result<()> {
        if self.row.as_slice().ends_with(SENTINEL) {
            return Err(bad_input("a quote is never closed, so the file is cut or broken"));
        }
        Ok(())
    }

    fn fill(&self, record: &mut RawRecord) -> Result<()> {
        self.check_quotes()?;
        let columns = &self.header.columns;
        if self.row.len() < columns.len() && self.rows.position().byte() > self.len {
            return Err(bad_input("the file is cut: it ends within a row"));
        }
        record.clear();
        let mut parts = Vec::new();
        for (index, cell) in self.row.iter().enumerate() {
            let text = self.text(cell, index)?;
            match columns.get(index).copied().unwrap_or(Column::Nameless) {
                _ if text.is_empty() => {}
                Column::Field(part) => parts.push((part, text)),
                _ if is_blank(&text) => {}
                Column::Mfn => record.set_mfn(parse_mfn(text.trim_ascii()).ok_or_else(|| {
                    bad_input(format!("expected an MFN, not `{}`", excerpt(&text)))
                })?),
                Column::Nameless => {
                    let column = index + 1;
                    let text = excerpt(&text);
                    return Err(bad_input(format!("column {column} has `{text}` but no heading")));
                }
            }
        }
        let place = |part: &Part| (part.tag, part.occurrence);
        parts.sort_by_key(|(part, _)| (place(part), part.subfield.is_some()));
        let mut field = Vec::new();
        let same_field = |(one, _): &(Part, _), (next, _): &(Part, _)| {
            place(one) == place(next) && next.subfield.is_some()
        };
        for parts in parts.chunk_by(same_field) {
            field.clear();
            for (part, text) in parts {
                if let Some(code) = part.subfield {
                    field.extend([b'^', code]);
                }
                field.extend_from_slice(text);
            }
            record.add(parts[0].0.tag, &field);
        }
        Ok(())
    }

    /// A cell's text, without the blank after a delimiter or the guard against formulas.
    fn text<'a>(&self, cell: &'a [u8], index: usize) -> Result<Cow<'a, [u8]>> {
        let cell = match cell {
            // The parser has not seen this quote as one, and may have split the cell.
            [b' ', b'"', ..] if self.header.is_spaced => {
                return Err(bad_input(format!(
                    "column {} has a blank before its quote",
                    index + 1
                )));
            }
            [b' ', rest @ ..] if self.header.is_spaced => rest,
            _ => cell,
        };
        Ok(unguarded(cell))
    }
}

impl<R: Read> Reader for CsvReader<R> {
    fn next(&mut self, record: &mut RawRecord) -> Result<bool> {
        while self.next_row()? {
            if !is_blank(self.row.as_slice()) {
                return self.fill(record).map(|()| true);
            }
        }
        Ok(false)
    }

    fn span(&self) -> Range<u64> {
        self.span.clone()
    }

    fn remarks(&self) -> Vec<Warning> {
        if self.header.numbered.is_empty() {
            return Vec::new();
        }
        vec![Warning::ColumnsNumbered(self.header.numbered.clone())]
    }
}
