//! The interrupter that a host's thread has asked all its calls to heed.

use std::cell::RefCell;
use std::rc::Rc;

use crate::{Interrupter, Watch};

pub(super) struct Watched {
    pub interrupter: Interrupter,
    pub poll: Option<Rc<dyn Fn()>>,
}

thread_local! {
    static WATCHED: RefCell<Option<Watched>> = const { RefCell::new(None) };
}

/// Takes effect with the thread's next call.
pub(super) fn set(watched: Option<Watched>) {
    let _ = WATCHED.try_with(|current| current.replace(watched));
}

/// Each call has a watch of its own, so that an interrupt never reaches a later one.
#[inline]
pub(super) fn for_one_call() -> Option<Watch> {
    WATCHED.try_with(|current| current.borrow().as_ref().map(Watched::open)).ok().flatten()
}

impl Watched {
    fn open(&self) -> Watch {
        match self.poll.clone() {
            Some(poll) => self.interrupter.watch_polling(move || poll()),
            None => self.interrupter.watch(),
        }
    }
}
