//! Whether a caller's text is converted on its way to and from a database.

use std::borrow::Cow;
use std::ffi::OsStr;

use super::{CTRL_Z, Encoding, normalize_file, os_bytes, unicode_form};
use crate::error::Result;

/// What the caller's text is written in: searches, formats, field updates and the files that hold
/// them, and what is printed or exported.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TextMode {
    /// UTF-8, which is converted to and from the database's encoding. A search may have the curly
    /// quotes, no-break spaces and either form of accents that readers type.
    #[default]
    Unicode,
    /// The database's own bytes, as the original programs take and give them.
    Raw,
}

impl TextMode {
    /// The bytes of a command-line argument in this mode. On Windows, raw ones are in the system's
    /// ANSI code page.
    pub fn argument_bytes(self, argument: &OsStr) -> Cow<'_, [u8]> {
        match self {
            Self::Unicode => Cow::Borrowed(argument.as_encoded_bytes()),
            Self::Raw => os_bytes(argument),
        }
    }

    /// The mode for one argument. Bytes that are not UTF-8 can only be the database's own.
    pub(crate) fn for_argument(self, argument: &[u8]) -> Self {
        if str::from_utf8(argument).is_ok() { self } else { Self::Raw }
    }

    /// A text file that a user saved, in the database's `encoding`. In raw mode the file stays as
    /// it is, unless a byte-order mark or UTF-16 shows that it cannot be the database's own bytes.
    pub(crate) fn file_text(self, file: &[u8], encoding: Encoding) -> Result<Cow<'_, [u8]>> {
        if !self.converts_file(file) {
            return Ok(Cow::Borrowed(file));
        }
        normalize_file(file, encoding).map(Cow::Owned)
    }

    /// Whether [`Self::file_text`] converts a file that begins with `head`.
    pub(crate) fn converts_file(self, head: &[u8]) -> bool {
        self != Self::Raw || unicode_form(head).is_some()
    }

    /// Like [`Self::file_text`], but a raw file too loses the Ctrl-Z that DOS editors put at its end.
    pub(crate) fn file_text_without_ctrl_z(
        self,
        mut file: Vec<u8>,
        encoding: Encoding,
    ) -> Result<Vec<u8>> {
        if let Cow::Owned(converted) = self.file_text(&file, encoding)? {
            return Ok(converted);
        }
        if let [text @ .., CTRL_Z] = file.trim_ascii_end() {
            file.truncate(text.len());
        }
        Ok(file)
    }
}
