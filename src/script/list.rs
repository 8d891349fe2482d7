//! The one list that a run has, filled in order of arrival, sorted, or counted.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Placement {
    /// At the end.
    Arrival,
    /// Before the first item that is not smaller.
    Sorted,
    /// The same, but an equal item there takes the count instead.
    Counted,
}

pub(super) struct Item {
    pub text: Box<[u8]>,
    pub count: i64,
    serial: u64,
}

/// The item last visited, which stays known while others are put before it.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    index: usize,
    serial: u64,
}

#[derive(Default)]
pub(super) struct List {
    items: Vec<Item>,
    /// Sorted and counted items wait here, and are merged in batches.
    waiting: Vec<(Item, Placement)>,
    serial: u64,
    bytes: usize,
    /// Items moved by merges since [`Self::take_work`].
    work: usize,
}

impl List {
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
            // The items that were added have paid for this merge.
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

    pub fn at(&mut self, index: usize) -> Option<Cursor> {
        self.items().get(index).map(|item| Cursor { index, serial: item.serial })
    }

    /// The list must not have changed since the cursor was made.
    pub fn item(&self, cursor: Cursor) -> &Item {
        &self.items[cursor.index]
    }

    /// The item after the cursor's, or before it.
    pub fn beside(&mut self, cursor: Cursor, backwards: bool) -> Option<Cursor> {
        let is_it = |item: &Item| item.serial == cursor.serial;
        let index = match self.items().get(cursor.index).is_some_and(is_it) {
            true => cursor.index,
            false => self.items.iter().position(is_it)?,
        };
        self.at(if backwards { index.checked_sub(1)? } else { index + 1 })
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
