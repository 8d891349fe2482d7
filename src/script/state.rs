//! What the statements of a run work on.

use super::budget::Budget;
use super::engine::Engine;
use super::fault::Outcome;
use super::notes::Notes;
use super::output::Output;
use super::renderer::{FormatCache, Renderer, dump};
use super::request::Request;
use super::scope::Scope;
use super::slots::{FIELD_BYTES, Slots};
use super::tree::Tree;
use crate::error::Result;
use crate::limits::Limits;
use crate::record::RawRecord;
use crate::text::CountedList;

/// All of a run but its place in the script, which the interpreter keeps. The methods here are
/// those that join two of its parts.
pub(super) struct State<'a> {
    pub request: Request<'a>,
    pub output: Output<'a>,
    pub engine: Engine,
    pub limits: Limits,
    pub budget: Budget,
    pub slots: Slots,
    /// That of the innermost block.
    pub scope: Scope,
    /// The one list that `<list>` fills.
    pub list: CountedList,
    pub format_cache: FormatCache,
    pub notes: Notes,
    /// At least the bytes that the run may have kept since its memory was last added up.
    pub recent_bytes: usize,
}

impl<'a> State<'a> {
    pub fn new(
        tree: &Tree,
        request: Request<'a>,
        output: Output<'a>,
        engine: Engine,
        limits: Limits,
    ) -> Self {
        Self {
            request,
            output,
            engine,
            limits,
            budget: Budget::new(limits),
            slots: Slots::new(),
            scope: Scope::default(),
            list: CountedList::default(),
            format_cache: FormatCache::new(tree),
            notes: Notes::default(),
            recent_bytes: 0,
        }
    }

    /// The current record.
    pub fn record(&self) -> &RawRecord {
        &self.slots.current().record
    }

    pub fn record_mut(&mut self) -> &mut RawRecord {
        &mut self.slots.current_mut().record
    }

    pub fn clear_record(&mut self) {
        self.record_mut().clear();
        self.record_mut().set_mfn(1);
    }

    /// Writes the defined fields into the current record.
    pub fn write_defines(&mut self) {
        self.scope.write_defines(&mut self.slots.current_mut().record);
    }

    /// Replaces every occurrence of a field with `text`, if there is one.
    pub fn set_field(&mut self, slot: usize, tag: u16, text: Option<&[u8]>) -> Outcome {
        self.slots[slot].record.delete(tag);
        text.map_or(Ok(()), |text| self.add_field(slot, tag, text))
    }

    pub fn add_field(&mut self, slot: usize, tag: u16, text: &[u8]) -> Outcome {
        self.slots[slot].record.add(tag, text);
        Ok(self.count_growth(slot, text.len() + FIELD_BYTES)?)
    }

    /// Runs `change`, and counts whatever it adds to a record.
    pub fn change_record(
        &mut self,
        slot: usize,
        change: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        let before = self.slots[slot].size();
        change(self)?;
        Ok(self.count_growth(slot, self.slots[slot].size().saturating_sub(before))?)
    }

    /// Charges for bytes added to a record, and refuses to let it grow without end.
    pub fn count_growth(&mut self, slot: usize, bytes: usize) -> Result<()> {
        self.budget.spend_on_text(bytes)?;
        self.recent_bytes += bytes;
        self.slots[slot].check_growth(bytes, self.limits.output)
    }

    /// Appends what `renderer` gives for the current record.
    pub fn render(&mut self, renderer: &Renderer, out: &mut Vec<u8>) -> Outcome {
        match renderer {
            Renderer::Dump => dump(self.record(), out),
            Renderer::Xml(writer) => writer.write(self.record(), out),
            Renderer::Format(format) => {
                let mut run = |state: &mut Self| {
                    let slot = state.slots.current_mut();
                    Ok(state.engine.format(format, &mut slot.record, slot.database, out)?)
                };
                if format.changes_record() {
                    self.change_record(self.slots.top(), run)?;
                } else {
                    run(self)?;
                }
                self.budget.spend_inside(self.engine.formats.last_steps())?;
            }
        }
        Ok(self.budget.spend_on_format(out.len())?)
    }
}
