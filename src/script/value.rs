//! The text of an element: as written, or what its `pft`, `htmlpft` or `isisxml` gives.

use std::path::Path;
use std::sync::Arc;

use super::fault::{Fault, Outcome};
use super::renderer::{CachedFormat, Renderer};
use super::scope::Parameter;
use super::state::State;
use super::tree::{Attribute, Element, Node};
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::XmlWriter;
use crate::text::bytes::{put, put_all};
use crate::text::os_bytes;

/// Fills the empty `text`. Only an element's first child counts. Where formats nest, the result of
/// each is the source of the one around it.
pub(super) fn evaluate(state: &mut State, node: &Node, text: &mut Vec<u8>) -> Outcome {
    let Some(mut inner) = node.children.first() else {
        text.extend_from_slice(node.literal());
        return Ok(state.budget.spend_on_text(text.len())?);
    };
    let mut outer = Vec::new();
    while state.format_cache.reusable(inner).is_none()
        && let Some(child) = inner.children.first()
    {
        outer.push(inner);
        inner = child;
    }
    run_format(state, inner, inner.literal(), text).map_err(|fault| fault.at(inner))?;
    for node in outer.into_iter().rev() {
        let source = std::mem::take(text);
        run_format(state, node, &source, text).map_err(|fault| fault.at(node))?;
    }
    Ok(())
}

/// Appends the result of one format element, which is compiled from `source` unless it is cached.
fn run_format(state: &mut State, node: &Node, source: &[u8], out: &mut Vec<u8>) -> Outcome {
    if let Some(renderer) = state.format_cache.reusable(node).cloned() {
        return state.render(&renderer, out);
    }
    let old = state.format_cache.take(node);
    if source.is_empty() {
        return Ok(());
    }
    let converted = (node.element == Element::HtmlPft).then(|| page_to_format(source));
    let source = converted.as_deref().unwrap_or(source);
    if converted.is_some() && node.has(Attribute::Action, "convert") {
        out.extend_from_slice(source);
        return Ok(());
    }
    let files_version = state.engine.formats.files_version();
    let is_unchanged = |old: &CachedFormat| {
        old.files_version == files_version
            && old.source == source
            && node.element != Element::IsisXml
    };
    let format = match old.filter(is_unchanged) {
        Some(old) => old,
        None => match compile(state, node, source) {
            Ok(renderer) => CachedFormat { renderer, source: source.to_vec(), files_version },
            Err(error) => return syntax_error(node, source, error, out),
        },
    };
    let renderer = format.renderer.clone();
    state.recent_bytes += format.memory();
    state.format_cache.insert(node, format);
    if node.has(Attribute::Type, "check") && matches!(renderer, Renderer::Format(_)) {
        out.extend_from_slice(b"00000");
        return Ok(());
    }
    state.render(&renderer, out)
}

fn compile(state: &mut State, node: &Node, source: &[u8]) -> Result<Renderer> {
    if node.element == Element::IsisXml {
        let style = state.scope.get(Parameter::XmlStyle);
        let table = state.scope.get(Parameter::XmlTable).unwrap_or_default();
        return Ok(Renderer::Xml(XmlWriter::new(style.as_deref(), &table).into()));
    }
    if source == b"ALL" {
        return Ok(Renderer::Dump);
    }
    state.budget.spend(source.len() / 4)?;
    let compile = || state.engine.formats.compile(source).map(Arc::new);
    // What a format includes depends on the cipar of the run.
    let same_in_every_run = node.children.is_empty() && !source.contains(&b'@');
    let format =
        if same_in_every_run { node.format.get_or_try_init(compile)?.clone() } else { compile()? };
    Ok(Renderer::Format(format))
}

/// With `type=check`, a mistake is the element's text rather than the end of the run.
fn syntax_error(node: &Node, source: &[u8], error: Error, out: &mut Vec<u8>) -> Outcome {
    if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Denied) {
        return Err(error.into());
    }
    let offset = error.offset().filter(|_| error.file().is_none());
    // At the end of the format, the original quotes the last character.
    let rest =
        &source[offset.unwrap_or_else(|| after_include(source, &error)).min(source.len() - 1)..];
    if node.has(Attribute::Type, "check") {
        put(out, format_args!("{:05} ", error.number().unwrap_or(1)));
        out.extend_from_slice(rest);
        return Ok(());
    }
    let numbered = error.number().is_some();
    let fault = |error| match rest {
        _ if numbered => Fault::caused_by("format syntax", rest, error),
        [b'/', b'*', ..] => Fault::fatal(b"cifm1/end_comment", error),
        [b'(', ..] => Fault::fatal(b"fmt_gener/semantic_error", error),
        _ => Fault::fatal(b"cifm1/select/number/string", error),
    };
    match offset.filter(|_| node.children.is_empty() && node.element != Element::HtmlPft) {
        Some(offset) => {
            let error = Error::new(error.kind(), error.message());
            Err(fault(error).at_offset(node, node.text.start + offset))
        }
        None => Err(fault(error)),
    }
}

/// For a mistake in an included file, the original quotes what follows the file's name.
fn after_include(source: &[u8], error: &Error) -> usize {
    let file = error.file().and_then(Path::file_name).map(os_bytes).unwrap_or_default();
    let ends_name = |byte: &u8| *byte == b',' || byte.is_ascii_whitespace();
    let mut ends = memchr::memchr_iter(b'@', source)
        .map(|at| source[at..].iter().position(ends_name).map_or(source.len(), |end| at + end));
    let first = ends.next();
    ends.take(100).find(|&end| source[..end].ends_with(&file)).or(first).unwrap_or(0)
}

/// Makes a page one long literal, with a gap at each `[pft]...[/pft]`.
fn page_to_format(mut page: &[u8]) -> Vec<u8> {
    let mut out = b"'".to_vec();
    loop {
        let (text, rest) = split_at_mark(page, b"[pft]");
        for &byte in text {
            match byte {
                b'\'' => out.extend_from_slice(b"&#39"),
                b'\r' => {}
                _ => out.push(byte),
            }
        }
        let Some(rest) = rest else { break };
        let (format, rest) = split_at_mark(rest, b"[/pft]");
        put_all(&mut out, &[b"',", format]);
        let Some(rest) = rest else { break };
        out.extend_from_slice(b",'");
        page = rest;
    }
    out.push(b'\'');
    out
}

fn split_at_mark<'a>(text: &'a [u8], mark: &[u8]) -> (&'a [u8], Option<&'a [u8]>) {
    match memchr::memmem::find(text, mark) {
        Some(at) => (&text[..at], Some(&text[at + mark.len()..])),
        None => (text, None),
    }
}
