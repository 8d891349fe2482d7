//! A file to import, made so that it can be read more than once and is never UTF-16.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use encoding_rs::DecoderResult;

use super::bad_input;
use super::window::{Window, read_failed};
use crate::error::{Error, ErrorKind, Result};
use crate::store::Pipe;
use crate::store::retry;
use crate::text::{CTRL_Z, TextMode, unicode_form};

/// Enough to tell the form, and to hold the header of a CSV file.
const HEAD: u64 = 256 << 10;
const CHUNK: usize = 64 << 10;

pub(super) struct Input {
    /// The file's name, for messages.
    pub name: PathBuf,
    file: Arc<File>,
    /// The length of a byte-order mark, which is not part of the input.
    start: u64,
    pub len: u64,
    /// The first [`HEAD`] bytes.
    pub head: Vec<u8>,
    /// Whether the file says that it is Unicode.
    pub is_unicode: bool,
}

/// Reads a part of an input, whoever else is reading it.
pub(super) struct Cursor {
    file: Arc<File>,
    position: u64,
    end: u64,
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = &*self.file;
        let count = retry(|| {
            io::Seek::seek(&mut file, io::SeekFrom::Start(self.position))?;
            file.take(self.end.saturating_sub(self.position)).read(buffer)
        })?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Input {
    /// `-` is standard input.
    pub fn open(path: &Path, text: TextMode) -> Result<Self> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin { Path::new("standard input") } else { path };
        let failed = |error| Error::io("read", name, error);
        let file = if is_stdin { spool(Pipe(io::stdin().lock())) } else { Pipe::open(path) };
        let file = file.map_err(failed)?;
        let is_regular = retry(|| file.metadata()).map_err(failed)?.is_file();
        let file = if is_regular { file } else { spool(Pipe(file)).map_err(failed)? };
        let input = Self::over(file, name, 0).map_err(failed)?;
        let (file, start) = match unicode_form(&input.head) {
            None => return input.without_ctrl_z().map_err(failed),
            Some((form, mark)) if form == encoding_rs::UTF_8 => {
                (input.file.try_clone().map_err(failed)?, mark)
            }
            Some(_) if text == TextMode::Raw => {
                let cause = "the file is UTF-16, which no database holds, so it cannot be read raw";
                return Err(Error::new(ErrorKind::Encoding, cause).in_file(name));
            }
            Some((form, _)) => {
                (to_utf8(input.read_from(0), form).map_err(|error| error.in_file(name))?, 0)
            }
        };
        let input = Self::over(file, name, start as u64).map_err(failed)?;
        Self { is_unicode: true, ..input }.without_ctrl_z().map_err(failed)
    }

    fn over(file: File, name: &Path, start: u64) -> io::Result<Self> {
        let len = retry(|| file.metadata())?.len().saturating_sub(start);
        let file = Arc::new(file);
        let mut this =
            Self { name: name.into(), file, start, len, head: Vec::new(), is_unicode: false };
        this.read_from(0).take(HEAD).read_to_end(&mut this.head)?;
        Ok(this)
    }

    /// Leaves out the Ctrl-Z bytes with which DOS programs may fill up the last block of a file.
    fn without_ctrl_z(mut self) -> io::Result<Self> {
        let mut tail = Vec::new();
        self.read_from(self.len.saturating_sub(512)).read_to_end(&mut tail)?;
        self.len -= tail.iter().rev().take_while(|&&byte| byte == CTRL_Z).count() as u64;
        self.head.truncate(self.len.min(HEAD) as usize);
        Ok(self)
    }

    /// Reads the input from `position` to its end.
    pub fn read_from(&self, position: u64) -> Cursor {
        Cursor {
            file: self.file.clone(),
            position: self.start + position,
            end: self.start + self.len,
        }
    }
}

/// Copies a stream to a temporary file, which can be read more than once.
fn spool(source: impl Read) -> io::Result<File> {
    let mut file = tempfile::tempfile()?;
    io::copy(&mut io::BufReader::with_capacity(CHUNK, source), &mut file)?;
    Ok(file)
}

/// Converts UTF-16 to a temporary file of UTF-8.
fn to_utf8(source: impl Read, form: &'static encoding_rs::Encoding) -> Result<File> {
    let mut file = tempfile::tempfile().map_err(read_failed)?;
    let mut window = Window::new(source);
    let mut decoder = form.new_decoder_with_bom_removal();
    let mut text = vec![0; 2 * CHUNK];
    loop {
        let ahead = window.ahead(CHUNK + 2)?;
        let is_last = ahead.len() < CHUNK + 2;
        let chunk = match ahead {
            _ if !is_last => &ahead[..CHUNK],
            [whole @ .., CTRL_Z] if whole.len() % 2 == 0 => whole,
            _ => ahead,
        };
        let (outcome, read, written) =
            decoder.decode_to_utf8_without_replacement(chunk, &mut text, is_last);
        file.write_all(&text[..written]).map_err(read_failed)?;
        match outcome {
            DecoderResult::Malformed(..) => {
                return Err(bad_input("the file begins as UTF-16, but is cut or broken"));
            }
            DecoderResult::InputEmpty if is_last => return Ok(file),
            _ => window.consume(read),
        }
    }
}
