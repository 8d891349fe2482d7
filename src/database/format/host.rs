//! What a format reaches beyond its record. Permissions are enforced here.

use std::fs;
use std::io::Write;
use std::path::Path;

use once_cell::sync::Lazy;

use super::{Links, shell};
use crate::database::conversions::Gizmo;
use crate::database::view::Caution;
use crate::database::{
    Database, Durability, Environment, Existing, Mode, Options, Status, WriteOptions,
};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;
use crate::pft::{DatabaseId, ExitCall, FormatEncoding, Host, MAIN, Store};
use crate::record::{RawRecord, TagList};
use crate::store::Files;
use crate::text::{Encoding, Tables, os_bytes, path_from_bytes};

pub(crate) struct DatabaseHost<'a> {
    links: &'a mut Links,
    main: Option<&'a mut Database>,
    tables: Option<Tables>,
}

impl<'a> DatabaseHost<'a> {
    #[inline]
    pub(super) fn new(links: &'a mut Links, main: Option<&'a mut Database>) -> Self {
        Self { links, main, tables: None }
    }

    #[inline]
    pub(super) fn environment(&self) -> &Environment {
        static DEFAULT: Lazy<Environment> = Lazy::new(Environment::default);
        let own = self.main.as_ref().map(|main| &main.options.environment);
        self.links.environment.as_ref().or(own).unwrap_or_else(|| &DEFAULT)
    }

    fn files(&self) -> Files {
        let files = &self.environment().files;
        self.main.as_ref().map_or_else(|| files.clone(), |main| main.files_beside(files))
    }

    /// For the databases that the format names. Only a drop-in formats without a database of its own.
    fn options(&self, mode: Mode) -> Options {
        let lone = || Options { compat: self.links.compat, ..Options::default() };
        let main = self.main.as_ref().map_or_else(lone, |main| main.options.clone());
        let environment = Environment { files: self.files(), ..self.environment().clone() };
        Options { mode, environment, indexing: false, durability: Durability::Close, ..main }
    }

    fn database(&mut self, id: DatabaseId) -> Result<&mut Database> {
        match id.checked_sub(1) {
            Some(index) => Ok(&mut self.links.opened.databases[index].1),
            None => self.main.as_deref_mut().ok_or_else(|| {
                Error::new(ErrorKind::Runtime, "the format needs a database, and was given none")
            }),
        }
    }

    /// A database that was opened for its index alone may have got a master file since.
    fn master(&mut self, id: DatabaseId) -> Result<&mut Database> {
        let database = self.database(id)?;
        if id != MAIN && !database.has_master() && database.location.name() != Path::new("null") {
            let mut whole = Database::open(database.location.name(), &database.options)?;
            whole.conversions = std::mem::take(&mut database.conversions);
            *database = whole;
        }
        Ok(database)
    }

    /// A name can mean another file beside another database.
    fn forget_names_from_elsewhere(&mut self) {
        let folder = self.main.as_ref().map_or(Path::new(""), |main| main.location.folder());
        if self.links.opened.folder.as_os_str() != folder.as_os_str() {
            self.links.close_databases();
            self.links.opened.folder = folder.into();
        }
    }

    /// Gives `read` the key that the database has for `text`. A drop-in has one table for all databases.
    fn look_up<T>(
        &mut self,
        id: DatabaseId,
        text: &[u8],
        read: impl Fn(&mut Database, &[u8]) -> Result<T>,
    ) -> Result<T> {
        let tables = self.links.tables.clone();
        // As one read, since checking for writers at each step would cost more than the steps.
        self.database(id)?.validated(Caution::LookAfter, |database| {
            let key =
                match tables.as_ref().filter(|_| !database.options.compat.completes_index_spec()) {
                    Some(tables) => database.cut(&tables.upper(text))?,
                    None => database.key(text)?,
                };
            read(database, &key)
        })
    }

    fn permit(&self, allowed: impl Fn(&Environment) -> bool, action: &str) -> Result<()> {
        if allowed(self.environment()) {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Denied, format!("this format is not allowed to {action}")))
    }

    fn open_target(&self, name: &Path, how: Store) -> Result<Database> {
        let options = Options { encoding: self.encoding(MAIN), ..self.options(Mode::Write) };
        match how != Store::Create && options.environment.files.locate(name)?.exists("mst") {
            true => Database::open(name, &options),
            false => Database::create(name, &options, Existing::KeepIndex),
        }
    }
}

impl Host for DatabaseHost<'_> {
    fn limits(&self) -> Limits {
        self.environment().limits
    }

    fn encoding(&self, database: DatabaseId) -> Option<Encoding> {
        match (database.checked_sub(1), &self.links.tables) {
            (Some(index), _) => Some(self.links.opened.databases[index].1.encoding()),
            (None, Some(tables)) => Some(tables.encoding()),
            (None, None) => self.main.as_ref().map(|main| main.encoding()),
        }
    }

    fn tables(&mut self, encoding: Encoding) -> Result<&Tables> {
        match (&self.links.tables, &mut self.tables, &mut self.main) {
            (Some(tables), ..) => Ok(tables),
            (_, Some(tables), _) => Ok(tables),
            (_, _, Some(main)) => main.format_tables(),
            (_, kept, _) => Ok(kept.insert(Tables::cisis(encoding))),
        }
    }

    fn open(&mut self, name: &[u8], coding: FormatEncoding) -> Result<DatabaseId> {
        if self
            .main
            .as_ref()
            .is_some_and(|main| *os_bytes(main.location.name().as_os_str()) == *name)
        {
            return Ok(MAIN);
        }
        self.forget_names_from_elsewhere();
        if let Some(index) = self.links.opened.databases.iter().position(|(open, _)| open == name) {
            return Ok(index + 1);
        }
        let (path, mut options) = (path_from_bytes(name), self.options(Mode::Read));
        if coding != FormatEncoding::Unicode {
            options.encoding = self.encoding(MAIN);
        }
        let mut database = Database::open_index(&path, &options)?;
        if !database.has_master() && !database.has_index()? {
            database = Database::open(&path, &options)?;
        }
        if coding == FormatEncoding::Unicode && database.recorded_encoding().is_some() {
            database.options.encoding = None;
        }
        database.conversions = self.links.conversions_for(&path);
        self.links.opened.databases.push((name.to_vec(), database));
        Ok(self.links.opened.databases.len())
    }

    fn name(&self, database: DatabaseId) -> Vec<u8> {
        match (database.checked_sub(1), &self.main) {
            (Some(index), _) => self.links.opened.databases[index].0.clone(),
            (None, Some(main)) => os_bytes(main.location.name().as_os_str()).into_owned(),
            (None, None) => Vec::new(),
        }
    }

    fn next_mfn(&mut self, database: DatabaseId) -> Result<u32> {
        if database == MAIN && self.main.is_none() {
            return Ok(0);
        }
        self.master(database)?.next_mfn()
    }

    fn fetch(&mut self, database: DatabaseId, mfn: u32, record: &mut RawRecord) -> Result<bool> {
        let status = self.master(database)?.fetch(mfn, record)?;
        record.set_mfn(mfn);
        Ok(status == Status::Active)
    }

    fn count_postings(&mut self, database: DatabaseId, key: &[u8]) -> Result<u32> {
        let term = self.look_up(database, key, Database::term)?;
        Ok(term.map_or(0, |term| term.postings))
    }

    fn postings(&mut self, database: DatabaseId, key: &[u8], count: usize) -> Result<Vec<u32>> {
        let found =
            self.look_up(database, key, |database, key| database.postings(key, 0..count))?;
        Ok(found.iter().map(|posting| posting.mfn).collect())
    }

    fn apply_gizmo(&mut self, name: &[u8], tags: &TagList, record: &mut RawRecord) -> Result<()> {
        self.forget_names_from_elsewhere();
        let known = self.links.opened.gizmos.iter().position(|(loaded, _)| loaded == name);
        let index = known.unwrap_or(self.links.opened.gizmos.len());
        if known.is_none() {
            let gizmo = Gizmo::load(&path_from_bytes(name), &self.options(Mode::Read))?;
            self.links.opened.gizmos.push((name.to_vec(), gizmo));
        }
        self.links.opened.gizmos[index].1.apply(record, |tag| tags.covers(tag))
    }

    fn store(&mut self, name: &[u8], how: Store, record: Option<&RawRecord>) -> Result<()> {
        self.permit(|environment| environment.writes, "write a database with `proc`")?;
        self.forget_names_from_elsewhere();
        self.links.opened.targets.retain(|(open, _)| open != name || how != Store::Create);
        let known = self.links.opened.targets.iter().position(|(open, _)| open == name);
        let index = known.unwrap_or(self.links.opened.targets.len());
        if known.is_none() {
            let target = self.open_target(&path_from_bytes(name), how)?;
            self.links.opened.targets.push((name.to_vec(), target));
        }
        self.links.opened.gizmos.retain(|(loaded, _)| loaded != name);
        let Some(record) = record else { return Ok(()) };
        self.links.opened.targets[index].1.transaction(|target| {
            if how == Store::Merge
                && target.fetch(record.mfn(), &mut RawRecord::new())? == Status::Active
            {
                return Ok(());
            }
            let mut copy = record.clone();
            copy.forget_stored();
            copy.set_mfn(if how == Store::Append { 0 } else { record.mfn() });
            target
                .write_with(&mut copy, WriteOptions { overwrite: true, ..WriteOptions::default() })
        })
    }

    fn read_file(&mut self, name: &[u8]) -> Result<Option<Vec<u8>>> {
        match self.files().read(&path_from_bytes(name), self.limits().output) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            result => result.map(Some),
        }
    }

    fn write_file(&mut self, name: &[u8], text: &[u8], append: bool) -> Result<()> {
        self.permit(|environment| environment.writes, "write a file with `proc`")?;
        let path = self.files().resolve(&path_from_bytes(name))?;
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
        self.permit(|environment| environment.variables, "read the environment with `getenv`")?;
        let inherited =
            || std::env::var_os(path_from_bytes(name)).map(|value| os_bytes(&value).into_owned());
        Ok(self.links.variables.get(name).cloned().or_else(inherited).unwrap_or_default())
    }

    fn set_variable(&mut self, name: &[u8], value: &[u8]) -> Result<()> {
        self.permit(|environment| environment.variables, "change the environment with `putenv`")?;
        if !name.is_empty() {
            self.links.variables.insert(name.to_vec(), value.to_vec());
        }
        Ok(())
    }

    fn run_command(&mut self, command: &[u8]) -> Result<Vec<u8>> {
        self.permit(|environment| environment.commands, "run a command with `system`")?;
        shell::run(command, &self.links.variables, self.limits().output)
    }

    fn call_exit(&mut self, name: &str, call: &ExitCall) -> Result<Vec<u8>> {
        self.environment().exits.call(name, call)
    }
}
