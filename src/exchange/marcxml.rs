//! MARCXML, on its own or within the answer of an OAI or SRU server.

use std::io::{BufReader, Read};
use std::ops::Range;

use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};

use super::iso::{LEADER, SUBFIELD_MARK};
use super::marc21::{DEFAULT_LEADER, MarcRecord, is_control_field};
use super::window::Metered;
use super::{LeaderFields, Reader, bad_input, excerpt, parse_tag, push_number};
use crate::error::{Error, ErrorKind, Result};
use crate::record::RawRecord;
use crate::text::Encoding;

const MAX_DEPTH: isize = 1000;

pub(super) const CLOSING: &[u8] = b"</collection>\n";

pub(super) fn opening(encoding: Encoding) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"{}\"?>\n\
         <collection xmlns=\"http://www.loc.gov/MARC21/slim\">\n",
        encoding.name().to_uppercase()
    )
}

pub(super) fn encode(record: &MarcRecord, out: &mut Vec<u8>) {
    let put = |out: &mut Vec<u8>, markup: &str, text: &[u8]| {
        out.extend_from_slice(markup.as_bytes());
        escape(text, out);
    };
    put(out, "<record>\n  <leader>", &record.leader);
    out.extend_from_slice(b"</leader>\n");
    for field in record.fields.fields() {
        let is_control = is_control_field(field.tag);
        put(out, if is_control { "  <controlfield tag=\"" } else { "  <datafield tag=\"" }, b"");
        push_number(out, field.tag.into(), 3);
        if is_control {
            put(out, "\">", field.data);
            out.extend_from_slice(b"</controlfield>\n");
            continue;
        }
        put(out, "\" ind1=\"", &field.data[..1]);
        put(out, "\" ind2=\"", &field.data[1..2]);
        out.extend_from_slice(b"\">\n");
        for subfield in field.data.split(|&byte| byte == SUBFIELD_MARK).skip(1) {
            put(out, "    <subfield code=\"", &subfield[..1]);
            put(out, "\">", &subfield[1..]);
            out.extend_from_slice(b"</subfield>\n");
        }
        out.extend_from_slice(b"  </datafield>\n");
    }
    out.extend_from_slice(b"</record>\n");
}

/// Escapes text in any encoding. `quick_xml` can escape only UTF-8.
fn escape(text: &[u8], out: &mut Vec<u8>) {
    for &byte in text {
        match byte {
            b'&' => out.extend_from_slice(b"&amp;"),
            b'<' => out.extend_from_slice(b"&lt;"),
            b'>' => out.extend_from_slice(b"&gt;"),
            b'"' => out.extend_from_slice(b"&quot;"),
            _ => out.push(byte),
        }
    }
}

/// The encoding that the file's first line declares.
pub(super) fn declared_encoding(head: &[u8]) -> Result<Option<Encoding>> {
    let mut reader = quick_xml::Reader::from_reader(head.trim_ascii_start());
    let Ok(Event::Decl(declaration)) = reader.read_event() else { return Ok(None) };
    let Some(Ok(name)) = declaration.encoding() else { return Ok(None) };
    let name = String::from_utf8_lossy(&name).to_ascii_lowercase();
    // A file that could be read this far is not UTF-16, whatever it says.
    let is_utf8 = name.starts_with("utf") || name.ends_with("ascii");
    if is_utf8 { Ok(None) } else { Encoding::from_name(&name).map(Some) }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Element {
    Collection,
    Record,
    Leader,
    ControlField,
    DataField,
    Subfield,
    Other,
}

impl Element {
    fn named(name: &[u8]) -> Self {
        match name {
            b"collection" => Self::Collection,
            b"record" => Self::Record,
            b"leader" => Self::Leader,
            b"controlfield" => Self::ControlField,
            b"datafield" => Self::DataField,
            b"subfield" => Self::Subfield,
            _ => Self::Other,
        }
    }
}

/// Gives fields in UTF-8, with MARC's own subfield marks.
pub(super) struct XmlReader<R> {
    xml: quick_xml::Reader<BufReader<Metered<R>>>,
    buffer: Vec<u8>,
    encoding: Encoding,
    span: Range<u64>,
    /// Where the next record starts, if its start tag was what ended the last.
    next_start: Option<u64>,
    in_collection: bool,
    /// Whether the file has shown a MARCXML element, or has been reported for having none.
    is_marcxml: bool,
}

/// The record being read. Its first problem is kept until its end, so that reading can go on.
#[derive(Default)]
struct Draft {
    /// Whether `<record>` has been seen.
    is_open: bool,
    /// Whether a leader or field has been seen. OAI and SRU have a `<record>` of their own.
    has_content: bool,
    /// The leader or field that is open, with its tag.
    field: Option<(Element, u16)>,
    in_subfield: bool,
    text: Vec<u8>,
    leader: Option<Vec<u8>>,
    fields: RawRecord,
    problem: Option<Error>,
}

impl<R: Read> XmlReader<R> {
    pub fn new(source: R, encoding: Encoding) -> Self {
        let mut xml = quick_xml::Reader::from_reader(BufReader::new(Metered::new(source)));
        // The draft checks the structure, and can go on after a fault.
        let config = xml.config_mut();
        config.check_end_names = false;
        config.allow_unmatched_ends = true;
        config.expand_empty_elements = true;
        config.allow_dangling_amp = true;
        Self {
            xml,
            buffer: Vec::new(),
            encoding,
            span: 0..0,
            next_start: None,
            in_collection: false,
            is_marcxml: false,
        }
    }

    /// Reads to the end of a record, and tells whether there was one.
    fn read_record(&mut self, draft: &mut Draft) -> Result<bool> {
        let mut depth = 0;
        loop {
            let at = self.xml.buffer_position();
            self.span.end = at;
            self.buffer.clear();
            let event = self.xml.read_event_into(&mut self.buffer);
            depth += isize::from(matches!(event, Ok(Event::Start(_))));
            depth -= isize::from(matches!(event, Ok(Event::End(_))));
            if depth > MAX_DEPTH {
                let cause = format!("elements are nested more than {MAX_DEPTH} deep");
                return Err(Error::new(ErrorKind::Limit, cause));
            }
            let outcome = match event {
                Ok(Event::Start(start)) => match Element::named(start.local_name().as_ref()) {
                    Element::Record if draft.has_content => {
                        self.next_start = Some(at);
                        return Err(bad_input("`</record>` is missing"));
                    }
                    Element::Record => {
                        self.span.start = at;
                        draft.is_open = true;
                        continue;
                    }
                    Element::Collection => {
                        self.in_collection = true;
                        self.is_marcxml = true;
                        continue;
                    }
                    element => draft.open(element, &start),
                },
                Ok(Event::End(end)) => match Element::named(end.local_name().as_ref()) {
                    Element::Record if draft.has_content => {
                        self.span.end = self.xml.buffer_position();
                        return draft.close(Element::Record).map(|()| true);
                    }
                    Element::Collection if !draft.has_content => {
                        self.in_collection = false;
                        continue;
                    }
                    element => draft.close(element),
                },
                Ok(Event::Text(text)) => draft.push(&self.encoding.decode(&text)),
                Ok(Event::CData(text)) => draft.push(&self.encoding.decode(&text)),
                Ok(Event::GeneralRef(name)) if draft.field.is_some() => {
                    resolve(&name).and_then(|text| draft.push(&text))
                }
                Err(quick_xml::Error::Io(error)) => {
                    return Err(self.xml.get_ref().get_ref().explain(error));
                }
                Err(error) => {
                    self.span.end = self.xml.buffer_position();
                    self.in_collection = false;
                    self.is_marcxml = true;
                    return Err(bad_input(format!("the file is cut or broken: {error}")));
                }
                Ok(Event::Eof) if std::mem::take(&mut self.in_collection) || draft.has_content => {
                    return Err(bad_input("the file is cut: it ends before its closing tags"));
                }
                Ok(Event::Eof) if !std::mem::replace(&mut self.is_marcxml, true) => {
                    return Err(bad_input("the file has no MARCXML `<record>`"));
                }
                Ok(Event::Eof) => return Ok(false),
                Ok(_) => Ok(()),
            };
            self.is_marcxml |= draft.has_content;
            draft.problem = draft.problem.take().or(outcome.err());
        }
    }
}

impl<R: Read> Reader for XmlReader<R> {
    fn next(&mut self, record: &mut RawRecord) -> Result<bool> {
        self.xml.get_mut().get_mut().start_record();
        let mut draft = Draft { is_open: self.next_start.is_some(), ..Draft::default() };
        self.span.start = self.next_start.take().unwrap_or(self.span.end);
        let found = self.read_record(&mut draft);
        if let Some(problem) = draft.problem {
            return Err(problem);
        }
        let mut leader = draft.leader.unwrap_or(DEFAULT_LEADER.to_vec());
        leader.resize(LEADER, b' ');
        record.clear();
        LeaderFields::Eight.add(&leader, record);
        for field in draft.fields.fields() {
            record.add(field.tag, field.data);
        }
        found
    }

    fn span(&self) -> Range<u64> {
        self.span.clone()
    }

    fn closing(&self, opening: &[u8]) -> Vec<u8> {
        let mut tags = opening.split(|&byte| byte == b'<').skip(1);
        let name =
            |tag: &[u8]| tag.split(|byte| b" \t\r\n>".contains(byte)).next().map(<[u8]>::to_vec);
        let collection =
            tags.find_map(|tag| name(tag).filter(|name| name.ends_with(b"collection")));
        collection.map_or(Vec::new(), |name| [b"</", &name[..], b">\n"].concat())
    }
}

impl Draft {
    fn open(&mut self, element: Element, start: &BytesStart<'_>) -> Result<()> {
        let name = || excerpt(start.name().0);
        match (element, self.field) {
            (Element::Other, None) if !self.has_content => return Ok(()),
            (Element::Subfield, Some((Element::DataField, _))) if !self.in_subfield => {
                self.in_subfield = true;
                self.text.push(SUBFIELD_MARK);
                let code = attribute(start, "code")?.filter(|code| code.chars().count() == 1);
                let code = code.ok_or_else(|| bad_input("a subfield has no one-letter `code`"))?;
                self.text.extend_from_slice(code.as_bytes());
                return Ok(());
            }
            (Element::Leader | Element::ControlField | Element::DataField, None) => {}
            _ => {
                self.has_content = true;
                return Err(bad_input(format!("`<{}>` is out of place", name())));
            }
        }
        self.has_content = true;
        self.text.clear();
        let tag = attribute(start, "tag")?;
        let number = tag.as_ref().and_then(|tag| parse_tag(tag.trim().as_bytes()));
        self.field = Some((element, number.filter(|&tag| tag <= 999).unwrap_or(0)));
        if element == Element::DataField {
            for indicator in ["ind1", "ind2"] {
                let value = attribute(start, indicator)?.and_then(|value| value.bytes().next());
                self.text.push(value.filter(u8::is_ascii_graphic).unwrap_or(b' '));
            }
        }
        if !self.is_open {
            return Err(bad_input(format!("`<{}>` is in no record", name())));
        }
        if tag.is_none() && element != Element::Leader {
            return Err(bad_input("a field has no `tag`"));
        }
        Ok(())
    }

    fn close(&mut self, element: Element) -> Result<()> {
        match self.field {
            Some(_) if self.in_subfield && element == Element::Subfield => self.in_subfield = false,
            Some((open, tag)) if open == element && !self.in_subfield => {
                self.field = None;
                match element {
                    Element::Leader if self.text.len() <= LEADER && self.text.is_ascii() => {
                        self.leader = Some(self.text.clone());
                    }
                    Element::Leader => return Err(bad_input("the leader is not 24 characters")),
                    _ => self.fields.add(tag, &self.text),
                }
            }
            None if element == Element::Record || !self.has_content => {}
            _ => return Err(bad_input("an end tag does not match its start tag")),
        }
        Ok(())
    }

    fn push(&mut self, text: &str) -> Result<()> {
        match self.field {
            Some((element, _)) if element != Element::DataField || self.in_subfield => {
                self.text.extend_from_slice(text.replace("\r\n", "\n").as_bytes());
            }
            _ if self.has_content && !text.trim().is_empty() => {
                let text = excerpt(text.trim().as_bytes());
                return Err(bad_input(format!("`{text}` is outside any field or subfield")));
            }
            _ => {}
        }
        Ok(())
    }
}

fn attribute(start: &BytesStart<'_>, name: &str) -> Result<Option<String>> {
    let broken = |error: &dyn std::fmt::Display| bad_input(format!("bad attribute: {error}"));
    let found = start.try_get_attribute(name).map_err(|error| broken(&error))?;
    let value = found.map(|found| found.unescape_value().map(|value| value.into_owned()));
    value.transpose().map_err(|error| broken(&error))
}

/// The text that an entity or character reference stands for.
fn resolve(name: &BytesRef<'_>) -> Result<String> {
    let character = name.resolve_char_ref().ok().flatten().map(String::from);
    let entity = || Some(resolve_xml_entity(str::from_utf8(name).ok()?)?.to_owned());
    character.or_else(entity).ok_or_else(|| bad_input(format!("`&{};` is unknown", excerpt(name))))
}
