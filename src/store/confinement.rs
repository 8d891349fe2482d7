//! Which files may be touched: all of them, or only those in the folders that were granted.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, ErrorKind, Result};

/// The default allows every file.
#[derive(Clone, Default)]
pub(super) struct Confinement {
    /// The real paths of the allowed files and folders, or `None` if all are allowed.
    grants: Option<Arc<Vec<PathBuf>>>,
    exempt: Option<Arc<ExemptDatabase>>,
}

/// A database whose own files may lie anywhere.
struct ExemptDatabase {
    name: PathBuf,
    /// The working folder in which `name` means this database.
    home: PathBuf,
}

impl Confinement {
    /// From now on, allows only what is granted later.
    pub fn confine(&mut self) {
        self.grants = Some(Arc::default());
    }

    pub fn lift(&mut self) {
        self.grants = None;
    }

    /// Allows a file, or a folder with all below it. Changes nothing unless confined.
    pub fn grant(&mut self, path: &Path) {
        if let Some(grants) = &mut self.grants {
            Arc::make_mut(grants).extend(real_path(path));
        }
    }

    /// Lets the files of the database `name`, in the working folder `home`, lie anywhere.
    pub fn exempt(&mut self, name: &Path, home: &Path) {
        self.exempt =
            Some(Arc::new(ExemptDatabase { name: name.to_owned(), home: home.to_owned() }));
    }

    pub fn clear_exemption(&mut self) {
        self.exempt = None;
    }

    pub fn exempts(&self, name: &Path, home: &Path) -> bool {
        self.exempt.as_ref().is_some_and(|exempt| exempt.name == name && exempt.home == home)
    }

    /// Fails unless `path`, with its links followed, lies within a grant.
    pub fn check(&self, path: &Path) -> Result<()> {
        let Some(grants) = &self.grants else { return Ok(()) };
        if real_path(path).is_some_and(|real| grants.iter().any(|grant| real.starts_with(grant))) {
            return Ok(());
        }
        let cause = "the file is outside the folders that were granted";
        Err(Error::new(ErrorKind::Denied, cause).in_file(path))
    }
}

/// The absolute path without links or `..`, even if its end does not exist yet.
fn real_path(path: &Path) -> Option<PathBuf> {
    let path = if path.as_os_str().is_empty() { Path::new(".") } else { path };
    let path = std::path::absolute(path).ok()?;
    // A dangling link counts as existing, and then fails to resolve. It has to be refused, since
    // writing to it could create a file anywhere.
    let existing = path.ancestors().find(|ancestor| ancestor.symlink_metadata().is_ok())?;
    let missing = path.strip_prefix(existing).ok()?;
    if !missing.components().all(|part| matches!(part, Component::Normal(_))) {
        return None;
    }
    let mut real = existing.canonicalize().ok()?;
    real.extend(missing);
    Some(real)
}
