//! Status codes, and the thread's last error.

use std::ffi::c_char;

use crate::ErrorKind;
use crate::ffi::message;

/// The result of a call: one of the numbers of `isis_code`.
pub(crate) type Status = i32;

/// The numbers never change, and later releases may add to them.
#[derive(Clone, Copy)]
#[repr(C)]
#[allow(non_camel_case_types)]
pub(crate) enum Code {
    /// Success.
    ISIS_OK = 0,
    /// There is no such field, or no further record or term.
    ISIS_END = 1,
    /// A handle is null, already released, of another kind, or in use by the caller of a callback.
    ISIS_BAD_HANDLE = 2,
    /// An argument or option makes no sense.
    ISIS_INVALID_ARGUMENT = 3,
    /// A file or database does not exist.
    ISIS_NOT_FOUND = 4,
    /// A file or database exists, and would be overwritten.
    ISIS_ALREADY_EXISTS = 5,
    /// The system failed to read or write.
    ISIS_IO = 6,
    /// A database's files contradict themselves.
    ISIS_DAMAGED = 7,
    /// An exchange file or a table is malformed.
    ISIS_BAD_INPUT = 8,
    /// A format, search, script or field update does not parse.
    ISIS_SYNTAX = 9,
    /// No record has that MFN.
    ISIS_NO_RECORD = 10,
    /// The record is deleted.
    ISIS_DELETED = 11,
    /// Someone else has locked the record.
    ISIS_LOCKED = 12,
    /// Someone else kept the database locked until the time-out.
    ISIS_BUSY = 13,
    /// Someone else changed the record since it was read.
    ISIS_CONFLICT = 14,
    /// The data does not fit the database's layout.
    ISIS_TOO_LARGE = 15,
    /// A limit on nesting, steps or size was passed.
    ISIS_LIMIT = 16,
    /// The options do not grant this command, file or variable.
    ISIS_DENIED = 17,
    /// Text is not UTF-8, or has a character that the database's encoding lacks.
    ISIS_ENCODING = 18,
    /// The database is open for reading only.
    ISIS_READ_ONLY = 19,
    /// The database has no inverted file.
    ISIS_NO_INDEX = 20,
    /// The layout or file type cannot do this.
    ISIS_UNSUPPORTED = 21,
    /// A callback asked to stop, or the call was interrupted.
    ISIS_CANCELLED = 22,
    /// A format or script failed while running.
    ISIS_RUNTIME = 23,
    /// A bug in the library. The handles given to the call can now only be released.
    ISIS_INTERNAL = 24,
}

impl From<ErrorKind> for Code {
    fn from(kind: ErrorKind) -> Self {
        match kind {
            ErrorKind::InvalidArgument => Self::ISIS_INVALID_ARGUMENT,
            ErrorKind::NotFound => Self::ISIS_NOT_FOUND,
            ErrorKind::AlreadyExists => Self::ISIS_ALREADY_EXISTS,
            ErrorKind::Io => Self::ISIS_IO,
            ErrorKind::Damaged => Self::ISIS_DAMAGED,
            ErrorKind::BadInput => Self::ISIS_BAD_INPUT,
            ErrorKind::Syntax => Self::ISIS_SYNTAX,
            ErrorKind::NoRecord => Self::ISIS_NO_RECORD,
            ErrorKind::Deleted => Self::ISIS_DELETED,
            ErrorKind::Locked => Self::ISIS_LOCKED,
            ErrorKind::Busy => Self::ISIS_BUSY,
            ErrorKind::Conflict => Self::ISIS_CONFLICT,
            ErrorKind::TooLarge => Self::ISIS_TOO_LARGE,
            ErrorKind::Limit => Self::ISIS_LIMIT,
            ErrorKind::Denied => Self::ISIS_DENIED,
            ErrorKind::Encoding => Self::ISIS_ENCODING,
            ErrorKind::ReadOnly => Self::ISIS_READ_ONLY,
            ErrorKind::NoIndex => Self::ISIS_NO_INDEX,
            ErrorKind::Unsupported => Self::ISIS_UNSUPPORTED,
            ErrorKind::Cancelled => Self::ISIS_CANCELLED,
            ErrorKind::Runtime => Self::ISIS_RUNTIME,
            #[allow(unreachable_patterns, reason = "the enum is non-exhaustive outside the crate")]
            _ => Self::ISIS_INTERNAL,
        }
    }
}

/// The library's version, such as "1.2.0". The library owns the text, which never changes.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// Explains this thread's last failure, in this API or in the ISISDLL one; "" if it has had none.
/// The library owns the text, which lasts until this thread fails again or ends.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_error_message() -> *const c_char {
    message::read(|message| message.text.as_ptr()).unwrap_or(c"".as_ptr())
}

/// The line of the source or file at which this thread last failed, from 1; 0 if there is none.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_error_line() -> u64 {
    message::read(|message| message.line).unwrap_or(0)
}

/// The column at which this thread last failed, in characters from 1; 0 if there is none.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_error_column() -> u64 {
    message::read(|message| message.column).unwrap_or(0)
}

/// The number that CDS/ISIS gives this thread's last failure; 0 if it has none.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_error_number() -> u32 {
    message::read(|message| message.number).unwrap_or(0)
}
