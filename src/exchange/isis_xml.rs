//! The XML forms of IsisScript's `<isisxml>`: an element for each occurrence, or one for each tag
//! with its occurrences inside. Like the original, they escape nothing.

use crate::record::{RawRecord, subfields_for_wxis_xml};
use crate::text::bytes::{filled_lines, number, put, put_all, split_digits};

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

/// The elements and attributes that a table can rename.
#[derive(Clone, Copy)]
enum Markup {
    Record,
    Mfn,
    Field,
    Tag,
    Name,
    Occurrence,
    Subfield,
    Id,
}

/// In the order of [`Markup`]. A table renames each by its default name.
const DEFAULT_MARKUP: [&[u8]; 8] =
    [b"record", b"mfn", b"field", b"tag", b"name", b"occ", b"subfield", b"id"];

/// What a table calls a field or a subfield.
struct FieldName {
    tag: u16,
    subfield: Option<u8>,
    text: Vec<u8>,
}

pub(crate) struct XmlWriter {
    style: Style,
    markup: [Vec<u8>; DEFAULT_MARKUP.len()],
    names: Vec<FieldName>,
}

const FIELD_INDENT: &[u8] = b"   ";
const INNER_INDENT: &[u8] = b"      ";

impl XmlWriter {
    /// `style` is a style's number. Each line of `table` is `style=NAME`, `MARKUP=NAME`, `TAG NAME`
    /// or `TAG^s NAME`.
    pub fn new(style: Option<&[u8]>, table: &[u8]) -> Self {
        let numbered =
            |text| STYLES.get(number(text) as usize).map_or(Style::Unknown, |(_, style)| *style);
        let mut this = Self {
            style: style.map_or(Style::All, numbered),
            markup: DEFAULT_MARKUP.map(<[u8]>::to_vec),
            names: Vec::new(),
        };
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
            return;
        }
        let key = if key == b"root" { b"record" } else { key };
        if let Some(index) = DEFAULT_MARKUP.iter().position(|name| *name == key) {
            self.markup[index] = value.to_vec();
        }
    }

    pub fn write(&self, record: &RawRecord, out: &mut Vec<u8>) {
        put_all(out, &[b"<", self.markup(Markup::Record), b" ", self.markup(Markup::Mfn)]);
        put(out, format_args!("=\"{}\">\n", record.mfn()));
        match self.style {
            Style::Generic | Style::Full | Style::Specified => {
                for field in record.fields() {
                    self.write_field(field.tag, field.data, out);
                }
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
        close(b"", self.markup(Markup::Record), out);
    }

    fn write_field(&self, tag: u16, data: &[u8], out: &mut Vec<u8>) {
        let name = self.name(tag, None);
        if self.style == Style::Specified && name.is_none() {
            return;
        }
        let element = self.open_field(tag, name, out);
        let (lead, subfields) = subfields_for_wxis_xml(data);
        put_all(out, &[b">", lead]);
        if lead.len() == data.len() {
            return close(b"", &element, out);
        }
        out.push(b'\n');
        for (code, text) in subfields {
            let generic = self.style == Style::Generic && self.name(tag, Some(code)).is_none();
            let name = if generic {
                self.markup(Markup::Subfield).to_vec()
            } else {
                self.subfield_name(tag, code)
            };
            put_all(out, &[INNER_INDENT, b"<", &name]);
            if generic {
                attribute(self.markup(Markup::Id), &[code], out);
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
            put_all(out, &[INNER_INDENT, b"<", self.markup(Markup::Occurrence)]);
            let (mut lead, subfields) = subfields_for_wxis_xml(data);
            if self.style == Style::Edit {
                lead = data;
            } else {
                for (code, text) in subfields {
                    attribute(&self.subfield_name(tag, code), text, out);
                }
            }
            put_all(out, &[b">", lead]);
            close(b"", self.markup(Markup::Occurrence), out);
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
        put_all(out, &[FIELD_INDENT, b"<", self.markup(Markup::Field)]);
        attribute(self.markup(Markup::Tag), tag.to_string().as_bytes(), out);
        if let Some(name) = name {
            attribute(self.markup(Markup::Name), name, out);
        }
        self.markup(Markup::Field).to_vec()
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

    fn markup(&self, which: Markup) -> &[u8] {
        &self.markup[which as usize]
    }
}

/// `TAG name` or `TAG^s name`.
fn read_name(line: &[u8]) -> FieldName {
    let (digits, rest) = split_digits(line);
    let (subfield, text) = match rest {
        [b'^', code, text @ ..] => (Some(*code), text),
        text => (None, text),
    };
    FieldName { tag: number(digits) as u16, subfield, text: text.trim_ascii_start().to_vec() }
}

fn attribute(name: &[u8], value: &[u8], out: &mut Vec<u8>) {
    put_all(out, &[b" ", name, b"=\"", value, b"\""]);
}

fn close(indent: &[u8], name: &[u8], out: &mut Vec<u8>) {
    put_all(out, &[indent, b"</", name, b">\n"]);
}
