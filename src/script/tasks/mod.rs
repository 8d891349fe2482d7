//! `<loop>` and `<update>`: what each task gives them, pass by pass.

mod import;
mod items;
mod keys;
mod rebuild;
mod records;
mod sets;
mod update;

use super::engine::DatabaseId;
use super::fault::{Fault, Outcome};
use super::machine::{Kind, OPEN_TURN, Run, Slot};
use super::scope::{Define, Parameter, Scope};
use super::tree::{Attribute, Element, Node};

named! {
    enum Task {
        FullInversion = "fullinvertion", Import = "import", InvertedLoad = "invertedload",
        KeyRange = "keyrange", List = "list", MasterSort = "mastersort", MfnRange = "mfnrange",
        Search = "search", Update = "update",
    }
}

/// A loop in progress.
pub(super) struct Passes {
    source: Source,
    /// The run's steps when the loop began. Each pass over stored data starts again from these.
    steps: u64,
    quit: bool,
}

enum Source {
    Nothing,
    Counter(Range),
    Records(records::Records),
    Keys(keys::Keys),
    Items(items::Items),
    Import(import::Import),
    Update(update::Update),
}

/// The positions that `from`, `to`, `count` and `reverse` choose.
struct Range {
    next: i64,
    last: i64,
    to: i64,
    reverse: bool,
    /// Whether the script has set an end.
    bounded: bool,
}

impl Range {
    /// Also reports `from` and `to`.
    fn of(scope: &mut Scope) -> Outcome<Self> {
        let from = scope.at_least(Parameter::From, 1)?.unwrap_or(1);
        let given = (scope.at_least(Parameter::To, from)?, scope.at_least(Parameter::Count, 1)?);
        let [to, count] = [given.0, given.1].map(|limit| i64::from(limit.unwrap_or(i32::MAX)));
        scope.report(Define::From, from);
        scope.report(Define::To, to);
        Ok(Self {
            next: from.into(),
            last: to.min(i64::from(from) + count - 1),
            to,
            reverse: scope.is(Parameter::Reverse, "On"),
            bounded: given != (None, None),
        })
    }

    /// The next position, and the one of `total` things that it stands for, both from 1.
    fn next(&mut self, total: i64) -> Option<(i64, i64)> {
        let position = Some(self.next).filter(|&next| next <= self.last.min(total))?;
        self.next += 1;
        Some((position, if self.reverse { total - position + 1 } else { position }))
    }
}

impl Passes {
    pub fn quit(&mut self) {
        self.quit = true;
    }

    /// Sets what the defined fields say once the loop is over.
    pub fn report_end(&self, scope: &mut Scope) {
        match &self.source {
            Source::Records(records) => records.report_end(scope),
            Source::Items(_) => scope.report(Define::Item, 0),
            _ => {}
        }
    }
}

impl<'a> Run<'a> {
    pub fn begin_loop(&mut self, node: &'a Node) -> Outcome {
        let task = self.task()?;
        let mut scope = self.scope().clone();
        scope.forget_reports();
        self.slots.push(Slot::new());
        let steps = self.steps;
        let passes = |source| Kind::Loop(Box::new(Passes { source, steps, quit: false }));
        self.enter(node, node, passes(Source::Nothing), scope)?;
        self.leave_block();
        let database = self.scope().get(Parameter::Database).map(|name| self.engine.id(&name));
        let source = match (task, database) {
            (None, _) => {
                let range = Range::of(self.scope_mut())?;
                self.scope_mut().report(Define::Total, range.to);
                Source::Counter(range)
            }
            (Some(Task::List), _) => self.begin_items()?,
            (Some(Task::Import), _) => self.begin_import()?,
            (Some(Task::KeyRange), _) => self.begin_keys()?,
            (_, None) => Source::Nothing,
            (Some(Task::MfnRange), Some(id)) => self.begin_mfn_range(id)?,
            (Some(Task::Search), Some(id)) => self.begin_search(id)?,
            (Some(Task::Update), Some(id)) => {
                self.begin_update(id, node.element == Element::Update)?
            }
            (Some(task), Some(id)) => self.rebuild(task, id).map(|()| Source::Nothing)?,
        };
        self.frame_mut().kind = passes(source);
        Ok(())
    }

    /// The attribute of the `do` wins over the parameter.
    fn task(&self) -> Outcome<Option<Task>> {
        let parameter = self.scope().get(Parameter::Task);
        let attribute = self.frame().node.and_then(|node| node.attribute(Attribute::Task));
        let named = |name| {
            Task::from_name(name)
                .ok_or_else(|| Fault::invalid(name, "a task such as mfnrange or search"))
        };
        attribute.or(parameter.as_deref()).map(named).transpose()
    }

    /// If the innermost block is a loop with another pass, fills its record for that.
    pub fn next_pass(&mut self) -> Outcome<bool> {
        let mut kind = std::mem::replace(&mut self.frame_mut().kind, Kind::Do);
        let more = match &mut kind {
            Kind::Loop(passes) if !passes.quit => self.advance(passes),
            _ => Ok(false),
        };
        self.frame_mut().kind = kind;
        if let Ok(true) = more {
            self.write_defines();
        }
        more
    }

    fn advance(&mut self, passes: &mut Passes) -> Outcome<bool> {
        let more = match &mut passes.source {
            Source::Nothing => return Ok(false),
            Source::Counter(range) => return self.next_count(range),
            Source::Update(update) => return Ok(update.take_pass()),
            Source::Items(items) if items.has_outgrown() => {
                self.spend(OPEN_TURN)?;
                return self.next_item(items);
            }
            Source::Items(items) => self.next_item(items)?,
            Source::Records(records) => self.next_record(records)?,
            Source::Keys(keys) => self.next_key(keys)?,
            Source::Import(import) => self.next_import(import)?,
        };
        self.steps = passes.steps;
        Ok(more)
    }

    fn next_count(&mut self, range: &mut Range) -> Outcome<bool> {
        let Some((_, count)) = range.next(range.to) else { return Ok(false) };
        self.spend(if range.bounded { 1 } else { OPEN_TURN })?;
        self.scope_mut().report(Define::Current, count);
        self.clear_record();
        Ok(true)
    }

    fn clear_record(&mut self) {
        self.record_mut().clear();
        self.record_mut().set_mfn(1);
    }

    /// Attaches the block's `gizmo` and `decod` to a database.
    fn convert(&mut self, id: DatabaseId) -> Outcome {
        let [gizmos, decod] =
            [Parameter::Gizmo, Parameter::Decod].map(|name| self.scope().get(name));
        self.engine.convert(id, &gizmos.unwrap_or_default(), decod.as_deref())
    }
}
