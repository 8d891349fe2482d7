//! From the name that a user or a format gives to the file that it means, if that is allowed.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use once_cell::sync::Lazy;
use unicode_normalization::UnicodeNormalization;

use super::disk::Disk;
use super::{Access, Cipar, File, Location, Storage, folder_of};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;
use crate::text::{Encoding, normalize_file, os_bytes, path_from_bytes};

/// A file system with a cipar, folders to search and, if confined, the only places that may be touched.
#[derive(Clone)]
pub(crate) struct Files {
    pub(super) storage: Arc<dyn Storage>,
    cipar: Cipar,
    /// Searched after the working folder.
    pub(super) folders: Arc<Vec<PathBuf>>,
    grants: Option<Arc<Vec<PathBuf>>>,
    /// The name of a database whose files may lie anywhere, and the working folder in which it holds.
    named: Option<Arc<(PathBuf, PathBuf)>>,
    pub(super) reads_par: bool,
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
            grants: None,
            named: None,
            reads_par: false,
        }
    }

    pub fn with_cipar(self, cipar: Cipar) -> Self {
        Self { cipar, named: None, ..self }
    }

    /// The whole disk, seen through the cipar in `file` if there is one.
    pub fn with_cipar_file(file: Option<&Path>) -> Result<Self> {
        let Some(file) = file else { return Ok(Self::default()) };
        let text = Self::default().read(file, Limits::default().source)?;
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
    pub fn confined_to(self, grants: Vec<PathBuf>) -> Self {
        grants.into_iter().fold(Self { grants: Some(Arc::default()), ..self }, Self::granting)
    }

    /// Allows only `grants`, and the files and folder of the database `name`.
    pub fn confined_around(self, name: &Path, grants: Vec<PathBuf>) -> Result<Self> {
        let location = self.locate(name)?;
        // Its files may be links to another folder, or be placed there by the cipar.
        let named = Some(Arc::new((name.to_owned(), location.home.clone())));
        Ok(Self { named, ..self }.confined_to(grants).granting(location.folder()))
    }

    /// What may be touched on behalf of the database `name`, in the working folder `home`.
    pub(super) fn for_database(&self, name: &Path, home: &Path) -> Self {
        match self.named.as_deref() {
            Some(named) if named.0 == name && named.1 == home => self.clone().unconfined(),
            _ => self.clone(),
        }
    }

    /// Allows one more file or folder. Changes nothing unless confined.
    pub fn granting(mut self, path: impl AsRef<Path>) -> Self {
        if let Some(grants) = &mut self.grants {
            Arc::make_mut(grants).extend(real_path(path.as_ref()));
        }
        self
    }

    /// Allows every file that the cipar names, and the folder of every pattern in it.
    pub fn granting_cipar(self) -> Self {
        let targets: Vec<_> = self
            .cipar
            .targets()
            .map(|target| {
                let path = self.with_slashes(path_from_bytes(target).into()).into_owned();
                if target.ends_with(b"*") { folder_of(&path).to_owned() } else { path }
            })
            .collect();
        targets.into_iter().fold(self, Self::granting)
    }

    pub fn unconfined(self) -> Self {
        Self { grants: None, ..self }
    }

    /// Where to write the file `name`.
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
        // A name outside every grant is refused even if it is missing, so that nothing is learnt from it.
        let outside = || {
            self.places(&name)
                .map(|place| self.allowed(place).err())
                .reduce(|a, b| b.and(a))
                .flatten()
        };
        refusal.or_else(outside).map_or(Ok(None), Err)
    }

    pub fn read(&self, name: &Path, max_bytes: usize) -> Result<Vec<u8>> {
        let missing = || {
            Error::new(ErrorKind::NotFound, "there is no such file").in_file(self.translate(name))
        };
        File::open(&*self.storage, self.find(name)?.ok_or_else(missing)?, Access::Read)?
            .read_all(max_bytes)
    }

    /// Where the database `name` is, or would be created.
    pub fn locate(&self, name: &Path) -> Result<Location> {
        Location::new(self.clone(), name)
    }

    pub(super) fn translate<'a>(&self, name: &'a Path) -> Cow<'a, Path> {
        let mapped = (!self.cipar.is_empty())
            .then(|| self.cipar.lookup(&os_bytes(name.as_os_str())))
            .flatten();
        self.with_slashes(
            mapped.map_or(Cow::Borrowed(name), |mapped| path_from_bytes(&mapped).into()),
        )
    }

    /// A name written for Windows, unless a file really has backslashes in its name.
    fn with_slashes<'a>(&self, name: Cow<'a, Path>) -> Cow<'a, Path> {
        let bytes = name.as_os_str().as_encoded_bytes();
        if cfg!(windows) || !bytes.contains(&b'\\') || self.storage.is_file(&name) {
            return name;
        }
        path_from_bytes(
            &bytes.iter().map(|&byte| if byte == b'\\' { b'/' } else { byte }).collect::<Vec<_>>(),
        )
        .into()
    }

    pub(super) fn allowed(&self, path: PathBuf) -> Result<PathBuf> {
        let Some(grants) = &self.grants else { return Ok(path) };
        if real_path(&path).is_some_and(|real| grants.iter().any(|grant| real.starts_with(grant))) {
            return Ok(path);
        }
        Err(Error::new(ErrorKind::Denied, "the file is outside the folders that were granted")
            .in_file(path))
    }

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
        Ok(self.walk_loosely(path, 64)?.filter(|found| self.storage.is_file(found)))
    }

    fn walk_loosely(&self, path: &Path, depth: usize) -> Result<Option<PathBuf>> {
        let (Some(name), Some(parent), 1..) = (path.file_name(), path.parent(), depth) else {
            return Ok(None);
        };
        let (parent, names) = match self.storage.list(folder_of(path)) {
            Ok(names) => (parent.to_owned(), names),
            Err(_) => match self.walk_loosely(parent, depth - 1)? {
                Some(parent) => (parent.clone(), self.storage.list(&parent).unwrap_or_default()),
                None => return Ok(None),
            },
        };
        let mut matches: Vec<_> = names.iter().filter(|found| same_name(found, name)).collect();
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

/// The absolute path without links or `..`, even if its end does not exist yet.
fn real_path(path: &Path) -> Option<PathBuf> {
    let path = std::path::absolute(if path.as_os_str().is_empty() { Path::new(".") } else { path })
        .ok()?;
    // A link that leads nowhere exists, and then fails to resolve: writing to it could create a file anywhere.
    let existing = path.ancestors().find(|ancestor| ancestor.symlink_metadata().is_ok())?;
    let rest = path.strip_prefix(existing).ok()?;
    let plain = rest.components().all(|part| matches!(part, Component::Normal(_)));
    let mut real = existing.canonicalize().ok().filter(|_| plain)?;
    real.extend(rest);
    Some(real)
}
