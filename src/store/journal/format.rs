//! The bytes of a journal, as `docs/files.md` lays them out. They are read and written a piece at a
//! time, since a journal can be larger than the memory.

use std::ops::Range;

use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::{Edit, Journal};
use crate::error::{Error, ErrorKind, Result};
use crate::store::File;
use crate::store::overlay::Change;

const MAGIC: &[u8; 8] = b"ISISJNL1";
/// The magic number, and the body's checksum and length.
const HEADER: u64 = 24;
const BUFFER: usize = 256 << 10;
/// More than a database has files.
const MOST_FILES: u64 = 256;

impl Journal {
    /// Gives the length of the body.
    pub(super) fn write(&self, file: &File) -> Result<u64> {
        let mut out = Output::new(file.clone());
        out.put(&[0; HEADER as usize])?;
        for value in [self.commits, self.next_mfn_before, self.next_mfn] {
            out.put(&value.to_le_bytes())?;
        }
        out.number(self.free)?;
        out.number(self.edits.len() as u64)?;
        self.edits.iter().try_for_each(|edit| out.edit(edit))?;
        out.number(self.installed.len() as u64)?;
        for (extension, len) in &self.installed {
            out.string(extension.as_bytes())?;
            out.number(*len)?;
        }
        out.number(self.removed.len() as u64)?;
        self.removed.iter().try_for_each(|extension| out.string(extension.as_bytes()))?;
        out.finish_with_header()
    }

    /// Gives `None` for a journal that is torn, or is none of ours. Older bytes may follow it.
    pub(super) fn read(file: &File) -> Result<Option<Self>> {
        match Self::parse(file) {
            Err(error) if error.kind() == ErrorKind::Damaged => Ok(None),
            parsed => parsed.map(Some),
        }
    }

    fn parse(file: &File) -> Result<Self> {
        let mut header = Input::new(file, 0..file.len()?);
        let magic = header.array()?;
        let sum = header.number()?;
        let len = header.number()?;
        header.require(&magic == MAGIC && len <= header.left())?;
        let body = HEADER..HEADER + len;
        // A fuzzer cannot guess a checksum, and must get past it.
        header.require(cfg!(fuzzing) || checksum(file, body.clone())? == sum)?;

        let mut input = Input::new(file, body);
        let journal = Self {
            commits: u32::from_le_bytes(input.array()?),
            next_mfn_before: u32::from_le_bytes(input.array()?),
            next_mfn: u32::from_le_bytes(input.array()?),
            free: input.number()?,
            edits: input.list(Input::edit)?,
            installed: input.list(|input| Ok((input.extension()?, input.number()?)))?,
            removed: input.list(Input::own_extension)?,
        };
        input.require(input.left() == 0).map(|()| journal)
    }
}

fn checksum(file: &File, range: Range<u64>) -> Result<u64> {
    let mut hasher = Xxh3Default::new();
    let mut input = Input::new(file, range);
    while let piece @ [_, ..] = input.piece()? {
        hasher.update(piece);
    }
    Ok(hasher.digest())
}

/// Writes a file from its start.
pub(super) struct Output {
    file: File,
    written: u64,
    buffer: Vec<u8>,
}

impl Output {
    pub fn new(file: File) -> Self {
        Self { file, written: 0, buffer: Vec::new() }
    }

    pub fn change(&mut self, change: &Change) -> Result<()> {
        self.number(change.offset)?;
        self.string(&change.before)?;
        self.string(&change.after)
    }

    /// The file, and how much has been written to it.
    pub fn finish(mut self) -> Result<(File, u64)> {
        self.flush().map(|()| (self.file, self.written))
    }

    fn edit(&mut self, edit: &Edit) -> Result<()> {
        self.string(edit.extension.as_bytes())?;
        self.number(edit.len_before)?;
        self.number(edit.count + u64::from(edit.cut_at.is_some()))?;
        let mut changes = Input::new(&edit.source, edit.place.clone());
        while let piece @ [_, ..] = changes.piece()? {
            self.put(piece)?;
        }
        let Some(offset) = edit.cut_at else { return Ok(()) };
        self.change(&Change { offset, before: Vec::new(), after: Vec::new() })
    }

    fn finish_with_header(mut self) -> Result<u64> {
        let len = self.written + self.buffer.len() as u64 - HEADER;
        let header = |sum: u64| [*MAGIC, sum.to_le_bytes(), len.to_le_bytes()].concat();
        if self.written == 0 {
            let (room, body) = self.buffer.split_at_mut(HEADER as usize);
            room.copy_from_slice(&header(xxh3_64(body)));
            return self.flush().map(|()| len);
        }
        self.flush()?;
        self.file.write_at(&header(checksum(&self.file, HEADER..HEADER + len)?), 0).map(|()| len)
    }

    fn number(&mut self, value: u64) -> Result<()> {
        self.put(&value.to_le_bytes())
    }

    fn string(&mut self, bytes: &[u8]) -> Result<()> {
        self.number(bytes.len() as u64)?;
        self.put(bytes)
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.extend_from_slice(bytes);
        if self.buffer.len() < BUFFER { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        self.file.write_at(&self.buffer, self.written)?;
        self.written += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(())
    }
}

/// Reads a part of a file. Whatever does not fit the format is [`ErrorKind::Damaged`].
pub(super) struct Input<'a> {
    file: &'a File,
    /// The part that is not yet in `buffer`.
    unread: Range<u64>,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that have been taken.
    used: usize,
}

impl<'a> Input<'a> {
    pub fn new(file: &'a File, range: Range<u64>) -> Self {
        Self { file, unread: range, buffer: Vec::new(), used: 0 }
    }

    pub fn change(&mut self) -> Result<Change> {
        let offset = self.number()?;
        self.require(offset < 1 << 48)?;
        Ok(Change { offset, before: self.string()?.to_vec(), after: self.string()?.to_vec() })
    }

    fn edit(&mut self) -> Result<Edit> {
        let mut edit = Edit {
            extension: self.own_extension()?,
            len_before: self.number()?,
            count: self.number()?,
            cut_at: None,
            source: self.file.clone(),
            place: self.position()..self.position(),
        };
        for _ in 0..edit.count {
            let change = self.change()?;
            self.require(edit.cut_at.is_none())?;
            if change.after.is_empty() {
                self.require(change.offset <= edit.len_before)?;
                edit.cut_at = Some(change.offset);
                edit.count -= 1;
            } else {
                edit.place.end = self.position();
            }
        }
        Ok(edit)
    }

    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let count = self.number()?;
        self.require(count <= MOST_FILES)?;
        (0..count).map(|_| item(self)).collect()
    }

    fn extension(&mut self) -> Result<String> {
        let name = String::from_utf8_lossy(self.string()?).into_owned();
        let is_plain = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric());
        self.require(is_plain).map(|()| name)
    }

    fn own_extension(&mut self) -> Result<String> {
        let name = self.extension()?;
        self.require(Journal::may_edit(&name)).map(|()| name)
    }

    fn string(&mut self) -> Result<&[u8]> {
        let len = self.number()?;
        self.take(len)
    }

    fn number(&mut self) -> Result<u64> {
        self.array().map(u64::from_le_bytes)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N as u64)?);
        Ok(bytes)
    }

    /// The next bytes, or none at the end.
    fn piece(&mut self) -> Result<&[u8]> {
        self.take(self.left().min(BUFFER as u64))
    }

    fn take(&mut self, len: u64) -> Result<&[u8]> {
        self.require(len <= self.left() && len <= i32::MAX as u64)?;
        if self.used + len as usize > self.buffer.len() {
            let start = self.position();
            self.buffer.resize(self.left().min(BUFFER as u64).max(len) as usize, 0);
            self.file.read_exact_at(&mut self.buffer, start)?;
            self.unread.start = start + self.buffer.len() as u64;
            self.used = 0;
        }
        self.used += len as usize;
        Ok(&self.buffer[self.used - len as usize..self.used])
    }

    fn position(&self) -> u64 {
        self.unread.start - (self.buffer.len() - self.used) as u64
    }

    fn left(&self) -> u64 {
        self.unread.end - self.position()
    }

    fn require(&self, holds: bool) -> Result<()> {
        if holds { Ok(()) } else { Err(Error::damaged(self.file.path(), "the journal is torn")) }
    }
}
