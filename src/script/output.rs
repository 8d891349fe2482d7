//! Where a script's text goes: the response, or the file that it has chosen instead.

use std::fs;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::limits::exceeded;

/// A file being written, which names itself in errors.
pub(super) struct OutputFile {
    path: PathBuf,
    writer: BufWriter<fs::File>,
}

impl OutputFile {
    pub fn open(path: PathBuf, append: bool) -> Result<Self> {
        let mut options = fs::File::options();
        let file = options.create(true).write(true).append(append).truncate(!append).open(&path);
        let file = file.map_err(|error| Error::io("open the file for writing", &path, error))?;
        Ok(Self { path, writer: BufWriter::with_capacity(64 << 10, file) })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.writer.write_all(bytes).map_err(|error| Error::io("write", &self.path, error))
    }

    pub fn close(mut self) -> Result<()> {
        self.writer.flush().map_err(|error| Error::io("write", &self.path, error))
    }
}

pub(super) struct Output<'a> {
    response: &'a mut dyn Write,
    sent: u64,
    limit: u64,
    ended: bool,
    file: Option<OutputFile>,
}

impl<'a> Output<'a> {
    pub fn new(response: &'a mut dyn Write, limit: u64) -> Self {
        Self { response, sent: 0, limit, ended: false, file: None }
    }

    pub fn display(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.file {
            Some(file) => file.write(bytes),
            None => self.respond(bytes),
        }
    }

    /// Writes to the response even if the output is redirected.
    pub fn respond(&mut self, bytes: &[u8]) -> Result<()> {
        if self.ended {
            return Ok(());
        }
        self.sent += bytes.len() as u64;
        if self.sent > self.limit {
            return Err(exceeded("the script's output", "response", self.limit));
        }
        self.response.write_all(bytes).map_err(response_error)
    }

    /// The original closes standard output after exporting to it, so nothing can trail the records.
    pub fn end_response(&mut self) {
        self.ended = true;
    }

    /// Closes the file in use, if any. With `None`, text goes to the response again.
    pub fn redirect(&mut self, file: Option<OutputFile>) -> Result<()> {
        std::mem::replace(&mut self.file, file).map_or(Ok(()), OutputFile::close)
    }
}

pub(super) fn response_error(error: io::Error) -> Error {
    Error::io("write", Path::new("standard output"), error)
}
