//! Where one database's files are.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::companions::{INDEX_EXTENSIONS, SIDE_EXTENSIONS};
use super::{Access, File, Files, Staging, Storage, folder_of};
use crate::error::{Error, ErrorKind, Result};
use crate::text::{lines, os_bytes, path_from_bytes};

/// More bytes than any table or format.
const MAX_TEXT_FILE: usize = 64 << 20;

/// The spellings under which a file is looked for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LetterCases {
    /// Its extension in lower and in upper case.
    OfExtension,
    /// This lists the folder, which is slow.
    Any,
}

/// A database's name, resolved so that each of its files can be found by its extension.
#[derive(Clone)]
pub(crate) struct Location {
    files: Files,
    /// `files`, but unconfined if this database is exempt. It is for the database's own files.
    pub(super) own_files: Files,
    name: PathBuf,
    /// The master file, or failing that the `.cnt`, as found. The other files are named after it.
    /// It is absolute, since the program may change its working folder.
    pub(super) anchor: PathBuf,
    /// The working folder when the database was located.
    pub(super) home: PathBuf,
    /// The lines of `DB.par`: a number that stands for a kind of file, and its folder.
    par: Vec<(u8, PathBuf)>,
}

impl Location {
    pub(super) fn new(files: Files, given: &Path) -> Result<Self> {
        let name = database_name(&files, given)?;
        let home = std::env::current_dir().unwrap_or_default();
        let own_files = files.for_database(given, &home);
        let mut this =
            Self { files, own_files, name, anchor: PathBuf::new(), home, par: Vec::new() };
        if this.files.reads_par {
            this.par = this.read_par();
        }
        let found = match this.own_files.find(&this.logical_name("mst"))? {
            None => this.own_files.find(&this.logical_name("cnt"))?,
            found => found,
        };
        let anchor = match found {
            Some(found) => found,
            None => this.own_files.resolve(&this.logical_name("mst"))?,
        };
        this.anchor = this.home.join(anchor);
        Ok(this)
    }

    /// The name as the caller gave it, less an extension.
    pub fn name(&self) -> &Path {
        &self.name
    }

    pub fn folder(&self) -> &Path {
        folder_of(&self.anchor)
    }

    pub fn files(&self) -> &Files {
        &self.files
    }

    /// The file with this extension: where it is, or else where it would be created. For a side
    /// file it is always where that is written.
    pub fn path(&self, extension: &str) -> Result<PathBuf> {
        if SIDE_EXTENSIONS.contains(&extension) {
            return self.side_path(extension);
        }
        self.lookup(extension).map(|(path, _)| path)
    }

    pub fn exists(&self, extension: &str) -> bool {
        self.lookup(extension).is_ok_and(|(_, exists)| exists)
    }

    /// Whether anything bears the file's name, even a folder or a link that leads nowhere.
    pub fn has_name(&self, extension: &str) -> bool {
        self.lookup(extension).is_ok_and(|(path, exists)| exists || path.symlink_metadata().is_ok())
    }

    pub fn has_index_files(&self) -> bool {
        INDEX_EXTENSIONS.iter().any(|extension| self.exists(extension))
    }

    /// Whether `path` leads to the database's existing file with this extension, by whatever links.
    pub fn has_file_at(&self, extension: &str, path: &Path) -> bool {
        let own = self.path(extension).ok().and_then(|own| own.canonicalize().ok());
        own.is_some() && own == path.canonicalize().ok()
    }

    /// Fails if writing a file at `path` would destroy the database.
    pub fn refuse_own_file(&self, path: &Path) -> Result<()> {
        let mut extensions = ["mst", "xrf"].iter().chain(&SIDE_EXTENSIONS).chain(&INDEX_EXTENSIONS);
        if extensions.any(|extension| self.has_file_at(extension, path)) {
            let cause = "the file is part of the database itself";
            return Err(Error::new(ErrorKind::InvalidArgument, cause).in_file(path));
        }
        Ok(())
    }

    pub fn open(&self, extension: &str, writable: bool) -> Result<File> {
        let access = if writable { Access::Write } else { Access::Read };
        let open = |path| File::open(self.storage(), path, access);
        if SIDE_EXTENSIONS.contains(&extension) {
            return open(self.lookup(extension)?.0);
        }
        match open(self.own_files.allowed(self.expected_path(extension))?) {
            Err(error) if error.kind() == ErrorKind::NotFound => open(self.path(extension)?),
            result => result,
        }
    }

    /// The whole of a small file, if there is one.
    pub fn read(&self, extension: &str) -> Result<Option<Vec<u8>>> {
        let (path, exists) = self.lookup(extension)?;
        if !exists {
            return Ok(None);
        }
        File::open(self.storage(), path, Access::Read)?.read_all(MAX_TEXT_FILE).map(Some)
    }

    pub fn staging(&self) -> Staging {
        Staging::new(self.clone())
    }

    pub fn storage(&self) -> &dyn Storage {
        &*self.files.storage
    }

    pub(super) fn sync_folder(&self, folder: &Path) -> Result<()> {
        self.storage().sync_folder(folder).map_err(|error| Error::io("sync", folder, error))
    }

    /// The path of the file with this extension, and whether it exists.
    pub(super) fn lookup(&self, extension: &str) -> Result<(PathBuf, bool)> {
        // Every opening of an index asks for this rare file.
        let cases = if extension == "iy0" { LetterCases::OfExtension } else { LetterCases::Any };
        self.lookup_in(cases, extension)
    }

    /// Like [`Self::path`], for a rare file that is asked for at every opening.
    pub fn likely_path(&self, extension: &str) -> Result<PathBuf> {
        self.lookup_in(LetterCases::OfExtension, extension).map(|(path, _)| path)
    }

    fn lookup_in(&self, letter_cases: LetterCases, extension: &str) -> Result<(PathBuf, bool)> {
        if SIDE_EXTENSIONS.contains(&extension) {
            let stray = self.stray_side_file(extension);
            let path = stray.map_or_else(|| self.side_path(extension), Ok)?;
            let exists = self.storage().is_file(&path);
            return Ok((path, exists));
        }
        let expected = self.expected_path(extension);
        let found = if self.storage().is_file(&expected) {
            Some(expected.clone())
        } else {
            let cases = [extension.to_owned(), extension.to_ascii_uppercase()]
                .map(|case| expected.with_extension(case));
            match cases.into_iter().find(|path| *path != expected && self.storage().is_file(path)) {
                None if letter_cases == LetterCases::Any => self.files.match_loosely(&expected)?,
                found => found,
            }
        };
        if let Some(found) = found {
            return Ok((self.own_files.allowed(found)?, true));
        }
        match self.beside_real_master(extension) {
            Some((path, _)) if self.storage().is_file(&path) => Ok((path, true)),
            Some((path, true)) => Ok((path, false)),
            _ => Ok((self.own_files.allowed(expected)?, false)),
        }
    }

    /// Where the file with this extension ought to be if links are not followed: beside the master
    /// file and in its letter case, unless the cipar or `DB.par` says otherwise.
    pub(super) fn expected_path(&self, extension: &str) -> PathBuf {
        if SIDE_EXTENSIONS.contains(&extension) {
            return self.anchor.with_extension(extension);
        }
        let anchor_extension = self.anchor.extension().unwrap_or_default();
        if anchor_extension.eq_ignore_ascii_case(extension) {
            self.anchor.clone()
        } else if let Some(path) = self.placed_elsewhere(extension) {
            path
        } else if anchor_extension.as_encoded_bytes().iter().any(u8::is_ascii_uppercase) {
            self.anchor.with_extension(extension.to_ascii_uppercase())
        } else {
            self.anchor.with_extension(extension)
        }
    }

    /// Where the cipar or `DB.par` puts the file, unless that is beside the master file.
    pub(super) fn placed_elsewhere(&self, extension: &str) -> Option<PathBuf> {
        if self.files.cipar().is_empty() && self.par.is_empty() {
            return None;
        }
        let placed = |extension| self.files.translate(&self.logical_name(extension)).into_owned();
        let path = placed(extension);
        (path != placed("mst").with_extension(extension)).then(|| self.home.join(path))
    }

    /// The name that the cipar is asked for.
    fn logical_name(&self, extension: &str) -> PathBuf {
        // Lines 1 to 9 of `DB.par` place these files, and line 10 all others.
        const PLACED: [&str; 9] = ["xrf", "mst", "cnt", "n01", "n02", "l01", "l02", "ifp", "any"];
        let line = PLACED
            .iter()
            .position(|placed| *placed == extension)
            .map_or(10, |index| index as u8 + 1);
        if let Some((_, folder)) = self.par.iter().find(|(number, _)| *number == line)
            && let Some(name) = self.name.file_name()
        {
            return with_extension(&folder.join(name), extension);
        }
        with_extension(&self.name, extension)
    }

    fn read_par(&self) -> Vec<(u8, PathBuf)> {
        let text =
            self.files.read(&with_extension(&self.name, "par"), MAX_TEXT_FILE).unwrap_or_default();
        let entry = |(_, line): (u64, &[u8])| {
            let (number, folder) = line.split_at(memchr::memchr(b'=', line)?);
            let number = std::str::from_utf8(number).ok()?.trim().parse().ok()?;
            Some((number, path_from_bytes(folder[1..].trim_ascii())))
        };
        lines(&text).filter_map(entry).collect()
    }

    /// The shift that the cipar asks for in a new master file.
    pub fn preferred_shift(&self) -> Option<u8> {
        self.files.cipar().shift(&os_bytes(self.name.as_os_str()))
    }
}

/// `given` without an extension such as `.mst`, unless a database really has it in its name.
fn database_name(files: &Files, given: &Path) -> Result<PathBuf> {
    let is_database_file = |extension: &str| {
        let mut known = ["mst", "xrf"].iter().chain(&INDEX_EXTENSIONS);
        known.any(|known| known.eq_ignore_ascii_case(extension))
    };
    let extension = given.extension().and_then(|extension| extension.to_str());
    let names_a_file = extension.is_some_and(is_database_file)
        && !files.storage.is_file(&with_extension(given, "mst"));
    let name = if names_a_file { given.with_extension("") } else { given.to_owned() };
    if name.file_name().is_none() {
        let cause = format!("`{}` is not the name of a database", given.display());
        return Err(Error::new(ErrorKind::InvalidArgument, cause));
    }
    Ok(name)
}

/// Appends the extension: a database's name may have dots of its own.
pub(super) fn with_extension(name: &Path, extension: &str) -> PathBuf {
    let mut name = OsString::from(name);
    name.push(".");
    name.push(extension);
    name.into()
}
