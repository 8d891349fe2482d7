//! Takes each step both on real files and in the model, and compares what comes of it.

use isis::{Database, Encoding, ErrorKind, Record};

use super::catalogue::{Card, fields_of};
use super::comparison::{assert_outcome, compare, compare_files};
use super::folder::Folder;
use super::handles::Model;
use super::state::{State, is_lind};
use super::steps::{Action, Change, Query, Setup, Step};

/// A record that a handle has read, and may write back much later.
struct Kept {
    record: Record,
    card: Card,
    replacements: u32,
}

pub struct Runner {
    /// A handle is missing while it is in a long read.
    pub handles: [Option<Database>; 2],
    pub model: Model,
    pub folder: Folder,
    /// What the spare database, the `.bkp` file and the exported file hold, if they exist.
    pub spare: Option<State>,
    pub bkp: Option<(State, Encoding)>,
    pub exported: Option<String>,
    kept: [Option<Kept>; 2],
    compares_every_step: bool,
}

impl Runner {
    pub fn new(layout: &str, setup: Setup) -> Self {
        let state = State::of((1..).zip((0..setup.records).map(Card::numbered)), is_lind(layout));
        let folder = Folder::new(layout, setup, &state);
        let indexing = [true, setup.both_index];
        Self {
            handles: indexing.map(|indexing| Some(folder.open(indexing))),
            model: Model::new(state, indexing),
            folder,
            spare: None,
            bkp: None,
            exported: None,
            kept: [None, None],
            compares_every_step: setup.compares_every_step,
        }
    }

    pub fn step(&mut self, Step(handle, action): &Step) {
        self.act(*handle, action);
        self.folder.link_new_files();
        if self.compares_every_step {
            self.compare(0);
            self.compare(1);
        }
    }

    pub fn finish(mut self) {
        self.compare(0);
        self.compare(1);
        self.close(0);
        self.close(1);
        self.folder.assert_tidy();
        compare_files(&self.folder.books(), &self.model.committed);
        if let Some(spare) = &self.spare {
            compare_files(&self.folder.path("spare"), spare);
        }
    }

    pub fn database(&mut self, handle: usize) -> &mut Database {
        self.handles[handle].as_mut().unwrap()
    }

    fn compare(&mut self, handle: usize) {
        if let Some(database) = &mut self.handles[handle] {
            compare(database, self.model.searched_by(handle));
        }
    }

    fn close(&mut self, handle: usize) {
        assert_outcome(
            self.handles[handle].take().unwrap().close(),
            self.model.refuse_in_batch(handle),
        );
    }

    fn act(&mut self, handle: usize, action: &Action) {
        let Self { handles, model, .. } = self;
        let database = handles[handle].as_mut().unwrap();
        let next_mfn = model.seen_by(handle).next_mfn;
        match action {
            Action::Add(card) => {
                let mut record = card.to_record();
                let expected = model.change(handle, |state, _| Ok(state.add(card.clone())));
                assert_outcome(database.write(&mut record).map(|()| record.mfn()), expected);
            }
            Action::Replace(pick, change) => {
                self.keep(handle, pick.mfn(next_mfn));
                self.write_kept(handle, change);
            }
            Action::Overwrite(pick, card) => {
                let mfn = pick.mfn(next_mfn);
                let mut record = card.to_record();
                record.set_mfn(mfn);
                let expected = model.change(handle, |state, owner| {
                    if mfn > state.next_mfn {
                        return Err(ErrorKind::NoRecord);
                    }
                    state.write(owner, mfn, card.clone())
                });
                assert_outcome(database.write(&mut record), expected);
            }
            Action::Keep(pick) => self.keep(handle, pick.mfn(next_mfn)),
            Action::WriteKept(change) => self.write_kept(handle, change),
            Action::Delete(pick) => {
                let mfn = pick.mfn(next_mfn);
                let expected = model.change(handle, |state, owner| state.delete(owner, mfn));
                assert_outcome(database.delete(mfn), expected);
            }
            Action::Undelete(pick) => {
                let mfn = pick.mfn(next_mfn);
                let expected = model.change(handle, |state, owner| state.undelete(owner, mfn));
                assert_outcome(database.undelete(mfn), expected);
            }
            Action::Lock(pick) => {
                let mfn = pick.mfn(next_mfn);
                let expected = model.change(handle, |state, owner| state.lock(owner, mfn));
                let record = database.lock_record(mfn);
                match expected {
                    Ok(()) => self.remember(handle, record.unwrap()),
                    refused => assert_outcome(record.map(drop), refused),
                }
            }
            Action::Unlock(pick) => {
                let mfn = pick.mfn(next_mfn);
                let expected = model.change(handle, |state, _| state.unlock(mfn));
                assert_outcome(database.unlock_record(mfn), expected);
            }
            Action::BeginBatch => assert_outcome(database.begin_batch(), model.begin_batch(handle)),
            Action::Commit => assert_outcome(database.commit_batch(), model.commit(handle)),
            Action::Rollback => assert_outcome(database.rollback_batch(), model.rollback(handle)),
            Action::BeginMoment => {
                database.begin_moment().unwrap();
                model.begin_moment(handle);
            }
            Action::EndMoment => {
                database.end_moment();
                model.end_moment(handle);
            }
            Action::Reopen { indexing } => {
                self.close(handle);
                self.handles[handle] = Some(self.folder.open(*indexing));
                self.model.reopen(handle, *indexing);
            }
            Action::Search(query) => {
                let state = match query {
                    Query::FreeText(_) => model.seen_by(handle),
                    _ => model.searched_by(handle),
                };
                let hits = database.search(query.expression()).unwrap();
                assert_eq!(hits.mfns(), state.search(*query), "{query:?}");
            }
            Action::Compare => self.compare(handle),
            Action::LongRead { read, after, meanwhile } => {
                self.long_read(handle, *read, *after, meanwhile);
            }
            Action::Job(job, cancel_at) => self.job(handle, job, *cancel_at),
        }
    }

    fn keep(&mut self, handle: usize, mfn: u32) {
        let record = self.database(handle).read(mfn);
        self.kept[handle] = None;
        match self.model.seen_by(handle).read(mfn) {
            Ok(_) => self.remember(handle, record.unwrap()),
            Err(kind) => assert_outcome(record.map(drop), Err(kind)),
        }
    }

    fn remember(&mut self, handle: usize, record: Record) {
        let state = self.model.seen_by(handle);
        let card = state.read(record.mfn()).unwrap().clone();
        assert_eq!(fields_of(&record), card.fields(), "record {}", record.mfn());
        self.kept[handle] = Some(Kept { record, card, replacements: state.replacements });
    }

    fn write_kept(&mut self, handle: usize, change: &Change) {
        let Some(Kept { mut record, card, replacements }) = self.kept[handle].take() else {
            return;
        };
        let mfn = record.mfn();
        let changed = change.applied_to(&card);
        changed.fill(&mut record);
        let written = self.database(handle).write(&mut record);
        let is_refused = written.as_ref().is_err_and(|error| error.kind() == ErrorKind::Conflict);
        let expected = self.model.change(handle, |state, owner| {
            // A database that has taken this one's place may have the same text in other bytes.
            let may_differ = state.replacements != replacements;
            if state.read(mfn) != Ok(&card) || (may_differ && is_refused) {
                return Err(ErrorKind::Conflict);
            }
            state.write(owner, mfn, changed)
        });
        assert_outcome(written, expected);
        if expected.is_ok() {
            self.remember(handle, record);
        }
    }
}
