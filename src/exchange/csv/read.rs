//! Reads CSV as spreadsheets save it.

use std::collections::HashMap;
use std::io::{Chain, Read};
use std::ops::Range;

use csv::ByteRecord;

use super::header::{Column, Header, builder, is_blank};
use super::{GUARD, needs_guard};
use crate::error::Result;
use crate::exchange::window::Metered;
use crate::exchange::{Reader, bad_input, excerpt, parse_mfn};
use crate::record::Record;
use crate::text::Encoding;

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
    /// `head` is the start of `source`, which has `len` bytes.
    pub fn new(
        source: R,
        (head, len): (&[u8], u64),
        encoding: Encoding,
        names: &HashMap<String, u16>,
    ) -> Result<Self> {
        let header = Header::find(head, encoding, names)?;
        let rows = builder(header.delimiter).from_reader(Metered::new(source.chain(SENTINEL)));
        let mut this = Self { rows, row: ByteRecord::new(), header, len, span: 0..0 };
        for _ in 0..this.header.rows {
            this.next_row()?;
        }
        this.check_quotes().map(|()| this)
    }

    fn next_row(&mut self) -> Result<bool> {
        self.rows.get_mut().start_record();
        let found = self.rows.read_byte_record(&mut self.row);
        self.span = self.span.end..self.rows.position().byte().min(self.len);
        found.map_err(|error| self.rows.get_ref().explain(error))
    }

    fn check_quotes(&self) -> Result<()> {
        match self.row.as_slice().ends_with(SENTINEL) {
            true => Err(bad_input("a quote is never closed, so the file is cut or broken")),
            false => Ok(()),
        }
    }

    fn fill(&self, record: &mut Record) -> Result<()> {
        self.check_quotes()?;
        let columns = &self.header.columns;
        if self.row.len() < columns.len() && self.rows.position().byte() > self.len {
            return Err(bad_input("the file is cut: it ends within a row"));
        }
        record.clear();
        // The tag and occurrence of each field so far.
        let mut places = Vec::new();
        for (index, mut cell) in self.row.iter().enumerate() {
            if let (true, [b' ', rest @ ..]) = (self.header.is_spaced, cell) {
                if rest.starts_with(b"\"") {
                    return Err(bad_input(format!(
                        "column {} has a blank before its quote",
                        index + 1
                    )));
                }
                cell = rest;
            }
            let text = cell.strip_prefix(&[GUARD]).filter(|text| needs_guard(text)).unwrap_or(cell);
            match columns.get(index).copied().unwrap_or(Column::Nameless) {
                _ if text.is_empty() => {}
                Column::Mfn | Column::Nameless if is_blank(text) => {}
                Column::Mfn => record.set_mfn(parse_mfn(text.trim_ascii()).ok_or_else(|| {
                    bad_input(format!("expected an MFN, not `{}`", excerpt(text)))
                })?),
                Column::Nameless => {
                    let (column, text) = (index + 1, excerpt(text));
                    return Err(bad_input(format!("column {column} has `{text}` but no heading")));
                }
                Column::Field { tag, occurrence, subfield } => {
                    let mark = subfield.map(|code| [b'^', code]);
                    let earlier =
                        mark.and_then(|_| places.iter().rposition(|&at| at == (tag, occurrence)));
                    let before = earlier.map_or(&[][..], |at| record.field(at).data);
                    let text = [before, mark.as_ref().map_or(&[], |mark| mark), text].concat();
                    match earlier {
                        Some(at) => record.set(at, &text),
                        None => {
                            record.add(tag, &text);
                            places.push((tag, occurrence.max(1)));
                        }
                    }
                }
            }
        }
        record.sort();
        Ok(())
    }
}

impl<R: Read> Reader for CsvReader<R> {
    fn next(&mut self, record: &mut Record) -> Result<bool> {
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

    fn remarks(&self) -> Vec<String> {
        let each = self.header.numbered.iter().map(|(name, tag)| format!("`{name}` is {tag}"));
        let list = each.collect::<Vec<_>>().join(", ");
        let remark = format!("headings that name no tag, as `v24` does, were given one: {list}");
        if list.is_empty() { Vec::new() } else { vec![remark] }
    }
}
