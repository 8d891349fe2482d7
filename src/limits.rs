//! Bounds on what a format, search or script may ask for.

use crate::error::{Error, ErrorKind, Result};

const STEPS: u64 = 10_000_000;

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
    /// See [`Self::work`].
    pub work: Option<u64>,
    /// See [`Self::search_work`].
    pub search_work: Option<u64>,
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
            steps: STEPS,
            work: None,
            search_work: None,
            output: 64 << 20,
            source: 16 << 20,
            call_depth: 5000,
            request: 64 << 20,
            response: 256 << 20,
        }
    }
}

impl Limits {
    /// The steps that the formats of one call may take beyond what its records earn. Unless it is
    /// set it rises with `steps`, so that whoever raised that for a heavy record still gets there.
    pub fn work(&self) -> u64 {
        self.work.unwrap_or(self.steps.max(STEPS).saturating_mul(20))
    }

    /// As [`Self::work`], for a search.
    pub fn search_work(&self) -> u64 {
        self.search_work.unwrap_or(self.steps.max(STEPS).saturating_mul(2))
    }

    /// Sets those of a list such as `steps=1000,output=4096`.
    pub fn set_all(&mut self, list: &str) -> Result<()> {
        list.split([',', ' ']).filter(|item| !item.is_empty()).try_for_each(|item| {
            match item.split_once('=').map(|(name, value)| (name, value.parse())) {
                Some((name, Ok(value))) => self.set(name, value),
                _ => {
                    let cause = format!("expected NAME=NUMBER, but found `{item}`");
                    Err(Error::new(ErrorKind::InvalidArgument, cause))
                }
            }
        })
    }

    /// Sets a limit by the name that users know it by.
    pub fn set(&mut self, name: &str, value: u64) -> Result<()> {
        let size = usize::try_from(value).unwrap_or(usize::MAX);
        match name.trim().to_ascii_lowercase().replace('_', "-").as_str() {
            "nesting" => self.nesting = size,
            "include-depth" => self.include_depth = size,
            "ref-depth" => self.ref_depth = size,
            "steps" => self.steps = value,
            "work" => self.work = Some(value),
            "search-work" => self.search_work = Some(value),
            "output" => self.output = size,
            "source" => self.source = size,
            "call-depth" => self.call_depth = size,
            "request" => self.request = size,
            "response" => self.response = value,
            _ => {
                let names = "nesting, include-depth, ref-depth, steps, work, search-work, \
                             output, source, call-depth, request, response";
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
