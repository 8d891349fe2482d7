//! Puts a transaction on the disk, in an order that survives a crash at any step.
//!
//! 1. Appended records, staged files and the journal. Nothing points to them yet.
//! 2. The commit flag (`busy`) in the control record.
//! 3. The changes in place, and the renames.
//! 4. The control record with the new next MFN, and without the flag.
//!
//! # Invariants
//!
//! - The write lock is held from before step 1 until after step 4.
//! - Before step 2 no byte that a reader can reach has changed, so a crash loses the whole
//!   transaction. From step 2 on the journal holds all that is left to do, so recovery completes it.
//! - A journal belongs to a flagged control record only if their commit counts agree.
//! - The commit count changes with the flag, before step 3. That is how readers notice a commit.
//! - Between steps 2 and 3 the pages that long readers still need are copied for them.
//! - A failure in step 2 or 3 is undone from the journal, unless a file has been renamed or cut.
//!   If it cannot be undone, the flag stays, and the error says that the change will be completed.
//! - A master file that is replaced keeps its flag for good. That tells those who have it open to
//!   look for its successor, which takes its place already flagged and locked.
//! - A master file is sealed against the originals while the other files do not match it.
//! - A file that renaming would take from its owner is rewritten in place, like any other change.
//!   If that is so of any file that comes with a new master file, it is so of the master file too.

use super::connection::OpenTransaction;
use super::options::Durability;
use super::settings;
use super::snapshot::Snapshot;
use super::writer::{Flush, Writer};
use crate::error::{Error, ErrorKind, Result};
use crate::master::{CONTROL_SIZE, Control};
use crate::store::{File, Journal, JournalFile, LockMode, SHARED_RANGE, Staging, past};

/// The part of the master file that a transaction has appended to.
pub(super) struct Tail {
    /// The free position when the transaction began.
    pub start: u64,
    /// How far the appended records have been written to the file. A rollback cuts those off.
    pub written_to: u64,
}

struct Commit<'a> {
    snapshot: &'a mut Snapshot,
    writer: &'a mut Writer,
    journal: Journal,
    /// The file of each of the journal's edits.
    edited: Vec<File>,
    before: Control,
    after: Control,
    /// A master file that is to replace the present one.
    successor: Option<File>,
    /// Whether the present master file gets the bytes of a new one.
    rewrites_master: bool,
    flush: Flush,
}

/// Commits the snapshot's open transaction. A replaced master file keeps the `data_entry_locks`
/// that this handle holds. After an error the caller rolls back.
pub(super) fn commit(
    snapshot: &mut Snapshot,
    writer: &mut Writer,
    open: &mut OpenTransaction,
    data_entry_locks: u32,
) -> Result<()> {
    let tail = &mut open.tail;
    let mut commit = Commit::plan(snapshot, writer, tail, data_entry_locks)?;
    // However small a change to a record is, long readers must be kept from seeing it.
    let changes_record = open.has_new_records && !commit.edited.is_empty();
    if commit.needs_no_journal() && !changes_record {
        return commit.write_directly();
    }
    commit.remove_outdated_settings();
    let flagged = commit.prepare()?;

    // From here on only a successful undo may take the appended records away again.
    let written_to = std::mem::replace(&mut tail.written_to, tail.start);
    let mut is_past_undoing = false;
    let applied = commit.apply(flagged, &mut is_past_undoing);
    if applied.is_err() && !is_past_undoing && commit.undo().is_ok() {
        tail.written_to = written_to;
        return applied;
    }
    commit.staged().disown();
    applied.and_then(|()| commit.conclude()).map_err(|error| {
        error.adding("the change is in the journal, and the next use of the database completes it")
    })
}

impl<'a> Commit<'a> {
    /// Writes the appended records, and gathers every other change in a journal.
    fn plan(
        snapshot: &'a mut Snapshot,
        writer: &'a mut Writer,
        tail: &mut Tail,
        data_entry_locks: u32,
    ) -> Result<Self> {
        let before = Control::parse(snapshot.seen);
        let mut after = snapshot.control;
        if after.free != before.free {
            tail.written_to = after.free;
            snapshot.master.mst().write_through_from(before.free)?;
        }

        let staged = snapshot.staged.as_ref().expect("a transaction is open");
        let changes_settings =
            staged.file(settings::EXTENSION).is_some() || staged.removes(settings::EXTENSION);
        let is_new_generation = changes_settings || !staged.unfit_to_rename().is_empty();
        if let Some(new_master) = staged.file("mst") {
            after = Control::parse(new_master.stored_head()?).unflagged();
            after.commits = before.commits;
            after.data_entry_locks = data_entry_locks;
            after.exclusive = false;
        }
        after.generation = before.generation.wrapping_add(is_new_generation.into());

        let mut journal = Journal::default();
        let mut edited = Vec::new();
        for (extension, file) in snapshot.files() {
            if staged.file(extension).is_none() && journal.add_edits(extension, file)? {
                edited.push(file.clone());
            }
            file.release_writes();
        }
        let rewrites_master = plan_rewrites(snapshot, &mut journal, &mut edited)?;
        let staged = snapshot.staged.as_ref().expect("a transaction is open");
        journal.add_staging(&snapshot.location, staged)?;

        let flush = match snapshot.options.durability {
            Durability::Commit => Flush::Now,
            // A rename can reach the disk before the file's contents, which would cost the old file.
            Durability::Close if journal.moves_files() || is_new_generation => Flush::Now,
            Durability::Close => Flush::Later,
            Durability::Never => Flush::OnRequest,
        };
        let successor = staged.file("mst").cloned();
        Ok(Self {
            snapshot,
            writer,
            journal,
            edited,
            before,
            after,
            successor,
            rewrites_master,
            flush,
        })
    }

    fn staged(&mut self) -> &mut Staging {
        self.snapshot.staged.as_mut().expect("a transaction is open")
    }

    /// A change to one word, such as a record's lock, cannot be torn.
    fn needs_no_journal(&self) -> bool {
        let has_grown =
            self.after.free != self.before.free || self.after.next_mfn != self.before.next_mfn;
        let is_same_generation = self.after.generation == self.before.generation;
        self.journal.is_one_word() && !has_grown && is_same_generation && !self.before.busy
    }

    fn write_directly(mut self) -> Result<()> {
        if self.edited.is_empty() && self.after == self.before {
            return Ok(());
        }
        self.remove_outdated_settings();
        self.apply_edits()?;
        self.conclude()
    }

    /// Deletes a `DB.isis` left from a database that an original has since recreated. It is ignored
    /// while the commit count is 0, and would be trusted again after our first commit.
    fn remove_outdated_settings(&self) {
        let location = &self.snapshot.location;
        if self.snapshot.has_master()
            && settings::are_outdated(self.before)
            && location.exists(settings::EXTENSION)
            && !self.journal.edits().iter().any(|edit| edit.extension == settings::EXTENSION)
        {
            let _ = location.remove(settings::EXTENSION);
        }
    }

    /// Does step 1, and gives the control record for step 2.
    fn prepare(&mut self) -> Result<Control> {
        let mut flagged = self.after.with_next_commit().flagged();
        if self.rewrites_master {
            flagged.sealed = true;
        } else {
            flagged.next_mfn = self.before.next_mfn;
            flagged.appended_from = self.before.free;
        }
        // What recovery will find in the file that then bears the master file's name.
        let mut found_after_crash = flagged;

        if let Some(successor) = &self.successor {
            let mut control = self.after.with_next_commit().with_next_commit().flagged();
            control.sealed = true;
            successor.write_at(&control.to_bytes(), 0)?;
            successor.try_lock(SHARED_RANGE, LockMode::Exclusive)?;
            found_after_crash = control;
            self.after = control;
            flagged = self.before.with_next_commit().flagged();
        }
        self.journal.commits = found_after_crash.commits;
        self.journal.free = found_after_crash.free;
        self.journal.next_mfn_before = found_after_crash.next_mfn;
        self.journal.next_mfn = self.after.next_mfn;

        if self.flush.is_now() {
            self.writer.sync()?;
            self.staged().sync()?;
            if self.after.free != self.before.free {
                self.snapshot.master.mst().sync()?;
            }
        }
        self.write_journal()?;
        Ok(flagged)
    }

    fn write_journal(&mut self) -> Result<()> {
        let location = &self.snapshot.location;
        if self.writer.journal.is_none() && self.snapshot.has_master() {
            // With no journal, the order of writing still protects the records, and after a crash
            // the index is built again. Renames have no such order.
            let can_do_without = self.snapshot.options.compat.writes_without_journal()
                && !self.journal.moves_files();
            self.writer.journal = match JournalFile::open(location) {
                Err(error) if can_do_without && is_refused(&error) => None,
                file => Some(file?),
            };
        }
        match &mut self.writer.journal {
            Some(file) => file.write(location, &self.journal, self.flush.is_now()),
            None => Ok(()),
        }
    }

    /// Does steps 2 and 3.
    fn apply(&mut self, flagged: Control, is_past_undoing: &mut bool) -> Result<()> {
        self.write_control(flagged)?;
        self.keep_past()?;
        self.apply_edits()?;
        for (edit, file) in self.journal.edits().iter().zip(&self.edited) {
            if edit.cut(file)? {
                *is_past_undoing = true;
                self.writer.sync_or_defer(file, self.flush)?;
            }
        }
        self.journal.move_files(&self.snapshot.location, self.flush.is_now(), is_past_undoing)
    }

    fn keep_past(&self) -> Result<()> {
        let Snapshot { location, master, .. } = &*self.snapshot;
        if self.successor.is_some() {
            past::keep_marks(location, master.mst());
        }
        if self.edited.is_empty() || !past::has_readers(location, master.mst()) {
            return Ok(());
        }
        let can_do_without = self.snapshot.options.compat.writes_without_journal();
        match past::keep(location, self.journal.edits(), &self.edited) {
            // Readers then take this write for one of an original.
            Err(error) if can_do_without && is_refused(&error) => Ok(()),
            kept => kept,
        }
    }

    fn apply_edits(&mut self) -> Result<()> {
        for (edit, file) in self.journal.edits().iter().zip(&self.edited) {
            edit.apply(file)?;
            self.writer.sync_or_defer(file, self.flush)?;
        }
        Ok(())
    }

    fn undo(&mut self) -> Result<()> {
        for (edit, file) in self.journal.edits().iter().zip(&self.edited).rev() {
            edit.undo(file)?;
            self.writer.sync_or_defer(file, self.flush)?;
        }
        // The count still goes up, since a reader may have seen some of the edits.
        let restored = self.before.with_next_commit();
        self.write_control(restored)?;
        self.snapshot.seen = restored.to_bytes();
        Ok(())
    }

    /// Does step 4.
    fn conclude(&mut self) -> Result<()> {
        let mut done = self.after.with_next_commit().unflagged();
        if self.successor.is_some() {
            // An original that still has the old file open must fail, and not write where nobody looks.
            let mut retired = self.before.with_next_commit().flagged();
            retired.sealed = true;
            let _ = self.snapshot.master.mst().write_at(&retired.to_bytes(), 0);
            done = self.after.unflagged();
        }
        if self.successor.is_some() || self.rewrites_master {
            self.snapshot.reopen()?;
        } else if self.journal.moves_files() || done.generation != self.before.generation {
            self.snapshot.close_index_files();
            self.snapshot.forget_settings();
        }
        self.write_control(done)?;
        self.writer.journal.iter().for_each(JournalFile::shrink);
        self.snapshot.staged = None;
        self.snapshot.set_control(done.to_bytes())
    }

    fn write_control(&mut self, control: Control) -> Result<()> {
        self.writer.write_control(self.snapshot.master.mst(), control, self.flush)
    }
}

/// Turns the staged files that may not be renamed into changes to the old ones. Tells whether the
/// master file is among them.
fn plan_rewrites(
    snapshot: &mut Snapshot,
    journal: &mut Journal,
    edited: &mut Vec<File>,
) -> Result<bool> {
    let staged = snapshot.staged.as_mut().expect("a transaction is open");
    let mut extensions = staged.unfit_to_rename().to_vec();
    extensions.retain(|extension| extension != "mst" && Journal::may_edit(extension));
    // A crash before the new master file's rename must find nothing changed, so that rename cannot
    // follow any change in place.
    let rewrites_master = staged.file("mst").is_some() && !staged.unfit_to_rename().is_empty();
    if rewrites_master {
        extensions.insert(0, "mst".to_owned());
    }
    for extension in &extensions {
        let Some(new) = staged.file(extension) else { continue };
        let (old, start) = match extension.as_str() {
            "mst" => (snapshot.master.mst().clone(), CONTROL_SIZE as u64),
            _ => (snapshot.location.open(extension, true)?, 0),
        };
        journal.add_rewrite(extension, &old, new, start)?;
        edited.push(old);
        staged.discard(extension);
    }
    Ok(rewrites_master)
}

pub(super) fn is_refused(error: &Error) -> bool {
    error.kind() == ErrorKind::Denied || error.is_write_protection()
}
