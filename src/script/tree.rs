//! A parsed script.

use std::sync::Arc;

use once_cell::sync::OnceCell;

use super::named::named;
use super::source::SourceFile;
use crate::pft::Pft;

named! {
    /// The kinds of element. Names are case-sensitive.
    enum Element {
        Call = "call", CgiTable = "cgitable", Define = "define", Displ = "displ",
        Display = "display", Do = "do", Export = "export", Extract = "extract", Field = "field",
        File = "file", Flow = "flow", Function = "function", Highlight = "hl",
        HtmlPft = "htmlpft", Include = "include", IsisScript = "IsisScript", IsisXml = "isisxml",
        Label = "label", List = "list", Loop = "loop", Parm = "parm", Pft = "pft", Proc = "proc",
        Return = "return", Section = "section", Trace = "trace", Update = "update",
        Write = "write",
    }
}

named! {
    /// Any element takes any of these. Traces print them in this order.
    enum Attribute {
        Action = "action", From = "from", Name = "name", Previous = "previous", Split = "split",
        Tag = "tag", Task = "task", Type = "type",
    }
}

impl Element {
    /// Whether the element holds statements, rather than a text.
    pub fn is_block(self) -> bool {
        use Element::*;
        matches!(self, Do | Function | Highlight | IsisScript | Loop | Section | Update)
    }
}

/// A range of a source's bytes.
#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    pub start: usize,
    pub end: usize,
}

/// An element, which has either children or a text.
pub(super) struct Node {
    pub element: Element,
    /// Unique in its script.
    pub id: usize,
    pub source: Arc<SourceFile>,
    /// Where its opening tag begins.
    pub offset: usize,
    pub attributes: Vec<(Attribute, Span)>,
    pub text: Span,
    pub children: Vec<Node>,
    /// The compiled format of a `<pft>` that is the same in every run, once a run has reached it.
    pub format: OnceCell<Arc<Pft>>,
}

impl Node {
    /// Of several with one name, the last counts.
    pub fn attribute(&self, name: Attribute) -> Option<&[u8]> {
        let (_, span) = self.attributes.iter().rfind(|(known, _)| *known == name)?;
        Some(&self.source.text[span.start..span.end])
    }

    pub fn has(&self, name: Attribute, value: &str) -> bool {
        self.attribute(name) == Some(value.as_bytes())
    }

    /// The text as written.
    pub fn literal(&self) -> &[u8] {
        &self.source.text[self.text.start..self.text.end]
    }
}

/// Dropping one level at a time needs no stack, however deep the script nests.
impl Drop for Node {
    fn drop(&mut self) {
        while let Some(mut child) = self.children.pop() {
            self.children.append(&mut child.children);
        }
    }
}

pub(super) struct Tree {
    /// The elements at the top level.
    pub top: Vec<Node>,
    /// Above every [`Node::id`].
    pub node_count: usize,
}

impl Tree {
    /// The first function of this name at the top level or directly under `IsisScript`.
    pub fn function(&self, name: &[u8]) -> Option<&Node> {
        let mut visible = self.top.iter().flat_map(|node| match node.element {
            Element::IsisScript => &node.children[..],
            _ => std::slice::from_ref(node),
        });
        visible.find(|node| {
            node.element == Element::Function && node.attribute(Attribute::Name) == Some(name)
        })
    }
}
