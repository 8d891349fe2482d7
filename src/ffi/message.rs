//! Each thread's last failure, as `isis_error_message` and its relatives report it.

use std::cell::RefCell;
use std::ffi::CString;

use crate::Error;
use crate::printable::printable_lines;

/// The numbers are 0 where they do not apply.
#[derive(Default)]
pub(super) struct Message {
    pub text: CString,
    pub line: u64,
    pub column: u64,
    pub number: u32,
}

thread_local! {
    static LAST: RefCell<Option<Message>> = const { RefCell::new(None) };
}

pub(super) fn set(error: &Error) {
    store(Message {
        text: c_text(&error.to_string()),
        line: error.line().unwrap_or(0),
        column: error.column().unwrap_or(0) as u64,
        number: error.number().unwrap_or(0),
    });
}

pub(super) fn set_text(text: &str) {
    store(Message { text: c_text(text), ..Message::default() });
}

/// Gives `None` if this thread has had no failure.
pub(super) fn read<T>(part: impl FnOnce(&Message) -> T) -> Option<T> {
    LAST.try_with(|last| last.borrow().as_ref().map(part)).ok().flatten()
}

fn store(message: Message) {
    // A host may call from its own thread-exit handlers, when our storage is already gone.
    let _ = LAST.try_with(|last| last.replace(Some(message)));
}

fn c_text(text: &str) -> CString {
    CString::new(printable_lines(text).as_bytes()).unwrap_or_default()
}
