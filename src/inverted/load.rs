//! Writing a whole inverted file from keys and postings that come in order.

use super::lists::{BLOCK, MAX_SEGMENT, Segment, fit, fit_segment, mfn_width, place_of};
use super::merge::Merged;
use super::open::Kind;
use super::page::{ListPointer, ORDER, Page, PageShape, TreeControl};
use crate::error::{Error, ErrorKind, Result};
use crate::store::{File, INDEX_EXTENSIONS, IndexLayout, Postings, Staging};

const BUFFER: usize = 256 << 10;
/// The originals read `.iyp` in pieces of this size.
const LIND_BLOCK: u64 = 8192;

/// What a finished load wrote.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Loaded {
    pub terms: u64,
    pub postings: u64,
    /// Where the stamp is, for [`super::Inverted::has_stamp`].
    pub stamp_offset: u64,
}

pub(crate) struct Loader {
    layout: IndexLayout,
    control: File,
    trees: [TreeWriter; 2],
    lists: Appender,
    loaded: Loaded,
    key: Vec<u8>,
    /// The postings still to come for this key, and for its current segment.
    left: usize,
    left_in_segment: usize,
    /// The number of postings of this key.
    total: u32,
    /// This key's MFNs in a LIND index, where the form of a list depends on all of them.
    mfns: Vec<u32>,
}

impl Loader {
    /// Stages the six files, and the removal of those of any other kind.
    pub fn new(staging: &mut Staging, layout: IndexLayout) -> Result<Self> {
        let extensions = Kind::of(layout.postings).extensions();
        for other in INDEX_EXTENSIONS.iter().filter(|other| !extensions.contains(other)) {
            staging.remove(other);
        }
        let [control, short_nodes, long_nodes, short_leaves, long_leaves, lists] = extensions;
        let mut create = |extension| staging.create(extension).map(Appender::new);
        let trees = [
            TreeWriter::new(layout, 0, create(short_nodes)?, create(short_leaves)?),
            TreeWriter::new(layout, 1, create(long_nodes)?, create(long_leaves)?),
        ];
        let control = create(control)?.file;
        let mut lists = create(lists)?;
        if layout.postings == Postings::Classic {
            // The first block's number and the free position come first.
            lists.skip_to(12);
        }

        Ok(Self {
            layout,
            control,
            trees,
            lists,
            loaded: Loaded::default(),
            key: Vec::new(),
            left: 0,
            left_in_segment: 0,
            total: 0,
            mfns: Vec::new(),
        })
    }

    /// Enters a key with its postings. It must be trimmed, fit the layout, and be above the last.
    pub fn add(&mut self, key: &[u8], postings: &mut Merged) -> Result<()> {
        self.start(key, postings.count)?;
        while let batch @ [_, ..] = postings.next()? {
            self.push(batch)?;
        }
        if self.layout.postings == Postings::Classic { Ok(()) } else { self.write_mfns() }
    }

    /// Enters a key without postings.
    pub fn add_key(&mut self, key: &[u8]) -> Result<()> {
        self.start(key, 0)?;
        if self.layout.postings == Postings::Classic { Ok(()) } else { self.write_mfns() }
    }

    fn start(&mut self, key: &[u8], postings: usize) -> Result<()> {
        self.loaded.terms += 1;
        self.key.clear();
        self.key.extend_from_slice(key);
        self.total =
            i32::try_from(postings).map_err(|_| too_large("the postings of one key"))? as u32;
        self.left = postings;
        match self.layout.postings {
            Postings::Classic => {
                let [block, word] = place_of(self.start_segment());
                self.enter(ListPointer::Classic { block, word })
            }
            _ => Ok(()),
        }
    }

    fn push(&mut self, mut postings: &[u64]) -> Result<()> {
        if self.layout.postings != Postings::Classic {
            for &mfn in postings {
                if self.mfns.last() != Some(&(mfn as u32)) {
                    self.mfns.push(mfn as u32);
                }
            }
            return Ok(());
        }
        self.loaded.postings += postings.len() as u64;
        while !postings.is_empty() {
            if self.left_in_segment == 0 {
                self.start_segment();
            }
            let at = fit(self.lists.end(), 8);
            self.lists.skip_to(at);
            let count =
                ((BLOCK - at % BLOCK) as usize / 8).min(self.left_in_segment).min(postings.len());
            let (now, later) = postings.split_at(count);
            self.lists.buffer.extend(now.iter().flat_map(|posting| posting.to_be_bytes()));
            self.lists.flush_if_full()?;
            self.left_in_segment -= count;
            postings = later;
        }
        Ok(())
    }

    /// Leaves `stamp` after the postings, where no reader looks and no update writes.
    pub fn finish(mut self, stamp: u64) -> Result<Loaded> {
        if self.layout.postings == Postings::Classic {
            if stamp != 0 {
                self.loaded.stamp_offset = fit(self.lists.end(), 8);
                self.lists.skip_to(self.loaded.stamp_offset);
                self.lists.buffer.extend(stamp.to_le_bytes());
            }
            let free = fit_segment(self.lists.end());
            self.lists.skip_to(free.next_multiple_of(BLOCK));
            self.lists.flush()?;
            self.lists.file.write_at(place_of(free).map(u32::to_le_bytes).as_flattened(), 4)?;
        } else {
            self.loaded.stamp_offset = self.lists.end();
            self.lists.buffer.extend(stamp.to_le_bytes());
            let padding = self.lists.end().next_multiple_of(LIND_BLOCK) - self.lists.end();
            self.lists.buffer.extend(std::iter::repeat_n(0, padding as usize));
            self.lists.flush()?;
        }
        let mut control = Vec::new();
        for (tree, number) in self.trees.into_iter().zip(1..) {
            control.extend(tree.finish()?.encode(number, self.layout.packed));
        }
        self.control.write_at(&control, 0)?;
        Ok(self.loaded)
    }

    /// Enters the current key in its tree.
    fn enter(&mut self, list: ListPointer) -> Result<()> {
        self.lists.flush_if_full()?;
        self.trees[usize::from(self.key.len() > self.layout.key_lengths[0])].add(&self.key, list)
    }

    /// Writes the header of the current key's next segment, and returns its offset.
    fn start_segment(&mut self) -> u64 {
        let offset = fit_segment(self.lists.end());
        let len = self.left.min(MAX_SEGMENT);
        let total = if self.left == self.total as usize { self.total } else { len as u32 };
        let mut segment = Segment { offset, next: None, total, len, capacity: len };
        self.left -= len;
        self.left_in_segment = len;
        if self.left > 0 {
            segment.next = Some(fit_segment(segment.slot(len - 1) + 8));
        }
        self.lists.skip_to(offset);
        self.lists.buffer.extend_from_slice(&segment.header());
        offset
    }

    /// Writes the current key's MFNs as a bit string, or as a list if that is shorter.
    fn write_mfns(&mut self) -> Result<()> {
        let offset = self.lists.end();
        let width = mfn_width(self.layout.postings);
        if self.layout.postings == Postings::Lind && offset > i32::MAX as u64 {
            return Err(too_large("the postings"));
        }
        let bytes = self.mfns.last().map_or(0, |&last| last as usize / 8 + 1);
        let buffer = &mut self.lists.buffer;
        let form = if self.mfns.len() * width < bytes {
            for mfn in &self.mfns {
                buffer.extend(&mfn.to_be_bytes()[4 - width..]);
            }
            0
        } else {
            let start = buffer.len();
            buffer.resize(start + bytes, 0);
            for &mfn in &self.mfns {
                buffer[start + mfn as usize / 8] |= 0x80 >> (mfn % 8);
            }
            -(bytes as i64)
        };
        let count = self.mfns.len() as u32;
        self.loaded.postings += u64::from(count);
        self.mfns.clear();
        self.enter(ListPointer::Lind { offset, count, form })
    }
}

fn too_large(what: &str) -> Error {
    Error::new(
        ErrorKind::TooLarge,
        format!("{what} do not fit this layout; `lindg4` holds the most"),
    )
}

/// Writes a file from its start.
struct Appender {
    file: File,
    written: u64,
    buffer: Vec<u8>,
}

impl Appender {
    fn new(file: File) -> Self {
        Self { file, written: 0, buffer: Vec::new() }
    }

    fn end(&self) -> u64 {
        self.written + self.buffer.len() as u64
    }

    /// Pads an `.ifp`, numbering each block that it enters.
    #[inline]
    fn skip_to(&mut self, offset: u64) {
        while self.end() < offset {
            let end = self.end();
            let word = if end.is_multiple_of(BLOCK) { (end / BLOCK + 1) as u32 } else { 0 };
            self.buffer.extend_from_slice(&word.to_le_bytes());
        }
    }

    fn append_page(&mut self, page: &Page) -> Result<()> {
        self.buffer.extend_from_slice(&page.bytes);
        self.flush_if_full()
    }

    #[inline]
    fn flush_if_full(&mut self) -> Result<()> {
        if self.buffer.len() >= BUFFER { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.file.write_at(&self.buffer, self.written)?;
        self.written = self.end();
        self.buffer.clear();
        Ok(())
    }
}

/// Builds a tree from the bottom, keeping only the last page of each level.
struct TreeWriter {
    control: TreeControl,
    nodes: Appender,
    leaves: Appender,
    leaf: Page,
    node_shape: PageShape,
    /// The last node of each level, from the lowest up. A node gets its number when it is written.
    open_nodes: Vec<Page>,
}

impl TreeWriter {
    fn new(layout: IndexLayout, tree: usize, nodes: Appender, leaves: Appender) -> Self {
        let node_shape = PageShape::node(layout, tree);
        let leaf = Page::new(PageShape::leaf(layout, tree), 1);
        Self {
            control: TreeControl::default(),
            nodes,
            leaves,
            leaf,
            node_shape,
            open_nodes: Vec::new(),
        }
    }

    fn add(&mut self, key: &[u8], list: ListPointer) -> Result<()> {
        if self.control.leaves == 0 {
            self.control.leaves = 1;
            self.add_child(0, b"", -1)?;
        } else if self.leaf.len() == ORDER {
            let number = self.control.leaves + 1;
            self.control.leaves = number;
            self.leaf.set_next(number);
            self.leaves.append_page(&self.leaf)?;
            self.leaf.truncate(0);
            self.leaf.set_number(number);
            self.leaf.set_next(0);
            self.leaf.set_previous(number - 1);
            self.add_child(0, key, -(number as i32))?;
        }
        let index = self.leaf.len();
        self.leaf.insert(index, key);
        self.leaf.set_list(index, list);
        Ok(())
    }

    fn add_child(&mut self, level: usize, key: &[u8], child: i32) -> Result<()> {
        match self.open_nodes.get(level).map(Page::len) {
            None => self.open_nodes.push(Page::new(self.node_shape, 0)),
            Some(ORDER) => self.close_node(level)?,
            Some(_) => {}
        }
        let node = &mut self.open_nodes[level];
        let index = node.len();
        node.insert(index, key);
        node.set_child(index, child);
        Ok(())
    }

    fn close_node(&mut self, level: usize) -> Result<()> {
        let node = self.write_node(level)?;
        self.add_child(level + 1, node.key(0), node.number() as i32)
    }

    fn write_node(&mut self, level: usize) -> Result<Page> {
        let mut node =
            std::mem::replace(&mut self.open_nodes[level], Page::new(self.node_shape, 0));
        self.control.nodes += 1;
        node.set_number(self.control.nodes);
        self.nodes.append_page(&node)?;
        Ok(node)
    }

    fn finish(mut self) -> Result<TreeControl> {
        if self.control.leaves > 0 {
            self.leaves.append_page(&self.leaf)?;
            let mut level = 0;
            while level + 1 < self.open_nodes.len() {
                self.close_node(level)?;
                level += 1;
            }
            self.control.root = self.write_node(level)?.number();
            self.control.levels = level + 1;
        }
        self.leaves.flush()?;
        self.nodes.flush()?;
        Ok(self.control)
    }
}
