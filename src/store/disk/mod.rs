//! The real file system.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

use std::ffi::OsString;
use std::fs;
use std::io;
use std::ops::Range;
use std::path::Path;

use super::{Access, LockMode, Mmap, RawFile, Storage};

/// The disk is told to start on a new file each time that it has grown by this much.
const WRITE_BEHIND: u64 = 4 << 20;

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
            file: options.open(path)?,
            identity: once_cell::sync::OnceCell::new(),
            is_new: access == Access::Create,
        }))
    }

    fn is_file(&self, path: &Path) -> bool {
        path.metadata().is_ok_and(|found| !found.is_dir())
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect()
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        system::rename(from, to)
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        system::remove(path)
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        system::sync_folder(folder)
    }
}

struct DiskFile {
    file: fs::File,
    /// The device and the file's number on it, once they have been asked for.
    identity: once_cell::sync::OnceCell<(u64, u64)>,
    is_new: bool,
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
        io::Seek::seek(&mut &self.file, io::SeekFrom::End(0))
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.file.set_len(len)
    }

    fn sync(&self) -> io::Result<()> {
        self.file.sync_data()
    }

    fn try_lock(&self, range: Range<u64>, mode: LockMode) -> io::Result<bool> {
        system::try_lock(&self.file, range, mode)
    }

    fn unlock(&self, range: Range<u64>) -> io::Result<()> {
        system::unlock(&self.file, range)
    }

    fn is_locked_by_others(&self, range: Range<u64>) -> io::Result<bool> {
        system::is_locked_by_others(&self.file, range)
    }

    fn is_at(&self, path: &Path) -> bool {
        let own = self.identity.get_or_try_init(|| system::identity(&self.file));
        matches!((own, system::identity_at(path)), (Ok(own), Ok(found)) if *own == found)
    }

    fn take_access_of(&self, model: &Path) {
        system::take_access_of(&self.file, model);
    }

    #[allow(unsafe_code)]
    fn map(&self) -> Option<Mmap> {
        // SAFETY: this is sound only while nobody changes the file, which we cannot ensure. A write
        // to a mapped `&[u8]`, by another program or by our own commit, is formally undefined
        // behaviour. In practice readers check what they take from it, and read again if the
        // control record has changed. Truncation kills the process. So a file is mapped only if the
        // caller has opted in.
        unsafe { Mmap::map(&self.file) }.ok()
    }
}
