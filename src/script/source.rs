//! Scripts as editors save them.

use std::path::{Path, PathBuf};

use super::tree::Source;
use crate::database::Environment;
use crate::error::Result;
use crate::pft::FormatEncoding;
use crate::store::Cipar;
use crate::text::{CTRL_Z, Encoding, normalize_file, unicode_form};

/// Reads a script or an include. No cipar applies to these.
pub(super) fn read(
    name: &Path,
    environment: &Environment,
    coding: FormatEncoding,
) -> Result<Source> {
    let bytes = environment
        .files
        .clone()
        .with_cipar(Cipar::default())
        .read(name, environment.limits.source)?;
    from_bytes(Some(name.to_owned()), bytes, coding)
}

pub(super) fn from_bytes(
    file: Option<PathBuf>,
    bytes: Vec<u8>,
    coding: FormatEncoding,
) -> Result<Source> {
    let text = as_text(bytes, coding);
    let mut text =
        text.map_err(|error| file.iter().fold(error, |error, file| error.in_file(file)))?;
    // CR LF is printed as it stands, as by the original.
    if !text.contains(&b'\n') {
        text.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
    Ok(Source { file, text })
}

/// A file's text in the databases' encoding. With [`FormatEncoding::Raw`], a file that does not show
/// itself to be Unicode stays as it is, since sites serve UTF-8 pages through the ANSI `wxis`.
pub(super) fn as_text(mut bytes: Vec<u8>, coding: FormatEncoding) -> Result<Vec<u8>> {
    match coding {
        FormatEncoding::Unicode => normalize_file(&bytes, Encoding::Utf8),
        FormatEncoding::Converted(encoding) => normalize_file(&bytes, encoding),
        FormatEncoding::Raw(encoding) if unicode_form(&bytes).is_some() => {
            normalize_file(&bytes, encoding)
        }
        FormatEncoding::Raw(_) => {
            let end = bytes.trim_ascii_end().len();
            if end > 0 && bytes[end - 1] == CTRL_Z {
                bytes.truncate(end - 1);
            }
            Ok(bytes)
        }
    }
}
