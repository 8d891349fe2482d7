//! Keeps a handle's picture of the files true while others write to them.
//!
//! Readers take no lock. They read, and then check that the control record has not changed, as it
//! does at the start of each of our commits. Only one that keeps losing that race joins the queue.

use std::time::{Duration, Instant};

use super::{Control, Database, Kind};
use crate::error::{Error, ErrorKind, Result};
use crate::master::CONTROL_SIZE;
use crate::store::{Backoff, File, Journal, Location, LockMode, QueuedLock};

/// The originals can write without changing the control record, so nothing is kept for longer.
const FRESH_FOR: Duration = Duration::from_millis(1);
/// How often to ask whether someone has put other files in place of ours, which is slow on Windows.
const SAME_FILES_FOR: Duration = Duration::from_millis(if cfg!(windows) { 200 } else { 1 });
pub(super) const TRIES_WITHOUT_LOCK: u32 = 2;

/// What a reader does before its first try.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Caution {
    /// Nothing, which is best for a short read.
    LookAfter,
    LookFirst,
    Lock,
}

pub(super) struct View {
    /// The control record on disk, as of all that the handle has cached.
    pub seen: [u8; CONTROL_SIZE],
    refreshed: Instant,
    identified: Instant,
    pub version: u64,
    epoch: u64,
    pub master_opens: u64,
    /// Whether an enclosing call will check what is read now.
    pub reading: bool,
    /// Whether the files are those of another handle's transaction.
    pub borrowed: bool,
    pub last_mfn: u32,
    /// An unfinished commit that this handle may not finish, and so only pretends to.
    pub preview: Option<Journal>,
    pub turn: Option<QueuedLock>,
}

impl View {
    pub fn new(seen: [u8; CONTROL_SIZE]) -> Self {
        let now = Instant::now();
        Self {
            seen,
            refreshed: now,
            identified: now,
            version: 0,
            epoch: 0,
            master_opens: 0,
            reading: false,
            borrowed: false,
            last_mfn: 0,
            preview: None,
            turn: None,
        }
    }
}

impl Database {
    /// Runs `read` on one state of the database: again, if a commit overlapped it.
    pub(crate) fn consistent<T>(&mut self, read: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        self.validated(Caution::LookFirst, read)
    }

    /// Like [`Self::consistent`], for a job so long that writers had better wait. An original
    /// that is in the middle of indexing a record gets a moment to finish.
    pub(super) fn undisturbed<T>(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let patience = Backoff::new(self.options.timeout.min(Duration::from_secs(2)));
        let mut is_last_try = self.transaction.is_some();
        loop {
            let result = self.validated(Caution::Lock, |this| {
                (is_last_try || !this.control.exclusive).then(|| read(this)).transpose()
            })?;
            // `mx` heeds no lock, but it shows in the control record.
            let was_still = self.master.control_bytes()? == self.view.seen;
            match result {
                Some(value) if was_still || is_last_try => return Ok(value),
                _ => is_last_try = !patience.wait(),
            }
        }
    }

    /// Changes whenever anyone may have changed the files.
    pub(crate) fn version(&self) -> u64 {
        self.view.version
    }

    /// Changes whenever files that were open have been replaced.
    pub(crate) fn epoch(&self) -> u64 {
        self.view.epoch
    }

    /// One of the inverted file's files. What a transaction writes to it is part of that transaction.
    pub(crate) fn index_file(&mut self, extension: &'static str) -> Result<File> {
        if let Some((_, file)) = self.index_files.iter().find(|(open, _)| *open == extension) {
            return Ok(file.clone());
        }
        let staging = self.transaction.as_ref().map(|open| &open.staging);
        let file = match (staging.and_then(|staging| staging.file(extension)), &self.view.preview) {
            (Some(staged), _) => staged.clone(),
            _ if staging.is_some_and(|staging| staging.removes(extension)) => {
                let missing = std::io::ErrorKind::NotFound.into();
                return Err(Error::io("open", &self.location.path(extension)?, missing));
            }
            (None, Some(journal)) => journal.preview(&self.location, extension)?,
            (None, None) => self.open_index_file(extension)?,
        };
        self.index_files.push((extension, file.clone()));
        Ok(file)
    }

    fn open_index_file(&self, extension: &str) -> Result<File> {
        let file = match self.location.open(extension, self.writable) {
            // It can still be searched, and a commit that changes it fails whole.
            Err(error) if error.is_write_protection() => self.location.open(extension, false),
            file => file,
        }?;
        if self.transaction.is_some() {
            file.hold_writes();
        }
        Ok(file)
    }

    pub(super) fn close_index_files(&mut self) {
        self.index_files.clear();
        self.note_replacement();
    }

    pub(super) fn note_replacement(&mut self) {
        self.view.epoch += 1;
        self.view.version += 1;
    }

    #[inline]
    pub(super) fn validated<T>(
        &mut self,
        caution: Caution,
        mut read: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let borrowed = self.view.borrowed && self.master.mst().is_holding();
        if self.view.reading || self.transaction.is_some() || borrowed {
            return read(self);
        }
        self.view.reading = true;
        let result = self.read_until_settled(caution, &mut read);
        (self.view.reading, self.view.turn) = (false, None);
        result
    }

    #[inline]
    fn read_until_settled<T>(
        &mut self,
        caution: Caution,
        read: &mut impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (mut patience, mut doubted) = (None, false);
        let mut attempt = if caution == Caution::Lock { TRIES_WITHOUT_LOCK } else { 0 };
        loop {
            let locked = attempt >= TRIES_WITHOUT_LOCK
                && try_reading_turn(&mut self.view.turn, &self.location)?;
            if caution != Caution::LookAfter
                || attempt > 0
                || self.view.refreshed.elapsed() >= FRESH_FOR
            {
                self.catch_up(false)?;
            }
            if !self.control.busy {
                let result = read(self);
                if locked || self.master.control_bytes()? == self.view.seen {
                    // What looks like damage may be an original at work, or files made anew.
                    let damaged =
                        matches!(&result, Err(error) if error.kind() == ErrorKind::Damaged);
                    if !damaged || std::mem::replace(&mut doubted, true) || !self.has_master() {
                        return result;
                    }
                    self.reopen()?;
                }
            } else if locked {
                self.view.turn = None;
                self.recover_for_reading()?;
            }
            attempt += 1;
            let timeout = self.options.timeout.max(Duration::from_secs(1));
            if attempt > TRIES_WITHOUT_LOCK
                && !patience.get_or_insert_with(|| Backoff::new(timeout)).wait()
            {
                return Err(still_writing(self.master.mst(), timeout));
            }
        }
    }

    /// Reads the control record, and drops whatever may be out of date. A writer trusts nothing.
    pub(super) fn catch_up(&mut self, writer: bool) -> Result<()> {
        let (bytes, now) = (self.master.control_bytes()?, Instant::now());
        let changed = bytes != self.view.seen;
        if !changed && !writer && now - self.view.refreshed < FRESH_FOR {
            return Ok(());
        }
        self.view.refreshed = now;
        if (changed || writer) && self.view.preview.take().is_some() {
            return self.reopen();
        }
        let (before, found) = (Control::parse(self.view.seen), Control::parse(bytes));
        let committed = (found.commits, found.busy) != (before.commits, before.busy);
        if committed || (writer && cfg!(unix)) || now - self.view.identified >= SAME_FILES_FOR {
            self.view.identified = now;
            if !self.master.mst().is_current() || !self.master.xrf().is_current() {
                return self.reopen();
            }
            if !self.index_files.iter().all(|(_, file)| file.is_current()) {
                self.close_index_files();
            }
        }
        // The originals empty a database in place.
        if found.shift != before.shift || found.free < before.free || found.commits < before.commits
        {
            self.master.layout_is_guess = true;
        }
        if changed || writer || self.view.borrowed {
            return self.adopt(bytes);
        }
        self.forget();
        Ok(())
    }

    /// Takes `bytes` for the control record.
    pub(super) fn adopt(&mut self, bytes: [u8; CONTROL_SIZE]) -> Result<()> {
        let mut control = Control::parse(bytes);
        if let Some(journal) = &self.view.preview {
            (control.busy, control.next_mfn) = (false, journal.next_mfn);
        }
        self.forget();
        match control.verify(self.master.mst().path()) {
            Err(error) if self.kind != Kind::Wreck && !control.busy => {
                // Unlike any control record, so that the next call looks again.
                self.view.seen = [u8::MAX; CONTROL_SIZE];
                self.control.next_mfn = 0;
                return Err(error);
            }
            verdict => {
                (self.view.seen, self.control) = (bytes, control);
                if verdict.is_err() || control.busy || !self.has_master() {
                    return Ok(());
                }
            }
        }
        self.master.layout.shift = control.shift;
        if self.master.layout_is_guess {
            self.master.detect_layout(control.next_mfn, None)?;
        }
        if self.master.layout_is_guess {
            let guess = self.guess_layout();
            self.master.detect_layout(control.next_mfn, Some(guess))?;
        }
        Ok(())
    }

    pub(super) fn forget(&mut self) {
        self.master.forget();
        self.view.version += 1;
    }
}

/// Takes the shared lock, or else leaves a place in the queue in `claim`. It uses a file of its own,
/// so that it cannot disturb a lock that the handle holds.
pub(super) fn try_reading_turn(
    claim: &mut Option<QueuedLock>,
    location: &Location,
) -> Result<bool> {
    // The lock of a file that was replaced while we waited keeps nobody out.
    claim.take_if(|turn| !turn.file().is_current());
    let turn = match claim {
        Some(turn) => turn,
        None => claim.insert(QueuedLock::new(location.open("mst", false)?, LockMode::Shared)),
    };
    // Where locks do not work, nobody can write either.
    Ok(turn.try_take().unwrap_or(true) && turn.file().is_current())
}

pub(super) fn still_writing(mst: &File, timeout: Duration) -> Error {
    let cause = format!("another program has kept the database locked for {timeout:.1?}");
    Error::new(ErrorKind::Busy, cause).in_file(mst.path())
}
