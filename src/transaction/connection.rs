//! One handle on a database's files: opening and closing them, and beginning and ending transactions.

use std::path::Path;

use super::commit::{Tail, commit};
use super::contention::{Contention, ExclusiveLock, wait_for_exclusive_flag};
use super::locks::OwnLocks;
use super::options::{ConnectionOptions, Durability, Mode, OpenAs};
use super::recovery::{self, Recovered};
use super::scan::Scan;
use super::settings::Settings;
use super::snapshot::{Refresh, Snapshot};
use super::writer::Writer;
use crate::error::{Error, ErrorKind, Result};
use crate::master::{Control, Master, unless_damaged};
use crate::store::{
    Backoff, Files, JournalFile, Location, LockMode, MasterLayout, QueuedLock, Staging, past,
};

pub(crate) struct Connection {
    pub snapshot: Snapshot,
    pub(super) open: Option<OpenTransaction>,
    pub(super) own_locks: OwnLocks,
    /// Whether a `read_snapshot` is under way, which will check all that is read inside it.
    pub(super) is_reading: bool,
    /// Whether it has had a transaction.
    has_begun: bool,
    writer: Writer,
    contention: Contention,
    /// The process that opened the files. A child of it has none of their locks, and opens its own.
    process: u32,
}

/// A transaction's own state. Its changes are in the snapshot's files, which hold them back.
pub(super) struct OpenTransaction {
    /// The MFNs written that the layer above has not indexed yet, in any order.
    pub written: Vec<u32>,
    pub tail: Tail,
    pub has_new_settings: bool,
    /// Whether it has written any record, as opposed to locks and flags.
    pub has_new_records: bool,
    /// Whether it has indexed any record, so that the index is no longer of the committed versions.
    pub has_indexed: bool,
    /// Whether a step failed half done, so that the transaction must not commit.
    is_spoiled: bool,
    /// A draft has none, since nobody else knows its files.
    write_lock: Option<QueuedLock>,
}

/// Which transaction [`Connection::begin`] has opened.
#[must_use]
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Begin {
    /// The caller's own.
    Ready,
    /// The last step of recovery from a crash, which may have left the index out of step. Build the
    /// index again and commit, or call [`Connection::keep_suspect_index`]. Then begin once more.
    IndexSuspect,
}

/// How far a transaction had got before one of its steps.
#[derive(PartialEq)]
pub(crate) struct Checkpoint {
    held_writes: u64,
    control: Control,
}

impl Connection {
    /// Opens the files as they are. The first read or transaction recovers from any crash.
    pub fn open(location: Location, options: ConnectionOptions, open_as: OpenAs) -> Result<Self> {
        Snapshot::open(location, options, open_as).map(Self::over)
    }

    /// Opens the database `name`, which may be `null`.
    pub fn open_named(files: &Files, name: &Path, options: ConnectionOptions) -> Result<Self> {
        if name == Path::new("null") {
            return Self::open(files.clone().unconfined().locate(name)?, options, OpenAs::Null);
        }
        Self::open(files.locate(name)?, options, OpenAs::Database)
    }

    fn over(snapshot: Snapshot) -> Self {
        Self {
            snapshot,
            open: None,
            own_locks: OwnLocks::default(),
            is_reading: false,
            has_begun: false,
            writer: Writer::default(),
            contention: Contention::default(),
            process: std::process::id(),
        }
    }

    /// Another connection, for a worker thread to read with. It sees the open transaction or
    /// moment, if any.
    pub fn duplicate(&self) -> Result<Self> {
        if self.snapshot.is_settled() {
            return Ok(Self::over(self.snapshot.lend()));
        }
        let options = ConnectionOptions { mode: Mode::Read, ..self.snapshot.options };
        let mut snapshot =
            Snapshot::open(self.snapshot.location.clone(), options, self.snapshot.opened_as)?;
        snapshot.encoding = self.snapshot.encoding.clone();
        Ok(Self::over(snapshot))
    }

    /// Opens a new master file among `files` as if it had taken its place, so that it can be indexed
    /// first. The connection is in a transaction that only [`Self::finish_draft`] can end well.
    pub fn draft(
        files: Staging,
        layout: MasterLayout,
        options: ConnectionOptions,
        settings: Settings,
    ) -> Result<Self> {
        let staged = |extension| files.file(extension).expect("a draft has a master file").clone();
        let mut master = Master::new(staged("mst"), staged("xrf"), layout, false);
        master.layout_is_guess = false;
        let mut draft =
            Self::over(Snapshot::of_draft(files.location().clone(), options, master, settings)?);
        draft.start_with(files, None);
        Ok(draft)
    }

    /// Gives all the files of a [draft](Self::draft), to be installed together.
    pub fn finish_draft(&mut self) -> Result<Staging> {
        self.verify_transaction()?;
        self.stage_settings()?;
        // Settings count only beside a master file that has had a commit.
        let mut control = self.snapshot.control;
        control.commits = u32::from(!self.snapshot.settings()?.is_empty());
        self.snapshot.master.mst().write_at(&control.to_bytes(), 0)?;
        self.open = None;
        Ok(self.snapshot.staged.take().expect("the transaction has just been verified"))
    }

    /// Covers the MFNs that exist now.
    pub fn scan(&self) -> Result<Scan> {
        match self.snapshot.opened_as {
            OpenAs::IndexOnly => return Err(self.snapshot.no_master()),
            OpenAs::Null => {}
            OpenAs::Database | OpenAs::Unverified => {
                self.snapshot.master.verify_xrf_size(self.snapshot.control.next_mfn)?;
            }
        }
        Ok(self.scan_unverified())
    }

    /// Like [`Self::scan`], for a caller that passes over whatever cannot be read.
    pub fn scan_unverified(&self) -> Scan {
        Scan::of(&self.snapshot)
    }

    #[inline]
    pub fn in_transaction(&self) -> bool {
        self.open.is_some()
    }

    /// Waits for the write lock. Nobody else sees what is written from now on until it commits.
    pub fn begin(&mut self, exclusive_lock: ExclusiveLock) -> Result<Begin> {
        if self.open.is_some() {
            return Err(self.snapshot.error(ErrorKind::InvalidArgument, "a batch is open already"));
        }
        if !self.snapshot.is_writable() {
            let cause = "the database is open for reading only";
            return Err(self.snapshot.error(ErrorKind::ReadOnly, cause));
        }
        self.snapshot.leave_moment();
        if self.snapshot.preview.take().is_some() {
            // A preview has the files open for reading only.
            self.snapshot.reopen()?;
        }
        if self.is_inherited() {
            self.process = std::process::id();
            self.writer.journal = None;
            self.own_locks = OwnLocks::default();
            self.snapshot.reopen()?;
        }

        let backoff = Backoff::new(self.snapshot.options.timeout);
        let respects_flags = exclusive_lock == ExclusiveLock::Respect;
        let mut has_waited_for_data_entry = false;
        loop {
            let master_opens = self.snapshot.master_opens;
            let lock = self.contention.take_write_lock(&self.snapshot, &backoff)?;
            self.snapshot.refresh(Refresh::Always)?;
            let control = self.snapshot.control;
            let data_entry = self.own_locks.data_entry_by_others(control);
            let has_new_data_entry = self.contention.sees_new_data_entry(data_entry);

            if self.snapshot.master_opens != master_opens {
                // The lock is on a master file that has been replaced.
                continue;
            }
            if control.busy {
                let recovered = recovery::recover(&mut self.snapshot, &mut self.writer)?;
                if recovered == Recovered::ExceptIndex {
                    self.start(lock);
                    return Ok(Begin::IndexSuspect);
                }
            } else if respects_flags && control.exclusive {
                drop(lock);
                wait_for_exclusive_flag(&self.snapshot, &backoff)?;
            } else if respects_flags && has_new_data_entry && !has_waited_for_data_entry {
                drop(lock);
                self.contention.wait_for_data_entry(&self.snapshot, &self.own_locks)?;
                has_waited_for_data_entry = true;
            } else {
                self.prepare_first_transaction()?;
                self.start(lock);
                return Ok(Begin::Ready);
            }
        }
    }

    fn prepare_first_transaction(&mut self) -> Result<()> {
        let snapshot = &mut self.snapshot;
        if std::mem::replace(&mut self.has_begun, true) || !snapshot.has_master() {
            return Ok(());
        }
        snapshot.location.claim_home();
        // A damaged database keeps all its bytes, for a repair to look at.
        if snapshot.opened_as == OpenAs::Unverified {
            return Ok(());
        }
        unless_damaged(snapshot.master.drop_abandoned_tail(snapshot.control.free)).map(drop)
    }

    fn start(&mut self, write_lock: QueuedLock) {
        self.snapshot.files().for_each(|(_, file)| file.hold_writes());
        self.start_with(self.snapshot.location.staging(), Some(write_lock));
    }

    fn start_with(&mut self, staged: Staging, write_lock: Option<QueuedLock>) {
        self.snapshot.staged = Some(staged);
        self.snapshot.displaced.clear();
        let free = self.snapshot.control.free;
        self.open = Some(OpenTransaction {
            written: Vec::new(),
            tail: Tail { start: free, written_to: free },
            is_spoiled: false,
            has_new_settings: false,
            has_new_records: false,
            has_indexed: false,
            write_lock,
        });
    }

    /// Ends the recovery that [`Begin::IndexSuspect`] reported, and leaves the index as it is.
    pub fn keep_suspect_index(&mut self) -> Result<()> {
        self.snapshot.files().for_each(|(_, file)| file.release_writes());
        let cleared = recovery::clear_flag(&self.snapshot, &mut self.writer);
        self.rollback();
        cleared
    }

    /// Fails unless a transaction is open, and none of its steps has failed half done.
    pub fn verify_transaction(&mut self) -> Result<()> {
        if !self.transaction()?.is_spoiled {
            return Ok(());
        }
        let cause = "a step of the batch failed half way, so none of it was saved";
        Err(self.snapshot.error(ErrorKind::Io, cause))
    }

    /// Makes all the changes since [`Self::begin`] at once. On an error the transaction is over too.
    pub fn commit(&mut self) -> Result<()> {
        let committed = self.verify_transaction().and_then(|()| {
            self.refuse_lost_versions()?;
            self.stage_settings()?;
            let open = self.open.as_mut().expect("it has just been verified");
            commit(&mut self.snapshot, &mut self.writer, open, self.own_locks.data_entry)
        });
        if committed.is_ok() {
            self.own_locks.commit(&self.snapshot.location, self.snapshot.control.commits);
            self.snapshot.staged = None;
            self.snapshot.displaced.clear();
            self.open = None;
        } else {
            self.rollback();
        }
        committed
    }

    /// Ends the open transaction, if any, as if it had never begun.
    pub fn rollback(&mut self) {
        let Some(open) = self.open.take() else { return };
        self.snapshot.files().for_each(|(_, file)| file.release_writes());
        self.snapshot.displaced.clear();
        self.own_locks.roll_back();
        if open.has_new_settings {
            self.snapshot.forget_settings();
        }
        if self.is_inherited() {
            // The lock and the staged files are the parent's, and it goes on using them.
            std::mem::forget(self.snapshot.staged.take());
            std::mem::forget(open);
            self.snapshot.reset_control();
            return;
        }
        if open.tail.written_to != open.tail.start {
            // What stays lies beyond the free position, where nothing looks.
            let _ = self.snapshot.master.trim(open.tail.start);
        }
        if self.snapshot.has_staged_files() {
            self.snapshot.close_index_files();
        }
        // This removes the staged files, which has to happen while `open` still holds the lock.
        self.snapshot.staged = None;
        self.snapshot.reset_control();
    }

    pub fn checkpoint(&self) -> Checkpoint {
        let held_writes = self.snapshot.files().map(|(_, file)| file.held_writes()).sum();
        Checkpoint { held_writes, control: self.snapshot.control }
    }

    /// After a step has failed: bars the transaction from committing if the step changed anything.
    pub fn spoil_if_changed_since(&mut self, before: &Checkpoint) {
        if self.checkpoint() != *before {
            self.spoil();
        }
    }

    /// Bars the open transaction from committing.
    pub fn spoil(&mut self) {
        if let Some(open) = &mut self.open {
            open.is_spoiled = true;
        }
    }

    /// Runs `change` in a transaction of its own, on an inverted file that has no master file.
    /// There are no records to build that from, so after a failed commit it stays as it is.
    pub fn change_lone_index<T>(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        while self.begin(ExclusiveLock::Ignore)? == Begin::IndexSuspect {
            self.keep_suspect_index()?;
        }
        let value = change(self).inspect_err(|_| self.rollback())?;
        self.commit().map(|()| value)
    }

    pub(super) fn transaction(&mut self) -> Result<&mut OpenTransaction> {
        let none = || Error::new(ErrorKind::InvalidArgument, "no batch is open");
        let open = self.open.as_mut().ok_or_else(none)?;
        open.write_lock.as_ref().map_or(Ok(()), QueuedLock::verify_held)?;
        Ok(open)
    }

    /// Whether this is a child's copy of a connection that its parent opened before `fork`.
    pub fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    /// Waits until all that this connection wrote is on the disk.
    pub fn sync(&mut self) -> Result<()> {
        self.writer.sync()
    }

    /// Does what dropping the connection would, but reports a failure to sync.
    pub fn close(&mut self) -> Result<()> {
        self.rollback();
        self.snapshot.leave_moment();
        if self.is_inherited() {
            return Ok(());
        }
        if self.snapshot.options.durability != Durability::Never {
            self.writer.sync()?;
        }
        // All that was written is safe by now, so no failure here may look like that of a write.
        let _ = self.remove_side_files();
        Ok(())
    }

    /// Every writer uses the same journal and tokens, so they may go only while none is at work.
    /// A handle that closes during another's batch leaves them, for that one to remove.
    fn remove_side_files(&mut self) -> Result<()> {
        let journal = self.writer.journal.take();
        let tokens = self.own_locks.take_tokens();
        if journal.is_none() && tokens.is_none() && !self.has_begun {
            return Ok(());
        }
        let location = &self.snapshot.location;
        past::tidy(location);
        let mut master = self.snapshot.master.mst().clone();
        if self.snapshot.has_master() && !master.is_current() {
            master = location.open("mst", true)?;
        }
        let mut lock = QueuedLock::new(master.clone(), LockMode::Exclusive);
        if !lock.try_take_at_once()? || Control::parse(master.stored_head()?).busy {
            return Ok(());
        }
        if let Some(journal) = journal.or_else(|| JournalFile::open_if_present(location)) {
            journal.remove(location);
        }
        if let Some(tokens) = tokens.or_else(|| OwnLocks::tokens_if_present(location)) {
            tokens.remove(location);
        }
        Ok(())
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        let _ = self.close();
    }
}
