//! Bounds on what a format, search or script may ask for.

use crate::error::{Error, ErrorKind, Result};

/// The defaults are far above real use. Passing one is an [`ErrorKind::Limit`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Limits {
    /// Nesting in a format, search or script.
    pub nesting: usize,
    /// Includes within includes.
    pub include_depth: usize,
    /// `ref` within `ref`.
    pub ref_depth: usize,
    /// Loop turns of one format on one record, and a script's work between two records.
    pub steps: u64,
    /// Bytes that one format may produce for one record.
    pub output: usize,
    /// Bytes of one format, search or script, with all that it includes.
    pub source: usize,
    /// Blocks and calls that a running script has open.
    pub call_depth: usize,
    /// Bytes of the parameters that `wxis` reads.
    pub request: usize,
    /// Bytes that one run of a script may print.
    pub response: u64,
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
            call_depth: 5000,
            request: 64 << 20,
            response: 256 << 20,
        }
    }
}

impl Limits {
    /// Sets a limit by the name that users know it by.
    pub fn set(&mut self, name: &str, value: u64) -> Result<()> {
        let size = usize::try_from(value).unwrap_or(usize::MAX);
        match name.trim().to_ascii_lowercase().replace('_', "-").as_str() {
            "nesting" => self.nesting = size,
            "include-depth" => self.include_depth = size,
            "ref-depth" => self.ref_depth = size,
            "steps" => self.steps = value,
            "output" => self.output = size,
            "source" => self.source = size,
            "call-depth" => self.call_depth = size,
            "request" => self.request = size,
            "response" => self.response = value,
            _ => {
                let names = "nesting, include-depth, ref-depth, steps, output, source, \
                             call-depth, request, response";
                let cause = format!("there is no limit `{name}`; choose from {names}");
                return Err(Error::new(ErrorKind::InvalidArgument, cause));
            }
        }
        Ok(())
    }
}

/// `what` is a noun phrase, and `name` the limit as users set it.
pub(crate) fn exceeded(what: &str, name: &str, limit: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Limit, format!("{what} passes the `{name}` limit of {limit}"))
}
