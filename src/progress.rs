//! How a long job tells its caller where it is, and learns that it should stop.

use std::fmt;
use std::ops::ControlFlow;

use crate::error::{Error, ErrorKind, Result};
use crate::interrupt;

/// Records between two reports, for a job that reads them one by one.
const RECORDS_PER_REPORT: u32 = 256;

/// Who hears how a long job is going, and may cancel it. The callback runs on the thread that
/// started the job.
///
/// ```
/// # let (_folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
/// use std::ops::ControlFlow;
///
/// use isis::{Database, ErrorKind, IndexOptions, Progress};
///
/// let mut db = Database::builder().writable(true).open(books)?;
/// let cancel = Progress::new(|_done, _total| ControlFlow::Break(()));
/// let error = db.build_index(&IndexOptions::default(), cancel).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Cancelled);
/// # Ok::<(), isis::Error>(())
/// ```
#[derive(Default)]
pub struct Progress<'a> {
    callback: Option<Callback<'a>>,
}

type Callback<'a> = Box<dyn FnMut(u64, u64) -> ControlFlow<()> + 'a>;

impl<'a> Progress<'a> {
    /// `callback` gets the work done and the whole, which is 0 if it is not known. It breaks to
    /// cancel the job, which then fails with [`ErrorKind::Cancelled`] and changes nothing.
    pub fn new(callback: impl FnMut(u64, u64) -> ControlFlow<()> + 'a) -> Self {
        Self { callback: Some(Box::new(callback)) }
    }

    /// Nobody is told.
    pub fn silent() -> Self {
        Self::default()
    }

    /// Call this every few hundred records, not for each. It also fails after an interrupt.
    pub(crate) fn report(&mut self, done: u64, total: u64) -> Result<()> {
        let answer = self.callback.as_mut().map(|callback| callback(done, total));
        if answer.is_none_or(|answer| answer.is_continue()) {
            return interrupt::check();
        }
        Err(Error::new(ErrorKind::Cancelled, "cancelled by the caller"))
    }

    /// Call this for each record. Only some of the calls make a report.
    #[inline]
    pub(crate) fn at_record(&mut self, number: u32, total: u32) -> Result<()> {
        if !number.is_multiple_of(RECORDS_PER_REPORT) {
            return Ok(());
        }
        self.report(number.into(), total.into())
    }
}

impl fmt::Debug for Progress<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Progress").finish_non_exhaustive()
    }
}
