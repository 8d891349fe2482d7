//! One B-tree of keys: finding, walking and inserting.

use std::ops::Bound;

use super::Direction;
use super::page::{
    ListPointer, MAX_LEVELS, ORDER, Page, PageShape, TreeControl, compare_keys, u16_at, u32_at,
};
use super::section::Section;
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::store::IndexLayout;

pub(super) struct Tree {
    pub control: TreeControl,
    pub nodes: Section,
    pub leaves: Section,
    node_shape: PageShape,
    /// The nodes last read, from the root down, each with the entry that was followed. Searches
    /// for neighbouring keys find their pages still here.
    path: Vec<(Page, usize)>,
    leaf: Page,
}

/// Reads page `number` of `count` into `page`, unless it is there already.
pub(super) fn read_page(
    file: &mut Section,
    page: &mut Page,
    number: u32,
    count: u32,
) -> Result<()> {
    if !(1..=count).contains(&number) {
        return Err(file.damaged(format!("the dictionary leads to page {number} of {count}")));
    }
    if page.number() != number {
        let shape = page.shape();
        let bytes = file.get(shape.offset(number), shape.size())?;
        if u32_at(bytes, 0) != number || usize::from(u16_at(bytes, 4)) > ORDER {
            return Err(file.damaged(format!("page {number} of the dictionary is overwritten")));
        }
        page.bytes.copy_from_slice(bytes);
    }
    Ok(())
}

fn write_page(file: &mut Section, page: &Page) -> Result<()> {
    file.put(page.shape().offset(page.number()), &page.bytes)
}

impl Tree {
    pub fn new(
        layout: IndexLayout,
        tree: usize,
        control: TreeControl,
        nodes: Section,
        leaves: Section,
    ) -> Self {
        let node_shape = PageShape::node(layout, tree);
        let leaf = Page::new(PageShape::leaf(layout, tree), 0);
        Self { control, nodes, leaves, node_shape, path: Vec::new(), leaf }
    }

    pub fn is_empty(&self) -> bool {
        self.control.levels == 0
    }

    pub fn find(&mut self, key: &[u8]) -> Result<Option<ListPointer>> {
        if self.is_empty() {
            return Ok(None);
        }
        self.descend_to(key)?;
        let index = self.leaf.count_below(key);
        Ok((index < self.leaf.len() && self.leaf.key(index) == key).then(|| self.leaf.list(index)))
    }

    pub fn sample(&mut self, leaves: u32, keys: &mut Vec<Vec<u8>>) -> Result<()> {
        let step = (self.control.leaves / leaves.max(1)).max(1) as usize;
        for number in (1..=self.control.leaves).step_by(step) {
            self.read_leaf(number)?;
            keys.extend((0..self.leaf.len()).map(|index| self.leaf.key(index).to_vec()));
        }
        Ok(())
    }

    fn read_leaf(&mut self, number: u32) -> Result<()> {
        read_page(&mut self.leaves, &mut self.leaf, number, self.control.leaves)
    }

    fn descend_to(&mut self, key: &[u8]) -> Result<()> {
        self.descend(0, self.control.root as i32, |node| node.count_up_to(key))
    }

    /// Goes from `child` at `level` down to a leaf, by the entries that `choose` numbers from 1.
    fn descend(
        &mut self,
        mut level: usize,
        mut child: i32,
        choose: impl Fn(&Page) -> usize,
    ) -> Result<()> {
        while child >= 0 {
            if level > 2 * MAX_LEVELS {
                return Err(self.nodes.damaged("the pages of the dictionary lead in a circle"));
            }
            if level == self.path.len() {
                self.path.push((Page::new(self.node_shape, 0), 0));
            }
            let (node, followed) = &mut self.path[level];
            read_page(&mut self.nodes, node, child as u32, self.control.nodes)?;
            *followed = choose(node).saturating_sub(1);
            child = node.child(*followed);
            level += 1;
        }
        self.path.truncate(level);
        self.read_leaf(child.unsigned_abs())
    }

    /// Moves to the previous leaf, if there is one. Classic leaves are chained one way only, so
    /// this goes back along the path.
    fn previous_leaf(&mut self) -> Result<bool> {
        let Some(level) = self.path.iter().rposition(|(_, followed)| *followed > 0) else {
            return Ok(false);
        };
        let (node, followed) = &mut self.path[level];
        *followed -= 1;
        let child = node.child(*followed);
        self.descend(level + 1, child, Page::len).map(|()| true)
    }

    fn next_leaf(&mut self) -> Result<bool> {
        match self.leaf.next() {
            0 => Ok(false),
            next => self.read_leaf(next).map(|()| true),
        }
    }

    /// Adds a key, or points it at another list. Only for classic leaves.
    pub fn set(&mut self, key: &[u8], list: ListPointer) -> Result<()> {
        if self.is_empty() {
            return self.insert_first_key(key, list);
        }
        self.descend_to(key)?;
        let index = self.leaf.count_below(key);
        let mut upper = None;
        if index < self.leaf.len() && self.leaf.key(index) == key {
            self.leaf.set_list(index, list);
        } else {
            let fill = |page: &mut Page, index| page.set_list(index, list);
            upper = insert(&mut self.leaf, index, key, &mut self.control.leaves, fill);
        }
        let Some(mut upper) = upper else { return write_page(&mut self.leaves, &self.leaf) };
        upper.set_next(self.leaf.next());
        self.leaf.set_next(upper.number());
        write_page(&mut self.leaves, &upper)?;
        write_page(&mut self.leaves, &self.leaf)?;
        self.insert_in_parents(upper.key(0).to_vec(), -(upper.number() as i32))
    }

    /// Enters a page that split off the one at the end of the path, splitting nodes as needed.
    fn insert_in_parents(&mut self, mut key: Vec<u8>, mut child: i32) -> Result<()> {
        for (node, followed) in self.path.iter_mut().rev() {
            let fill = |page: &mut Page, index| page.set_child(index, child);
            let index = node.len().min(*followed + 1);
            let upper = insert(node, index, &key, &mut self.control.nodes, fill);
            write_page(&mut self.nodes, node)?;
            let Some(upper) = upper else { return Ok(()) };
            write_page(&mut self.nodes, &upper)?;
            key = upper.key(0).to_vec();
            child = upper.number() as i32;
        }
        if self.control.levels >= MAX_LEVELS {
            let cause = "the dictionary has grown too deep";
            return Err(Error::new(ErrorKind::TooLarge, cause).suggesting(Remedy::BuildIndex));
        }
        self.new_root(&[(b"", self.control.root as i32), (&key, child)])
    }

    /// Gives an empty tree its first leaf and its root.
    fn insert_first_key(&mut self, key: &[u8], list: ListPointer) -> Result<()> {
        self.leaf = Page::new(self.leaf.shape(), 1);
        self.leaf.insert(0, key);
        self.leaf.set_list(0, list);
        self.control.leaves = 1;
        write_page(&mut self.leaves, &self.leaf)?;
        self.new_root(&[(b"", -1)])
    }

    /// Adds a level above `children`. The first one's key must be blank, or the originals cannot
    /// add a new lowest key.
    fn new_root(&mut self, children: &[(&[u8], i32)]) -> Result<()> {
        self.control.nodes += 1;
        self.control.root = self.control.nodes;
        self.control.levels += 1;
        let mut root = Page::new(self.node_shape, self.control.root);
        for (index, &(key, child)) in children.iter().enumerate() {
            root.insert(index, key);
            root.set_child(index, child);
        }
        self.path.clear();
        write_page(&mut self.nodes, &root)
    }
}

/// Inserts into a page. If that was full, returns its upper half as one more of the `pages`.
fn insert(
    page: &mut Page,
    index: usize,
    key: &[u8],
    pages: &mut u32,
    fill: impl FnOnce(&mut Page, usize),
) -> Option<Page> {
    const HALF: usize = ORDER / 2;
    let mut upper = (page.len() == ORDER).then(|| {
        *pages += 1;
        page.split_off(HALF, *pages)
    });
    let (target, index) = match &mut upper {
        Some(upper) if index > HALF => (upper, index - HALF),
        _ => (page, index),
    };
    target.insert(index, key);
    fill(target, index);
    upper
}

/// A place among one tree's keys.
pub(super) struct Walk<'a> {
    tree: &'a mut Tree,
    direction: Direction,
    /// The entry of the tree's leaf, until the keys run out.
    index: Option<usize>,
    /// Bounds a walk over leaves that lead in a circle.
    leaves_left: u32,
    previous: Vec<u8>,
}

impl<'a> Walk<'a> {
    pub fn new(tree: &'a mut Tree, from: Bound<&[u8]>, direction: Direction) -> Result<Self> {
        let leaves_left = tree.control.leaves;
        let mut walk = Self { tree, direction, index: None, leaves_left, previous: Vec::new() };
        if walk.tree.is_empty() {
            return Ok(walk);
        }
        let tree = &mut *walk.tree;
        let forward = direction == Direction::Forward;
        let gap = match from {
            Bound::Included(key) | Bound::Excluded(key) => {
                tree.descend_to(key)?;
                let starts_after_key = matches!(from, Bound::Excluded(_)) == forward;
                if starts_after_key {
                    tree.leaf.count_up_to(key)
                } else {
                    tree.leaf.count_below(key)
                }
            }
            Bound::Unbounded => {
                let edge = |page: &Page| if forward { 0 } else { page.len() };
                tree.descend(0, tree.control.root as i32, edge)?;
                edge(&tree.leaf)
            }
        };
        walk.step_from(gap)?;
        if let Bound::Excluded(key) = from {
            walk.require_beyond(key)?;
        }
        Ok(walk)
    }

    pub fn current(&self) -> Option<(&[u8], ListPointer)> {
        self.index.map(|index| (self.tree.leaf.key(index), self.tree.leaf.list(index)))
    }

    pub fn advance(&mut self) -> Result<()> {
        let Some(index) = self.index else { return Ok(()) };
        self.previous.clear();
        self.previous.extend_from_slice(self.tree.leaf.key(index));
        self.step_from(index + usize::from(self.direction == Direction::Forward))?;
        self.require_beyond(&self.previous)
    }

    /// Moves from the gap before entry `gap` of the leaf to the nearest key in the walk's
    /// direction.
    fn step_from(&mut self, mut gap: usize) -> Result<()> {
        loop {
            self.index = match self.direction {
                Direction::Forward => Some(gap).filter(|&index| index < self.tree.leaf.len()),
                Direction::Backward => gap.checked_sub(1),
            };
            if self.index.is_some() {
                return Ok(());
            }
            gap = match self.direction {
                Direction::Forward if self.tree.next_leaf()? => 0,
                Direction::Backward if self.tree.previous_leaf()? => self.tree.leaf.len(),
                _ => return Ok(()),
            };
            let circle =
                || self.tree.leaves.damaged("the pages of the dictionary lead in a circle");
            self.leaves_left = self.leaves_left.checked_sub(1).ok_or_else(circle)?;
        }
    }

    /// Fails unless the current key lies beyond `passed`. Callers resume from the last key that
    /// they saw, and so would loop on keys that are out of order.
    fn require_beyond(&self, passed: &[u8]) -> Result<()> {
        let Some((key, _)) = self.current() else { return Ok(()) };
        let order = compare_keys(key, passed);
        let is_beyond = match self.direction {
            Direction::Forward => order.is_gt(),
            Direction::Backward => order.is_lt(),
        };
        if is_beyond {
            return Ok(());
        }
        let page = self.tree.leaf.number();
        Err(self.tree.leaves.damaged(format!("the keys in page {page} are out of order")))
    }
}
