//! The one error type: what kind of failure, where, and why.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

use crate::printable::{is_control, printable, printable_lines};

/// The result of anything that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, for callers that act on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument makes no sense.
    InvalidArgument,
    /// A file or database does not exist.
    NotFound,
    /// A file or database exists, and would be overwritten.
    AlreadyExists,
    /// The system failed to read or write.
    Io,
    /// A database's files contradict themselves.
    Damaged,
    /// An exchange file or a table is malformed.
    BadInput,
    /// A format, search, script or field update does not parse.
    Syntax,
    /// No record has that MFN.
    NoRecord,
    /// The record is deleted.
    Deleted,
    /// Someone else has locked the record.
    Locked,
    /// Someone else kept the database locked until the time-out.
    Busy,
    /// Someone else changed the record since it was read.
    Conflict,
    /// The data does not fit the database's layout.
    TooLarge,
    /// A limit on nesting, steps or size was passed.
    Limit,
    /// The caller did not grant this command, file or variable.
    Denied,
    /// Text cannot be put into the encoding that it needs.
    Encoding,
    /// The database is open for reading only.
    ReadOnly,
    /// The database has no inverted file.
    NoIndex,
    /// The layout or file type cannot do this.
    Unsupported,
    /// The caller's callback asked to stop, or the call was interrupted.
    Cancelled,
    /// A format or script failed while running.
    Runtime,
}

/// What the user can do about a failure. The error's text does not say, because each interface has
/// its own words for it; see [`Error::with_advice`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Run [`jobs::repair`](crate::jobs::repair).
    Repair,
    /// Run [`Database::build_index`](crate::Database::build_index).
    BuildIndex,
    /// Run [`jobs::unlock`](crate::jobs::unlock), if nobody is using the database.
    Unlock,
    /// Run [`jobs::compact`](crate::jobs::compact).
    Compact,
    /// Run [`jobs::convert`](crate::jobs::convert).
    Convert,
    /// Ask for what exists to be replaced.
    Replace,
    /// Ask for the database to be appended to, or replaced.
    AppendOrReplace,
    /// Set [`ConvertOptions::encoding`](crate::jobs::ConvertOptions::encoding). An encoding given on
    /// opening says what the database is in, not what its copy is to be in.
    NameEncodingOfCopy,
    /// Allow more in the [`Sandbox`](crate::Sandbox).
    Allow,
}

/// A failure. Its text names the file, the place and the cause. It is safe to print: any control
/// character that it quotes is escaped.
///
/// ```
/// use isis::{ErrorKind, Format};
///
/// let error = Format::compile("v24, if p(v70) then v70").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Syntax);
/// assert_eq!(error.line(), Some(1));
/// ```
#[derive(thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<Details>);

#[derive(Debug, thiserror::Error)]
struct Details {
    kind: ErrorKind,
    cause: String,
    file: Option<PathBuf>,
    place: Option<Place>,
    mfn: Option<u32>,
    number: Option<u32>,
    remedy: Option<Remedy>,
    advice: Option<String>,
    #[source]
    io: Option<io::Error>,
}

#[derive(Debug)]
enum Place {
    Line(u64),
    Record(u64),
    Source { offset: usize, line: u64, column: usize, excerpt: String },
}

impl Error {
    /// An error of the caller's own, such as a format exit returns.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let remedy = match kind {
            ErrorKind::Damaged => Some(Remedy::Repair),
            ErrorKind::NoIndex => Some(Remedy::BuildIndex),
            _ => None,
        };
        Self(Box::new(Details {
            kind,
            cause: printable_lines(&message.into()).into_owned(),
            file: None,
            place: None,
            mfn: None,
            number: None,
            remedy,
            advice: None,
            io: None,
        }))
    }

    /// A failure of the system. `action` is a verb that completes "cannot ...".
    pub fn io(action: &str, file: &Path, error: io::Error) -> Self {
        // One of our own, such as an interrupt, that had to pass through `Read` or `Write`.
        let error = match error.downcast::<Self>() {
            Ok(own) if own.kind() == ErrorKind::Cancelled => return own,
            Ok(own) => io::Error::other(own),
            Err(error) => error,
        };
        let kind = match error.kind() {
            io::ErrorKind::NotFound => ErrorKind::NotFound,
            io::ErrorKind::AlreadyExists => ErrorKind::AlreadyExists,
            _ => ErrorKind::Io,
        };
        let mut this = Self::new(kind, format!("cannot {action}: {error}")).in_file(file);
        this.0.io = Some(error);
        this
    }

    pub(crate) fn damaged(file: &Path, cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Damaged, cause).in_file(file)
    }

    /// Names the file concerned, unless the error names one already.
    #[must_use]
    pub fn in_file(mut self, file: impl AsRef<Path>) -> Self {
        self.0.file.get_or_insert_with(|| file.as_ref().to_owned());
        self
    }

    pub(crate) fn at_mfn(mut self, mfn: u32) -> Self {
        self.0.mfn.get_or_insert(mfn);
        self
    }

    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.place.get_or_insert(Place::Line(line));
        self
    }

    /// The position of a record in an exchange file, from 1.
    pub(crate) fn at_record(mut self, position: u64) -> Self {
        self.0.place.get_or_insert(Place::Record(position));
        self
    }

    /// Points at byte `offset` of `source`. `decode` turns the source's bytes into text.
    pub(crate) fn at_source(
        mut self,
        source: &[u8],
        offset: usize,
        decode: impl Fn(&[u8]) -> String,
    ) -> Self {
        const CONTEXT: usize = 60;
        let is_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
        let (before, after) = source.split_at(offset.min(source.len()));
        let lone_cr = |&at: &usize| source.get(at + 1) != Some(&b'\n');
        let ends = memchr::memchr_iter(b'\n', before).count()
            + memchr::memchr_iter(b'\r', before).filter(lone_cr).count();
        let head = decode(&before[before.iter().rposition(is_end).map_or(0, |at| at + 1)..]);
        let tail = decode(&after[..after.iter().position(is_end).unwrap_or(after.len())]);
        let head_len = head.chars().count();
        let shown_len = head_len.min(CONTEXT);
        let shown = head.chars().skip(head_len - shown_len).chain(tail.chars().take(CONTEXT));
        // A blank keeps the caret in its column, as an escape would not.
        let text: String = shown.map(|c| if is_control(c) { ' ' } else { c }).collect();
        let excerpt = format!("  {text}\n  {}^", " ".repeat(shown_len));
        self.0.place.get_or_insert(Place::Source {
            offset,
            line: ends as u64 + 1,
            column: head_len + 1,
            excerpt,
        });
        self
    }

    /// Appends a clause to the cause.
    pub(crate) fn adding(mut self, clause: &str) -> Self {
        self.0.cause = format!("{}; {}", self.0.cause, printable_lines(clause));
        self
    }

    pub(crate) fn suggesting(mut self, remedy: Remedy) -> Self {
        self.0.remedy = Some(remedy);
        self
    }

    /// Ends the error's text with what its [remedy](Self::remedy) is called in the caller's program.
    #[must_use]
    pub fn with_advice(mut self, advice: impl Into<String>) -> Self {
        self.0.advice = Some(printable_lines(&advice.into()).into_owned());
        self
    }

    /// What the user can do about it, if the cause does not make that plain.
    pub fn remedy(&self) -> Option<Remedy> {
        self.0.remedy
    }

    /// The number that the originals give this error.
    pub(crate) fn numbered(mut self, number: u32) -> Self {
        self.0.number.get_or_insert(number);
        self
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file concerned, if any.
    pub fn file(&self) -> Option<&Path> {
        self.0.file.as_deref()
    }

    /// The record concerned, if any.
    pub fn mfn(&self) -> Option<u32> {
        self.0.mfn
    }

    /// The line of the source or file, from 1.
    pub fn line(&self) -> Option<u64> {
        match self.0.place {
            Some(Place::Line(line) | Place::Source { line, .. }) => Some(line),
            _ => None,
        }
    }

    /// The column of the source in characters, from 1.
    pub fn column(&self) -> Option<usize> {
        match self.0.place {
            Some(Place::Source { column, .. }) => Some(column),
            _ => None,
        }
    }

    /// The number that the originals give this error, if they have one.
    pub fn number(&self) -> Option<u32> {
        self.0.number
    }

    /// The byte of the source at which parsing stopped.
    pub(crate) fn offset(&self) -> Option<usize> {
        match self.0.place {
            Some(Place::Source { offset, .. }) => Some(offset),
            _ => None,
        }
    }

    /// The cause alone, without the file, the place or any advice.
    pub fn message(&self) -> &str {
        &self.0.cause
    }

    /// Whether the system refused because of permissions or read-only media.
    pub(crate) fn is_write_protection(&self) -> bool {
        use io::ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
        matches!(self.io_kind(), Some(PermissionDenied | ReadOnlyFilesystem))
    }

    /// What the system reported, if it was the system that failed.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.io.as_ref().map(io::Error::kind)
    }
}

/// A `main` that returns an error prints this, so it has the whole text.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:?}: {self}", self.kind())
    }
}

impl fmt::Display for Details {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(out, "{}: ", printable(&file.to_string_lossy()))?;
        }
        match &self.place {
            Some(Place::Line(line)) => write!(out, "line {line}: ")?,
            Some(Place::Record(position)) => write!(out, "record {position}: ")?,
            Some(Place::Source { line, column, .. }) => {
                write!(out, "line {line}, column {column}: ")?
            }
            None => {}
        }
        if let Some(mfn) = self.mfn {
            write!(out, "MFN {mfn}: ")?;
        }
        out.write_str(&self.cause)?;
        if let Some(number) = self.number {
            write!(out, " (error {number})")?;
        }
        if self.kind == ErrorKind::Damaged {
            out.write_str("; the database is damaged")?;
        }
        if let Some(advice) = &self.advice {
            write!(out, "; {advice}")?;
        }
        if let Some(Place::Source { excerpt, .. }) = &self.place {
            write!(out, "\n{excerpt}")?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_source_error_has_a_caret_under_its_column() {
        let error = Error::new(ErrorKind::Syntax, "expected `fi`")
            .at_source("v1/\r\n'é' oops\nv2".as_bytes(), 10, |bytes| {
                String::from_utf8_lossy(bytes).into_owned()
            })
            .in_file("card.pft")
            .numbered(15);
        assert_eq!(
            error.to_string(),
            "card.pft: line 2, column 5: expected `fi` (error 15)\n  'é' oops\n      ^"
        );
    }
}
