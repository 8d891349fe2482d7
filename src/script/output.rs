//! Where a script's text goes: the response, or the file that it has chosen instead.

use std::io::{self, Write};
use std::path::Path;

use crate::error::{Error, Result};
use crate::exchange::OutputFile;
use crate::limits::exceeded;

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
        std::mem::replace(&mut self.file, file).map_or(Ok(()), OutputFile::finish)
    }
}

pub(crate) fn response_error(error: io::Error) -> Error {
    Error::io("write", Path::new("standard output"), error)
}
