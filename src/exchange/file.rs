//! Opening, creating and adding to the files in which records and texts come and go.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::replacement::Replacement;
use crate::error::{Error, Result};
use crate::printable::{DataStream, printable_bytes};
use crate::store::{Files, Pipe, SyncAtExit, retry};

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
    /// A pipe or a device.
    Direct(File),
    Whole(Replacement),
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
        let path = files.resolve_to_change(name)?;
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
        // `/dev/stdout` and the like may lead to a file that the shell has open.
        let streams = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
        let is_stream = streams.iter().any(|name| path.starts_with(name));
        if retry(|| fs::metadata(path)).is_ok_and(|found| is_stream || !found.is_file()) {
            return File::options().append(true).open(path).map(Sink::Direct);
        }
        Replacement::new(path).map(Sink::Whole)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_standard_output(&self) -> bool {
        matches!(self.sink, Sink::StandardOutput)
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = match &mut self.sink {
            Sink::StandardOutput => {
                DataStream::new(io::stdout()).write_all(bytes).and_then(|()| io::stdout().flush())
            }
            Sink::Direct(file) if file.is_terminal() => file.write_all(&printable_bytes(bytes)),
            Sink::Direct(file) => Pipe::write_to(file, bytes),
            Sink::Whole(replacement) => replacement.file().write_all(bytes),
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
            Sink::Whole(replacement) => act(replacement.file()),
            Sink::Buffered(writer) => writer.flush().and_then(|()| act(writer.get_ref())),
        };
        done.map_err(|error| Error::io(action, &self.path, error))
    }

    /// Does all of [`Self::finish`] that may fail for lack of room, and changes no file's name yet.
    pub fn prepare(&self) -> Result<()> {
        let Sink::Whole(replacement) = &self.sink else { return Ok(()) };
        replacement.prepare().map_err(|error| Error::io("write", &self.path, error))
    }

    pub fn finish(self) -> Result<()> {
        self.prepare()?;
        let finished = match self.sink {
            Sink::Whole(replacement) => replacement.install(),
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
