//! Reading a space's text files: formats, the FST, stop words and the like.
//!
//! In each function, `if_missing` is the code for a file that does not exist.

use std::path::Path;

use super::named::Named;
use super::space::Space;
use crate::ffi::isisdll::constants::{ERR_FILEFST, ERR_FILEMISSING, ERR_FILEPFT, ERR_FILESTW};
use crate::ffi::isisdll::failure::CallResult;
use crate::ffi::isisdll::names::{
    read_file, with_default_extension, with_extension, without_extension,
};
use crate::ffi::isisdll::types::Long;
use crate::pft::Dialect;
use crate::store::Files;
use crate::text::{TextMode, path_from_bytes, unicode_form};

impl Space {
    /// Sets a dialect's format from text or `@file`. A blank format is none.
    pub fn set_format(&mut self, dialect: Dialect, given: &[u8]) -> CallResult<()> {
        self.formats.clear(dialect);
        let Named { name, open } = self.text_or_file(given, "pft", ERR_FILEPFT)?;
        match open {
            Some(source) if !source.trim_ascii().is_empty() => {
                self.compile_format(dialect, name, source)
            }
            _ => Ok(()),
        }
    }

    /// After a failure the space has no FST.
    pub fn open_fst(&mut self, name: &[u8]) -> CallResult<()> {
        self.indexing.set_fst(Named::default());
        let fst = self.text_file(name, "fst", ERR_FILEFST)?;
        self.indexing.set_fst(fst);
        Ok(())
    }

    /// After a failure the space has no stop words.
    pub fn open_stop_words(&mut self, name: &[u8]) -> CallResult<()> {
        self.indexing.set_stop_words(Named::default());
        let stop_words = self.text_file(name, "stw", ERR_FILESTW)?;
        self.indexing.set_stop_words(stop_words);
        Ok(())
    }

    /// A search's table of prefixes, from text or `@file`.
    pub fn prefix_table(&mut self, given: &[u8]) -> CallResult<Vec<u8>> {
        let Some(name) = given.strip_prefix(b"@") else { return Ok(given.to_vec()) };
        let path = path_from_bytes(&with_default_extension(name, "tab"));
        self.read_text(&self.files(), &path, ERR_FILEMISSING)
    }

    /// Empty text gives nothing, and `@name` the file with this extension.
    pub fn text_or_file(
        &mut self,
        given: &[u8],
        extension: &str,
        if_missing: Long,
    ) -> CallResult<Named<Vec<u8>>> {
        match given {
            [] => Ok(Named::default()),
            [b'@', name @ ..] => self.text_file(name, extension, if_missing),
            text => Ok(Named::unnamed(text.to_vec())),
        }
    }

    /// Reads `name`, with `extension` in place of any that it has.
    fn text_file(
        &mut self,
        name: &[u8],
        extension: &str,
        if_missing: Long,
    ) -> CallResult<Named<Vec<u8>>> {
        let name = without_extension(name.trim_ascii()).to_vec();
        let files = self.files();
        // Locating a whole database takes many looks, and is needed only if `NAME.par` places it.
        let path = match files.find(&path_from_bytes(&with_extension(&name, "par")))? {
            Some(_) => files.locate(&path_from_bytes(&name))?.path(extension)?,
            None => path_from_bytes(&with_extension(&name, extension)),
        };
        let text = self.read_text(&files, &path, if_missing)?;
        Ok(Named { name, open: Some(text) })
    }

    /// A file's text in the database's encoding.
    fn read_text(&mut self, files: &Files, path: &Path, if_missing: Long) -> CallResult<Vec<u8>> {
        let file = read_file(files, path, if_missing)?;
        // Finding the encoding reads records and can fail, and only a Unicode file needs it.
        if unicode_form(&file).is_none() {
            return Ok(file);
        }
        let text = TextMode::Raw.file_text(&file, self.text_encoding()?);
        Ok(text.map_err(|error| error.in_file(path))?.into_owned())
    }
}
