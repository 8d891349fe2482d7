//! Where the files go of a database whose master file is a symbolic link, or has hard links.
//!
//! Every name of a database must find the same journal, settings and index, so these lie beside the
//! real master file and bear its name. Release 0.1 put them beside the link, and what it left there
//! is still read. Links are followed at each use, since they may be changed while a handle is open.

use std::io;
#[cfg(unix)]
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::Location;
use super::companions::{INDEX_EXTENSIONS, SIDE_EXTENSIONS, is_companion};
use super::location::with_extension;
use crate::error::{Error, Result};
#[cfg(unix)]
use crate::text::path_from_bytes;

#[cfg(unix)]
const HOME_ATTRIBUTE: &str = "user.isis.home";
/// More bytes than any FST.
const MAX_FST: usize = 16 << 20;

impl Location {
    /// The file that the master file's link leads to, or `None` if it is no link.
    fn linked_master(&self) -> Option<PathBuf> {
        self.anchor.is_symlink().then(|| self.anchor.canonicalize().ok())?
    }

    /// Where a side file is written. Whoever may use the master file may use this too.
    pub(super) fn side_path(&self, extension: &str) -> Result<PathBuf> {
        let linked = self.linked_master();
        let master = linked.as_ref().unwrap_or(&self.anchor);
        let mut path = match &linked {
            Some(real) => with_extension(&name_of_master(real), extension),
            None => self.anchor.with_extension(extension),
        };
        // Settings are the one side file that lasts, and so may have been copied or linked.
        let settings = (extension == "isis").then(|| self.settings_in_any_case(&path)).flatten();
        if let Some(settings) = settings {
            path = settings;
        } else if let Some(home) = home_among_hard_links(master) {
            path = with_extension(&name_of_master(&home), extension);
        }
        match self.own_files.allowed(path.clone()) {
            Err(refusal) if path.is_symlink() => Err(refusal),
            Err(_) => self.own_files.allowed(self.anchor.clone()).map(|_| path),
            allowed => allowed,
        }
    }

    /// A disk from DOS or Windows may have changed the letter case of all the names.
    fn settings_in_any_case(&self, path: &Path) -> Option<PathBuf> {
        let usual = [path.to_owned(), path.with_extension("ISIS")];
        usual.into_iter().find(|path| self.storage().is_file(path)).or_else(|| {
            // Listing a folder is slow, and most databases have no settings.
            let name = self.anchor.file_name()?.as_encoded_bytes();
            name.iter()
                .any(u8::is_ascii_uppercase)
                .then(|| self.own_files.match_loosely(path).ok()?)?
        })
    }

    /// If hard links give the master file several names, and none is its home yet, makes this one
    /// that. Call it before writing. Where it fails, each name has a journal of its own.
    pub fn claim_home(&self) {
        #[cfg(unix)]
        if if_hard_linked(&self.anchor).is_some()
            && let Ok(real) = self.anchor.canonicalize()
            && home_among_hard_links(&real).is_none()
        {
            let _ = xattr::set(&real, HOME_ATTRIBUTE, real.as_os_str().as_encoded_bytes());
        }
    }

    /// The side file that release 0.1 left beside the link, unless the proper one is later.
    pub(super) fn stray_side_file(&self, extension: &str) -> Option<PathBuf> {
        let stray = self.beside_link(extension)?;
        let written_at = |path: &Path| {
            // A journal is empty from its opening until its first commit.
            path.metadata().ok().filter(|found| found.len() > 0)?.modified().ok()
        };
        let is_later = written_at(&stray) > written_at(&self.side_path(extension).ok()?);
        is_later.then_some(stray)
    }

    /// The side file beside the link, if there is one that is not the proper one by another name.
    fn beside_link(&self, extension: &str) -> Option<PathBuf> {
        if !SIDE_EXTENSIONS.contains(&extension) || !self.anchor.is_symlink() {
            return None;
        }
        let path = self.anchor.with_extension(extension);
        let is_stray = path.is_file() && !is_same_file(&path, &self.side_path(extension).ok()?);
        self.own_files.allowed(is_stray.then_some(path)?).ok()
    }

    /// Where to look for a file that is not beside the link, and whether a new one goes there too.
    pub(super) fn beside_real_master(&self, extension: &str) -> Option<(PathBuf, bool)> {
        let is_index = INDEX_EXTENSIONS.contains(&extension);
        let is_shared = is_index || extension == "xrf";
        if !is_shared && !is_companion(extension) {
            return None;
        }
        let real = self.linked_master()?;
        if self.placed_elsewhere(extension).is_some() || is_index && self.has_own_index(&real) {
            return None;
        }
        Some((self.own_files.allowed(beside(&real, extension)).ok()?, is_shared))
    }

    /// Whether the link is there to give the records a second index, or to use a second FST.
    fn has_own_index(&self, real: &Path) -> bool {
        let control = self.expected_path("cnt");
        if control.is_file() {
            return !is_same_file(&control, &beside(real, "cnt"));
        }
        let read = |path: PathBuf| self.own_files.read(&path, MAX_FST).ok();
        let own = Some(self.expected_path("fst")).filter(|path| path.is_file());
        own.and_then(read)
            .is_some_and(|own| read(beside(real, "fst")).is_some_and(|fst| fst != own))
    }

    /// As [`Self::staged_paths`], for the commit that the journal describes. If release 0.1 wrote
    /// that journal, it staged new files beside the link.
    pub(super) fn journaled_paths(&self, extension: &str) -> Result<(PathBuf, PathBuf)> {
        if self.stray_side_file("jnl").is_some() {
            let target = self.expected_path(extension);
            let staged = with_extension(&target, "isis-new");
            if staged.is_file() {
                return Ok((self.own_files.allowed(staged)?, target));
            }
        }
        self.staged_paths(extension)
    }

    /// Call this once the file with this extension has been written at `path`. It removes the stray
    /// side file that this supersedes, or links a new index file so that the originals find it by
    /// this name. We need neither, so a failure is no error.
    pub fn tidy_beside_link(&self, extension: &str, path: &Path) {
        if let Some(stray) = self.beside_link(extension).filter(|stray| stray != path) {
            let _ = self.storage().remove(&stray);
        }
        #[cfg(unix)]
        if self.beside_real_master(extension) == Some((path.to_owned(), true))
            && let Ok(link) = self.own_files.allowed(self.expected_path(extension))
            && let Ok(to_master) = self.anchor.read_link()
        {
            // A relative link stays right when the folder that holds both is moved.
            let like_the_master = beside(&to_master, extension);
            let suits = is_same_file(&self.folder().join(&like_the_master), path);
            let _ = std::os::unix::fs::symlink(if suits { &like_the_master } else { path }, link);
        }
    }

    /// Removes the file with this extension, if there is one, so that no name of the database finds
    /// it. Gives the path that was removed last.
    pub fn remove(&self, extension: &str) -> Result<PathBuf> {
        let path = self.path(extension)?;
        let real = self.beside_real_master(extension).map(|(real, _)| real);
        let real = real.filter(|real| *real != path && is_same_file(real, &path));
        for path in [self.beside_link(extension), real, Some(path.clone())].iter().flatten() {
            match self.storage().remove(path) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                result => result.map_err(|error| Error::io("remove", path, error))?,
            }
        }
        Ok(path)
    }
}

#[cfg(unix)]
fn if_hard_linked(master: &Path) -> Option<std::fs::Metadata> {
    master.metadata().ok().filter(|found| found.nlink() > 1)
}

/// The name of a master file beside which all its names keep their journal.
#[cfg(unix)]
fn home_among_hard_links(master: &Path) -> Option<PathBuf> {
    let own = if_hard_linked(master)?;
    let home = path_from_bytes(&xattr::get(master, HOME_ATTRIBUTE).ok()??);
    // A copy may have brought the attribute along, or that name may be gone.
    let found = home.symlink_metadata().ok()?;
    (found.dev() == own.dev() && found.ino() == own.ino()).then_some(home)
}

#[cfg(not(unix))]
fn home_among_hard_links(_master: &Path) -> Option<PathBuf> {
    None
}

/// A master file's path without `.mst`. Any other ending stays, so that `books.1` and `books.2` do
/// not share their files.
fn name_of_master(master: &Path) -> PathBuf {
    let extension = master.extension().unwrap_or_default();
    let is_usual = extension.eq_ignore_ascii_case("mst") || extension.eq_ignore_ascii_case("cnt");
    if is_usual { master.with_extension("") } else { master.to_owned() }
}

/// The file beside `master` with this extension: in either letter case if it exists, and else in
/// that of `master`.
fn beside(master: &Path, extension: &str) -> PathBuf {
    let name = name_of_master(master);
    let mut cases = [extension.to_owned(), extension.to_ascii_uppercase()];
    if master.extension().is_some_and(|own| own == "MST" || own == "CNT") {
        cases.reverse();
    }
    let [usual, other] = cases.map(|case| with_extension(&name, &case));
    if !usual.is_file() && other.is_file() { other } else { usual }
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    one.canonicalize().is_ok_and(|one| other.canonicalize().is_ok_and(|other| one == other))
}
