//! What a commit is about to do, written down first so that anyone can finish it.

mod format;

use std::io;
use std::path::{Path, PathBuf};

use super::lock::STAGING_RANGE;
use super::overlay::Change;
use super::{Access, File, Location, LockMode, Staging, folder_of};
use crate::error::{Error, ErrorKind, Result};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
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

/// The changes to one file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Edit {
    pub extension: String,
    len_before: u64,
    changes: Vec<Change>,
}

impl Journal {
    /// A journal that changes nothing.
    pub fn empty(next_mfn: u32) -> Self {
        Self { next_mfn, ..Self::default() }
    }

    /// Notes the writes that `file` holds back, and tells whether there are any.
    pub fn add_edits(&mut self, extension: &str, file: &File) -> Result<bool> {
        let held = file.held_changes()?.filter(|(_, changes)| !changes.is_empty());
        let Some((len_before, changes)) = held else { return Ok(false) };
        self.edits.push(Edit { extension: extension.to_owned(), len_before, changes });
        Ok(true)
    }

    pub fn add_staging(&mut self, location: &Location, staging: &Staging) -> Result<()> {
        for (extension, file) in staging.created() {
            self.installed.push((extension.clone(), file.len()?));
        }
        self.installed.sort_by_key(|(extension, _)| extension != "mst");
        let existing = staging.removed().iter().filter(|extension| location.exists(extension));
        self.removed.extend(existing.cloned());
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
        let small = |edit: &Edit| matches!(&edit.changes[..], [change] if change.after.len() <= 4);
        !self.moves_files() && self.edits.iter().all(|edit| edit.extension == "mst" && small(edit))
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
    /// journal, since the master file comes last.
    pub fn install_alone(location: &Location, mut staging: Staging, sync: bool) -> Result<()> {
        let mut rest = Self::default();
        let mut master = Self::default();
        rest.add_staging(location, &staging)?;
        master.installed.extend(rest.installed.extract_if(.., |(extension, _)| extension == "mst"));
        if sync {
            staging.sync()?;
        }
        let mut moved = false;
        rest.move_files(location, sync, &mut moved)?;
        master.move_files(location, sync, &mut moved)?;
        staging.disown();
        Ok(())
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
        }
        Ok(file)
    }
}

impl Edit {
    pub fn apply(&self, file: &File) -> Result<()> {
        self.changes.iter().try_for_each(|change| file.write_at(&change.after, change.offset))
    }

    pub fn undo(&self, file: &File) -> Result<()> {
        for change in self.changes.iter().rev() {
            // What was never written needs no undoing, and the file may refuse any write.
            let mut found = vec![0; change.before.len()];
            file.read_at(&mut found, change.offset)?;
            if found != change.before {
                file.write_at(&change.before, change.offset)?;
            }
        }
        if file.len()? > self.len_before { file.set_len(self.len_before) } else { Ok(()) }
    }

    /// Whether every byte is as it was before or will be after. If not, someone else has written.
    pub fn fits(&self, file: &File) -> Result<bool> {
        let len = file.len()?;
        let mut reach = self.len_before;
        for change in &self.changes {
            let mut found = vec![0; change.after.len()];
            file.read_at(&mut found, change.offset)?;
            let before = change.before.iter().chain(std::iter::repeat(&0));
            let mut bytes = found.iter().zip(before.zip(&change.after));
            let leaves_a_hole = change.offset > reach.saturating_add(1 << 20);
            if leaves_a_hole || !bytes.all(|(now, (old, new))| now == old || now == new) {
                return Ok(false);
            }
            reach = reach.max(change.offset + change.after.len() as u64);
        }
        Ok((self.len_before..=reach).contains(&len))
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

/// `DB.jnl`, kept open from one commit to the next. Use it only while holding the write lock.
pub(crate) struct JournalFile {
    file: File,
    name_is_synced: bool,
}

impl JournalFile {
    pub fn open(location: &Location) -> Result<Self> {
        let file = File::open(location.storage(), location.path("jnl")?, Access::Create);
        let file = file.or_else(|error| {
            // A journal that another user left behind can be replaced, since no commit needs it
            // now.
            let path = location.path("jnl")?;
            location.storage().remove(&path).map_err(|_| error)?;
            File::open(location.storage(), path, Access::Create)
        })?;
        file.take_access_of(&location.path("mst")?);
        // The lock tells others that the file is still wanted.
        file.try_lock(STAGING_RANGE, LockMode::Shared)?;
        Ok(Self { file, name_is_synced: false })
    }

    /// The last journal written, if it is whole.
    pub fn read(location: &Location) -> Result<Option<Journal>> {
        match location.open("jnl", false) {
            Ok(file) => Ok(Journal::decode(&file.read_all(isize::MAX as usize)?)),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(error),
        }
    }

    pub fn write(&mut self, location: &Location, journal: &Journal, sync: bool) -> Result<()> {
        // Windows cannot take a name from an open file, and asking there is slow.
        if cfg!(unix) && !self.file.is_current() {
            *self = Self::open(location)?;
        }
        self.file.write_at(&journal.encode(), 0)?;
        if sync {
            self.file.sync()?;
            if !self.name_is_synced {
                location.sync_folder(folder_of(self.file.path()))?;
                self.name_is_synced = true;
            }
        }
        Ok(())
    }

    /// Removes the file unless someone else has it open. One that stays does no harm.
    pub fn remove(self, location: &Location) {
        self.file.unlock(STAGING_RANGE);
        if self.file.is_locked_by_others(STAGING_RANGE).is_ok_and(|wanted| !wanted) {
            let _ = location.storage().remove(self.file.path());
            location.tidy_beside_link("jnl", self.file.path());
        }
    }
}
