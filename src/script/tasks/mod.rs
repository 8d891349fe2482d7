//! `<loop>` and `<update>`: what each task gives them, pass by pass.

mod import;
mod items;
mod keys;
mod options;
mod range;
mod rebuild;
mod records;
mod sets;
mod update;

pub(super) use items::exec_list;
pub(super) use rebuild::exec_extract;

use super::budget::{Checkpoint, OPEN_ENDED_TURN};
use super::fault::{Fault, Outcome};
use super::named::named;
use super::scope::{Define, Parameter, Scope};
use super::state::State;
use super::tree::{Attribute, Element, Node};
use import::Import;
use items::Items;
use keys::Keys;
use range::Range;
use rebuild::{Rebuild, rebuild};
use records::Records;
use update::Update;

named! {
    enum Task {
        FullInversion = "fullinvertion", Import = "import", InvertedLoad = "invertedload",
        KeyRange = "keyrange", List = "list", MasterSort = "mastersort", MfnRange = "mfnrange",
        Search = "search", Update = "update",
    }
}

impl Task {
    /// The task of a loop that stands in the element `parent`, whose attribute wins over the
    /// parameter.
    pub fn chosen(parent: Option<&Node>, scope: &Scope) -> Outcome<Option<Self>> {
        let attribute = parent.and_then(|node| node.attribute(Attribute::Task));
        let parameter = scope.get(Parameter::Task);
        let Some(name) = attribute.or(parameter.as_deref()) else { return Ok(None) };
        match Self::from_name(name) {
            Some(task) => Ok(Some(task)),
            None => Err(Fault::invalid(name, "a task such as mfnrange or search")),
        }
    }
}

/// A loop in progress.
pub(super) struct Loop {
    passes: Passes,
    /// The budget when the loop began. Each pass over stored data starts again from there.
    start: Checkpoint,
    has_quit: bool,
}

/// What a loop passes over.
enum Passes {
    None,
    /// Numbers, in a loop without a task.
    Counter(Range),
    Records(Records),
    Keys(Keys),
    Items(Items),
    Import(Import),
    Update(Update),
}

impl Loop {
    /// `element` is `<loop>` or `<update>`. A task that rebuilds a file does all its work here, and
    /// has no passes.
    pub fn begin(state: &mut State, task: Option<Task>, element: Element) -> Outcome<Self> {
        let start = state.budget.checkpoint();
        let database =
            state.scope.get(Parameter::Database).map(|name| state.engine.databases.id(&name));
        let rebuilt = |state: &mut State, job, id| rebuild(state, job, id).map(|()| Passes::None);
        let passes = match (task, database) {
            (None, _) => {
                let range = Range::of(&mut state.scope)?;
                state.scope.report(Define::Total, range.to);
                Passes::Counter(range)
            }
            (Some(Task::List), _) => items::begin(state)?.map_or(Passes::None, Passes::Items),
            (Some(Task::Import), _) => Passes::Import(import::begin(state)?),
            (Some(Task::KeyRange), _) => Passes::Keys(keys::begin(state)?),
            (_, None) => Passes::None,
            (Some(Task::MfnRange), Some(id)) => {
                Passes::Records(records::begin_mfn_range(state, id)?)
            }
            (Some(Task::Search), Some(id)) => {
                records::begin_search(state, id)?.map_or(Passes::None, Passes::Records)
            }
            (Some(Task::Update), Some(id)) => Passes::Update(Update::begin(state, id, element)?),
            (Some(Task::FullInversion), Some(id)) => rebuilt(state, Rebuild::FullInversion, id)?,
            (Some(Task::MasterSort), Some(id)) => rebuilt(state, Rebuild::MasterSort, id)?,
            (Some(Task::InvertedLoad), Some(id)) => rebuilt(state, Rebuild::InvertedLoad, id)?,
        };
        Ok(Self { passes, start, has_quit: false })
    }

    /// Fills the current record for the next pass, or returns false if there is none.
    pub fn next_pass(&mut self, state: &mut State) -> Outcome<bool> {
        let has_pass = !self.has_quit && self.advance(state)?;
        if has_pass {
            state.write_defines();
        }
        Ok(has_pass)
    }

    fn advance(&mut self, state: &mut State) -> Outcome<bool> {
        let has_pass = match &mut self.passes {
            Passes::None => return Ok(false),
            Passes::Counter(range) => return next_count(state, range),
            Passes::Update(update) => {
                state.budget.earn_for_update(state.record().data_len());
                return Ok(update.take_pass());
            }
            Passes::Items(items) if items.has_outgrown() => {
                state.budget.spend(OPEN_ENDED_TURN)?;
                return items::next_pass(state, items);
            }
            Passes::Items(items) => items::next_pass(state, items)?,
            Passes::Records(records) => records::next_pass(state, records)?,
            Passes::Keys(keys) => keys::next_pass(state, keys)?,
            Passes::Import(import) => import::next_pass(state, import)?,
        };
        state.budget.restore(&mut self.start, state.record().data_len());
        Ok(has_pass)
    }

    pub fn quit(&mut self) {
        self.has_quit = true;
    }

    /// What a `<write>` in this loop writes to, if it may.
    pub fn writable_update(&self) -> Option<Update> {
        match &self.passes {
            Passes::Update(update) if update.may_write => Some(*update),
            _ => None,
        }
    }

    /// Ends the loop, and sets what the defined fields of its `scope` then say.
    pub fn end(&self, state: &mut State, scope: &mut Scope) {
        match &self.passes {
            Passes::Records(records) => {
                records.end(state);
                records.report_end(scope);
            }
            Passes::Items(_) => scope.report(Define::Item, 0),
            _ => {}
        }
    }
}

fn next_count(state: &mut State, range: &mut Range) -> Outcome<bool> {
    let Some(visit) = range.advance(range.to) else { return Ok(false) };
    state.budget.spend(if range.bounded { 1 } else { OPEN_ENDED_TURN })?;
    state.scope.report(Define::Current, visit.number);
    state.clear_record();
    Ok(true)
}
