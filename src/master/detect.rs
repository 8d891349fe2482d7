//! Tells a master file's layout from its records.

use super::{Leader, MAX_LEADER, Master, unless_damaged};
use crate::error::Result;
use crate::store::MasterLayout;

/// If this many records fit no layout, the rest will not either.
const MAX_TRIES: usize = 1000;

/// The layouts with this shift, one for each of the four kinds of leader.
pub(super) fn candidates(shift: u8) -> [MasterLayout; 4] {
    [(false, false), (true, false), (false, true), (true, true)]
        .map(|(packed, wide)| MasterLayout { packed, wide, shift })
}

impl Master {
    /// Sets the layout from the first record that fits exactly one. If no record decides, `guess`
    /// stands, unless a record fits only other layouts.
    pub fn detect_layout(&mut self, next_mfn: u32, guess: Option<MasterLayout>) -> Result<()> {
        self.layout = guess.unwrap_or(self.layout);
        let mut tries = 0;
        let mut fallback = None;
        for mfn in 1..next_mfn {
            // A cut file is reported by the read that needs the missing part.
            let Some(pointer) = unless_damaged(self.pointer(mfn))? else { break };
            let Some(place) = pointer.place() else { continue };
            let mut fitting = Vec::new();
            for layout in candidates(self.layout.shift) {
                if self.leader_at(layout, place.position)?.is_some_and(|leader| leader.mfn == mfn) {
                    fitting.push(layout);
                }
            }
            if let [layout] = fitting[..] {
                self.layout = layout;
                self.layout_is_guess = false;
                return Ok(());
            }
            if !fitting.contains(&self.layout) {
                fallback = fallback.or(fitting.first().copied());
            }
            tries += 1;
            if tries == MAX_TRIES {
                break;
            }
        }
        self.layout = fallback.unwrap_or(self.layout);
        Ok(())
    }

    /// Whether the leader at `position` says deleted, if a whole record lies there.
    pub fn leader_status(&mut self, position: u64) -> Result<Option<bool>> {
        Ok(self.leader_at(self.layout, position)?.map(|leader| leader.status == 1))
    }

    /// The leader at `position`, if a whole record in this layout lies there.
    pub(super) fn leader_at(
        &mut self,
        layout: MasterLayout,
        position: u64,
    ) -> Result<Option<Leader>> {
        let Some(leader) = Leader::parse(layout, self.mst.get(position, MAX_LEADER)?) else {
            return Ok(None);
        };
        // Bytes that only look like a leader may claim any length, so no more is read than is needed.
        let is_whole = leader.is_filled(layout, self.mst.get(position, leader.base)?)
            && !self.mst.get(position + leader.length as u64 - 1, 1)?.is_empty();
        Ok(is_whole.then_some(leader))
    }
}
