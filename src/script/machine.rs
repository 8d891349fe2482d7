//! The interpreter: blocks, calls and jumps. It keeps its own stack, so depth costs the thread none.

use super::engine::{DatabaseId, Engine};
use super::export::Export;
use super::fault::{Fault, Outcome};
use super::list::List;
use super::output::Output;
use super::request::Request;
use super::scope::Scope;
use super::tasks::Passes;
use super::text::excerpt;
use super::trace::Trace;
use super::tree::{Attribute, Element, Node, find_function};
use super::value::Kept;
use crate::error::{Error, Result};
use crate::limits::{Limits, exceeded};
use crate::record::RawRecord;

/// What a turn costs, in steps, in a loop that has no end in sight.
pub(super) const OPEN_TURN: usize = 10;
/// Bytes of text that cost one step.
pub(super) const STEP_BYTES: usize = 32;
/// Roughly what a field takes in memory besides its text.
pub(super) const FIELD_BYTES: usize = 24;
const MAX_NOTES: usize = 20;

/// All the state of one run of a script.
pub(super) struct Run<'a> {
    top: &'a [Node],
    pub request: Request<'a>,
    pub output: Output<'a>,
    pub engine: Engine,
    pub limits: Limits,
    /// The open blocks, innermost last.
    pub frames: Vec<Frame<'a>>,
    /// The current record is the last, and the previous one is before it.
    pub slots: Vec<Slot>,
    pub list: List,
    /// Compiled formats, by node.
    pub kept: Vec<Option<Kept>>,
    pub trace: Option<Trace>,
    /// Work done since the last record, key or item was read.
    pub steps: u64,
    /// What went wrong without ending the run.
    pub notes: Vec<Error>,
}

pub(super) struct Frame<'a> {
    /// `None` for the script as a whole.
    pub node: Option<&'a Node>,
    statements: &'a [Node],
    pub next: usize,
    pub kind: Kind,
    pub scope: Scope,
    pub export: Option<Export>,
}

pub(super) enum Kind {
    Script,
    Do,
    Section,
    /// With the text that the call passed.
    Function(Vec<u8>),
    Highlight,
    Loop(Box<Passes>),
}

pub(super) struct Slot {
    pub record: RawRecord,
    /// The database that the record came from.
    pub database: Option<DatabaseId>,
    /// At least the record's size.
    size: usize,
}

impl Slot {
    pub fn new() -> Self {
        let mut record = RawRecord::new();
        record.set_mfn(1);
        Self { record, database: None, size: 0 }
    }
}

/// What follows a statement.
pub(super) enum Then {
    Next,
    /// A block has begun, and closes the statement when it ends.
    Entered,
    /// `return`, whose end no trace shows.
    Returned,
    Exit,
}

impl<'a> Run<'a> {
    pub fn new(
        top: &'a [Node],
        nodes: usize,
        request: Request<'a>,
        output: Output<'a>,
        engine: Engine,
    ) -> Self {
        let frame = Frame {
            node: None,
            statements: top,
            next: 0,
            kind: Kind::Script,
            scope: Scope::default(),
            export: None,
        };
        Self {
            top,
            request,
            output,
            limits: engine.options().environment.limits,
            engine,
            frames: vec![frame],
            slots: vec![Slot::new()],
            list: List::default(),
            kept: std::iter::repeat_with(|| None).take(nodes).collect(),
            trace: None,
            steps: 0,
            notes: Vec::new(),
        }
    }

    /// Runs the script, and closes its files and databases however it ends.
    pub fn execute(&mut self) -> Outcome {
        let outcome = self.statements();
        let mut closed = self.output.redirect(None);
        for export in self.frames.drain(..).filter_map(|frame| frame.export) {
            closed = closed.and(export.close(&mut self.output));
        }
        closed = closed.and(self.engine.close_all());
        outcome.and(closed.map_err(Fault::from))
    }

    fn statements(&mut self) -> Outcome {
        let mut text = Vec::new();
        loop {
            let frame = self.frame_mut();
            let Some(node) = frame.statements.get(frame.next) else {
                let Some(block) = frame.node else { return Ok(()) };
                self.end_block(block).map_err(|fault| fault.at(block))?;
                continue;
            };
            frame.next += 1;
            if let Then::Exit = self.traced(node, &mut text).map_err(|fault| fault.at(node))? {
                return Ok(());
            }
        }
    }

    fn traced(&mut self, node: &'a Node, text: &mut Vec<u8>) -> Outcome<Then> {
        if let Some(trace) = self.trace {
            let first = self.frame().next == 1;
            self.output.respond(&trace.opening(node, self.frames.len() - 1, first))?;
        }
        text.clear();
        let flow = self.statement(node, text)?;
        if let Then::Next = flow {
            self.trace_closing(node, text)?;
        }
        Ok(flow)
    }

    fn trace_closing(&mut self, node: &Node, text: &[u8]) -> Result<()> {
        let Some(trace) = self.trace else { return Ok(()) };
        self.output.respond(&trace.closing(node, self.frames.len() - 1, text))
    }

    fn statement(&mut self, node: &'a Node, text: &mut Vec<u8>) -> Outcome<Then> {
        use Element::*;
        self.spend(1 + self.record().len() / 16)?;
        match node.element {
            Do | Highlight | IsisScript | Loop | Section | Update => return self.begin_block(node),
            Function | HtmlPft | Include | IsisXml | Label | Pft => return Ok(Then::Next),
            _ => self.evaluate(node, text)?,
        }
        match node.element {
            Parm => self.parameter(node, text)?,
            _ if text.is_empty() => {}
            Call => return self.call(node, text),
            Flow => return self.flow(node, text),
            Return => return self.give_back(node, text),
            CgiTable => self.cgi_table(text)?,
            Define => self.define_table(text)?,
            Export => self.export()?,
            Extract => self.extract()?,
            Field => self.field(node, text, self.current(), self.current())?,
            File => self.file(node, text)?,
            List => self.change_list(node, text)?,
            Proc => self.update_fields(text)?,
            Trace => self.trace = self::Trace::from_name(text),
            Write => self.write(text)?,
            _ => self.output.display(text)?,
        }
        Ok(Then::Next)
    }

    fn begin_block(&mut self, node: &'a Node) -> Outcome<Then> {
        match node.element {
            Element::Do => self.enter(node, node, Kind::Do, Scope::default())?,
            Element::Section => {
                self.slots.push(Slot::new());
                self.enter(node, node, Kind::Section, Scope::default())?;
            }
            Element::Highlight => {
                let scope = self.scope().clone();
                let Slot { record, database, .. } = &self.slots[self.current()];
                let mut copy = Slot { record: record.clone(), database: *database, size: 0 };
                scope.write_defines(&mut copy.record);
                self.slots.push(copy);
                self.grew(self.current(), self.record().data_len())?;
                self.enter(node, node, Kind::Highlight, scope)?;
            }
            Element::Loop | Element::Update => self.begin_loop(node)?,
            _ => self.enter(node, node, Kind::Script, self.scope().clone())?,
        }
        Ok(Then::Entered)
    }

    /// Begins the statements of `body` on behalf of `node`.
    pub fn enter(
        &mut self,
        node: &'a Node,
        body: &'a Node,
        kind: Kind,
        scope: Scope,
    ) -> Result<()> {
        if self.frames.len() > self.limits.call_depth {
            return Err(exceeded("the depth of calls", "call-depth", self.limits.call_depth));
        }
        let statements = &body.children[..];
        self.frames.push(Frame {
            node: Some(node),
            statements,
            next: 0,
            kind,
            scope,
            export: None,
        });
        Ok(())
    }

    fn end_block(&mut self, node: &Node) -> Outcome {
        if self.next_pass()? {
            self.frame_mut().next = 0;
            return Ok(());
        }
        let Some(mut frame) = self.frames.pop() else { return Ok(()) };
        frame.export.take().map_or(Ok(()), |export| export.close(&mut self.output))?;
        if !matches!(frame.kind, Kind::Script | Kind::Do) {
            self.slots.pop();
        }
        match &frame.kind {
            Kind::Section => self.engine.end_section(),
            Kind::Loop(passes) => {
                passes.report_end(&mut frame.scope);
                frame.scope.write_defines(self.record_mut());
            }
            Kind::Function(text) => return Ok(self.trace_closing(node, text)?),
            _ => {}
        }
        Ok(self.trace_closing(node, &[])?)
    }

    /// Goes to the end of the innermost block.
    pub fn leave_block(&mut self) {
        self.frame_mut().next = usize::MAX;
    }

    fn call(&mut self, node: &'a Node, text: &mut Vec<u8>) -> Outcome<Then> {
        let name =
            node.attribute(Attribute::Name).ok_or_else(|| Fault::missing_attribute("name"))?;
        let function = find_function(self.top, name).ok_or_else(|| {
            let cause = format!("there is no function {} outside the sections", excerpt(name));
            Fault::execution("missing", name, cause)
        })?;
        let caller = self.current();
        self.slots.push(Slot::new());
        self.pass(function, text, caller, caller + 1).map_err(|fault| fault.at(function))?;
        self.enter(node, function, Kind::Function(std::mem::take(text)), Scope::default())?;
        Ok(Then::Entered)
    }

    /// Delivers a value to the caller. Like `skip`, it ends only the innermost block.
    fn give_back(&mut self, node: &Node, text: &[u8]) -> Outcome<Then> {
        let with_record =
            self.frames.iter().rev().filter(|f| !matches!(f.kind, Kind::Script | Kind::Do));
        let Some(depth) = with_record.into_iter().position(|f| matches!(f.kind, Kind::Function(_)))
        else {
            return Err(Fault::execution("return", text, "there is no function to return from"));
        };
        self.pass(node, text, self.current(), self.current() - depth - 1)?;
        self.leave_block();
        Ok(Then::Returned)
    }

    /// The attributes of `function` and `return` act as a `field`, if they are there.
    fn pass(&mut self, node: &Node, text: &[u8], from: usize, to: usize) -> Outcome {
        match node.attribute(Attribute::Action).or(node.attribute(Attribute::Tag)) {
            Some(_) => self.field(node, text, from, to),
            None => Ok(()),
        }
    }

    fn flow(&mut self, node: &Node, text: &[u8]) -> Outcome<Then> {
        match (node.attribute(Attribute::Action).unwrap_or_default(), text) {
            (b"exit", _) => return Ok(Then::Exit),
            (b"jump", label) => self.jump(label)?,
            (b"skip", b"Next") => self.leave_block(),
            (b"skip", b"Quit") => {
                if let Kind::Loop(passes) = &mut self.frame_mut().kind {
                    passes.quit();
                }
                self.leave_block();
            }
            (b"skip", _) => return Err(Fault::invalid(text, "`Next` or `Quit`")),
            (other, _) => return Err(Fault::undefined(other, "the action exit, jump or skip")),
        }
        Ok(Then::Next)
    }

    /// Looks among the siblings only, backwards first.
    fn jump(&mut self, label: &[u8]) -> Outcome {
        let frame = self.frame_mut();
        let (before, after) = frame.statements.split_at(frame.next);
        let is_it = |node: &Node| node.element == Element::Label && node.literal() == label;
        let back = before.iter().rposition(is_it);
        let target = back.or_else(|| Some(before.len() + after.iter().position(is_it)?));
        frame.next = target.ok_or_else(|| {
            let cause = format!("there is no label {} in the same block", excerpt(label));
            Fault::execution("label not found (same scope)", label, cause)
        })?;
        Ok(self.spend(if back.is_some() { OPEN_TURN } else { 0 } + before.len() / 64)?)
    }

    pub fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps += steps as u64;
        match self.steps > self.limits.steps {
            true => {
                Err(exceeded("the script, which may loop for ever,", "steps", self.limits.steps))
            }
            false => Ok(()),
        }
    }

    /// Accounts for bytes added to a record, and refuses to let it grow without end.
    pub fn grew(&mut self, slot: usize, bytes: usize) -> Result<()> {
        self.spend(bytes / STEP_BYTES)?;
        let Slot { record, size, .. } = &mut self.slots[slot];
        *size += bytes;
        if *size > self.limits.output {
            *size = record.data_len() + FIELD_BYTES * record.len();
        }
        match *size > self.limits.output {
            true => Err(exceeded("the record", "output", self.limits.output)),
            false => Ok(()),
        }
    }

    /// Keeps the cause of something that the script is only told by a status.
    pub fn note(&mut self, error: Error) {
        let frame = self.frame();
        let statement = frame.statements.get(frame.next.wrapping_sub(1));
        if let Some(node) = statement.or(frame.node).filter(|_| self.notes.len() < MAX_NOTES) {
            self.notes.push(Fault::from(error).at(node).into_error());
        }
    }

    pub fn frame(&self) -> &Frame<'a> {
        &self.frames[self.frames.len() - 1]
    }

    pub fn frame_mut(&mut self) -> &mut Frame<'a> {
        let last = self.frames.len() - 1;
        &mut self.frames[last]
    }

    pub fn scope(&self) -> &Scope {
        &self.frame().scope
    }

    pub fn scope_mut(&mut self) -> &mut Scope {
        &mut self.frame_mut().scope
    }

    /// The index of the current record.
    pub fn current(&self) -> usize {
        self.slots.len() - 1
    }

    pub fn record(&self) -> &RawRecord {
        &self.slots[self.current()].record
    }

    pub fn record_mut(&mut self) -> &mut RawRecord {
        &mut self.slot_mut().record
    }

    pub fn slot_mut(&mut self) -> &mut Slot {
        let current = self.current();
        &mut self.slots[current]
    }

    /// Writes the defined fields into the current record.
    pub fn write_defines(&mut self) {
        if let (Some(frame), Some(slot)) = (self.frames.last(), self.slots.last_mut()) {
            frame.scope.write_defines(&mut slot.record);
        }
    }
}
