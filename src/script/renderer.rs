//! What `<pft>`, `<htmlpft>` and `<isisxml>` compile to, and a run's cache of those.

use std::rc::Rc;
use std::sync::Arc;

use super::tree::{Attribute, Node, Tree};
use crate::exchange::XmlWriter;
use crate::pft::Pft;
use crate::record::RawRecord;
use crate::text::bytes::{put, put_all};

/// Makes text of a record.
#[derive(Clone)]
pub(super) enum Renderer {
    /// The format `ALL`: see [`dump`].
    Dump,
    Format(Arc<Pft>),
    Xml(Rc<XmlWriter>),
}

/// What an element was last compiled to, and from what.
pub(super) struct CachedFormat {
    pub renderer: Renderer,
    pub source: Vec<u8>,
    /// The version of the files that it may have included.
    pub files_version: u64,
}

impl CachedFormat {
    pub fn memory(&self) -> usize {
        let code = if let Renderer::Format(format) = &self.renderer { format.memory() } else { 0 };
        // The literals hold much of the source again.
        code + 2 * self.source.len()
    }
}

/// Has a place for each element of the script.
pub(super) struct FormatCache {
    formats: Vec<Option<CachedFormat>>,
    memory: usize,
}

impl FormatCache {
    pub fn new(tree: &Tree) -> Self {
        let formats = std::iter::repeat_with(|| None).take(tree.node_count).collect();
        Self { formats, memory: 0 }
    }

    /// Roughly what the formats take.
    pub fn memory(&self) -> usize {
        self.memory
    }

    /// What the element was last compiled to.
    pub fn latest(&self, node: &Node) -> Option<&Renderer> {
        self.formats[node.id].as_ref().map(|cached| &cached.renderer)
    }

    /// The first source that compiles serves for the whole run, unless the element says
    /// `type=reload`.
    pub fn reusable(&self, node: &Node) -> Option<&Renderer> {
        self.latest(node).filter(|_| !node.has(Attribute::Type, "reload"))
    }

    pub fn take(&mut self, node: &Node) -> Option<CachedFormat> {
        self.formats[node.id].take().inspect(|old| self.memory -= old.memory())
    }

    pub fn insert(&mut self, node: &Node, format: CachedFormat) {
        self.take(node);
        self.memory += format.memory();
        self.formats[node.id] = Some(format);
    }
}

/// Every field with its tag, as HTML.
pub(super) fn dump(record: &RawRecord, out: &mut Vec<u8>) {
    put(out, format_args!("mfn={}<BR>\n", record.mfn()));
    for field in record.fields() {
        put(out, format_args!("{:5} \"", field.tag));
        put_all(out, &[field.data, b"\"<BR>\n"]);
    }
}
