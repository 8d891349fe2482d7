//! The text of a script, as its editor saved it.

use std::path::PathBuf;

use crate::error::{Error, Result};
use crate::text::bytes::readable;
use crate::text::{Encoding, TextMode};

/// One file of a script, kept so that errors can show their line.
pub(crate) struct SourceFile {
    /// `None` for a script that was given as text.
    file: Option<PathBuf>,
    /// In the databases' encoding.
    pub text: Vec<u8>,
}

impl SourceFile {
    pub(super) fn new(
        file: Option<PathBuf>,
        bytes: Vec<u8>,
        mode: TextMode,
        encoding: Encoding,
    ) -> Result<Self> {
        let mut this = Self { file, text: Vec::new() };
        this.text =
            mode.file_text_without_ctrl_z(bytes, encoding).map_err(|error| this.name_in(error))?;
        // Only a file whose lines end in CR alone is changed. The original prints CR LF as it
        // stands.
        if !this.text.contains(&b'\n') {
            for byte in this.text.iter_mut().filter(|byte| **byte == b'\r') {
                *byte = b'\n';
            }
        }
        Ok(this)
    }

    /// Gives an error this file, and the line and column of `offset`.
    pub(super) fn locate(&self, error: Error, offset: usize) -> Error {
        self.name_in(error.at_source(&self.text, offset, readable))
    }

    fn name_in(&self, error: Error) -> Error {
        match &self.file {
            Some(file) => error.in_file(file),
            None => error,
        }
    }
}
