//! How a database is opened.

use std::time::Duration;

use super::format::Exits;
use crate::compat::Compat;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;
use crate::store::{Files, Layout};
use crate::text::Encoding;

/// What formats and scripts may reach, and how far they may go.
#[derive(Clone, Default)]
pub(crate) struct Environment {
    pub files: Files,
    pub limits: Limits,
    /// Whether `system` may run commands.
    pub commands: bool,
    /// Whether `getenv` and `putenv` reach the process's environment.
    pub variables: bool,
    /// Whether `proc` may write databases and files.
    pub writes: bool,
    pub exits: Exits,
}

#[derive(Clone)]
pub(crate) struct Options {
    pub mode: Mode,
    /// Overrides what is recorded or detected. A new database records it.
    pub encoding: Option<Encoding>,
    /// Of new files.
    pub layout: Option<Layout>,
    pub durability: Durability,
    /// How long to wait for other writers.
    pub timeout: Duration,
    /// Whether a write updates the index with it.
    pub indexing: bool,
    /// Reads through a mapping, which kills the process if someone truncates the file meanwhile.
    pub mapped: bool,
    /// Keeps the originals' ways: no side file for a new database, hardly any waiting for an
    /// exclusive lock, and writing even where no journal can be made.
    pub compat: Compat,
    pub environment: Environment,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            mode: Mode::Read,
            encoding: None,
            layout: None,
            durability: Durability::Commit,
            timeout: Duration::from_secs(10),
            indexing: true,
            mapped: false,
            compat: Compat::Native,
            environment: Environment::default(),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Mode {
    #[default]
    Read,
    Write,
    /// Falls back to reading if the files are write-protected.
    WriteIfPossible,
}

/// When writes wait for the disk. All three are safe against a kill.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Durability {
    /// Before each commit reports success, which is safe against a power cut too.
    #[default]
    Commit,
    /// When the database is closed, and before whole files are replaced.
    Close,
    Never,
}

impl Durability {
    pub fn from_name(name: &str) -> Result<Self> {
        let choices = [("commit", Self::Commit), ("close", Self::Close), ("never", Self::Never)];
        choose("time to sync", name, &choices)
    }
}

/// What creating a database does to one of the same name.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Existing {
    #[default]
    Refuse,
    Replace,
    /// Replaces the records, and leaves the inverted file as it is.
    KeepIndex,
}

fn choose<T: Copy>(what: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim()));
    found.map(|&(_, value)| value).ok_or_else(|| {
        let names = choices.iter().map(|&(name, _)| name).collect::<Vec<_>>().join(", ");
        let cause = format!("there is no {what} `{name}`; choose from {names}");
        Error::new(ErrorKind::InvalidArgument, cause)
    })
}
