//! New files that take the place of a database's old ones together.

use std::path::{Path, PathBuf};

use super::location::with_extension;
use super::lock::STAGING_RANGE;
use super::{Access, File, Location, LockMode};
use crate::error::{Error, ErrorKind, Result};

/// Until a transaction installs them the files have other names, and dropping this removes them.
pub(crate) struct Staging {
    location: Location,
    /// Each new file, and the path that it is to have.
    pub(super) created: Vec<(File, PathBuf)>,
    pub(super) removed: Vec<PathBuf>,
}

/// The name of the file that is to become `target`.
pub(super) fn staged_path(target: &Path) -> PathBuf {
    with_extension(target, "isis-new")
}

impl Staging {
    pub(super) fn new(location: Location) -> Self {
        Self { location, created: Vec::new(), removed: Vec::new() }
    }

    /// An empty file that will be the database's file with this extension.
    pub fn create(&mut self, extension: &str) -> Result<File> {
        let path = self.location.path(extension)?;
        self.removed.retain(|removed| *removed != path);
        let target = followed(path);
        if let Some((file, _)) = self.created.iter().find(|(_, earlier)| *earlier == target) {
            return file.set_len(0).map(|()| file.clone());
        }
        let storage = self.location.storage();
        // A file left by a killed job is taken over, but one that is locked has a living owner.
        let file = File::open(
            storage,
            self.location.files().allowed(staged_path(&target))?,
            Access::Create,
        )?;
        if !file.try_lock(STAGING_RANGE, LockMode::Exclusive)? || !file.is_current() {
            return Err(Error::new(ErrorKind::Busy, "another program is replacing this file")
                .in_file(target));
        }
        let model =
            if storage.is_file(&target) { target.clone() } else { self.location.path("mst")? };
        file.raw().take_access_of(&model);
        self.created.push((file.clone(), target));
        file.set_len(0).map(|()| file)
    }

    /// The database's file with this extension, if it has one, goes when the new files come.
    pub fn remove(&mut self, extension: &str) {
        if let (true, Ok(path)) = (self.location.exists(extension), self.location.path(extension)) {
            let target = followed(path.clone());
            if !self.created.iter().any(|(_, created)| *created == target) {
                self.removed.push(path);
            }
        }
    }

    /// The new file with this extension, if one was created.
    pub fn file(&self, extension: &str) -> Option<&File> {
        let target = followed(self.location.path(extension).ok()?);
        self.created.iter().find(|(_, created)| *created == target).map(|(file, _)| file)
    }

    /// Takes over the files of `later`, which wins where both have one.
    pub fn absorb(&mut self, mut later: Staging) {
        self.removed.retain(|removed| !later.created.iter().any(|(_, target)| target == removed));
        for (file, _) in self.created.extract_if(.., |(_, target)| later.removed.contains(target)) {
            let _ = self.location.storage().remove(file.path());
        }
        self.created.append(&mut later.created);
        self.removed.append(&mut later.removed);
    }

    /// Leaves the files on disk: from now on a journal answers for them.
    pub(super) fn disown(&mut self) {
        self.created.drain(..).for_each(|(file, _)| file.unlock(STAGING_RANGE));
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        for (file, _) in &self.created {
            let _ = self.location.storage().remove(file.path());
        }
    }
}

/// A link is kept, and the file that it leads to is replaced.
fn followed(path: PathBuf) -> PathBuf {
    if path.is_symlink() { path.canonicalize().unwrap_or(path) } else { path }
}
