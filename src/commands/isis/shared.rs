//! The options that every subcommand takes, and opening a database by them.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::arguments::{invalid, load_conversions};
use crate::{
    Conversions, Database, DatabaseBuilder, Durability, Encoding, Reader, Result, Sandbox, TextMode,
};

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
    /// Sets a limit: nesting, include-depth, ref-depth, steps, work, search-work, output or source;
    /// repeatable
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
    Sandbox::new().limit(name, value).map(|_| (name.to_owned(), value))
}

fn parse_seconds(seconds: &str) -> Result<Duration> {
    let parsed = seconds.parse().ok().and_then(|number| Duration::try_from_secs_f64(number).ok());
    parsed.ok_or_else(|| invalid("expected a number of seconds"))
}

impl Shared {
    /// Formats may use the working folder, that of the database, and what the user allows.
    pub fn settings(&self) -> Result<DatabaseBuilder> {
        let all = self.allow_all;
        let mut sandbox = Sandbox::new()
            .allow_any_file(all)
            .allow_commands(all)
            .allow_environment(all)
            .allow_writes(all)
            .allow(".");
        for path in &self.allow {
            sandbox = sandbox.allow(path);
        }
        if let Some(file) = &self.cipar {
            sandbox = sandbox.cipar(file)?;
        }
        for (name, value) in &self.limit {
            sandbox = sandbox.limit(name, *value)?;
        }
        let mut settings = Database::builder()
            .sandbox(sandbox)
            .encoding(self.encoding)
            .text_mode(self.text_mode());
        if self.no_sync {
            settings = settings.durability(Durability::Never);
        }
        if let Some(timeout) = self.timeout {
            settings = settings.timeout(timeout);
        }
        Ok(settings)
    }

    pub fn open_to_read(&self, name: &Path) -> Result<Opened> {
        self.with_conversions(self.settings()?.open(name)?)
    }

    pub fn open_to_write(&self, name: &Path) -> Result<Opened> {
        self.with_conversions(self.settings()?.writable(true).open(name)?)
    }

    fn with_conversions(&self, mut database: Database) -> Result<Opened> {
        let conversions = load_conversions(&mut database, &self.gizmo, self.decod.as_deref())?;
        Ok(Opened { database, conversions })
    }

    /// For a subcommand that reads no records.
    pub fn refuse_conversions(&self, subcommand: &str) -> Result<()> {
        if self.gizmo.is_empty() && self.decod.is_none() {
            return Ok(());
        }
        Err(invalid(format!("--gizmo and --decod do not apply to `{subcommand}`")))
    }

    /// The bytes of an argument that is text for the database, such as a search or a format.
    pub fn text<'a>(&self, argument: &'a OsStr) -> Cow<'a, [u8]> {
        self.text_mode().argument_bytes(argument)
    }

    fn text_mode(&self) -> TextMode {
        if self.raw { TextMode::Raw } else { TextMode::Unicode }
    }
}

/// A database, with the gizmos and the decod that the user named.
pub(super) struct Opened {
    pub database: Database,
    pub conversions: Conversions,
}

impl Opened {
    pub fn reader(&mut self) -> Reader<'_> {
        self.database.reader(&self.conversions)
    }
}
