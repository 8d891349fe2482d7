//! The frame of every call: the panic boundary, the handle, the error code and the log.

use std::any::type_name;

use super::constants::ERR_UNEXPECTED;
use super::failure::CallResult;
use super::types::{Long, Outcome};
use crate::ffi::isisdll::state::application::{Application, ApplicationHandle};
use crate::ffi::isisdll::state::space::Space;
use crate::ffi::{boundary, handles, message};
use crate::wording;

/// Runs a call's body, and turns a failure or a panic into its code.
#[inline]
pub(super) fn run(body: impl FnOnce() -> CallResult) -> Outcome {
    let outcome = boundary::catch(|| {
        body().unwrap_or_else(|failure| {
            message::set(&wording::COMMAND.advise(failure.error));
            failure.code
        })
    });
    outcome.unwrap_or(ERR_UNEXPECTED)
}

/// Runs a call on an application, and logs its failure.
pub(super) fn in_application<F: FnOnce(&mut Application) -> CallResult>(
    handle: Long,
    body: F,
) -> Outcome {
    run(|| {
        let shared = handles::lock_narrow::<ApplicationHandle>(handle)?.clone();
        let mut application = shared.lock();
        body(&mut application).inspect_err(|failure| application.log(call_name::<F>(), failure))
    })
}

/// Runs a call on a space, and logs its failure.
#[inline]
pub(super) fn in_space<F: FnOnce(&mut Space) -> CallResult>(handle: Long, body: F) -> Outcome {
    run(|| with_space(handle, body))
}

/// For calls on two spaces, which hold one at a time so that they cannot deadlock.
#[inline]
pub(super) fn with_space<T, F: FnOnce(&mut Space) -> CallResult<T>>(
    handle: Long,
    body: F,
) -> CallResult<T> {
    let mut space = handles::lock_narrow::<Space>(handle)?;
    body(&mut space).inspect_err(|failure| space.application.lock().log(call_name::<F>(), failure))
}

/// The exported function in which the closure `F` was written.
fn call_name<F>() -> &'static str {
    type_name::<F>().rsplit("::").find(|part| part.contains("Isis")).unwrap_or("ISISDLL")
}
