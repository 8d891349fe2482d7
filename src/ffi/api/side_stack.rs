//! Lets a host jump out of a callback, as PHP does at a fatal error, a time limit or `exit`.
//!
//! A `longjmp` over Rust frames would skip their destructors. Locks would stay, and worker threads
//! would go on using a stack that is being overwritten. So once a request has set a callback, its
//! calls run on a stack of their own, and switch back to the host's for each callback. A jump then
//! passes only over frames that own nothing. The call stays paused until the request ends, and is
//! unwound then.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{panic, ptr};

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};

use super::status::{Code, Status};
use crate::ffi::{handles, message};

/// As much as a main thread has. Only the part that is used takes memory.
const STACK_BYTES: usize = 8 << 20;

/// A callback with its arguments, which lie on the stack of the paused call.
type Callback = *const dyn Fn() -> i32;
/// What the callback returned, or `None` if it never will.
type Answer = Option<i32>;
type Call = Coroutine<Answer, Callback, Status, DefaultStack>;

/// Spares every other host the look at its thread's state.
static WAS_EVER_WANTED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static IS_WANTED: Cell<bool> = const { Cell::new(false) };
    /// The way back to the host's stack, or null while the thread is on that.
    static WAY_BACK: Cell<*const Yielder<Answer, Callback>> = const { Cell::new(ptr::null()) };
    static STACKS: RefCell<Stacks> = RefCell::default();
}

#[derive(Default)]
struct Stacks {
    /// The calls that wait for a callback, oldest first.
    paused: Vec<Paused>,
    pauses: u64,
    spare: Vec<DefaultStack>,
}

struct Paused {
    call: Call,
    number: u64,
    process: u32,
}

impl Drop for Stacks {
    /// A thread that ends in a callback, as by C's `exit`, is in no state to unwind its calls.
    fn drop(&mut self) {
        std::mem::forget(std::mem::take(&mut self.paused));
    }
}

/// Notes that the host has set a callback.
pub(super) fn expect_callbacks() {
    if handles::is_in_request() {
        WAS_EVER_WANTED.store(true, Relaxed);
        IS_WANTED.set(true);
    }
}

/// Runs the whole of an exported function. `body` must not unwind.
#[inline]
pub(super) fn run(body: impl FnOnce() -> Status) -> Status {
    if !WAS_EVER_WANTED.load(Relaxed) || !IS_WANTED.get() {
        return body();
    }
    let mut body = Some(body);
    run_aside(&mut || body.take().expect("it is run once")())
}

fn run_aside(body: &mut dyn FnMut() -> Status) -> Status {
    // A host may call from its own thread-exit handlers, when our storage is already gone.
    let Ok(spare) = STACKS.try_with(|stacks| stacks.borrow_mut().spare.pop()) else {
        return body();
    };
    let Ok(stack) = spare.map_or_else(|| DefaultStack::new(STACK_BYTES), Ok) else {
        message::set_text("there is no memory for the stack of this call");
        return Code::ISIS_LIMIT as Status;
    };
    // SAFETY: `body` and the arguments that it borrows last until this function returns. If the
    // host jumps over it instead, the call is only unwound, and no destructor looks at them.
    let mut call = unsafe {
        Call::with_stack_unchecked(stack, move |way_back, _| {
            WAY_BACK.set(way_back);
            body()
        })
    };
    let mut answer = None;
    loop {
        let callback = match resume(&mut call, answer) {
            CoroutineResult::Yield(callback) => callback,
            CoroutineResult::Return(status) => {
                STACKS.with_borrow_mut(|stacks| stacks.spare.push(call.into_stack()));
                return status;
            }
        };
        let number = STACKS.with_borrow_mut(|stacks| stacks.pause(call));
        // SAFETY: the call is paused inside `call_back`, which borrows the callback.
        answer = Some(unsafe { (*callback)() });
        let Some(paused) = STACKS.with_borrow_mut(|stacks| stacks.take(number)) else {
            message::set_text("a callback ended the request of its own call");
            return Code::ISIS_CANCELLED as Status;
        };
        call = paused;
    }
}

/// Runs a function of the host's, on the host's stack. `callback` must own nothing.
pub(super) fn call_back(callback: impl Fn() -> i32 + Copy + 'static) -> i32 {
    let way_back = WAY_BACK.get();
    // SAFETY: it is set only while the call that it belongs to is running.
    let Some(yielder) = (unsafe { way_back.as_ref() }) else { return callback() };
    let answer = yielder.suspend(&raw const callback);
    WAY_BACK.set(way_back);
    // The call's panic boundary catches this.
    answer.unwrap_or_else(|| panic::resume_unwind(Box::new("a callback never returned")))
}

/// Unwinds the calls whose callbacks have not returned, the newest first.
pub(super) fn abandon_calls() {
    if !IS_WANTED.replace(false) {
        return;
    }
    while let Ok(Some(mut paused)) = STACKS.try_with(|stacks| stacks.borrow_mut().paused.pop()) {
        if paused.process != std::process::id() {
            // The callback forked. The call goes on in the parent, with its threads and its files.
            std::mem::forget(paused);
            continue;
        }
        while let CoroutineResult::Yield(_) = resume(&mut paused.call, None) {}
        message::set_text("a callback jumped out of its call, which was undone");
    }
}

fn resume(call: &mut Call, answer: Answer) -> CoroutineResult<Callback, Status> {
    let outer = WAY_BACK.get();
    let result = call.resume(answer);
    WAY_BACK.set(outer);
    result
}

impl Stacks {
    fn pause(&mut self, call: Call) -> u64 {
        self.pauses += 1;
        self.paused.push(Paused { call, number: self.pauses, process: std::process::id() });
        self.pauses
    }

    /// Not always the newest: PHP's fibers let callbacks return in any order.
    fn take(&mut self, number: u64) -> Option<Call> {
        let at = self.paused.iter().rposition(|paused| paused.number == number)?;
        Some(self.paused.remove(at).call)
    }
}
