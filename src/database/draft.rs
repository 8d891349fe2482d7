//! A new master file that can be read and indexed before it takes its place.

use super::handle::Database;
use super::options::{Existing, Options};
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::interrupt;
use crate::store::{Journal, Location, MasterLayout, Staging};
use crate::transaction::{Connection, Durability, Mode, OpenAs, Settings};

/// Nobody else sees it, and dropping it leaves everything as it was.
pub(crate) struct Draft {
    /// Its changes go to the new files. Those that it has no new file for are the present ones.
    pub database: Database,
}

impl Draft {
    pub fn open(
        files: Staging,
        layout: MasterLayout,
        options: &Options,
        settings: Settings,
    ) -> Result<Self> {
        let connection = Connection::draft(files, layout, options.for_connection(), settings);
        Ok(Self { database: Database::over(connection?, options)? })
    }

    pub fn into_files(mut self) -> Result<Staging> {
        self.database.connection.finish_draft()
    }

    /// Makes the draft the database, in one commit.
    pub fn install(self, existing: Existing) -> Result<()> {
        let location = self.database.location().clone();
        let options = self.database.options().clone();
        install_master(&location, &options, existing, self.into_files()?)
    }
}

/// Makes the staged files the database, whether there is one or not.
pub(crate) fn install_master(
    location: &Location,
    options: &Options,
    existing: Existing,
    staging: Staging,
) -> Result<()> {
    interrupt::check()?;
    let Some(mut old) = predecessor(location, options, existing)? else {
        return Journal::install_alone(location, staging, options.durability != Durability::Never);
    };
    if options.compat.creates_over_locks() {
        return old.change_ignoring_locks(|old| old.install(staging));
    }
    old.transact_alone(|old| old.connection.install(staging))
}

/// The database that a new one is to replace, however damaged it may be.
pub(crate) fn predecessor(
    location: &Location,
    options: &Options,
    existing: Existing,
) -> Result<Option<Database>> {
    if !location.exists("mst") {
        return Ok(None);
    }
    if existing == Existing::Refuse {
        let error = Error::new(ErrorKind::AlreadyExists, "the database exists already");
        return Err(error.in_file(location.path("mst")?).suggesting(Remedy::Replace));
    }
    let options = Options { mode: Mode::Write, mapped: false, ..options.clone() };
    Database::open_at(location.clone(), &options, OpenAs::Unverified).map(Some)
}
