//! What a run holds of the engine: its databases and its formats, and the actions that concern
//! both.

mod databases;
mod formats;

use std::path::Path;

pub(super) use databases::DatabaseId;

use super::fault::Outcome;
use crate::compat::{Compat, EncodingOrigin};
use crate::conversions::Conversions;
use crate::database::{Database, IndexAccess, Options};
use crate::error::Result;
use crate::index::{Index, IndexSpec};
use crate::pft::Pft;
use crate::record::RawRecord;
use crate::store::{Cipar, Files};
use crate::text::{Encoding, path_from_bytes};
use crate::transaction::Connection;
use databases::Databases;
use formats::Formats;

pub(super) struct Engine {
    pub databases: Databases,
    pub formats: Formats,
    encoding_origin: EncodingOrigin,
    /// The caller has given a cipar, which scripts cannot replace.
    has_fixed_cipar: bool,
}

impl Engine {
    pub fn new(options: &Options, encoding: Encoding, encoding_origin: EncodingOrigin) -> Self {
        let databases = Databases::new(options, encoding);
        Self {
            formats: Formats::new(databases.options(), encoding, encoding_origin),
            databases,
            encoding_origin,
            has_fixed_cipar: !options.environment.files.cipar().is_empty(),
        }
    }

    /// See [`Compat::misses_last_non_ascii_keys`].
    pub fn misses_last_non_ascii_keys(&self) -> bool {
        let encoding = self.formats.tables().encoding();
        Compat::Wxis.misses_last_non_ascii_keys(encoding, self.encoding_origin)
    }

    pub fn files(&self) -> &Files {
        &self.databases.environment().files
    }

    fn set_files(&mut self, files: Files) {
        self.databases.set_files(files);
        self.formats.set_options(self.databases.options());
    }

    pub fn set_cipar(&mut self, text: &[u8]) {
        if !self.has_fixed_cipar {
            self.set_files(self.files().clone().with_cipar(Cipar::parse(text)));
        }
    }

    /// Lets a confined script use `file`.
    pub fn grant(&mut self, file: &Path) {
        self.set_files(self.files().clone().granting(file));
    }

    /// A cipar and tables last only until a section ends.
    pub fn end_section(&mut self) {
        self.set_cipar(b"");
        self.formats.reset_tables();
    }

    /// Appends the format's result for a record that came from `source`. What `proc` does stays in
    /// the record.
    pub fn format(
        &mut self,
        format: &Pft,
        record: &mut RawRecord,
        source: Option<DatabaseId>,
        out: &mut Vec<u8>,
    ) -> Result<()> {
        let database = match source {
            Some(id) if format.uses_host() => Some(self.databases.reopen(id)?),
            Some(id) => self.databases.if_open(id),
            None => None,
        };
        let result = self.formats.run(format, database, record, out);
        self.see_effects_of_formats();
        result
    }

    /// Runs field update commands on a record that came from `source`.
    pub fn update_fields(
        &mut self,
        commands: &[u8],
        record: &mut RawRecord,
        source: Option<DatabaseId>,
    ) -> Result<()> {
        let database = source.map(|id| self.databases.reopen(id)).transpose()?;
        let result = self.formats.update_fields(commands, database, record);
        self.see_effects_of_formats();
        result
    }

    fn see_effects_of_formats(&mut self) {
        if self.formats.take_effects() {
            self.databases.end_all_moments();
        }
    }

    /// The database with the script's tables. It may lack its master file, or its index.
    pub fn searchable(&mut self, id: DatabaseId) -> Result<IndexAccess<'_>> {
        self.databases.searchable(id, self.formats.tables())
    }

    /// Like [`Self::searchable`], but the index must be there.
    pub fn index(&mut self, id: DatabaseId) -> Outcome<IndexAccess<'_>> {
        self.databases.index(id, self.formats.tables())
    }

    /// The database, to write to. Formats will open their own databases afresh, and so see the
    /// change.
    pub fn writable(&mut self, id: DatabaseId) -> Outcome<&mut Database> {
        self.formats.close_databases();
        self.databases.writable(id)
    }

    /// As [`Self::writable`], with an index for `spec`.
    pub fn writable_with_index(
        &mut self,
        id: DatabaseId,
        spec: IndexSpec,
    ) -> Outcome<(&mut Database, &mut Index)> {
        self.formats.close_databases();
        self.databases.writable_with_index(id, spec)
    }

    /// Adds gizmos, one `NAME[,TAGS]` a line, and a decod database to those that the name has.
    pub fn convert(&mut self, id: DatabaseId, gizmos: &[u8], decod: Option<&[u8]>) -> Outcome {
        if gizmos.is_empty() && decod.is_none() {
            return Ok(());
        }
        let conversions = self.databases.add_conversions(id, gizmos, decod)?;
        self.formats.attach(&self.databases.path(id), conversions);
        Ok(())
    }

    pub fn close(&mut self, name: &[u8]) -> Result<()> {
        self.formats.close_databases();
        self.formats.attach(&path_from_bytes(name), Conversions::default());
        self.databases.close(name)
    }

    /// Closes every database, even if one fails.
    pub fn close_all(&mut self) -> Result<()> {
        let synced = self.formats.sync();
        self.formats.close_databases();
        self.databases.close_all().and(synced)
    }

    /// Creates or empties a master file and its index.
    pub fn create_database(&mut self, name: &[u8]) -> Result<()> {
        self.close(name)?;
        self.databases.create_database(name)
    }

    /// Creates or empties a master file, and leaves its index as it is.
    pub fn create_master(&mut self, name: &[u8]) -> Result<()> {
        self.close(name)?;
        self.databases.create_master(name)?.close()
    }

    pub fn create_index(&mut self, name: &[u8]) -> Result<()> {
        self.close(name)?;
        self.databases.create_index(name)
    }

    /// Clears the control record's locks. Locked records stay locked.
    pub fn unlock(&mut self, name: &[u8]) -> Outcome {
        let id = self.databases.id(name);
        Ok(self.writable(id)?.change_ignoring_locks(Connection::clear_database_locks)?)
    }
}
