//! The interpreter: blocks, calls and jumps. It keeps its own stack of blocks, so a deep script
//! cannot overflow the thread's.

use super::budget::OPEN_ENDED_TURN;
use super::export::Export;
use super::fault::{Fault, Outcome};
use super::scope::Scope;
use super::slots::Slot;
use super::state::State;
use super::tasks::{self, Loop, Task};
use super::trace::Trace;
use super::tree::{Attribute, Element, Node, Tree};
use super::{fields, files, parameters, value};
use crate::error::Result;
use crate::limits::exceeded;
use crate::text::bytes::excerpt;

/// All that a run holds may be this many times the `output` limit.
const MEMORY: usize = 7;

pub(super) struct Interpreter<'a, 'run> {
    tree: &'a Tree,
    state: &'a mut State<'run>,
    /// The open blocks, innermost last. The first is the script as a whole.
    blocks: Vec<Block<'a>>,
    trace: Option<Trace>,
}

struct Block<'a> {
    /// `None` for the script as a whole.
    node: Option<&'a Node>,
    statements: &'a [Node],
    /// The index of the statement that runs next.
    next: usize,
    kind: BlockKind,
    /// That of the block around this one, which holds again when this one ends.
    outer_scope: Scope,
    export: Option<Export>,
}

impl Block<'_> {
    fn memory(&self) -> usize {
        let argument = match &self.kind {
            BlockKind::Function { argument } => argument.capacity(),
            _ => 0,
        };
        argument + self.outer_scope.memory()
    }
}

enum BlockKind {
    Script,
    Do,
    Section,
    Function { argument: Vec<u8> },
    Highlight,
    Loop(Box<Loop>),
}

impl BlockKind {
    fn has_own_record(&self) -> bool {
        !matches!(self, Self::Script | Self::Do)
    }
}

/// Where a run goes after a statement.
enum Flow {
    Next,
    /// Into a block, whose end also ends the statement in a trace.
    Entered,
    /// Out of a block by `<return>`, whose end no trace shows.
    Returned,
    Exit,
}

impl<'a, 'run> Interpreter<'a, 'run> {
    pub fn new(tree: &'a Tree, state: &'a mut State<'run>) -> Self {
        let script = Block {
            node: None,
            statements: &tree.top,
            next: 0,
            kind: BlockKind::Script,
            outer_scope: Scope::default(),
            export: None,
        };
        Self { tree, state, blocks: vec![script], trace: None }
    }

    /// Runs the script, and closes its files and databases however it ends.
    pub fn run(mut self) -> Outcome {
        let outcome = self.exec_all();
        let mut closed = self.state.output.redirect(None);
        for export in self.blocks.into_iter().filter_map(|block| block.export) {
            closed = closed.and(export.close(&mut self.state.output));
        }
        closed = closed.and(self.state.engine.close_all());
        outcome.and(closed.map_err(Fault::from))
    }

    fn exec_all(&mut self) -> Outcome {
        let mut text = Vec::new();
        loop {
            let block = self.block_mut();
            let Some(node) = block.statements.get(block.next) else {
                let Some(opener) = block.node else { return Ok(()) };
                self.end_block(opener).map_err(|fault| fault.at(opener))?;
                continue;
            };
            block.next += 1;
            let flow = self.exec_traced(node, &mut text);
            self.state.notes.place_at(node);
            if let Flow::Exit = flow.map_err(|fault| fault.at(node))? {
                return Ok(());
            }
        }
    }

    fn exec_traced(&mut self, node: &'a Node, text: &mut Vec<u8>) -> Outcome<Flow> {
        if let Some(trace) = self.trace {
            let opening = trace.opening(node, self.depth(), self.block().next - 1);
            self.state.output.respond(&opening)?;
        }
        text.clear();
        let flow = self.exec(node, text)?;
        self.state.recent_bytes += text.len();
        if self.state.recent_bytes > self.state.limits.output / 8 {
            self.check_memory()?;
        }
        if let Flow::Next = flow {
            self.trace_closing(node, text)?;
        }
        Ok(flow)
    }

    /// Each record and text has its own limit, but every open block may hold some.
    #[cold]
    fn check_memory(&mut self) -> Result<()> {
        let state = &mut *self.state;
        state.recent_bytes = 0;
        let in_blocks: usize = self.blocks.iter().map(Block::memory).sum();
        let parts = [state.slots.memory(), state.scope.memory(), state.format_cache.memory()];
        let total = in_blocks + state.list.bytes() + parts.iter().sum::<usize>();
        if total > state.limits.output.saturating_mul(MEMORY) {
            return Err(exceeded(
                "a seventh of the script's memory",
                "output",
                state.limits.output,
            ));
        }
        Ok(())
    }

    fn trace_closing(&mut self, node: &Node, text: &[u8]) -> Result<()> {
        let Some(trace) = self.trace else { return Ok(()) };
        let closing = trace.closing(node, self.depth(), text);
        self.state.output.respond(&closing)
    }

    /// Runs one statement, and leaves the element's text in `text`.
    fn exec(&mut self, node: &'a Node, text: &mut Vec<u8>) -> Outcome<Flow> {
        use Element as E;
        let state = &mut *self.state;
        state.budget.spend(1 + state.record().len() / 16)?;
        match node.element {
            E::Do | E::Highlight | E::IsisScript | E::Loop | E::Section | E::Update => {
                self.begin_block(node)?;
                return Ok(Flow::Entered);
            }
            E::Function | E::HtmlPft | E::Include | E::IsisXml | E::Label | E::Pft => {
                return Ok(Flow::Next);
            }
            _ => value::evaluate(state, node, text)?,
        }
        let current = state.slots.top();
        match node.element {
            E::Parm => parameters::exec_parm(state, node, text)?,
            _ if text.is_empty() => {}
            E::Call => return self.exec_call(node, text),
            E::Flow => return self.exec_flow(node, text),
            E::Return => return self.exec_return(node, text),
            E::CgiTable => fields::exec_cgi_table(state, text)?,
            E::Define => fields::exec_define(state, text)?,
            E::Export => self.exec_export()?,
            E::Extract => tasks::exec_extract(state)?,
            E::Field => fields::exec_field(state, node, text, current, current)?,
            E::File => files::exec_file(state, node, text)?,
            E::List => tasks::exec_list(state, node, text)?,
            E::Proc => fields::exec_proc(state, text)?,
            E::Trace => self.trace = Trace::from_name(text),
            E::Write => self.exec_write(text)?,
            _ => state.output.display(text)?,
        }
        Ok(Flow::Next)
    }

    fn begin_block(&mut self, node: &'a Node) -> Outcome {
        match node.element {
            Element::Do => self.enter(node, node, BlockKind::Do, Scope::default())?,
            Element::Section => {
                self.state.slots.push(Slot::blank());
                self.enter(node, node, BlockKind::Section, Scope::default())?;
            }
            Element::Highlight => {
                let state = &mut *self.state;
                state.slots.push(Slot::new(state.record().clone(), state.slots.current().database));
                state.write_defines();
                state.count_growth(state.slots.top(), state.record().data_len())?;
                self.enter(node, node, BlockKind::Highlight, self.state.scope.clone())?;
            }
            Element::Loop | Element::Update => self.begin_loop(node)?,
            _ => self.enter(node, node, BlockKind::Script, self.state.scope.clone())?,
        }
        Ok(())
    }

    fn begin_loop(&mut self, node: &'a Node) -> Outcome {
        let task = Task::chosen(self.block().node, &self.state.scope)?;
        let mut scope = self.state.scope.clone();
        scope.forget_reports();
        self.state.slots.push(Slot::blank());
        // The task begins in the loop's own scope, so the block is entered before it is a loop.
        self.enter(node, node, BlockKind::Do, scope)?;
        let passes = Loop::begin(self.state, task, node.element)?;
        self.block_mut().kind = BlockKind::Loop(Box::new(passes));
        // The end of the block is where each pass is fetched, the first one too.
        self.skip_to_end();
        Ok(())
    }

    /// Begins the statements of `body` on behalf of `node`. The two differ only in a call.
    fn enter(
        &mut self,
        node: &'a Node,
        body: &'a Node,
        kind: BlockKind,
        scope: Scope,
    ) -> Result<()> {
        let limit = self.state.limits.call_depth;
        if self.blocks.len() > limit {
            return Err(exceeded("the depth of calls", "call-depth", limit));
        }
        // The record that the new block covers may have come from a database.
        let covered = self.state.slots.top().saturating_sub(1);
        self.state.recent_bytes += self.state.slots[covered].record.memory();
        self.blocks.push(Block {
            node: Some(node),
            statements: &body.children,
            next: 0,
            kind,
            outer_scope: std::mem::replace(&mut self.state.scope, scope),
            export: None,
        });
        Ok(())
    }

    /// Begins the next pass of a loop, or else closes the innermost block, which `opener` began.
    fn end_block(&mut self, opener: &Node) -> Outcome {
        if self.next_pass(opener)? {
            return Ok(());
        }
        let Some(block) = self.blocks.pop() else { return Ok(()) };
        let mut scope = std::mem::replace(&mut self.state.scope, block.outer_scope);
        if let Some(export) = block.export {
            export.close(&mut self.state.output)?;
        }
        if block.kind.has_own_record() {
            self.state.slots.pop();
        }
        match &block.kind {
            BlockKind::Section => self.state.engine.end_section(),
            BlockKind::Loop(passes) => {
                passes.end(self.state, &mut scope);
                scope.write_defines(self.state.record_mut());
            }
            BlockKind::Function { argument } => return Ok(self.trace_closing(opener, argument)?),
            _ => {}
        }
        Ok(self.trace_closing(opener, &[])?)
    }

    /// Returns false unless the innermost block is a loop that has another pass.
    fn next_pass(&mut self, opener: &Node) -> Outcome<bool> {
        let Some(Block { kind: BlockKind::Loop(passes), statements, next, .. }) =
            self.blocks.last_mut()
        else {
            return Ok(false);
        };
        let has_pass = passes.next_pass(self.state);
        let last_statement = statements.get(next.wrapping_sub(1));
        self.state.notes.place_at(last_statement.unwrap_or(opener));
        *next = 0;
        has_pass
    }

    /// Passes over the rest of the innermost block.
    fn skip_to_end(&mut self) {
        self.block_mut().next = usize::MAX;
    }

    fn exec_call(&mut self, node: &'a Node, text: &[u8]) -> Outcome<Flow> {
        let name =
            node.attribute(Attribute::Name).ok_or_else(|| Fault::missing_attribute("name"))?;
        let function = self.tree.function(name).ok_or_else(|| {
            let cause = format!("there is no function {} outside the sections", excerpt(name));
            Fault::execution("missing", name, cause)
        })?;
        let caller = self.state.slots.top();
        self.state.slots.push(Slot::blank());
        self.pass_value(function, text, caller, caller + 1).map_err(|fault| fault.at(function))?;
        // A copy, since the buffer may have room left from a far longer text.
        let kind = BlockKind::Function { argument: text.to_vec() };
        self.enter(node, function, kind, Scope::default())?;
        Ok(Flow::Entered)
    }

    /// Delivers a value to the caller. Like `skip`, `<return>` ends only the innermost block.
    fn exec_return(&mut self, node: &Node, text: &[u8]) -> Outcome<Flow> {
        let mut with_record = self.blocks.iter().rev().filter(|block| block.kind.has_own_record());
        let is_function = |block: &Block| matches!(block.kind, BlockKind::Function { .. });
        let Some(depth) = with_record.position(is_function) else {
            return Err(Fault::execution("return", text, "there is no function to return from"));
        };
        let current = self.state.slots.top();
        self.pass_value(node, text, current, current - depth - 1)?;
        self.skip_to_end();
        Ok(Flow::Returned)
    }

    /// The attributes of `<function>` and `<return>` act as those of a `<field>`, if they are
    /// there.
    fn pass_value(&mut self, node: &Node, text: &[u8], from: usize, to: usize) -> Outcome {
        match node.attribute(Attribute::Action).or(node.attribute(Attribute::Tag)) {
            Some(_) => fields::exec_field(self.state, node, text, from, to),
            None => Ok(()),
        }
    }

    fn exec_flow(&mut self, node: &Node, text: &[u8]) -> Outcome<Flow> {
        match (node.attribute(Attribute::Action).unwrap_or_default(), text) {
            (b"exit", _) => return Ok(Flow::Exit),
            (b"jump", label) => self.jump(label)?,
            (b"skip", b"Next") => self.skip_to_end(),
            (b"skip", b"Quit") => {
                if let BlockKind::Loop(passes) = &mut self.block_mut().kind {
                    passes.quit();
                }
                self.skip_to_end();
            }
            (b"skip", _) => return Err(Fault::invalid(text, "`Next` or `Quit`")),
            (other, _) => return Err(Fault::undefined(other, "the action exit, jump or skip")),
        }
        Ok(Flow::Next)
    }

    /// Looks for the label in the innermost block only, backwards first.
    fn jump(&mut self, label: &[u8]) -> Outcome {
        let block = self.block_mut();
        let (before, after) = block.statements.split_at(block.next);
        let is_label = |node: &Node| node.element == Element::Label && node.literal() == label;
        let back = before.iter().rposition(is_label);
        let target = back.or_else(|| Some(before.len() + after.iter().position(is_label)?));
        block.next = target.ok_or_else(|| {
            let cause = format!("there is no label {} in the same block", excerpt(label));
            Fault::execution("label not found (same scope)", label, cause)
        })?;
        let turn = if back.is_some() { OPEN_ENDED_TURN } else { 0 };
        Ok(self.state.budget.spend(turn + before.len() / 64)?)
    }

    /// A loop or an `<hl>` adds to the file that the block around it has open, if there is one.
    /// Otherwise the innermost block opens its own.
    fn exec_export(&mut self) -> Outcome {
        for block in self.blocks.iter_mut().rev() {
            if let Some(export) = &mut block.export {
                return export.write_record(self.state);
            }
            if !matches!(block.kind, BlockKind::Highlight | BlockKind::Loop(_)) {
                break;
            }
        }
        let innermost = self.depth();
        let export = Export::open(self.state)?;
        self.blocks[innermost].export.insert(export).write_record(self.state)
    }

    fn exec_write(&mut self, word: &[u8]) -> Outcome {
        let update = match &self.block().kind {
            BlockKind::Loop(passes) => passes.writable_update(),
            _ => None,
        };
        let Some(update) = update else {
            let cause = "<write> must stand directly in the <update> of a task `update`";
            return Err(Fault::execution("missing", b"update", cause));
        };
        update.write(self.state, word)
    }

    /// How many blocks are open inside the script as a whole.
    fn depth(&self) -> usize {
        self.blocks.len() - 1
    }

    fn block(&self) -> &Block<'a> {
        &self.blocks[self.depth()]
    }

    fn block_mut(&mut self) -> &mut Block<'a> {
        let innermost = self.depth();
        &mut self.blocks[innermost]
    }
}
