//! Opening, creating and adding to the files in which records and texts come and go.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Error, Result};
use crate::store::{Files, Pipe, SyncAtExit, folder_of};

const BUFFER_BYTES: usize = 64 << 10;

/// A file that is open for reading.
pub(crate) struct InputFile {
    pub path: PathBuf,
    pub file: File,
}

impl InputFile {
    /// Opens the file that `name` means. It may be a pipe or a device.
    pub fn open(files: &Files, name: &Path) -> Result<Self> {
        let path = existing_or_new(files, name)?;
        let file = File::open(&path).map_err(|error| Error::io("open", &path, error))?;
        Ok(Self { path, file })
    }
}

/// What becomes of the contents of a file that is written in place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum WriteMode {
    Truncate,
    Append,
}

/// A file being written, which names itself in errors. Each constructor makes its own promise of
/// what a failure leaves behind.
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
    /// See [`OutputFile::in_place`].
    Buffered(BufWriter<File>),
    /// See [`OutputFile::for_records`].
    Records(File),
}

impl OutputFile {
    /// Writes a file whole or not at all: until [`Self::finish`], a file of that name stays as it
    /// was. Writes are not buffered. `-` is standard output.
    pub fn create(path: &Path) -> Result<Self> {
        if path == Path::new("-") {
            return Ok(Self { path: "standard output".into(), sink: Sink::StandardOutput });
        }
        let sink =
            Self::open_replacement(path).map_err(|error| Error::io("create", path, error))?;
        Ok(Self { path: path.to_owned(), sink })
    }

    /// Writes straight into the file, through a buffer that [`Self::finish`] flushes.
    pub fn in_place(files: &Files, name: &Path, mode: WriteMode) -> Result<Self> {
        let path = files.resolve(name)?;
        let file = File::options()
            .create(true)
            .write(true)
            .append(mode == WriteMode::Append)
            .truncate(mode == WriteMode::Truncate)
            .open(&path)
            .map_err(|error| Error::io("open the file for writing", &path, error))?;
        Ok(Self { path, sink: Sink::Buffered(BufWriter::with_capacity(BUFFER_BYTES, file)) })
    }

    /// Adds to the file, which is created if need be. Each write is a record, and reaches the end
    /// of the file at once, whole or not at all.
    pub fn for_records(files: &Files, name: &Path) -> Result<Self> {
        let path = existing_or_new(files, name)?;
        // Not opened for appending, since Windows would then refuse to empty it.
        let file = File::options().write(true).create(true).truncate(false).open(&path);
        let file = file.map_err(|error| Error::io("create", &path, error))?;
        Ok(Self { path: name.to_owned(), sink: Sink::Records(file) })
    }

    fn open_replacement(path: &Path) -> io::Result<Sink> {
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

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = match &mut self.sink {
            Sink::StandardOutput => {
                io::stdout().write_all(bytes).and_then(|()| io::stdout().flush())
            }
            Sink::Direct(file) => Pipe::write_to(file, bytes),
            Sink::Temporary { file, .. } => file.as_file_mut().write_all(bytes),
            Sink::Buffered(writer) => writer.write_all(bytes),
            Sink::Records(file) => append_record(file, bytes),
        };
        written.map_err(|error| Error::io("write", &self.path, error))
    }

    /// Discards all that the file holds.
    pub fn empty(&mut self) -> Result<()> {
        self.on_file("empty", |mut file| file.set_len(0).and_then(|()| file.rewind()))
    }

    /// Waits until what has been written is on the disk.
    pub fn sync(&mut self) -> Result<()> {
        self.on_file("sync", File::sync_data)
    }

    /// Has the file synced if the program ends before the result is dropped.
    pub fn sync_at_exit(&self) -> Result<Option<SyncAtExit>> {
        let Sink::Records(file) = &self.sink else { return Ok(None) };
        let file = file.try_clone().map_err(|error| Error::io("open", &self.path, error))?;
        Ok(Some(SyncAtExit::new(file.into())))
    }

    fn on_file(&mut self, action: &str, act: impl FnOnce(&File) -> io::Result<()>) -> Result<()> {
        let done = match &mut self.sink {
            Sink::StandardOutput => Ok(()),
            Sink::Direct(file) | Sink::Records(file) => act(file),
            Sink::Temporary { file, .. } => act(file.as_file()),
            Sink::Buffered(writer) => writer.flush().and_then(|()| act(writer.get_ref())),
        };
        done.map_err(|error| Error::io(action, &self.path, error))
    }

    pub fn finish(self) -> Result<()> {
        let finished = match self.sink {
            Sink::Temporary { file, target } => move_into_place(file, &target),
            Sink::Buffered(mut writer) => writer.flush(),
            Sink::StandardOutput | Sink::Direct(_) | Sink::Records(_) => Ok(()),
        };
        finished.map_err(|error| Error::io("write", &self.path, error))
    }
}

/// The file that `name` means, in whatever letter case it was saved, or else where it would be.
fn existing_or_new(files: &Files, name: &Path) -> Result<PathBuf> {
    match files.find(name)? {
        Some(path) => Ok(path),
        None => files.resolve(name),
    }
}

fn append_record(file: &mut File, record: &[u8]) -> io::Result<()> {
    let end = file.seek(SeekFrom::End(0))?;
    // Half a record would spoil those that follow it.
    file.write_all(record).inspect_err(|_| _ = file.set_len(end))
}

fn move_into_place(file: NamedTempFile, target: &Path) -> io::Result<()> {
    // Only where it replaces an earlier file could a power cut lose anything.
    if target.exists() {
        file.as_file().sync_data()?;
    }
    file.persist(target).map(drop).map_err(|failure| failure.error)
}
