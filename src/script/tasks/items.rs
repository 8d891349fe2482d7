//! `<list>`, and the task `list`.

use super::range::Range;
use crate::limits::exceeded;
use crate::script::fault::{Fault, Outcome};
use crate::script::renderer::Renderer;
use crate::script::scope::{Define, Parameter};
use crate::script::state::State;
use crate::script::tree::{Attribute, Node};
use crate::text::bytes::{filled_lines, number, unexpected};
use crate::text::{ListCursor, Placement};

/// The list may be this many times the `output` limit.
const LIST_SIZE: usize = 6;

pub(super) struct Items {
    range: Range,
    /// The length of the list when the loop began.
    length: i64,
    cursor: Option<ListCursor>,
}

impl Items {
    /// Whether the loop has come to items that it added itself.
    pub fn has_outgrown(&self) -> bool {
        self.range.next > self.length
    }
}

pub(in crate::script) fn exec_list(state: &mut State, node: &Node, text: &[u8]) -> Outcome {
    match node.attribute(Attribute::Action).ok_or_else(|| Fault::missing_attribute("action"))? {
        b"load" => load_list(state, node, text),
        b"delete" => {
            state.list.clear();
            Ok(())
        }
        other => Err(Fault::invalid(other, "the action load or delete")),
    }
}

fn load_list(state: &mut State, node: &Node, text: &[u8]) -> Outcome {
    let count = match state.scope.get(Parameter::FrequencySum) {
        Some(text) if number(&text) < 1 => {
            let cause = unexpected(&text, "a `freqsum` of at least 1");
            return Err(Fault::execution("invalid value", b"freqsum", cause));
        }
        text => text.map_or(1, |text| number(&text)),
    };
    let placement = match node.attribute(Attribute::Type) {
        Some(b"list") => Placement::Arrival,
        Some(b"sort") => Placement::Sorted,
        _ => Placement::Counted,
    };
    // The original takes nothing from a text that begins with a line end.
    if let [b'\n' | b'\r', ..] = text {
        return Ok(());
    }
    for line in filled_lines(text) {
        state.list.add(line, count.into(), placement);
        check_list(state, 0)?;
    }
    Ok(())
}

/// Charges for the list's work, and refuses to let its memory and `extra` bytes grow without end.
fn check_list(state: &mut State, extra: usize) -> Outcome {
    if state.list.bytes() + extra > state.limits.output.saturating_mul(LIST_SIZE) {
        return Err(exceeded("a sixth of the list", "output", state.limits.output).into());
    }
    let work = state.list.take_work();
    Ok(state.budget.spend(1 + work / 4)?)
}

/// Gives nothing if the list is empty.
pub(super) fn begin(state: &mut State) -> Outcome<Option<Items>> {
    let length = state.list.items().len() as i64;
    if length == 0 {
        return Ok(None);
    }
    state.list.take_work();
    state.scope.require_tag(Define::Item)?;
    let range = Range::of(&mut state.scope)?;
    let total: i64 = state.list.items().iter().map(|item| item.count).sum();
    let scope = &mut state.scope;
    scope.report(Define::Total, total);
    scope.report(Define::Items, length);
    scope.report(Define::Itens, length);
    if let Some(format) = scope.sort_format.clone() {
        sort_list(state, &format)?;
    }
    Ok(Some(Items { range, length, cursor: None }))
}

/// Sorts the list by what `format` gives for each item. The new order outlasts the loop.
fn sort_list(state: &mut State, format: &Renderer) -> Outcome {
    let mut start = state.budget.checkpoint();
    let mut keys = Vec::new();
    let mut bytes = 0;
    while let Some(cursor) = state.list.at(keys.len()) {
        present_item(state, cursor);
        state.write_defines();
        let mut key = Vec::new();
        state.render(format, &mut key)?;
        bytes += key.len();
        check_list(state, bytes)?;
        keys.push(key);
        state.budget.restore(&mut start, state.record().data_len());
    }
    state.list.sort_by(keys);
    Ok(())
}

pub(super) fn next_pass(state: &mut State, items: &mut Items) -> Outcome<bool> {
    let total = if items.cursor.is_some() { i64::MAX } else { items.length };
    let Some(visit) = items.range.advance(total) else { return Ok(false) };
    let next = match items.cursor {
        Some(cursor) if items.range.reverse => state.list.before(cursor),
        Some(cursor) => state.list.after(cursor),
        None => state.list.at(visit.number as usize - 1),
    };
    let Some(cursor) = next else { return Ok(false) };
    items.cursor = Some(cursor);
    state.scope.report(Define::Current, visit.position);
    present_item(state, cursor);
    check_list(state, 0).map(|()| true)
}

fn present_item(state: &mut State, cursor: ListCursor) {
    state.clear_record();
    let item = state.list.item(cursor);
    state.scope.report_text(Define::Item, &item.text);
    state.scope.report(Define::Value, item.count);
}
