//! Keeps panics, and what they would print, away from the host program.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use super::float_mode::Untrapped;
use super::message;

/// Runs the body of an exported function. After a panic, sets the message and gives `None`.
#[inline]
pub(super) fn catch<T>(body: impl FnOnce() -> T) -> Option<T> {
    silence_panics();
    let _untrapped = Untrapped::enter();
    // A handle that was in use during the panic is poisoned, so nobody sees its broken state.
    match panic::catch_unwind(AssertUnwindSafe(body)) {
        Ok(value) => Some(value),
        Err(payload) => {
            let cause = payload.downcast_ref::<String>().map(String::as_str);
            let cause = cause.or(payload.downcast_ref::<&str>().copied()).unwrap_or("unknown");
            message::set_text(&format!("a bug in the ISIS library stopped this call: {cause}"));
            None
        }
    }
}

/// The hook belongs to this library's own copy of Rust's runtime, and covers its worker threads.
#[inline]
fn silence_panics() {
    static SILENCED: Once = Once::new();
    if !cfg!(test) {
        SILENCED.call_once(|| panic::set_hook(Box::new(|_| {})));
    }
}
