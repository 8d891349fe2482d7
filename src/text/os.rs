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
    match text.is_ascii() {
        true => Cow::Borrowed(text.as_encoded_bytes()),
        false => Cow::Owned(crate::store::ansi::encode(text)),
    }
}

#[cfg(windows)]
pub(crate) fn path_from_bytes(bytes: &[u8]) -> PathBuf {
    crate::store::ansi::decode(bytes).into()
}
