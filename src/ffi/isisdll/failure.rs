//! How a call fails: an error for the message, and the code that the call returns.

use super::constants::{
    ERR_DBEWLOCK, ERR_FILEINVERT, ERR_LLCISISETRAP, ERR_PARAPPHAND, ERR_PARFLDSYNT, ERR_PARSPAHAND,
    ERR_RECLOCKED, ERR_UNEXPECTED,
};
use super::types::{Long, long};
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::tagged::Malformed;
use crate::ffi::handles::{Kind, Reason, Refusal};

pub(super) type CallResult<T = Long> = Result<T, Failure>;

/// An error, and what the call returns for it. That is a position above 0 for some syntax errors.
pub(super) struct Failure {
    pub code: Long,
    pub error: Error,
}

#[cold]
pub(super) fn fail<T>(code: Long, cause: impl Into<String>) -> CallResult<T> {
    Err(Failure { code, error: Error::new(ErrorKind::InvalidArgument, cause) })
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error.kind() {
            ErrorKind::Locked => ERR_RECLOCKED,
            ErrorKind::Busy => ERR_DBEWLOCK,
            ErrorKind::NoIndex => ERR_FILEINVERT,
            _ => ERR_LLCISISETRAP,
        };
        Self { code, error }
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        let code = match refusal {
            Refusal { reason: Reason::Poisoned, .. } => ERR_UNEXPECTED,
            Refusal { wanted: Kind::Application, .. } => ERR_PARAPPHAND,
            _ => ERR_PARSPAHAND,
        };
        Self { code, error: Error::new(ErrorKind::InvalidArgument, refusal.to_string()) }
    }
}

impl From<Malformed> for Failure {
    fn from(malformed: Malformed) -> Self {
        // The call returns the position, but never 0, which would mean success.
        let code = malformed.position.map_or(ERR_PARFLDSYNT, |position| long(position.max(1)));
        Self { code, error: Error::new(ErrorKind::InvalidArgument, malformed.cause) }
    }
}

/// Chooses the code for an error of the engine.
pub(super) trait OrCode<T> {
    fn or_code(self, code: Long) -> CallResult<T>;
    /// Errors of other kinds keep their usual codes.
    fn or_code_if(self, kind: ErrorKind, code: Long) -> CallResult<T>;
    /// For opening a database or index. A name that cannot be a file's counts as missing too.
    fn or_code_if_missing(self, code: Long) -> CallResult<T>;
}

impl<T> OrCode<T> for Result<T, Error> {
    fn or_code(self, code: Long) -> CallResult<T> {
        self.map_err(|error| Failure { code, error })
    }

    fn or_code_if(self, kind: ErrorKind, code: Long) -> CallResult<T> {
        match self {
            Err(error) if error.kind() == kind => Err(Failure { code, error }),
            other => Ok(other?),
        }
    }

    fn or_code_if_missing(self, code: Long) -> CallResult<T> {
        match self.as_ref().map_err(Error::kind) {
            Err(ErrorKind::NotFound | ErrorKind::NoIndex | ErrorKind::InvalidArgument) => {
                self.or_code(code)
            }
            _ => Ok(self?),
        }
    }
}
