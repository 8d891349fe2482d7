//! Which layout a database has, or should get, where its records do not show one.

use super::snapshot::Snapshot;
use crate::store::{Layout, MasterLayout};

impl Snapshot {
    /// The layout for a master file whose records do not show one.
    pub(super) fn guess_layout(&self) -> MasterLayout {
        /// The size of a `.cnt` file whose two records have no padding.
        const PACKED_CNT_SIZE: u64 = 52;
        let shift = self.control.shift;
        let mut named = [self.recorded_layout(), self.options.layout].into_iter().flatten();
        if let Some(layout) = named.find(|layout| layout.master.shift == shift) {
            return layout.master;
        }
        let usual = self.options.layout.unwrap_or_default().master;
        let cnt_size = self.location.open("cnt", false).and_then(|cnt| cnt.len());
        let packed = cnt_size.map_or(usual.packed, |size| size == PACKED_CNT_SIZE);
        let shift_was_chosen = self.location.preferred_shift() == Some(shift);
        let wide = if shift_was_chosen { usual.wide } else { shift >= 3 };
        MasterLayout { packed, wide, shift }
    }

    /// The layout that the caller named for new files, unless it does not apply to this database.
    pub fn named_layout(&self) -> Option<Layout> {
        let master = self.master.layout;
        self.options.layout.filter(|named| {
            let is_alike = named.master.packed == master.packed && named.master.wide == master.wide;
            is_alike || !self.has_master() || self.options.compat.applies_layout_to_other_masters()
        })
    }

    /// The master file's layout, with the one that a new inverted file should have.
    pub fn preferred_layout(&self) -> Layout {
        let master = self.master.layout;
        match self.named_layout().or_else(|| self.recorded_layout()) {
            Some(named) => Layout { master, ..named },
            None => Layout::for_master(master),
        }
    }
}
