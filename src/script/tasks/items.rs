//! `<list>`, and the task `list`.

use super::{Range, Source};
use crate::limits::exceeded;
use crate::script::fault::{Fault, Outcome, unexpected};
use crate::script::list::{Cursor, Placement};
use crate::script::machine::Run;
use crate::script::scope::{Define, Parameter};
use crate::script::text::{filled_lines, number};
use crate::script::tree::{Attribute, Node};
use crate::script::value::Compiled;

/// The list may be this many times the `output` limit.
const LIST_SIZE: usize = 6;

pub(super) struct Items {
    range: Range,
    /// The length of the list when the loop began.
    length: i64,
    cursor: Option<Cursor>,
}

impl Items {
    /// Whether the loop has come to items that it added itself.
    pub fn has_outgrown(&self) -> bool {
        self.range.next > self.length
    }
}

impl Run<'_> {
    pub fn change_list(&mut self, node: &Node, text: &[u8]) -> Outcome {
        match node.attribute(Attribute::Action).ok_or_else(|| Fault::missing_attribute("action"))? {
            b"load" => self.load_list(node, text),
            b"delete" => {
                self.list.clear();
                Ok(())
            }
            other => Err(Fault::invalid(other, "the action load or delete")),
        }
    }

    fn load_list(&mut self, node: &Node, text: &[u8]) -> Outcome {
        let count = match self.scope().get(Parameter::FrequencySum) {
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
        for line in filled_lines(text).take_while(|_| !matches!(text[0], b'\n' | b'\r')) {
            self.list.add(line, count.into(), placement);
            self.check_list(0)?;
        }
        Ok(())
    }

    /// `extra` is memory in use besides the list's own.
    fn check_list(&mut self, extra: usize) -> Outcome {
        if self.list.bytes() + extra > self.limits.output.saturating_mul(LIST_SIZE) {
            return Err(exceeded("a sixth of the list", "output", self.limits.output).into());
        }
        let work = self.list.take_work();
        Ok(self.spend(1 + work / 4)?)
    }

    pub(super) fn begin_items(&mut self) -> Outcome<Source> {
        let length = self.list.items().len() as i64;
        if length == 0 {
            return Ok(Source::Nothing);
        }
        self.list.take_work();
        self.scope().require_tag(Define::Item)?;
        let range = Range::of(self.scope_mut())?;
        let total: i64 = self.list.items().iter().map(|item| item.count).sum();
        let scope = self.scope_mut();
        scope.report(Define::Total, total);
        scope.report(Define::Items, length);
        scope.report(Define::Itens, length);
        if let Some(format) = scope.sort_format.clone() {
            self.sort_list(&format)?;
        }
        Ok(Source::Items(Items { range, length, cursor: None }))
    }

    /// The new order lasts.
    fn sort_list(&mut self, format: &Compiled) -> Outcome {
        let (mut keys, mut bytes, steps) = (Vec::new(), 0, self.steps);
        while let Some(cursor) = self.list.at(keys.len()) {
            self.present_item(cursor);
            self.write_defines();
            let mut key = Vec::new();
            self.apply(format, &mut key)?;
            bytes += key.len();
            self.check_list(bytes)?;
            keys.push(key);
            self.steps = steps;
        }
        self.list.sort_by(keys);
        Ok(())
    }

    pub(super) fn next_item(&mut self, items: &mut Items) -> Outcome<bool> {
        let total = if items.cursor.is_some() { i64::MAX } else { items.length };
        let Some((position, which)) = items.range.next(total) else { return Ok(false) };
        let next = match items.cursor {
            Some(cursor) => self.list.beside(cursor, items.range.reverse),
            None => self.list.at(which as usize - 1),
        };
        let Some(cursor) = next else { return Ok(false) };
        items.cursor = Some(cursor);
        self.scope_mut().report(Define::Current, position);
        self.present_item(cursor);
        self.check_list(0).map(|()| true)
    }

    fn present_item(&mut self, cursor: Cursor) {
        self.clear_record();
        if let Some(frame) = self.frames.last_mut() {
            let item = self.list.item(cursor);
            frame.scope.report_text(Define::Item, &item.text);
            frame.scope.report(Define::Value, item.count);
        }
    }
}
