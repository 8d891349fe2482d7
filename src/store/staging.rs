//! New files that take the place of a database's old ones together.

use std::path::{Path, PathBuf};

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
    /// The extensions of the new files that lack the owner, access or other names of the old ones.
    unfit_to_rename: Vec<String>,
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
        Self { location, created: Vec::new(), removed: Vec::new(), unfit_to_rename: Vec::new() }
    }

    pub fn location(&self) -> &Location {
        &self.location
    }

    /// An empty file that will be the database's file with this extension.
    pub fn create(&mut self, extension: &str) -> Result<File> {
        self.create_like(extension, None)
    }

    /// Like [`Self::create`], for a copy of `original`. The copy takes that file's access, unless it
    /// replaces a file or joins a master file.
    pub fn create_like(&mut self, extension: &str, original: Option<&Path>) -> Result<File> {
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
        self.created.push((extension.to_owned(), file.clone()));
        file.set_len(0)?;

        if storage.is_file(&target) {
            let has_same_access = file.take_access_of(&target);
            let old = File::open(storage, target, Access::Read).and_then(|old| old.facts());
            if !has_same_access || old.is_ok_and(|old| old.has_other_names) {
                self.unfit_to_rename.push(extension.to_owned());
            }
        } else {
            let master = self.location.path("mst")?;
            file.take_access_of(original.filter(|_| !storage.is_file(&master)).unwrap_or(&master));
        }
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
        self.unfit_to_rename.retain(|unfit| unfit != extension);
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
        self.unfit_to_rename.append(&mut later.unfit_to_rename);
    }

    /// The extensions of the new files whose bytes have to be copied into the old files, since those
    /// would lose their owner, access or hard links if they were replaced.
    pub fn unfit_to_rename(&self) -> &[String] {
        &self.unfit_to_rename
    }

    pub fn created(&self) -> &[(String, File)] {
        &self.created
    }

    pub fn removed(&self) -> &[String] {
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
