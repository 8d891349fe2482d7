//! File names as old programs give them: bytes, with either slash, and an extension or none.

use std::path::{Path, PathBuf};

use super::arguments::Text;
use super::constants::ERR_PARFILNINV;
use super::failure::{CallResult, OrCode, fail};
use super::types::Long;
use crate::error::ErrorKind;
use crate::store::Files;
use crate::text::path_from_bytes;

/// More bytes than any format or table.
const MAX_TEXT_FILE: usize = 16 << 20;

fn without_folder(name: &[u8]) -> &[u8] {
    name.rsplit(|byte| b"/\\:".contains(byte)).next().unwrap_or(name)
}

pub(super) fn without_extension(name: &[u8]) -> &[u8] {
    let file = without_folder(name);
    let folder_len = name.len() - file.len();
    match memchr::memrchr(b'.', file) {
        Some(dot) => &name[..folder_len + dot],
        None => name,
    }
}

pub(super) fn with_default_extension(name: &[u8], extension: &str) -> Vec<u8> {
    if without_extension(name) == name { with_extension(name, extension) } else { name.to_vec() }
}

pub(super) fn with_extension(name: &[u8], extension: &str) -> Vec<u8> {
    [name, b".", extension.as_bytes()].concat()
}

pub(super) fn file_name(name: &Text) -> CallResult<PathBuf> {
    match name.required()? {
        b"" => fail(ERR_PARFILNINV, "the file name is empty"),
        name => Ok(path_from_bytes(name)),
    }
}

/// Reads a format or table. `if_missing` is the code for a file that does not exist.
pub(super) fn read_file(files: &Files, name: &Path, if_missing: Long) -> CallResult<Vec<u8>> {
    files.read(name, MAX_TEXT_FILE).or_code_if(ErrorKind::NotFound, if_missing)
}
