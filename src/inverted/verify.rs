//! Checks that an inverted file is whole in itself.

use std::ops::ControlFlow;

use super::Inverted;
use super::lists::{CycleGuard, PostingsFile};
use super::page::{ListPointer, MAX_LEVELS, Page, PageShape, compare_keys};
use super::tree::{Tree, read_page};
use crate::error::Result;
use crate::store::Postings;

/// One pass over a tree, from the root down and from left to right.
struct Inspection<'a> {
    tree: &'a mut Tree,
    lists: &'a mut PostingsFile,
    node_shape: PageShape,
    leaf_shape: PageShape,
    /// The end of the postings in use, in a classic file.
    free: u64,
    /// The last key seen, and the leaf that the last leaf led on to.
    last: Option<(Vec<u8>, u32)>,
    leaves_left: u32,
    decode: &'a dyn Fn(&[u8]) -> String,
}

impl Inverted {
    /// Fails with the first damage found. `decode` turns a key into text for the message.
    pub fn verify(&mut self, decode: &dyn Fn(&[u8]) -> String) -> Result<()> {
        let classic = self.layout.postings == Postings::Classic;
        let free = if classic { self.lists.free_position()?.0 } else { 0 };
        for (index, tree) in self.trees.iter_mut().enumerate() {
            if tree.is_empty() {
                continue;
            }
            let control = tree.control;
            let mut pass = Inspection {
                tree,
                lists: &mut self.lists,
                node_shape: PageShape::node(self.layout, index),
                leaf_shape: PageShape::leaf(self.layout, index),
                free,
                last: None,
                leaves_left: control.leaves,
                decode,
            };
            pass.check_node(control.root, control.levels.min(2 * MAX_LEVELS), b"", None)?;
            if pass.last.is_some_and(|(_, next)| next != 0) {
                return Err(tree.leaves.damaged("the last page of the dictionary leads on"));
            }
        }
        Ok(())
    }
}

impl Inspection<'_> {
    /// Every key below the node must be at least `low` and less than `high`.
    fn check_node(
        &mut self,
        number: u32,
        levels: usize,
        low: &[u8],
        high: Option<&[u8]>,
    ) -> Result<()> {
        let mut node = Page::new(self.node_shape, 0);
        read_page(&mut self.tree.nodes, &mut node, number, self.tree.control.nodes)?;
        let children = 0..node.len();
        if children.is_empty()
            || children.clone().any(|index| (node.child(index) < 0) != (levels == 1))
        {
            let cause = format!("page {number} of the dictionary leads to the wrong level");
            return Err(self.tree.nodes.damaged(cause));
        }
        for index in children {
            let low = if index == 0 { low } else { node.key(index) };
            let high = if index + 1 < node.len() { Some(node.key(index + 1)) } else { high };
            match node.child(index) {
                child @ 0.. => self.check_node(child as u32, levels - 1, low, high)?,
                child => self.check_leaf(child.unsigned_abs(), low, high)?,
            }
        }
        Ok(())
    }

    fn check_leaf(&mut self, number: u32, low: &[u8], high: Option<&[u8]>) -> Result<()> {
        let mut leaf = Page::new(self.leaf_shape, 0);
        read_page(&mut self.tree.leaves, &mut leaf, number, self.tree.control.leaves)?;
        let (mut last, expected) = self.last.take().unwrap_or((Vec::new(), number));
        if expected != number || self.leaves_left == 0 {
            let cause =
                format!("page {number} of the dictionary does not follow the one before it");
            return Err(self.tree.leaves.damaged(cause));
        }
        self.leaves_left -= 1;
        for index in 0..leaf.len() {
            let key = leaf.key(index);
            if compare_keys(key, &last).is_le()
                || compare_keys(key, low).is_lt()
                || high.is_some_and(|high| compare_keys(key, high).is_ge())
            {
                let cause =
                    format!("the key `{}` is where no search will find it", (self.decode)(key));
                return Err(self.tree.leaves.damaged(cause));
            }
            if let Some(fault) = self.list_fault(leaf.list(index))? {
                let cause = format!("the postings of `{}` {fault}", (self.decode)(key));
                return Err(self.lists.section.damaged(cause));
            }
            last.clear();
            last.extend_from_slice(key);
        }
        self.last = Some((last, leaf.next()));
        Ok(())
    }

    /// What is wrong with a key's postings, if anything.
    fn list_fault(&mut self, list: ListPointer) -> Result<Option<&'static str>> {
        let mut count = 0u64;
        let mut last = 0;
        let mut ordered = true;
        self.lists.read(list, 0, |postings| {
            count += postings.len() as u64;
            ordered &= postings.is_sorted() && postings.first().is_none_or(|&first| first >= last);
            last = postings.last().copied().unwrap_or(last);
            ControlFlow::Continue(())
        })?;
        if !ordered {
            return Ok(Some("are out of order"));
        }
        if count != u64::from(self.lists.count(list)?) {
            return Ok(Some("are not as many as the dictionary says"));
        }
        if let ListPointer::Classic { block, word } = list {
            let mut next = Some(self.lists.first_segment(block, word)?);
            let mut guard = CycleGuard::default();
            while let Some(segment) = next {
                if segment.capacity > 0 && segment.slot(segment.capacity - 1) + 8 > self.free {
                    return Ok(Some("lie where the next update would overwrite them"));
                }
                next = self.lists.next_segment(&segment, &mut guard)?;
            }
        }
        Ok(None)
    }
}
