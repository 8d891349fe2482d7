//! ISO 2709: a leader, a directory of tags, lengths and positions, and the fields.

mod lines;
mod read;
mod write;

pub(crate) use read::{IsoReader, LeaderFields};
pub(crate) use write::IsoStyle;

pub(super) const LEADER: usize = 24;
const ENTRY: usize = 12;
/// The width of a line in the files of CDS/ISIS.
const LINE: usize = 80;

pub(super) const SUBFIELD_MARK: u8 = 0x1F;
pub(super) const FIELD_END: u8 = 0x1E;
pub(super) const RECORD_END: u8 = 0x1D;

/// Position *n* of the leader is kept as this tag plus *n*.
pub(super) const LEADER_TAG: u16 = 3000;
/// The positions that describe the record.
const ISIS_POSITIONS: &[usize] = &[5, 6, 7, 8, 17, 18, 19];
/// The same, with the one that names the encoding.
pub(super) const MARC_POSITIONS: &[usize] = &[5, 6, 7, 8, 9, 17, 18, 19];

/// The position in the leader that a tag is reserved for.
#[inline]
pub(super) fn leader_position(tag: u16) -> Option<usize> {
    tag.checked_sub(LEADER_TAG).map(usize::from).filter(|&position| position <= LEADER)
}
