//! The bytes of a tree's pages and of its control record.

use std::cmp::Ordering;

use crate::store::{IndexLayout, Postings};

/// Entries in a page.
pub(super) const ORDER: usize = 10;
/// The originals keep a path of this many nodes.
pub(super) const MAX_LEVELS: usize = 8;

pub(super) fn u16_at(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

pub(super) fn u32_at(bytes: &[u8], at: usize) -> u32 {
    u32::from_le_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
}

fn u64_at(bytes: &[u8], at: usize) -> u64 {
    u64::from(u32_at(bytes, at)) | u64::from(u32_at(bytes, at + 4)) << 32
}

pub(super) fn trimmed(key: &[u8]) -> &[u8] {
    &key[..key.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1)]
}

/// Compares as if both keys were padded with blanks.
pub(super) fn compare_keys(one: &[u8], other: &[u8]) -> Ordering {
    let shared = one.len().min(other.len());
    let excess = |key: &[u8]| {
        let unlike_padding = key[shared..].iter().find(|&&byte| byte != b' ');
        unlike_padding.map_or(Ordering::Equal, |byte| byte.cmp(&b' '))
    };
    let order = one[..shared].cmp(&other[..shared]);
    order.then_with(|| excess(one).then_with(|| excess(other).reverse()))
}

/// One tree's record in `.cnt`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct TreeControl {
    /// The number of levels of nodes, which is 0 for an empty tree.
    pub levels: usize,
    pub root: u32,
    pub nodes: u32,
    pub leaves: u32,
}

impl TreeControl {
    pub fn size(packed: bool) -> usize {
        if packed { 26 } else { 28 }
    }

    pub fn decode(bytes: &[u8]) -> Self {
        match usize::try_from(u16_at(bytes, 10) as i16) {
            Ok(above_last) if u32_at(bytes, 20) > 0 => Self {
                levels: above_last + 1,
                root: u32_at(bytes, 12),
                nodes: u32_at(bytes, 16),
                leaves: u32_at(bytes, 20),
            },
            _ => Self::default(),
        }
    }

    pub fn encode(&self, tree: u16, packed: bool) -> Vec<u8> {
        let head = [tree, 5, 5, 15, 5, (self.levels as u16).wrapping_sub(1)];
        let mut bytes: Vec<u8> = head.into_iter().flat_map(u16::to_le_bytes).collect();
        bytes.extend([self.root, self.nodes, self.leaves].into_iter().flat_map(u32::to_le_bytes));
        bytes.push(u8::from(self.leaves as usize >= ORDER / 2));
        bytes.resize(Self::size(packed), 0);
        bytes
    }
}

/// What a leaf says of a key's postings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ListPointer {
    /// The place of the first segment in `.ifp`.
    Classic { block: u32, word: u32 },
    /// A place in `.iyp`. A negative `form` means a bit string of that many bytes, and any other a
    /// list of `count` MFNs.
    Lind { offset: u64, count: u32, form: i64 },
}

/// Where things lie in one kind of page.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct PageShape {
    /// 1 for the tree of short keys, and 2 for that of long keys.
    pub tree: u16,
    key_size: usize,
    header_size: usize,
    /// The offset in an entry of what follows the key and its filler.
    value_offset: usize,
    entry_size: usize,
    postings: Postings,
}

impl PageShape {
    pub fn node(layout: IndexLayout, tree: usize) -> Self {
        Self::new(layout, tree, 8, 4, 4)
    }

    pub fn leaf(layout: IndexLayout, tree: usize) -> Self {
        match layout.postings {
            Postings::Classic => Self::new(layout, tree, 12, 4, 8),
            Postings::Lind => Self::new(layout, tree, 16, 4, 12),
            Postings::LindG4 => Self::new(layout, tree, 16, 8, 24),
        }
    }

    /// `align` and `value_size` are those of what follows the key in an entry.
    fn new(
        layout: IndexLayout,
        tree: usize,
        header_size: usize,
        align: usize,
        value_size: usize,
    ) -> Self {
        let key_size = layout.key_lengths[tree];
        let value_offset = if layout.packed { key_size } else { key_size.next_multiple_of(align) };
        Self {
            tree: tree as u16 + 1,
            key_size,
            header_size,
            value_offset,
            entry_size: value_offset + value_size,
            postings: layout.postings,
        }
    }

    pub fn size(&self) -> usize {
        self.header_size + ORDER * self.entry_size
    }

    /// Where page `number` starts in its file.
    pub fn offset(&self, number: u32) -> u64 {
        u64::from(number.saturating_sub(1)) * self.size() as u64
    }
}

/// A node or a leaf.
#[derive(Clone)]
pub(super) struct Page {
    shape: PageShape,
    pub bytes: Vec<u8>,
}

impl Page {
    /// A page with no entries. Number 0 is that of no page.
    pub fn new(shape: PageShape, number: u32) -> Self {
        let mut page = Self { shape, bytes: vec![0; shape.size()] };
        page.bytes[6..8].copy_from_slice(&shape.tree.to_le_bytes());
        page.set_number(number);
        page.truncate(0);
        page
    }

    pub fn shape(&self) -> PageShape {
        self.shape
    }

    pub fn number(&self) -> u32 {
        u32_at(&self.bytes, 0)
    }

    pub fn set_number(&mut self, number: u32) {
        self.bytes[..4].copy_from_slice(&number.to_le_bytes());
    }

    pub fn len(&self) -> usize {
        u16_at(&self.bytes, 4).into()
    }

    /// The leaf after this one, or 0.
    pub fn next(&self) -> u32 {
        u32_at(&self.bytes, 8)
    }

    pub fn set_next(&mut self, number: u32) {
        self.bytes[8..12].copy_from_slice(&number.to_le_bytes());
    }

    /// Only LIND leaves are chained both ways.
    pub fn set_previous(&mut self, number: u32) {
        if self.shape.postings != Postings::Classic {
            self.bytes[12..16].copy_from_slice(&number.to_le_bytes());
        }
    }

    pub fn key(&self, index: usize) -> &[u8] {
        trimmed(self.padded_key(index))
    }

    /// How many keys are below `key`.
    pub fn count_below(&self, key: &[u8]) -> usize {
        self.count_while(key, Ordering::is_lt)
    }

    /// How many keys are below `key` or equal to it.
    pub fn count_up_to(&self, key: &[u8]) -> usize {
        self.count_while(key, Ordering::is_le)
    }

    fn count_while(&self, key: &[u8], counts: impl Fn(Ordering) -> bool) -> usize {
        (0..self.len())
            .take_while(|&index| counts(compare_keys(self.padded_key(index), key)))
            .count()
    }

    /// The number of the node that an entry leads to, or that of its leaf negated.
    pub fn child(&self, index: usize) -> i32 {
        u32_at(self.value(index), 0) as i32
    }

    pub fn list(&self, index: usize) -> ListPointer {
        let value = self.value(index);
        match self.shape.postings {
            Postings::Classic => {
                ListPointer::Classic { block: u32_at(value, 0), word: u32_at(value, 4) }
            }
            Postings::Lind => ListPointer::Lind {
                offset: u32_at(value, 0).into(),
                count: u32_at(value, 4),
                form: (u32_at(value, 8) as i32).into(),
            },
            Postings::LindG4 => ListPointer::Lind {
                offset: u64_at(value, 0),
                count: u32_at(value, 8),
                form: u64_at(value, 16) as i64,
            },
        }
    }

    pub fn set_child(&mut self, index: usize, child: i32) {
        self.set_words(index, &[child as u32]);
    }

    pub fn set_list(&mut self, index: usize, list: ListPointer) {
        let high = |number: u64| (number >> 32) as u32;
        match list {
            ListPointer::Classic { block, word } => self.set_words(index, &[block, word]),
            ListPointer::Lind { offset, count, form } if self.shape.postings == Postings::Lind => {
                self.set_words(index, &[offset as u32, count, form as u32]);
            }
            ListPointer::Lind { offset, count, form } => {
                let words = [offset as u32, high(offset), count, 0, form as u32, high(form as u64)];
                self.set_words(index, &words);
            }
        }
    }

    /// Makes room for a key in a page that is not full. The caller then sets its child or list.
    pub fn insert(&mut self, index: usize, key: &[u8]) {
        let start = self.start(index);
        let len = self.len();
        let end = self.start(len);
        self.bytes.copy_within(start..end, start + self.shape.entry_size);
        self.clear(index);
        self.bytes[start..][..key.len()].copy_from_slice(key);
        self.bytes[4] = len as u8 + 1;
    }

    /// Moves the entries from `index` on to a new page.
    pub fn split_off(&mut self, index: usize, number: u32) -> Self {
        let mut upper = Self::new(self.shape, number);
        let moved = &self.bytes[self.start(index)..self.start(self.len())];
        upper.bytes[self.shape.header_size..][..moved.len()].copy_from_slice(moved);
        upper.bytes[4] = (self.len() - index) as u8;
        self.truncate(index);
        upper
    }

    pub fn truncate(&mut self, len: usize) {
        for index in len..ORDER {
            self.clear(index);
        }
        self.bytes[4] = len as u8;
    }

    fn clear(&mut self, index: usize) {
        let start = self.start(index);
        let (key, value) =
            self.bytes[start..][..self.shape.entry_size].split_at_mut(self.shape.key_size);
        key.fill(b' ');
        value.fill(0);
    }

    fn set_words(&mut self, index: usize, words: &[u32]) {
        let start = self.start(index) + self.shape.value_offset;
        for (place, word) in self.bytes[start..].chunks_exact_mut(4).zip(words) {
            place.copy_from_slice(&word.to_le_bytes());
        }
    }

    fn start(&self, index: usize) -> usize {
        self.shape.header_size + index * self.shape.entry_size
    }

    fn padded_key(&self, index: usize) -> &[u8] {
        &self.bytes[self.start(index)..][..self.shape.key_size]
    }

    fn value(&self, index: usize) -> &[u8] {
        &self.bytes[self.start(index)..][self.shape.value_offset..self.shape.entry_size]
    }
}
