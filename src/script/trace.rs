//! Elements printed back as text: the trace of a run, and the listing of a script.

use super::named::named;
use super::tree::{Attribute, Element, Node};
use crate::text::bytes::put_all;

named! {
    enum Trace { Plain = "On", Lines = "BR", Table = "Table", }
}

const CELL: &[u8] = b"<table border=\"1\"><tr><td bgcolor=\"#C0C0C0\">";
const CELL_END: &[u8] = b"</td></tr></table>";

impl Trace {
    /// What is printed before an element runs. `position` is its place in its block, from 0.
    pub fn opening(self, node: &Node, depth: usize, position: usize) -> Vec<u8> {
        let mut out = Vec::new();
        if matches!(node.element, Element::Display | Element::Displ) {
            return out;
        }
        match self {
            Self::Plain if position == 0 => put_all(&mut out, &[b"\n", &indent(depth), b"<"]),
            Self::Plain => put_all(&mut out, &[&indent(depth), b"<"]),
            Self::Lines => out.extend_from_slice(b"<br>&lt;"),
            Self::Table => put_all(&mut out, &[CELL, b"&lt;"]),
        }
        write_opening(node, &mut out);
        if self == Self::Table {
            out.extend_from_slice(CELL_END);
        }
        out
    }

    /// What is printed after it has run. `text` is what it was given.
    pub fn closing(self, node: &Node, depth: usize, text: &[u8]) -> Vec<u8> {
        let mut out = Vec::new();
        if matches!(node.element, Element::Display | Element::Displ) {
            return out;
        }
        let computed = if node.children.is_empty() { &[] } else { text };
        let name = node.element.name().as_bytes();
        let depth = if node.element.is_block() && !node.children.is_empty() { depth } else { 0 };
        match self {
            Self::Plain => put_all(&mut out, &[computed, &indent(depth), b"</", name, b">\n"]),
            Self::Lines => put_all(&mut out, &[computed, b"&lt;/", name, b">\n"]),
            Self::Table => put_all(&mut out, &[CELL, computed, b"&lt;/", name, b">\n", CELL_END]),
        }
        out
    }
}

/// The script as it was understood, for `+source`.
pub(super) fn listing(top: &[Node]) -> Vec<u8> {
    let mut out = b"\n".to_vec();
    let mut open = vec![(None::<&Node>, top.iter())];
    while let Some((parent, siblings)) = open.last_mut() {
        let parent = *parent;
        if let Some(node) = siblings.next() {
            put_all(&mut out, &[&indent(open.len() - 1), b"<"]);
            write_opening(node, &mut out);
            if !node.children.is_empty() {
                out.push(b'\n');
            }
            open.push((Some(node), node.children.iter()));
            continue;
        }
        open.pop();
        if let Some(node) = parent {
            let depth = if node.children.is_empty() { 0 } else { open.len() - 1 };
            put_all(&mut out, &[&indent(depth), b"</", node.element.name().as_bytes(), b">\n"]);
        }
    }
    out
}

fn indent(depth: usize) -> Vec<u8> {
    vec![b' '; 2 * depth]
}

/// From the element's name to the end of its own text.
fn write_opening(node: &Node, out: &mut Vec<u8>) {
    out.extend_from_slice(node.element.name().as_bytes());
    for &name in Attribute::ALL {
        if let Some(value) = node.attribute(name) {
            put_all(out, &[b" ", name.name().as_bytes(), b"=\"", value, b"\""]);
        }
    }
    put_all(out, &[b">", node.literal()]);
}
