//! Byte-range locks on Linux, and finding out who holds one.
//!
//! Ours belong to an open file, unlike the originals' `F_SETLK` locks, which they exclude. So they
//! work between threads, and survive the closing of another descriptor. That has two costs:
//!
//! - A forked child would share them, and keep them after its parent's death. So they are taken on
//!   a second opening of the file, which a child does not keep.
//! - The system does not tell their process. So whoever takes the write lock also locks a byte of
//!   [`HOLDER_RANGE`] whose offset names it.

#![allow(unsafe_code)]

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use libc::{F_OFD_GETLK, F_OFD_SETLK, F_RDLCK, F_UNLCK, F_WRLCK, c_int};

use super::fork::PrivateDescriptor;
use super::retry;
use super::system::identity;
use crate::store::lock::HOLDER_RANGE;
use crate::store::{LockHolder, LockMode, SHARED_RANGE};

/// Linux has no higher process numbers.
const PROCESSES: u64 = 1 << 22;

/// The locks of one open file.
pub(super) struct Locks {
    descriptor: PrivateDescriptor,
    /// The byte that names the process that opened the descriptor.
    name: AtomicU64,
}

impl Locks {
    pub fn new() -> Self {
        Self { descriptor: PrivateDescriptor::closed(), name: AtomicU64::new(0) }
    }

    pub fn try_lock(
        &self,
        file: &File,
        path: &Path,
        range: Range<u64>,
        mode: LockMode,
    ) -> io::Result<bool> {
        let descriptor = self.descriptor.get_or_open(|| {
            let name = HOLDER_RANGE.start + namespace() * PROCESSES + u64::from(std::process::id());
            self.name.store(name, Relaxed);
            open_again(file, path)
        })?;
        let kind = if mode == LockMode::Shared { F_RDLCK } else { F_WRLCK };
        match command(descriptor, F_OFD_SETLK, kind, range.clone()) {
            Err(error) if matches!(error.raw_os_error(), Some(libc::EAGAIN | libc::EACCES)) => {
                return Ok(false);
            }
            result => result?,
        };
        if range == SHARED_RANGE {
            let name = self.name.load(Relaxed);
            // The lock is as good without a name.
            let _ = command(descriptor, F_OFD_SETLK, F_RDLCK, name..name + 1);
        }
        Ok(true)
    }

    pub fn unlock(&self, _file: &File, range: Range<u64>) -> io::Result<()> {
        let Some(descriptor) = self.descriptor.get() else { return Ok(()) };
        if range == SHARED_RANGE {
            let _ = command(descriptor, F_OFD_SETLK, F_UNLCK, HOLDER_RANGE);
        }
        command(descriptor, F_OFD_SETLK, F_UNLCK, range).map(drop)
    }

    pub fn is_locked_by_others(&self, file: &File, range: Range<u64>) -> io::Result<bool> {
        let descriptor = self.descriptor.get().unwrap_or(file.as_raw_fd());
        Ok(lock_within(descriptor, range)?.is_some())
    }
}

/// Who holds the write lock, which may be this process.
pub(super) fn holder(file: &File, _path: &Path) -> Option<LockHolder> {
    let lock = lock_within(file.as_raw_fd(), SHARED_RANGE).ok()??;
    // The system gives -1 for a lock like ours, and 0 for a process that cannot be seen from here.
    let process = match u32::try_from(lock.l_pid) {
        Ok(process) => Some(process).filter(|&process| process != 0),
        Err(_) => named_process(file),
    };
    let is_shared = c_int::from(lock.l_type) == F_RDLCK;
    Some(LockHolder { process, program: process.and_then(program_of), is_shared })
}

fn named_process(file: &File) -> Option<u32> {
    let lock = lock_within(file.as_raw_fd(), HOLDER_RANGE).ok()??;
    let name = u64::try_from(lock.l_start).ok()?.checked_sub(HOLDER_RANGE.start)?;
    let (theirs, ours) = (name / PROCESSES, namespace());
    // The number of a process in another container would mean someone else here.
    (theirs == ours || theirs == 0 || ours == 0).then_some((name % PROCESSES) as u32)
}

/// Stands for the set of processes that share their numbers with this one. It is 0 if unknown.
fn namespace() -> u64 {
    let found = retry(|| fs::metadata("/proc/self/ns/pid"));
    found.map_or(0, |found| found.ino() & u64::from(u32::MAX))
}

/// A program chooses its own name, so control characters are left out.
fn program_of(process: u32) -> Option<String> {
    let name = fs::read(format!("/proc/{process}/comm")).ok()?;
    Some(String::from_utf8_lossy(&name).replace(char::is_control, ""))
}

/// Opens the same file with the same access. Where that is no longer allowed, as after a host has
/// given up its rights, it gives a copy of the descriptor, whose locks a child does keep alive.
fn open_again(file: &File, path: &Path) -> io::Result<OwnedFd> {
    // SAFETY: the descriptor is open, and the command takes no argument.
    let flags = retry(|| checked(unsafe { libc::fcntl(file.as_raw_fd(), libc::F_GETFL) }))?;
    let mut options = File::options();
    options.read(true).write(flags & libc::O_ACCMODE != libc::O_RDONLY);
    // By now the name may be that of anything, such as a pipe or a terminal.
    options.custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY);
    let own = identity(file)?;
    let by_number = format!("/proc/self/fd/{}", file.as_raw_fd());
    let mut opened = [Path::new(&by_number), path].into_iter().flat_map(|name| options.open(name));
    match opened.find(|other| identity(other).is_ok_and(|other| other == own)) {
        Some(again) => Ok(again.into()),
        None => retry(|| file.try_clone()).map(OwnedFd::from),
    }
}

/// One of the locks that other open files have in `range`.
fn lock_within(descriptor: RawFd, range: Range<u64>) -> io::Result<Option<libc::flock>> {
    let found = command(descriptor, F_OFD_GETLK, F_WRLCK, range)?;
    Ok(Some(found).filter(|found| c_int::from(found.l_type) != F_UNLCK))
}

/// Runs an `fcntl` lock command, and returns what the system left in the request.
fn command(
    descriptor: RawFd,
    command: c_int,
    kind: c_int,
    range: Range<u64>,
) -> io::Result<libc::flock> {
    // SAFETY: `flock` is plain integers, for which zero is valid.
    let mut request: libc::flock = unsafe { std::mem::zeroed() };
    // Only tickets and marks lie beyond 32-bit offsets, and locking is correct without them.
    let (Ok(start), Ok(len)) = (range.start.try_into(), (range.end - range.start).try_into())
    else {
        request.l_type = F_UNLCK as _;
        return Ok(request);
    };
    request.l_type = kind as _;
    request.l_whence = libc::SEEK_SET as _;
    request.l_start = start;
    request.l_len = len;
    // SAFETY: the descriptor is open, and both commands take a pointer to one `flock`.
    retry(|| checked(unsafe { libc::fcntl(descriptor, command, &raw mut request) }))?;
    Ok(request)
}

fn checked(result: c_int) -> io::Result<c_int> {
    if result == -1 { Err(io::Error::last_os_error()) } else { Ok(result) }
}
