//! The entries of the cross-reference file.

use super::Status;
use crate::store::BLOCK;

/// The pointers in a block, after its number.
pub(super) const SLOTS: u32 = 127;
/// A pointer is a block's number times this, plus a [`Flag`], plus the offset in the block.
const BLOCK_STEP: u64 = 2048;

/// How a record stands with the inverted file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flag {
    Indexed = 0,
    /// The index reflects the version at the back pointer, or nothing if there is none.
    Changed = 512,
    /// The record is not in the index.
    New = 1024,
    /// Both flags at once, which the originals refuse.
    Both = 1536,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pointer {
    /// Zero, which the originals take for the end of the database.
    Unused,
    /// Physically deleted, or skipped.
    Absent,
    At(Place),
}

/// Where a record is in the master file, and its status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub position: u64,
    pub deleted: bool,
    pub flag: Flag,
}

impl Pointer {
    #[inline]
    pub(super) fn decode(stored: i32, shift: u8) -> Self {
        let value = u64::from(stored.unsigned_abs()) << shift;
        // Block 0 does not exist, and wraps to a position that no file reaches.
        let block = (value / BLOCK_STEP).wrapping_sub(1) % (1 << 48);
        let position = block * BLOCK as u64 + value % BLOCK as u64;
        let flag = [Flag::Indexed, Flag::Changed, Flag::New, Flag::Both][(value >> 9 & 3) as usize];
        if stored == 0 {
            Self::Unused
        } else if stored < 0 && position == 0 {
            Self::Absent
        } else {
            Self::At(Place { position, deleted: stored < 0, flag })
        }
    }

    /// The position must be below [`capacity`].
    pub(super) fn encode(self, shift: u8) -> i32 {
        let place = match self {
            Self::Unused => return 0,
            Self::Absent => Place { position: 0, deleted: true, flag: Flag::Indexed },
            Self::At(place) => place,
        };
        let block = place.position / BLOCK as u64 + 1;
        let offset = place.position % BLOCK as u64;
        let value = ((block * BLOCK_STEP + place.flag as u64 + offset) >> shift) as i32;
        if place.deleted { -value } else { value }
    }

    pub fn place(self) -> Option<Place> {
        match self {
            Self::At(place) => Some(place),
            _ => None,
        }
    }
}

impl Place {
    #[inline]
    pub fn status(self) -> Status {
        if self.deleted { Status::Deleted } else { Status::Active }
    }

    /// Whether the record waits to be indexed.
    pub fn is_pending(&self) -> bool {
        self.flag != Flag::Indexed
    }
}

/// The bytes of master file that pointers with this shift can reach.
pub(super) fn capacity(shift: u8) -> u64 {
    ((1 << 31 << shift) / BLOCK_STEP - 1) * BLOCK as u64
}

/// The offset of an MFN's pointer in the cross-reference file.
#[inline]
pub(super) fn slot_offset(mfn: u32) -> u64 {
    u64::from((mfn - 1) / SLOTS) * BLOCK as u64 + 4 + u64::from((mfn - 1) % SLOTS) * 4
}

/// The blocks that the file needs, since the slot for the next MFN must exist too.
pub(super) fn blocks_for(next_mfn: u32) -> u32 {
    (next_mfn - 1) / SLOTS + 1
}

/// The number with which a block begins. The last block's is negated.
pub(super) fn block_label(number: u32, blocks: u32) -> [u8; 4] {
    (number.cast_signed() * if number == blocks { -1 } else { 1 }).to_le_bytes()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_position_of_each_shift_survives() {
        for shift in 0..=6 {
            let position = capacity(shift) - (1 << shift.max(1));
            let pointer = Pointer::At(Place { position, deleted: true, flag: Flag::New });
            assert_eq!(Pointer::decode(pointer.encode(shift), shift), pointer);
            assert_eq!(Pointer::Absent.encode(shift), -(2048 >> shift));
        }
    }
}
