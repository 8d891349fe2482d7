//! The real file system.

#[cfg_attr(unix, path = "access_unix.rs")]
#[cfg_attr(windows, path = "access_windows.rs")]
mod access;
mod exit;
#[cfg(unix)]
mod fork;
#[cfg_attr(unix, path = "unix_locks.rs")]
#[cfg_attr(windows, path = "windows_locks.rs")]
mod locks;
pub(super) mod pipe;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::ffi::OsString;
use std::fs;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) use access::take_access_of;
pub(crate) use exit::SyncAtExit;
#[cfg(unix)]
pub(super) use fork::forks;
use locks::Locks;
#[cfg(windows)]
pub(super) use locks::forks;

use super::{Access, Facts, LockHolder, LockMode, Mmap, RawFile, Storage};

/// The disk is told to start on a new file each time that it has grown by this much.
const WRITE_BEHIND: u64 = 4 << 20;

/// Repeats a system call for as long as a signal interrupts it, which a host's handler can cause.
/// The standard library does that itself when it opens, resizes or syncs a file, waits for a child,
/// or reads or writes all of something.
pub(crate) fn retry<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    loop {
        match call() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

pub(super) struct Disk;

impl Storage for Disk {
    fn open(&self, path: &Path, access: Access) -> io::Result<Box<dyn RawFile>> {
        let mut options = fs::File::options();
        options.read(true).write(access != Access::Read).create(access == Access::Create);
        // Only journals and staged files are created. We choose their names, so a symbolic link
        // that has one was planted, to make us overwrite another file.
        #[cfg(unix)]
        if access == Access::Create {
            std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, libc::O_NOFOLLOW);
        }
        Ok(Box::new(DiskFile {
            locks: Locks::new(),
            file: Arc::new(options.open(path)?),
            path: path.to_owned(),
            sync_at_exit: Mutex::new(None),
            identity: once_cell::sync::OnceCell::new(),
            is_new: access == Access::Create,
        }))
    }

    fn is_file(&self, path: &Path) -> bool {
        retry(|| path.metadata()).is_ok_and(|found| !found.is_dir())
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        retry(|| fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect())
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        system::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        system::remove(path)
    }

    #[cfg(target_os = "linux")]
    fn may_remove(&self, path: &Path) -> bool {
        use std::os::unix::fs::MetadataExt;

        use rustix::fs::{Access, AtFlags, CWD, accessat};

        const STICKY: u32 = 0o1000;
        let folder = super::folder_of(path);
        let user = rustix::process::geteuid().as_raw();
        let (Ok(file), Ok(parent)) = (path.symlink_metadata(), folder.metadata()) else {
            return true;
        };
        // In a sticky folder only root and the two owners may remove a file.
        (parent.mode() & STICKY == 0 || [0, file.uid(), parent.uid()].contains(&user))
            && accessat(CWD, folder, Access::WRITE_OK, AtFlags::EACCESS)
                != Err(rustix::io::Errno::ACCESS)
    }

    fn link(&self, path: &Path, name: &Path) -> io::Result<()> {
        // Linux would link a symbolic link itself.
        fs::hard_link(path.canonicalize()?, name)
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        system::sync_folder(folder)
    }
}

struct DiskFile {
    locks: Locks,
    file: Arc<fs::File>,
    path: PathBuf,
    sync_at_exit: Mutex<Option<SyncAtExit>>,
    /// The device and the file's number on it, once they have been asked for.
    identity: once_cell::sync::OnceCell<(u64, u64)>,
    is_new: bool,
}

impl DiskFile {
    fn pending_sync(&self) -> MutexGuard<'_, Option<SyncAtExit>> {
        self.sync_at_exit.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl RawFile for DiskFile {
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let mut filled = 0;
        while filled < buffer.len() {
            match system::read_at(&self.file, &mut buffer[filled..], offset + filled as u64) {
                Ok(0) => break,
                Ok(count) => filled += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(filled)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        system::write_all_at(&self.file, bytes, offset)?;
        // A new file is synced when it is whole, which takes less if the disk has started on it.
        let round_down = |at: u64| at - at % WRITE_BEHIND;
        let from = round_down(offset);
        let to = round_down(offset + bytes.len() as u64);
        if self.is_new && from < to {
            system::start_sync(&self.file, from..to);
        }
        Ok(())
    }

    fn len(&self) -> io::Result<u64> {
        // Every read and write names its offset, so the cursor is free, and seeking is the cheapest
        // way.
        retry(|| io::Seek::seek(&mut &*self.file, io::SeekFrom::End(0)))
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.file.set_len(len)
    }

    fn sync(&self) -> io::Result<()> {
        self.file.sync_data()?;
        *self.pending_sync() = None;
        Ok(())
    }

    fn sync_at_exit(&self) {
        self.pending_sync().get_or_insert_with(|| SyncAtExit::new(self.file.clone()));
    }

    fn try_lock(&self, range: Range<u64>, mode: LockMode) -> io::Result<bool> {
        self.locks.try_lock(&self.file, &self.path, range, mode)
    }

    fn unlock(&self, range: Range<u64>) -> io::Result<()> {
        self.locks.unlock(&self.file, range)
    }

    fn is_locked_by_others(&self, range: Range<u64>) -> io::Result<bool> {
        self.locks.is_locked_by_others(&self.file, range)
    }

    fn lock_holder(&self) -> Option<LockHolder> {
        locks::holder(&self.file, &self.path)
    }

    fn is_at(&self, path: &Path) -> bool {
        let own = self.identity.get_or_try_init(|| system::identity(&self.file));
        matches!((own, system::identity_at(path)), (Ok(own), Ok(found)) if *own == found)
    }

    fn facts(&self) -> io::Result<Facts> {
        let found = self.file.metadata()?;
        #[cfg(unix)]
        let has_other_names = std::os::unix::fs::MetadataExt::nlink(&found) > 1;
        #[cfg(not(unix))]
        let has_other_names = false;
        let (_, number) = *self.identity.get_or_try_init(|| system::identity(&self.file))?;
        Ok(Facts { number, modified: found.modified().ok(), has_other_names })
    }

    fn take_access_of(&self, model: &Path) -> bool {
        take_access_of(&self.file, model)
    }

    #[allow(unsafe_code)]
    fn map(&self) -> Option<Mmap> {
        // SAFETY: this is sound only while nobody changes the file, which we cannot ensure. A write
        // to a mapped `&[u8]`, by another program or by our own commit, is formally undefined
        // behaviour. In practice readers check what they take from it, and read again if the
        // control record has changed. Truncation kills the process. So a file is mapped only if the
        // caller has opted in.
        unsafe { Mmap::map(&*self.file) }.ok()
    }
}
