//! The model: one state of a database, and what each change makes of it. It touches no file.

use std::collections::{BTreeMap, BTreeSet};

use isis::ErrorKind;

use super::catalogue::{Card, key};
use super::steps::Query;

pub type Outcome<T = ()> = Result<T, ErrorKind>;

/// Tells the handles apart. One that is opened again is another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Owner(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pending {
    No,
    /// It has never been indexed.
    New,
    Changed,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub card: Card,
    pub is_deleted: bool,
    pub is_locked: bool,
    pub pending: Pending,
    /// What the index has for it.
    keys: BTreeSet<String>,
}

impl Entry {
    fn new(card: Card) -> Self {
        let keys = BTreeSet::new();
        Self { card, is_deleted: false, is_locked: false, pending: Pending::New, keys }
    }

    fn due_keys(&self) -> BTreeSet<String> {
        if self.is_deleted { BTreeSet::new() } else { self.card.keys() }
    }

    fn index(&mut self) {
        self.keys = self.due_keys();
        self.pending = Pending::No;
    }
}

#[derive(Clone, Debug)]
pub struct State {
    pub entries: BTreeMap<u32, Entry>,
    pub next_mfn: u32,
    /// Such an index cannot be changed, only built afresh.
    pub is_lind: bool,
    /// How often another database has taken this one's place.
    pub replacements: u32,
    /// Who last locked each record, unless that lock has been ended.
    holders: BTreeMap<u32, Owner>,
    /// What has been written since the last `index_written`.
    written: BTreeSet<u32>,
}

/// Reading.
impl State {
    /// An indexed database of these cards.
    pub fn of(cards: impl IntoIterator<Item = (u32, Card)>, is_lind: bool) -> Self {
        let entries: BTreeMap<_, _> =
            cards.into_iter().map(|(mfn, card)| (mfn, Entry::new(card))).collect();
        let mut state = Self {
            next_mfn: entries.keys().last().map_or(1, |last| last + 1),
            entries,
            is_lind,
            replacements: 0,
            holders: BTreeMap::new(),
            written: BTreeSet::new(),
        };
        state.index_all();
        state
    }

    pub fn read(&self, mfn: u32) -> Outcome<&Card> {
        match self.entries.get(&mfn) {
            None => Err(ErrorKind::NoRecord),
            Some(entry) if entry.is_deleted => Err(ErrorKind::Deleted),
            Some(entry) => Ok(&entry.card),
        }
    }

    pub fn active(&self) -> impl Iterator<Item = (u32, &Card)> {
        let active = self.entries.iter().filter(|(_, entry)| !entry.is_deleted);
        active.map(|(&mfn, entry)| (mfn, &entry.card))
    }

    pub fn mfns_where(&self, condition: impl Fn(&Entry) -> bool) -> Vec<u32> {
        self.entries.iter().filter(|(_, entry)| condition(entry)).map(|(&mfn, _)| mfn).collect()
    }

    pub fn pending(&self) -> usize {
        self.mfns_where(|entry| entry.pending != Pending::No).len()
    }

    pub fn dictionary(&self) -> BTreeMap<String, Vec<u32>> {
        let mut dictionary = BTreeMap::<_, Vec<_>>::new();
        for (&mfn, entry) in &self.entries {
            entry.keys.iter().for_each(|key| dictionary.entry(key.clone()).or_default().push(mfn));
        }
        dictionary
    }

    pub fn search(&self, query: Query) -> Vec<u32> {
        self.mfns_where(|entry| {
            let has = |term| entry.keys.contains(&key(term));
            match query {
                Query::Term(term) => has(term),
                Query::Prefix(letter) => {
                    entry.keys.iter().any(|key| key.starts_with(letter.to_ascii_uppercase()))
                }
                Query::Both(one, other) => has(one) && has(other),
                Query::Either(one, other) => has(one) || has(other),
                Query::FreeText(subject) => !entry.is_deleted && entry.card.subject == subject,
            }
        })
    }
}

/// Records and their locks.
impl State {
    pub fn add(&mut self, card: Card) -> u32 {
        let mfn = self.next_mfn;
        self.insert(mfn, card);
        mfn
    }

    fn insert(&mut self, mfn: u32, card: Card) {
        self.entries.insert(mfn, Entry::new(card));
        self.next_mfn = self.next_mfn.max(mfn + 1);
        self.written.insert(mfn);
    }

    pub fn write(&mut self, owner: Owner, mfn: u32, card: Card) -> Outcome {
        if self.entries.contains_key(&mfn) {
            self.change(owner, mfn)?.card = card;
        } else {
            self.insert(mfn, card);
        }
        Ok(())
    }

    pub fn delete(&mut self, owner: Owner, mfn: u32) -> Outcome {
        self.read(mfn)?;
        self.change(owner, mfn)?.is_deleted = true;
        Ok(())
    }

    pub fn undelete(&mut self, owner: Owner, mfn: u32) -> Outcome {
        match self.read(mfn) {
            Err(ErrorKind::Deleted) => self.change(owner, mfn).map(drop),
            read => read.map(drop),
        }
    }

    /// Begins a new version, which is active and not locked.
    fn change(&mut self, owner: Owner, mfn: u32) -> Outcome<&mut Entry> {
        if self.entries[&mfn].is_locked && self.holders.get(&mfn) != Some(&owner) {
            return Err(ErrorKind::Locked);
        }
        self.unlock(mfn)?;
        self.written.insert(mfn);
        let entry = self.entries.get_mut(&mfn).unwrap();
        entry.is_deleted = false;
        if entry.pending == Pending::No {
            entry.pending = Pending::Changed;
        }
        Ok(entry)
    }

    pub fn lock(&mut self, owner: Owner, mfn: u32) -> Outcome {
        self.read(mfn)?;
        if std::mem::replace(&mut self.entries.get_mut(&mfn).unwrap().is_locked, true) {
            return Err(ErrorKind::Locked);
        }
        self.holders.insert(mfn, owner);
        Ok(())
    }

    pub fn unlock(&mut self, mfn: u32) -> Outcome {
        let entry = self.entries.get_mut(&mfn).ok_or(ErrorKind::NoRecord)?;
        if std::mem::take(&mut entry.is_locked) {
            self.holders.remove(&mfn);
        }
        Ok(())
    }
}

/// The index, and whole files.
impl State {
    /// What a commit does, and a read of keys in a batch.
    pub fn index_written(&mut self, indexing: bool) {
        let written = std::mem::take(&mut self.written);
        if !indexing {
            return;
        }
        let has_new_keys = |mfn| self.entries[mfn].keys != self.entries[mfn].due_keys();
        if self.is_lind && written.iter().any(has_new_keys) {
            self.index_all();
        }
        written.iter().for_each(|mfn| self.entries.get_mut(mfn).unwrap().index());
    }

    pub fn index_all(&mut self) {
        self.entries.values_mut().for_each(Entry::index);
    }

    /// Counts the records removed. One whose keys may still be in the index has to stay.
    pub fn purge(&mut self) -> u32 {
        let before = self.entries.len();
        self.entries.retain(|_, entry| !entry.is_deleted || entry.pending == Pending::Changed);
        (before - self.entries.len()) as u32
    }

    pub fn replace_with(&mut self, other: Self) {
        let holders = std::mem::take(&mut self.holders);
        *self = Self { holders, replacements: self.replacements + 1, ..other };
    }

    pub fn converted(&self, is_lind: bool) -> Self {
        let mut copy = Self { is_lind, ..self.clone() };
        copy.entries.values_mut().for_each(|entry| entry.is_locked = false);
        copy.index_all();
        copy
    }
}

pub fn is_lind(layout: &str) -> bool {
    matches!(layout, "lind" | "ffig4")
}
