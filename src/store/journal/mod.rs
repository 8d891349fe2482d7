//! What a commit is about to do, written down first so that anyone can finish it.

mod edit;
mod file;
mod format;

use std::io;
use std::path::{Path, PathBuf};

pub(crate) use edit::Edit;
pub(crate) use file::JournalFile;

use super::{Access, File, INDEX_EXTENSIONS, Location, Staging, folder_of};
use crate::error::{Error, ErrorKind, Result};

#[derive(Default)]
pub(crate) struct Journal {
    /// The master file's count of commits while this one is under way.
    pub commits: u32,
    /// The master file's free position while this commit is under way. If the file shows another,
    /// an original has written since.
    pub free: u64,
    /// The master file's next MFN meanwhile, which tells the same.
    pub next_mfn_before: u32,
    /// The next MFN once the commit is complete.
    pub next_mfn: u32,
    edits: Vec<Edit>,
    /// The extension and length of each staged file, the master file first.
    installed: Vec<(String, u64)>,
    removed: Vec<String>,
}

impl Journal {
    /// A journal that changes nothing.
    pub fn empty(next_mfn: u32) -> Self {
        Self { next_mfn, ..Self::default() }
    }

    /// Notes the writes that `file` holds back, and tells whether there are any.
    pub fn add_edits(&mut self, extension: &str, file: &File) -> Result<bool> {
        let Some(edit) = Edit::of_held(extension, file)? else { return Ok(false) };
        self.edits.push(edit);
        Ok(true)
    }

    /// Notes what makes `file` the same as `new`, from `start` on.
    pub fn add_rewrite(
        &mut self,
        extension: &str,
        file: &File,
        new: &File,
        start: u64,
    ) -> Result<()> {
        self.edits.push(Edit::of_rewrite(extension, file, new, start)?);
        Ok(())
    }

    /// Only a database's own files are edited or removed. A journal that came with someone else's
    /// database must not be able to alter any other kind of file.
    pub fn may_edit(extension: &str) -> bool {
        ["mst", "xrf", "isis"].contains(&extension) || INDEX_EXTENSIONS.contains(&extension)
    }

    /// Fails if renaming a staged file would take the old one from its owner, or if a file may not be
    /// removed. Once the commit has begun it would be too late.
    pub fn add_staging(&mut self, location: &Location, staging: &Staging) -> Result<()> {
        if let Some(extension) = staging.unfit_to_rename().first() {
            let cause = "a new file could not keep this one's owner, permissions and hard links";
            return Err(Error::new(ErrorKind::Io, cause).in_file(location.path(extension)?));
        }
        for (extension, file) in staging.created() {
            self.installed.push((extension.clone(), file.len()?));
        }
        self.installed.sort_by_key(|(extension, _)| extension != "mst");
        let existing = staging.removed().iter().filter(|extension| location.exists(extension));
        for extension in existing {
            let path = location.path(extension)?;
            if !location.storage().may_remove(&path) {
                return Err(Error::io("remove", &path, io::ErrorKind::PermissionDenied.into()));
            }
            // The file's other names would keep an index that no longer fits the files beside it.
            let is_shared =
                || location.open(extension, false)?.facts().map(|facts| facts.has_other_names);
            let rewrites = |edit: &Edit| ["mst", "cnt"].contains(&edit.extension.as_str());
            if INDEX_EXTENSIONS.contains(&extension.as_str())
                && self.edits.iter().any(rewrites)
                && is_shared()?
            {
                let cause = "the file would have to go, but hard links give it other names; remove those first";
                return Err(Error::new(ErrorKind::Io, cause).in_file(path));
            }
            self.removed.push(extension.clone());
        }
        Ok(())
    }

    pub fn edits(&self) -> &[Edit] {
        &self.edits
    }

    pub fn moves_files(&self) -> bool {
        !self.installed.is_empty() || !self.removed.is_empty()
    }

    pub fn installs(&self, extension: &str) -> bool {
        self.installed.iter().any(|(installed, _)| installed == extension)
    }

    /// Whether the commit changes more than the master and cross-reference files in place.
    pub fn touches_index(&self) -> bool {
        self.moves_files()
            || self.edits.iter().any(|edit| !["mst", "xrf"].contains(&&*edit.extension))
    }

    /// Whether the commit only changes one word of the master file, which cannot be torn.
    pub fn is_one_word(&self) -> bool {
        let is_small = |edit: &Edit| edit.extension == "mst" && edit.is_one_word();
        !self.moves_files() && self.edits.iter().all(is_small)
    }

    /// Renames and removes the files. Doing so again is harmless. `moved` is set once any has
    /// moved.
    pub fn move_files(&self, location: &Location, sync: bool, moved: &mut bool) -> Result<()> {
        let mut folders: Vec<PathBuf> = Vec::new();
        for (extension, len) in &self.installed {
            let (staged, target) = location.journaled_paths(extension)?;
            if open_staged(location, &staged, *len)?.is_some() {
                let renamed = location.storage().rename(&staged, &target);
                renamed.map_err(|error| Error::io("replace", &target, error))?;
                *moved = true;
            }
            location.tidy_beside_link(extension, &target);
            folders.push(folder_of(&target).to_owned());
            // The new master file's busy flag tells recovery to move the other files, so its name
            // must reach the disk before theirs.
            if sync && extension == "mst" {
                location.sync_folder(folder_of(&target))?;
            }
        }
        for extension in &self.removed {
            let path = location.remove(extension)?;
            *moved = true;
            folders.push(folder_of(&path).to_owned());
        }
        folders.dedup();
        if sync {
            for folder in &folders {
                location.sync_folder(folder)?;
            }
        }
        Ok(())
    }

    /// Removes the staged files of a commit that did not happen, unless a new job has taken them
    /// over.
    pub fn discard_staged(&self, location: &Location) {
        let mut staging = location.staging();
        // Creating a file takes it over unless it is locked, and dropping `staging` removes it.
        for (extension, _) in &self.installed {
            let _ = staging.create(extension);
        }
    }

    /// Installs the files of a database that has no master file yet, and so no users. That needs no
    /// journal, since the master file comes last. After a failure, the new names are taken away again.
    pub fn install_alone(location: &Location, mut staging: Staging, sync: bool) -> Result<()> {
        let mut rest = Self::default();
        let mut master = Self::default();
        rest.add_staging(location, &staging)?;
        master.installed.extend(rest.installed.extract_if(.., |(extension, _)| extension == "mst"));
        if sync {
            staging.sync()?;
        }
        let is_new = |(extension, _): &&(String, u64)| !location.exists(extension);
        let new_files = master.installed.iter().chain(&rest.installed).filter(is_new);
        let removed = new_files.map(|(extension, _)| extension.clone()).collect();
        let undo = Self { removed, ..Self::default() };

        let installed =
            [rest, master].iter().try_for_each(|part| part.move_files(location, sync, &mut false));
        if installed.is_ok() {
            staging.disown();
        } else {
            // The first failure is the one to report.
            let _ = undo.move_files(location, false, &mut false);
        }
        installed
    }

    /// Opens a file for reading as it will be when the commit is complete, and changes nothing.
    pub fn preview(&self, location: &Location, extension: &str) -> Result<File> {
        if self.removed.iter().any(|removed| removed == extension) {
            let missing = io::ErrorKind::NotFound.into();
            return Err(Error::io("open", &location.path(extension)?, missing));
        }
        if let Some((_, len)) = self.installed.iter().find(|(name, _)| name == extension)
            && let Some(file) =
                open_staged(location, &location.journaled_paths(extension)?.0, *len)?
        {
            return Ok(file);
        }
        let file = location.open(extension, false)?;
        for edit in self.edits.iter().filter(|edit| edit.extension == extension) {
            file.hold_writes();
            edit.apply(&file)?;
            edit.cut(&file)?;
        }
        Ok(file)
    }
}

/// The staged file, unless it has been renamed already.
fn open_staged(location: &Location, path: &Path, len: u64) -> Result<Option<File>> {
    match File::open(location.storage(), path.to_owned(), Access::Read) {
        Ok(file) => Ok((file.len()? == len).then_some(file)),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}
