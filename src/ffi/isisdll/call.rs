//! The frame of every call: the panic boundary, the handle, the error code and the log.

use std::any::type_name;

use super::application::{Application, ApplicationHandle};
use super::arguments::{Long, Outcome, long};
use super::constants::*;
use super::space::Space;
use crate::error::{Error, ErrorKind};
use crate::exchange::tagged::Malformed;
use crate::ffi::handles::{self, Kind, Reason, Refusal};
use crate::ffi::{boundary, message};

pub(super) type Attempt<T = Long> = Result<T, Failure>;

/// An error, and what the call returns for it. That is a position above 0 for some syntax errors.
pub(super) struct Failure {
    pub code: Long,
    pub error: Error,
}

#[cold]
pub(super) fn fail<T>(code: Long, cause: impl Into<String>) -> Attempt<T> {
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
pub(super) trait Coded<T> {
    fn or_code(self, code: Long) -> Attempt<T>;
    /// Errors of other kinds keep their usual codes.
    fn or_code_if(self, kind: ErrorKind, code: Long) -> Attempt<T>;
}

impl<T> Coded<T> for Result<T, Error> {
    fn or_code(self, code: Long) -> Attempt<T> {
        self.map_err(|error| Failure { code, error })
    }

    fn or_code_if(self, kind: ErrorKind, code: Long) -> Attempt<T> {
        self.map_err(
            |error| if error.kind() == kind { Failure { code, error } } else { error.into() },
        )
    }
}

#[inline]
pub(super) fn run(body: impl FnOnce() -> Attempt) -> Outcome {
    let outcome = boundary::catch(|| {
        body().unwrap_or_else(|failure| {
            message::set(&failure.error);
            failure.code
        })
    });
    outcome.unwrap_or(ERR_UNEXPECTED)
}

pub(super) fn in_application<F: FnOnce(&mut Application) -> Attempt>(
    handle: Long,
    body: F,
) -> Outcome {
    run(|| {
        let shared = handles::lock_narrow::<ApplicationHandle>(handle)?.clone();
        let mut application = shared.lock();
        body(&mut application).inspect_err(|failure| application.log(caller::<F>(), failure))
    })
}

#[inline]
pub(super) fn in_space<F: FnOnce(&mut Space) -> Attempt>(handle: Long, body: F) -> Outcome {
    run(|| with_space(handle, body))
}

/// For calls on two spaces, which hold one at a time so that they cannot deadlock.
#[inline]
pub(super) fn with_space<T, F: FnOnce(&mut Space) -> Attempt<T>>(
    handle: Long,
    body: F,
) -> Attempt<T> {
    let mut space = handles::lock_narrow::<Space>(handle)?;
    body(&mut space).inspect_err(|failure| space.application.lock().log(caller::<F>(), failure))
}

/// The exported function in which the closure `F` was written.
fn caller<F>() -> &'static str {
    type_name::<F>().rsplit("::").find(|part| part.contains("Isis")).unwrap_or("ISISDLL")
}
