//! The control record: the first 64 bytes of a master file.

use std::ops::Range;
use std::path::Path;

use super::{read_i32, read_u16};
use crate::error::{Error, Result};
use crate::store::BLOCK;
use crate::text::Encoding;

pub(crate) const CONTROL_SIZE: usize = 64;
/// The offsets of the control record's fields.
const CTLMFN: usize = 0;
const NEXT_MFN: usize = 4;
const FREE_BLOCK: usize = 8;
const FREE_OFFSET: usize = 12;
const FILE_TYPE: usize = 14;
const SHIFT: usize = 15;
const DATA_ENTRY_LOCKS: usize = 24;
const EXCLUSIVE_LOCK: usize = 28;
/// Only in a backup, which has no `DB.isis`: the name of its encoding, padded with zeros.
const ENCODING: Range<usize> = 32..44;
const APPENDED_FROM: usize = 44;
const GENERATION: usize = 52;
const BUSY_FLAG: usize = 56;
const COMMITS: usize = 60;

/// Stands at [`BUSY_FLAG`] while a commit is half done. The originals keep bytes 32 to 63 as they
/// are.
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
    /// Whether a program holds the exclusive write lock.
    pub exclusive: bool,
    /// Whether one of our commits has begun to change the files, and has not finished.
    pub busy: bool,
    /// Whether the originals are kept out while it is `busy`, because the other files do not match
    /// this one. They refuse a master file that does not begin with a zero.
    pub sealed: bool,
    /// While it is `busy`: where the records begin that the commit has appended, or else 0.
    pub appended_from: u64,
    /// Counts the commits after which a handle must open the files and read the settings anew.
    pub generation: u32,
    /// Counts our commits. It is 0 only in a file that has had none.
    pub commits: u32,
    /// The bytes that were read, without any seal.
    stored: [u8; CONTROL_SIZE],
}

impl Control {
    pub fn empty(shift: u8) -> Self {
        let free = (CONTROL_SIZE as u64).max(1 << shift);
        Self { next_mfn: 1, free, shift, ..Self::parse([0; CONTROL_SIZE]) }
    }

    /// Takes any bytes; [`Self::verify`] judges them.
    pub fn parse(mut stored: [u8; CONTROL_SIZE]) -> Self {
        let busy = stored[BUSY_FLAG..].starts_with(BUSY);
        let sealed = busy && stored[CTLMFN..].starts_with(BUSY);
        if sealed {
            stored[CTLMFN..][..BUSY.len()].fill(0);
        }
        let word = |offset| u64::from(read_i32(&stored, offset).cast_unsigned());
        let count = |offset| read_i32(&stored, offset).max(0).cast_unsigned();
        // The file counts both from 1.
        let free_block = count(FREE_BLOCK).saturating_sub(1);
        let free_offset = read_u16(&stored, FREE_OFFSET).saturating_sub(1);
        Self {
            next_mfn: count(NEXT_MFN),
            free: u64::from(free_block) * BLOCK as u64 + u64::from(free_offset),
            message_file: stored[FILE_TYPE] == 1,
            shift: stored[SHIFT],
            data_entry_locks: count(DATA_ENTRY_LOCKS),
            exclusive: read_i32(&stored, EXCLUSIVE_LOCK) != 0,
            busy,
            sealed,
            appended_from: word(APPENDED_FROM) | word(APPENDED_FROM + 4) << 32,
            generation: read_i32(&stored, GENERATION).cast_unsigned(),
            commits: read_i32(&stored, COMMITS).cast_unsigned(),
            stored,
        }
    }

    pub fn verify(&self, file: &Path) -> Result<()> {
        let cause = if self.stored == [0; CONTROL_SIZE] {
            "the control record is missing or blank"
        } else if read_i32(&self.stored, CTLMFN) != 0 {
            "the file does not begin with a control record, so it may not be a master file"
        } else if self.looks_big_endian() {
            "the control record is big-endian, as on Sun and HP-UX; export the records there"
        } else if self.next_mfn == 0
            || read_i32(&self.stored, FREE_BLOCK) < 1
            || self.shift > MAX_SHIFT
        {
            "the control record holds impossible numbers"
        } else {
            return Ok(());
        };
        Err(Error::damaged(file, cause))
    }

    /// Whether small numbers have their zero bytes first.
    fn looks_big_endian(&self) -> bool {
        let free_block = &self.stored[FREE_BLOCK..][..4];
        self.stored[NEXT_MFN] == 0 && free_block[..2] == [0, 0] && free_block[3] != 0
    }

    /// The bytes that were read, with only the changed fields replaced.
    pub fn to_bytes(self) -> [u8; CONTROL_SIZE] {
        let old = Self::parse(self.stored);
        let mut bytes = self.stored;
        let mut put =
            |offset: usize, value: &[u8]| bytes[offset..][..value.len()].copy_from_slice(value);
        if self.next_mfn != old.next_mfn {
            put(NEXT_MFN, &self.next_mfn.to_le_bytes());
        }
        if self.free != old.free {
            let block = self.free / BLOCK as u64 + 1;
            let offset = self.free % BLOCK as u64 + 1;
            put(FREE_BLOCK, &(block as u32).to_le_bytes());
            put(FREE_OFFSET, &(offset as u16).to_le_bytes());
        }
        if self.message_file != old.message_file {
            put(FILE_TYPE, &[self.message_file.into()]);
        }
        put(SHIFT, &[self.shift]);
        if self.data_entry_locks != old.data_entry_locks {
            put(DATA_ENTRY_LOCKS, &self.data_entry_locks.to_le_bytes());
        }
        if self.exclusive != old.exclusive {
            put(EXCLUSIVE_LOCK, &u32::from(self.exclusive).to_le_bytes());
        }
        if self.busy != old.busy {
            put(BUSY_FLAG, if self.busy { BUSY } else { &[0; 4] });
        }
        if self.sealed {
            put(CTLMFN, BUSY);
        }
        put(APPENDED_FROM, &self.appended_from.to_le_bytes());
        put(GENERATION, &self.generation.to_le_bytes());
        put(COMMITS, &self.commits.to_le_bytes());
        bytes
    }

    pub fn note_encoding(&mut self, encoding: Option<Encoding>) {
        let name = encoding.map_or("", Encoding::name).as_bytes();
        if let Some(room) = self.stored[ENCODING].get_mut(..name.len()) {
            room.copy_from_slice(name);
        }
    }

    pub fn noted_encoding(&self) -> Option<Encoding> {
        Encoding::from_name(str::from_utf8(&self.stored[ENCODING]).ok()?.trim_end_matches('\0'))
            .ok()
    }

    /// The same, with one more commit counted.
    pub fn with_next_commit(self) -> Self {
        Self { commits: self.commits.checked_add(1).unwrap_or(1), ..self }
    }

    pub fn flagged(self) -> Self {
        Self { busy: true, ..self }
    }

    /// The same, with no trace of a commit under way.
    pub fn unflagged(self) -> Self {
        Self { busy: false, sealed: false, appended_from: 0, ..self }
    }
}
