//! Counts what a form or an encoding could not carry, so that it is told once for the whole file.

use std::collections::{BTreeMap, BTreeSet};

use super::warning::{Loss, Warning};

/// What the numbers of the records are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Numbering {
    Mfn,
    PositionInFile,
}

#[derive(Default)]
pub(crate) struct Losses {
    /// The MFN or position of the record in hand.
    current: u64,
    tallies: BTreeMap<Loss, Tally>,
}

#[derive(Default)]
struct Tally {
    records: u64,
    first: u64,
    last: u64,
    tags: BTreeSet<u16>,
}

impl Losses {
    /// Names the record that the next notes are about.
    pub fn enter(&mut self, record: u64) {
        self.current = record;
    }

    /// Tag 0 stands for the record as a whole.
    #[cold]
    pub fn note(&mut self, loss: Loss, tag: u16) {
        let first = self.current;
        let tally = self.tallies.entry(loss).or_insert_with(|| Tally { first, ..Tally::default() });
        tally.records += u64::from(tally.records == 0 || tally.last != self.current);
        tally.last = self.current;
        tally.tags.extend((tag > 0).then_some(tag));
    }

    /// Adds the notes on later records.
    pub fn absorb(&mut self, later: Self) {
        for (loss, Tally { records, first, mut tags, .. }) in later.tallies {
            let tally =
                self.tallies.entry(loss).or_insert_with(|| Tally { first, ..Tally::default() });
            tally.records += records;
            tally.tags.append(&mut tags);
        }
    }

    /// A warning for each kind of loss.
    pub fn finish(self, numbering: Numbering) -> Vec<Warning> {
        let is_position = numbering == Numbering::PositionInFile;
        let warning = |(loss, Tally { records, first, tags, .. })| Warning::Altered {
            loss,
            tags: Vec::from_iter(tags),
            records,
            first,
            is_position,
        };
        self.tallies.into_iter().map(warning).collect()
    }
}
