//! The options that every subcommand takes, and opening a database by them.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Output;
use crate::database::{Database, Durability, Environment, Mode, Options};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;
use crate::store::Files;
use crate::text::Encoding;
use crate::text::TextMode;

#[derive(clap::Args)]
#[command(next_help_heading = "Options of every command", next_display_order = 100)]
pub(super) struct Shared {
    /// The database's encoding, such as utf-8, windows-1252 or cp850 [default: recorded or detected]
    #[arg(long, global = true, value_name = "NAME", value_parser = Encoding::from_name)]
    pub encoding: Option<Encoding>,
    /// Converts no text: arguments, files and output are the database's own bytes
    #[arg(long, global = true)]
    pub raw: bool,
    /// Looks up file names in this table of NAME=PATH lines
    #[arg(long, global = true, value_name = "FILE")]
    cipar: Option<PathBuf>,
    /// Converts records as they are read, by a gizmo database; repeatable
    #[arg(long, global = true, value_name = "DB[,TAGS]")]
    gizmo: Vec<String>,
    /// Expands codes in records as they are read, by a decod database
    #[arg(long, global = true, value_name = "DB")]
    decod: Option<PathBuf>,
    /// Lets formats use this file or folder too; repeatable
    #[arg(long, global = true, value_name = "PATH")]
    allow: Vec<PathBuf>,
    /// Lets formats run commands, use the environment, write, and use any file
    #[arg(long, global = true)]
    allow_all: bool,
    /// Sets a limit: nesting, include-depth, ref-depth, steps, output or source; repeatable
    #[arg(long, global = true, value_name = "NAME=N", value_parser = parse_limit)]
    limit: Vec<(String, u64)>,
    /// How long to wait for other writers
    #[arg(long, global = true, value_name = "SECONDS", value_parser = parse_seconds)]
    timeout: Option<Duration>,
    /// Does not wait for writes to reach the disk, so that a power cut may lose them
    #[arg(long, global = true)]
    no_sync: bool,
}

fn parse_limit(setting: &str) -> Result<(String, u64)> {
    let parts = setting.split_once('=');
    let parsed = parts.and_then(|(name, value)| Some((name, value.trim().parse().ok()?)));
    let (name, value) = parsed.ok_or_else(|| invalid("expected a name, `=` and a number"))?;
    Limits::default().set(name, value).map(|()| (name.to_owned(), value))
}

fn parse_seconds(seconds: &str) -> Result<Duration> {
    let parsed = seconds.parse().ok().and_then(|number| Duration::try_from_secs_f64(number).ok());
    parsed.ok_or_else(|| invalid("expected a number of seconds"))
}

pub(super) fn invalid(cause: impl Into<String>) -> Error {
    Error::new(ErrorKind::InvalidArgument, cause)
}

impl Shared {
    pub fn open(&self, name: &Path, mode: Mode) -> Result<Database> {
        let mut database = Database::open(name, &self.options(name, mode)?)?;
        database.convert_as_read(&self.gizmo, self.decod.as_deref())?;
        Ok(database)
    }

    /// Formats may use the working folder, that of the database `name`, and what the user grants.
    pub fn options(&self, name: &Path, mode: Mode) -> Result<Options> {
        let mut files = self.files()?;
        if !self.allow_all {
            files = files.confined_around(name, self.allow.clone())?.granting(".").granting_cipar();
        }
        let mut limits = Limits::default();
        self.limit.iter().try_for_each(|(name, value)| limits.set(name, *value))?;
        let (all, usual) = (self.allow_all, Options::default());
        Ok(Options {
            mode,
            encoding: self.encoding,
            durability: if self.no_sync { Durability::Never } else { Durability::Commit },
            timeout: self.timeout.unwrap_or(usual.timeout),
            environment: Environment {
                files,
                limits,
                commands: all,
                variables: all,
                writes: all,
                ..usual.environment.clone()
            },
            ..usual
        })
    }

    pub fn text_mode(&self) -> TextMode {
        if self.raw { TextMode::Raw } else { TextMode::Unicode }
    }

    /// For a subcommand that reads no records.
    pub fn refuse_conversions(&self, subcommand: &str) -> Result<()> {
        match self.gizmo.is_empty() && self.decod.is_none() {
            true => Ok(()),
            false => Err(invalid(format!("--gizmo and --decod do not apply to `{subcommand}`"))),
        }
    }

    /// Standard output for the text of a database of this encoding.
    pub fn output(&self, encoding: Encoding) -> Output {
        Output::new((!self.raw).then_some(encoding))
    }

    /// The file system with the cipar, and with nothing forbidden: for what the user names.
    pub fn files(&self) -> Result<Files> {
        Files::with_cipar_file(self.cipar.as_deref())
    }
}
