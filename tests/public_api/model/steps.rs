//! What a test case is made of.

use super::catalogue::Card;

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub records: usize,
    /// If not, the database starts like one of the originals', in ASCII and with no `DB.isis`.
    pub records_encoding: bool,
    /// Second names for the files make jobs rewrite them in place.
    pub has_hard_links: bool,
    /// Whether the second handle starts with indexing on.
    pub both_index: bool,
    /// Comparing refreshes a handle and indexes its batch, which could hide a fault.
    pub compares_every_step: bool,
}

/// Which of the two handles acts, and how.
#[derive(Clone, Debug)]
pub struct Step(pub usize, pub Action);

/// Chooses an MFN among those that there are by then, or the next one.
#[derive(Clone, Copy, Debug)]
pub struct Pick(pub u32);

impl Pick {
    pub fn mfn(self, next_mfn: u32) -> u32 {
        1 + self.0 % next_mfn
    }
}

#[derive(Clone, Debug)]
pub enum Action {
    Add(Card),
    /// Reads a record, changes it and writes it.
    Replace(Pick, Change),
    /// Writes at an MFN, whatever is there.
    Overwrite(Pick, Card),
    /// Reads a record for a later `WriteKept`.
    Keep(Pick),
    WriteKept(Change),
    Delete(Pick),
    Undelete(Pick),
    /// Also keeps the record.
    Lock(Pick),
    Unlock(Pick),
    BeginBatch,
    Commit,
    Rollback,
    BeginMoment,
    EndMoment,
    Reopen {
        indexing: bool,
    },
    Search(Query),
    Compare,
    /// The other handle does `meanwhile` when the read has paused `after` times.
    LongRead {
        read: LongRead,
        after: usize,
        meanwhile: Vec<Action>,
    },
    /// A job, and the call of its progress callback that cancels it, counted from 0.
    Job(Job, Option<usize>),
}

#[derive(Clone, Debug)]
pub enum Change {
    Nothing,
    /// Keeps the keys, as do the next three.
    Longer(usize),
    Shorter,
    Note(&'static str),
    ReverseTitle,
    Subject(&'static str),
    Everything(Card),
}

impl Change {
    pub fn applied_to(&self, card: &Card) -> Card {
        let mut card = card.clone();
        match self {
            Self::Nothing => {}
            Self::Longer(letters) => card.note.push_str(&"x".repeat(*letters)),
            Self::Shorter => card.note = "s".into(),
            Self::Note(note) => card.note = (*note).into(),
            Self::ReverseTitle => card.title.reverse(),
            Self::Subject(subject) => card.subject = subject,
            Self::Everything(other) => card = other.clone(),
        }
        card
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Query {
    Term(&'static str),
    Prefix(char),
    Both(&'static str, &'static str),
    Either(&'static str, &'static str),
    /// Reads the records, and not the index.
    FreeText(&'static str),
}

impl Query {
    pub fn expression(self) -> String {
        match self {
            Self::Term(term) => term.into(),
            Self::Prefix(letter) => format!("{letter}$"),
            Self::Both(one, other) => format!("{one} * {other}"),
            Self::Either(one, other) => format!("{one} + {other}"),
            Self::FreeText(subject) => format!("? v20 = '{subject}'"),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum LongRead {
    Records,
    Report,
    Export,
    Convert,
}

#[derive(Clone, Debug)]
pub enum Job {
    /// Gives the hits, or else all records, this subject and note.
    Edit(Option<Query>, &'static str, &'static str),
    Append(Vec<Card>),
    /// Imports over the database. Each card comes after that many unused MFNs.
    ReplaceAll(Vec<(u32, Card)>),
    Export,
    /// Makes the spare database a copy in this layout, and in UTF-8 if that is true.
    Convert(&'static str, bool),
    /// Makes the spare database a copy.
    Backup,
    /// From the spare database.
    Restore,
    BackupToBkp,
    RestoreFromBkp,
    Compact {
        purge: bool,
    },
    BuildIndex,
    UpdateIndex,
    UnlockAll,
    Check,
    Repair,
    /// Deletes the cross-reference file first.
    RepairLostXrf,
}
