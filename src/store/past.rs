//! Lets a long reader see the files as they were when it began, while others commit.
//!
//! The reader marks the master file with a shared lock that stands in nobody's way. A commit that finds a
//! mark first copies the pages that it is about to change to `DB.isis-past`. The reader lays the
//! earliest copy of each page over what it reads.
//!
//! # Invariants
//!
//! - A reader marks before it makes sure of the control record, and a commit looks for marks after it
//!   has changed that. So every commit that a reader must not see finds the mark.
//! - A page is copied before it is changed, and a reader looks for copies after it has read.
//! - A marked master file that is replaced first gets a second name, `DB.isis-past.1` and so on, so
//!   that its marks can still be found.
//! - The copies are only appended to. They and those names are removed under a lock that keeps
//!   writers out, and only if there is no mark. Nothing is synced: no reader survives a power cut.

use std::collections::HashMap;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::journal::Edit;
use super::location::with_extension;
use super::{Access, BLOCK, Facts, File, Location, LockMode, QueuedLock, RawFile, SideFile};
use crate::error::{ErrorKind, Result};

const EXTENSION: &str = "isis-past";
/// The byte that readers lock.
const MARK: Range<u64> = 1 << 61..(1 << 61) + 1;
const PAGE: u64 = BLOCK as u64;
/// A copy is the number of a file, the number of a page, and that page.
const COPY: usize = 16 + BLOCK;
/// In place of a page's number: the copy begins with the length of the file.
const LENGTH: u64 = u64::MAX;
const COPIES_AT_A_TIME: usize = 512;

fn is_marked(file: &File) -> bool {
    file.is_locked_by_others(MARK).unwrap_or(false)
}

/// The second names that replaced master files may have, whether or not any has.
fn second_names(location: &Location) -> impl Iterator<Item = PathBuf> + use<> {
    let path = location.path(EXTENSION).ok();
    (1_u32..).map_while(move |number| Some(with_extension(path.as_ref()?, &number.to_string())))
}

fn replaced_masters(location: &Location) -> impl Iterator<Item = PathBuf> {
    second_names(location).take_while(|path| location.storage().is_file(path))
}

/// Whether another handle holds a moment, of `master` or of a master file that this has replaced.
pub(crate) fn has_readers(location: &Location, master: &File) -> bool {
    let open = |path| File::open(location.storage(), path, Access::Read);
    is_marked(master)
        || replaced_masters(location).any(|path| open(path).is_ok_and(|file| is_marked(&file)))
}

/// Call this before `master` is replaced. Its readers may not have looked at the copies yet, and
/// may go on to use an index that stays.
pub(crate) fn keep_marks(location: &Location, master: &File) {
    if is_marked(master)
        && let Some(name) = second_names(location).find(|path| !location.storage().is_file(path))
    {
        // Some file systems have no hard links. Those readers take later commits for an original's.
        let _ = location.storage().link(master.path(), &name);
    }
}

/// Copies all that `edits` will overwrite in `files`. The caller holds the write lock.
pub(crate) fn keep(location: &Location, edits: &[Edit], files: &[File]) -> Result<()> {
    let side = SideFile::open(location, EXTENSION)?;
    let log = side.file();
    // A writer that was killed may have left a part of a copy.
    let mut end = log.len()? / COPY as u64 * COPY as u64;
    let mut copies = Vec::new();
    let mut flush = |copies: &mut Vec<u8>| {
        log.write_at(copies, end)?;
        end += copies.len() as u64;
        copies.clear();
        Ok(())
    };
    for (edit, file) in edits.iter().zip(files) {
        let number = file.facts()?.number;
        copies.extend([number, LENGTH, file.len()?].into_iter().flat_map(u64::to_le_bytes));
        copies.resize(copies.len().next_multiple_of(COPY), 0);
        edit.each_lost_range(|lost| {
            for page in lost.start / PAGE..lost.end.div_ceil(PAGE) {
                let mut bytes = [0; BLOCK];
                file.read_at(&mut bytes, page * PAGE)?;
                copies.extend([number, page].into_iter().flat_map(u64::to_le_bytes).chain(bytes));
                if copies.len() >= COPIES_AT_A_TIME * COPY {
                    flush(&mut copies)?;
                }
            }
            Ok(())
        })?;
    }
    flush(&mut copies)
}

/// Removes the copies unless a reader needs them, or a writer is at work. Call it without the lock.
pub(crate) fn tidy(location: &Location) {
    if !location.exists(EXTENSION) && replaced_masters(location).next().is_none() {
        return;
    }
    // The file is opened anew, since a handle cannot see its own mark.
    let Ok(master) = location.open("mst", false) else { return };
    let mut lock = QueuedLock::new(master.clone(), LockMode::Shared);
    if !lock.try_take_at_once().unwrap_or(false)
        || !master.is_current()
        || has_readers(location, &master)
    {
        return;
    }
    let mut paths: Vec<_> =
        location.path(EXTENSION).into_iter().chain(replaced_masters(location)).collect();
    while let Some(path) = paths.pop() {
        let _ = location.storage().remove(&path);
    }
}

/// One reader's hold on a state of the database. Dropping it takes the mark away, after which its
/// views must not be read.
pub(crate) struct Hold {
    past: Arc<Past>,
    /// A child process must leave the mark of its parent alone.
    process: u32,
}

/// What the views of one state share.
struct Past {
    location: Location,
    master: File,
    /// The control record of that state. While it stands, there is nothing to lay over the files.
    control: [u8; 64],
    /// Whether the views pass the present bytes on, because the reader will check afterwards.
    is_checked_later: AtomicBool,
    copies: Mutex<Copies>,
}

#[derive(Default)]
struct Copies {
    file: Option<File>,
    read_to: u64,
    /// Where the earliest copy of each page of each file is.
    pages: HashMap<(u64, u64), u64>,
}

impl Hold {
    /// The caller then makes sure that the control record is still `control`.
    pub fn new(location: &Location, master: &File, control: [u8; 64]) -> Result<Self> {
        // On Windows a writer's question takes the byte for an instant. Where locks do not work at
        // all, nobody can write either.
        while !master.try_lock(MARK, LockMode::Shared).unwrap_or(true) && cfg!(windows) {
            std::thread::yield_now();
        }
        let past = Past {
            location: location.clone(),
            master: master.clone(),
            control,
            is_checked_later: AtomicBool::new(false),
            copies: Mutex::default(),
        };
        let hold = Self { past: Arc::new(past), process: std::process::id() };
        // The copies that are there already are of commits which this state includes.
        let file = hold.past.open_copies()?;
        let read_to = file.as_ref().map_or(Ok(0), File::len)? / COPY as u64 * COPY as u64;
        *hold.past.lock() = Copies { file, read_to, pages: HashMap::new() };
        Ok(hold)
    }

    /// Runs `read` without looking for commits at each step, which takes as long as the steps. It
    /// gives `None` if there has been any, and what was read is then worthless. No other thread may
    /// be using the views.
    pub fn unless_overtaken<T>(&self, read: impl FnOnce() -> T) -> Result<Option<T>> {
        struct Unchecked<'a>(&'a AtomicBool);

        impl Drop for Unchecked<'_> {
            fn drop(&mut self) {
                self.0.store(false, Relaxed);
            }
        }

        let past = &self.past;
        if past.lock().file.is_some() {
            return Ok(None);
        }
        past.is_checked_later.store(true, Relaxed);
        let unchecked = Unchecked(&past.is_checked_later);
        let value = read();
        drop(unchecked);
        Ok((past.master.stored_head()? == past.control).then_some(value))
    }

    /// `file` as it was, for reading only.
    pub fn view(&self, file: &File) -> File {
        let view = View { live: file.clone(), past: self.past.clone() };
        File::over(Box::new(view), file.path().to_owned())
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        if self.process != std::process::id() {
            return;
        }
        let past = &self.past;
        past.master.unlock(MARK);
        let had_copies = std::mem::take(&mut *past.lock()).file.is_some();
        if had_copies || past.master.stored_head().is_ok_and(|now| now != past.control) {
            tidy(&past.location);
        }
    }
}

impl Past {
    fn lock(&self) -> MutexGuard<'_, Copies> {
        self.copies.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn open_copies(&self) -> Result<Option<File>> {
        if !self.location.exists(EXTENSION) {
            return Ok(None);
        }
        match self.location.open(EXTENSION, false) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            file => file.map(Some),
        }
    }

    /// All the copies made since the state was held, or `None` if nobody has written.
    fn copies(&self) -> Result<Option<MutexGuard<'_, Copies>>> {
        if self.is_checked_later.load(Relaxed) || self.master.stored_head()? == self.control {
            return Ok(None);
        }
        let mut copies = self.lock();
        // Copies that earlier readers needed may have been removed just as we began.
        if copies.pages.is_empty() && !copies.file.as_ref().is_some_and(File::is_current) {
            *copies = Copies { file: self.open_copies()?, ..Copies::default() };
        }
        copies.catch_up()?;
        Ok(Some(copies))
    }
}

impl Copies {
    fn catch_up(&mut self) -> Result<()> {
        let Some(file) = &self.file else { return Ok(()) };
        let mut left = file.len()?.saturating_sub(self.read_to) / COPY as u64;
        while left > 0 {
            let mut copies = vec![[0; COPY]; left.min(COPIES_AT_A_TIME as u64) as usize];
            file.read_exact_at(copies.as_flattened_mut(), self.read_to)?;
            for copy in &copies {
                let numbers = copy.as_chunks().0;
                let key = (u64::from_le_bytes(numbers[0]), u64::from_le_bytes(numbers[1]));
                self.pages.entry(key).or_insert(self.read_to + 16);
                self.read_to += COPY as u64;
            }
            left -= copies.len() as u64;
        }
        Ok(())
    }

    /// Fills `buffer` from byte `start` of a page's copy. False if there is none.
    fn read(&self, key: (u64, u64), start: u64, buffer: &mut [u8]) -> Result<bool> {
        let Some((file, position)) = self.file.as_ref().zip(self.pages.get(&key)) else {
            return Ok(false);
        };
        file.read_exact_at(buffer, position + start).map(|()| true)
    }

    /// The length that a file had, if a commit has changed the file.
    fn len_of(&self, number: u64) -> Result<Option<u64>> {
        let mut bytes = [0; 8];
        Ok(self.read((number, LENGTH), 0, &mut bytes)?.then(|| u64::from_le_bytes(bytes)))
    }
}

struct View {
    live: File,
    past: Arc<Past>,
}

impl View {
    /// Turns a buffer with `filled` bytes of the present file into what the file held then.
    fn restore(&self, buffer: &mut [u8], offset: u64, filled: usize) -> Result<usize> {
        let Some(copies) = self.past.copies()? else { return Ok(filled) };
        let number = self.live.facts()?.number;
        let Some(len) = copies.len_of(number)? else { return Ok(filled) };
        let end = len.clamp(offset, offset + buffer.len() as u64);
        for page in offset / PAGE..end.div_ceil(PAGE) {
            let from = (page * PAGE).max(offset);
            let to = (page * PAGE + PAGE).min(end);
            let part = &mut buffer[(from - offset) as usize..(to - offset) as usize];
            copies.read((number, page), from % PAGE, part)?;
        }
        Ok((end - offset) as usize)
    }

    fn earlier_len(&self) -> Result<Option<u64>> {
        let Some(copies) = self.past.copies()? else { return Ok(None) };
        copies.len_of(self.live.facts()?.number)
    }
}

impl RawFile for View {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let filled = self.live.raw().read_at(buffer, offset)?;
        self.restore(buffer, offset, filled).map_err(io::Error::other)
    }

    fn len(&self) -> io::Result<u64> {
        let len = self.live.raw().len()?;
        Ok(self.earlier_len().map_err(io::Error::other)?.unwrap_or(len))
    }

    fn is_at(&self, path: &Path) -> bool {
        self.live.raw().is_at(path)
    }

    fn facts(&self) -> io::Result<Facts> {
        self.live.raw().facts()
    }
}
