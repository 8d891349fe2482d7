//! Gathers postings under their keys, and spills them in sorted runs when memory is full.

use std::hash::BuildHasher;
use std::hint::black_box;
use std::path::PathBuf;

use foldhash::fast::RandomState;

use super::spill::Spill;
use crate::error::Result;

/// The bytes of a key that its entry holds.
const HEAD: usize = 16;
/// A key's postings lie in chunks that double up to this size, each followed by a link to the next.
const MAX_CHUNK: u32 = 256;
/// Postings are entered in the table this many at a time, so that their cache misses overlap.
const QUEUE: usize = 128;
/// Keys are fetched this many at a time when they are read out, for the same reason.
const FETCHED: usize = 64;

/// A slot of the hash table, free while `count` is 0. Nearly all the time goes into waiting for
/// memory, so a slot holds all that adding a posting needs, within one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Entry {
    /// Padded with zeros, which no key contains, and big-endian, so that it sorts as the key does.
    head: [u64; 2],
    /// Where the rest of a long key is in `tails`, or 0.
    tail: u32,
    count: u32,
    /// Where the key's first chunk of postings is in `pool`.
    first: u32,
    /// Where the next posting goes in `pool`, or the link to it if the chunk is full.
    next: u32,
}

/// A posting that is not yet in the table.
struct Queued {
    head: [u64; 2],
    /// Where the rest of a long key is in `queued_tails`, or 0.
    tail: u32,
    hash: u32,
    posting: u64,
}

/// One thread's share of an inversion.
pub(crate) struct Sorter {
    hasher: RandomState,
    queue: Vec<Queued>,
    queued_tails: Vec<u8>,
    /// The hash table, with linear probing. Its size is a power of two.
    entries: Vec<Entry>,
    keys: usize,
    /// What follows the head of each long key: two bytes of length, and then the text.
    tails: Vec<u8>,
    /// The chunks of postings.
    pool: Vec<u64>,
    /// The start of each key with its slot, in key order, once sealed.
    order: Vec<(u64, u32)>,
    /// About the most postings that one key has.
    longest: u32,
    added: u64,
    budget: usize,
    pub(super) spill: Spill,
}

/// The size of the chunk that follows `count` postings, if the one before is full.
#[inline]
fn next_chunk_size(count: u32) -> Option<u32> {
    let mask = count.wrapping_sub(1).min(MAX_CHUNK - 1);
    (count & mask == 0 && count != 1).then(|| count.clamp(2, MAX_CHUNK))
}

fn tail_at(tails: &[u8], at: u32) -> &[u8] {
    let at = at as usize;
    &tails[at + 2..][..usize::from(u16::from_le_bytes([tails[at], tails[at + 1]]))]
}

/// Reads up to 8 bytes in at most two loads, since a copy of varying length costs more than
/// hashing.
#[inline]
fn zero_padded(bytes: &[u8]) -> u64 {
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

/// Appends a key's tail, and returns its place for [`tail_at`]. Place 0 holds the empty tail.
#[inline]
fn add_tail(tails: &mut Vec<u8>, tail: &[u8]) -> u32 {
    if tail.is_empty() {
        return 0;
    }
    tails.extend((tail.len() as u16).to_le_bytes());
    tails.extend_from_slice(tail);
    (tails.len() - tail.len() - 2) as u32
}

#[inline]
fn hash(hasher: &RandomState, head: [u64; 2], tail: &[u8]) -> u32 {
    let head = u128::from(head[0]) << 64 | u128::from(head[1]);
    let hash = if tail.is_empty() { hasher.hash_one(head) } else { hasher.hash_one((head, tail)) };
    (hash.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}

impl Sorter {
    /// Keeps to about `budget` bytes. What exceeds them goes to a nameless file in `folder`.
    pub fn new(budget: usize, folder: PathBuf) -> Self {
        Self {
            hasher: RandomState::default(),
            queue: Vec::with_capacity(QUEUE),
            queued_tails: vec![0; 2],
            entries: vec![Entry::default(); 4 * QUEUE],
            keys: 0,
            tails: vec![0; 2],
            pool: Vec::new(),
            order: Vec::new(),
            longest: 0,
            added: 0,
            budget: budget.min(1 << 30),
            spill: Spill::new(folder),
        }
    }

    /// The key is not empty and has no byte 0. Postings may come in any order.
    #[inline]
    pub fn add(&mut self, key: &[u8], posting: u64) -> Result<()> {
        let head = [zero_padded(key), zero_padded(key.get(8..).unwrap_or_default())];
        let tail = key.get(HEAD..).unwrap_or_default();
        let hash = hash(&self.hasher, head, tail);
        let tail = add_tail(&mut self.queued_tails, tail);
        self.queue.push(Queued { head, tail, hash, posting });
        if self.queue.len() < QUEUE { Ok(()) } else { self.flush_within_budget() }
    }

    #[inline(never)]
    fn flush_within_budget(&mut self) -> Result<()> {
        self.flush_queue();
        // While the table doubles there are two of it. The longest list is copied to be sorted.
        let must_grow = 8 * (self.keys + 2 * QUEUE) > 5 * self.entries.len();
        let table = size_of_val(&self.entries[..]) * if must_grow { 3 } else { 1 };
        let postings = 8 * (self.pool.len() + 2 * self.longest as usize);
        if table + postings + 16 * self.keys + self.tails.len() > self.budget {
            return self.spill();
        }
        if must_grow {
            self.grow();
        }
        Ok(())
    }

    fn flush_queue(&mut self) {
        // Loads that depend on nothing overlap, so this fetches all the slots in the time of a few.
        let mask = self.entries.len() - 1;
        let slots = self.queue.iter().map(|queued| &self.entries[queued.hash as usize & mask]);
        black_box(slots.clone().fold(0, |sum, entry| sum ^ entry.count));
        black_box(
            slots.fold(0, |sum, entry| sum ^ self.pool.get(entry.next as usize).unwrap_or(&0)),
        );
        for queued in &self.queue {
            let mut slot = queued.hash as usize & mask;
            let tail = tail_at(&self.queued_tails, queued.tail);
            let entry = loop {
                let entry = &mut self.entries[slot];
                if entry.head == queued.head
                    && (entry.tail | queued.tail == 0 || tail_at(&self.tails, entry.tail) == tail)
                {
                    break entry;
                }
                if entry.count == 0 {
                    entry.head = queued.head;
                    entry.tail = add_tail(&mut self.tails, tail);
                    self.keys += 1;
                    break entry;
                }
                slot = (slot + 1) & mask;
            };
            if let Some(size) = next_chunk_size(entry.count) {
                let start = self.pool.len();
                match entry.count {
                    0 => entry.first = start as u32,
                    _ => self.pool[entry.next as usize] = start as u64,
                }
                entry.next = start as u32;
                self.longest = self.longest.max(entry.count);
                self.pool.resize(start + size as usize + 1, 0);
            }
            self.pool[entry.next as usize] = queued.posting;
            entry.next += 1;
            entry.count += 1;
        }
        self.added += self.queue.len() as u64;
        self.queue.clear();
        self.queued_tails.truncate(2);
    }

    #[cold]
    fn grow(&mut self) {
        let mut larger = vec![Entry::default(); 2 * self.entries.len()];
        let mask = larger.len() - 1;
        for entry in self.entries.iter().filter(|entry| entry.count > 0) {
            let mut slot =
                hash(&self.hasher, entry.head, tail_at(&self.tails, entry.tail)) as usize & mask;
            while larger[slot].count > 0 {
                slot = (slot + 1) & mask;
            }
            larger[slot] = *entry;
        }
        self.entries = larger;
    }

    #[cold]
    fn spill(&mut self) -> Result<()> {
        self.seal();
        let mut key = Vec::new();
        let mut postings = Vec::new();
        for rank in 0..self.len() {
            self.key(rank, &mut key);
            self.postings(rank, &mut postings);
            self.spill.write(&key, &postings)?;
        }
        self.entries.fill(Entry::default());
        self.tails.truncate(2);
        self.pool.clear();
        self.order.clear();
        self.longest = 0;
        self.keys = 0;
        self.spill.end_run()
    }

    /// Puts the keys in order. [`super::merge`] does so too, but on one thread.
    pub fn seal(&mut self) {
        self.flush_queue();
        if self.order.len() == self.keys {
            return;
        }
        self.order.clear();
        let used = self.entries.iter().zip(0..).filter(|(entry, _)| entry.count > 0);
        self.order.reserve_exact(self.keys);
        self.order.extend(used.map(|(entry, slot)| (entry.head[0], slot)));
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

    /// The number of keys in memory.
    pub(super) fn len(&self) -> usize {
        self.keys
    }

    /// Fetches the entries and small chunks of the keys from this rank on, many loads at a time.
    fn fetch_ahead(&self, rank: usize) {
        let mut chunks = [(0, 0); FETCHED];
        for (chunk, &(_, slot)) in chunks.iter_mut().zip(&self.order[rank..]) {
            let entry = &self.entries[slot as usize];
            *chunk = (entry.first as usize, entry.count as usize);
        }
        let mut touched = 0;
        for passed in [0, 2, 4, 8, 16, 32] {
            for (at, _) in chunks.iter_mut().filter(|(_, count)| *count > passed) {
                let chunk = &self.pool[*at..][..=passed.max(2)];
                touched ^= chunk.iter().step_by(8).fold(0, |sum, posting| sum ^ posting);
                *at = chunk[chunk.len() - 1] as usize;
            }
        }
        black_box(touched);
    }

    fn entry(&self, rank: usize) -> &Entry {
        &self.entries[self.order[rank].1 as usize]
    }

    /// Replaces `key` with the one of this rank, and returns its number of postings.
    pub(super) fn key(&self, rank: usize, key: &mut Vec<u8>) -> usize {
        if rank.is_multiple_of(FETCHED) {
            self.fetch_ahead(rank);
        }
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
        let mut at = entry.first as usize;
        let count = entry.count as usize;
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
            at -= 1;
            moves_left -= 1;
        }
    }
}
