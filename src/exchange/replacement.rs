//! A file that is written whole, and only then takes its name.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use crate::store::{folder_of, retry, take_access_of};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Until [`Self::install`], a file of the target's name stays as it was. Dropping this leaves nothing.
pub(super) struct Replacement {
    file: File,
    target: PathBuf,
    kind: Kind,
}

enum Kind {
    /// In the target's folder and without a name, so that not even a kill leaves it behind.
    #[cfg(target_os = "linux")]
    Unnamed,
    /// In the target's folder, where the system has no files without a name.
    Named(TempPath),
    /// Elsewhere, since the folder cannot be written. It will be copied over this old file.
    Elsewhere(File),
}

impl Replacement {
    /// Fails if the new file could not give the same access as the old one.
    pub fn new(path: &Path) -> io::Result<Self> {
        let target = follow_links(path);
        // Renaming over a file would not notice that it is protected.
        let old = match File::options().write(true).open(&target) {
            Ok(old) => Some(retry(|| old.metadata())?),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let (file, kind) = match create_in(folder_of(&target)) {
            Ok((file, _)) if old.is_some() && !take_access_of(&file, &target) => {
                let cause = "a new file could not keep this one's owner, group and permissions; \
                             remove it first, or choose another name";
                return Err(io::Error::new(io::ErrorKind::PermissionDenied, cause));
            }
            Err(error) if is_protection(&error) && old.as_ref().is_some_and(has_one_name) => {
                let old = File::options().read(true).write(true).open(&target)?;
                (tempfile::tempfile()?, Kind::Elsewhere(old))
            }
            created => created?,
        };
        Ok(Self { file, target, kind })
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Does what may still fail for lack of room, so that installing is all but sure to work.
    pub fn prepare(&self) -> io::Result<()> {
        // Only where it replaces an earlier file could a power cut lose anything.
        if retry(|| self.target.metadata()).is_ok() { self.file.sync_data() } else { Ok(()) }
    }

    /// Call [`Self::prepare`] first.
    pub fn install(self) -> io::Result<()> {
        let Self { file, target, kind } = self;
        let mut name = match kind {
            #[cfg(target_os = "linux")]
            Kind::Unnamed => match unnamed::link(&file, &target) {
                // Only a rename can replace a file, and that takes a name.
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                    with_free_name(folder_of(&target), |name| unnamed::link(&file, name))?.1
                }
                linked => return linked,
            },
            Kind::Named(name) => name,
            Kind::Elsewhere(old) => return overwrite(&old, &file),
        };
        loop {
            match name.persist(&target) {
                Err(failure) if failure.error.kind() == io::ErrorKind::Interrupted => {
                    name = failure.path;
                }
                persisted => return persisted.map_err(|failure| failure.error),
            }
        }
    }
}

/// Where symbolic links lead, even if there is no file there yet.
fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(next) = retry(|| fs::read_link(&path)) else { break };
        path = folder_of(&path).join(next);
    }
    path
}

fn is_protection(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem)
}

/// Writing over a file with hard links would change it under its other names too.
#[cfg(unix)]
fn has_one_name(file: &Metadata) -> bool {
    std::os::unix::fs::MetadataExt::nlink(file) == 1
}

#[cfg(not(unix))]
fn has_one_name(_file: &Metadata) -> bool {
    true
}

fn create_in(folder: &Path) -> io::Result<(File, Kind)> {
    #[cfg(target_os = "linux")]
    if let Some(file) = unnamed::create_in(folder) {
        return Ok((file, Kind::Unnamed));
    }
    // Made like any other file, where those of `tempfile` would be private.
    let (file, name) = with_free_name(folder, |name| File::create_new(name))?;
    Ok((file, Kind::Named(name)))
}

/// The name is short, since the target's may be as long as a name can be.
fn with_free_name<T>(
    folder: &Path,
    make: impl FnMut(&Path) -> io::Result<T>,
) -> io::Result<(T, TempPath)> {
    let made = tempfile::Builder::new().prefix("isis-").suffix(".part").make_in(folder, make);
    made.map(NamedTempFile::into_parts)
}

/// Gives `old` the contents of `new`, or after a failure its own again.
fn overwrite(old: &File, new: &File) -> io::Result<()> {
    let old_len = retry(|| old.metadata())?.len();
    let new_len = retry(|| new.metadata())?.len();
    let shared_len = old_len.min(new_len);
    let saved = tempfile::tempfile()?;
    copy(old, &saved, 0, shared_len)?;
    // The file grows first, so that a full disk shows before any old byte has changed.
    let written = copy(new, old, shared_len, new_len)
        .and_then(|()| copy(new, old, 0, shared_len))
        .and_then(|()| old.sync_data())
        .and_then(|()| old.set_len(new_len));
    written.inspect_err(|_| {
        let _ = old.set_len(old_len);
        let _ = copy(&saved, old, 0, shared_len);
    })
}

/// Copies the bytes from `start` to `end` to the same place in another file.
fn copy(mut from: &File, mut to: &File, start: u64, end: u64) -> io::Result<()> {
    from.seek(SeekFrom::Start(start))?;
    to.seek(SeekFrom::Start(start))?;
    io::copy(&mut from.take(end - start), &mut to).map(drop)
}

/// Files made with `O_TMPFILE`, which get a name through `/proc`, as `open(2)` describes.
#[cfg(target_os = "linux")]
mod unnamed {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::OpenOptionsExt;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, linkat};

    pub fn create_in(folder: &Path) -> Option<File> {
        let file =
            File::options().read(true).write(true).custom_flags(libc::O_TMPFILE).open(folder);
        file.ok().filter(|file| in_proc(file).exists())
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        super::retry(|| Ok(linkat(CWD, in_proc(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?))
    }

    fn in_proc(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}
