//! Keeping a snapshot at one state for many reads, while others go on committing.

use std::sync::Arc;

use super::connection::Connection;
use super::snapshot::Snapshot;
use crate::error::Result;
use crate::master::Master;
use crate::store::File;
use crate::store::past::Hold;

/// What a snapshot has set aside while it reads the files as they were.
pub(super) struct Moment {
    pub hold: Arc<Hold>,
    live_master: Master,
    live_index_files: Vec<(&'static str, File)>,
}

impl Snapshot {
    /// Call this inside `read_snapshot`, and give the result to [`Self::enter_moment`]. Open the
    /// index first if it will be needed: a new one may have taken its place later.
    pub fn prepare_moment(&self) -> Result<Option<Hold>> {
        // A preview shows a commit that is not in the files yet, which the pages kept for readers
        // would take away again.
        if !self.has_master() || self.preview.is_some() {
            return Ok(None);
        }
        Hold::new(&self.location, self.master.mst(), self.seen).map(Some)
    }

    pub fn enter_moment(&mut self, hold: Hold) {
        let master = self.master.over(hold.view(self.master.mst()), hold.view(self.master.xrf()));
        let view = |(extension, file): &(&'static str, File)| (*extension, hold.view(file));
        let index_files = self.index_files.iter().map(view).collect();
        self.moment = Some(Moment {
            hold: Arc::new(hold),
            live_master: std::mem::replace(&mut self.master, master),
            live_index_files: std::mem::replace(&mut self.index_files, index_files),
        });
        self.drop_cache();
    }

    /// Makes the moment refuse a record that an original has changed since it began.
    pub fn refuse_later_versions(&mut self) {
        if self.moment.is_some() {
            self.master.horizon = self.control.free;
        }
    }

    pub fn is_in_moment(&self) -> bool {
        self.moment.is_some()
    }

    /// The master file as it is now, even during a moment.
    pub(super) fn live_master(&self) -> Master {
        self.moment.as_ref().map_or(&self.master, |moment| &moment.live_master).fresh_clone()
    }

    /// Goes back to the present, unless it is there already. A scan keeps its own moment.
    pub fn leave_moment(&mut self) {
        let Some(moment) = self.moment.take() else { return };
        self.master = moment.live_master;
        self.index_files = moment.live_index_files;
        self.drop_cache();
    }
}

impl Connection {
    /// For a read of many steps that can be repeated. In a moment it first tries on the present
    /// files, since mostly nobody has written.
    pub(super) fn read_in_moment<T>(
        &mut self,
        read: &mut impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        // Any other owner of the hold is a scan or a worker, which may be reading on another thread.
        let own = self.snapshot.moment.as_ref().map(|moment| &moment.hold);
        if let Some(hold) = own.filter(|hold| Arc::strong_count(hold) == 1).cloned() {
            if let Some(result) = hold.unless_overtaken(|| read(self))? {
                return result;
            }
            self.snapshot.drop_cache();
        }
        read(self)
    }
}
