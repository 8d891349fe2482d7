//! The exchange types that only scripts have: `HLine`, `VLine` and `RLine`.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::PathBuf;

use super::fault::{Fault, Outcome, unexpected};
use super::text::{number, put, put_all, split_digits, tag};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::exceeded;
use crate::record::RawRecord;
use crate::text::{CTRL_Z, Encoding, normalize_file, unicode_form};

/// With `counted`, a field is `H TAG LENGTH text` (`HLine`); without, `!vTAG!text` (`VLine`).
pub(super) fn write_tagged(record: &RawRecord, counted: bool, out: &mut Vec<u8>) {
    put(out, format_args!("!mfn={}!\n", record.mfn()));
    for field in record.fields() {
        match counted {
            true => put(out, format_args!("H {} {} ", field.tag, field.data.len())),
            false => put(out, format_args!("!v{:05}!", field.tag)),
        }
        put_all(out, &[field.data, b"\n"]);
    }
    out.extend_from_slice(b"!eor!\n");
}

pub(super) struct LineReader {
    path: PathBuf,
    input: Box<dyn BufRead>,
    /// LF, or CR in a file that begins with only those.
    line_end: u8,
    max_bytes: usize,
    line: Vec<u8>,
    number: u64,
}

impl LineReader {
    /// A file that shows itself to be Unicode is converted whole, and any other is read as it is.
    pub fn new(path: PathBuf, file: File, encoding: Encoding, max_bytes: usize) -> Result<Self> {
        let failed = |error| Error::io("read", &path, error);
        let mut input: Box<dyn BufRead> = Box::new(BufReader::with_capacity(64 << 10, file));
        if unicode_form(input.fill_buf().map_err(failed)?).is_some() {
            let mut bytes = Vec::new();
            let mut bounded = input.take((max_bytes as u64).saturating_add(1));
            if bounded.read_to_end(&mut bytes).map_err(failed)? > max_bytes {
                return Err(exceeded("the file to convert", "output", max_bytes).in_file(&path));
            }
            let text = normalize_file(&bytes, encoding).map_err(|error| error.in_file(&path))?;
            input = Box::new(Cursor::new(text));
        }
        let head = input.fill_buf().map_err(failed)?;
        let line_end = if head.contains(&b'\r') && !head.contains(&b'\n') { b'\r' } else { b'\n' };
        Ok(Self { path, input, line_end, max_bytes, line: Vec::new(), number: 0 })
    }

    /// Reads a record of either tagged type. Its MFN is 0 unless the file gives one.
    /// If there is none, `record` keeps any fields that had no `!eor!` after them.
    pub fn read_tagged(&mut self, record: &mut RawRecord) -> Outcome<bool> {
        let mut size = 0;
        while self.next_line()?.is_some() {
            let line = &self.line[..];
            size += line.len() + 32;
            if size > self.max_bytes {
                return Err(self.too_long().into());
            } else if line.starts_with(b"!eor!") {
                return Ok(true);
            } else if let Some(mfn @ 1..) = line.strip_prefix(b"!mfn=").map(number) {
                record.set_mfn(mfn.unsigned_abs());
            } else if let Some((tag, text)) = plain_field(line).or_else(|| counted_field(line)) {
                record.add(tag, text);
            } else if !line.trim_ascii().is_empty() {
                let cause = unexpected(line, "`!mfn=N!`, `!vTAG!`, `H TAG LENGTH` or `!eor!`");
                return Err(Fault::caused_by("field", line, self.error(cause)));
            }
        }
        Ok(false)
    }

    /// Reads one line as a record whose tags are its columns. Like the original, this takes
    /// a column only if a delimiter or a line end follows it.
    pub fn read_columns(&mut self, delimiter: u8, record: &mut RawRecord) -> Outcome<bool> {
        let Some(ended) = self.next_line()? else { return Ok(false) };
        let mut columns = self.line.split(|&byte| byte == delimiter);
        if !ended {
            columns.next_back();
        }
        for (index, text) in columns.enumerate().filter(|(_, text)| !text.is_empty()) {
            let tag = u16::try_from(index + 1);
            record
                .add(tag.map_err(|_| self.error("the line has over 65,535 columns".into()))?, text);
        }
        Ok(true)
    }

    /// An error at the line last read.
    pub fn error(&self, cause: String) -> Error {
        Error::new(ErrorKind::BadInput, cause).in_file(&self.path).at_line(self.number)
    }

    fn too_long(&self) -> Error {
        exceeded("the record", "output", self.max_bytes).in_file(&self.path).at_line(self.number)
    }

    /// Tells whether the line had an end.
    fn next_line(&mut self) -> Outcome<Option<bool>> {
        self.line.clear();
        self.number += 1;
        let mut bounded = self.input.by_ref().take((self.max_bytes as u64).saturating_add(1));
        let read = bounded.read_until(self.line_end, &mut self.line);
        if read.map_err(|error| Error::io("read", &self.path, error))? > self.max_bytes {
            return Err(self.too_long().into());
        }
        if matches!(self.line[..], [] | [CTRL_Z]) {
            return Ok(None);
        }
        let ends = [b'\n', b'\r'].map(|end| self.line.pop_if(|last| *last == end).is_some());
        Ok(Some(ends.contains(&true)))
    }
}

fn plain_field(line: &[u8]) -> Option<(u16, &[u8])> {
    let (digits, rest) = split_digits(line.strip_prefix(b"!v")?);
    Some((tag(digits)?, rest.strip_prefix(b"!")?))
}

/// A length beyond the line's end is let pass, as in the original.
fn counted_field(line: &[u8]) -> Option<(u16, &[u8])> {
    let (digits, rest) = split_digits(line.strip_prefix(b"H ")?);
    let (length, rest) = split_digits(rest.strip_prefix(b" ")?);
    let text = rest.get(1..).unwrap_or_default();
    (text.len() <= number(length) as usize).then_some((tag(digits)?, text))
}
