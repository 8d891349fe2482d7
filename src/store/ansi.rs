//! Windows' ANSI code page, which only the system knows and which may have two bytes a character.
#![allow(unsafe_code)]

use std::ffi::{OsStr, OsString};
use std::os::windows::ffi::{OsStrExt, OsStringExt};
use std::ptr;

use windows_sys::Win32::Globalization::{CP_ACP, MultiByteToWideChar, WideCharToMultiByte};

fn count<T>(buffer: &[T]) -> i32 {
    buffer.len().try_into().unwrap_or(i32::MAX)
}

pub(crate) fn encode(text: &OsStr) -> Vec<u8> {
    let wide: Vec<u16> = text.encode_wide().collect();
    let mut bytes = vec![0; wide.len() * 4];
    let (room, out) = (count(&bytes), bytes.as_mut_ptr());
    // SAFETY: each pointer comes with a count that is within its buffer.
    let written = unsafe {
        let (default, used) = (ptr::null(), ptr::null_mut());
        WideCharToMultiByte(CP_ACP, 0, wide.as_ptr(), count(&wide), out, room, default, used)
    };
    bytes.truncate(written as usize);
    bytes
}

pub(crate) fn decode(bytes: &[u8]) -> OsString {
    let mut wide = vec![0; bytes.len()];
    let (room, out) = (count(&wide), wide.as_mut_ptr());
    // SAFETY: each pointer comes with a count that is within its buffer.
    let written =
        unsafe { MultiByteToWideChar(CP_ACP, 0, bytes.as_ptr(), count(bytes), out, room) };
    OsString::from_wide(&wide[..written as usize])
}
