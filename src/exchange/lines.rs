//! Records as lines of text: a field to a line (`HLine`, `VLine`), or a record to a line (`RLine`).

use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::PathBuf;

use super::file::InputFile;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::exceeded;
use crate::record::RawRecord;
use crate::store::retry;
use crate::text::bytes::{number, put, put_all, split_digits, tag, unexpected};
use crate::text::{CTRL_Z, Encoding, TextMode};

/// Roughly what a field takes in memory besides its text.
const FIELD_OVERHEAD: usize = 32;

/// The forms with a line for each field, between `!mfn=N!` and `!eor!`.
#[derive(Clone, Copy)]
pub(crate) enum TaggedLines {
    /// `H TAG LENGTH text`
    HLine,
    /// `!vTAG!text`
    VLine,
}

impl TaggedLines {
    /// Appends the record.
    pub fn encode(self, record: &RawRecord, out: &mut Vec<u8>) {
        put(out, format_args!("!mfn={}!\n", record.mfn()));
        for field in record.fields() {
            match self {
                Self::HLine => put(out, format_args!("H {} {} ", field.tag, field.data.len())),
                Self::VLine => put(out, format_args!("!v{:05}!", field.tag)),
            }
            put_all(out, &[field.data, b"\n"]);
        }
        out.extend_from_slice(b"!eor!\n");
    }
}

pub(crate) struct LineReader {
    path: PathBuf,
    input: Box<dyn BufRead>,
    /// LF, or CR in a file that begins with only those.
    line_end: u8,
    max_bytes: usize,
    line: Vec<u8>,
    /// False for a last line that no line end follows.
    line_is_ended: bool,
    line_number: u64,
}

impl LineReader {
    /// A file that shows itself to be Unicode is converted whole, and any other is read as it is.
    pub fn new(input: InputFile, encoding: Encoding, max_bytes: usize) -> Result<Self> {
        let InputFile { path, file } = input;
        let failed = |error| Error::io("read", &path, error);
        let mut input: Box<dyn BufRead> = Box::new(BufReader::with_capacity(64 << 10, file));
        retry(|| input.fill_buf().map(drop)).map_err(failed)?;
        if TextMode::Raw.converts_file(input.fill_buf().map_err(failed)?) {
            let mut bytes = Vec::new();
            let mut bounded = input.take((max_bytes as u64).saturating_add(1));
            if bounded.read_to_end(&mut bytes).map_err(failed)? > max_bytes {
                return Err(exceeded("the file to convert", "output", max_bytes).in_file(&path));
            }
            let text =
                TextMode::Raw.file_text(&bytes, encoding).map_err(|error| error.in_file(&path))?;
            input = Box::new(Cursor::new(text.into_owned()));
        }
        let head = input.fill_buf().map_err(failed)?;
        let line_end = if head.contains(&b'\r') && !head.contains(&b'\n') { b'\r' } else { b'\n' };
        Ok(Self {
            path,
            input,
            line_end,
            max_bytes,
            line: Vec::new(),
            line_is_ended: false,
            line_number: 0,
        })
    }

    /// Reads a record in either of the [`TaggedLines`] forms. Its MFN is 0 unless the file gives
    /// one. At the end this returns false, and `record` keeps any fields that had no `!eor!` after
    /// them. After [`ErrorKind::BadInput`], [`Self::line`] is the line at fault.
    pub fn read_tagged(&mut self, record: &mut RawRecord) -> Result<bool> {
        let mut size = 0;
        while self.next_line()? {
            let line = &self.line[..];
            size += line.len() + FIELD_OVERHEAD;
            if size > self.max_bytes {
                return Err(self.too_long());
            } else if line.starts_with(b"!eor!") {
                return Ok(true);
            } else if let Some(mfn @ 1..) = line.strip_prefix(b"!mfn=").map(number) {
                record.set_mfn(mfn.unsigned_abs());
            } else if let Some((tag, text)) = vline_field(line).or_else(|| hline_field(line)) {
                record.add(tag, text);
            } else if !line.trim_ascii().is_empty() {
                let cause = unexpected(line, "`!mfn=N!`, `!vTAG!`, `H TAG LENGTH` or `!eor!`");
                return Err(self.error(cause));
            }
        }
        Ok(false)
    }

    /// Reads one line as a record whose tags are its columns. Like the original, this takes
    /// a column only if a delimiter or a line end follows it.
    pub fn read_columns(&mut self, delimiter: u8, record: &mut RawRecord) -> Result<bool> {
        if !self.next_line()? {
            return Ok(false);
        }
        let mut columns = self.line.split(|&byte| byte == delimiter);
        if !self.line_is_ended {
            columns.next_back();
        }
        for (index, text) in columns.enumerate().filter(|(_, text)| !text.is_empty()) {
            let Ok(tag) = u16::try_from(index + 1) else {
                return Err(self.error("the line has over 65,535 columns".into()));
            };
            record.add(tag, text);
        }
        Ok(true)
    }

    /// The line last read, without its end.
    pub fn line(&self) -> &[u8] {
        &self.line
    }

    /// An error at the line last read.
    pub fn error(&self, cause: String) -> Error {
        Error::new(ErrorKind::BadInput, cause).in_file(&self.path).at_line(self.line_number)
    }

    fn too_long(&self) -> Error {
        exceeded("the record", "output", self.max_bytes)
            .in_file(&self.path)
            .at_line(self.line_number)
    }

    /// Returns false at the end of the file.
    fn next_line(&mut self) -> Result<bool> {
        self.line.clear();
        self.line_number += 1;
        let mut bounded = self.input.by_ref().take((self.max_bytes as u64).saturating_add(1));
        let read = bounded.read_until(self.line_end, &mut self.line);
        if read.map_err(|error| Error::io("read", &self.path, error))? > self.max_bytes {
            return Err(self.too_long());
        }
        if matches!(self.line[..], [] | [CTRL_Z]) {
            return Ok(false);
        }
        let had_lf = self.line.pop_if(|last| *last == b'\n').is_some();
        let had_cr = self.line.pop_if(|last| *last == b'\r').is_some();
        self.line_is_ended = had_lf || had_cr;
        Ok(true)
    }
}

fn vline_field(line: &[u8]) -> Option<(u16, &[u8])> {
    let (digits, rest) = split_digits(line.strip_prefix(b"!v")?);
    Some((tag(digits)?, rest.strip_prefix(b"!")?))
}

/// A length beyond the line's end is let pass, as in the original.
fn hline_field(line: &[u8]) -> Option<(u16, &[u8])> {
    let (digits, rest) = split_digits(line.strip_prefix(b"H ")?);
    let (length, rest) = split_digits(rest.strip_prefix(b" ")?);
    let text = rest.get(1..).unwrap_or_default();
    (text.len() <= number(length) as usize).then_some((tag(digits)?, text))
}
