//! The records that a job is to take.

use std::ops::Range;

use super::{BATCH, invalid};
use crate::database::Database;
use crate::error::Result;
use crate::search::SearchOptions;
use crate::text::TextMode;

/// All the records, or those in a range that a search finds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    /// UTF-8 as a reader types it, unless the job is raw.
    pub search: Option<Vec<u8>>,
    pub from: Option<u32>,
    pub to: Option<u32>,
}

/// MFNs in ascending order, which need not all be of active records.
pub(crate) enum Chosen {
    Range(Range<u32>),
    List(Vec<u32>),
}

impl Chosen {
    fn len(&self) -> usize {
        match self {
            Self::Range(range) => range.len(),
            Self::List(list) => list.len(),
        }
    }

    fn part(&self, indexes: Range<usize>) -> impl Iterator<Item = u32> + '_ {
        indexes.map(move |index| match self {
            Self::Range(range) => range.start + index as u32,
            Self::List(list) => list[index],
        })
    }

    pub fn iter(&self) -> impl Iterator<Item = u32> + '_ {
        self.part(0..self.len())
    }

    pub(super) fn batches(&self) -> usize {
        self.len().div_ceil(BATCH)
    }

    pub(super) fn batch(&self, index: usize) -> impl Iterator<Item = u32> + '_ {
        self.part(index * BATCH..self.len().min((index + 1) * BATCH))
    }
}

impl Database {
    pub(crate) fn choose(&mut self, selection: &Selection, raw: bool) -> Result<Chosen> {
        let (from, to) = (selection.from.unwrap_or(1).max(1), selection.to.unwrap_or(u32::MAX));
        if from > to {
            return Err(invalid(format!("the range from MFN {from} to MFN {to} runs backwards")));
        }
        let range = from..self.next_mfn()?.min(to.saturating_add(1));
        let Some(search) = &selection.search else { return Ok(Chosen::Range(range)) };
        let mut mfns = self
            .search(
                search,
                &SearchOptions {
                    text: if raw { TextMode::Raw } else { TextMode::Unicode },
                    ..Default::default()
                },
            )?
            .mfns;
        mfns.retain(|mfn| range.contains(mfn));
        Ok(Chosen::List(mfns))
    }
}
