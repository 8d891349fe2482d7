//! `isis_buffer`: where calls put their text.

use std::ffi::c_char;
use std::{mem, ptr};

use super::call::{Outcome, call, call_or, create, release, utf8};
use super::status::Status;
use crate::Result;
use crate::ffi::handles::{Kind, Object, lock};

/// Text of any length. Each call that takes a buffer replaces its text, and reuses its memory.
#[derive(Default)]
pub(crate) struct Buffer {
    /// Ends in NUL, unless nothing was ever stored.
    text: Vec<u8>,
    /// New text is built here, so that a failure leaves the old.
    spare: Vec<u8>,
}

impl Object for Buffer {
    const KIND: Kind = Kind::Buffer;
}

impl Buffer {
    pub(super) fn text(&self) -> &[u8] {
        self.text.split_last().map_or(&[], |(_nul, text)| text)
    }

    #[inline]
    pub(super) fn fill(&mut self, write: impl FnOnce(&mut Vec<u8>) -> Result<()>) -> Outcome {
        self.spare.clear();
        write(&mut self.spare)?;
        self.spare.push(0);
        mem::swap(&mut self.text, &mut self.spare);
        Ok(())
    }

    pub(super) fn set(&mut self, text: &str) -> Outcome {
        self.fill(|out| {
            // With room for the NUL, which would otherwise double a long text's memory.
            out.reserve(text.len() + 1);
            out.extend_from_slice(text.as_bytes());
            Ok(())
        })
    }
}

/// Makes an empty buffer, for the caller to free. Gives NULL only if no handle is left.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_buffer_new() -> *mut Buffer {
    create()
}

/// Frees the buffer and its text.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_buffer_free(buffer: *mut Buffer) -> Status {
    release(buffer)
}

/// The text, ending in NUL; NULL for a bad handle. The buffer owns it, and it lasts until any
/// thread fills or frees the buffer.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_buffer_data(buffer: *const Buffer) -> *const c_char {
    call_or(ptr::null(), || {
        let text = &lock(buffer)?.text;
        Ok(if text.is_empty() { c"".as_ptr() } else { text.as_ptr().cast() })
    })
}

/// The bytes in the text, without its last NUL; 0 for a bad handle. Fields can hold NULs too.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_buffer_length(buffer: *const Buffer) -> usize {
    call_or(0, || Ok(lock(buffer)?.text().len()))
}

/// Copies `text` into the buffer. This is how a format exit gives its result.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_buffer_set(
    buffer: *mut Buffer,
    text: *const c_char,
) -> Status {
    call(|| {
        let mut buffer = lock(buffer)?;
        // SAFETY: `isis.h` requires a string to be NULL or to end in NUL.
        let text = unsafe { utf8(text, "text") }?;
        buffer.set(text)
    })
}
