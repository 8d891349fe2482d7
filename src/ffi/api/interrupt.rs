//! Stopping a call from another thread.

use std::ffi::c_void;
use std::rc::Rc;

use super::call::{call, create, lock_optional, release};
use super::database::DatabaseHandle;
use super::side_stack;
use super::status::Status;
use crate::Interrupter;
use crate::ffi::handles::{self, Kind, Object, lock};
use crate::ffi::watching::{self, Watched};

/// Stops the calls of the threads that watch it, whatever handles those use.
#[derive(Default)]
pub(crate) struct InterrupterHandle(Interrupter);

impl Object for InterrupterHandle {
    const KIND: Kind = Kind::Interrupter;
}

/// Runs some twenty times a second during a long call, on the thread that made the call. It may
/// stop the call with `isis_interrupter_interrupt`.
pub(crate) type PollCallback = Option<unsafe extern "C" fn(data: *mut c_void)>;

/// Stops the call that is using the database now, and does not wait for it. That call soon fails
/// with ISIS_CANCELLED and changes nothing, unless it is so nearly done that it succeeds. If no call
/// is running, nothing happens: an interrupt never reaches a later call.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_db_interrupt(db: *mut DatabaseHandle) -> Status {
    call(|| Ok(handles::interrupt(db)?))
}

/// Makes an interrupter, for the caller to free. It serves for calls that take no `isis_db`.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_interrupter_new() -> *mut InterrupterHandle {
    create()
}

/// Frees the interrupter. A thread that watches it goes on polling until it stops watching.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_interrupter_free(interrupter: *mut InterrupterHandle) -> Status {
    release(interrupter)
}

/// Lets the interrupter stop each later call of this thread, in place of any that the thread watched
/// before. NULL ends that. `poll` may be NULL. It and `data` stay the caller's, and must last for as
/// long as the thread watches.
#[unsafe(no_mangle)]
pub(crate) unsafe extern "C" fn isis_interrupter_watch(
    interrupter: *const InterrupterHandle,
    poll: PollCallback,
    data: *mut c_void,
) -> Status {
    call(|| {
        let interrupter = lock_optional(interrupter)?.map(|handle| handle.0.clone());
        let poll = poll.map(|poll| {
            side_stack::expect_callbacks();
            let callback = move || {
                // SAFETY: the caller keeps the function and its data for as long as this thread
                // watches, and only this thread calls it.
                unsafe { poll(data) };
                0
            };
            Rc::new(move || _ = side_stack::call_back(callback)) as Rc<dyn Fn()>
        });
        watching::set(interrupter.map(|interrupter| Watched { interrupter, poll }));
        Ok(())
    })
}

/// As `isis_db_interrupt`, for the calls that the watching threads are making now.
#[unsafe(no_mangle)]
pub(crate) extern "C" fn isis_interrupter_interrupt(
    interrupter: *const InterrupterHandle,
) -> Status {
    call(|| {
        lock(interrupter)?.0.interrupt();
        Ok(())
    })
}
