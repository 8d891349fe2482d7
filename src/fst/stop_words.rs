//! The words that the word techniques count but do not index.

use hashbrown::HashSet;

use super::cut_key;
use crate::text::{Tables, lines};

#[derive(Clone)]
pub(crate) struct StopWords {
    words: HashSet<Vec<u8>>,
    /// For each first byte, a bit for each length that a word has. This settles most look-ups.
    lengths: [u32; 256],
}

impl Default for StopWords {
    fn default() -> Self {
        Self { words: HashSet::new(), lengths: [0; 256] }
    }
}

impl StopWords {
    /// A word a line, in any order and letter case, each cut to `max_len` bytes.
    pub fn new(text: &[u8], tables: &Tables, max_len: usize) -> Self {
        let fold = |(_, line): (u64, &[u8])| {
            let word = tables.upper(line.trim_ascii());
            cut_key(&word, max_len + usize::from(tables.encoding().is_utf8()), tables.encoding())
                .to_vec()
        };
        Self::of(lines(text).map(fold))
    }

    /// Only the words that the originals find when they bisect the list as it is written.
    pub fn as_written(text: &[u8], max_len: usize) -> Self {
        let pad = |(_, line): (u64, &[u8])| {
            let mut word = line.to_vec();
            word.resize(max_len, b' ');
            word
        };
        let list: Vec<_> = lines(text).map(pad).collect();
        let found = list.iter().filter(|word| bisection_finds(&list, word));
        Self::of(found.map(|word| word.trim_ascii_end().to_vec()))
    }

    fn of(words: impl Iterator<Item = Vec<u8>>) -> Self {
        let mut this = Self::default();
        for word in words.filter(|word| !word.is_empty()) {
            this.lengths[usize::from(word[0])] |= 1 << (word.len() % 32);
            this.words.insert(word);
        }
        this
    }

    /// `word` is in upper case.
    #[inline]
    pub fn contains(&self, word: &[u8]) -> bool {
        word.first()
            .is_some_and(|&first| self.lengths[usize::from(first)] >> (word.len() % 32) & 1 == 1)
            && self.words.contains(word)
    }
}

fn bisection_finds(list: &[Vec<u8>], word: &[u8]) -> bool {
    let (mut low, mut end) = (0, list.len());
    while low < end {
        let middle = (low + end - 1) / 2;
        match word.cmp(&list[middle]) {
            std::cmp::Ordering::Less => end = middle,
            std::cmp::Ordering::Equal => return true,
            std::cmp::Ordering::Greater => low = middle + 1,
        }
    }
    false
}
