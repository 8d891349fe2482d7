//! What the index needs from the layer above in order to run the formats of an FST.

use super::dictionary::Dictionary;
use crate::conversions::Conversions;
use crate::error::Result;
use crate::fst::Fst;
use crate::limits::Limits;
use crate::pft::Pft;
use crate::record::RawRecord;
use crate::store::Files;
use crate::text::Tables;
use crate::transaction::Snapshot;

/// The database whose record is being indexed, as far as `ref` and `l` in the FST reach it. Its
/// state and its tables are settled, so nothing that a format does leads back to indexing.
pub(crate) struct IndexedDatabase<'a> {
    pub snapshot: &'a mut Snapshot,
    pub dictionary: &'a mut Dictionary,
    pub tables: &'a Tables,
    pub conversions: &'a Conversions,
}

/// The thread that a host is to be used on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Thread {
    Caller,
    /// One of the library's own, where the caller's functions must never be called.
    Worker,
}

pub(crate) trait FstHost: Send {
    /// Where the FST's includes are looked for.
    fn files(&self) -> &Files;
    fn limits(&self) -> &Limits;
    /// Whether the records must be indexed one after the other, on the caller's thread.
    fn needs_calling_thread(&self, fst: &Fst) -> bool;
    /// A host with the same powers, which has opened nothing yet.
    fn duplicate(&self, thread: Thread) -> Box<dyn FstHost>;
    /// Starts the count of the formats' work afresh. Later duplicates count with this host.
    fn begin_job(&mut self);
    /// Appends the format's output. What `proc` does stays in `record`.
    fn run(
        &mut self,
        format: &Pft,
        database: IndexedDatabase<'_>,
        record: &mut RawRecord,
        out: &mut Vec<u8>,
    ) -> Result<()>;
}
