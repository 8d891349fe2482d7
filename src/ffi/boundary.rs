//! Keeps panics, and what they would print, away from the host program.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::thread;

use super::float_mode::Untrapped;
use super::{message, watching};

/// The name of the threads that the engine starts for a bulk job.
const WORKER_THREAD: &str = "isis-worker";

thread_local! {
    /// Whether this thread is inside an exported function.
    static IS_IN_CALL: Cell<bool> = const { Cell::new(false) };
}

/// Runs the body of an exported function. After a panic, sets the message and gives `None`.
#[inline]
pub(super) fn catch<T>(body: impl FnOnce() -> T) -> Option<T> {
    silence_own_panics();
    let _untrapped = Untrapped::enter();
    let _watch = watching::for_one_call();
    // A host may call from its own thread-exit handlers, when our storage is already gone.
    let was_in_call = IS_IN_CALL.try_with(|flag| flag.replace(true));
    // A handle that was in use during the panic is poisoned, so nobody sees its broken state.
    let outcome = panic::catch_unwind(AssertUnwindSafe(body));
    if let Ok(false) = was_in_call {
        let _ = IS_IN_CALL.try_with(|flag| flag.set(false));
    }
    match outcome {
        Ok(value) => Some(value),
        Err(payload) => {
            let cause = payload.downcast_ref::<String>().map(String::as_str);
            let cause = cause.or(payload.downcast_ref::<&str>().copied()).unwrap_or("unknown");
            message::set_text(&format!("a bug in the ISIS library stopped this call: {cause}"));
            None
        }
    }
}

/// A Rust host shares its panic hook with us. So the hook that was there goes on hearing of every
/// panic but those inside an exported function and its workers, which the call itself reports.
#[inline]
fn silence_own_panics() {
    static INSTALLED: Once = Once::new();
    // The hook cannot be changed by a thread that is unwinding.
    if INSTALLED.is_completed() || thread::panicking() {
        return;
    }
    INSTALLED.call_once(|| {
        let hosts_hook = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            let is_in_call = IS_IN_CALL.try_with(Cell::get).unwrap_or(false);
            if !is_in_call && thread::current().name() != Some(WORKER_THREAD) {
                hosts_hook(panic);
            }
        }));
    });
}
