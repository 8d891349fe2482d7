//! A failure in both its forms: the original's error line, and our explanation.

use std::path::Path;

use super::tree::Node;
use crate::error::{Error, ErrorKind};
use crate::record::TagListError;
use crate::text::bytes::{excerpt, put_all, unexpected};
use crate::text::os_bytes;

pub(crate) type Outcome<T = ()> = Result<T, Fault>;

#[derive(Debug)]
pub(crate) struct Fault(Box<Details>);

#[derive(Debug)]
struct Details {
    class: FaultClass,
    what: &'static str,
    detail: Vec<u8>,
    error: Error,
    /// Whether `error` already has its place in the script.
    located: bool,
}

/// The word after `WXIS|` in the error line, which also decides the exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FaultClass {
    /// The file named by `in=` cannot be read.
    Argument,
    /// The request cannot be read.
    Request,
    /// No script is named.
    Missing,
    /// The script cannot be read.
    File,
    Compiler,
    Execution,
    /// The engine failed.
    Fatal,
}

impl FaultClass {
    fn name_and_status(self) -> (&'static str, u8) {
        match self {
            Self::Argument => ("argument", 2),
            Self::Request => ("cgi parameter", 3),
            Self::Missing => ("missing", 9),
            Self::File => ("file", 0),
            Self::Compiler => ("compiler", 0),
            Self::Execution => ("execution", 0),
            Self::Fatal => ("fatal", 7),
        }
    }
}

impl Fault {
    /// The error line will be `WXIS|class error|what|detail|`.
    pub fn new(class: FaultClass, what: &'static str, detail: &[u8], error: Error) -> Self {
        let detail = detail[..detail.len().min(60)].to_vec();
        Self(Box::new(Details { class, what, detail, error, located: false }))
    }

    /// An engine error, under the words that the original has for it.
    pub fn caused_by(what: &'static str, detail: &[u8], error: Error) -> Self {
        Self::new(FaultClass::Execution, what, detail, error)
    }

    pub fn execution(what: &'static str, detail: &[u8], cause: impl Into<String>) -> Self {
        Self::caused_by(what, detail, Error::new(ErrorKind::Runtime, cause))
    }

    pub fn fatal(detail: &[u8], error: Error) -> Self {
        Self::new(FaultClass::Fatal, "unavoidable", detail, error)
    }

    pub fn missing_attribute(name: &str) -> Self {
        Self::execution("missing", name.as_bytes(), format!("this needs the attribute `{name}`"))
    }

    /// `expected` is what should have stood in place of `value`.
    pub fn invalid(value: &[u8], expected: &str) -> Self {
        Self::execution("invalid value", value, unexpected(value, expected))
    }

    /// Like [`Self::invalid`], for the words that the original calls instructions.
    pub fn undefined(value: &[u8], expected: &str) -> Self {
        Self::execution("undefined instruction", value, unexpected(value, expected))
    }

    /// A mistake in a list of tags, which the original quotes from there on.
    pub fn in_tag_list(list: &[u8], error: TagListError) -> Self {
        let rest = &list[error.position..];
        Self::execution("field", rest, format!("in the list of tags at {}: {error}", excerpt(rest)))
    }

    /// The original names the first file of a database that it could not open.
    pub fn cannot_open(file: &[u8], error: Error) -> Self {
        Self::fatal(&[b"dbxopen: ", file, b" (2)"].concat(), error)
    }

    /// Puts the script's file and line in front of the cause, unless an inner element has.
    pub(super) fn at(self, node: &Node) -> Self {
        self.at_offset(node, node.offset)
    }

    pub(super) fn at_offset(mut self, node: &Node, offset: usize) -> Self {
        if !std::mem::replace(&mut self.0.located, true) {
            self.0.error = node.source.locate(as_cause(&self.0.error), offset);
        }
        self
    }

    /// What the original prints.
    pub fn line(&self) -> Vec<u8> {
        let Details { class, what, detail, .. } = &*self.0;
        let class = class.name_and_status().0.as_bytes();
        let mut line = Vec::new();
        put_all(&mut line, &[b"\nWXIS|", class, b" error|", what.as_bytes(), b"|", detail, b"|\n"]);
        line
    }

    /// The original's exit status.
    pub fn status(&self) -> u8 {
        self.0.class.name_and_status().1
    }

    pub fn into_error(self) -> Error {
        self.0.error
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        let first_file = match (error.kind(), error.file()) {
            (ErrorKind::NotFound, Some(file)) => database_file(file, "xrf"),
            (ErrorKind::NoIndex, Some(file)) => database_file(file, "cnt"),
            _ => {
                let cause = error.message().replace(['|', '\n', '\r'], " ");
                return Self::fatal(cause.as_bytes(), error);
            }
        };
        Self::cannot_open(&first_file, error)
    }
}

/// `file` is a database's name, or one of its files. The engine has made a relative one absolute.
fn database_file(file: &Path, extension: &str) -> Vec<u8> {
    let here = std::env::current_dir().unwrap_or_default();
    let file = os_bytes(file.strip_prefix(here).unwrap_or(file).as_os_str());
    let stem = [b".mst", b".xrf", b".cnt"].iter().find_map(|known| file.strip_suffix(*known));
    [stem.unwrap_or(&file), b".", extension.as_bytes()].concat()
}

/// The same error with its file and place in its cause, so that it can take the script's.
fn as_cause(error: &Error) -> Error {
    let restated = |cause: String| match error.remedy() {
        Some(remedy) => Error::new(error.kind(), cause).suggesting(remedy),
        None => Error::new(error.kind(), cause),
    };
    let cause = match (error.kind(), error.file()) {
        // The whole text ends by saying that this is damage, which the new error will say again.
        (ErrorKind::Damaged, Some(file)) => format!("{}: {}", file.display(), error.message()),
        _ => return restated(error.to_string()),
    };
    match error.mfn() {
        Some(mfn) => restated(cause).at_mfn(mfn),
        None => restated(cause),
    }
}
