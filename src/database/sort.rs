//! Ordering hits by what a format gives for each.

use std::cmp::Ordering;

use super::format::Format;
use super::reader::Reader;
use super::sort_keys::KeySorter;
use crate::error::Result;
use crate::search::Hits;
use crate::text::Tables;

/// Only this much of a format's result counts.
const MAX_SORT_KEY: usize = 1024;
/// Any more keys than this go to a temporary file.
const MEMORY: usize = 120 << 20;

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
        let mut sorter = KeySorter::new(direct, MEMORY);
        let mut unseen = self.mfns.iter().copied();
        key.run_batches(&mut reader, self.mfns.clone().into(), |batch| {
            for (mfn, text) in batch.records() {
                for deleted in unseen.by_ref().take_while(|&other| other != mfn) {
                    sorter.add(deleted, |_| ())?;
                }
                let text = text.trim_ascii_end();
                let text = &text[..text.len().min(MAX_SORT_KEY)];
                sorter.add(mfn, |keys| tables.upper_into(text, keys))?;
            }
            Ok(())
        })?;
        unseen.try_for_each(|deleted| sorter.add(deleted, |_| ()))?;
        self.mfns = sorter.finish()?;
        Ok(())
    }
}
