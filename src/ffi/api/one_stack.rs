//! Stands in for `side_stack.rs` on Windows, where a callback must always return.

use super::status::Status;

pub(super) fn expect_callbacks() {}

#[inline]
pub(super) fn run(body: impl FnOnce() -> Status) -> Status {
    body()
}

pub(super) fn call_back(callback: impl Fn() -> i32) -> i32 {
    callback()
}

pub(super) fn abandon_calls() {}
