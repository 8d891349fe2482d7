//! `<isisxml>`: a record as XML-like text. Like the original, it escapes nothing.

use super::text::{filled_lines, number, put, put_all, split_digits};
use crate::record::RawRecord;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    /// Each occurrence as `<field>`.
    Generic,
    /// Each occurrence under its name.
    Full,
    /// As `Full`, for the table's fields only.
    Specified,
    /// The table's fields, with the subfields left in the text.
    Edit,
    /// Grouped by tag, with the subfields as attributes.
    All,
    /// As `All`, for the table's fields and under their names.
    Fixed,
    /// No fields.
    Unknown,
}

/// In the order of their numbers.
const STYLES: [(&str, Style); 7] = [
    ("generic", Style::Generic),
    ("full", Style::Full),
    ("specified", Style::Specified),
    ("edit", Style::Edit),
    ("all", Style::All),
    ("fixed", Style::Fixed),
    ("", Style::Unknown),
];

named! {
    /// The names that a table can change.
    enum Part {
        Record = "record", Mfn = "mfn", Field = "field", Tag = "tag", Name = "name",
        Occurrence = "occ", Subfield = "subfield", Id = "id",
    }
}

struct Name {
    tag: u16,
    subfield: Option<u8>,
    text: Vec<u8>,
}

pub(super) struct XmlWriter {
    style: Style,
    parts: Vec<Vec<u8>>,
    names: Vec<Name>,
}

const FIELD_INDENT: &[u8] = b"   ";
const INNER_INDENT: &[u8] = b"      ";

impl XmlWriter {
    pub fn new(style: Option<&[u8]>, table: &[u8]) -> Self {
        let numbered = |text| STYLES.get(number(text) as usize).map_or(Style::Unknown, |s| s.1);
        let parts = Part::ALL.iter().map(|part| part.name().into()).collect();
        let mut this = Self { style: style.map_or(Style::All, numbered), parts, names: Vec::new() };
        for line in filled_lines(table) {
            match memchr::memchr(b'=', line) {
                Some(at) => this.set(&line[..at], &line[at + 1..]),
                None => this.names.push(read_name(line)),
            }
        }
        this
    }

    fn set(&mut self, key: &[u8], value: &[u8]) {
        if key == b"style" {
            let word = if value == b"old-fixed" { b"edit" } else { value };
            let known = STYLES.iter().find(|(name, _)| !word.is_empty() && name.as_bytes() == word);
            self.style = known.map_or(self.style, |(_, style)| *style);
        } else if let Some(part) = Part::from_name(if key == b"root" { b"record" } else { key }) {
            self.parts[part as usize] = value.to_vec();
        }
    }

    pub fn write(&self, record: &RawRecord, out: &mut Vec<u8>) {
        put_all(out, &[b"<", self.part(Part::Record), b" ", self.part(Part::Mfn)]);
        put(out, format_args!("=\"{}\">\n", record.mfn()));
        match self.style {
            Style::Generic | Style::Full | Style::Specified => {
                record.fields().for_each(|field| self.write_field(field.tag, field.data, out));
            }
            Style::Edit if self.names.is_empty() => self.write_all_groups(record, out),
            Style::All => self.write_all_groups(record, out),
            Style::Edit | Style::Fixed => {
                for name in self.names.iter().filter(|name| name.subfield.is_none()) {
                    self.write_group(name.tag, Some(&name.text), record.occurrences(name.tag), out);
                }
            }
            Style::Unknown => {}
        }
        close(b"", self.part(Part::Record), out);
    }

    fn write_field(&self, tag: u16, data: &[u8], out: &mut Vec<u8>) {
        let name = self.name(tag, None);
        if self.style == Style::Specified && name.is_none() {
            return;
        }
        let element = self.open_field(tag, name, out);
        let (lead, subfields) = split_subfields(data);
        put_all(out, &[b">", lead]);
        if lead.len() == data.len() {
            return close(b"", &element, out);
        }
        out.push(b'\n');
        for (code, text) in subfields {
            let generic = self.style == Style::Generic && self.name(tag, Some(code)).is_none();
            let name = match generic {
                true => self.part(Part::Subfield).to_vec(),
                false => self.subfield_name(tag, code),
            };
            put_all(out, &[INNER_INDENT, b"<", &name]);
            if generic {
                attribute(self.part(Part::Id), &[code], out);
            }
            put_all(out, &[b">", text]);
            close(b"", &name, out);
        }
        close(FIELD_INDENT, &element, out);
    }

    /// The tags in the order in which they first occur.
    fn write_all_groups(&self, record: &RawRecord, out: &mut Vec<u8>) {
        let mut order: Vec<_> = (0..record.len()).collect();
        order.sort_by_key(|&index| record.field(index).tag);
        let mut groups: Vec<_> = order
            .chunk_by(|&one, &other| record.field(one).tag == record.field(other).tag)
            .collect();
        groups.sort_by_key(|group| group[0]);
        for group in groups {
            let tag = record.field(group[0]).tag;
            let occurrences = group.iter().map(|&index| record.field(index).data);
            self.write_group(tag, self.name(tag, None), occurrences, out);
        }
    }

    fn write_group<'r>(
        &self,
        tag: u16,
        name: Option<&[u8]>,
        occurrences: impl Iterator<Item = &'r [u8]>,
        out: &mut Vec<u8>,
    ) {
        let element = self.open_field(tag, name, out);
        let mut occurrences = occurrences.peekable();
        if occurrences.peek().is_none() {
            return out.extend_from_slice(b"/>\n");
        }
        out.extend_from_slice(b">\n");
        for data in occurrences {
            put_all(out, &[INNER_INDENT, b"<", self.part(Part::Occurrence)]);
            let (mut lead, subfields) = split_subfields(data);
            if self.style == Style::Edit {
                lead = data;
            } else {
                subfields
                    .for_each(|(code, text)| attribute(&self.subfield_name(tag, code), text, out));
            }
            put_all(out, &[b">", lead]);
            close(b"", self.part(Part::Occurrence), out);
        }
        close(FIELD_INDENT, &element, out);
    }

    /// Writes an opening tag without its `>`, and returns the element's name.
    fn open_field(&self, tag: u16, name: Option<&[u8]>, out: &mut Vec<u8>) -> Vec<u8> {
        if matches!(self.style, Style::Full | Style::Specified | Style::Fixed) {
            let element = name.map_or_else(|| format!("v{tag}").into_bytes(), <[u8]>::to_vec);
            put_all(out, &[FIELD_INDENT, b"<", &element]);
            return element;
        }
        put_all(out, &[FIELD_INDENT, b"<", self.part(Part::Field)]);
        attribute(self.part(Part::Tag), tag.to_string().as_bytes(), out);
        if let Some(name) = name {
            attribute(self.part(Part::Name), name, out);
        }
        self.part(Part::Field).to_vec()
    }

    fn subfield_name(&self, tag: u16, code: u8) -> Vec<u8> {
        match self.name(tag, Some(code)) {
            Some(name) => name.to_vec(),
            None if code.is_ascii_digit() => vec![b's', code],
            None => vec![code],
        }
    }

    fn name(&self, tag: u16, subfield: Option<u8>) -> Option<&[u8]> {
        let found = self.names.iter().find(|name| (name.tag, name.subfield) == (tag, subfield));
        found.map(|name| &name.text[..])
    }

    fn part(&self, part: Part) -> &[u8] {
        &self.parts[part as usize]
    }
}

/// `TAG name` or `TAG^s name`.
fn read_name(line: &[u8]) -> Name {
    let (digits, rest) = split_digits(line);
    let (subfield, text) = match rest {
        [b'^', code, text @ ..] => (Some(*code), text),
        text => (None, text),
    };
    Name { tag: number(digits) as u16, subfield, text: text.trim_ascii_start().to_vec() }
}

/// The text before the first mark, and the subfields. Here even `^` can be a code.
fn split_subfields(data: &[u8]) -> (&[u8], impl Iterator<Item = (u8, &[u8])>) {
    fn up_to_mark(text: &[u8]) -> (&[u8], &[u8]) {
        text.split_at(memchr::memchr(b'^', text).unwrap_or(text.len()))
    }
    let (lead, mut rest) = up_to_mark(data);
    let subfields = std::iter::from_fn(move || {
        let [_, code, after @ ..] = rest else { return None };
        let text;
        (text, rest) = up_to_mark(after);
        Some((*code, text))
    });
    (lead, subfields)
}

fn attribute(name: &[u8], value: &[u8], out: &mut Vec<u8>) {
    put_all(out, &[b" ", name, b"=\"", value, b"\""]);
}

fn close(indent: &[u8], name: &[u8], out: &mut Vec<u8>) {
    put_all(out, &[indent, b"</", name, b">\n"]);
}
