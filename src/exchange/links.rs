//! Links, each a key with one of its postings, as lines of text on their way to an index.

use std::io::Write;

use crate::error::{Error, ErrorKind, Result};
use crate::inverted::Posting;
use crate::store::File;
use crate::text::CTRL_Z;

/// No line is longer than this.
const BUFFER: usize = 64 << 10;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Link {
    pub key: Vec<u8>,
    pub posting: Posting,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LinkForm {
    /// `MFN TAG OCC CNT KEY`.
    Free,
    /// The padded key, and then the numbers in columns, the first of them this wide.
    Fixed { mfn_width: usize },
    /// `1|KEY|MFN|TAG|OCC|CNT`, or `2|...` for a long key, padded so that such lines sort as the
    /// index does. `wxis` keeps these in the fields of a database.
    Piped,
}

impl LinkForm {
    /// The line, without an end, for an index with these lengths of short and long keys.
    pub fn line(self, key: &[u8], posting: Posting, [short, long]: [usize; 2]) -> Vec<u8> {
        let Posting { mfn, tag, occurrence, position } = posting;
        let is_short = key.len() <= short;
        let padded_key = || {
            let mut padded = key.to_vec();
            padded.resize(if is_short { short } else { long }, b' ');
            padded
        };
        match self {
            Self::Free => {
                [format!("{mfn} {tag} {occurrence} {position} ").as_bytes(), key].concat()
            }
            Self::Fixed { mfn_width } => {
                let width = mfn_width.saturating_sub(1);
                let numbers = format!(" {mfn:width$} {tag:5} {occurrence:4} {position:4}");
                [padded_key(), numbers.into_bytes()].concat()
            }
            Self::Piped => {
                let tree: &[u8] = if is_short { b"1|" } else { b"2|" };
                let numbers = format!("|{mfn:7}|{tag:5}|{occurrence:4}|{position:4}");
                [tree, &padded_key(), numbers.as_bytes()].concat()
            }
        }
    }

    pub fn parse(self, line: &[u8]) -> Option<Link> {
        let mut numbers = [0; 4];
        let key = match self {
            Self::Free => {
                let mut rest = line.trim_ascii();
                for place in &mut numbers {
                    let (digits, after) =
                        rest.split_at(rest.iter().position(u8::is_ascii_whitespace)?);
                    *place = number(digits)?;
                    rest = after.trim_ascii();
                }
                rest
            }
            Self::Fixed { .. } => {
                let mut rest = line.trim_ascii();
                for place in numbers.iter_mut().rev() {
                    let (before, digits) =
                        rest.split_at(rest.iter().rposition(u8::is_ascii_whitespace)?);
                    *place = number(digits)?;
                    rest = before.trim_ascii();
                }
                rest
            }
            Self::Piped => {
                let mut parts = line.get(2..)?.rsplitn(5, |&byte| byte == b'|');
                for place in numbers.iter_mut().rev() {
                    *place = number(parts.next()?)?;
                }
                parts.next()?.trim_ascii_end()
            }
        };
        // The occurrence and the position wrap around, as they do in the index.
        let [mfn, tag, occurrence, position] = numbers;
        let tag = tag.try_into().ok()?;
        let posting = Posting { mfn, tag, occurrence: occurrence as u8, position: position as u16 };
        Some(Link { key: key.to_vec(), posting })
    }
}

fn number(digits: &[u8]) -> Option<u32> {
    str::from_utf8(digits).ok()?.trim().parse().ok()
}

/// Writes short keys to one file and long keys to another.
pub(crate) struct LinkWriter {
    files: [(File, Box<dyn Write>); 2],
    key_lengths: [usize; 2],
    form: LinkForm,
}

impl LinkWriter {
    pub fn new(files: [File; 2], key_lengths: [usize; 2], form: LinkForm) -> Self {
        let files = files.map(|file| {
            let writer: Box<dyn Write> = Box::new(file.writer());
            (file, writer)
        });
        Self { files, key_lengths, form }
    }

    pub fn write(&mut self, key: &[u8], posting: Posting) -> Result<()> {
        let mut line = self.form.line(key, posting, self.key_lengths);
        line.extend_from_slice(b"\r\n");
        let (file, writer) = &mut self.files[usize::from(key.len() > self.key_lengths[0])];
        writer.write_all(&line).map_err(|error| Error::io("write", file.path(), error))
    }

    pub fn finish(self) -> Result<()> {
        for (file, mut writer) in self.files {
            writer.flush().map_err(|error| Error::io("write", file.path(), error))?;
        }
        Ok(())
    }
}

/// The links of one file. A line that is not in `form` may be in the other of free and fixed.
pub(crate) fn read_links(file: File, form: LinkForm) -> impl Iterator<Item = Result<Link>> {
    let mut reader = LinkReader { file, form, buffer: Vec::new(), start: 0, offset: 0, line: 0 };
    std::iter::from_fn(move || reader.next().transpose())
}

struct LinkReader {
    file: File,
    form: LinkForm,
    buffer: Vec<u8>,
    /// Where the next line starts, in the buffer and in the file.
    start: usize,
    offset: u64,
    /// The number of the last line read.
    line: u64,
}

impl LinkReader {
    fn next(&mut self) -> Result<Option<Link>> {
        let other = if self.form == LinkForm::Free {
            LinkForm::Fixed { mfn_width: 0 }
        } else {
            LinkForm::Free
        };
        let form = self.form;
        loop {
            let line = self.next_line()?;
            if line.is_empty() {
                return Ok(None);
            }
            if matches!(line.trim_ascii(), [] | [CTRL_Z]) {
                continue;
            }
            return form.parse(line).or_else(|| other.parse(line)).map(Some).ok_or_else(|| {
                let error = Error::new(ErrorKind::BadInput, "expected a key and four numbers");
                error.in_file(self.file.path()).at_line(self.line)
            });
        }
    }

    /// With its end. It is empty only at the end of the file.
    fn next_line(&mut self) -> Result<&[u8]> {
        let mut length = memchr::memchr(b'\n', &self.buffer[self.start..]);
        if length.is_none() {
            self.buffer.resize(BUFFER, 0);
            let filled = self.file.read_at(&mut self.buffer, self.offset)?;
            self.buffer.truncate(filled);
            self.start = 0;
            length = memchr::memchr(b'\n', &self.buffer);
        }
        let rest = &self.buffer[self.start..];
        let line = length.map_or(rest, |length| &rest[..=length]);
        self.start += line.len();
        self.offset += line.len() as u64;
        self.line += 1;
        Ok(line)
    }
}
