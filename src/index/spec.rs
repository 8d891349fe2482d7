//! What the caller says that an index is made by.

use std::path::PathBuf;

use crate::conversions::Conversions;
use crate::error::Error;
use crate::store::IndexLayout;
use crate::text::{Tables, TextMode};

/// It is fixed when an [`Index`](super::Index) is made. What it leaves open is taken from the index
/// itself, and then from `DB.fst` and `DB.stw`; a drop-in uses only what it is given.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct IndexSpec {
    pub fst: Option<TextSource>,
    pub stop_words: Option<TextSource>,
    /// They also give the encoding, in place of the database's.
    pub tables: Option<Tables>,
    /// Applied to each record before the FST sees it. Without them it sees the stored record.
    pub conversions: Conversions,
    /// The layout of an index that is built afresh.
    pub layout: Option<IndexLayout>,
    /// An inverted file that is not named after the master file.
    pub name: Option<PathBuf>,
    /// What the files of the FST and the stop words are written in.
    pub text_mode: TextMode,
}

/// A field select table or a list of stop words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum TextSource {
    File(PathBuf),
    /// In the database's own bytes.
    Bytes(Vec<u8>),
}

/// A text in the database's own bytes, and the file that it came from.
#[derive(Clone, Default, PartialEq)]
pub(crate) struct SourceText {
    pub bytes: Vec<u8>,
    pub file: Option<PathBuf>,
}

impl SourceText {
    /// Makes an error about the text name its file.
    pub fn blame(&self, error: Error) -> Error {
        match &self.file {
            Some(file) => error.in_file(file),
            None => error,
        }
    }
}

impl From<Vec<u8>> for SourceText {
    fn from(bytes: Vec<u8>) -> Self {
        Self { bytes, file: None }
    }
}

/// What indexing a record does to the flag that says that it awaits indexing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum PendingFlags {
    #[default]
    Clear,
    /// So that a second inverted file can be brought up to date next.
    Keep,
}
