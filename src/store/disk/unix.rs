//! Positioned reads, byte-range locks and renames on Unix.

#![allow(unsafe_code)]

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt, fchown};
use std::path::Path;

// Unlike the originals' F_SETLK locks, which they exclude, these belong to the open file. So they
// work between threads, and survive the closing of another descriptor.
use libc::{F_OFD_GETLK, F_OFD_SETLK};

use crate::store::LockMode;

pub(super) fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(buffer, offset)
}

pub(super) fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// Asks the disk to start writing `range`. It is only a hint: any failure to write shows again in
/// the real sync.
pub(super) fn start_sync(file: &File, range: Range<u64>) {
    let start = range.start.cast_signed();
    let len = (range.end - range.start).cast_signed();
    // SAFETY: the descriptor is open, and the call takes no pointer.
    unsafe { libc::sync_file_range(file.as_raw_fd(), start, len, libc::SYNC_FILE_RANGE_WRITE) };
}

pub(super) fn try_lock(file: &File, range: Range<u64>, mode: LockMode) -> io::Result<bool> {
    let kind = if mode == LockMode::Shared { libc::F_RDLCK } else { libc::F_WRLCK };
    match lock_command(file, F_OFD_SETLK, kind as _, range) {
        Err(error) if matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES)) => {
            Ok(false)
        }
        result => result.map(|_| true),
    }
}

pub(super) fn unlock(file: &File, range: Range<u64>) -> io::Result<()> {
    lock_command(file, F_OFD_SETLK, libc::F_UNLCK as _, range).map(drop)
}

pub(super) fn is_locked_by_others(file: &File, range: Range<u64>) -> io::Result<bool> {
    let in_the_way = lock_command(file, F_OFD_GETLK, libc::F_WRLCK as _, range)?;
    Ok(in_the_way != libc::F_UNLCK as libc::c_short)
}

/// Runs an `fcntl` lock command, and returns the kind of lock that the system left in the request.
fn lock_command(
    file: &File,
    command: libc::c_int,
    kind: libc::c_short,
    range: Range<u64>,
) -> io::Result<libc::c_short> {
    // Only the queue of waiting writers lies beyond 32-bit offsets, and locking is correct without
    // it.
    let (Ok(start), Ok(len)) = (range.start.try_into(), (range.end - range.start).try_into())
    else {
        return Ok(libc::F_UNLCK as _);
    };
    // SAFETY: `flock` is plain integers, for which zero is valid.
    let mut request: libc::flock = unsafe { std::mem::zeroed() };
    request.l_type = kind;
    request.l_whence = libc::SEEK_SET as _;
    request.l_start = start;
    request.l_len = len;
    // SAFETY: the descriptor is open, and both commands take a pointer to one `flock`.
    match unsafe { libc::fcntl(file.as_raw_fd(), command, &raw mut request) } {
        -1 => Err(io::Error::last_os_error()),
        _ => Ok(request.l_type),
    }
}

pub(super) fn identity(file: &File) -> io::Result<(u64, u64)> {
    file.metadata().map(|found| (found.dev(), found.ino()))
}

pub(super) fn identity_at(path: &Path) -> io::Result<(u64, u64)> {
    path.metadata().map(|found| (found.dev(), found.ino()))
}

/// Gives `file` the owner and permissions of `model`. Without that, files that an administrator has
/// rebuilt would shut the web server out.
pub(super) fn take_access_of(file: &File, model: &Path) {
    if let Ok(model) = model.metadata() {
        // Only root may give a file away, but the group can often be kept.
        let _ = fchown(file, Some(model.uid()), Some(model.gid()))
            .or_else(|_| fchown(file, None, Some(model.gid())));
        let _ = file.set_permissions(fs::Permissions::from_mode(model.mode() & 0o777 | 0o600));
    }
}

pub(super) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)
}

pub(super) fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(path)
}

pub(super) fn sync_folder(folder: &Path) -> io::Result<()> {
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // Some network file systems cannot sync a folder, and some folders cannot be read.
        Err(error)
            if matches!(
                error.raw_os_error(),
                Some(libc::EINVAL | libc::ENOTSUP | libc::EACCES)
            ) =>
        {
            Ok(())
        }
        result => result,
    }
}
