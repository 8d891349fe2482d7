//! What outlasts one run of a format: its settings, other databases, gizmos and variables.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::conversions::{Conversions, Gizmo};
use crate::database::handle::Database;
use crate::database::options::{Environment, Options};
use crate::error::Result;
use crate::text::Tables;

/// More are closed between runs, so that a format that names many does not use up file handles.
const MAX_KEPT_OPEN: usize = 32;

#[derive(Default)]
pub(crate) struct FormatContext {
    /// Used instead of the database's. With no database, they also give the encoding.
    pub tables: Option<Tables>,
    /// What `putenv` has set. It hides the process's environment, which never changes.
    pub variables: HashMap<Vec<u8>, Vec<u8>>,
    /// Set when a format writes a database or runs a command, for whoever holds a moment.
    pub has_had_effects: bool,
    /// How other databases are opened, if not like the one that the format runs on.
    pub(super) options: Option<Options>,
    /// The format's powers, if not those of the options.
    pub(super) environment: Option<Environment>,
    pub(super) opened: OpenedByName,
    conversions: HashMap<PathBuf, Conversions>,
}

/// What formats have named, as it was found from one database's folder.
#[derive(Default)]
pub(super) struct OpenedByName {
    pub folder: PathBuf,
    /// Each has the `DatabaseId` of its position plus one.
    pub databases: Vec<OtherDatabase>,
    pub gizmos: Vec<(Vec<u8>, Gizmo)>,
    /// Those that `proc` writes to.
    pub targets: Vec<(Vec<u8>, Database)>,
}

pub(super) struct OtherDatabase {
    pub name: Vec<u8>,
    pub database: Database,
    pub conversions: Conversions,
}

impl FormatContext {
    /// For formats that have these powers whichever database they run on. Names may mean other
    /// files from now on, so what formats have opened is closed.
    pub fn use_environment(&mut self, environment: Environment) {
        self.environment = Some(environment);
        self.close_databases();
    }

    /// As [`Self::use_environment`], for formats that may run without a database to take after.
    pub fn use_options(&mut self, options: Options) {
        self.options = Some(options);
        self.close_databases();
    }

    /// Makes `ref` convert the records of the database that formats call `name`.
    pub fn convert_records_of(&mut self, name: &Path, conversions: Conversions) {
        self.conversions.insert(name.into(), conversions);
        self.close_databases();
    }

    /// Waits until all that `proc` has written to other databases is on the disk.
    pub fn sync_targets(&mut self) -> Result<()> {
        self.opened.targets.iter_mut().try_for_each(|(_, target)| target.sync())
    }

    /// Each is opened anew when a format next names it.
    pub fn close_databases(&mut self) {
        self.opened = OpenedByName::default();
    }

    #[inline]
    pub(super) fn close_if_too_many(&mut self) {
        if self.opened.databases.len() + self.opened.gizmos.len() > MAX_KEPT_OPEN {
            self.opened.databases.clear();
            self.opened.gizmos.clear();
        }
    }

    pub(super) fn conversions_of(&self, name: &Path) -> Conversions {
        self.conversions.get(name).cloned().unwrap_or_default()
    }

    /// The same settings for a thread of the library's own, less the caller's functions.
    pub(super) fn for_worker(&self) -> Self {
        Self {
            tables: self.tables.clone(),
            variables: self.variables.clone(),
            has_had_effects: false,
            options: self.options.as_ref().map(Options::for_worker),
            environment: self.environment.as_ref().map(Environment::for_worker),
            opened: OpenedByName::default(),
            conversions: self.conversions.clone(),
        }
    }
}
