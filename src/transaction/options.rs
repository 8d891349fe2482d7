//! How a database's files are opened. None of it changes while they are open.

use std::time::Duration;

use crate::compat::Compat;
use crate::error::{Error, ErrorKind, Result};
use crate::store::Layout;
use crate::text::Encoding;

#[derive(Clone, Copy)]
pub(crate) struct ConnectionOptions {
    pub mode: Mode,
    /// Overrides what is recorded or detected.
    pub encoding: Option<Encoding>,
    /// Takes the place of detection, for a database that has no recorded encoding.
    pub fallback_encoding: Option<Encoding>,
    /// Whether the text of every write has been put into the encoding, and so relies on it.
    pub converts_text: bool,
    /// The layout of new files.
    pub layout: Option<Layout>,
    pub durability: Durability,
    /// How long to wait for other writers.
    pub timeout: Duration,
    /// Reads through a mapping, which kills the process if someone truncates the file meanwhile.
    pub mapped: bool,
    pub compat: Compat,
}

impl ConnectionOptions {
    /// Readers wait at least long enough for an ordinary commit to end, whatever the time-out.
    pub fn read_timeout(&self) -> Duration {
        self.timeout.max(Duration::from_secs(1))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Read,
    Write,
    /// Falls back to reading if the files are write-protected.
    WriteIfPossible,
}

/// What is expected of the master file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum OpenAs {
    /// It must be there, with a valid control record and a cross-reference file.
    Database,
    /// It may be in any state, since it is opened to be checked, repaired or replaced.
    Unverified,
    /// There is none, only an inverted file. Writes to that have no journal and no lock.
    IndexOnly,
    /// The database `null`, which has no files and endless empty records.
    Null,
}

/// When writes wait for the disk. All three are safe against the process being killed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Durability {
    /// Before each commit reports success, which is safe against a power cut too.
    #[default]
    Commit,
    /// When the database is closed, and before whole files are replaced.
    Close,
    /// Never: the system writes when it likes.
    Never,
}

impl Durability {
    /// Takes `commit`, `close` or `never`, in any letter case.
    pub fn from_name(name: &str) -> Result<Self> {
        match name.trim().to_ascii_lowercase().as_str() {
            "commit" => Ok(Self::Commit),
            "close" => Ok(Self::Close),
            "never" => Ok(Self::Never),
            _ => {
                let cause =
                    format!("there is no time to sync `{name}`; choose from commit, close, never");
                Err(Error::new(ErrorKind::InvalidArgument, cause))
            }
        }
    }
}
