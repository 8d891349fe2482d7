//! A space: one of each kind of file, and the tables that they are used with.

use super::application::{ApplicationHandle, dos_tables};
use super::formats::Formats;
use super::indexing::{IndexTarget, Indexing, TargetIndex};
use super::inverted::InvertedFile;
use super::iso::Iso;
use super::master::MasterFile;
use super::named::Named;
use super::shelf::Shelf;
use crate::compat::Compat;
use crate::database::{Environment, Options};
use crate::exchange::tagged::Brackets;
use crate::ffi::handles::{self, Kind, Object};
use crate::ffi::isisdll::constants::ERR_PARFLDSYNT;
use crate::ffi::isisdll::failure::CallResult;
use crate::ffi::isisdll::names::without_extension;
use crate::ffi::isisdll::settings::settings;
use crate::ffi::isisdll::types::Long;
use crate::pft::Dialect;
use crate::record::RawRecord;
use crate::store::{Files, Layout};
use crate::text::{Encoding, Tables};
use crate::transaction::Mode;

pub(crate) struct Space {
    pub application: ApplicationHandle,
    pub label: Vec<u8>,
    pub master: MasterFile,
    pub inverted: InvertedFile,
    pub indexing: Indexing,
    pub formats: Formats,
    pub worksheet: Named<()>,
    pub field_table: Named<()>,
    pub iso: Iso,
    pub brackets: Brackets,
    /// `None` after a file that decides them has been opened or closed.
    tables: Option<CachedTables>,
}

/// The tables in force, with the application's revision when they were worked out.
struct CachedTables {
    tables: Tables,
    revision: u64,
}

impl Object for Space {
    const KIND: Kind = Kind::Space;
}

/// Opening and closing.
impl Space {
    pub fn new(application: ApplicationHandle) -> Self {
        Self {
            application,
            label: Vec::new(),
            master: MasterFile::new(),
            inverted: InvertedFile::new(),
            indexing: Indexing::new(),
            formats: Formats::new(),
            worksheet: Named::default(),
            field_table: Named::default(),
            iso: Iso::default(),
            brackets: Brackets::default(),
            tables: None,
        }
    }

    /// Closes the files of the space that has this handle, and frees the handle.
    pub fn delete(handle: Long) -> CallResult {
        let mut space = handles::remove_narrow::<Self>(handle)?;
        space.application.lock().spaces.retain(|&other| other != handle);
        let closed = space.close_master().and(space.iso.close_output());
        closed.inspect_err(|failure| space.application.lock().log("IsisSpaDelete", failure))
    }

    /// An empty name only closes the old master file.
    pub fn open_master(&mut self, name: &[u8]) -> CallResult<()> {
        self.close_master()?;
        self.master.file.name = without_extension(name).to_vec();
        if name.is_empty() {
            return Ok(());
        }
        self.master.open(&self.options()?)
    }

    pub fn create_master(&mut self) -> CallResult<()> {
        self.close_master()?;
        self.master.create(&self.options()?)
    }

    fn close_master(&mut self) -> CallResult<()> {
        let released = self.master.release_data_entry_lock();
        self.formats.close_databases();
        self.tables = None;
        self.indexing.close_indexes();
        self.master.close()?;
        released
    }

    /// An empty name only closes the old inverted file.
    pub fn open_inverted(&mut self, name: &[u8]) -> CallResult<()> {
        self.inverted.file.name = without_extension(name).to_vec();
        self.reopen_inverted()
    }

    pub fn reopen_inverted(&mut self) -> CallResult<()> {
        self.inverted.close();
        self.indexing.close_indexes();
        self.tables = None;
        if self.inverted.file.name.is_empty() {
            return Ok(());
        }
        self.inverted.open(self.options()?)
    }

    pub fn files(&self) -> Files {
        self.application.lock().files.clone()
    }

    /// The options with which the space opens a database.
    pub fn options(&self) -> CallResult<Options> {
        let settings = settings()?;
        Ok(Options {
            mode: Mode::WriteIfPossible,
            encoding: settings.encoding,
            has_chosen_encoding: settings.encoding.is_some(),
            layout: Some(settings.layout),
            durability: settings.durability,
            indexing: false,
            compat: Compat::IsisDll,
            environment: environment(&self.application),
            ..Options::default()
        })
    }
}

/// Records, formats and the index.
impl Space {
    #[inline]
    pub fn shelf(&mut self, index: Long) -> CallResult<&mut Shelf> {
        self.master.shelf(index)
    }

    /// Changes a copy of a shelf's record, which replaces it only if all goes well.
    pub fn edit(
        &mut self,
        index: Long,
        change: impl FnOnce(&mut Self, &mut RawRecord) -> CallResult<()>,
    ) -> CallResult {
        let mut record = self.shelf(index)?.record.clone();
        change(self, &mut record)?;
        let layout = self.master.layout()?;
        self.shelf(index)?.replace(record, layout, ERR_PARFLDSYNT)?;
        Ok(0)
    }

    pub fn tagged_text(&mut self, shelf: Long) -> CallResult<Vec<u8>> {
        let mut text = Vec::new();
        self.brackets.write(&self.master.shelf(shelf)?.record, &mut text);
        Ok(text)
    }

    /// Compiles `source` as a dialect's format. `name` is that of its file, if it has one.
    pub(super) fn compile_format(
        &mut self,
        dialect: Dialect,
        name: Vec<u8>,
        source: Vec<u8>,
    ) -> CallResult<()> {
        let encoding = self.tables()?.encoding();
        self.formats.set(dialect, name, source, encoding, &environment(&self.application))
    }

    /// The output of a dialect's format for a shelf's record, or `None` if there is no format.
    pub fn format(
        &mut self,
        dialect: Dialect,
        shelf: Long,
        width: usize,
    ) -> CallResult<Option<&[u8]>> {
        let encoding = self.tables()?.encoding();
        self.formats.adapt(dialect, encoding, || environment(&self.application));
        self.formats.run(dialect, width, &mut self.master, shelf)
    }

    /// An inverted file, to be used with the space's FST, stop words and tables.
    #[inline]
    pub fn index(&mut self, target: IndexTarget) -> CallResult<TargetIndex<'_>> {
        let current = self.take_current_tables()?;
        let tables = &self.tables.insert(current).tables;
        let environment = || environment(&self.application);
        self.indexing.select(target, &mut self.master, &self.inverted, tables, environment)
    }
}

/// Tables and encodings.
impl Space {
    /// The tables in force. Also brings the formatter up to date with the
    /// application.
    #[inline]
    pub fn tables(&mut self) -> CallResult<&Tables> {
        let current = self.take_current_tables()?;
        Ok(&self.tables.insert(current).tables)
    }

    /// The encoding to which a Unicode file has to be converted.
    pub(super) fn text_encoding(&mut self) -> CallResult<Encoding> {
        let tables = self.tables()?.clone();
        match &self.master.file.open {
            // ISISDLL's own tables say nothing of the code page, so a sample of the records has to.
            Some(master) if tables == dos_tables() => Ok(master.detect_encoding()?.encoding),
            _ => Ok(tables.encoding()),
        }
    }

    /// The cached tables, or new ones if those are out of date. The caller puts them back.
    #[inline]
    fn take_current_tables(&mut self) -> CallResult<CachedTables> {
        let revision = self.application.lock().revision();
        match self.tables.take() {
            Some(cached) if cached.revision == revision => Ok(cached),
            _ => Ok(CachedTables { tables: self.reconfigure()?, revision }),
        }
    }

    /// Works out the tables in force, and passes them on with the application's file names.
    fn reconfigure(&mut self) -> CallResult<Tables> {
        let usual = self.usual_tables()?;
        let tables = self.application.lock().tables_over(usual);
        self.formats.configure(tables.clone(), environment(&self.application));
        self.indexing.close_indexes();
        Ok(tables)
    }

    /// The tables for a program that has set none. A database that ISISDLL could have made gets
    /// ISISDLL's. Any other was indexed by another program, and needs that program's.
    fn usual_tables(&mut self) -> CallResult<Tables> {
        let original = Layout::from_name("win1030")?;
        let encoding = settings()?.encoding;
        let has_inverted_file = self.inverted.file.open.is_some();
        let Some(source) = self.inverted.file.open.as_mut().or(self.master.file.open.as_mut())
        else {
            return Ok(encoding.map_or_else(dos_tables, Tables::cisis));
        };
        let is_original = match source.own_index().layout() {
            Ok(layout) => layout == original.index,
            Err(_) => source.connection.snapshot.master.layout == original.master,
        };
        let is_described = encoding.is_some() || source.location().exists("isis");
        if is_original && !is_described {
            return Ok(dos_tables());
        }
        Ok(if has_inverted_file {
            source.tables_as_built()?
        } else {
            Tables::cisis(source.encoding())
        })
    }
}

/// What formats may do: all that they can in the original.
fn environment(application: &ApplicationHandle) -> Environment {
    let files = application.lock().files.clone();
    let limits = settings().map(|settings| settings.limits).unwrap_or_default();
    Environment {
        files,
        limits,
        commands: true,
        variables: true,
        writes: true,
        ..Default::default()
    }
}
