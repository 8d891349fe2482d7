//! From the syntax tree to a program.

use super::CompileOptions;
use super::literals::LiteralId;
use super::program::{
    Address, HostFunction, Instruction, Program, Properties, Step, Test, TextFunction,
};
use super::tree::{Branch, If, Node, Ref, Select, Tree};

pub(super) fn compile(tree: Tree, options: &CompileOptions) -> Program {
    let mut compiler = Compiler::default();
    compiler.breakable(&tree.commands, |_| ());
    let steps = tree.pools.fields.iter().flat_map(|field| &field.prelude);
    steps.for_each(|&step| compiler.note_properties(Instruction::Step(step)));
    Program {
        code: compiler.code,
        pools: tree.pools,
        properties: compiler.properties,
        format_encoding: options.format_encoding,
        dialect: options.dialect,
    }
}

#[derive(Default)]
struct Compiler {
    code: Vec<Instruction>,
    properties: Properties,
    /// The `break`s whose end has not been reached yet.
    breaks: Vec<usize>,
    /// The last place that a jump leads to, across which instructions cannot be merged.
    last_jump_target: usize,
}

impl Compiler {
    fn all(&mut self, nodes: &[Node]) {
        for node in nodes {
            self.node(node);
        }
    }

    fn node(&mut self, node: &Node) {
        match node {
            Node::Leaf(Instruction::Step(Step::Literal(id))) => self.literal(*id),
            Node::Leaf(Instruction::Step(Step::EndLine)) => _ = self.emit(Instruction::EndLine),
            Node::Leaf(instruction) => _ = self.emit(*instruction),
            Node::Apply(operands, instruction) => self.apply(operands, *instruction),
            Node::Sequence(nodes) => self.all(nodes),
            Node::Format(commands) => {
                self.emit(Instruction::Capture);
                self.all(commands);
                self.emit(Instruction::EndCapture);
            }
            Node::Group { commands, tags } => self.group(commands, *tags),
            Node::If(chain) => self.conditional(chain),
            Node::Select(select) => self.select(select),
            Node::While(branch) => self.repetition(branch),
            Node::Ref(reference) => self.reference(reference),
            Node::Break => {
                let at = self.emit(Instruction::Break(0));
                self.breaks.push(at);
            }
        }
    }

    fn literal(&mut self, id: LiteralId) {
        match self.code[self.last_jump_target..].last_mut() {
            Some(Instruction::Literals(_, last)) if *last + 1 == id => *last = id,
            _ => _ = self.emit(Instruction::Literals(id, id)),
        }
    }

    /// Compiles a condition, and returns the place of the jump taken if it fails.
    fn jump_unless(&mut self, condition: &Node) -> usize {
        self.node(condition);
        let Some(&Instruction::Test(test)) = self.code.last() else {
            return self.emit(Instruction::JumpUnless(Test::True, 0));
        };
        self.code.pop();
        self.emit(Instruction::JumpUnless(test, 0))
    }

    /// Compiles operands and their instruction. Where it can, the instruction names a literal
    /// operand itself, which saves copying the literal to the stack.
    fn apply(&mut self, operands: &[Node], instruction: Instruction) {
        use Instruction::{PushLiteral, Text};
        let (operands, instruction) = match (operands, instruction) {
            ([_, Node::Leaf(PushLiteral(right))], Instruction::Test(Test::Texts(relation))) => {
                (&operands[..1], Instruction::Test(Test::WithLiteral(relation, *right)))
            }
            (
                [_, Node::Leaf(PushLiteral(old)), Node::Leaf(PushLiteral(new))],
                Text(TextFunction::Replace),
            ) => (&operands[..1], Text(TextFunction::ReplaceLiterals(*old, *new))),
            unchanged => unchanged,
        };
        self.all(operands);
        self.emit(instruction);
    }

    /// Compiles `commands` and then `tail`, which a `break` among the commands jumps past.
    fn breakable(&mut self, commands: &[Node], tail: impl FnOnce(&mut Self)) {
        let outer = self.breaks.len();
        self.all(commands);
        tail(self);
        self.breaks.split_off(outer).into_iter().for_each(|at| self.patch_jump(at));
    }

    fn group(&mut self, commands: &[Node], group: u32) {
        self.emit(Instruction::StartGroup(group));
        let start = self.here();
        self.breakable(commands, |this| _ = this.emit(Instruction::EndPass(start)));
    }

    fn conditional(&mut self, chain: &If) {
        let mut exits = Vec::new();
        for (index, branch) in chain.branches.iter().enumerate() {
            let skip = self.jump_unless(&branch.test);
            self.all(&branch.commands);
            let is_end = index + 1 == chain.branches.len() && chain.otherwise.is_empty();
            exits.push((!is_end).then(|| self.emit(Instruction::Jump(0))));
            self.patch_jump(skip);
        }
        self.all(&chain.otherwise);
        for (index, exit) in exits.into_iter().rev().enumerate() {
            if let Some(at) = exit {
                self.patch_jump(at);
            }
            if let Some(commands) = chain.trailers.get(index) {
                self.all(commands);
            }
        }
    }

    fn select(&mut self, select: &Select) {
        self.node(&select.subject);
        let mut exits = Vec::new();
        for case in &select.cases {
            let skip = match &case.test {
                Node::Leaf(Instruction::PushLiteral(label)) => {
                    self.emit(Instruction::LiteralCase(*label, 0))
                }
                label => {
                    self.node(label);
                    self.emit(Instruction::Case(select.stack, 0))
                }
            };
            self.all(&case.commands);
            exits.push(self.emit(Instruction::Jump(0)));
            self.patch_jump(skip);
        }
        self.emit(Instruction::Pop(select.stack));
        self.all(&select.otherwise);
        exits.into_iter().for_each(|at| self.patch_jump(at));
    }

    fn repetition(&mut self, branch: &Branch) {
        let start = self.here();
        let exit = self.jump_unless(&branch.test);
        self.all(&branch.commands);
        self.emit(Instruction::Jump(start));
        self.patch_jump(exit);
    }

    fn reference(&mut self, reference: &Ref) {
        if let Some(database) = &reference.database {
            self.node(database);
        }
        self.node(&reference.mfn);
        let named = reference.database.is_some();
        let listed = reference.listed;
        let enter = self.emit(Instruction::EnterRef { named, listed, end: 0 });
        let start = self.here();
        self.breakable(&reference.commands, |_| ());
        self.emit(Instruction::LeaveRef { start });
        self.patch_jump(enter);
    }

    /// The next instruction, as the target of a jump.
    fn here(&mut self) -> Address {
        self.last_jump_target = self.code.len();
        self.code.len() as Address
    }

    /// Makes the jump at `at` lead here.
    fn patch_jump(&mut self, at: usize) {
        let here = self.here();
        if let Instruction::Jump(target)
        | Instruction::JumpUnless(_, target)
        | Instruction::LiteralCase(_, target)
        | Instruction::Case(_, target)
        | Instruction::Break(target)
        | Instruction::EnterRef { end: target, .. } = &mut self.code[at]
        {
            *target = here;
        }
    }

    fn emit(&mut self, instruction: Instruction) -> usize {
        self.note_properties(instruction);
        self.code.push(instruction);
        self.code.len() - 1
    }

    fn note_properties(&mut self, instruction: Instruction) {
        let properties = &mut self.properties;
        match instruction {
            Instruction::Host(function) => {
                properties.uses_host = true;
                properties.has_proc |= matches!(function, HostFunction::Proc);
                properties.is_sequential |= matches!(
                    function,
                    HostFunction::PutEnv | HostFunction::System | HostFunction::Exit(_)
                );
            }
            Instruction::EnterRef { .. } => properties.uses_host = true,
            Instruction::PushText(_) | Instruction::StoreText(_) | Instruction::PushNumber(_) => {
                properties.uses_variables = true;
            }
            Instruction::Step(Step::Page(Some(_))) => {
                properties.counts_lines = true;
                properties.is_sequential = true;
            }
            _ => {}
        }
    }
}
