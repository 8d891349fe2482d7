//! Positioned reads and renames on Windows 7 and later.

#![allow(unsafe_code)]

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::windows::fs::{FileExt, OpenOptionsExt};
use std::os::windows::io::AsRawHandle;
use std::path::{Path, PathBuf};

use windows_sys::Win32::Storage::FileSystem::{
    BY_HANDLE_FILE_INFORMATION, GetFileInformationByHandle,
};

use super::locks::{is_lock_violation, is_locked_by_others};
use crate::store::Mmap;

/// A writer's lock on block 2 is mandatory here, but does not apply to a mapping.
pub(super) fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    match file.seek_read(buffer, offset) {
        Err(error) if is_lock_violation(&error) => {
            let count =
                file.metadata()?.len().saturating_sub(offset).min(buffer.len() as u64) as usize;
            if count > 0 {
                // SAFETY: Windows refuses to truncate a file while it is mapped. The holder of the
                // lock may write to it meanwhile, which is formally undefined behaviour. In
                // practice the bytes are copied out at once, and may be torn as in any read.
                let view: Mmap =
                    unsafe { memmap2::MmapOptions::new().offset(offset).len(count).map(file)? };
                buffer[..count].copy_from_slice(&view);
            }
            Ok(count)
        }
        result => result,
    }
}

pub(super) fn write_all_at(file: &File, mut bytes: &[u8], mut offset: u64) -> io::Result<()> {
    while !bytes.is_empty() {
        match file.seek_write(bytes, offset)? {
            0 => return Err(io::ErrorKind::WriteZero.into()),
            count => {
                bytes = &bytes[count..];
                offset += count as u64;
            }
        }
    }
    Ok(())
}

/// Windows cannot be asked to start writing a part of a file.
pub(super) fn start_sync(_file: &File, _range: Range<u64>) {}

pub(super) fn identity(file: &File) -> io::Result<(u64, u64)> {
    // SAFETY: the struct is plain integers, for which zero is valid.
    let mut found: BY_HANDLE_FILE_INFORMATION = unsafe { std::mem::zeroed() };
    // SAFETY: the handle is open, and the pointer is to one such struct.
    match unsafe { GetFileInformationByHandle(file.as_raw_handle(), &raw mut found) } {
        0 => Err(io::Error::last_os_error()),
        _ => Ok((
            found.dwVolumeSerialNumber.into(),
            u64::from(found.nFileIndexHigh) << 32 | u64::from(found.nFileIndexLow),
        )),
    }
}

pub(super) fn identity_at(path: &Path) -> io::Result<(u64, u64)> {
    identity(&File::options().access_mode(0).open(path)?)
}

/// Before Windows 10 an open file cannot be replaced, but ours can be moved aside. One that an
/// original holds open can only be overwritten, as the originals themselves do.
pub(super) fn rename(from: &Path, to: &Path) -> io::Result<()> {
    let Err(refusal) = fs::rename(from, to) else { return Ok(()) };
    if !from.is_file() || !to.is_file() {
        return Err(refusal);
    }
    if let Some(aside) = move_aside(to) {
        return match fs::rename(from, to) {
            Ok(()) => fs::remove_file(&aside).or(Ok(())),
            Err(error) => fs::rename(&aside, to).and(Err(error)),
        };
    }
    let mut target = File::options().write(true).open(to)?;
    // Half a master file would be worse than a refusal.
    if is_locked_by_others(&target, crate::store::SHARED_RANGE)? {
        return Err(io::Error::new(io::ErrorKind::ResourceBusy, "another program has it open"));
    }
    let len = io::copy(&mut File::open(from)?, &mut target)?;
    target.set_len(len)?;
    target.sync_data()?;
    fs::remove_file(from)
}

/// A removed file's name stays taken until its last reader has closed it, so it gets another first.
pub(super) fn remove(path: &Path) -> io::Result<()> {
    fs::remove_file(move_aside(path).as_deref().unwrap_or(path))
}

/// Renames a file to an unused name, unless an original holds it open.
fn move_aside(path: &Path) -> Option<PathBuf> {
    let mut names = (0..1000).map(|number| {
        let mut name = path.as_os_str().to_owned();
        name.push(format!(".isis-old{number}"));
        PathBuf::from(name)
    });
    let is_free = |name: &PathBuf| {
        name.metadata().is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
    };
    names.find(is_free).filter(|aside| path.is_file() && fs::rename(path, aside).is_ok())
}

/// Windows cannot sync a folder, and NTFS journals names itself.
pub(super) fn sync_folder(_folder: &Path) -> io::Result<()> {
    Ok(())
}
