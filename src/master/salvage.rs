//! Finds the records of a master file without the help of its cross-reference file.

use std::ops::Range;

use super::{CONTROL_SIZE, Master, Pointer, detect, image, unless_damaged};
use crate::error::Result;
use crate::store::{BLOCK, MasterLayout};

/// How much of a file is searched in every layout before the best one is chosen.
const SAMPLE: u64 = 256 << 10;

/// One version of a record.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Found {
    pub mfn: u32,
    pub position: u64,
    pub deleted: bool,
    /// Whether it begins where the one before it ends, as all do in a backup.
    pub is_adjacent: bool,
}

/// A walk through a master file from its start.
pub(crate) struct Salvage {
    /// Where the next record would begin.
    pub position: u64,
    end: u64,
}

impl Salvage {
    pub fn new(master: &Master) -> Result<Self> {
        let position = image::start_from(master.layout, CONTROL_SIZE as u64);
        Ok(Self { position, end: master.mst().len()? })
    }

    pub fn next(&mut self, master: &mut Master) -> Result<Option<Found>> {
        let layout = master.layout;
        let mut position = self.position;
        while position < self.end {
            let Some(leader) = master.leader_at(layout, position)? else {
                position = master.next_possible_start(position)?;
                continue;
            };
            // A message file gives each record a block.
            let is_adjacent =
                [self.position, self.position.next_multiple_of(BLOCK as u64)].contains(&position);
            self.position = image::start_from(layout, position + leader.length as u64);
            if (1..i32::MAX.cast_unsigned()).contains(&leader.mfn) {
                let deleted = leader.status == 1;
                return Ok(Some(Found { mfn: leader.mfn, position, deleted, is_adjacent }));
            }
            position += layout.unit() as u64;
        }
        Ok(None)
    }
}

impl Master {
    /// Takes the MFN from each version within `range` that is later than the one to which its record's
    /// pointer leads, or whose MFN lies beyond `next_mfn`. No check or repair then takes it for a record.
    pub fn disown_stray_versions(&mut self, range: Range<u64>, next_mfn: u32) -> Result<()> {
        let position = image::start_from(self.layout, range.start.max(CONTROL_SIZE as u64));
        let mut walk = Salvage { position, end: range.end.min(self.mst().len()?) };
        while let Some(found) = walk.next(self)? {
            let is_stray = found.mfn >= next_mfn
                || unless_damaged(self.pointer(found.mfn))?
                    .and_then(Pointer::place)
                    .is_some_and(|place| place.position < found.position);
            if is_stray {
                self.mst().write_at(&[0; 4], found.position)?;
            }
        }
        Ok(())
    }

    /// Where to look next if no record starts at `position`. Blocks of zeros are passed over whole.
    fn next_possible_start(&mut self, position: u64) -> Result<u64> {
        let mut start = position;
        while start.is_multiple_of(BLOCK as u64)
            && self.mst.get(start, BLOCK)?.starts_with(&[0; BLOCK])
        {
            start += BLOCK as u64;
        }
        Ok(start.max(position + self.layout.unit() as u64))
    }

    /// Sets the layout to the one in which the most records can be read. The present one wins a
    /// tie.
    pub fn find_layout(&mut self, shift: u8) -> Result<()> {
        let present = MasterLayout { shift, ..self.layout };
        let others = [shift, 0, 6, 3, 2, 4, 5].into_iter().flat_map(detect::candidates);
        let layouts: Vec<_> = std::iter::once(present).chain(others).collect();
        let len = self.mst().len()?;
        let mut best_layout = present;
        let mut best_count = 0;
        for start in (0..len).step_by(SAMPLE as usize) {
            for &layout in &layouts {
                self.layout = layout;
                let position = image::start_from(layout, start.max(CONTROL_SIZE as u64));
                let mut walk = Salvage { position, end: len.min(start + SAMPLE) };
                let mut count = 0;
                while walk.next(self)?.is_some() {
                    count += 1;
                }
                if count > best_count {
                    best_count = count;
                    best_layout = layout;
                }
            }
            if best_count > 0 {
                break;
            }
        }
        self.layout = best_layout;
        Ok(())
    }
}
