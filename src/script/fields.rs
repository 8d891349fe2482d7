//! `<field>`, and the other elements that change the current record.

use std::path::Path;

use super::fault::{Fault, Outcome};
use super::request::EmptyValue;
use super::scope::Parameter;
use super::state::State;
use super::tree::{Attribute, Node};
use crate::error::ErrorKind;
use crate::record::{RawRecord, TagItem, TagListError, apply_update, script_tag_items};
use crate::search::Highlighter;
use crate::text::bytes::{
    self, excerpt, filled_lines, number, pieces, put, put_all, split_line, table_rows,
};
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

/// What becomes of the occurrences that a field already has.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Previous {
    Keep,
    Delete,
}

fn read_tag(text: &[u8]) -> Outcome<u16> {
    bytes::tag(text).ok_or_else(|| Fault::invalid(text, "a tag above 0"))
}

/// `<field>`. `from` is the slot of the current record, and `to` that of the record which takes the
/// text. They differ only in a call or a return.
pub(super) fn exec_field(
    state: &mut State,
    node: &Node,
    text: &[u8],
    from: usize,
    to: usize,
) -> Outcome {
    let required =
        |name: Attribute| node.attribute(name).ok_or_else(|| Fault::missing_attribute(name.name()));
    let action = required(Attribute::Action)?;
    let (target, text) = match required(Attribute::Tag)? {
        b"list" => (Target::List, text),
        b"prefix" => (Target::Prefix, text),
        mark @ (b"^t" | b"^u" | b"^w") => (Target::Marked(mark), text),
        b"first line" => (Target::Tag(read_tag(text)?), split_line(text).1),
        tag => (Target::Tag(read_tag(tag)?), text),
    };
    let previous =
        if node.has(Attribute::Previous, "add") { Previous::Keep } else { Previous::Delete };
    match (action, target) {
        (b"add", Target::List) => copy(state, target, text, from, to, Previous::Keep),
        (b"replace", Target::List) => copy(state, target, text, from, to, Previous::Delete),
        (b"add", _) => store(state, node, target.tag(text)?, text, to, Previous::Keep),
        (b"replace", _) => store(state, node, target.tag(text)?, text, to, Previous::Delete),
        (b"import", _) => copy(state, target, text, slot_before(from)?, to, previous),
        (b"export", _) => copy(state, target, text, from, slot_before(from)?, previous),
        (b"delete", _) => delete(&mut state.slots[to].record, target, text),
        (b"cgi", _) => cgi(state, node, target, text, from),
        (b"define", _) => state.scope.define(text, target.tag(text).ok()),
        (b"hl", _) => {
            let marked = highlight(state, text)?;
            store(state, node, target.tag(text)?, &marked, to, Previous::Delete)
        }
        (b"occ", _) => {
            let source = read_tag(required(Attribute::From)?)?;
            pick_occurrence(state, source, text, target.tag(text)?, from)
        }
        (b"statusdb", _) => {
            let status = state.engine.databases.status(text)?;
            state.set_field(to, target.tag(&status)?, Some(&status))
        }
        (b"statusfile", _) => {
            let exists = exists(state, &path_from_bytes(text))?;
            state.set_field(to, target.tag(text)?, exists.then_some(b"^se"))
        }
        _ => Err(Fault::undefined(action, "an action such as add, replace or delete")),
    }
}

/// A name that may not be touched counts as absent, as it would for lack of permission.
fn exists(state: &mut State, name: &Path) -> Outcome<bool> {
    match state.engine.files().resolve(name) {
        Err(error) if error.kind() == ErrorKind::Denied => {
            state.notes.add(error);
            Ok(false)
        }
        path => Ok(path?.exists()),
    }
}

fn store(
    state: &mut State,
    node: &Node,
    tag: u16,
    text: &[u8],
    slot: usize,
    previous: Previous,
) -> Outcome {
    let record = &mut state.slots[slot].record;
    if previous == Previous::Delete {
        record.delete(tag);
    }
    match node.attribute(Attribute::Split) {
        None => state.add_field(slot, tag, text),
        Some(b"occ") => pieces(text, b'\n').try_for_each(|line| state.add_field(slot, tag, line)),
        Some(b"flddir") => {
            let directory = if node.has(Attribute::Type, "list") {
                tag_lines(record)
            } else {
                field_lines(record)
            };
            if node.has(Attribute::Type, "delete") {
                record.clear_fields();
            }
            state.add_field(slot, tag, &directory)
        }
        Some(other) => Err(Fault::undefined(other, "the split occ or flddir")),
    }
}

/// With [`Previous::Delete`], the target's fields go even if the source has none.
fn copy(
    state: &mut State,
    target: Target,
    text: &[u8],
    from: usize,
    to: usize,
    previous: Previous,
) -> Outcome {
    let Target::List = target else {
        let cause = || format!("expected the tag of a field to copy, but found {}", excerpt(text));
        let source = bytes::tag(text).ok_or_else(|| Fault::execution("field", text, cause()))?;
        let tag = target.tag(text)?;
        let item = TagItem { from: source..=source, to: tag..=tag, position: 0 };
        return copy_item(state, text, &item, from, to, previous);
    };
    for item in script_tag_items(text) {
        let item = item.map_err(|error| Fault::in_tag_list(text, error))?;
        copy_item(state, text, &item, from, to, previous)?;
    }
    Ok(())
}

/// Copies the fields that one item of `list` chooses.
fn copy_item(
    state: &mut State,
    list: &[u8],
    item: &TagItem,
    from: usize,
    to: usize,
    previous: Previous,
) -> Outcome {
    if from == to && item.from == item.to {
        let cause = "a field cannot be copied onto itself";
        return Err(Fault::in_tag_list(list, TagListError { position: item.position, cause }));
    }
    state.budget.spend(state.slots[from].record.len() / 16)?;
    if previous == Previous::Delete {
        state.slots[to].record.retain(|field| !item.to.contains(&field.tag));
    }
    let chosen = state.slots[from].record.fields().filter(|field| item.from.contains(&field.tag));
    let mut fields: Vec<_> = chosen.map(|field| (field.tag, field.data.to_vec())).collect();
    fields.sort_by_key(|(tag, _)| *tag);
    fields.iter().try_for_each(|(tag, text)| {
        state.add_field(to, tag - item.from.start() + item.to.start(), text)
    })
}

fn pick_occurrence(state: &mut State, source: u16, text: &[u8], tag: u16, slot: usize) -> Outcome {
    let occurrence = usize::try_from(number(text)).ok().filter(|&number| number > 0);
    let occurrence = occurrence.ok_or_else(|| Fault::invalid(text, "an occurrence from 1"))?;
    let record = &mut state.slots[slot].record;
    record.delete(tag);
    let found = record.get(source, occurrence).map(<[u8]>::to_vec);
    state.set_field(slot, tag, found.as_deref())
}

fn cgi(state: &mut State, node: &Node, target: Target, text: &[u8], slot: usize) -> Outcome {
    state.change_record(slot, |state| {
        let record = &mut state.slots[slot].record;
        match target {
            Target::Prefix => state.request.add_prefixed(text, record)?,
            Target::Marked(mark) => state.request.add_marked(mark, record)?,
            _ => {
                let empty = if node.has(Attribute::Type, "flag") {
                    EmptyValue::On
                } else {
                    EmptyValue::Nothing
                };
                state.request.add_named(text, target.tag(text)?, empty, record);
            }
        }
        Ok(())
    })
}

pub(super) fn exec_cgi_table(state: &mut State, text: &[u8]) -> Outcome {
    let slot = state.slots.top();
    let mut empty = EmptyValue::Nothing;
    table_rows(text).try_for_each(|(tag, name)| {
        state.change_record(slot, |state| {
            state.request.add_row(tag, name, &mut empty, &mut state.slots[slot].record)
        })
    })
}

pub(super) fn exec_define(state: &mut State, text: &[u8]) -> Outcome {
    table_rows(text).try_for_each(|(tag, name)| state.scope.define(name, tag))
}

pub(super) fn exec_proc(state: &mut State, commands: &[u8]) -> Outcome {
    let slot = state.slots.top();
    state.change_record(slot, |state| {
        let slot = &mut state.slots[slot];
        state.engine.update_fields(commands, &mut slot.record, slot.database).map_err(|error| {
            match error.offset().filter(|_| error.kind() == ErrorKind::Syntax) {
                Some(at) => Fault::caused_by("proc", bad_command(commands, at), error),
                None => error.into(),
            }
        })
    })
}

/// Marks the keys in turn, so as in the original a later key can match the marks of an earlier one.
fn highlight(state: &mut State, text: &[u8]) -> Outcome<Vec<u8>> {
    let prefix = state.scope.require(Parameter::Prefix)?;
    let suffix = state.scope.require(Parameter::Suffix)?;
    let keys = state.scope.get(Parameter::Keys).unwrap_or_default();
    let highlighter = Highlighter {
        tables: state.engine.formats.tables(),
        letters: state.engine.formats.word_letters(),
        prefix: &prefix,
        suffix: &suffix,
        max_bytes: state.limits.output,
    };
    let mut marked = text.to_vec();
    for key in filled_lines(&keys) {
        state.budget.spend_on_text(marked.len())?;
        marked = highlighter.mark(marked, key)?;
    }
    Ok(marked)
}

fn slot_before(slot: usize) -> Outcome<usize> {
    let cause = "there is no previous record outside a section, loop or function";
    slot.checked_sub(1).ok_or_else(|| Fault::execution("missing", b"section", cause))
}

/// Any word, `ALL` by custom, deletes every occurrence.
fn delete(record: &mut RawRecord, target: Target, text: &[u8]) -> Outcome {
    match (target, number(text)) {
        (Target::List, _) if text == b"ALL" => record.clear_fields(),
        (Target::List, _) => {
            for item in script_tag_items(text) {
                let tags = item.map_err(|error| Fault::in_tag_list(text, error))?.to;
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

/// A line for each field, with its tag alone.
fn tag_lines(record: &RawRecord) -> Vec<u8> {
    let mut out = Vec::new();
    for field in record.fields() {
        put(&mut out, format_args!("{:05}\n", field.tag));
    }
    out
}

/// A line for each field, with its tag and its text.
fn field_lines(record: &RawRecord) -> Vec<u8> {
    let mut out = Vec::new();
    for field in record.fields() {
        put(&mut out, format_args!("{:05} ", field.tag));
        put_all(&mut out, &[field.data, b"\n"]);
    }
    out
}
