//! Bounds on what a format, search or script may ask for.

use crate::error::{Error, ErrorKind};

/// The defaults are far above real use. Passing one is an [`ErrorKind::Limit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Limits {
    /// Nesting in a format, search or script.
    pub nesting: usize,
    /// Includes within includes.
    pub include_depth: usize,
    /// `ref` within `ref`.
    pub ref_depth: usize,
    /// Loop turns of one format on one record.
    pub steps: u64,
    /// Bytes that one format may produce for one record.
    pub output: usize,
    /// Bytes of one format, search or script, with all that it includes.
    pub source: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            nesting: 200,
            include_depth: 16,
            ref_depth: 32,
            steps: 10_000_000,
            output: 64 << 20,
            source: 16 << 20,
        }
    }
}

/// `what` is a noun phrase, and `name` the limit as users set it.
pub(crate) fn exceeded(what: &str, name: &str, limit: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Limit, format!("{what} passes the `{name}` limit of {limit}"))
}
