//! The caller's functions that formats call as `&name(format)`.

use std::sync::Arc;

use crate::error::{Error, ErrorKind, Result};
use crate::pft::ExitCall;

type Exit = Arc<dyn Fn(&ExitCall) -> Result<Vec<u8>> + Send + Sync>;

/// Letter case does not matter in their names.
#[derive(Clone, Default)]
pub(crate) struct Exits(Vec<(String, Exit)>);

impl Exits {
    /// Replaces any of that name.
    pub fn register(&mut self, name: &str, exit: Exit) {
        self.0.insert(0, (name.to_owned(), exit));
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn call(&self, name: &str, call: &ExitCall) -> Result<Vec<u8>> {
        match self.0.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            Some((_, exit)) => exit(call),
            None => {
                let cause = format!("the format calls `&{name}`, and no such exit is registered");
                Err(Error::new(ErrorKind::Runtime, cause))
            }
        }
    }
}
