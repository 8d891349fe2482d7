//! What a format reaches beyond its record. Its permissions are enforced here.

use std::fs;
use std::io::Write;
use std::path::Path;

use once_cell::sync::Lazy;

use super::context::{FormatContext, OtherDatabase};
use super::shell;
use crate::conversions::Gizmo;
use crate::database::handle::Database;
use crate::database::options::{Environment, Existing, Options};
use crate::database::reader::Reader;
use crate::error::{Error, ErrorKind, Result};
use crate::index::{self, Dictionary, IndexedDatabase};
use crate::limits::Limits;
use crate::master::Status;
use crate::pft::{DatabaseId, ExitCall, FormatEncoding, Host, MAIN, Pft, StoreMode};
use crate::record::{RawRecord, TagList};
use crate::store::{Files, Location};
use crate::text::{Encoding, Tables, os_bytes, path_from_bytes};
use crate::transaction::{Durability, Mode, ReadMode, Snapshot, WriteOptions};

/// The database whose record is being formatted.
pub(crate) enum Main<'a> {
    None,
    Open(Reader<'a>),
    /// The format is a line of its FST.
    BeingIndexed(IndexedDatabase<'a>),
}

impl<'a> From<&'a mut Reader<'_>> for Main<'a> {
    #[inline]
    fn from(reader: &'a mut Reader<'_>) -> Self {
        Self::Open(reader.into())
    }
}

impl<'a> From<Option<Reader<'a>>> for Main<'a> {
    #[inline]
    fn from(reader: Option<Reader<'a>>) -> Self {
        reader.map_or(Self::None, Self::Open)
    }
}

impl Main<'_> {
    fn location(&self) -> Option<&Location> {
        match self {
            Self::None => None,
            Self::Open(reader) => Some(reader.database.location()),
            Self::BeingIndexed(indexed) => Some(&indexed.snapshot.location),
        }
    }
}

pub(super) struct DatabaseHost<'c, 'm> {
    context: &'c mut FormatContext,
    main: Main<'m>,
    /// The originals' tables, made on first use if nothing else gives any.
    default_tables: Option<Tables>,
}

impl<'c, 'm> DatabaseHost<'c, 'm> {
    #[inline]
    pub fn new(context: &'c mut FormatContext, main: Main<'m>) -> Self {
        context.close_if_too_many();
        Self { context, main, default_tables: None }
    }

    /// Whether the records must be formatted one after the other, on the caller's thread.
    pub fn needs_calling_thread(&self, format: &Pft) -> bool {
        // The FST of the database runs with the database's exits, not with the format's.
        let own = &self.base_options().environment;
        self.environment().needs_calling_thread(format) || own.may_call_back(format)
    }

    #[inline]
    fn base_options(&self) -> &Options {
        static DEFAULT: Lazy<Options> = Lazy::new(Options::default);
        match (&self.context.options, &self.main) {
            (Some(options), _) => options,
            (None, Main::Open(reader)) => &reader.database.options,
            (None, _) => &DEFAULT,
        }
    }

    #[inline]
    pub fn environment(&self) -> &Environment {
        self.context.environment.as_ref().unwrap_or_else(|| &self.base_options().environment)
    }

    fn files(&self) -> Files {
        let files = &self.environment().files;
        match self.main.location() {
            Some(location) => self.base_options().files_beside(files, location.folder()),
            None => files.clone(),
        }
    }

    /// For the databases that the format names.
    fn options(&self, mode: Mode) -> Options {
        Options {
            mode,
            environment: Environment { files: self.files(), ..self.environment().clone() },
            indexing: false,
            durability: Durability::Close,
            ..self.base_options().clone()
        }
    }

    /// The tables that were given for this run, in place of those of the main database.
    #[inline]
    fn given_tables(&self) -> Option<&Tables> {
        match &self.main {
            Main::BeingIndexed(indexed) => Some(indexed.tables),
            _ => self.context.tables.as_ref(),
        }
    }

    fn other(&self, id: DatabaseId) -> Option<&OtherDatabase> {
        id.checked_sub(1).map(|index| &self.context.opened.databases[index])
    }

    /// For any database but one that is being indexed.
    fn reader(&mut self, id: DatabaseId) -> Result<Reader<'_>> {
        match (id.checked_sub(1), &mut self.main) {
            (Some(index), _) => {
                let other = &mut self.context.opened.databases[index];
                Ok(other.database.reader(&other.conversions))
            }
            (None, Main::Open(reader)) => Ok(reader.into()),
            (None, _) => Err(Error::new(
                ErrorKind::Runtime,
                "the format needs a database, and was given none",
            )),
        }
    }

    /// A database that was opened for its index alone may have got a master file since.
    fn reader_with_master(&mut self, id: DatabaseId) -> Result<Reader<'_>> {
        let reader = self.reader(id)?;
        if id != MAIN
            && !reader.database.has_master()
            && reader.database.name() != Path::new("null")
        {
            *reader.database =
                Database::open_with(reader.database.name(), &reader.database.options)?;
        }
        Ok(reader)
    }

    /// A name can mean another file beside another database.
    fn forget_names_from_elsewhere(&mut self) {
        let folder = self.main.location().map_or(Path::new(""), Location::folder);
        if self.context.opened.folder.as_os_str() != folder.as_os_str() {
            self.context.close_databases();
            self.context.opened.folder = folder.into();
        }
    }

    /// Gives `read` the key that the database has for `text`.
    fn look_up<T>(
        &mut self,
        id: DatabaseId,
        text: &[u8],
        read: impl Fn(&mut Dictionary, &mut Snapshot, &[u8]) -> Result<T>,
    ) -> Result<T> {
        let read_by = |tables: &Tables, dictionary: &mut Dictionary, snapshot: &mut Snapshot| {
            let key = dictionary.cut(snapshot, &tables.upper(text), tables.encoding())?;
            read(dictionary, snapshot, &key)
        };
        if let (MAIN, Main::BeingIndexed(indexed)) = (id, &mut self.main) {
            return read_by(indexed.tables, indexed.dictionary, indexed.snapshot);
        }
        // A drop-in has one table for all databases.
        let has_own_tables = self.base_options().compat.completes_index_spec();
        let given = self.given_tables().filter(|_| !has_own_tables).cloned();
        // As one read, since checking for writers at each step would cost more than the steps.
        self.reader(id)?.database.own_index().read_keys(ReadMode::Optimistic, |index, database| {
            if let Some(tables) = &given {
                return read_by(tables, &mut index.dictionary, &mut database.snapshot);
            }
            let key = index::key_for(index, database, text)?;
            read(&mut index.dictionary, &mut database.snapshot, &key)
        })
    }

    /// A format that changes a database expects `ref` and `l` to find that, and it may be this one.
    fn see_own_effects(&mut self) {
        self.context.has_had_effects = true;
        if let Main::Open(reader) = &mut self.main {
            reader.database.end_moment();
        }
    }

    fn permit(is_allowed: bool, action: &str) -> Result<()> {
        if is_allowed {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Denied, format!("this format is not allowed to {action}")))
    }

    fn open_other(&self, name: &Path, format_encoding: FormatEncoding) -> Result<Database> {
        let mut options = self.options(Mode::Read);
        if format_encoding == FormatEncoding::Unicode {
            // An encoding that the caller named for the main database yields to a recorded one.
            options.fallback_encoding = options.encoding.take();
        } else {
            options.encoding = self.encoding(MAIN);
        }
        let mut database = Database::open_index(name, &options)?;
        if !database.has_master() && !database.has_index()? {
            // This opens `null`, and says of any other name that there is no such database.
            database = Database::open_with(name, &options)?;
        }
        Ok(database)
    }

    fn open_target(&self, name: &Path, how: StoreMode) -> Result<Database> {
        let options = Options { encoding: self.encoding(MAIN), ..self.options(Mode::Write) };
        if how != StoreMode::Create && options.environment.files.locate(name)?.exists("mst") {
            return Database::open_with(name, &options);
        }
        Database::create_with(name, &options, Existing::KeepIndex)
    }
}

impl Host for DatabaseHost<'_, '_> {
    fn limits(&self) -> Limits {
        self.environment().limits
    }

    fn encoding(&self, database: DatabaseId) -> Option<Encoding> {
        if let Some(other) = self.other(database) {
            return Some(other.database.encoding());
        }
        match (self.given_tables(), &self.main) {
            (Some(tables), _) => Some(tables.encoding()),
            (None, Main::Open(reader)) => Some(reader.database.encoding()),
            (None, _) => None,
        }
    }

    fn tables(&mut self, encoding: Encoding) -> Result<&Tables> {
        match (&mut self.main, &self.context.tables) {
            (Main::BeingIndexed(indexed), _) => Ok(indexed.tables),
            (_, Some(tables)) => Ok(tables),
            (Main::Open(reader), None) => reader.database.tables_for_formats(),
            (Main::None, None) => {
                Ok(self.default_tables.get_or_insert_with(|| Tables::cisis(encoding)))
            }
        }
    }

    fn open(&mut self, name: &[u8], format_encoding: FormatEncoding) -> Result<DatabaseId> {
        if self.main.location().is_some_and(|main| *os_bytes(main.name().as_os_str()) == *name) {
            return Ok(MAIN);
        }
        self.forget_names_from_elsewhere();
        if let Some(index) =
            self.context.opened.databases.iter().position(|other| other.name == name)
        {
            return Ok(index + 1);
        }
        let path = path_from_bytes(name);
        let database = self.open_other(&path, format_encoding)?;
        let conversions = self.context.conversions_of(&path);
        self.context.opened.databases.push(OtherDatabase {
            name: name.to_vec(),
            database,
            conversions,
        });
        Ok(self.context.opened.databases.len())
    }

    fn name(&self, database: DatabaseId) -> Vec<u8> {
        match (self.other(database), self.main.location()) {
            (Some(other), _) => other.name.clone(),
            (None, Some(main)) => os_bytes(main.name().as_os_str()).into_owned(),
            (None, None) => Vec::new(),
        }
    }

    fn next_mfn(&mut self, database: DatabaseId) -> Result<u32> {
        match (database, &self.main) {
            (MAIN, Main::None) => Ok(0),
            (MAIN, Main::BeingIndexed(indexed)) => Ok(indexed.snapshot.control.next_mfn),
            _ => self.reader_with_master(database)?.database.next_mfn(),
        }
    }

    fn fetch(&mut self, database: DatabaseId, mfn: u32, record: &mut RawRecord) -> Result<bool> {
        let status = match (database, &mut self.main) {
            (MAIN, Main::BeingIndexed(indexed)) => {
                let status = indexed.snapshot.fetch(mfn, record)?;
                indexed.conversions.apply(record)?;
                status
            }
            _ => self.reader_with_master(database)?.fetch(mfn, record)?,
        };
        record.set_mfn(mfn);
        Ok(status == Status::Active)
    }

    fn count_postings(&mut self, database: DatabaseId, key: &[u8]) -> Result<u32> {
        let term = self.look_up(database, key, Dictionary::term)?;
        Ok(term.map_or(0, |term| term.postings))
    }

    fn postings(&mut self, database: DatabaseId, key: &[u8], count: usize) -> Result<Vec<u32>> {
        let first = |dictionary: &mut Dictionary, snapshot: &mut Snapshot, key: &[u8]| {
            dictionary.postings(snapshot, key, 0..count)
        };
        Ok(self.look_up(database, key, first)?.iter().map(|posting| posting.mfn).collect())
    }

    fn apply_gizmo(&mut self, name: &[u8], tags: &TagList, record: &mut RawRecord) -> Result<()> {
        self.forget_names_from_elsewhere();
        let known = self.context.opened.gizmos.iter().position(|(loaded, _)| loaded == name);
        let index = known.unwrap_or(self.context.opened.gizmos.len());
        if known.is_none() {
            let gizmo =
                Gizmo::load(&path_from_bytes(name), &self.options(Mode::Read).table_opener())?;
            self.context.opened.gizmos.push((name.to_vec(), gizmo));
        }
        self.context.opened.gizmos[index].1.apply(record, tags)
    }

    fn store(&mut self, name: &[u8], how: StoreMode, record: Option<&RawRecord>) -> Result<()> {
        Self::permit(self.environment().writes, "write a database with `proc`")?;
        self.see_own_effects();
        self.forget_names_from_elsewhere();
        self.context.opened.targets.retain(|(open, _)| open != name || how != StoreMode::Create);
        let known = self.context.opened.targets.iter().position(|(open, _)| open == name);
        let index = known.unwrap_or(self.context.opened.targets.len());
        if known.is_none() {
            let target = self.open_target(&path_from_bytes(name), how)?;
            self.context.opened.targets.push((name.to_vec(), target));
        }
        // The database may be a gizmo that is being filled.
        self.context.opened.gizmos.retain(|(loaded, _)| loaded != name);
        match record {
            Some(record) => store_copy(&mut self.context.opened.targets[index].1, record, how),
            None => Ok(()),
        }
    }

    fn read_file(&mut self, name: &[u8]) -> Result<Option<Vec<u8>>> {
        match self.files().read(&path_from_bytes(name), self.limits().output) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            result => result.map(Some),
        }
    }

    fn write_file(&mut self, name: &[u8], text: &[u8], append: bool) -> Result<()> {
        Self::permit(self.environment().writes, "write a file with `proc`")?;
        let path = self.files().resolve_to_change(&path_from_bytes(name))?;
        let file = fs::File::options()
            .create(true)
            .write(true)
            .append(append)
            .truncate(!append)
            .open(&path);
        file.and_then(|mut file| file.write_all(text))
            .map_err(|error| Error::io("write", &path, error))
    }

    fn variable(&mut self, name: &[u8]) -> Result<Vec<u8>> {
        Self::permit(self.environment().variables, "read the environment with `getenv`")?;
        let inherited =
            || std::env::var_os(path_from_bytes(name)).map(|value| os_bytes(&value).into_owned());
        Ok(self.context.variables.get(name).cloned().or_else(inherited).unwrap_or_default())
    }

    fn set_variable(&mut self, name: &[u8], value: &[u8]) -> Result<()> {
        Self::permit(self.environment().variables, "change the environment with `putenv`")?;
        if !name.is_empty() {
            self.context.variables.insert(name.to_vec(), value.to_vec());
        }
        Ok(())
    }

    fn run_command(&mut self, command: &[u8]) -> Result<Vec<u8>> {
        Self::permit(self.environment().commands, "run a command with `system`")?;
        self.see_own_effects();
        shell::run(command, &self.context.variables, self.limits().output)
    }

    fn call_exit(&mut self, name: &str, call: &ExitCall) -> Result<Vec<u8>> {
        self.environment().exits.call(name, call)
    }
}

fn store_copy(target: &mut Database, record: &RawRecord, how: StoreMode) -> Result<()> {
    target.transact(|target| {
        if how == StoreMode::Merge
            && target.fetch(record.mfn(), &mut RawRecord::new())? == Status::Active
        {
            return Ok(());
        }
        let mut copy = record.clone();
        copy.forget_stored();
        copy.set_mfn(if how == StoreMode::Append { 0 } else { record.mfn() });
        target
            .write_raw_with(&mut copy, WriteOptions { overwrite: true, ..WriteOptions::default() })
    })
}
