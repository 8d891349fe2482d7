//! The syntax tree. Its types were checked by the parser, and its leaves are instructions already.

use super::program::{Instruction, Pools, Stack};

pub(super) struct Tree {
    pub commands: Vec<Node>,
    pub pools: Pools,
}

pub(super) enum Node {
    /// A command or operand with nothing inside it.
    Leaf(Instruction),
    /// A function, operator or command, after its operands.
    Apply(Vec<Node>, Instruction),
    /// Nodes that run in turn. A chain of operators is one, so that its length costs no depth.
    Sequence(Vec<Node>),
    /// A format whose output is an operand.
    Format(Vec<Node>),
    Group {
        commands: Vec<Node>,
        tags: u32,
    },
    If(Box<If>),
    Select(Box<Select>),
    While(Box<Branch>),
    Ref(Box<Ref>),
    Break,
}

/// `if .. then .. else if .. then .. else .. fi .. fi`, kept flat however long the chain is.
pub(super) struct If {
    pub branches: Vec<Branch>,
    pub otherwise: Vec<Node>,
    /// The commands between one `fi` and the next, innermost first.
    pub trailers: Vec<Vec<Node>>,
}

pub(super) struct Branch {
    /// A condition, or the label of a case.
    pub test: Node,
    pub commands: Vec<Node>,
}

pub(super) struct Select {
    pub subject: Node,
    /// The stack that the subject and the labels are on.
    pub stack: Stack,
    pub cases: Vec<Branch>,
    pub otherwise: Vec<Node>,
}

pub(super) struct Ref {
    pub database: Option<Node>,
    pub mfn: Node,
    /// Whether `mfn` is an `lr`.
    pub listed: bool,
    pub commands: Vec<Node>,
}
