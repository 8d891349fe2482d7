//! File names and arguments as the originals see them: bytes, in the ANSI code page on Windows.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::path::PathBuf;

#[cfg(unix)]
pub(crate) fn os_bytes(text: &OsStr) -> Cow<'_, [u8]> {
    Cow::Borrowed(text.as_encoded_bytes())
}

#[cfg(unix)]
pub(crate) fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    <OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into()
}

#[cfg(windows)]
pub(crate) fn os_bytes(text: &OsStr) -> Cow<'_, [u8]> {
    if text.is_ascii() {
        Cow::Borrowed(text.as_encoded_bytes())
    } else {
        Cow::Owned(super::ansi::encode(text))
    }
}

#[cfg(windows)]
pub(crate) fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    super::ansi::decode(bytes).into()
}
