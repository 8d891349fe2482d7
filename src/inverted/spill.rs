//! The scratch file that takes a sorter's keys when memory is full, as sorted runs.

use std::fs;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;

use super::page::u32_at;
use crate::error::{Error, Result};
use crate::store::temporary_file;

const WRITE_BUFFER: usize = 256 << 10;

/// The runs of one sorter. Each key is stored as its length, its number of postings, its text and
/// its postings.
pub(super) struct Spill {
    folder: PathBuf,
    file: Option<fs::File>,
    buffer: Vec<u8>,
    written: u64,
    runs: Vec<Range<u64>>,
}

impl Spill {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, file: None, buffer: Vec::new(), written: 0, runs: Vec::new() }
    }

    pub fn write(&mut self, key: &[u8], postings: &[u64]) -> Result<()> {
        self.buffer.extend((key.len() as u32).to_le_bytes());
        self.buffer.extend((postings.len() as u32).to_le_bytes());
        self.buffer.extend_from_slice(key);
        for postings in postings.chunks(WRITE_BUFFER / 8) {
            self.buffer.extend(postings.iter().flat_map(|posting| posting.to_le_bytes()));
            if self.buffer.len() >= WRITE_BUFFER {
                self.flush()?;
            }
        }
        Ok(())
    }

    pub fn end_run(&mut self) -> Result<()> {
        self.flush()?;
        self.runs.push(self.runs.last().map_or(0, |run| run.end)..self.written);
        Ok(())
    }

    pub fn run_count(&self) -> usize {
        self.runs.len()
    }

    /// A reader for each run, with a buffer of `buffer_size` bytes.
    pub fn readers(&self, buffer_size: usize) -> impl Iterator<Item = RunReader<'_>> {
        self.runs.iter().map(move |run| RunReader {
            spill: self,
            unread: run.clone(),
            buffer: Vec::new(),
            used: 0,
            buffer_size,
        })
    }

    fn flush(&mut self) -> Result<()> {
        let file = match self.file.take() {
            Some(file) => Ok(file),
            None => temporary_file(&self.folder),
        };
        let written = file.and_then(|file| self.file.insert(file).write_all(&self.buffer));
        written.map_err(|error| Error::io("write the sort's scratch file", &self.folder, error))?;
        self.written += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<()> {
        let file = self.file.as_ref().ok_or(io::Error::from(io::ErrorKind::NotFound));
        let read = file.and_then(|mut file| {
            file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(buffer))
        });
        read.map_err(|error| Error::io("read the sort's scratch file", &self.folder, error))
    }
}

/// Reads one run from its start.
pub(super) struct RunReader<'a> {
    spill: &'a Spill,
    /// The part of the run that is not yet in `buffer`.
    unread: Range<u64>,
    buffer: Vec<u8>,
    /// The bytes of `buffer` that have been taken.
    used: usize,
    buffer_size: usize,
}

impl RunReader<'_> {
    /// Replaces `key` with the run's next, and returns its number of postings, or `None` at the
    /// end.
    #[inline]
    pub fn next_key(&mut self, key: &mut Vec<u8>) -> Result<Option<usize>> {
        if self.used == self.buffer.len() && self.unread.is_empty() {
            return Ok(None);
        }
        let sizes = self.take(8)?;
        let key_len = u32_at(sizes, 0) as usize;
        let count = u32_at(sizes, 4) as usize;
        key.clear();
        key.extend_from_slice(self.take(key_len)?);
        Ok(Some(count))
    }

    /// Replaces `postings` with the next `most`, or as many of them as the buffer holds.
    #[inline]
    pub fn next_postings(&mut self, most: usize, postings: &mut Vec<u64>) -> Result<()> {
        let bytes = self.take(8 * most.min(self.buffer_size / 8))?;
        postings.clear();
        postings.extend(bytes.as_chunks().0.iter().map(|&raw| u64::from_le_bytes(raw)));
        Ok(())
    }

    fn take(&mut self, len: usize) -> Result<&[u8]> {
        if self.used + len > self.buffer.len() {
            self.unread.start -= (self.buffer.len() - self.used) as u64;
            let wanted =
                (self.unread.end - self.unread.start).min(self.buffer_size as u64) as usize;
            self.buffer.resize(wanted.max(len), 0);
            self.spill.read_at(&mut self.buffer, self.unread.start)?;
            self.unread.start += self.buffer.len() as u64;
            self.used = 0;
        }
        self.used += len;
        Ok(&self.buffer[self.used - len..self.used])
    }
}
