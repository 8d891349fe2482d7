//! Byte-range locks on Windows.

#![allow(unsafe_code)]

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::windows::io::AsRawHandle;
use std::path::Path;

use windows_sys::Win32::Foundation::{ERROR_IO_PENDING, ERROR_LOCK_VIOLATION};
use windows_sys::Win32::Storage::FileSystem::{
    LOCKFILE_EXCLUSIVE_LOCK, LOCKFILE_FAIL_IMMEDIATELY, LockFileEx, UnlockFile,
};
use windows_sys::Win32::System::IO::OVERLAPPED;

use crate::store::{LockHolder, LockMode, SHARED_RANGE};

/// The locks of one open file. No other process inherits its handle, so they are taken on that.
pub(super) struct Locks;

impl Locks {
    pub fn new() -> Self {
        Self
    }

    pub fn try_lock(
        &self,
        file: &File,
        _path: &Path,
        range: Range<u64>,
        mode: LockMode,
    ) -> io::Result<bool> {
        try_lock(file, range, mode)
    }

    pub fn unlock(&self, file: &File, range: Range<u64>) -> io::Result<()> {
        unlock(file, range)
    }

    pub fn is_locked_by_others(&self, file: &File, range: Range<u64>) -> io::Result<bool> {
        is_locked_by_others(file, range)
    }
}

/// Windows names no process. It shows a lock only by refusing another, which is asked for on a
/// new handle so that none of the caller's is disturbed.
pub(super) fn holder(_file: &File, path: &Path) -> Option<LockHolder> {
    let probe = File::open(path).ok()?;
    if !is_locked_by_others(&probe, SHARED_RANGE).ok()? {
        return None;
    }
    let is_shared = try_lock(&probe, SHARED_RANGE, LockMode::Shared).ok()?;
    if is_shared {
        let _ = unlock(&probe, SHARED_RANGE);
    }
    Some(LockHolder { process: None, program: None, is_shared })
}

/// Windows has no `fork`.
pub(crate) fn forks() -> u32 {
    0
}

pub(super) fn is_lock_violation(error: &io::Error) -> bool {
    matches!(
        error.raw_os_error().map(i32::cast_unsigned),
        Some(ERROR_LOCK_VIOLATION | ERROR_IO_PENDING)
    )
}

/// The low and the high 32 bits.
fn halves(number: u64) -> (u32, u32) {
    (number as u32, (number >> 32) as u32)
}

fn try_lock(file: &File, range: Range<u64>, mode: LockMode) -> io::Result<bool> {
    let flags = LOCKFILE_FAIL_IMMEDIATELY
        | if mode == LockMode::Exclusive { LOCKFILE_EXCLUSIVE_LOCK } else { 0 };
    let start = halves(range.start);
    let (low, high) = halves(range.end - range.start);
    // SAFETY: zero is valid for `OVERLAPPED`, the handle is open, and the call does not outlast the
    // struct.
    let granted = unsafe {
        let mut place: OVERLAPPED = std::mem::zeroed();
        (place.Anonymous.Anonymous.Offset, place.Anonymous.Anonymous.OffsetHigh) = start;
        LockFileEx(file.as_raw_handle(), flags, 0, low, high, &raw mut place) != 0
    };
    if granted {
        return Ok(true);
    }
    let error = io::Error::last_os_error();
    if is_lock_violation(&error) { Ok(false) } else { Err(error) }
}

fn unlock(file: &File, range: Range<u64>) -> io::Result<()> {
    let start = halves(range.start);
    let len = halves(range.end - range.start);
    // SAFETY: the handle is open.
    match unsafe { UnlockFile(file.as_raw_handle(), start.0, start.1, len.0, len.1) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

pub(super) fn is_locked_by_others(file: &File, range: Range<u64>) -> io::Result<bool> {
    if try_lock(file, range.clone(), LockMode::Exclusive)? {
        unlock(file, range).map(|()| false)
    } else {
        Ok(true)
    }
}
