//! Windows' ANSI code page, which only the system knows and which may have two bytes a character.
#![allow(unsafe_code)]

use std::ffi::{OsStr, OsString};
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::ptr;

use windows_sys::Win32::Globalization::{CP_ACP, MultiByteToWideChar, WideCharToMultiByte};

/// The length of a buffer as Windows takes it, which is never more than the true one.
fn count<T>(buffer: &[T]) -> i32 {
    buffer.len().try_into().unwrap_or(i32::MAX)
}

/// A character that the code page lacks becomes the system's default character.
pub(super) fn encode(text: &OsStr) -> Vec<u8> {
    let wide: Vec<u16> = text.encode_wide().collect();
    let mut bytes = vec![0; wide.len() * 4];
    let room = count(&bytes);
    let out = bytes.as_mut_ptr();
    let default = ptr::null();
    let used_default = ptr::null_mut();
    // SAFETY: Windows reads at most `count(&wide)` units of `wide` and writes at most `room` bytes
    // to `bytes`. Both outlive the call and do not overlap. The last two arguments may be null.
    let written = unsafe {
        WideCharToMultiByte(
            CP_ACP,
            0,
            wide.as_ptr(),
            count(&wide),
            out,
            room,
            default,
            used_default,
        )
    };
    bytes.truncate(written as usize);
    bytes
}

pub(super) fn decode(bytes: &[u8]) -> OsString {
    let mut wide = vec![0; bytes.len()];
    let room = count(&wide);
    let out = wide.as_mut_ptr();
    // SAFETY: Windows reads at most `count(bytes)` bytes of `bytes` and writes at most `room` units
    // to `wide`. Both outlive the call and do not overlap.
    let written =
        unsafe { MultiByteToWideChar(CP_ACP, 0, bytes.as_ptr(), count(bytes), out, room) };
    OsString::from_wide(&wide[..written as usize])
}
