//! `<field>`, and the other elements that change the current record.

use std::path::Path;

use super::fault::{Fault, Outcome};
use super::highlight::Highlighter;
use super::machine::{FIELD_BYTES, Run, STEP_BYTES};
use super::scope::Parameter;
use super::tag_list::{Selection, bad_list, selections};
use super::text::{self, excerpt, number, pieces, put, put_all, split_line, table_rows};
use super::tree::{Attribute, Node};
use crate::error::ErrorKind;
use crate::record::{RawRecord, apply_update};
use crate::text::path_from_bytes;

/// What the attribute `tag` says.
#[derive(Clone, Copy)]
enum Target<'a> {
    Tag(u16),
    /// The text is a list of tags.
    List,
    /// The text is what the names of parameters begin with.
    Prefix,
    /// The names of parameters hold this mark.
    Marked(&'a [u8]),
}

impl Target<'_> {
    fn tag(self, text: &[u8]) -> Outcome<u16> {
        match self {
            Self::Tag(tag) => Ok(tag),
            _ => Err(Fault::execution("field", text, "this action needs a number as its tag")),
        }
    }
}

fn read_tag(text: &[u8]) -> Outcome<u16> {
    text::tag(text).ok_or_else(|| Fault::invalid(text, "a tag above 0"))
}

impl Run<'_> {
    /// `from` is the current record. `to` is the one that takes the text: in a call or a return, the other side's.
    pub fn field(&mut self, node: &Node, text: &[u8], from: usize, to: usize) -> Outcome {
        let required = |name: Attribute| {
            node.attribute(name).ok_or_else(|| Fault::missing_attribute(name.name()))
        };
        let action = required(Attribute::Action)?;
        let (target, text) = match required(Attribute::Tag)? {
            b"list" => (Target::List, text),
            b"prefix" => (Target::Prefix, text),
            mark @ (b"^t" | b"^u" | b"^w") => (Target::Marked(mark), text),
            b"first line" => (Target::Tag(read_tag(text)?), split_line(text).1),
            tag => (Target::Tag(read_tag(tag)?), text),
        };
        let adds = node.has(Attribute::Previous, "add");
        match (action, target) {
            (b"add" | b"replace", Target::List) => {
                self.copy(target, text, from, to, action == b"add")
            }
            (b"add" | b"replace", _) => {
                self.store(node, target.tag(text)?, text, to, action == b"add")
            }
            (b"import", _) => self.copy(target, text, previous(from)?, to, adds),
            (b"export", _) => self.copy(target, text, from, previous(from)?, adds),
            (b"delete", _) => delete(&mut self.slots[to].record, target, text),
            (b"cgi", _) => self.cgi(node, target, text, from),
            (b"define", _) => self.scope_mut().define(text, target.tag(text).ok()),
            (b"hl", _) => {
                let marked = self.highlight(text)?;
                self.store(node, target.tag(text)?, &marked, to, false)
            }
            (b"occ", _) => {
                let source = read_tag(required(Attribute::From)?)?;
                self.pick_occurrence(source, text, target.tag(text)?, from)
            }
            (b"statusdb", _) => {
                let status = self.engine.database_status(text)?;
                self.set_field(to, target.tag(&status)?, Some(&status))
            }
            (b"statusfile", _) => {
                let exists = self.exists(&path_from_bytes(text))?;
                self.set_field(to, target.tag(text)?, exists.then_some(b"^se"))
            }
            _ => Err(Fault::undefined(action, "an action such as add, replace or delete")),
        }
    }

    /// A name that may not be touched counts as absent, as it would for lack of permission.
    fn exists(&mut self, name: &Path) -> Outcome<bool> {
        match self.engine.files().resolve(name) {
            Err(error) if error.kind() == ErrorKind::Denied => {
                self.note(error);
                Ok(false)
            }
            path => Ok(path?.exists()),
        }
    }

    pub fn set_field(&mut self, slot: usize, tag: u16, text: Option<&[u8]>) -> Outcome {
        self.slots[slot].record.delete(tag);
        text.map_or(Ok(()), |text| self.add_field(slot, tag, text))
    }

    pub fn add_field(&mut self, slot: usize, tag: u16, text: &[u8]) -> Outcome {
        self.slots[slot].record.add(tag, text);
        Ok(self.grew(slot, text.len() + FIELD_BYTES)?)
    }

    fn store(&mut self, node: &Node, tag: u16, text: &[u8], slot: usize, adds: bool) -> Outcome {
        let record = &mut self.slots[slot].record;
        if !adds {
            record.delete(tag);
        }
        match node.attribute(Attribute::Split) {
            None => self.add_field(slot, tag, text),
            Some(b"occ") => {
                pieces(text, b'\n').try_for_each(|line| self.add_field(slot, tag, line))
            }
            Some(b"flddir") => {
                let directory = directory(record, node.has(Attribute::Type, "list"));
                if node.has(Attribute::Type, "delete") {
                    record.clear_fields();
                }
                self.add_field(slot, tag, &directory)
            }
            Some(other) => Err(Fault::undefined(other, "the split occ or flddir")),
        }
    }

    /// Unless it `adds`, the target's fields go even if the source has none.
    fn copy(&mut self, target: Target, text: &[u8], from: usize, to: usize, adds: bool) -> Outcome {
        let Target::List = target else {
            let cause =
                || format!("expected the tag of a field to copy, but found {}", excerpt(text));
            let source = text::tag(text).ok_or_else(|| Fault::execution("field", text, cause()))?;
            let tag = target.tag(text)?;
            let selection = Selection { from: source..=source, to: tag..=tag, rest: text };
            return self.copy_selection(&selection, from, to, adds);
        };
        selections(text).try_for_each(|selection| self.copy_selection(&selection?, from, to, adds))
    }

    fn copy_selection(&mut self, which: &Selection, from: usize, to: usize, adds: bool) -> Outcome {
        if from == to && which.from == which.to {
            return Err(bad_list(which.rest, "a field cannot be copied onto itself"));
        }
        self.spend(self.slots[from].record.len() / 16)?;
        if !adds {
            self.slots[to].record.retain(|field| !which.to.contains(&field.tag));
        }
        let chosen =
            self.slots[from].record.fields().filter(|field| which.from.contains(&field.tag));
        let mut fields: Vec<_> = chosen.map(|field| (field.tag, field.data.to_vec())).collect();
        fields.sort_by_key(|(tag, _)| *tag);
        fields.iter().try_for_each(|(tag, text)| {
            self.add_field(to, tag - which.from.start() + which.to.start(), text)
        })
    }

    fn pick_occurrence(&mut self, source: u16, text: &[u8], tag: u16, slot: usize) -> Outcome {
        let occurrence = usize::try_from(number(text)).ok().filter(|&number| number > 0);
        let occurrence = occurrence.ok_or_else(|| Fault::invalid(text, "an occurrence from 1"))?;
        let record = &mut self.slots[slot].record;
        record.delete(tag);
        let found = record.get(source, occurrence).map(<[u8]>::to_vec);
        self.set_field(slot, tag, found.as_deref())
    }

    fn cgi(&mut self, node: &Node, target: Target, text: &[u8], slot: usize) -> Outcome {
        self.changing(slot, |run| {
            let record = &mut run.slots[slot].record;
            match target {
                Target::Prefix => run.request.add_prefixed(text, record)?,
                Target::Marked(mark) => run.request.add_marked(mark, record)?,
                _ => {
                    let flag = node.has(Attribute::Type, "flag");
                    run.request.add_named(text, target.tag(text)?, flag, record);
                }
            }
            Ok(())
        })
    }

    pub fn cgi_table(&mut self, text: &[u8]) -> Outcome {
        let (slot, mut flag) = (self.current(), false);
        table_rows(text).try_for_each(|(line, name)| {
            self.changing(slot, |run| {
                run.request.add_row(line, name, &mut flag, &mut run.slots[slot].record)
            })
        })
    }

    pub fn define_table(&mut self, text: &[u8]) -> Outcome {
        table_rows(text).try_for_each(|(line, name)| self.scope_mut().define(name, text::tag(line)))
    }

    /// `<proc>`.
    pub fn update_fields(&mut self, commands: &[u8]) -> Outcome {
        let slot = self.current();
        self.changing(slot, |run| {
            run.engine.update(commands, &mut run.slots[slot]).map_err(|error| {
                match error.offset().filter(|_| error.kind() == ErrorKind::Syntax) {
                    Some(at) => Fault::caused_by("proc", bad_command(commands, at), error),
                    None => error.into(),
                }
            })
        })
    }

    /// Accounts for whatever `change` adds to a record.
    pub fn changing(&mut self, slot: usize, change: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let size = |record: &RawRecord| record.data_len() + FIELD_BYTES * record.len();
        let before = size(&self.slots[slot].record);
        change(self)?;
        Ok(self.grew(slot, size(&self.slots[slot].record).saturating_sub(before))?)
    }

    fn highlight(&mut self, text: &[u8]) -> Outcome<Vec<u8>> {
        let prefix = self.scope().require(Parameter::Prefix)?;
        let suffix = self.scope().require(Parameter::Suffix)?;
        let keys = self.scope().get(Parameter::Keys).unwrap_or_default();
        let highlighter = Highlighter {
            tables: &self.engine.tables().clone(),
            uses_alphabet: self.engine.uses_alphabet(),
            prefix: &prefix,
            suffix: &suffix,
            max_bytes: self.limits.output,
        };
        Ok(highlighter.mark(text, &keys, |bytes| self.spend(bytes / STEP_BYTES))?)
    }
}

fn previous(slot: usize) -> Outcome<usize> {
    let cause = "there is no previous record outside a section, loop or function";
    slot.checked_sub(1).ok_or_else(|| Fault::execution("missing", b"section", cause))
}

/// Any word, `ALL` by custom, deletes every occurrence.
fn delete(record: &mut RawRecord, target: Target, text: &[u8]) -> Outcome {
    match (target, number(text)) {
        (Target::List, _) if text == b"ALL" => record.clear_fields(),
        (Target::List, _) => {
            for selection in selections(text) {
                let tags = selection?.to;
                record.retain(|field| !tags.contains(&field.tag));
            }
        }
        (_, ..0) => return Err(Fault::invalid(text, "an occurrence from 1, or `ALL`")),
        (_, 0) => record.delete(target.tag(text)?),
        (_, occurrence) => _ = record.delete_occurrence(target.tag(text)?, occurrence as usize),
    }
    Ok(())
}

/// The commands from the one with a mistake at `offset` on, which is what the original quotes.
fn bad_command(commands: &[u8], offset: usize) -> &[u8] {
    let offset = offset.min(commands.len());
    let ends_a_command =
        |&end: &usize| apply_update(&mut RawRecord::new(), &commands[..end]).is_ok();
    let is_own_word = commands[..offset].ends_with(b"/");
    let start =
        (offset.saturating_sub(24)..=offset).rev().find(ends_a_command).filter(|_| !is_own_word);
    &commands[start.unwrap_or(offset)..]
}

/// A line for each field.
fn directory(record: &RawRecord, only_tags: bool) -> Vec<u8> {
    let mut out = Vec::new();
    for field in record.fields() {
        put(&mut out, format_args!("{:05}", field.tag));
        if !only_tags {
            put_all(&mut out, &[b" ", field.data]);
        }
        out.push(b'\n');
    }
    out
}
