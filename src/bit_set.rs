//! A set of small numbers, such as MFNs or page numbers, with a bit for each.

#[derive(Default)]
pub(crate) struct BitSet(Vec<u64>);

impl BitSet {
    #[inline]
    pub fn contains(&self, number: u64) -> bool {
        self.0.get(word_of(number)).is_some_and(|word| word & bit_of(number) != 0)
    }

    /// Tells whether the number is new to the set.
    #[inline]
    pub fn insert(&mut self, number: u64) -> bool {
        let is_new = !self.contains(number);
        self.0.resize(self.0.len().max(word_of(number) + 1), 0);
        self.0[word_of(number)] |= bit_of(number);
        is_new
    }

    /// Removes `first` and every higher number.
    pub fn remove_from(&mut self, first: u64) {
        self.0.truncate(word_of(first) + 1);
        if let Some(word) = self.0.get_mut(word_of(first)) {
            *word &= bit_of(first) - 1;
        }
    }

    /// Every number in the set is below this.
    pub fn bound(&self) -> u64 {
        self.0.len() as u64 * 64
    }
}

fn word_of(number: u64) -> usize {
    (number / 64) as usize
}

fn bit_of(number: u64) -> u64 {
    1 << (number % 64)
}
