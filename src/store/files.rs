//! From the name that a user or a format gives to the file that it means, if that is allowed.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use once_cell::sync::Lazy;
use unicode_normalization::UnicodeNormalization;

use super::confinement::Confinement;
use super::disk::Disk;
use super::read_only::ReadOnly;
use super::{Access, Cipar, File, Location, Storage, folder_of};
use crate::error::{Error, ErrorKind, Result};
use crate::text::{Encoding, normalize_file, os_bytes, path_from_bytes};

/// The most parts of a path that are matched without regard to letter case.
const MAX_LOOSE_DEPTH: usize = 64;

/// The bytes of a cipar, whose entries take up to fifty times their text once they are read.
const MAX_CIPAR: usize = 4 << 20;

/// A file system, with the cipar and the folders through which names are looked up, and the
/// [`Confinement`] that says which of the files found may be touched.
#[derive(Clone)]
pub(crate) struct Files {
    pub(super) storage: Arc<dyn Storage>,
    cipar: Cipar,
    /// Searched after the working folder.
    folders: Arc<Vec<PathBuf>>,
    confinement: Confinement,
    /// Whether `DB.par` may place a database's files.
    pub(super) reads_par: bool,
    is_read_only: bool,
}

impl Default for Files {
    fn default() -> Self {
        static DISK: Lazy<Files> = Lazy::new(|| Files::on(Arc::new(Disk)));
        DISK.clone()
    }
}

impl Files {
    pub fn on(storage: Arc<dyn Storage>) -> Self {
        Self {
            storage,
            cipar: Cipar::default(),
            folders: Arc::default(),
            confinement: Confinement::default(),
            reads_par: false,
            is_read_only: false,
        }
    }

    pub fn with_cipar(mut self, cipar: Cipar) -> Self {
        // The exempt database's name may mean other files now.
        self.confinement.clear_exemption();
        Self { cipar, ..self }
    }

    /// The whole disk, seen through the cipar in `file` if there is one.
    pub fn with_cipar_file(file: Option<&Path>) -> Result<Self> {
        let Some(file) = file else { return Ok(Self::default()) };
        let text = Self::default().read(file, MAX_CIPAR)?;
        let names = if cfg!(windows) { Encoding::Windows1252 } else { Encoding::Utf8 };
        let text = normalize_file(&text, names).map_err(|error| error.in_file(file))?;
        Ok(Self::default().with_cipar(Cipar::parse(&text).trimmed()))
    }

    pub fn cipar(&self) -> &Cipar {
        &self.cipar
    }

    /// Also looks in `folder` for what the working folder lacks.
    pub fn with_folder(mut self, folder: PathBuf) -> Self {
        if !self.folders.contains(&folder) {
            Arc::make_mut(&mut self.folders).push(folder);
        }
        self
    }

    /// Lets `DB.par` place a database's files, as ISISDLL and WinISIS do.
    pub fn with_par_files(self) -> Self {
        Self { reads_par: true, ..self }
    }

    /// Allows only these files, and these folders with all below them.
    pub fn confined_to(mut self, grants: Vec<PathBuf>) -> Self {
        self.confinement.confine();
        for path in grants {
            self.confinement.grant(&path);
        }
        self
    }

    /// Allows only `grants`, and the files and folder of the database `name`.
    pub fn confined_around(mut self, name: &Path, grants: Vec<PathBuf>) -> Result<Self> {
        let location = self.locate(name)?;
        // Its files may be links to another folder, or be placed there by the cipar.
        self.confinement.exempt(name, &location.home);
        Ok(self.confined_to(grants).granting(location.folder()))
    }

    /// What may be touched on behalf of the database `name`, in the working folder `home`.
    pub(super) fn for_database(&self, name: &Path, home: &Path) -> Self {
        if self.confinement.exempts(name, home) { self.clone().unconfined() } else { self.clone() }
    }

    /// Allows one more file or folder. Changes nothing unless confined.
    pub fn granting(mut self, path: impl AsRef<Path>) -> Self {
        self.confinement.grant(path.as_ref());
        self
    }

    /// Allows every file that the cipar names, and the folder of every pattern in it.
    pub fn granting_cipar(mut self) -> Self {
        for target in self.cipar.targets() {
            let path = self.with_slashes(path_from_bytes(target).into());
            let is_pattern = target.ends_with(b"*");
            self.confinement.grant(if is_pattern { folder_of(&path) } else { &path });
        }
        self
    }

    /// Allows every file.
    pub fn unconfined(mut self) -> Self {
        self.confinement.lift();
        self
    }

    /// Lets no file be made, changed or removed, whatever is granted later.
    pub fn read_only(self) -> Self {
        Self { storage: Arc::new(ReadOnly(self.storage.clone())), is_read_only: true, ..self }
    }

    /// Fails if no file may be changed. `name` is the one that was to be.
    pub fn permit_change(&self, name: &Path) -> Result<()> {
        if self.is_read_only {
            return Err(Error::new(ErrorKind::Denied, "writing is not allowed").in_file(name));
        }
        Ok(())
    }

    /// Where to write or remove the file `name`.
    pub fn resolve_to_change(&self, name: &Path) -> Result<PathBuf> {
        self.permit_change(name)?;
        self.resolve(name)
    }

    /// Where the file `name` is or would be.
    pub fn resolve(&self, name: &Path) -> Result<PathBuf> {
        self.allowed(self.translate(name).into_owned())
    }

    /// The existing file that `name` means, in whatever letter case it was saved.
    pub fn find(&self, name: &Path) -> Result<Option<PathBuf>> {
        let name = self.translate(name);
        let mut refusal = None;
        for loosely in [false, true] {
            for place in self.places(&name) {
                let found = if loosely {
                    self.match_loosely(&place)?
                } else {
                    self.storage.is_file(&place).then_some(place)
                };
                match found.map(|path| self.allowed(path)) {
                    Some(Ok(path)) => return Ok(Some(path)),
                    Some(Err(error)) => refusal = refusal.or(Some(error)),
                    None => {}
                }
            }
        }
        match refusal.or_else(|| self.refusal_of_every_place(&name)) {
            Some(error) => Err(error),
            None => Ok(None),
        }
    }

    /// The error for a name that lies outside every grant, wherever it is looked for. Such a name
    /// is refused even if it is missing, so that the caller cannot learn which files exist.
    fn refusal_of_every_place(&self, name: &Path) -> Option<Error> {
        let mut first_refusal = None;
        for place in self.places(name) {
            let Err(refusal) = self.confinement.check(&place) else { return None };
            first_refusal.get_or_insert(refusal);
        }
        first_refusal
    }

    /// The whole of the file that `name` means, unless it has more than `max_bytes`.
    pub fn read(&self, name: &Path, max_bytes: usize) -> Result<Vec<u8>> {
        let Some(path) = self.find(name)? else {
            let error = Error::new(ErrorKind::NotFound, "there is no such file");
            return Err(error.in_file(self.translate(name)));
        };
        // Opening a pipe would wait for a writer, and nothing could interrupt that.
        #[cfg(unix)]
        if path
            .metadata()
            .is_ok_and(|found| std::os::unix::fs::FileTypeExt::is_fifo(&found.file_type()))
        {
            return Err(
                Error::new(ErrorKind::BadInput, "this is a pipe, and not a file").in_file(path)
            );
        }
        File::open(&*self.storage, path, Access::Read)?.read_all(max_bytes)
    }

    /// Where the database `name` is, or would be created.
    pub fn locate(&self, name: &Path) -> Result<Location> {
        Location::new(self.clone(), name)
    }

    /// What the cipar makes of `name`, with this system's slashes.
    pub(super) fn translate<'a>(&self, name: &'a Path) -> Cow<'a, Path> {
        if !self.cipar.is_empty()
            && let Some(mapped) = self.cipar.lookup(&os_bytes(name.as_os_str()))
        {
            return self.with_slashes(path_from_bytes(&mapped).into());
        }
        self.with_slashes(Cow::Borrowed(name))
    }

    /// Turns the backslashes of a name written for Windows into slashes, unless a file really has
    /// that name.
    fn with_slashes<'a>(&self, name: Cow<'a, Path>) -> Cow<'a, Path> {
        let bytes = name.as_os_str().as_encoded_bytes();
        if cfg!(windows) || !bytes.contains(&b'\\') || self.storage.is_file(&name) {
            return name;
        }
        let to_slash = |&byte: &u8| if byte == b'\\' { b'/' } else { byte };
        let slashed: Vec<u8> = bytes.iter().map(to_slash).collect();
        path_from_bytes(&slashed).into()
    }

    /// `path`, if it may be touched.
    pub(super) fn allowed(&self, path: PathBuf) -> Result<PathBuf> {
        self.confinement.check(&path)?;
        Ok(path)
    }

    /// Where `name` is looked for, in order.
    fn places<'a>(&'a self, name: &'a Path) -> impl Iterator<Item = PathBuf> + 'a {
        let elsewhere =
            self.folders.iter().filter(|folder| name.is_relative() && *folder != Path::new("."));
        std::iter::once(name.to_owned()).chain(elsewhere.map(move |folder| folder.join(name)))
    }

    /// Follows `path` without regard to letter case or to how accents were encoded.
    pub(super) fn match_loosely(&self, path: &Path) -> Result<Option<PathBuf>> {
        if cfg!(windows) {
            return Ok(None);
        }
        Ok(self.walk_loosely(path, MAX_LOOSE_DEPTH)?.filter(|found| self.storage.is_file(found)))
    }

    fn walk_loosely(&self, path: &Path, depth: usize) -> Result<Option<PathBuf>> {
        if depth == 0 {
            return Ok(None);
        }
        let Some(name) = path.file_name() else { return Ok(None) };
        let Some(parent) = path.parent() else { return Ok(None) };
        let (parent, names) = match self.storage.list(folder_of(path)) {
            Ok(names) => (parent.to_owned(), names),
            Err(_) => match self.walk_loosely(parent, depth - 1)? {
                Some(parent) => (parent.clone(), self.storage.list(&parent).unwrap_or_default()),
                None => return Ok(None),
            },
        };
        let mut matches: Vec<_> = names.iter().filter(|found| same_name(found, name)).collect();
        // An exact match comes first, and makes the others harmless.
        matches.sort_by_key(|found| (*found != name, *found));
        match matches[..] {
            [first, second, ..] if first != name => {
                let cause = format!(
                    "the name could mean {} or {}; give it exactly",
                    first.display(),
                    second.display()
                );
                Err(Error::new(ErrorKind::InvalidArgument, cause).in_file(path))
            }
            _ => Ok(matches.first().map(|found| parent.join(found))),
        }
    }
}

/// Whether two file names differ only in letter case or in how accents were encoded.
fn same_name(one: &OsStr, other: &OsStr) -> bool {
    if one.is_ascii() || other.is_ascii() {
        return one.eq_ignore_ascii_case(other);
    }
    let folded = |name: &OsStr| -> String {
        let text = name
            .to_str()
            .map_or_else(|| Encoding::Windows1252.decode(name.as_encoded_bytes()), Cow::Borrowed);
        text.nfc().flat_map(char::to_lowercase).collect()
    };
    folded(one) == folded(other)
}
