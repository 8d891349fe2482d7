//! Puts a transaction on the disk, in an order that survives a crash at any step.
//!
//! 1. Appended records, staged files and the journal. Nothing points to them yet.
//! 2. The busy mark in the control record. From here on, recovery finishes the commit.
//! 3. The changes in place, and the renames.
//! 4. The control record with the new next MFN, and without the mark.

use super::{Control, Database, Durability};
use crate::error::{ErrorKind, Result};
use crate::store::{File, Journal, JournalFile, LockMode, SHARED_RANGE};

struct Plan {
    journal: Journal,
    /// The file of each of the journal's edits.
    edited: Vec<File>,
    before: Control,
    after: Control,
    /// A master file that is to replace the present one.
    successor: Option<File>,
    sync: bool,
}

impl Database {
    pub(super) fn write_out(&mut self) -> Result<()> {
        let mut plan = self.plan()?;
        let (before, after) = (plan.before, plan.after);
        let same_extent = (after.free, after.next_mfn) == (before.free, before.next_mfn);
        if plan.journal.is_one_word() && same_extent && !before.busy {
            if plan.edited.is_empty() && after == before {
                self.transaction = None;
                return Ok(());
            }
            self.drop_stale_settings(before);
            self.apply_edits(&plan)?;
            return self.conclude(&plan, after.with_next_commit());
        }
        self.drop_stale_settings(before);
        let marked = self.prepare(&mut plan)?;
        // From here on only a successful undo may take the appended records away again.
        let flushed = std::mem::replace(&mut self.open_transaction()?.flushed, before.free);
        let mut moved = false;
        let applied = (self.put_control(marked, plan.sync))
            .and_then(|()| self.apply_edits(&plan))
            .and_then(|()| plan.journal.move_files(&self.location, plan.sync, &mut moved));
        if applied.is_err() && !moved && self.undo(&plan).is_ok() {
            self.open_transaction()?.flushed = flushed;
            return applied;
        }
        self.open_transaction()?.staging.disown();
        let done = if plan.successor.is_some() { plan.after } else { after.with_next_commit() };
        let concluded = applied.and_then(|()| self.conclude(&plan, done.with_busy(false)));
        concluded.map_err(|error| {
            error.adding(
                "the change is in the journal, and the next use of the database completes it",
            )
        })
    }

    fn plan(&mut self) -> Result<Plan> {
        let (after, durability) = (self.control, self.options.durability);
        let files: Vec<_> =
            self.files().map(|(extension, file)| (extension, file.clone())).collect();
        let location = &self.location;
        let Some(open) = &mut self.transaction else { unreachable!("commit has checked") };
        if after.free != open.before.free {
            open.flushed = after.free;
            self.master.mst().write_through_from(open.before.free)?;
        }
        let (mut journal, mut edited) = (Journal::default(), Vec::new());
        for (extension, file) in files {
            if open.staging.file(extension).is_none() && journal.add_edits(extension, &file)? {
                edited.push(file.clone());
            }
            file.release_writes();
        }
        journal.add_staging(location, &open.staging)?;
        // A rename can reach the disk before the file's contents do, which would cost the old file.
        let sync = durability == Durability::Commit
            || durability == Durability::Close && journal.moves_files();
        let successor = open.staging.file("mst").cloned();
        Ok(Plan { journal, edited, before: open.before, after, successor, sync })
    }

    /// Does step 1, and gives the control record for step 2.
    fn prepare(&mut self, plan: &mut Plan) -> Result<Control> {
        let mut marked = plan.after.with_next_commit().with_busy(true);
        marked.next_mfn = plan.before.next_mfn;
        let mut meanwhile = marked;
        if let Some(successor) = &plan.successor {
            // The old file keeps its mark for good, which tells those who have it open to look again.
            meanwhile = Control::parse(successor.stored_head()?).with_busy(true);
            meanwhile.commits = marked.with_next_commit().commits;
            meanwhile.data_entry_locks = self.own_locks.data_entry;
            meanwhile.exclusive = false;
            successor.write_at(&meanwhile.to_bytes(), 0)?;
            successor.try_lock(SHARED_RANGE, LockMode::Exclusive)?;
            (plan.after, marked) = (meanwhile, plan.before.with_next_commit().with_busy(true));
        }
        let journal = &mut plan.journal;
        (journal.commits, journal.free) = (meanwhile.commits, meanwhile.free);
        (journal.next_mfn_before, journal.next_mfn) = (meanwhile.next_mfn, plan.after.next_mfn);
        if plan.sync {
            self.sync()?;
            self.open_transaction()?.staging.sync()?;
            if plan.after.free != plan.before.free {
                self.master.mst().sync()?;
            }
        }
        if self.journal.is_none() && self.has_master() {
            self.journal = match JournalFile::open(&self.location) {
                // Recovery then rebuilds the index, and the order of writing protects the records.
                Err(error)
                    if self.options.compat.writes_without_journal()
                        && !journal.moves_files()
                        && is_refused(&error) =>
                {
                    None
                }
                file => Some(file?),
            };
        }
        if let Some(file) = &mut self.journal {
            file.write(&self.location, journal, plan.sync)?;
        }
        Ok(marked)
    }

    fn apply_edits(&mut self, plan: &Plan) -> Result<()> {
        for (edit, file) in plan.journal.edits().iter().zip(&plan.edited) {
            edit.apply(file)?;
            self.settle(file, plan.sync)?;
        }
        Ok(())
    }

    fn undo(&mut self, plan: &Plan) -> Result<()> {
        for (edit, file) in plan.journal.edits().iter().zip(&plan.edited).rev() {
            edit.undo(file)?;
            self.settle(file, plan.sync)?;
        }
        let restored = plan.before.with_next_commit();
        self.put_control(restored, plan.sync)?;
        self.view.seen = restored.to_bytes();
        Ok(())
    }

    /// Does step 4, and ends the transaction.
    fn conclude(&mut self, plan: &Plan, done: Control) -> Result<()> {
        if plan.successor.is_some() {
            self.reopen()?;
        } else if plan.journal.moves_files() {
            self.close_index_files();
        }
        self.put_control(done, plan.sync)?;
        self.transaction = None;
        self.adopt(done.to_bytes())
    }

    pub(super) fn put_control(&mut self, control: Control, sync: bool) -> Result<()> {
        let mst = self.master.mst().clone();
        mst.write_at(&control.to_bytes(), 0)?;
        self.settle(&mst, sync)
    }

    fn settle(&mut self, file: &File, sync: bool) -> Result<()> {
        if sync {
            return file.sync();
        }
        if !self.unsynced.iter().any(|noted| noted.is(file)) {
            self.unsynced.retain(|noted| noted.path() != file.path());
            self.unsynced.push(file.clone());
        }
        Ok(())
    }
}

fn is_refused(error: &crate::Error) -> bool {
    error.kind() == ErrorKind::Denied || error.is_write_protection()
}
