//! A file that is written whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::store::folder_of;

/// Until [`Self::finish`], a file of that name stays as it was.
pub(crate) struct OutputFile {
    path: PathBuf,
    sink: Sink,
}

enum Sink {
    StandardOutput,
    /// A pipe, a device, or a file in a folder where no other can be made.
    Direct(File),
    Temporary {
        file: NamedTempFile,
        target: PathBuf,
    },
}

impl OutputFile {
    /// `-` is standard output.
    pub fn create(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Ok(Self { path: "standard output".into(), sink: Sink::StandardOutput });
        }
        let sink = Self::open(path).map_err(|error| Error::io("create", path, error))?;
        Ok(Self { path: path.to_owned(), sink })
    }

    fn open(path: &Path) -> io::Result<Sink> {
        let existing = fs::metadata(path).ok();
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        // `/dev/stdout` may lead to a file that the shell has open.
        if existing.as_ref().is_some_and(|found| !found.is_file() || path.starts_with("/dev")) {
            return File::options().append(true).open(path).map(Sink::Direct);
        }
        if existing.is_some() {
            // Renaming over a file would not notice that it is protected.
            File::options().write(true).open(path)?;
        }
        // Made like any other file, where the library's own would be private.
        let made = tempfile::Builder::new()
            .prefix(target.file_name().unwrap_or_default())
            .suffix(".part")
            .make_in(folder_of(&target), |name| File::create_new(name));
        let Ok(file) = made else { return File::create(path).map(Sink::Direct) };
        if let Some(existing) = existing {
            file.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Sink::Temporary { file, target })
    }

    pub fn is_standard_output(&self) -> bool {
        matches!(self.sink, Sink::StandardOutput)
    }

    /// Is not buffered.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = match &mut self.sink {
            Sink::StandardOutput => {
                io::stdout().write_all(bytes).and_then(|()| io::stdout().flush())
            }
            Sink::Direct(file) => file.write_all(bytes),
            Sink::Temporary { file, .. } => file.as_file_mut().write_all(bytes),
        };
        written.map_err(|error| Error::io("write", &self.path, error))
    }

    pub fn finish(self) -> Result<()> {
        let Sink::Temporary { file, target } = self.sink else { return Ok(()) };
        // Only where it replaces an earlier file could a power cut lose anything.
        let synced = if target.exists() { file.as_file().sync_data() } else { Ok(()) };
        let renamed = synced.and_then(|()| file.persist(&target).map_err(|failure| failure.error));
        renamed.map(drop).map_err(|error| Error::io("write", &self.path, error))
    }
}
