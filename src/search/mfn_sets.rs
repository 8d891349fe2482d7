//! Sets of MFNs.

/// MFNs, gathered in any order: in a list while they are few, and then in a bit string.
#[derive(Default)]
pub(super) struct MfnSet {
    list: Vec<u32>,
    bits: Vec<u64>,
    /// The highest MFN in `list`, which tells how large a bit string would be.
    highest: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Keep {
    Shared,
    Unshared,
}

impl Extend<u32> for MfnSet {
    fn extend<I: IntoIterator<Item = u32>>(&mut self, mfns: I) {
        if !self.bits.is_empty() {
            return self.set_all(mfns.into_iter());
        }
        let start = self.list.len();
        self.list.extend(mfns);
        self.highest =
            self.list[start..].iter().fold(self.highest, |highest, &mfn| highest.max(mfn));
        if self.list.len() > 256.max(self.highest as usize / 64) {
            self.bits.resize(self.highest as usize / 64 + 1, 0);
            let list = std::mem::take(&mut self.list);
            self.set_all(list.into_iter());
        }
    }
}

impl MfnSet {
    /// About how much work it is to list the set.
    pub fn size(&self) -> usize {
        self.list.len() + 16 * self.bits.len()
    }

    /// The MFNs that are not in the bit string, and so have to be sorted.
    pub fn listed(&self) -> usize {
        self.list.len()
    }

    /// Sets the bit of each MFN. Those that share a word are gathered first and written together,
    /// since each write to a word would have to wait for the one before.
    fn set_all(&mut self, mut mfns: impl Iterator<Item = u32>) {
        let mut next = mfns.next();
        while let Some(first) = next {
            let word = first as usize / 64;
            if word >= self.bits.len() {
                // A damaged index may hold a huge MFN, whose bit would cost half a gigabyte.
                if word > (1 << 18).max(2 * self.bits.len()) {
                    self.list.push(first);
                    next = mfns.next();
                    continue;
                }
                self.bits.resize(word + 1, 0);
            }
            let mut bits = 0;
            while let Some(mfn) = next.filter(|mfn| mfn / 64 == first / 64) {
                bits |= 1 << (mfn % 64);
                next = mfns.next();
            }
            self.bits[word] |= bits;
        }
    }

    pub fn or(mut self, mut other: Self) -> Self {
        if other.bits.len() > self.bits.len() {
            std::mem::swap(&mut self, &mut other);
        }
        self.bits.iter_mut().zip(other.bits).for_each(|(bits, other)| *bits |= other);
        self.extend(other.list);
        self
    }

    pub fn and(mut self, other: Self) -> Self {
        if self.is_dense() && other.is_dense() {
            self.bits.truncate(other.bits.len());
            self.bits.iter_mut().zip(other.bits).for_each(|(bits, other)| *bits &= other);
            return self;
        }
        if self.is_dense() || (!other.is_dense() && self.size() > other.size()) {
            other.filtered(self, Keep::Shared)
        } else {
            self.filtered(other, Keep::Shared)
        }
    }

    pub fn and_not(mut self, other: Self) -> Self {
        if self.is_dense() && other.is_dense() {
            self.bits.iter_mut().zip(other.bits).for_each(|(bits, other)| *bits &= !other);
            return self;
        }
        self.filtered(other, Keep::Unshared)
    }

    /// Whether the whole set is in the bit string.
    fn is_dense(&self) -> bool {
        self.list.is_empty() && !self.bits.is_empty()
    }

    /// The MFNs of this set that are in `other`, or those that are not.
    fn filtered(self, other: Self, keep: Keep) -> Self {
        let inside = keep == Keep::Shared;
        let mut mfns = self.into_sorted();
        if other.is_dense() {
            let has = |mfn: u32| {
                other.bits.get(mfn as usize / 64).is_some_and(|bits| bits >> (mfn % 64) & 1 == 1)
            };
            mfns.retain(|&mfn| has(mfn) == inside);
        } else {
            let others = other.into_sorted();
            let mut members = SortedCursor(&others);
            mfns.retain(|&mfn| members.has(mfn) == inside);
        }
        mfns.into()
    }

    /// Ascending, each once, and without the 0 that no record has.
    pub fn into_sorted(mut self) -> Vec<u32> {
        let is_mixed = !self.list.is_empty();
        self.list.reserve(self.bits.iter().map(|bits| bits.count_ones() as usize).sum());
        for (word, &bits) in self.bits.iter().enumerate() {
            let mut bits = bits;
            while bits != 0 {
                self.list.push(word as u32 * 64 + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
        if is_mixed {
            self.list.sort();
            self.list.dedup();
        }
        if self.list.first() == Some(&0) {
            self.list.remove(0);
        }
        self.list
    }
}

impl From<Vec<u32>> for MfnSet {
    fn from(list: Vec<u32>) -> Self {
        Self { highest: list.iter().copied().max().unwrap_or(0), list, bits: Vec::new() }
    }
}

/// Answers whether each of an ascending series of MFNs is in a sorted list. It moves through
/// the list in doubling steps, so that skipping far ahead is cheap.
pub(super) struct SortedCursor<'a>(pub &'a [u32]);

impl SortedCursor<'_> {
    #[inline]
    pub fn has(&mut self, mfn: u32) -> bool {
        let mut step = 1;
        while self.0.get(step - 1).is_some_and(|&member| member < mfn) {
            self.0 = &self.0[step..];
            step *= 2;
        }
        let below = self.0[..(step - 1).min(self.0.len())].partition_point(|&member| member < mfn);
        self.0 = &self.0[below..];
        self.0.first() == Some(&mfn)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_sorts_few_many_and_wild_mfns_in_little_memory() {
        let mut records = MfnSet::default();
        records.extend((0..1000).rev());
        records.extend([u32::MAX, 7, 5000]);
        assert!(records.bits.len() < 100);
        assert_eq!(records.into_sorted(), Vec::from_iter((1..1000).chain([5000, u32::MAX])));
    }

    #[test]
    fn lists_and_bit_strings_combine_alike() {
        let shapes = [(3, 2000), (2, 900), (97, 3000), (150, 1000), (1, 0)];
        let mfns = |(step, end): (u32, u32)| (1..end).filter(move |mfn| mfn % step == 0);
        let set = |shape| {
            let mut records = MfnSet::default();
            records.extend(mfns(shape));
            records
        };
        for (one, other) in shapes.into_iter().flat_map(|one| shapes.map(|other| (one, other))) {
            let [left, right] =
                [one, other].map(|shape| std::collections::BTreeSet::from_iter(mfns(shape)));
            assert_eq!(set(one).or(set(other)).into_sorted(), Vec::from_iter(&left | &right));
            assert_eq!(set(one).and(set(other)).into_sorted(), Vec::from_iter(&left & &right));
            assert_eq!(set(one).and_not(set(other)).into_sorted(), Vec::from_iter(&left - &right));
        }
    }
}
