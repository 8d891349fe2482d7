//! Sets of MFNs.

/// Collects MFNs in any order: in a list while they are few, and then in a bit string.
#[derive(Default)]
pub(super) struct Union {
    list: Vec<u32>,
    bits: Vec<u64>,
    highest: u32,
}

impl Union {
    pub fn extend(&mut self, mfns: impl Iterator<Item = u32>) {
        if !self.bits.is_empty() {
            return mfns.for_each(|mfn| self.set(mfn));
        }
        let start = self.list.len();
        self.list.extend(mfns);
        self.highest =
            self.list[start..].iter().fold(self.highest, |highest, &mfn| highest.max(mfn));
        if self.list.len() > 256.max(self.highest as usize / 64) {
            self.bits.resize(self.highest as usize / 64 + 1, 0);
            std::mem::take(&mut self.list).into_iter().for_each(|mfn| self.set(mfn));
        }
    }

    /// About how much work it is to list the set.
    pub fn size(&self) -> usize {
        self.list.len() + 16 * self.bits.len()
    }

    #[inline]
    fn set(&mut self, mfn: u32) {
        let word = mfn as usize / 64;
        if word >= self.bits.len() {
            self.bits.resize(word + 1, 0);
        }
        self.bits[word] |= 1 << (mfn % 64);
    }

    /// Ascending, each once, and without the 0 that no record has.
    pub fn into_sorted(mut self) -> Vec<u32> {
        self.list.sort();
        self.list.dedup();
        self.list.reserve(self.bits.iter().map(|bits| bits.count_ones() as usize).sum());
        for (word, &bits) in self.bits.iter().enumerate() {
            let mut bits = bits;
            while bits != 0 {
                self.list.push(word as u32 * 64 + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
        if self.list.first() == Some(&0) {
            self.list.remove(0);
        }
        self.list
    }
}

impl From<Vec<u32>> for Union {
    fn from(list: Vec<u32>) -> Self {
        Self { highest: list.iter().copied().max().unwrap_or(0), list, bits: Vec::new() }
    }
}

/// Answers whether each of an ascending series of MFNs is in a sorted list, by galloping.
pub(super) struct Members<'a>(pub &'a [u32]);

impl Members<'_> {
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

pub(super) fn intersection(one: Vec<u32>, other: Vec<u32>) -> Vec<u32> {
    let (mut few, many) = if one.len() <= other.len() { (one, other) } else { (other, one) };
    let mut members = Members(&many);
    few.retain(|&mfn| members.has(mfn));
    few
}
