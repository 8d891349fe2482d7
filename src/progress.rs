//! How a long job tells its caller where it is, and learns that it should stop.

use crate::error::{Error, ErrorKind, Result};

/// Reports go to the thread that started the job.
pub(crate) struct Progress<'a>(Option<&'a mut dyn FnMut(u64, u64) -> bool>);

impl<'a> Progress<'a> {
    /// `callback` gets the work done and the whole, and returns false to cancel.
    pub fn new(callback: &'a mut dyn FnMut(u64, u64) -> bool) -> Self {
        Self(Some(callback))
    }

    pub fn silent() -> Self {
        Self(None)
    }

    /// Call this every thousand records or so, not for each.
    pub fn report(&mut self, done: u64, total: u64) -> Result<()> {
        if self.0.as_mut().is_none_or(|callback| callback(done, total)) {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Cancelled, "cancelled by the caller"))
    }
}
