//! Finishes a commit that a crash cut short.

use std::mem::take;

use super::{Database, Durability, Mode, Options};
use crate::error::{ErrorKind, Result};
use crate::progress::Progress;
use crate::store::{File, Journal, JournalFile, QueuedLock};

impl Database {
    /// The busy mark is set although `turn` is ours, so its writer is dead.
    pub(super) fn recover(&mut self, turn: QueuedLock) -> Result<()> {
        let sync = self.options.durability != Durability::Never;
        let (mut done, mut index_is_suspect) = (self.control.with_busy(false), true);
        match JournalFile::read(&self.location)? {
            Some(journal) if journal.commits == self.control.commits => {
                let files = self.files_to_redo(&journal, true)?;
                for (edit, file) in journal.edits().iter().zip(files.iter().flatten()) {
                    edit.apply(file)?;
                    if sync {
                        file.sync()?;
                    }
                }
                journal.move_files(&self.location, sync, &mut false)?;
                index_is_suspect = files.is_none() && journal.touches_index();
                if files.is_some() {
                    done.next_mfn = journal.next_mfn;
                }
            }
            // The new master file never took this one's place.
            Some(journal)
                if journal.installs("mst")
                    && journal.commits == done.with_next_commit().commits =>
            {
                journal.discard_staged(&self.location);
                index_is_suspect = false;
            }
            _ => {}
        }
        // It is removed on closing, like one of our own.
        self.journal = JournalFile::open(&self.location).ok();
        self.reopen_beside_master()?;
        if done.verify(self.master.mst().path()).is_err() {
            return self.put_control(done.with_next_commit(), sync);
        }
        let marked = self.view.seen;
        self.adopt(done.to_bytes())?;
        self.view.seen = marked;
        let cleared = self.master.clear_pointers_from(done.next_mfn, sync);
        self.start(turn);
        // While the mark stays, a second crash only leads here again.
        let rebuilt = cleared.and_then(|()| match index_is_suspect {
            true => self.rebuild_index_plainly(),
            false => Ok(false),
        });
        match rebuilt {
            Ok(true) => self.commit(),
            Err(error) if error.kind() == ErrorKind::Io => {
                self.abandon();
                Err(error)
            }
            // An index that cannot be rebuilt must not keep the records locked away.
            _ => {
                self.files().for_each(|(_, file)| file.release_writes());
                let result = self.put_control(done.with_next_commit(), sync);
                self.abandon();
                result
            }
        }
    }

    /// As it was built, whatever this handle has been told to do with records and indexes.
    fn rebuild_index_plainly(&mut self) -> Result<bool> {
        let own =
            (take(&mut self.index), take(&mut self.conversions), take(&mut self.options.compat));
        let rebuilt = self.rebuild_index(&mut Progress::silent());
        (self.index, self.conversions, self.options.compat) = own;
        rebuilt
    }

    /// Recovers if the files can be written, and else reads them as if that had been done.
    pub(super) fn recover_for_reading(&mut self) -> Result<()> {
        let options = Options { mode: Mode::Write, mapped: false, ..self.options.clone() };
        let twin = Self::unsettled(self.location.clone(), &options, self.kind);
        match twin.and_then(|mut twin| twin.transaction_despite_marks(|_| Ok(()))) {
            Err(error) if error.kind() != ErrorKind::Busy => {}
            result => return result,
        }
        self.catch_up(true)?;
        if !self.control.busy {
            return Ok(());
        }
        let journal = JournalFile::read(&self.location).unwrap_or(None);
        let journal = match journal.filter(|journal| journal.commits == self.control.commits) {
            Some(journal) if self.files_to_redo(&journal, false)?.is_some() => journal,
            _ => Journal::empty(self.control.next_mfn),
        };
        self.view.preview = Some(journal);
        self.reopen()
    }

    /// The file of each edit, unless an original has written since.
    fn files_to_redo(&self, journal: &Journal, writable: bool) -> Result<Option<Vec<File>>> {
        if (journal.free, journal.next_mfn_before) != (self.control.free, self.control.next_mfn) {
            return Ok(None);
        }
        let mut files = Vec::new();
        for edit in journal.edits() {
            let file = match edit.extension.as_str() {
                "mst" => Ok(self.master.mst().clone()),
                extension => self.location.open(extension, writable),
            };
            match file {
                Ok(file) if edit.fits(&file)? => files.push(file),
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
                _ => return Ok(None),
            }
        }
        Ok(Some(files))
    }

    /// Like [`Self::reopen`], but keeps the master file, on which the lock is held.
    fn reopen_beside_master(&mut self) -> Result<()> {
        if self.location.exists("xrf") {
            self.master.replace_xrf(self.location.open("xrf", true)?);
        }
        self.close_index_files();
        Ok(())
    }
}
