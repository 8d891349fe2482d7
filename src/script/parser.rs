//! From a script's text to its tree. The language only looks like XML.

use std::path::Path;
use std::sync::Arc;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_until, take_while};
use nom::combinator::{map_opt, opt, recognize, rest};
use nom::multi::many0_count;
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Input, Offset, Parser};
use once_cell::sync::OnceCell;

use super::fault::{Fault, FaultClass, Outcome};
use super::source::SourceFile;
use super::tree::{Attribute, Element, Node, Span, Tree};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{Limits, exceeded};
use crate::text::bytes::unexpected;
use crate::text::path_from_bytes;

type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

/// How comments and declarations begin and end.
const COMMENTS: [(&str, &str); 3] = [("<!--", "-->"), ("<?", "?>"), ("<!", ">")];

/// `load` reads an included file.
pub(super) fn parse(
    source: SourceFile,
    limits: &Limits,
    load: &dyn Fn(&Path) -> Result<SourceFile>,
) -> Outcome<Tree> {
    let mut builder = Builder { limits, load, nodes: 0, bytes: 0, depth: 0, includes: 0 };
    let top = builder.file(source)?;
    Ok(Tree { top, node_count: builder.nodes })
}

struct Builder<'a> {
    limits: &'a Limits,
    load: &'a dyn Fn(&Path) -> Result<SourceFile>,
    nodes: usize,
    bytes: usize,
    /// Elements open in the files that include this one.
    depth: usize,
    /// How many files include this one.
    includes: usize,
}

impl Builder<'_> {
    fn file(&mut self, source: SourceFile) -> Outcome<Vec<Node>> {
        let source = Arc::new(source);
        let whole = &source.text[..];
        // An include costs something even when its file is empty.
        self.bytes += whole.len().max(256);
        if self.bytes > self.limits.source {
            return Err(too_much(&source, whole, "the script", "source", self.limits.source));
        }
        let mut top = Vec::new();
        // The elements whose closing tags are still to come, innermost last.
        let mut open = Vec::<Node>::new();
        let mut input = whole;
        loop {
            input = blanks(filler(input));
            let node = if let Ok((after, element)) = opening_name(input) {
                if self.depth + open.len() >= self.limits.nesting {
                    let limit = self.limits.nesting;
                    return Err(too_much(&source, input, "the script", "nesting", limit));
                }
                let mut node = self.node(&source, element, input);
                input = attributes(&mut node, &source, after)?;
                let next = blanks(filler(input));
                if element.is_block() || opening_name(next).is_ok() || closing(next).is_ok() {
                    open.push(node);
                    continue;
                }
                input = text(&mut node, &source, filler(input))?;
                node
            } else if let Ok((after, element)) = closing(input)
                && let Some(mut node) = open.pop_if(|node| node.element == element)
            {
                // Spare room for children would take fifty times the text of a deep script.
                node.children.shrink_to_fit();
                input = after;
                node
            } else if input.is_empty() {
                return open.last().map_or(Ok(top), |node| Err(never_closed(node)));
            } else {
                let expected = match open.last() {
                    Some(node) => format!("an element or `</{}>`", node.element.name()),
                    None => "an element".to_owned(),
                };
                return Err(invalid(&source, input, &expected));
            };
            let included = match node.element {
                Element::Include => self.include(&node, open.len())?,
                _ => Vec::new(),
            };
            let siblings = open.last_mut().map_or(&mut top, |parent| &mut parent.children);
            siblings.push(node);
            siblings.extend(included);
        }
    }

    fn node(&mut self, source: &Arc<SourceFile>, element: Element, at: &[u8]) -> Node {
        self.nodes += 1;
        Node {
            element,
            id: self.nodes - 1,
            source: source.clone(),
            offset: source.text.offset(at),
            attributes: Vec::new(),
            text: Span::default(),
            children: Vec::new(),
            format: OnceCell::new(),
        }
    }

    fn include(&mut self, node: &Node, depth: usize) -> Outcome<Vec<Node>> {
        let name = node.literal();
        let fault =
            |what, error| Fault::new(FaultClass::Compiler, what, word(name), error).at(node);
        if self.includes >= self.limits.include_depth {
            let error = exceeded("the include", "include-depth", self.limits.include_depth);
            return Err(fault("limit", error));
        }
        let source = (self.load)(&path_from_bytes(name));
        let source = source.map_err(|error| fault("file not found", error))?;
        self.depth += depth;
        self.includes += 1;
        let nodes = self.file(source);
        self.depth -= depth;
        self.includes -= 1;
        nodes
    }
}

/// Reads to the end of an opening tag.
fn attributes<'a>(node: &mut Node, source: &SourceFile, mut input: &'a [u8]) -> Outcome<&'a [u8]> {
    loop {
        input = blanks(input);
        if let Some(after) = input.strip_prefix(b">") {
            return Ok(after);
        }
        if input.is_empty() {
            return Err(never_closed(node));
        }
        let Ok((after, name)) = attribute_name(input) else {
            let names: Vec<_> = Attribute::ALL.iter().map(|name| name.name()).collect();
            return Err(invalid(source, input, &format!("`>` or one of {}", names.join(", "))));
        };
        let (after, value) = attribute_value(after)
            .map_err(|_| invalid(source, blanks(after), "`=` and a value"))?;
        node.attributes.push((name, span(source, value)));
        input = after;
    }
}

/// Reads a text, which runs to its element's own closing tag whatever it holds.
fn text<'a>(node: &mut Node, source: &SourceFile, input: &'a [u8]) -> Outcome<&'a [u8]> {
    let end = memchr::memchr_iter(b'<', input).find_map(|at| match closing(&input[at..]) {
        Ok((after, element)) if element == node.element => Some((at, after)),
        _ => None,
    });
    let (length, after) = end.ok_or_else(|| never_closed(node))?;
    node.text = span(source, without_last_comments(&input[..length]));
    Ok(after)
}

/// Drops the comments at the end of a text, even if blanks stand between them and the closing tag.
fn without_last_comments(mut text: &[u8]) -> &[u8] {
    loop {
        let body = text.trim_ascii_end();
        let start = COMMENTS.iter().find_map(|(open, close)| {
            let inner = body.strip_suffix(close.as_bytes())?;
            let start = memchr::memmem::rfind(inner, open.as_bytes())?;
            memchr::memmem::find(&inner[start..], close.as_bytes()).is_none().then_some(start)
        });
        let Some(start) = start else { return text };
        text = &body[..start];
    }
}

fn span(source: &SourceFile, part: &[u8]) -> Span {
    let start = source.text.offset(part);
    Span { start, end: start + part.len() }
}

fn is_blank(byte: u8) -> bool {
    byte.is_ascii_whitespace()
}

fn blanks(input: &[u8]) -> &[u8] {
    input.trim_ascii_start()
}

fn spaced<'a>(sign: &'static str) -> impl Parser<&'a [u8], Output = &'a [u8], Error = ()> {
    preceded(take_while(is_blank), tag(sign))
}

fn name(input: &[u8]) -> Parsed<'_, &[u8]> {
    take_till(|byte| is_blank(byte) || b"<>=\"".contains(&byte)).parse(input)
}

fn opening_name(input: &[u8]) -> Parsed<'_, Element> {
    preceded((tag("<"), take_while(is_blank)), map_opt(name, Element::from_name)).parse(input)
}

/// The `>` may be missing; if it is there, it is dropped like any spare one.
fn closing(input: &[u8]) -> Parsed<'_, Element> {
    preceded((tag("<"), spaced("/")), map_opt(name, Element::from_name)).parse(input)
}

fn attribute_name(input: &[u8]) -> Parsed<'_, Attribute> {
    map_opt(name, Attribute::from_name).parse(input)
}

fn attribute_value(input: &[u8]) -> Parsed<'_, &[u8]> {
    let quoted = delimited(tag("\""), take_till(|byte| byte == b'"'), opt(tag("\"")));
    let bare = take_till(|byte| is_blank(byte) || byte == b'>');
    preceded((spaced("="), take_while(is_blank)), alt((quoted, bare))).parse(input)
}

/// Skips comments, declarations and spare `>` signs, with the blanks before each.
fn filler(input: &[u8]) -> &[u8] {
    let comment = |(open, close)| {
        preceded(spaced(open), alt((terminated(take_until(close), tag(close)), rest)))
    };
    let item = alt((spaced(">"), alt(COMMENTS.map(comment))));
    many0_count(item).parse(input).map_or(input, |(after, _)| after)
}

/// What the original quotes of a mistake: up to a blank, or through a `>`.
fn word(input: &[u8]) -> &[u8] {
    let end = take_till(|byte| is_blank(byte) || byte == b'>');
    let found: Parsed<'_, _> = recognize((end, opt(tag(">")))).parse(input);
    found.map_or(input.take(0), |(_, word)| word)
}

fn compiler_fault(source: &SourceFile, at: &[u8], what: &'static str, error: Error) -> Fault {
    Fault::new(FaultClass::Compiler, what, word(at), source.locate(error, source.text.offset(at)))
}

fn invalid(source: &SourceFile, at: &[u8], expected: &str) -> Fault {
    let error = Error::new(ErrorKind::Syntax, unexpected(word(at), expected));
    compiler_fault(source, at, "invalid identifier", error)
}

fn too_much(source: &SourceFile, at: &[u8], what: &str, name: &str, limit: usize) -> Fault {
    compiler_fault(source, at, "limit", exceeded(what, name, limit))
}

/// An element without its closing tag, which the original drops in silence.
fn never_closed(node: &Node) -> Fault {
    let end = format!("</{}>", node.element.name());
    let error = Error::new(ErrorKind::Syntax, format!("this element has no `{end}`"));
    Fault::new(FaultClass::Compiler, "missing", end.as_bytes(), error).at(node)
}
