//! The databases that a run has named, each opened when it is first needed.

use std::path::PathBuf;

use crate::compat::Compat;
use crate::database::{Conversions, Database, Environment, Existing, IndexOptions, Mode, Options};
use crate::error::{Error, ErrorKind, Result};
use crate::record::script_tag_items;
use crate::script::fault::{Fault, Outcome};
use crate::store::{Files, Layout};
use crate::text::bytes::{filled_lines, put};
use crate::text::{Encoding, Tables, TextMode, path_from_bytes};

#[derive(Clone, Copy)]
pub(in crate::script) struct DatabaseId(usize);

/// A name means the files that it first meant, until the script closes it.
struct NamedDatabase {
    name: Vec<u8>,
    database: Option<Database>,
}

pub(in crate::script) struct Databases {
    options: Options,
    /// The caller has named no encoding, so each database must be in the default one.
    assumes_encoding: bool,
    named: Vec<NamedDatabase>,
}

impl Databases {
    pub(super) fn new(options: &Options, encoding: Encoding) -> Self {
        Self {
            options: Options {
                mode: Mode::WriteIfPossible,
                encoding: Some(encoding),
                indexing: false,
                compat: Compat::Wxis,
                ..options.clone()
            },
            assumes_encoding: options.encoding.is_none(),
            named: Vec::new(),
        }
    }

    pub(super) fn environment(&self) -> &Environment {
        &self.options.environment
    }

    pub(super) fn set_files(&mut self, files: Files) {
        self.options.environment.files = files;
        for database in self.named.iter_mut().filter_map(|named| named.database.as_mut()) {
            database.options_mut().environment = self.options.environment.clone();
        }
    }

    /// Opens nothing yet.
    pub fn id(&mut self, name: &[u8]) -> DatabaseId {
        if let Some(index) = self.named.iter().position(|named| named.name == name) {
            return DatabaseId(index);
        }
        self.named.push(NamedDatabase { name: name.to_vec(), database: None });
        DatabaseId(self.named.len() - 1)
    }

    pub(super) fn path(&self, id: DatabaseId) -> PathBuf {
        path_from_bytes(&self.named[id.0].name)
    }

    /// The database with its master file, opened if need be.
    pub fn open(&mut self, id: DatabaseId) -> Outcome<&mut Database> {
        let named = &mut self.named[id.0];
        // It may have been opened for its index alone.
        named.database.take_if(|database| !database.has_master() && named.name != b"null");
        let database = match named.database.take() {
            Some(database) => database,
            None => {
                let database = Database::open(&path_from_bytes(&named.name), &self.options)
                    .map_err(|error| open_fault(&named.name, &self.options, error))?;
                if self.assumes_encoding {
                    check_encoding(&database)?;
                }
                database
            }
        };
        Ok(named.database.insert(database))
    }

    pub(super) fn if_open(&mut self, id: DatabaseId) -> Option<&mut Database> {
        self.named[id.0].database.as_mut()
    }

    /// The database that a record came from, opened again if the script has closed it since.
    pub(super) fn reopen(&mut self, id: DatabaseId) -> Result<&mut Database> {
        let NamedDatabase { name, database } = &mut self.named[id.0];
        match database {
            Some(database) => Ok(database),
            None => Ok(database.insert(Database::open(&path_from_bytes(name), &self.options)?)),
        }
    }

    pub(super) fn searchable(&mut self, id: DatabaseId, tables: &Tables) -> Result<&mut Database> {
        let NamedDatabase { name, database } = &mut self.named[id.0];
        let database = match database {
            Some(database) => database,
            None => {
                let opened = Database::open_index(&path_from_bytes(name), &self.options)?;
                if self.assumes_encoding {
                    check_encoding(&opened)?;
                }
                database.insert(opened)
            }
        };
        database.set_index_options(IndexOptions {
            tables: Some(tables.clone()),
            text: TextMode::Raw,
            ..IndexOptions::default()
        });
        Ok(database)
    }

    pub(super) fn index(&mut self, id: DatabaseId, tables: &Tables) -> Outcome<&mut Database> {
        match self.searchable(id, tables)?.index_layout() {
            Ok(_) => Ok(self.searchable(id, tables)?),
            Err(error) if error.kind() == ErrorKind::NoIndex => {
                let file = file_name(&self.named[id.0].name, "cnt", &self.options);
                Err(Fault::cannot_open(&file, error))
            }
            Err(error) => Err(error.into()),
        }
    }

    pub(super) fn writable(&mut self, id: DatabaseId) -> Outcome<&mut Database> {
        if !self.open(id)?.is_writable() {
            // Opening it for writing fails, and gives the system's own reason.
            let options = Options { mode: Mode::Write, ..self.options.clone() };
            Database::open(&self.path(id), &options)?;
        }
        self.open(id)
    }

    /// Returns all the conversions that the database now has.
    pub(super) fn add_conversions(
        &mut self,
        id: DatabaseId,
        gizmos: &[u8],
        decod: Option<&[u8]>,
    ) -> Outcome<Conversions> {
        let mut conversions = self.open(id)?.conversions_mut().clone();
        let options = Options { mode: Mode::Read, ..self.options.clone() };
        for line in filled_lines(gizmos) {
            let (name, tags) = line.split_at(memchr::memchr(b',', line).unwrap_or(line.len()));
            let ranges = script_tag_items(tags).map(|item| item.map(|item| item.from));
            let ranges = ranges
                .collect::<Result<Vec<_>, _>>()
                .map_err(|error| Fault::in_tag_list(tags, error))?;
            conversions.add_gizmo(&path_from_bytes(name), &ranges, &options)?;
        }
        if let Some(name) = decod {
            conversions.add_decod(&path_from_bytes(name), &options)?;
        }
        *self.open(id)?.conversions_mut() = conversions.clone();
        Ok(conversions)
    }

    pub(super) fn close(&mut self, name: &[u8]) -> Result<()> {
        let id = self.id(name);
        self.named[id.0].database.take().map_or(Ok(()), Database::close)
    }

    pub(super) fn close_all(&mut self) -> Result<()> {
        let open = self.named.drain(..).filter_map(|named| named.database);
        open.map(Database::close).fold(Ok(()), Result::and)
    }

    pub(super) fn create_database(&self, name: &[u8]) -> Result<()> {
        let mut database = self.create_master(name)?;
        empty_index(&mut database)?;
        database.close()
    }

    pub(super) fn create_master(&self, name: &[u8]) -> Result<Database> {
        Database::create(&path_from_bytes(name), &self.options_to_create(name), Existing::KeepIndex)
    }

    pub(super) fn create_index(&self, name: &[u8]) -> Result<()> {
        let options = self.options_to_create(name);
        let mut database = Database::open_index(&path_from_bytes(name), &options)?;
        empty_index(&mut database)?;
        database.close()
    }

    /// A database that is emptied keeps its layout, unless one has been chosen.
    fn options_to_create(&self, name: &[u8]) -> Options {
        let mut options = Options { mode: Mode::Write, ..self.options.clone() };
        if let (None, Ok(mut old)) =
            (options.layout, Database::open(&path_from_bytes(name), &self.options))
        {
            let layout = old.preferred_layout();
            options.layout =
                Some(Layout { index: old.index_layout().unwrap_or(layout.index), ..layout });
        }
        options
    }

    /// The text of `statusdb`: which files the database has, its next MFN, and its locks.
    pub fn status(&mut self, name: &[u8]) -> Outcome<Vec<u8>> {
        let location = self.environment().files.locate(&path_from_bytes(name))?;
        let has_master = location.exists("mst") && location.exists("xrf");
        let mut status = b"^s".to_vec();
        if has_master {
            status.push(b'm');
        }
        if location.exists("cnt") {
            status.push(b'i');
        }
        if has_master {
            let id = self.id(name);
            let control = self.open(id)?.control()?;
            put(&mut status, format_args!("^n{}", control.next_mfn));
            put(&mut status, format_args!("^d{}", control.data_entry_locks));
            put(&mut status, format_args!("^e{}", u8::from(control.exclusive)));
        }
        Ok(status)
    }
}

fn empty_index(database: &mut Database) -> Result<()> {
    let layout = database.options().layout.map(|layout| layout.index);
    database.set_index_options(IndexOptions { layout, ..IndexOptions::default() });
    database.create_index()
}

/// One of a database's files, as the original would name it.
fn file_name(database: &[u8], extension: &str, options: &Options) -> Vec<u8> {
    let name = [database, b".", extension.as_bytes()].concat();
    options.environment.files.cipar().lookup(&name).unwrap_or(name)
}

/// The error line names the first file that is missing. The original opens the `.xrf` first.
fn open_fault(name: &[u8], options: &Options, error: Error) -> Fault {
    if error.kind() != ErrorKind::NotFound {
        return error.into();
    }
    let location = options.environment.files.locate(&path_from_bytes(name));
    let missing = if location.is_ok_and(|found| found.exists("xrf")) { "mst" } else { "xrf" };
    Fault::cannot_open(&file_name(name, missing, options), error)
}

/// Refuses a database that is plainly not in the encoding that it was opened with.
fn check_encoding(database: &Database) -> Result<()> {
    let assumed = database.encoding();
    let found = match database.recorded_encoding() {
        Some(recorded) => Some(recorded).filter(|&recorded| recorded != assumed),
        None => Some(database.detect_encoding(false)?)
            .filter(|found| found.contradicts(assumed))
            .map(|found| found.encoding),
    };
    let Some(found) = found else { return Ok(()) };
    let cause = format!("the database is in {}; give the script that encoding", found.name());
    Err(Error::new(ErrorKind::Encoding, cause).in_file(database.location().name()))
}
