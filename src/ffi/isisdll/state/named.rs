//! A file of a space: its name, and what was made of it.

use std::path::PathBuf;

use crate::ffi::isisdll::failure::{CallResult, fail};
use crate::ffi::isisdll::types::Long;
use crate::text::path_from_bytes;

/// Something that a space can have open. It may have a name and be missing, or be text with no name.
pub(crate) struct Named<T> {
    pub name: Vec<u8>,
    pub open: Option<T>,
}

impl<T> Default for Named<T> {
    fn default() -> Self {
        Self { name: Vec::new(), open: None }
    }
}

impl<T> Named<T> {
    /// Something that the caller gave as text, in place of a file.
    pub fn unnamed(value: T) -> Self {
        Self { name: Vec::new(), open: Some(value) }
    }

    pub fn path(&self) -> PathBuf {
        path_from_bytes(&self.name)
    }

    /// `what` is the kind of file, and `code` the error if it is not open.
    #[inline]
    pub fn get(&mut self, code: Long, what: &str) -> CallResult<&mut T> {
        match &mut self.open {
            Some(open) => Ok(open),
            None if self.name.is_empty() => fail(code, format!("the space has no {what}")),
            None => {
                let name = path_from_bytes(&self.name);
                fail(code, format!("the {what} `{}` could not be opened", name.display()))
            }
        }
    }

    pub fn is_open(&self) -> bool {
        self.open.is_some()
    }
}
