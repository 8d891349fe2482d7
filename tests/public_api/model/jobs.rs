//! Runs each job on the files and in the model. One that is cancelled must change nothing.

use std::cell::Cell;
use std::fmt::Debug;
use std::fs;
use std::ops::ControlFlow;

use isis::jobs::{
    self, BackupOptions, CompactOptions, ConvertOptions, EditOptions, ExportOptions, FileEncoding,
    IfExists, ImportOptions,
};
use isis::{Encoding, ErrorKind, IndexOptions, Layout, Progress, Selection};

use super::catalogue::{Card, id_file};
use super::comparison::{assert_outcome, compare_files};
use super::folder::settings;
use super::handles::Model;
use super::runner::Runner;
use super::state::{Outcome, State, is_lind};
use super::steps::{Job, Query};

/// Cancels a job at one call of its progress callback, if it makes that many.
struct Canceller {
    at: Option<usize>,
    has_cancelled: Cell<bool>,
}

impl Canceller {
    fn progress(&self) -> Progress<'_> {
        let mut calls = 0..;
        Progress::new(move |_, _| {
            if calls.next() != self.at {
                return ControlFlow::Continue(());
            }
            self.has_cancelled.set(true);
            ControlFlow::Break(())
        })
    }

    /// Compares what a job gave with what it gives in the model, and tells whether it succeeded.
    #[track_caller]
    fn judge<T: Debug + PartialEq>(
        &self,
        actual: isis::Result<T>,
        model: &mut Model,
        job: impl FnOnce(&mut Model) -> Outcome<T>,
    ) -> bool {
        let expected =
            if self.has_cancelled.get() { Err(ErrorKind::Cancelled) } else { job(model) };
        let has_succeeded = expected.is_ok();
        assert_outcome(actual, expected);
        has_succeeded
    }
}

impl Runner {
    pub fn job(&mut self, handle: usize, job: &Job, cancel_at: Option<usize>) {
        let canceller = &Canceller { at: cancel_at, has_cancelled: Cell::new(false) };
        match job {
            Job::Edit(query, subject, note) => self.edit(handle, *query, subject, note, canceller),
            Job::Append(cards) => self.append(cards, canceller),
            Job::ReplaceAll(cards) => self.replace_all(cards, canceller),
            Job::Export => self.export(handle, canceller),
            Job::Convert(layout, to_utf8) => self.convert(handle, layout, *to_utf8, canceller),
            Job::Backup => {
                if self.backup(handle, "spare", canceller) {
                    self.spare = Some(self.model.committed.clone());
                }
                self.compare_spare();
            }
            Job::BackupToBkp => {
                if self.backup(handle, "saved.bkp", canceller) {
                    let encoding = self.database(handle).encoding();
                    self.bkp = Some((self.model.committed.clone(), encoding));
                }
            }
            Job::Restore => self.restore(canceller),
            Job::RestoreFromBkp => self.restore_from_bkp(canceller),
            Job::Compact { purge } => self.compact(handle, *purge, canceller),
            Job::BuildIndex => self.build_index(handle, canceller),
            Job::UpdateIndex => self.update_index(handle, canceller),
            Job::UnlockAll => self.unlock_all(),
            Job::Check => self.check(canceller),
            Job::RepairLostXrf if self.model.refuse_if_busy().is_ok() => {
                self.repair_lost_xrf(canceller);
            }
            Job::Repair | Job::RepairLostXrf => self.repair_sound_database(canceller),
        }
    }

    fn edit(
        &mut self,
        handle: usize,
        query: Option<Query>,
        subject: &'static str,
        note: &str,
        canceller: &Canceller,
    ) {
        let mut options = EditOptions::default();
        options.selection =
            query.map(|query| Selection::search(query.expression())).unwrap_or_default();
        options.changes.update = Some(format!("d20d30a20#{subject}#a30#{note}#").into());
        let report = jobs::edit(self.database(handle), &options, canceller.progress());
        self.model.end_moment(handle);
        self.model.searched_by(handle);
        let edit = |state: &mut State, owner| {
            let mut changed = 0;
            for mfn in query.map_or_else(|| state.mfns_where(|_| true), |query| state.search(query))
            {
                let Ok(card) = state.read(mfn) else { continue };
                let edited = Card { subject, note: note.into(), ..card.clone() };
                if edited != *card {
                    state.write(owner, mfn, edited)?;
                    changed += 1;
                }
            }
            Ok(changed)
        };
        let changed = report.map(|report| report.changed);
        if !canceller.judge(changed, &mut self.model, |model| model.change(handle, edit)) {
            self.end_batch_after_failure(handle);
        }
    }

    /// A job that has stopped half way must not be committed: the batch fails, or goes without it.
    fn end_batch_after_failure(&mut self, handle: usize) {
        if self.model.in_batch(handle) {
            match self.database(handle).commit_batch() {
                Ok(()) => self.model.commit(handle).unwrap(),
                Err(_) => self.model.rollback(handle).unwrap(),
            }
        }
    }

    fn import(
        &self,
        text: String,
        if_exists: IfExists,
        canceller: &Canceller,
    ) -> isis::Result<u64> {
        let file = self.folder.path("in.id");
        fs::write(&file, text).unwrap();
        let mut options = ImportOptions::default();
        options.if_exists = if_exists;
        options.file_encoding = Some(FileEncoding::Text(Encoding::Utf8));
        jobs::import(file, self.folder.books(), &settings(), &options, canceller.progress())
            .map(|report| report.records)
    }

    fn append(&mut self, cards: &[Card], canceller: &Canceller) {
        let records = self.import(id_file((1..).zip(cards)), IfExists::Append, canceller);
        let append = |state: &mut State| {
            for card in cards {
                state.add(card.clone());
            }
            cards.len() as u64
        };
        canceller.judge(records, &mut self.model, |model| model.change_by_name(append));
    }

    fn replace_all(&mut self, cards: &[(u32, Card)], canceller: &Canceller) {
        let mut mfn = 0;
        let numbered = cards.iter().map(|(unused, card)| {
            mfn += unused + 1;
            (mfn, card.clone())
        });
        let new = State::of(numbered, self.model.committed.is_lind);
        let records = self.import(id_file(new.active()), IfExists::Replace, canceller);
        self.judge_replacement(records, new, canceller);
    }

    fn judge_replacement(&mut self, records: isis::Result<u64>, new: State, canceller: &Canceller) {
        let replace = |state: &mut State| {
            state.replace_with(new);
            state.active().count() as u64
        };
        canceller.judge(records, &mut self.model, |model| model.change_by_name(replace));
    }

    fn export(&mut self, handle: usize, canceller: &Canceller) {
        let file = self.folder.path("out.id");
        let options = ExportOptions::default();
        let report = jobs::export(self.database(handle), &file, &options, canceller.progress());
        let count = |model: &mut Model| Ok(model.seen_by(handle).active().count() as u64);
        if canceller.judge(report.map(|report| report.records), &mut self.model, count) {
            self.exported = Some(id_file(self.model.seen_by(handle).active()));
        }
        let text = fs::read_to_string(file).ok().map(|text| text.replace('\r', ""));
        assert_eq!(text, self.exported, "the export");
    }

    fn convert(&mut self, handle: usize, layout: &str, to_utf8: bool, canceller: &Canceller) {
        let mut options = ConvertOptions::default();
        options.layout = Some(Layout::from_name(layout).unwrap());
        options.encoding = to_utf8.then_some(Encoding::Utf8);
        options.replace = true;
        let spare = self.folder.path("spare");
        let report = jobs::convert(self.database(handle), spare, &options, canceller.progress());
        let warnings = report.map(|report| format!("{:?}", report.warnings));
        let none = |model: &mut Model| model.refuse_in_batch(handle).map(|()| "[]".into());
        if canceller.judge(warnings, &mut self.model, none) {
            self.spare = Some(self.model.seen_by(handle).converted(is_lind(layout)));
        }
        self.compare_spare();
    }

    fn compare_spare(&self) {
        match &self.spare {
            Some(spare) => compare_files(&self.folder.path("spare"), spare),
            None => assert!(!self.folder.names().iter().any(|name| name.starts_with("spare"))),
        }
    }

    fn backup(&mut self, handle: usize, name: &str, canceller: &Canceller) -> bool {
        let target = self.folder.path(name);
        let report =
            jobs::backup(self.database(handle), target, &replacing(), canceller.progress());
        self.model.end_moment(handle);
        canceller.judge(report.map(|report| report.records), &mut self.model, |model| {
            model.refuse_in_batch(handle)?;
            Ok(model.committed.active().count() as u32)
        })
    }

    fn restore(&mut self, canceller: &Canceller) {
        let Some(spare) = self.spare.clone() else { return };
        let (backup, books) = (self.folder.path("spare"), self.folder.books());
        let report = jobs::restore(backup, books, &settings(), &replacing(), canceller.progress());
        self.judge_replacement(report.map(|report| report.records.into()), spare, canceller);
    }

    fn restore_from_bkp(&mut self, canceller: &Canceller) {
        let Some((saved, encoding)) = &self.bkp else { return };
        let cards = saved.active().map(|(mfn, card)| (mfn, card.clone()));
        let mut new = State::of(cards, self.model.committed.is_lind);
        new.next_mfn = saved.next_mfn;
        // The file does not tell its encoding.
        let settings = settings().encoding(*encoding);
        let (backup, books) = (self.folder.path("saved.bkp"), self.folder.books());
        let report = jobs::restore(backup, books, &settings, &replacing(), canceller.progress());
        self.judge_replacement(report.map(|report| report.records.into()), new, canceller);
    }

    fn compact(&mut self, handle: usize, purge: bool, canceller: &Canceller) {
        let mut options = CompactOptions::default();
        options.purge = purge;
        let report = jobs::compact(self.database(handle), &options, canceller.progress());
        self.model.end_moment(handle);
        canceller.judge(report.map(|report| report.purged), &mut self.model, |model| {
            model.refuse_in_batch(handle)?;
            model.change(handle, |state, _| Ok(purge.then(|| state.purge())))
        });
    }

    fn build_index(&mut self, handle: usize, canceller: &Canceller) {
        let report =
            self.database(handle).build_index(&IndexOptions::default(), canceller.progress());
        self.model.end_moment(handle);
        canceller.judge(report.map(|report| report.records as usize), &mut self.model, |model| {
            model.refuse_in_batch(handle)?;
            model.change(handle, |state, _| {
                state.index_all();
                Ok(state.active().count())
            })
        });
    }

    fn update_index(&mut self, handle: usize, canceller: &Canceller) {
        let count =
            self.database(handle).update_index(&IndexOptions::default(), canceller.progress());
        self.model.end_moment(handle);
        let update = |state: &mut State, _| {
            let pending = state.pending();
            state.index_all();
            Ok(pending)
        };
        if !canceller.judge(count, &mut self.model, |model| model.change(handle, update)) {
            self.end_batch_after_failure(handle);
        }
    }

    fn unlock_all(&mut self) {
        let report = jobs::unlock(self.folder.books(), &settings());
        let expected = self.model.change_by_name(|state| {
            let locked = state.mfns_where(|entry| entry.is_locked);
            locked.iter().for_each(|&mfn| state.unlock(mfn).unwrap());
            locked
        });
        assert_outcome(report.map(|report| report.records), expected);
    }

    fn check(&mut self, canceller: &Canceller) {
        let report = jobs::check(self.folder.books(), &settings(), canceller.progress());
        let found = report.map(|report| (format!("{:?}", report.problems), report.locked));
        canceller.judge(found, &mut self.model, |model| {
            Ok(("[]".into(), model.committed.mfns_where(|entry| entry.is_locked)))
        });
    }

    fn repair_sound_database(&mut self, canceller: &Canceller) {
        let report = jobs::repair(self.folder.books(), &settings(), canceller.progress());
        let old_files = report.map(|report| report.old_files);
        canceller.judge(old_files, &mut self.model, |model| model.change_by_name(|_| None));
    }

    fn repair_lost_xrf(&mut self, canceller: &Canceller) {
        self.folder.remove("books.xrf");
        let repair = |progress| jobs::repair(self.folder.books(), &settings(), progress);
        let mut report = repair(canceller.progress());
        if canceller.has_cancelled.get() {
            assert_outcome(report.map(drop), Err(ErrorKind::Cancelled));
            let is_new = |name: &String| name == "books.xrf" || name.starts_with("books-damaged");
            assert!(!self.folder.names().iter().any(is_new), "a cancelled repair has left files");
            report = repair(Progress::silent());
        }
        let report = report.unwrap();
        let state = &mut self.model.committed;
        state.index_all();
        // Only the lost file could tell a record that was removed from one that cannot be found.
        let absent: Vec<_> =
            (1..state.next_mfn).filter(|mfn| !state.entries.contains_key(mfn)).collect();
        assert_eq!((report.saved, report.lost), (Some(state.entries.len() as u32), absent));
        report.index.unwrap().unwrap();
        self.folder.remove("books-damaged.");
    }
}

fn replacing() -> BackupOptions {
    let mut options = BackupOptions::default();
    options.replace = true;
    options
}
