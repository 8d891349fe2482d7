//! A list of texts with a count for each: in order of arrival, sorted, or as a table of
//! frequencies.

/// Where a new item goes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Placement {
    /// At the end.
    Arrival,
    /// Before the first item that is not smaller.
    Sorted,
    /// The same, but an equal item there takes the count instead.
    Counted,
}

pub(crate) struct Item {
    pub text: Box<[u8]>,
    pub count: i64,
    /// Identifies the item wherever it moves.
    serial: u64,
}

/// Points at an item, and follows it when others are put before it.
#[derive(Clone, Copy)]
pub(crate) struct ListCursor {
    index: usize,
    serial: u64,
}

#[derive(Default)]
pub(crate) struct CountedList {
    items: Vec<Item>,
    /// Sorted and counted items wait here, and are merged in batches.
    waiting: Vec<(Item, Placement)>,
    serial: u64,
    bytes: usize,
    /// Items moved by merges since [`Self::take_work`].
    work: usize,
}

impl CountedList {
    pub fn add(&mut self, text: &[u8], count: i64, placement: Placement) {
        self.serial += 1;
        self.bytes += size(text);
        let item = Item { text: text.into(), count, serial: self.serial };
        if placement == Placement::Arrival {
            self.merge();
            return self.items.push(item);
        }
        self.waiting.push((item, placement));
        if self.waiting.len() > self.items.len().max(1024) {
            let work = self.work;
            self.merge();
            // This merge is not counted: it costs no more than adding the waiting items did.
            self.work = work;
        }
    }

    pub fn clear(&mut self) {
        *self = Self { serial: self.serial, ..Self::default() };
    }

    /// Roughly the memory in use.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// How many items merges have moved since the last call, for a caller that limits its work.
    pub fn take_work(&mut self) -> usize {
        std::mem::take(&mut self.work)
    }

    pub fn items(&mut self) -> &[Item] {
        self.merge();
        &self.items
    }

    /// Orders the items by one key each, keeping the order of equal ones.
    pub fn sort_by(&mut self, keys: Vec<Vec<u8>>) {
        let mut keyed: Vec<_> = keys.into_iter().zip(self.items.drain(..)).collect();
        keyed.sort_by(|(one, _), (other, _)| one.cmp(other));
        self.items.extend(keyed.into_iter().map(|(_, item)| item));
    }

    pub fn at(&mut self, index: usize) -> Option<ListCursor> {
        self.items().get(index).map(|item| ListCursor { index, serial: item.serial })
    }

    /// The list must not have changed since the cursor was made.
    pub fn item(&self, cursor: ListCursor) -> &Item {
        &self.items[cursor.index]
    }

    pub fn after(&mut self, cursor: ListCursor) -> Option<ListCursor> {
        let index = self.index_of(cursor)?;
        self.at(index + 1)
    }

    pub fn before(&mut self, cursor: ListCursor) -> Option<ListCursor> {
        let index = self.index_of(cursor)?;
        self.at(index.checked_sub(1)?)
    }

    /// Where the cursor's item is now, unless the list has been cleared.
    fn index_of(&mut self, cursor: ListCursor) -> Option<usize> {
        let is_it = |item: &Item| item.serial == cursor.serial;
        if self.items().get(cursor.index).is_some_and(is_it) {
            return Some(cursor.index);
        }
        self.items.iter().position(is_it)
    }

    fn merge(&mut self) {
        if self.waiting.is_empty() {
            return;
        }
        self.waiting.sort_by(|(one, _), (other, _)| one.text.cmp(&other.text));
        let mut ahead = std::mem::take(&mut self.items);
        self.work += ahead.len();
        ahead.reverse();
        for (item, placement) in self.waiting.drain(..) {
            self.items.extend(std::iter::from_fn(|| ahead.pop_if(|next| next.text < item.text)));
            match ahead.last_mut() {
                Some(next) if placement == Placement::Counted && next.text == item.text => {
                    next.count += item.count;
                    self.bytes -= size(&item.text);
                }
                _ => ahead.push(item),
            }
        }
        self.items.extend(ahead.into_iter().rev());
    }
}

fn size(text: &[u8]) -> usize {
    text.len() + 2 * size_of::<Item>()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 200,
            rng_seed: proptest::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn the_list_is_what_placing_each_item_in_turn_gives(loads in prop::collection::vec((0..3_usize, b'a'..b'f', 1..4_i64), 0..40)) {
            let mut list = CountedList::default();
            let mut plain = Vec::<(u8, i64)>::new();
            for (how, text, count) in loads {
                let placement = [Placement::Arrival, Placement::Sorted, Placement::Counted][how];
                list.add(&[text], count, placement);
                match plain.iter().position(|item| placement != Placement::Arrival && item.0 >= text) {
                    Some(at) if placement == Placement::Counted && plain[at].0 == text => plain[at].1 += count,
                    at => plain.insert(at.unwrap_or(plain.len()), (text, count)),
                }
            }
            prop_assert_eq!(list.items().iter().map(|item| (item.text[0], item.count)).collect::<Vec<_>>(), plain);
        }
    }
}
