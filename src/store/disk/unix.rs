//! Positioned reads and renames on Unix.

#![allow(unsafe_code)]

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use super::retry;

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

pub(super) fn identity(file: &File) -> io::Result<(u64, u64)> {
    retry(|| file.metadata()).map(|found| (found.dev(), found.ino()))
}

pub(super) fn identity_at(path: &Path) -> io::Result<(u64, u64)> {
    retry(|| path.metadata()).map(|found| (found.dev(), found.ino()))
}

pub(super) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    retry(|| fs::rename(from, to))
}

pub(super) fn remove(path: &Path) -> io::Result<()> {
    retry(|| fs::remove_file(path))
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
