//! Ordering records by what a format gives for each.

use crate::database::Database;
use crate::database::format::{Formatter, Selection};
use crate::error::Result;
use crate::pft::Pft;
use crate::text::Tables;

/// Only this much of a format's result counts, so that memory stays in proportion to the hits.
const MAX_SORT_KEY: usize = 1024;

impl Database {
    /// Sorts without regard to case or accents. Records with the same result keep their order, and
    /// those with none, or that are deleted, come last.
    pub(crate) fn sort_hits(
        &mut self,
        mfns: &mut [u32],
        formatter: &mut Formatter,
        format: &Pft,
        descending: bool,
    ) -> Result<()> {
        let tables = Tables::unicode(format.encoding());
        let (mut keys, mut rest) = (Vec::new(), mfns.iter());
        let mut sorted = Vec::with_capacity(mfns.len());
        formatter.run_all(format, self, Selection::List(mfns), |batch| {
            for (mfn, text) in batch.records() {
                let skipped = rest.by_ref().take_while(|&&other| other != mfn);
                sorted.extend(skipped.map(|&deleted| (0..0, deleted)));
                let (start, text) = (keys.len(), text.trim_ascii_end());
                tables.upper_into(&text[..text.len().min(MAX_SORT_KEY)], &mut keys);
                sorted.push((start..keys.len(), mfn));
            }
            Ok(())
        })?;
        sorted.extend(rest.map(|&deleted| (0..0, deleted)));
        sorted.sort_by(|(one, _), (other, _)| {
            let order = keys[one.clone()].cmp(&keys[other.clone()]);
            one.is_empty().cmp(&other.is_empty()).then(if descending {
                order.reverse()
            } else {
                order
            })
        });
        mfns.iter_mut().zip(sorted).for_each(|(place, (_, mfn))| *place = mfn);
        Ok(())
    }
}
