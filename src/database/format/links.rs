//! What outlasts one run of a format: other databases, gizmos and variables.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use super::host::DatabaseHost;
use crate::compat::Compat;
use crate::database::conversions::Gizmo;
use crate::database::{Conversions, Database, Environment};
use crate::text::Tables;

/// More are closed between runs, so that a format that names many does not use up file handles.
const MAX_KEPT_OPEN: usize = 32;

#[derive(Default)]
pub(crate) struct Links {
    /// For the databases that a format names when it runs on none.
    pub compat: Compat,
    /// Used instead of the database's. With no database, they also give the encoding.
    pub tables: Option<Tables>,
    /// Used instead of the database's. Call [`Self::close_databases`] after changing it.
    pub environment: Option<Environment>,
    /// What `putenv` has set. It hides the process's environment, which never changes.
    pub variables: HashMap<Vec<u8>, Vec<u8>>,
    attached: HashMap<PathBuf, Conversions>,
    pub(super) opened: Opened,
}

/// What formats have named, as it was found from one database's folder.
#[derive(Default)]
pub(super) struct Opened {
    pub folder: PathBuf,
    /// Each has the `DatabaseId` of its position plus one.
    pub databases: Vec<(Vec<u8>, Database)>,
    pub gizmos: Vec<(Vec<u8>, Gizmo)>,
    /// Those that `proc` writes to.
    pub targets: Vec<(Vec<u8>, Database)>,
}

impl Links {
    #[inline]
    pub fn host<'a>(&'a mut self, main: Option<&'a mut Database>) -> DatabaseHost<'a> {
        if self.opened.databases.len() + self.opened.gizmos.len() > MAX_KEPT_OPEN {
            self.opened.databases.clear();
            self.opened.gizmos.clear();
        }
        DatabaseHost::new(self, main)
    }

    /// Makes `ref` convert the records of the database that formats call `name`.
    pub fn attach(&mut self, name: &Path, conversions: Conversions) {
        self.attached.insert(name.into(), conversions);
        self.close_databases();
    }

    /// Each is opened anew when a format next names it.
    pub fn close_databases(&mut self) {
        self.opened = Opened::default();
    }

    pub(super) fn conversions_for(&self, name: &Path) -> Conversions {
        self.attached.get(name).cloned().unwrap_or_default()
    }

    /// The same settings, for another thread.
    pub(super) fn duplicate(&self) -> Self {
        Self {
            compat: self.compat,
            tables: self.tables.clone(),
            environment: self.environment.clone(),
            variables: self.variables.clone(),
            attached: self.attached.clone(),
            opened: Opened::default(),
        }
    }
}
