//! What every exported function does: checks its pointers, and turns its outcome into a status.

use std::ffi::{CStr, c_char};
use std::path::PathBuf;
use std::ptr::{self, NonNull};

use super::advice::VOCABULARY;
use super::side_stack;
use super::status::{Code, Status};
use crate::arguments::invalid;
use crate::ffi::handles::{self, Guard, Object, Reason, Refusal};
use crate::ffi::{boundary, message};
use crate::{Error, ErrorKind, Result};

pub(super) enum Failure {
    Engine(Error),
    Handle(Refusal),
    /// There is nothing to give.
    End(&'static str),
    /// The report of a job that found damage.
    Unsound(String),
}

pub(super) type Outcome<T = ()> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Engine(error)
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::Handle(refusal)
    }
}

impl Failure {
    #[cold]
    fn report(self) -> Code {
        match self {
            Self::End(cause) => {
                message::set_text(cause);
                Code::ISIS_END
            }
            Self::Unsound(report) => {
                message::set_text(report.trim_end());
                Code::ISIS_DAMAGED
            }
            Self::Engine(error) => {
                let code = error.kind().into();
                message::set(&VOCABULARY.advise(error));
                code
            }
            Self::Handle(refusal) => {
                message::set_text(&refusal.to_string());
                match refusal.reason {
                    Reason::Poisoned => Code::ISIS_INTERNAL,
                    _ => Code::ISIS_BAD_HANDLE,
                }
            }
        }
    }
}

/// The body of a function that returns a status.
#[inline]
pub(super) fn call(body: impl FnOnce() -> Outcome) -> Status {
    side_stack::run(|| {
        boundary::catch(|| body().map_or_else(Failure::report, |()| Code::ISIS_OK))
            .unwrap_or(Code::ISIS_INTERNAL) as Status
    })
}

/// The body of a function that returns a value, which is `fallback` after a failure.
#[inline]
pub(super) fn call_or<T>(fallback: T, body: impl FnOnce() -> Outcome<T>) -> T {
    boundary::catch(|| body().map_err(Failure::report).ok()).flatten().unwrap_or(fallback)
}

/// The body of a `_new` function.
pub(super) fn create<T: Object + Default>() -> *mut T {
    call_or(ptr::null_mut(), || Ok(handles::insert(T::default())?))
}

/// The body of a `_free` function.
pub(super) fn release<T: Object>(handle: *mut T) -> Status {
    call(|| Ok(handles::remove(handle).map(drop)?))
}

/// Locks a handle that may be null.
#[inline]
pub(super) fn lock_optional<T: Object>(handle: *const T) -> Outcome<Option<Guard<T>>> {
    Ok((!handle.is_null()).then(|| handles::lock(handle)).transpose()?)
}

#[cold]
fn null(name: &str) -> Error {
    invalid(format!("the argument `{name}` is null"))
}

/// # Safety
/// `pointer` is null, or a C string that outlives `'a`.
pub(super) unsafe fn bytes<'a>(pointer: *const c_char, name: &str) -> Result<&'a [u8]> {
    if pointer.is_null() {
        return Err(null(name));
    }
    // SAFETY: it is not null, so the caller has promised a C string.
    Ok(unsafe { CStr::from_ptr(pointer) }.to_bytes())
}

/// # Safety
/// As for [`bytes`].
pub(super) unsafe fn utf8<'a>(pointer: *const c_char, name: &str) -> Result<&'a str> {
    // SAFETY: the caller has made the promise that `bytes` needs.
    as_utf8(unsafe { bytes(pointer, name) }?, name)
}

pub(super) fn as_utf8<'a>(bytes: &'a [u8], name: &str) -> Result<&'a str> {
    str::from_utf8(bytes).map_err(|error| {
        let cause = format!("`{name}` is not UTF-8 at byte {}", error.valid_up_to() + 1);
        Error::new(ErrorKind::Encoding, cause)
    })
}

/// # Safety
/// As for [`bytes`].
pub(super) unsafe fn file_name(pointer: *const c_char, name: &str) -> Result<PathBuf> {
    // SAFETY: the caller has made the promise that `bytes` needs.
    as_path(unsafe { bytes(pointer, name) }?, name)
}

/// Old Unix servers have folder names that are not UTF-8, so there a path is taken as it comes.
pub(super) fn as_path(bytes: &[u8], name: &str) -> Result<PathBuf> {
    if bytes.is_empty() {
        return Err(invalid(format!("`{name}` is empty, and should name a file")));
    }
    #[cfg(unix)]
    return Ok(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into());
    #[cfg(not(unix))]
    return as_utf8(bytes, name).map(PathBuf::from);
}

/// # Safety
/// `pointer` is null, or points to `count` values that outlive `'a`.
pub(super) unsafe fn array<'a, T>(pointer: *const T, count: usize, name: &str) -> Result<&'a [T]> {
    match count {
        0 => Ok(&[]),
        _ if pointer.is_null() => Err(null(name)),
        _ if count > isize::MAX as usize / size_of::<T>() => {
            Err(invalid(format!("`{name}` cannot hold {count} items")))
        }
        // SAFETY: it is not null, so the caller has promised `count` values, whose size fits.
        _ => Ok(unsafe { std::slice::from_raw_parts(pointer, count) }),
    }
}

/// Where a result goes. It is checked before the work, and written after it.
pub(super) struct Output<T>(NonNull<T>);

impl<T> Output<T> {
    /// # Safety
    /// `pointer` is null, or can be written until the call returns.
    pub unsafe fn new(pointer: *mut T, name: &str) -> Result<Self> {
        NonNull::new(pointer).map(Self).ok_or_else(|| null(name))
    }

    /// # Safety
    /// As for [`Self::new`].
    pub unsafe fn optional(pointer: *mut T) -> Option<Self> {
        NonNull::new(pointer).map(Self)
    }

    pub fn set(self, value: T) -> Outcome {
        // SAFETY: promised to `new`. Delphi's packed records do not align their fields.
        unsafe { self.0.write_unaligned(value) };
        Ok(())
    }
}

impl<T: Object> Output<*mut T> {
    /// Gives the caller a handle on `object`.
    pub fn hand_over(self, object: T) -> Outcome {
        self.set(handles::insert(object)?)
    }
}

/// An array of the caller's, to be filled.
pub(super) struct OutputArray<T> {
    start: *mut T,
    capacity: usize,
}

impl<T> OutputArray<T> {
    /// # Safety
    /// `start` is null, or has room for `capacity` values until the call returns.
    pub unsafe fn new(start: *mut T, capacity: usize, name: &str) -> Result<Self> {
        if start.is_null() && capacity > 0 {
            return Err(null(name));
        }
        Ok(Self { start, capacity })
    }

    /// Stores as many values as fit, and says how many.
    pub fn fill(self, values: impl Iterator<Item = T>) -> usize {
        let mut stored = 0;
        for value in values.take(self.capacity) {
            // SAFETY: `stored` is below the capacity that was promised to `new`.
            unsafe { self.start.add(stored).write_unaligned(value) };
            stored += 1;
        }
        stored
    }
}
