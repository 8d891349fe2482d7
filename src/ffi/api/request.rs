//! `isis_request_*`: cleaning up for a host whose scripts can die while its process lives on.

use super::call::call;
use super::side_stack;
use super::status::{Code, Status};
use crate::ffi::{boundary, handles};

/// Starts a request on this thread, after ending any earlier one. It is for a host such as PHP,
/// where a script can die without releasing its handles.
///
/// On Unix, a callback that is set during a request may leave its call by `longjmp`. What that
/// call was given must then stay in memory until `isis_request_end`.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_request_begin() -> Status {
    isis_request_end();
    call(|| {
        handles::begin_request();
        Ok(())
    })
}

/// Ends this thread's request, if it has one. It undoes each call that a callback has jumped out
/// of, and releases every handle that the thread has made since `isis_request_begin`, which rolls
/// back any open batch. A callback that is going to return must not call it.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_request_end() -> Status {
    let ended = boundary::catch(|| {
        side_stack::abandon_calls();
        handles::end_request();
    });
    ended.map_or(Code::ISIS_INTERNAL, |()| Code::ISIS_OK) as Status
}
