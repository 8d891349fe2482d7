//! The words that the word techniques count but do not index.

use std::collections::HashSet;

use foldhash::fast::RandomState;

use super::cut_key;
use crate::text::{Tables, lines};

#[derive(Clone)]
pub(crate) struct StopWords {
    words: HashSet<Vec<u8>, RandomState>,
    /// For each first byte, a bit for each length that a word has. This settles most look-ups.
    lengths: [u32; 256],
}

impl Default for StopWords {
    fn default() -> Self {
        Self { words: HashSet::default(), lengths: [0; 256] }
    }
}

impl StopWords {
    /// A word a line, in any order and letter case, each cut to `max_len` bytes.
    pub fn new(text: &[u8], tables: &Tables, max_len: usize) -> Self {
        let fold = |(_, line): (u64, &[u8])| {
            let word = tables.upper(line.trim_ascii());
            cut_key(&word, max_len, tables.encoding().is_utf8()).to_vec()
        };
        Self::of(lines(text).map(fold))
    }

    /// The list as the originals use it. They neither sort it nor change its case, and stop looking
    /// at the first word that sorts after the one they seek. So a word counts only if no earlier
    /// word is greater.
    pub fn as_written(text: &[u8], max_len: usize) -> Self {
        let mut greatest = Vec::new();
        Self::of(lines(text).filter_map(|(_, line)| {
            let mut word = line.to_vec();
            word.resize(max_len, b' ');
            if word < greatest {
                return None;
            }
            greatest = word;
            Some(greatest.trim_ascii_end().to_vec())
        }))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn as_written_a_word_is_hidden_by_any_greater_one_before_it() {
        let list = StopWords::as_written(b"B\nC \nG\nB\nD\n\nI\na\nJ\n", 16);
        let stopped: Vec<_> = (b'A'..=b'J').filter(|&letter| list.contains(&[letter])).collect();
        assert_eq!(stopped, b"BCGI");
    }
}
