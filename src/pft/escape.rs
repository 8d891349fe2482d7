//! Escaping a format's output for HTML, XML or JSON.

use std::io::Write;

use crate::error::{Error, ErrorKind, Result};

/// How text that comes from records is written. The format's own text never changes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Escape {
    /// As it is.
    #[default]
    None,
    /// For the text or an attribute of an HTML page.
    Html,
    /// For the text or an attribute of XML.
    Xml,
    /// For the inside of a JSON string.
    Json,
}

impl Escape {
    /// Takes `none`, `html`, `xml` or `json`, in any letter case.
    pub fn from_name(name: &str) -> Result<Self> {
        match name.to_ascii_lowercase().as_str() {
            "none" => Ok(Self::None),
            "html" => Ok(Self::Html),
            "xml" => Ok(Self::Xml),
            "json" => Ok(Self::Json),
            _ => {
                let cause = format!("unknown escape `{name}`; choose from html, xml, json, none");
                Err(Error::new(ErrorKind::InvalidArgument, cause))
            }
        }
    }

    /// Whether this byte has to be escaped.
    #[inline]
    pub(super) fn affects(self, byte: u8) -> bool {
        let is_markup = matches!(byte, b'&' | b'<' | b'>' | b'"' | b'\'');
        match self {
            Self::None => false,
            Self::Html => is_markup,
            Self::Xml => is_markup || (byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r')),
            Self::Json => byte < b' ' || matches!(byte, b'"' | b'\\'),
        }
    }

    /// Appends the escaped form of a byte that [`Self::affects`].
    pub(super) fn write(self, byte: u8, out: &mut Vec<u8>) {
        out.extend_from_slice(match (self, byte) {
            (Self::Json, b'"') => b"\\\"",
            (Self::Json, b'\\') => b"\\\\",
            (Self::Json, b'\n') => b"\\n",
            (Self::Json, b'\r') => b"\\r",
            (Self::Json, b'\t') => b"\\t",
            (Self::Json, _) => return drop(write!(out, "\\u{byte:04x}")),
            (_, b'&') => b"&amp;",
            (_, b'<') => b"&lt;",
            (_, b'>') => b"&gt;",
            (_, b'"') => b"&quot;",
            (_, b'\'') => b"&#39;",
            // XML has no way to write a control character.
            _ => b"&#xFFFD;",
        });
    }
}
