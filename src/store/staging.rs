//! New files that take the place of a database's old ones together.

use std::path::PathBuf;

use super::location::with_extension;
use super::lock::STAGING_RANGE;
use super::{Access, File, Location, LockMode, folder_of};
use crate::error::{Error, ErrorKind, Result};

/// New files for a database, and the old ones to remove. Until a transaction installs the new files
/// they have temporary names, and dropping this removes them.
pub(crate) struct Staging {
    location: Location,
    /// Each new file, with the extension that it is to have.
    created: Vec<(String, File)>,
    removed: Vec<String>,
}

impl Location {
    /// The name of the staged file with this extension, and the name that it is to get.
    pub(super) fn staged_paths(&self, extension: &str) -> Result<(PathBuf, PathBuf)> {
        let path = self.path(extension)?;
        // A symbolic link is kept, and the file that it leads to is replaced.
        let target = if path.is_symlink() { path.canonicalize().unwrap_or(path) } else { path };
        Ok((self.own_files.allowed(with_extension(&target, "isis-new"))?, target))
    }
}

impl Staging {
    pub(super) fn new(location: Location) -> Self {
        Self { location, created: Vec::new(), removed: Vec::new() }
    }

    /// An empty file that will be the database's file with this extension.
    pub fn create(&mut self, extension: &str) -> Result<File> {
        self.removed.retain(|removed| removed != extension);
        if let Some(file) = self.file(extension) {
            file.set_len(0)?;
            return Ok(file.clone());
        }
        let (staged, target) = self.location.staged_paths(extension)?;
        let storage = self.location.storage();
        // A file left by a killed job is taken over, but one that is locked has a living owner.
        let raw = storage.open(&staged, Access::Create);
        let file = File::over(raw.map_err(|error| Error::io("create", &target, error))?, staged);
        if !file.try_lock(STAGING_RANGE, LockMode::Exclusive)? || !file.is_current() {
            let cause = "another program is replacing this file";
            return Err(Error::new(ErrorKind::Busy, cause).in_file(target));
        }
        let model = if storage.is_file(&target) { target } else { self.location.path("mst")? };
        file.take_access_of(&model);
        self.created.push((extension.to_owned(), file.clone()));
        file.set_len(0)?;
        Ok(file)
    }

    /// Has the database's file with this extension, if any, removed when the new files are
    /// installed.
    pub fn remove(&mut self, extension: &str) {
        if self.file(extension).is_none() && !self.removes(extension) {
            self.removed.push(extension.to_owned());
        }
    }

    /// The new file with this extension, if one was created.
    pub fn file(&self, extension: &str) -> Option<&File> {
        self.created.iter().find(|(created, _)| created == extension).map(|(_, file)| file)
    }

    /// Drops the new file with this extension, so that the database keeps its old one.
    pub fn discard(&mut self, extension: &str) {
        for (_, file) in self.created.extract_if(.., |(created, _)| created == extension) {
            let _ = self.location.storage().remove(file.path());
        }
    }

    pub fn removes(&self, extension: &str) -> bool {
        self.removed.iter().any(|removed| removed == extension)
    }

    /// Takes over the files of `later`, which wins where both have one.
    pub fn absorb(&mut self, mut later: Staging) {
        self.removed.retain(|removed| later.file(removed).is_none() && !later.removes(removed));
        for extension in &later.removed {
            self.discard(extension);
        }
        self.created.append(&mut later.created);
        self.removed.append(&mut later.removed);
    }

    pub(super) fn created(&self) -> &[(String, File)] {
        &self.created
    }

    pub(super) fn removed(&self) -> &[String] {
        &self.removed
    }

    /// Keeps the new files from being removed on drop, once a journal has listed them.
    pub fn disown(&mut self) {
        for (_, file) in self.created.drain(..) {
            file.unlock(STAGING_RANGE);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.created.is_empty() && self.removed.is_empty()
    }

    /// Makes the files and their names survive a power cut.
    pub fn sync(&self) -> Result<()> {
        self.created.iter().try_for_each(|(_, file)| file.sync())?;
        let mut folders: Vec<_> =
            self.created.iter().map(|(_, file)| folder_of(file.path())).collect();
        folders.dedup();
        folders.into_iter().try_for_each(|folder| self.location.sync_folder(folder))
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        for (_, file) in &self.created {
            let _ = self.location.storage().remove(file.path());
        }
    }
}
