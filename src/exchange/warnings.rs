//! What a form or an encoding could not carry, told once for the whole file.

use std::collections::{BTreeMap, BTreeSet};

const MOST_TAGS_SHOWN: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Loss {
    RepeatedMfn,
    ShortenedTag,
    HighTag,
    ForeignTag,
    LeaderField,
    LineEnd,
    ControlCharacter,
    EmptyField,
    EmptyRecord,
    FieldOrder,
    LeadingText,
    LoneIndicator,
    Caret,
    StrayBytesKept,
    StrayBytesRead,
    Mended,
}

impl Loss {
    fn text(self) -> &'static str {
        match self {
            Self::RepeatedMfn => "an MFN came again, and the later record replaced the earlier",
            Self::ShortenedTag => "tags above 999 were cut to their first three digits",
            Self::HighTag => "tags above 999 were left out",
            Self::ForeignTag => "fields whose tag is not a number from 1 to 999 were left out",
            Self::LeaderField => {
                "fields from 3000 to 3024 that the leader cannot hold were left out"
            }
            Self::LineEnd => "line ends within fields will be lost when the file is read",
            Self::ControlCharacter => "control characters were replaced by blanks",
            Self::EmptyField => "empty fields were left out",
            Self::EmptyRecord => "records with nothing to write were left out",
            Self::FieldOrder => "the fields were put in another order",
            Self::LeadingText => "text outside any subfield was put in subfield a",
            Self::LoneIndicator => "a field had one indicator, and the other was left blank",
            Self::Caret => "the text has `^`, which ISIS takes for the start of a subfield",
            Self::StrayBytesKept => "bytes that are not UTF-8 were kept as they are",
            Self::StrayBytesRead => "bytes that are not UTF-8 were read as windows-1252",
            Self::Mended => "UTF-8 text that had been pasted in was mended",
        }
    }
}

#[derive(Default)]
pub(crate) struct Warnings {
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

impl Warnings {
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

    /// A line for each kind of loss. `place` is `MFN` or `record`.
    pub fn lines(&self, place: &str) -> Vec<String> {
        let line = |(loss, tally): (&Loss, &Tally)| {
            let shown = tally.tags.iter().take(MOST_TAGS_SHOWN).map(u16::to_string);
            let shown = shown.collect::<Vec<_>>().join(", ");
            let tags = match tally.tags.len() {
                0 => String::new(),
                1 => format!("tag {shown}; "),
                2..=MOST_TAGS_SHOWN => format!("tags {shown}; "),
                _ => format!("tags {shown} and more; "),
            };
            let others = match tally.records {
                1 => String::new(),
                records => format!(" and {} more", records - 1),
            };
            format!("{} ({tags}{place} {}{others})", loss.text(), tally.first)
        };
        self.tallies.iter().map(line).collect()
    }
}
