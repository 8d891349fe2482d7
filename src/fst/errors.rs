//! The numbers that the originals give to mistakes in a line of a field select table.

pub(super) const BAD_TAG: u32 = 1;
pub(super) const BAD_TECHNIQUE: u32 = 2;
pub(super) const MISSING_FORMAT: u32 = 3;
pub(super) const BAD_FORMAT: u32 = 4;
