//! How a database is opened, in the engine's own terms. `DatabaseBuilder` is the public form.

use std::path::Path;
use std::time::Duration;

use super::exits::Exits;
use crate::compat::Compat;
use crate::conversions::TableOpener;
use crate::limits::Limits;
use crate::pft::{CompileOptions, Dialect, FormatEncoding, Pft};
use crate::store::{Files, Layout};
use crate::text::{Encoding, TextMode};
use crate::transaction::{ConnectionOptions, Durability, Mode};

/// What formats and scripts may reach, and how far they may go. `Sandbox` is the public form.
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
    /// Whether a script is kept from changing any file. Without that, only its `proc` is.
    pub has_read_only_scripts: bool,
    pub exits: Exits,
}

impl Environment {
    pub fn compile_options(&self, format_encoding: FormatEncoding) -> CompileOptions<'_> {
        CompileOptions {
            format_encoding,
            dialect: Dialect::Cisis,
            files: &self.files,
            limits: &self.limits,
        }
    }

    /// Whether the records must be formatted one after the other, on the caller's thread.
    pub(super) fn needs_calling_thread(&self, format: &Pft) -> bool {
        format.is_sequential(self.writes) || self.may_call_back(format)
    }

    /// A format that names no exit can still lead to one: looking up a key may run the FST of that
    /// database, and so may opening one after a crash.
    pub(super) fn may_call_back(&self, format: &Pft) -> bool {
        !self.exits.is_empty() && (format.uses_host() || format.changes_record())
    }

    /// For a thread of the library's own. It has none of the caller's functions, so it cannot call
    /// them whatever a format leads to.
    pub(super) fn for_worker(&self) -> Self {
        Self { exits: Exits::default(), ..self.clone() }
    }
}

#[derive(Clone)]
pub(crate) struct Options {
    pub mode: Mode,
    /// Overrides what is recorded or detected. A new database records it.
    pub encoding: Option<Encoding>,
    /// Takes the place of detection, for a database that has no recorded encoding.
    pub fallback_encoding: Option<Encoding>,
    pub text_mode: TextMode,
    /// Whether the user has told a drop-in or a script which encoding its text is in.
    pub has_chosen_encoding: bool,
    /// The layout of new files.
    pub layout: Option<Layout>,
    pub durability: Durability,
    /// How long to wait for other writers.
    pub timeout: Duration,
    /// Whether a commit updates the database's own index with the records that it wrote.
    pub indexing: bool,
    /// Reads through a mapping, which kills the process if someone truncates the file meanwhile.
    pub mapped: bool,
    pub compat: Compat,
    pub environment: Environment,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            mode: Mode::Read,
            encoding: None,
            fallback_encoding: None,
            text_mode: TextMode::Unicode,
            has_chosen_encoding: false,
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

impl Options {
    pub fn with_mode(&self, mode: Mode) -> Self {
        Self { mode, ..self.clone() }
    }

    pub(super) fn for_connection(&self) -> ConnectionOptions {
        let Self {
            mode,
            encoding,
            fallback_encoding,
            layout,
            durability,
            timeout,
            mapped,
            compat,
            ..
        } = *self;
        let converts_text = self.text_mode == TextMode::Unicode && compat.writes_settings_file();
        ConnectionOptions {
            converts_text: converts_text || self.has_chosen_encoding,
            mode,
            encoding,
            fallback_encoding,
            layout,
            durability,
            timeout,
            mapped,
            compat,
        }
    }

    /// As [`Environment::for_worker`].
    pub(super) fn for_worker(&self) -> Self {
        Self { environment: self.environment.for_worker(), ..self.clone() }
    }

    /// The files that the formats of a database in `folder` see.
    pub(super) fn files_beside(&self, files: &Files, folder: &Path) -> Files {
        if self.compat.looks_beside_database() {
            files.clone().with_folder(folder.to_owned())
        } else {
            files.clone()
        }
    }

    /// Opens gizmo and decod databases with these options.
    pub fn table_opener(&self) -> TableOpener {
        TableOpener { files: self.environment.files.clone(), options: self.for_connection() }
    }
}

/// What creating a database does to one of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Existing {
    Refuse,
    Replace,
    /// Replaces the records, and leaves the inverted file as it is.
    KeepIndex,
}

impl Existing {
    pub fn replace_if(replace: bool) -> Self {
        if replace { Self::Replace } else { Self::Refuse }
    }
}
