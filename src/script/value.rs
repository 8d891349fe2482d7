//! The text of an element: as written, or what its `pft`, `htmlpft` or `isisxml` gives.

use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use super::fault::{Fault, Outcome};
use super::machine::{Run, STEP_BYTES};
use super::scope::Parameter;
use super::text::{put, put_all};
use super::tree::{Attribute, Element, Node};
use super::xml::XmlWriter;
use crate::error::{Error, ErrorKind};
use crate::pft::Pft;
use crate::record::RawRecord;
use crate::text::os_bytes;

#[derive(Clone)]
pub(super) enum Compiled {
    /// The source `ALL`.
    Dump,
    Format(Arc<Pft>),
    Xml(Rc<XmlWriter>),
}

/// What an element was last compiled to, and from.
pub(super) struct Kept {
    pub compiled: Compiled,
    source: Vec<u8>,
    /// See [`super::engine::Engine::files_version`].
    files_version: u64,
}

impl Run<'_> {
    /// Fills the empty `text`. Only the first child counts, and each level yields the source of the one around it.
    pub fn evaluate(&mut self, node: &Node, text: &mut Vec<u8>) -> Outcome {
        let Some(mut inner) = node.children.first() else {
            text.extend_from_slice(node.literal());
            return Ok(self.spend(text.len() / STEP_BYTES)?);
        };
        let mut outer = Vec::new();
        while let (None, Some(child)) = (self.settled(inner), inner.children.first()) {
            outer.push(std::mem::replace(&mut inner, child));
        }
        self.produce(inner, inner.literal(), text).map_err(|fault| fault.at(inner))?;
        for node in outer.into_iter().rev() {
            let source = std::mem::take(text);
            self.produce(node, &source, text).map_err(|fault| fault.at(node))?;
        }
        Ok(())
    }

    /// The first source that compiles is kept, unless the element says `type=reload`.
    fn settled(&self, node: &Node) -> Option<&Compiled> {
        let kept = self.kept[node.id].as_ref().filter(|_| !node.has(Attribute::Type, "reload"));
        kept.map(|kept| &kept.compiled)
    }

    fn produce(&mut self, node: &Node, source: &[u8], out: &mut Vec<u8>) -> Outcome {
        if let Some(compiled) = self.settled(node).cloned() {
            return self.apply(&compiled, out);
        }
        let old = self.kept[node.id].take();
        if source.is_empty() {
            return Ok(());
        }
        let converted = (node.element == Element::HtmlPft).then(|| page_to_format(source));
        let source = converted.as_deref().unwrap_or(source);
        if converted.is_some() && node.has(Attribute::Action, "convert") {
            out.extend_from_slice(source);
            return Ok(());
        }
        let files_version = self.engine.files_version();
        let unchanged = |old: &Kept| {
            (old.files_version, &old.source[..]) == (files_version, source)
                && node.element != Element::IsisXml
        };
        let kept = match old.filter(unchanged) {
            Some(old) => old,
            None => match self.compile(node, source) {
                Ok(compiled) => Kept { compiled, source: source.to_vec(), files_version },
                Err(error) => return syntax_error(node, source, error, out),
            },
        };
        let compiled = self.kept[node.id].insert(kept).compiled.clone();
        if node.has(Attribute::Type, "check") && matches!(compiled, Compiled::Format(_)) {
            out.extend_from_slice(b"00000");
            return Ok(());
        }
        self.apply(&compiled, out)
    }

    fn compile(&mut self, node: &Node, source: &[u8]) -> Result<Compiled, Error> {
        if node.element == Element::IsisXml {
            let [style, table] =
                [Parameter::XmlStyle, Parameter::XmlTable].map(|p| self.scope().get(p));
            let writer = XmlWriter::new(style.as_deref(), table.as_deref().unwrap_or_default());
            return Ok(Compiled::Xml(writer.into()));
        }
        if source == b"ALL" {
            return Ok(Compiled::Dump);
        }
        self.spend(source.len() / 4)?;
        let compile = || self.engine.compile(source).map(Arc::new);
        // What a format includes depends on the cipar of the run.
        let same_in_every_run = node.children.is_empty() && !source.contains(&b'@');
        Ok(Compiled::Format(match same_in_every_run {
            true => node.format.get_or_try_init(compile)?.clone(),
            false => compile()?,
        }))
    }

    /// Appends what `compiled` gives for the current record.
    pub fn apply(&mut self, compiled: &Compiled, out: &mut Vec<u8>) -> Outcome {
        let current = self.current();
        let slot = &mut self.slots[current];
        match compiled {
            Compiled::Dump => dump(&slot.record, out),
            Compiled::Xml(writer) => writer.write(&slot.record, out),
            Compiled::Format(format) if format.changes_record() => {
                self.changing(current, |run| {
                    Ok(run.engine.format(format, &mut run.slots[current], out)?)
                })?;
            }
            Compiled::Format(format) => self.engine.format(format, slot, out)?,
        }
        Ok(self.spend(1 + out.len() / STEP_BYTES)?)
    }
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
            let error = Error::new(error.kind(), error.cause());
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

fn dump(record: &RawRecord, out: &mut Vec<u8>) {
    put(out, format_args!("mfn={}<BR>\n", record.mfn()));
    for field in record.fields() {
        put(out, format_args!("{:5} \"", field.tag));
        put_all(out, &[field.data, b"\"<BR>\n"]);
    }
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
