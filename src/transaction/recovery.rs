//! Finishes a commit that a crash cut short.
//!
//! # Invariants
//!
//! - A living writer holds the write lock for as long as the commit flag is set. Whoever gets the
//!   lock and finds the flag therefore knows that the writer has died.
//! - The flag is cleared last. Every earlier step can be repeated, so a crash during recovery only
//!   leads to recovery again.
//! - The journal is replayed only if its commit count is that of the control record, and no
//!   original has written to the files since. Otherwise the records stay as the order of writing
//!   left them, each one whole, and the index may not match them.
//! - An index that may not match is reported to the caller with the flag still set, so that the
//!   doubt survives another crash. Nothing here can build an index.

use std::ops::Range;

use super::options::Durability;
use super::snapshot::{Refresh, Snapshot};
use super::writer::{Flush, Writer};
use crate::error::{ErrorKind, Result};
use crate::master::Control;
use crate::store::{File, Journal, JournalFile, past};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Recovered {
    Completely,
    /// The records are right. The flag is still set on disk, but not in the snapshot's `control`,
    /// so a commit or [`clear_flag`] ends the recovery.
    ExceptIndex,
}

/// The caller holds the write lock, and has found the commit flag set.
pub(super) fn recover(snapshot: &mut Snapshot, writer: &mut Writer) -> Result<Recovered> {
    let flush = flush_of(snapshot);
    let mut control = snapshot.control.unflagged();
    let appended = snapshot.control.appended_from..control.free;
    let recovered = replay_journal(snapshot, &mut control, flush)?;

    // From now on the journal is ours, and is removed when the handle closes.
    writer.journal = JournalFile::open(&snapshot.location).ok();
    // The master file stays open, since the lock is held on it.
    if snapshot.location.exists("xrf") {
        snapshot.master.replace_xrf(snapshot.location.open("xrf", true)?);
    }
    snapshot.close_index_files();
    snapshot.forget_settings();

    if control.verify(snapshot.master.mst().path()).is_err() {
        writer.write_control(snapshot.master.mst(), control.with_next_commit(), flush)?;
        return Ok(Recovered::Completely);
    }
    let flagged = snapshot.seen;
    snapshot.set_control(control.to_bytes())?;
    snapshot.seen = flagged;

    let tidied = snapshot.master.clear_pointers_from(control.next_mfn, flush.is_now());
    match tidied.and_then(|()| disown_abandoned_versions(snapshot, appended, flush)) {
        Ok(()) if recovered == Recovered::ExceptIndex => return Ok(recovered),
        Err(error) if error.kind() == ErrorKind::Io => {
            snapshot.reset_control();
            return Err(error);
        }
        // Damage that the crash did not cause is left for a repair, which needs the flag cleared.
        _ => {}
    }
    let cleared = clear_flag(snapshot, writer);
    snapshot.reset_control();
    cleared.map(|()| Recovered::Completely)
}

/// Where the journal could not be replayed, some of the versions that the commit appended have got
/// no pointer. They must not look like records whose pointers were lost.
fn disown_abandoned_versions(
    snapshot: &mut Snapshot,
    appended: Range<u64>,
    flush: Flush,
) -> Result<()> {
    if appended.start == 0 {
        return Ok(());
    }
    let master = &mut snapshot.master;
    master.disown_stray_versions(appended, snapshot.control.next_mfn)?;
    if flush.is_now() { master.mst().sync() } else { Ok(()) }
}

/// Ends a recovery, and leaves the index as it is.
pub(super) fn clear_flag(snapshot: &Snapshot, writer: &mut Writer) -> Result<()> {
    let control = snapshot.control.with_next_commit();
    writer.write_control(snapshot.master.mst(), control, flush_of(snapshot))
}

/// For a handle that cannot write: makes the snapshot show the files as recovery would leave them.
pub(super) fn preview(snapshot: &mut Snapshot) -> Result<()> {
    snapshot.refresh(Refresh::Always)?;
    if !snapshot.control.busy {
        return Ok(());
    }
    let journal = JournalFile::read(&snapshot.location).unwrap_or(None);
    let journal = journal.filter(|journal| journal.commits == snapshot.control.commits);
    let open_to_read = |extension: &str| snapshot.location.open(extension, false);
    snapshot.preview = Some(match journal {
        Some(journal) if files_to_redo(snapshot, &journal, open_to_read)?.is_some() => journal,
        _ => Journal::empty(snapshot.control.next_mfn),
    });
    snapshot.reopen()
}

/// Does what is left of the commit, and gives `control` the next MFN that the commit led to.
fn replay_journal(snapshot: &Snapshot, control: &mut Control, flush: Flush) -> Result<Recovered> {
    let location = &snapshot.location;
    let Some(journal) = JournalFile::read(location)? else { return Ok(Recovered::ExceptIndex) };
    if journal.commits != control.commits {
        // A journal that is one commit ahead belongs to a new master file which never took this
        // one's place, so nothing has changed.
        if journal.installs("mst") && journal.commits == control.with_next_commit().commits {
            journal.discard_staged(location);
            return Ok(Recovered::Completely);
        }
        return Ok(Recovered::ExceptIndex);
    }

    let files = files_to_redo(snapshot, &journal, |extension| location.open(extension, true))?;
    if let Some(files) = &files {
        // The writer may have died before it had served the long readers. They must not hinder this.
        if past::has_readers(location, snapshot.master.mst()) {
            let _ = past::keep(location, journal.edits(), files);
        }
        for (edit, file) in journal.edits().iter().zip(files) {
            edit.apply(file)?;
            edit.cut(file)?;
            if flush.is_now() {
                file.sync()?;
            }
        }
        control.next_mfn = journal.next_mfn;
    }
    journal.move_files(location, flush.is_now(), &mut false)?;
    if files.is_none() && journal.touches_index() {
        return Ok(Recovered::ExceptIndex);
    }
    Ok(Recovered::Completely)
}

/// The file of each of the journal's edits, or `None` if an original has written since the crash.
fn files_to_redo(
    snapshot: &Snapshot,
    journal: &Journal,
    open: impl Fn(&str) -> Result<File>,
) -> Result<Option<Vec<File>>> {
    let control = snapshot.control;
    if journal.free != control.free || journal.next_mfn_before != control.next_mfn {
        return Ok(None);
    }
    let mut files = Vec::new();
    for edit in journal.edits() {
        let file = match edit.extension.as_str() {
            "mst" => Ok(snapshot.master.mst().clone()),
            extension => open(extension),
        };
        match file {
            Ok(file) if edit.fits(&file)? => files.push(file),
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            _ => return Ok(None),
        }
    }
    Ok(Some(files))
}

fn flush_of(snapshot: &Snapshot) -> Flush {
    if snapshot.options.durability == Durability::Never { Flush::OnRequest } else { Flush::Now }
}
