//! From a stored record to its keys.

use super::dictionary::Dictionary;
use super::host::{FstHost, IndexedDatabase};
use crate::conversions::Conversions;
use crate::error::Result;
use crate::fst::{Extractor, KeyForm, Rules};
use crate::inverted::Posting;
use crate::record::RawRecord;
use crate::transaction::Snapshot;

/// All that decides which keys a stored record has.
pub(super) struct KeyRules {
    pub conversions: Conversions,
    pub extraction: Rules,
}

/// Runs an FST on records. It keeps its buffers, and what its formats open, from one to the next.
pub(super) struct KeyMaker {
    pub host: Box<dyn FstHost>,
    extractor: Extractor,
}

impl KeyMaker {
    pub fn new(host: Box<dyn FstHost>) -> Self {
        Self { host, extractor: Extractor::default() }
    }

    /// Gives `emit` each key of `record`, which the conversions and `proc` change on the way.
    pub fn each_link(
        &mut self,
        rules: &KeyRules,
        form: KeyForm,
        snapshot: &mut Snapshot,
        dictionary: &mut Dictionary,
        record: &mut RawRecord,
        emit: impl FnMut(&[u8], Posting) -> Result<()>,
    ) -> Result<()> {
        let KeyRules { conversions, extraction } = rules;
        let mfn = record.mfn();
        conversions.apply(record)?;
        let run = |format: &_, out: &mut _| {
            let tables = &extraction.tables;
            let database = IndexedDatabase { snapshot, dictionary, tables, conversions };
            self.host.run(format, database, record, out)
        };
        self.extractor.extract(extraction, form, mfn, run, emit).map_err(|error| error.at_mfn(mfn))
    }

    /// Whether the last record had more occurrences or words in a line than a posting can number.
    pub fn has_wrapped(&self) -> bool {
        self.extractor.wrapped
    }
}
