//! Ordering hits by what a format gives for each.

use std::cmp::Ordering;

use super::format::Format;
use super::reader::Reader;
use super::selection::Mfns;
use crate::error::Result;
use crate::search::Hits;
use crate::text::Tables;

/// Only this much of a format's result counts, so that memory stays in proportion to the hits.
const MAX_SORT_KEY: usize = 1024;

impl Hits {
    /// Orders the hits by what `key` gives for each, without regard to case or accents. Equal ones
    /// keep their order, and those for which it gives nothing come last.
    pub fn sort_by<'a>(&mut self, database: impl Into<Reader<'a>>, key: &Format) -> Result<()> {
        self.sort(database.into(), key, |order| order)
    }

    /// As [`Self::sort_by`], from the highest key down. Those with no key still come last.
    pub fn sort_descending_by<'a>(
        &mut self,
        database: impl Into<Reader<'a>>,
        key: &Format,
    ) -> Result<()> {
        self.sort(database.into(), key, Ordering::reverse)
    }

    fn sort(
        &mut self,
        mut reader: Reader,
        key: &Format,
        direct: fn(Ordering) -> Ordering,
    ) -> Result<()> {
        let tables = Tables::unicode(key.output_encoding());
        // All the keys end to end, and each hit with the place of its key.
        let mut keys = Vec::new();
        let mut hits = Vec::with_capacity(self.mfns.len());
        let mut unseen = self.mfns.iter().copied();
        key.run_batches(&mut reader, &Mfns::List(self.mfns.clone()), |batch| {
            for (mfn, text) in batch.records() {
                let deleted = unseen.by_ref().take_while(|&other| other != mfn);
                hits.extend(deleted.map(|mfn| (0..0, mfn)));
                let start = keys.len();
                let text = text.trim_ascii_end();
                tables.upper_into(&text[..text.len().min(MAX_SORT_KEY)], &mut keys);
                hits.push((start..keys.len(), mfn));
            }
            Ok(())
        })?;
        hits.extend(unseen.map(|deleted| (0..0, deleted)));

        hits.sort_by(|(one, _), (other, _)| {
            let by_key = direct(keys[one.clone()].cmp(&keys[other.clone()]));
            one.is_empty().cmp(&other.is_empty()).then(by_key)
        });
        self.mfns = hits.into_iter().map(|(_, mfn)| mfn).collect();
        Ok(())
    }
}
