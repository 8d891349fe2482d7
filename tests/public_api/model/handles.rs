//! The model of two handles: which state each of them sees, and when a change becomes everyone's.

use isis::ErrorKind;

use super::state::{Outcome, Owner, State};

#[derive(Clone)]
enum View {
    Present,
    Moment(State),
    Batch(State),
}

#[derive(Clone)]
struct Handle {
    owner: Owner,
    indexing: bool,
    view: View,
}

#[derive(Clone)]
pub struct Model {
    pub committed: State,
    handles: [Handle; 2],
}

impl Model {
    pub fn new(committed: State, indexing: [bool; 2]) -> Self {
        let handle = |number: usize| Handle {
            owner: Owner(number as u32),
            indexing: indexing[number],
            view: View::Present,
        };
        Self { committed, handles: [handle(0), handle(1)] }
    }

    pub fn reopen(&mut self, handle: usize, indexing: bool) {
        let owner = Owner(self.handles[handle].owner.0 + 2);
        self.handles[handle] = Handle { owner, indexing, view: View::Present };
    }

    pub fn in_batch(&self, handle: usize) -> bool {
        matches!(self.handles[handle].view, View::Batch(_))
    }

    pub fn seen_by(&self, handle: usize) -> &State {
        match &self.handles[handle].view {
            View::Present => &self.committed,
            View::Moment(state) | View::Batch(state) => state,
        }
    }

    /// For a read that looks at keys, which finds those of its own batch too.
    pub fn searched_by(&mut self, handle: usize) -> &State {
        if let Handle { view: View::Batch(state), indexing, .. } = &mut self.handles[handle] {
            state.index_written(*indexing);
        }
        self.seen_by(handle)
    }

    pub fn begin_moment(&mut self, handle: usize) {
        if matches!(self.handles[handle].view, View::Present) {
            self.handles[handle].view = View::Moment(self.committed.clone());
        }
    }

    pub fn end_moment(&mut self, handle: usize) {
        if !self.in_batch(handle) {
            self.handles[handle].view = View::Present;
        }
    }

    /// For whatever has to wait for writers.
    pub fn refuse_if_busy(&self) -> Outcome {
        if self.in_batch(0) || self.in_batch(1) { Err(ErrorKind::Busy) } else { Ok(()) }
    }

    pub fn refuse_in_batch(&self, handle: usize) -> Outcome {
        if self.in_batch(handle) { Err(ErrorKind::InvalidArgument) } else { Ok(()) }
    }

    pub fn begin_batch(&mut self, handle: usize) -> Outcome {
        self.refuse_in_batch(handle)?;
        self.end_moment(handle);
        self.refuse_if_busy()?;
        self.handles[handle].view = View::Batch(self.committed.clone());
        Ok(())
    }

    pub fn commit(&mut self, handle: usize) -> Outcome {
        let state = self.searched_by(handle).clone();
        self.rollback(handle)?;
        self.committed = state;
        Ok(())
    }

    pub fn rollback(&mut self, handle: usize) -> Outcome {
        if !self.in_batch(handle) {
            return Err(ErrorKind::InvalidArgument);
        }
        self.handles[handle].view = View::Present;
        Ok(())
    }

    /// Makes all of a change or none, in the handle's batch or else in one of its own.
    pub fn change<T>(
        &mut self,
        handle: usize,
        change: impl FnOnce(&mut State, Owner) -> Outcome<T>,
    ) -> Outcome<T> {
        if !self.in_batch(handle) {
            self.begin_batch(handle)?;
            let outcome = self.change(handle, change);
            return self.commit(handle).and(outcome);
        }
        let mut state = self.seen_by(handle).clone();
        let value = change(&mut state, self.handles[handle].owner)?;
        self.handles[handle].view = View::Batch(state);
        Ok(value)
    }

    /// Like [`Self::change`], for a job that opens the database itself.
    pub fn change_by_name<T>(&mut self, change: impl FnOnce(&mut State) -> T) -> Outcome<T> {
        self.refuse_if_busy()?;
        let value = change(&mut self.committed);
        self.committed.index_written(true);
        Ok(value)
    }
}
