//! The databases that a run has named, each opened when it is first needed.

use std::path::PathBuf;

use crate::compat::Compat;
use crate::conversions::Conversions;
use crate::database::{Database, Environment, Existing, IndexAccess, Options, Reader};
use crate::error::{Error, ErrorKind, Result};
use crate::index::{Index, IndexSpec};
use crate::record::TagList;
use crate::script::fault::{Fault, Outcome};
use crate::store::Files;
use crate::text::bytes::{filled_lines, put};
use crate::text::{Encoding, Tables, TextMode, path_from_bytes};
use crate::transaction::Mode;

#[derive(Clone, Copy)]
pub(in crate::script) struct DatabaseId(usize);

/// A name means the files that it first meant, until the script closes it.
struct NamedDatabase {
    name: Vec<u8>,
    open: Option<OpenDatabase>,
}

/// A database, and what the script has attached to it until it is closed.
struct OpenDatabase {
    database: Database,
    conversions: Conversions,
    /// The indexes last used, since a loop may search and write with the same parameters at every
    /// pass. Each holds its open files and its compiled FST.
    searched: Option<Index>,
    written: Option<Index>,
}

impl OpenDatabase {
    fn new(database: Database) -> Self {
        Self { database, conversions: Conversions::default(), searched: None, written: None }
    }

    fn reader(&mut self) -> Reader<'_> {
        self.database.reader(&self.conversions)
    }
}

/// The index in `kept` if it has this spec, and else a new one.
fn index_for<'a>(
    kept: &'a mut Option<Index>,
    spec: IndexSpec,
    database: &Database,
    environment: &Environment,
) -> Result<&'a mut Index> {
    let index = match kept.take() {
        Some(index) if *index.spec() == spec => index,
        _ => database.new_index_in(spec, environment)?,
    };
    Ok(kept.insert(index))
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

    pub(super) fn options(&self) -> &Options {
        &self.options
    }

    pub(super) fn environment(&self) -> &Environment {
        &self.options.environment
    }

    pub(super) fn set_files(&mut self, files: Files) {
        self.options.environment.files = files;
        // The names in an FST may mean other files now.
        for open in self.named.iter_mut().filter_map(|named| named.open.as_mut()) {
            open.searched = None;
            open.written = None;
        }
    }

    /// Opens nothing yet.
    pub fn id(&mut self, name: &[u8]) -> DatabaseId {
        if let Some(index) = self.named.iter().position(|named| named.name == name) {
            return DatabaseId(index);
        }
        self.named.push(NamedDatabase { name: name.to_vec(), open: None });
        DatabaseId(self.named.len() - 1)
    }

    pub(super) fn path(&self, id: DatabaseId) -> PathBuf {
        path_from_bytes(&self.named[id.0].name)
    }

    /// The database with its master file, opened if need be.
    pub fn open(&mut self, id: DatabaseId) -> Outcome<&mut Database> {
        Ok(&mut self.with_master(id)?.database)
    }

    /// As [`Self::open`], through the gizmos and the decod that the script has attached.
    pub fn reader(&mut self, id: DatabaseId) -> Outcome<Reader<'_>> {
        Ok(self.with_master(id)?.reader())
    }

    fn with_master(&mut self, id: DatabaseId) -> Outcome<&mut OpenDatabase> {
        let NamedDatabase { name, open } = &mut self.named[id.0];
        // It may have been opened for its index alone.
        open.take_if(|open| !open.database.has_master() && name != b"null");
        match open {
            Some(open) => Ok(open),
            None => {
                let database = Database::open_with(&path_from_bytes(name), &self.options)
                    .map_err(|error| open_fault(name, &self.options, error))?;
                if self.assumes_encoding {
                    check_encoding(&database)?;
                }
                Ok(open.insert(OpenDatabase::new(database)))
            }
        }
    }

    pub(super) fn if_open(&mut self, id: DatabaseId) -> Option<Reader<'_>> {
        self.named[id.0].open.as_mut().map(OpenDatabase::reader)
    }

    /// The database that a record came from, opened again if the script has closed it since.
    pub(super) fn reopen(&mut self, id: DatabaseId) -> Result<Reader<'_>> {
        let NamedDatabase { name, open } = &mut self.named[id.0];
        match open {
            Some(open) => Ok(open.reader()),
            None => {
                let database = Database::open_with(&path_from_bytes(name), &self.options)?;
                Ok(open.insert(OpenDatabase::new(database)).reader())
            }
        }
    }

    pub(super) fn searchable(
        &mut self,
        id: DatabaseId,
        tables: &Tables,
    ) -> Result<IndexAccess<'_>> {
        let NamedDatabase { name, open } = &mut self.named[id.0];
        let open = match open {
            Some(open) => open,
            None => {
                let database = Database::open_index(&path_from_bytes(name), &self.options)?;
                if self.assumes_encoding {
                    check_encoding(&database)?;
                }
                open.insert(OpenDatabase::new(database))
            }
        };
        let spec = IndexSpec {
            tables: Some(tables.clone()),
            text_mode: TextMode::Raw,
            ..IndexSpec::default()
        };
        let index = index_for(&mut open.searched, spec, &open.database, &self.options.environment)?;
        Ok(open.database.with_index(index))
    }

    pub(super) fn index(&mut self, id: DatabaseId, tables: &Tables) -> Outcome<IndexAccess<'_>> {
        match self.searchable(id, tables)?.layout() {
            Ok(_) => Ok(self.searchable(id, tables)?),
            Err(error) if error.kind() == ErrorKind::NoIndex => {
                let file = file_name(&self.named[id.0].name, "cnt", &self.options);
                Err(Fault::cannot_open(&file, error))
            }
            Err(error) => Err(error.into()),
        }
    }

    pub(super) fn writable(&mut self, id: DatabaseId) -> Outcome<&mut Database> {
        self.end_all_moments();
        if !self.open(id)?.connection.snapshot.is_writable() {
            self.environment().files.permit_change(&self.path(id))?;
            // Opening it for writing fails, and gives the system's own reason.
            Database::open_with(&self.path(id), &self.options.with_mode(Mode::Write))?;
        }
        self.open(id)
    }

    /// As in the original, the index sees records through the conversions that the script attached.
    pub(super) fn writable_with_index(
        &mut self,
        id: DatabaseId,
        spec: IndexSpec,
    ) -> Outcome<(&mut Database, &mut Index)> {
        self.writable(id)?;
        let open = self.named[id.0].open.as_mut().expect("it has just been opened");
        let spec = IndexSpec { conversions: open.conversions.clone(), ..spec };
        let index = index_for(&mut open.written, spec, &open.database, &self.options.environment)?;
        Ok((&mut open.database, index))
    }

    pub fn conversions(&mut self, id: DatabaseId) -> Outcome<Conversions> {
        Ok(self.with_master(id)?.conversions.clone())
    }

    /// Returns all the conversions that the database now has.
    pub(super) fn add_conversions(
        &mut self,
        id: DatabaseId,
        gizmos: &[u8],
        decod: Option<&[u8]>,
    ) -> Outcome<Conversions> {
        let mut conversions = self.conversions(id)?;
        let opener = self.options.table_opener();
        for line in filled_lines(gizmos) {
            let (name, tags) = line.split_at(memchr::memchr(b',', line).unwrap_or(line.len()));
            let tags =
                TagList::parse_for_script(tags).map_err(|error| Fault::in_tag_list(tags, error))?;
            conversions.add_gizmo(&path_from_bytes(name), tags, &opener)?;
        }
        if let Some(name) = decod {
            conversions.add_decod(&path_from_bytes(name), &opener)?;
        }
        self.with_master(id)?.conversions = conversions.clone();
        Ok(conversions)
    }

    pub fn is_in_moment(&self, id: DatabaseId) -> bool {
        let open = self.named[id.0].open.as_ref();
        open.is_some_and(|open| open.database.connection.snapshot.is_in_moment())
    }

    pub fn end_moment(&mut self, id: DatabaseId) {
        if let Some(open) = &mut self.named[id.0].open {
            open.database.end_moment();
        }
    }

    /// A script sees what it writes, by whichever name or means, so a write ends every moment.
    pub(super) fn end_all_moments(&mut self) {
        (0..self.named.len()).for_each(|index| self.end_moment(DatabaseId(index)));
    }

    pub(super) fn close(&mut self, name: &[u8]) -> Result<()> {
        self.end_all_moments();
        let id = self.id(name);
        self.named[id.0].open.take().map_or(Ok(()), |open| open.database.close())
    }

    pub(super) fn close_all(&mut self) -> Result<()> {
        let open = self.named.drain(..).filter_map(|named| named.open);
        open.map(|open| open.database.close()).fold(Ok(()), Result::and)
    }

    pub(super) fn create_database(&self, name: &[u8]) -> Result<()> {
        let mut database = self.create_master(name)?;
        empty_index(&mut database)?;
        database.close()
    }

    pub(super) fn create_master(&self, name: &[u8]) -> Result<Database> {
        Database::create_with(
            &path_from_bytes(name),
            &self.options_to_create(name)?,
            Existing::KeepIndex,
        )
    }

    pub(super) fn create_index(&self, name: &[u8]) -> Result<()> {
        let options = self.options_to_create(name)?;
        let mut database = Database::open_index(&path_from_bytes(name), &options)?;
        empty_index(&mut database)?;
        database.close()
    }

    /// A database that is emptied keeps its layout, unless one has been chosen.
    fn options_to_create(&self, name: &[u8]) -> Result<Options> {
        self.environment().files.permit_change(&path_from_bytes(name))?;
        let mut options = self.options.with_mode(Mode::Write);
        if options.layout.is_none()
            && let Ok(mut old) = Database::open_with(&path_from_bytes(name), &self.options)
        {
            options.layout = Some(old.layout());
        }
        Ok(options)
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
    let mut index = database.new_index(IndexSpec { layout, ..IndexSpec::default() })?;
    database.with_index(&mut index).empty()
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
    let found = match database.connection.snapshot.recorded_encoding() {
        Some(recorded) => Some(recorded).filter(|&recorded| recorded != assumed),
        None => Some(database.detect_encoding()?)
            .filter(|found| found.contradicts(assumed))
            .map(|found| found.encoding),
    };
    let Some(found) = found else { return Ok(()) };
    let cause = format!("the database is in {}; give the script that encoding", found.name());
    Err(Error::new(ErrorKind::Encoding, cause).in_file(database.name()))
}
