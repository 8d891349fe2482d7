//! The control record: the first 64 bytes of a master file.

use std::path::Path;

use super::{read_i32, read_u16};
use crate::error::{Error, Result};
use crate::store::BLOCK;

pub(crate) const CONTROL_SIZE: usize = 64;
/// Stands at offset 56 while a commit is half done. The originals keep bytes 32 to 63 as they are.
const BUSY: &[u8; 4] = b"busy";
/// With a larger shift the pointers would lose their flags.
const MAX_SHIFT: u8 = 9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Control {
    /// The highest MFN plus 1.
    pub next_mfn: u32,
    /// The offset of the first free byte.
    pub free: u64,
    pub message_file: bool,
    pub shift: u8,
    pub data_entry_locks: u32,
    pub exclusive: bool,
    /// Whether one of our commits has begun to change the files, and has not finished.
    pub busy: bool,
    /// Counts our commits. It is 0 only in a file that has had none.
    pub commits: u32,
    stored: [u8; CONTROL_SIZE],
}

impl Control {
    pub fn empty(shift: u8) -> Self {
        let free = (CONTROL_SIZE as u64).max(1 << shift);
        Self { next_mfn: 1, free, shift, ..Self::parse([0; CONTROL_SIZE]) }
    }

    /// Takes any bytes; [`Self::verify`] judges them.
    pub fn parse(stored: [u8; CONTROL_SIZE]) -> Self {
        let count = |offset| read_i32(&stored, offset).max(0).cast_unsigned();
        Self {
            next_mfn: count(4),
            free: u64::from(count(8).saturating_sub(1)) * BLOCK as u64
                + u64::from(read_u16(&stored, 12).saturating_sub(1)),
            message_file: stored[14] == 1,
            shift: stored[15],
            data_entry_locks: count(24),
            exclusive: read_i32(&stored, 28) != 0,
            busy: stored[56..60] == *BUSY,
            commits: read_i32(&stored, 60).cast_unsigned(),
            stored,
        }
    }

    pub fn verify(&self, file: &Path) -> Result<()> {
        let cause = if self.stored == [0; CONTROL_SIZE] {
            "the control record is missing or blank"
        } else if read_i32(&self.stored, 0) != 0 {
            "the file does not begin with a control record, so it may not be a master file"
        } else if self.stored[4] == 0 && self.stored[8..10] == [0, 0] && self.stored[11] != 0 {
            "the control record is big-endian, as on Sun and HP-UX; export the records there"
        } else if self.next_mfn == 0 || read_i32(&self.stored, 8) < 1 || self.shift > MAX_SHIFT {
            "the control record holds impossible numbers"
        } else {
            return Ok(());
        };
        Err(Error::damaged(file, cause))
    }

    /// The bytes that were read, with only the changed fields replaced.
    pub fn to_bytes(self) -> [u8; CONTROL_SIZE] {
        let (old, mut bytes) = (Self::parse(self.stored), self.stored);
        let mut put = |offset: usize, changed: bool, value: &[u8]| {
            if changed {
                bytes[offset..][..value.len()].copy_from_slice(value);
            }
        };
        let (block, offset) = (self.free / BLOCK as u64 + 1, self.free % BLOCK as u64 + 1);
        put(4, self.next_mfn != old.next_mfn, &self.next_mfn.to_le_bytes());
        put(8, self.free != old.free, &(block as u32).to_le_bytes());
        put(12, self.free != old.free, &(offset as u16).to_le_bytes());
        put(14, self.message_file != old.message_file, &[self.message_file.into()]);
        put(15, true, &[self.shift]);
        let locks = self.data_entry_locks;
        put(24, locks != old.data_entry_locks, &locks.to_le_bytes());
        put(28, self.exclusive != old.exclusive, &u32::from(self.exclusive).to_le_bytes());
        put(56, self.busy != old.busy, if self.busy { BUSY } else { &[0; 4] });
        put(60, true, &self.commits.to_le_bytes());
        bytes
    }

    /// The same, with one more commit counted.
    pub fn with_next_commit(self) -> Self {
        Self { commits: self.commits.checked_add(1).unwrap_or(1), ..self }
    }

    pub fn with_busy(self, busy: bool) -> Self {
        Self { busy, ..self }
    }
}
