//! Gathers postings under their keys, and spills them in sorted runs when memory is full.

use std::hash::BuildHasher;
use std::path::PathBuf;

use hashbrown::{DefaultHashBuilder, HashTable};

use super::runs::Spill;
use crate::error::Result;

/// The bytes of a key that its entry holds.
const HEAD: usize = 16;
/// A key's postings lie in chunks that double up to this size, each followed by a link to the next.
const MAX_CHUNK: u32 = 256;
/// The memory of a key: its entry while the list of entries grows, its slot, and its place in the order.
const KEY_COST: usize = 80;

struct Entry {
    /// Padded with zeros, which no key contains, and big-endian, so that it sorts as the key does.
    head: [u64; 2],
    /// Where the rest of a long key is in `tails`, or 0.
    tail: u32,
    count: u32,
    first: u32,
    /// Where the next posting goes in `pool`, or the link to it if the chunk is full.
    next: u32,
}

/// One thread's share of an inversion.
pub(crate) struct Sorter {
    hasher: DefaultHashBuilder,
    slots: HashTable<u32>,
    entries: Vec<Entry>,
    /// Each is two bytes of length and then the text.
    tails: Vec<u8>,
    pool: Vec<u64>,
    /// The head of each entry's key with its index, in key order, once sealed.
    order: Vec<(u64, u32)>,
    longest: u32,
    added: u64,
    budget: usize,
    full: bool,
    pub(super) spill: Spill,
}

/// The size of the chunk that follows `count` postings, if the one before is full.
#[inline]
fn next_chunk(count: u32) -> Option<u32> {
    let mask = count.wrapping_sub(1).min(MAX_CHUNK - 1);
    (count & mask == 0 && count != 1).then(|| count.clamp(2, MAX_CHUNK))
}

fn tail_at(tails: &[u8], at: u32) -> &[u8] {
    let at = at as usize;
    &tails[at + 2..][..usize::from(u16::from_le_bytes([tails[at], tails[at + 1]]))]
}

/// Reads up to 8 bytes in at most two loads, since a copy of varying length costs more than hashing.
#[inline]
fn padded(bytes: &[u8]) -> u64 {
    let len = bytes.len();
    if let Some(whole) = bytes.first_chunk() {
        u64::from_be_bytes(*whole)
    } else if let (Some(first), Some(last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        u64::from(u32::from_be_bytes(*first)) << 32
            | u64::from(u32::from_be_bytes(*last)) << (64 - 8 * len)
    } else if len > 0 {
        let byte = |at: usize| u64::from(bytes[at]) << (56 - 8 * at);
        byte(0) | byte(len / 2) | byte(len - 1)
    } else {
        0
    }
}

fn hash(hasher: &DefaultHashBuilder, head: [u64; 2], tail: &[u8]) -> u64 {
    let head = u128::from(head[0]) << 64 | u128::from(head[1]);
    if tail.is_empty() { hasher.hash_one(head) } else { hasher.hash_one((head, tail)) }
}

impl Sorter {
    /// Keeps to about `budget` bytes. What exceeds them goes to a nameless file in `folder`.
    pub fn new(budget: usize, folder: PathBuf) -> Self {
        Self {
            hasher: DefaultHashBuilder::default(),
            slots: HashTable::new(),
            entries: Vec::new(),
            tails: vec![0; 2],
            pool: Vec::new(),
            order: Vec::new(),
            longest: 0,
            added: 0,
            budget: budget.min(1 << 30),
            full: false,
            spill: Spill::new(folder),
        }
    }

    /// The key is not empty and has no byte 0. Postings may come in any order.
    #[inline]
    pub fn add(&mut self, key: &[u8], posting: u64) -> Result<()> {
        let head = [padded(key), padded(key.get(8..).unwrap_or_default())];
        let tail = key.get(HEAD..).unwrap_or_default();
        let hash = hash(&self.hasher, head, tail);
        let same = |&index: &u32| {
            let entry = &self.entries[index as usize];
            entry.head == head
                && if entry.tail == 0 {
                    tail.is_empty()
                } else {
                    tail_at(&self.tails, entry.tail) == tail
                }
        };
        let index = match self.slots.find(hash, same) {
            Some(&index) => index as usize,
            None => self.add_key(hash, head, tail),
        };
        if let Some(size) = next_chunk(self.entries[index].count) {
            self.add_chunk(index, size);
        }
        let entry = &mut self.entries[index];
        self.pool[entry.next as usize] = posting;
        (entry.next, entry.count) = (entry.next + 1, entry.count + 1);
        self.added += 1;
        if self.full { self.spill() } else { Ok(()) }
    }

    #[inline(never)]
    fn add_key(&mut self, key_hash: u64, head: [u64; 2], tail: &[u8]) -> usize {
        let (index, at) = (self.entries.len(), if tail.is_empty() { 0 } else { self.tails.len() });
        if !tail.is_empty() {
            self.tails.extend((tail.len() as u16).to_le_bytes());
            self.tails.extend_from_slice(tail);
        }
        self.entries.push(Entry { head, tail: at as u32, count: 0, first: 0, next: 0 });
        self.slots.insert_unique(key_hash, index as u32, |&index| {
            let entry = &self.entries[index as usize];
            hash(&self.hasher, entry.head, tail_at(&self.tails, entry.tail))
        });
        index
    }

    #[inline(never)]
    fn add_chunk(&mut self, index: usize, size: u32) {
        let (entry, start) = (&mut self.entries[index], self.pool.len());
        match entry.count {
            0 => entry.first = start as u32,
            _ => self.pool[entry.next as usize] = start as u64,
        }
        entry.next = start as u32;
        self.longest = self.longest.max(entry.count);
        self.pool.resize(start + size as usize + 1, 0);
        // The longest list is copied to be sorted, and again to be merged.
        let postings = self.pool.len() + 2 * self.longest as usize;
        self.full = 8 * postings + KEY_COST * self.entries.len() + self.tails.len() > self.budget;
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        self.seal();
        let (mut key, mut postings) = (Vec::new(), Vec::new());
        for rank in 0..self.len() {
            self.key(rank, &mut key);
            self.postings(rank, &mut postings);
            self.spill.write(&key, &postings)?;
        }
        self.slots.clear();
        self.entries.clear();
        self.tails.truncate(2);
        self.pool.clear();
        self.order.clear();
        (self.longest, self.full) = (0, false);
        self.spill.end_run()
    }

    /// Puts the keys in order. [`super::merge`] does so too, but on one thread.
    pub fn seal(&mut self) {
        if self.order.len() == self.entries.len() {
            return;
        }
        self.order.clear();
        self.order
            .extend(self.entries.iter().zip(0..).map(|(entry, index)| (entry.head[0], index)));
        let rest = |index: u32| {
            let entry = &self.entries[index as usize];
            (entry.head[1], tail_at(&self.tails, entry.tail))
        };
        self.order.sort_unstable_by_key(|&(head, _)| head);
        for alike in self.order.chunk_by_mut(|one, other| one.0 == other.0) {
            alike.sort_unstable_by_key(|&(_, index)| rest(index));
        }
    }

    /// The number of postings so far.
    pub fn added(&self) -> u64 {
        self.added
    }

    /// The keys in memory.
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    fn entry(&self, rank: usize) -> &Entry {
        &self.entries[self.order[rank].1 as usize]
    }

    /// Replaces `key` with the one of this rank, and returns its number of postings.
    pub(super) fn key(&self, rank: usize, key: &mut Vec<u8>) -> usize {
        let entry = self.entry(rank);
        let head = u128::from(entry.head[0]) << 64 | u128::from(entry.head[1]);
        key.clear();
        key.extend_from_slice(&head.to_be_bytes());
        key.truncate(HEAD - head.trailing_zeros() as usize / 8);
        key.extend_from_slice(tail_at(&self.tails, entry.tail));
        entry.count as usize
    }

    /// Replaces `postings` with those of the key of this rank, in order.
    pub(super) fn postings(&self, rank: usize, postings: &mut Vec<u64>) {
        let entry = self.entry(rank);
        let (mut at, count) = (entry.first as usize, entry.count as usize);
        postings.clear();
        while postings.len() < count {
            let size = postings.len().clamp(2, MAX_CHUNK as usize);
            postings.extend_from_slice(&self.pool[at..][..size.min(count - postings.len())]);
            at = self.pool[at + size] as usize;
        }
        sort_nearly_sorted(postings);
    }
}

/// Records come in order, so postings are usually out of place only within their record.
fn sort_nearly_sorted(postings: &mut [u64]) {
    let mut moves_left = 4 * postings.len();
    for index in 1..postings.len() {
        let mut at = index;
        while at > 0 && postings[at - 1] > postings[at] {
            if moves_left == 0 {
                return postings.sort_unstable();
            }
            postings.swap(at - 1, at);
            (at, moves_left) = (at - 1, moves_left - 1);
        }
    }
}
