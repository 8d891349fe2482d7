//! What a run holds of the engine: its open databases, its cipar and tables, and its formatter.

use std::path::Path;
use std::rc::Rc;

use super::fault::{Fault, Outcome};
use super::machine::Slot;
use super::tag_list::selections;
use super::text::{filled_lines, put};
use crate::compat::Compat;
use crate::database::format::Formatter;
use crate::database::{Conversions, Database, Existing, IndexOptions, Mode, Options};
use crate::error::{Error, ErrorKind, Result};
use crate::fst::Fst;
use crate::pft::{FormatEncoding, Pft};
use crate::store::{Cipar, Files, Layout};
use crate::text::TextMode;
use crate::text::{BuiltIn, Encoding, Tables, path_from_bytes};

#[derive(Clone, Copy)]
pub(super) struct DatabaseId(usize);

/// A name means the files that it first meant, until the script closes it.
struct Named {
    name: Vec<u8>,
    database: Option<Database>,
}

pub(super) struct Engine {
    options: Options,
    coding: FormatEncoding,
    /// The caller has given a cipar, which scripts cannot replace.
    fixed_cipar: bool,
    /// The caller has named no encoding, so each database must be in the default one.
    assumes_encoding: bool,
    tables: Tables,
    uses_alphabet: bool,
    formatter: Formatter,
    databases: Vec<Named>,
    files_version: u64,
    /// The last of each, with the `files_version` of the time, since loops set them again and again.
    fst: Option<(u64, Vec<u8>, Fst)>,
    stop_words: Option<(u64, Vec<u8>, Rc<[u8]>)>,
}

impl Engine {
    pub fn new(options: &Options, coding: FormatEncoding, encoding: Encoding) -> Self {
        let mut this = Self {
            options: Options {
                mode: Mode::WriteIfPossible,
                encoding: Some(encoding),
                indexing: false,
                compat: Compat::Wxis,
                ..options.clone()
            },
            coding,
            fixed_cipar: !options.environment.files.cipar().is_empty(),
            assumes_encoding: options.encoding.is_none(),
            tables: first_tables(encoding),
            uses_alphabet: false,
            formatter: Formatter::default(),
            databases: Vec::new(),
            files_version: 0,
            fst: None,
            stop_words: None,
        };
        this.formatter.links.compat = Compat::Wxis;
        this.set_tables(this.tables.clone());
        this.set_files(this.files().clone());
        this
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    /// Whether this stands in for the original's UTF-8 build, with no encoding chosen by the user.
    pub fn is_utf8_build(&self) -> bool {
        self.coding == FormatEncoding::Raw(Encoding::Utf8)
    }

    pub fn files(&self) -> &Files {
        &self.options.environment.files
    }

    fn set_files(&mut self, files: Files) {
        self.options.environment.files = files;
        self.formatter.links.environment = Some(self.options.environment.clone());
        self.formatter.links.close_databases();
        for database in self.databases.iter_mut().filter_map(|named| named.database.as_mut()) {
            database.options_mut().environment = self.options.environment.clone();
        }
        self.files_changed();
    }

    /// Changes whenever a file's name may have come to mean another text.
    pub fn files_version(&self) -> u64 {
        self.files_version
    }

    pub fn files_changed(&mut self) {
        self.files_version += 1;
    }

    pub fn set_cipar(&mut self, text: &[u8]) {
        if !self.fixed_cipar {
            self.set_files(self.files().clone().with_cipar(Cipar::parse(text)));
        }
    }

    pub fn grant(&mut self, file: &Path) {
        self.set_files(self.files().clone().granting(file));
    }

    pub fn set_variable(&mut self, name: &[u8], value: &[u8]) {
        self.formatter.links.variables.insert(name.to_vec(), value.to_vec());
    }

    pub fn tables(&self) -> &Tables {
        &self.tables
    }

    pub fn set_tables(&mut self, tables: Tables) {
        self.formatter.links.tables = Some(tables.clone());
        self.tables = tables;
    }

    /// Highlighting has an alphabet of its own, until one is set or a format or search has run.
    pub fn uses_alphabet(&self) -> bool {
        self.uses_alphabet
    }

    pub fn use_alphabet(&mut self) {
        self.uses_alphabet = true;
    }

    pub fn end_section(&mut self) {
        self.set_cipar(b"");
        self.set_tables(first_tables(self.tables.encoding()));
    }

    pub fn compile(&self, source: &[u8]) -> Result<Pft> {
        Pft::compile(source, &self.options.environment.compile_options(self.coding))
    }

    pub fn fst(&mut self, text: &[u8]) -> Result<&Fst> {
        let known = self.fst.take().filter(|fst| (fst.0, &fst.1[..]) == (self.files_version, text));
        let compile = || {
            let options = self.options.environment.compile_options(self.coding);
            let fst = Fst::compile(text, self.tables.encoding(), &options);
            fst.map(|fst| (self.files_version, text.to_vec(), fst))
        };
        let fst = known.map_or_else(compile, Ok)?;
        Ok(&self.fst.insert(fst).2)
    }

    pub fn stop_words(&mut self, name: &[u8]) -> Result<Rc<[u8]>> {
        let known = self.stop_words.take();
        let known = known.filter(|words| (words.0, &words.1[..]) == (self.files_version, name));
        let read = || {
            let bytes = self
                .files()
                .read(&path_from_bytes(name), self.options.environment.limits.source)?;
            let text = super::source::as_text(bytes, self.coding);
            text.map(|text| (self.files_version, name.to_vec(), text.into()))
        };
        let words = known.map_or_else(read, Ok)?;
        Ok(self.stop_words.insert(words).2.clone())
    }

    /// Appends the format's result. What `proc` does stays in the record.
    pub fn format(&mut self, format: &Pft, slot: &mut Slot, out: &mut Vec<u8>) -> Result<()> {
        let database = source_of(&mut self.databases, slot, &self.options, format.uses_host())?;
        self.uses_alphabet = true;
        self.formatter.run_mut(format, database, &mut slot.record, out)
    }

    pub fn update(&mut self, commands: &[u8], slot: &mut Slot) -> Result<()> {
        let database = source_of(&mut self.databases, slot, &self.options, true)?;
        self.formatter.update(database, &mut slot.record, commands)
    }

    pub fn id(&mut self, name: &[u8]) -> DatabaseId {
        let known = self.databases.iter().position(|named| named.name == name);
        DatabaseId(known.unwrap_or_else(|| {
            self.databases.push(Named { name: name.to_vec(), database: None });
            self.databases.len() - 1
        }))
    }

    /// Opens the database if need be.
    pub fn database(&mut self, id: DatabaseId) -> Outcome<&mut Database> {
        let named = &mut self.databases[id.0];
        named.database.take_if(|database| !database.has_master() && named.name != b"null");
        let open = || {
            let opened = Database::open(&path_from_bytes(&named.name), &self.options);
            let database = opened.map_err(|error| open_fault(&named.name, &self.options, error))?;
            if self.assumes_encoding {
                check_encoding(&database)?;
            }
            Ok::<_, Fault>(database)
        };
        let database = named.database.take().map_or_else(open, Ok)?;
        Ok(named.database.insert(database))
    }

    /// The database with the script's tables. It may lack its master file, or its index.
    pub fn searchable(&mut self, id: DatabaseId) -> Result<&mut Database> {
        let named = &mut self.databases[id.0];
        let open = || {
            let database = Database::open_index(&path_from_bytes(&named.name), &self.options)?;
            self.assumes_encoding.then(|| check_encoding(&database)).transpose().map(|_| database)
        };
        let database = named.database.take().map_or_else(open, Ok)?;
        let database = named.database.insert(database);
        database.set_index_options(IndexOptions {
            tables: Some(self.tables.clone()),
            text: TextMode::Raw,
            ..IndexOptions::default()
        });
        Ok(database)
    }

    /// Like [`Self::searchable`], but the index must be there.
    pub fn index(&mut self, id: DatabaseId) -> Outcome<&mut Database> {
        match self.searchable(id)?.index_layout() {
            Err(error) if error.kind() == ErrorKind::NoIndex => Err(Fault::cannot_open(
                &file_name(&self.databases[id.0].name, "cnt", &self.options),
                error,
            )),
            layout => Ok(layout.and_then(|_| self.searchable(id))?),
        }
    }

    /// Like [`Self::database`]. Formats will open their own databases afresh, and so see the change.
    pub fn writable(&mut self, id: DatabaseId) -> Outcome<&mut Database> {
        self.formatter.links.close_databases();
        if !self.database(id)?.is_writable() {
            // This fails with the system's own reason.
            let options = Options { mode: Mode::Write, ..self.options.clone() };
            Database::open(&path_from_bytes(&self.databases[id.0].name), &options)?;
        }
        self.database(id)
    }

    /// Adds gizmos, one `NAME[,TAGS]` a line, and a decod database to those that the name has.
    pub fn convert(&mut self, id: DatabaseId, gizmos: &[u8], decod: Option<&[u8]>) -> Outcome {
        if gizmos.is_empty() && decod.is_none() {
            return Ok(());
        }
        let mut conversions = self.database(id)?.conversions_mut().clone();
        let options = Options { mode: Mode::Read, ..self.options.clone() };
        for line in filled_lines(gizmos) {
            let (name, tags) = line.split_at(memchr::memchr(b',', line).unwrap_or(line.len()));
            let tags = selections(tags).map(|selection| selection.map(|selection| selection.from));
            conversions.add_gizmo(
                &path_from_bytes(name),
                &tags.collect::<Outcome<Vec<_>>>()?,
                &options,
            )?;
        }
        if let Some(name) = decod {
            conversions.add_decod(&path_from_bytes(name), &options)?;
        }
        self.formatter
            .links
            .attach(&path_from_bytes(&self.databases[id.0].name), conversions.clone());
        *self.database(id)?.conversions_mut() = conversions;
        Ok(())
    }

    pub fn close(&mut self, name: &[u8]) -> Result<()> {
        self.formatter.links.close_databases();
        self.formatter.links.attach(&path_from_bytes(name), Conversions::default());
        let id = self.id(name);
        self.databases[id.0].database.take().map_or(Ok(()), Database::close)
    }

    /// Closes every database, even if one fails.
    pub fn close_all(&mut self) -> Result<()> {
        self.formatter.links.close_databases();
        let open = self.databases.drain(..).filter_map(|named| named.database);
        open.map(Database::close).fold(Ok(()), Result::and)
    }

    pub fn create_master(&mut self, name: &[u8], with_index: bool) -> Result<()> {
        self.close(name)?;
        let options = self.options_to_create(name);
        let mut database = Database::create(&path_from_bytes(name), &options, Existing::KeepIndex)?;
        if with_index {
            empty_index(&mut database)?;
        }
        database.close()
    }

    pub fn create_index(&mut self, name: &[u8]) -> Result<()> {
        self.close(name)?;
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

    /// Clears the control record's marks. Locked records stay locked.
    pub fn unlock(&mut self, name: &[u8]) -> Outcome {
        let id = self.id(name);
        Ok(self
            .writable(id)?
            .change_marks(|marks| (marks.data_entry_locks, marks.exclusive) = (0, false))?)
    }

    /// The text of `statusdb`.
    pub fn database_status(&mut self, name: &[u8]) -> Outcome<Vec<u8>> {
        let location = self.files().locate(&path_from_bytes(name))?;
        let (master, index) =
            (location.exists("mst") && location.exists("xrf"), location.exists("cnt"));
        let mut status = [&b"^s"[..], &b"m"[..master.into()], &b"i"[..index.into()]].concat();
        if master {
            let id = self.id(name);
            let control = self.database(id)?.control()?;
            let (next, exclusive) = (control.next_mfn, u8::from(control.exclusive));
            put(&mut status, format_args!("^n{next}^d{}^e{exclusive}", control.data_entry_locks));
        }
        Ok(status)
    }
}

fn empty_index(database: &mut Database) -> Result<()> {
    let layout = database.options().layout.map(|layout| layout.index);
    database.set_index_options(IndexOptions { layout, ..IndexOptions::default() });
    database.create_index()
}

fn first_tables(encoding: Encoding) -> Tables {
    match encoding {
        Encoding::Windows1252 => Tables::built_in(BuiltIn::Wxis, encoding),
        _ => Tables::cisis(encoding),
    }
}

/// The database that a record came from. If the script has closed it, it is opened again when `needed`.
fn source_of<'a>(
    databases: &'a mut [Named],
    slot: &Slot,
    options: &Options,
    needed: bool,
) -> Result<Option<&'a mut Database>> {
    let Some(named) = slot.database.map(|id| &mut databases[id.0]) else { return Ok(None) };
    if named.database.is_none() && needed {
        named.database = Some(Database::open(&path_from_bytes(&named.name), options)?);
    }
    Ok(named.database.as_mut())
}

/// One of a database's files, as the original would name it.
fn file_name(database: &[u8], extension: &str, options: &Options) -> Vec<u8> {
    let name = [database, b".", extension.as_bytes()].concat();
    options.environment.files.cipar().lookup(&name).unwrap_or(name)
}

/// The original opens the cross-reference file first.
fn open_fault(name: &[u8], options: &Options, error: Error) -> Fault {
    if error.kind() != ErrorKind::NotFound {
        return error.into();
    }
    let location = options.environment.files.locate(&path_from_bytes(name));
    let missing = if location.is_ok_and(|found| found.exists("xrf")) { "mst" } else { "xrf" };
    Fault::cannot_open(&file_name(name, missing, options), error)
}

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
