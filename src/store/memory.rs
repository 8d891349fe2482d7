//! A file system for tests, which keeps what was synced apart from what was only written, and
//! can fail at any chosen step.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, SystemTime};

use super::scratch::{read_from, write_into};
use super::{Access, BLOCK, Facts, Files, LockMode, RawFile, Storage};

const MEMORY_PAGE: u64 = 4096;

/// What happens at the chosen step. A step is a call that changes or syncs anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    /// The step fails, and later ones succeed. A write still stores its first page.
    Error,
    /// From then on no file can be made or grow.
    DiskFull,
    /// The step fails as for `Error`, and so does every step after it, as when the process dies.
    Stop,
}

#[derive(Clone, Default)]
pub(crate) struct Memory(Arc<Mutex<State>>);

#[derive(Clone, Default)]
struct State {
    files: Vec<Contents>,
    names: Names,
    synced_names: Names,
    unsynced_names: Vec<NameChange>,
    locks: Vec<Lock>,
    opened: u64,
    steps: u64,
    fault: Option<(u64, Fault)>,
    read_only: bool,
    has_hard_links: bool,
    reads: u64,
    failing_read: Option<u64>,
}

/// Whether a step needs more room on the disk.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Space {
    Grows,
    Same,
}

/// For each name, its file's index in `State::files`.
type Names = BTreeMap<PathBuf, usize>;

#[derive(Clone, Default)]
struct Contents {
    bytes: Vec<u8>,
    synced: Vec<u8>,
    unsynced: Vec<FileChange>,
    /// It stands in for the time of the last change.
    changes: u64,
}

/// A change to a file that a disk makes whole or not at all.
#[derive(Clone)]
enum FileChange {
    Sector(u64, Vec<u8>),
    Length(u64),
}

/// The creation, renaming or removal of a file.
#[derive(Clone)]
struct NameChange {
    from: Option<PathBuf>,
    to: Option<(PathBuf, usize)>,
}

#[derive(Clone)]
struct Lock {
    file: usize,
    holder: u64,
    range: Range<u64>,
    mode: LockMode,
}

impl Memory {
    pub fn files(&self) -> Files {
        Files::on(Arc::new(self.clone()))
    }

    /// Counts the steps anew, and makes the one numbered `step` go wrong.
    pub fn plan(&self, fault: Option<(u64, Fault)>) {
        let mut state = self.state();
        state.steps = 0;
        state.fault = fault;
    }

    pub fn steps(&self) -> u64 {
        self.state().steps
    }

    /// Counts the reads anew, and makes the one numbered `read` fail. Gives the count so far.
    pub fn fail_read(&self, read: Option<u64>) -> u64 {
        let mut state = self.state();
        state.failing_read = read;
        std::mem::take(&mut state.reads)
    }

    /// Makes every file look as if it had a second name, so that none can be replaced by renaming.
    pub fn link_every_file(&self) {
        self.state().has_hard_links = true;
    }

    pub fn protect(&self) {
        self.state().read_only = true;
    }

    /// What the next process finds if this one is killed now.
    pub fn after_kill(&self) -> Self {
        let state = State { locks: Vec::new(), fault: None, ..self.state().clone() };
        Self(Arc::new(Mutex::new(state)))
    }

    /// What is on the disk after a power cut. `survives` decides on each unsynced change.
    pub fn after_power_cut(&self, mut survives: impl FnMut() -> bool) -> Self {
        let copy = self.after_kill();
        let mut guard = copy.state();
        let state = &mut *guard;
        for file in &mut state.files {
            for change in file.unsynced.drain(..).filter(|_| survives()) {
                change.apply(&mut file.synced);
            }
            file.bytes.clone_from(&file.synced);
        }
        for change in state.unsynced_names.drain(..).filter(|_| survives()) {
            change.apply(&mut state.synced_names);
        }
        state.names.clone_from(&state.synced_names);
        drop(guard);
        copy
    }

    pub fn names(&self) -> Vec<PathBuf> {
        self.state().names.keys().cloned().collect()
    }

    pub fn get(&self, path: impl AsRef<Path>) -> Option<Vec<u8>> {
        let state = self.state();
        state.names.get(path.as_ref()).map(|&file| state.files[file].bytes.clone())
    }

    /// Sets a file's contents in place, on the disk at once.
    pub fn put(&self, path: impl AsRef<Path>, bytes: &[u8]) {
        let mut state = self.state();
        let file = state.names.get(path.as_ref()).copied().unwrap_or_else(|| state.add_file());
        let changes = state.files[file].changes + 1;
        state.files[file] = Contents {
            bytes: bytes.to_vec(),
            synced: bytes.to_vec(),
            unsynced: Vec::new(),
            changes,
        };
        state.names.insert(path.as_ref().to_owned(), file);
        state.synced_names.insert(path.as_ref().to_owned(), file);
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    /// Counts a step, and fails if the plan says so.
    fn step(&mut self, space: Space) -> io::Result<()> {
        self.steps += 1;
        match self.fault {
            _ if self.read_only => Err(ErrorKind::ReadOnlyFilesystem.into()),
            Some((step, Fault::Error)) if self.steps == step => Err(io::Error::other("bad disk")),
            Some((step, Fault::Stop)) if self.steps >= step => Err(io::Error::other("stopped")),
            Some((step, Fault::DiskFull)) if self.steps >= step && space == Space::Grows => {
                Err(ErrorKind::StorageFull.into())
            }
            _ => Ok(()),
        }
    }

    fn add_file(&mut self) -> usize {
        self.files.push(Contents::default());
        self.files.len() - 1
    }

    fn name(&mut self, change: NameChange) {
        change.apply(&mut self.names);
        self.unsynced_names.push(change);
    }

    fn find(&self, path: &Path) -> io::Result<usize> {
        self.names.get(path).copied().ok_or_else(|| ErrorKind::NotFound.into())
    }
}

impl FileChange {
    fn apply(&self, bytes: &mut Vec<u8>) {
        match self {
            Self::Sector(offset, new) => write_into(bytes, new, *offset),
            Self::Length(len) => bytes.resize(*len as usize, 0),
        }
    }
}

impl NameChange {
    fn apply(&self, names: &mut Names) {
        if let Some(from) = &self.from {
            names.remove(from);
        }
        if let Some((to, file)) = &self.to {
            names.insert(to.clone(), *file);
        }
    }
}

impl Storage for Memory {
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn RawFile>> {
        let mut state = self.state();
        if access == Access::Create && !state.names.contains_key(path) {
            state.step(Space::Grows)?;
            let file = state.add_file();
            state.name(NameChange { from: None, to: Some((path.to_owned(), file)) });
        }
        let file = state.find(path)?;
        if state.read_only && access != Access::Read {
            return Err(ErrorKind::ReadOnlyFilesystem.into());
        }
        state.opened += 1;
        Ok(Box::new(OpenFile { memory: self.clone(), file, id: state.opened, access }))
    }

    fn is_file(&self, path: &Path) -> bool {
        self.state().names.contains_key(path)
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        let within = self.names().into_iter().filter(|path| path.parent() == Some(folder));
        Ok(within.filter_map(|path| path.file_name().map(Into::into)).collect())
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut state = self.state();
        state.step(Space::Same)?;
        let file = state.find(from)?;
        state.name(NameChange { from: Some(from.to_owned()), to: Some((to.to_owned(), file)) });
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let mut state = self.state();
        state.step(Space::Same)?;
        state.find(path)?;
        state.name(NameChange { from: Some(path.to_owned()), to: None });
        Ok(())
    }

    fn sync_folder(&self, _folder: &Path) -> io::Result<()> {
        let mut state = self.state();
        state.step(Space::Same)?;
        state.synced_names = state.names.clone();
        state.unsynced_names.clear();
        Ok(())
    }
}

struct OpenFile {
    memory: Memory,
    file: usize,
    id: u64,
    access: Access,
}

impl OpenFile {
    fn change(&self, state: &mut State, change: FileChange) {
        assert!(self.access != Access::Read, "a file opened for reading is written to");
        change.apply(&mut state.files[self.file].bytes);
        state.files[self.file].unsynced.push(change);
        state.files[self.file].changes += 1;
    }

    fn conflicts(&self, state: &State, range: &Range<u64>, mode: LockMode) -> bool {
        let others =
            state.locks.iter().filter(|lock| lock.file == self.file && lock.holder != self.id);
        others
            .filter(|lock| lock.range.start < range.end && range.start < lock.range.end)
            .any(|lock| mode == LockMode::Exclusive || lock.mode == LockMode::Exclusive)
    }
}

impl RawFile for OpenFile {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let mut state = self.memory.state();
        state.reads += 1;
        if state.failing_read == Some(state.reads) {
            return Err(io::Error::other("bad sector"));
        }
        Ok(read_from(&state.files[self.file].bytes, buffer, offset))
    }

    fn write_at(&self, mut bytes: &[u8], mut offset: u64) -> io::Result<()> {
        let mut state = self.memory.state();
        let len = state.files[self.file].bytes.len() as u64;
        let end = offset + bytes.len() as u64;
        if end > 1 << 28 {
            return Err(ErrorKind::StorageFull.into());
        }
        let result = state.step(if end > len { Space::Grows } else { Space::Same });
        if result.is_err() {
            let is_first = state.fault.is_some_and(|(step, _)| step == state.steps);
            let page_end = (offset + 1).next_multiple_of(MEMORY_PAGE);
            let stored = if is_first && page_end < end { page_end - offset } else { 0 };
            bytes = &bytes[..stored as usize];
        }
        while !bytes.is_empty() {
            let (sector, rest) = bytes.split_at(bytes.len().min(BLOCK - offset as usize % BLOCK));
            self.change(&mut state, FileChange::Sector(offset, sector.to_vec()));
            bytes = rest;
            offset += sector.len() as u64;
        }
        result
    }

    fn len(&self) -> io::Result<u64> {
        Ok(self.memory.state().files[self.file].bytes.len() as u64)
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        let space = if len > self.len()? { Space::Grows } else { Space::Same };
        let mut state = self.memory.state();
        state.step(space)?;
        self.change(&mut state, FileChange::Length(len));
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let mut state = self.memory.state();
        state.step(Space::Same)?;
        let file = &mut state.files[self.file];
        file.synced.clone_from(&file.bytes);
        file.unsynced.clear();
        Ok(())
    }

    fn try_lock(&self, range: Range<u64>, mode: LockMode) -> io::Result<bool> {
        let mut state = self.memory.state();
        let is_free = !self.conflicts(&state, &range, mode);
        if is_free {
            state.locks.push(Lock { file: self.file, holder: self.id, range, mode });
        }
        Ok(is_free)
    }

    fn unlock(&self, range: Range<u64>) -> io::Result<()> {
        self.memory.state().locks.retain(|lock| lock.holder != self.id || lock.range != range);
        Ok(())
    }

    fn is_locked_by_others(&self, range: Range<u64>) -> io::Result<bool> {
        Ok(self.conflicts(&self.memory.state(), &range, LockMode::Exclusive))
    }

    fn is_at(&self, path: &Path) -> bool {
        self.memory.state().names.get(path) == Some(&self.file)
    }

    fn facts(&self) -> io::Result<Facts> {
        let state = self.memory.state();
        let modified = SystemTime::UNIX_EPOCH + Duration::from_secs(state.files[self.file].changes);
        let has_other_names = state.has_hard_links;
        Ok(Facts { number: self.file as u64, modified: Some(modified), has_other_names })
    }
}

impl Drop for OpenFile {
    fn drop(&mut self) {
        self.memory.state().locks.retain(|lock| lock.holder != self.id);
    }
}
