//! Transactions: holding changes back until they commit.

use super::locks::OwnLocks;
use super::{Control, Database};
use crate::error::{Error, ErrorKind, Result};
use crate::store::{File, QueuedLock, Staging};

pub(super) struct Transaction {
    /// The control record on disk.
    pub before: Control,
    /// The MFNs written, in any order.
    pub written: Vec<u32>,
    /// The free position when appended records last went to the disk.
    pub flushed: u64,
    pub staging: Staging,
    /// Whether a step failed half done.
    spoiled: bool,
    locks_before: OwnLocks,
    /// Last, so that the lock outlasts the removal of the staged files.
    _turn: QueuedLock,
}

impl Database {
    /// Waits for the write lock. Nobody else sees what is written from now on until it commits.
    pub(crate) fn begin(&mut self) -> Result<()> {
        self.begin_heeding(true)
    }

    /// Makes all the changes since [`Self::begin`] at once. On an error the transaction is over.
    pub(crate) fn commit(&mut self) -> Result<()> {
        let result = self.index_changes().and_then(|()| self.write_out());
        if result.is_err() {
            self.abandon();
        }
        result
    }

    pub(crate) fn rollback(&mut self) -> Result<()> {
        self.open_transaction()?;
        self.abandon();
        Ok(())
    }

    pub(crate) fn in_transaction(&self) -> bool {
        self.transaction.is_some()
    }

    /// Runs `change` in the open transaction, or else in one of its own.
    pub(crate) fn transaction<T>(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.transaction_heeding(true, change)
    }

    /// For changes to the marks themselves, which an exclusive lock must not prevent.
    pub(super) fn transaction_despite_marks<T>(
        &mut self,
        change: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.transaction_heeding(false, change)
    }

    /// The new files take the place of the old ones when the transaction commits.
    pub(crate) fn install(&mut self, staging: Staging) -> Result<()> {
        self.transaction(|this| {
            let replaced =
                |extension| staging.file(extension).is_some() || staging.removes(extension);
            this.index_files.retain(|(extension, _)| !replaced(extension));
            this.note_replacement();
            this.open_transaction()?.staging.absorb(staging);
            Ok(())
        })
    }

    fn transaction_heeding<T>(
        &mut self,
        marks: bool,
        change: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        if self.transaction.is_none() {
            self.begin_heeding(marks)?;
            let value = change(self).inspect_err(|_| self.abandon())?;
            return self.commit().map(|()| value);
        }
        let writes = |this: &Self| this.files().map(|(_, file)| file.held_writes()).sum::<u64>();
        let before = (writes(self), self.control);
        change(self).inspect_err(|_| {
            let half_done = (writes(self), self.control) != before;
            self.transaction.iter_mut().for_each(|open| open.spoiled |= half_done);
        })
    }

    pub(super) fn start(&mut self, turn: QueuedLock) {
        self.files().for_each(|(_, file)| file.hold_writes());
        self.transaction = Some(Transaction {
            before: Control::parse(self.view.seen),
            written: Vec::new(),
            flushed: self.control.free,
            staging: self.location.staging(),
            spoiled: false,
            locks_before: self.own_locks.clone(),
            _turn: turn,
        });
    }

    fn index_changes(&mut self) -> Result<()> {
        let open = self.open_transaction()?;
        if open.spoiled {
            let cause = "a step of the batch failed half way, so none of it was saved";
            return Err(Error::new(ErrorKind::Io, cause).in_file(self.master.mst().path()));
        }
        let mut written = std::mem::take(&mut open.written);
        if written.is_empty() || !self.options.indexing {
            return Ok(());
        }
        written.sort_unstable();
        written.dedup();
        self.index_written(&written)
    }

    /// Ends the open transaction, if any, as if it had never begun.
    pub(super) fn abandon(&mut self) {
        let Some(mut open) = self.transaction.take() else { return };
        self.files().for_each(|(_, file)| file.release_writes());
        if open.flushed != open.before.free {
            let _ = self.master.trim(open.before.free);
        }
        if !open.staging.is_empty() {
            self.close_index_files();
        }
        self.own_locks = std::mem::take(&mut open.locks_before);
        self.control = Control::parse(self.view.seen);
        self.forget();
    }

    pub(super) fn open_transaction(&mut self) -> Result<&mut Transaction> {
        let none = || Error::new(ErrorKind::InvalidArgument, "no batch is open");
        self.transaction.as_mut().ok_or_else(none)
    }

    /// The open files, in an order of writing that never shows the originals a state that they refuse.
    pub(super) fn files(&self) -> impl Iterator<Item = (&'static str, &File)> {
        let index = self.index_files.iter().map(|(extension, file)| (*extension, file));
        std::iter::once(("mst", self.master.mst())).chain(index).chain([("xrf", self.master.xrf())])
    }
}
