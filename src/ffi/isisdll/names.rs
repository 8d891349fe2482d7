//! File names as old programs give them: bytes, with either slash, and an extension or none.

use std::path::{Path, PathBuf};

use super::arguments::{Long, Text};
use super::call::{Attempt, Coded, fail};
use super::constants::ERR_PARFILNINV;
use crate::error::ErrorKind;
use crate::store::Files;
use crate::text::path_from_bytes;

/// More than any format or table.
const MAX_TABLE: usize = 16 << 20;

pub(super) fn without_folder(name: &[u8]) -> &[u8] {
    name.rsplit(|byte| b"/\\:".contains(byte)).next().unwrap_or(name)
}

pub(super) fn without_extension(name: &[u8]) -> &[u8] {
    let file = without_folder(name);
    &name[..memchr::memrchr(b'.', file).map_or(name.len(), |dot| name.len() - file.len() + dot)]
}

pub(super) fn with_default_extension(name: &[u8], extension: &str) -> Vec<u8> {
    match without_extension(name) == name {
        true => [name, b".", extension.as_bytes()].concat(),
        false => name.to_vec(),
    }
}

pub(super) fn file_name(name: &Text) -> Attempt<PathBuf> {
    match name.required()? {
        b"" => fail(ERR_PARFILNINV, "the file name is empty"),
        name => Ok(path_from_bytes(name)),
    }
}

pub(super) fn read_file(files: &Files, name: &Path, if_missing: Long) -> Attempt<Vec<u8>> {
    files.read(name, MAX_TABLE).or_code_if(ErrorKind::NotFound, if_missing)
}
