//! A compiled format: instructions for a machine with a stack of numbers and a stack of texts.
//!
//! Conditions are the numbers 0 and 1. Operands are pushed in the order in which they are written.

use super::literals::{LiteralId, Literals};
use super::mode::DisplayMode;
use super::selector::{Selector, Slot};
use super::writer::Indent;
use super::{Dialect, FormatEncoding};

/// The position of an instruction.
pub(super) type Address = u32;

pub(super) struct Program {
    pub code: Vec<Instruction>,
    pub pools: Pools,
    pub properties: Properties,
    pub format_encoding: FormatEncoding,
    pub dialect: Dialect,
}

/// What instructions refer to by number.
#[derive(Default)]
pub(super) struct Pools {
    pub literals: Literals,
    pub fields: Vec<FieldCommand>,
    pub groups: Vec<GroupTags>,
    /// The slot of each tag, or 0 if the format does not mention it.
    pub slots: Vec<Slot>,
    pub slot_count: Slot,
}

/// The tags written in a group.
pub(super) struct GroupTags {
    pub slots: Vec<Slot>,
    /// Whether the last field written has an index.
    pub ends_with_index: bool,
}

/// What a program does, as far as its callers must know before they run it.
#[derive(Clone, Copy, Default)]
pub(super) struct Properties {
    pub uses_host: bool,
    pub uses_variables: bool,
    pub has_proc: bool,
    pub is_sequential: bool,
    pub counts_lines: bool,
}

/// A field with its literals: `"pre"... |prefix|+ vTAG +|suffix| "post"`.
#[derive(Default)]
pub(super) struct FieldCommand {
    pub selector: Selector,
    /// The conditional literals before it, and the commands among them.
    pub prelude: Vec<Step>,
    pub prefix: Option<Repeatable>,
    pub suffix: Option<Repeatable>,
    /// The conditional literal after it.
    pub post: Option<LiteralId>,
    pub indent: Indent,
}

#[derive(Clone, Copy)]
pub(super) struct Repeatable {
    pub text: LiteralId,
    /// A `+`: left out before the first occurrence, or after the last.
    pub only_between: bool,
}

/// A command that may stand between a conditional literal and its field.
#[derive(Clone, Copy)]
pub(super) enum Step {
    /// Prints text, in upper case if the mode says so.
    Literal(LiteralId),
    /// `!.text.`
    Escape(LiteralId),
    /// Writes RTF, which takes no room on the line.
    Control(LiteralId),
    /// `/`
    EndLine,
    /// `#`
    NewLine,
    /// `%`
    DropBlankLines,
    /// `xN`
    Blanks(u16),
    /// `cN`
    Column(u16),
    /// `np` or `nc`, with the lines that must be left for it to do nothing.
    Page(Option<u16>),
    Mode(DisplayMode),
}

#[derive(Clone, Copy)]
pub(super) enum Instruction {
    /// Prints the literals from the first to the second.
    Literals(LiteralId, LiteralId),
    /// [`Step::EndLine`], which is common enough to deserve an instruction of its own.
    EndLine,
    Step(Step),
    /// Prints a field with its literals.
    Field(u32),
    /// `"..."dTAG`
    IfPresent(u32),
    /// `"..."nTAG`
    IfAbsent(u32),
    /// Prints the MFN with at least so many digits.
    PrintMfn(u16),
    /// Pops a text and prints it.
    Print(Indent),
    /// Pops a text and prints it a character at a time.
    PrintCharacters,
    /// Pops the width of lines.
    SetWidth,
    /// Pops the line end.
    SetLineEnd,

    PushLiteral(LiteralId),
    /// Pushes a field's occurrences, joined.
    PushField(u32),
    PushText(u8),
    StoreText(u8),
    /// Starts a text on the stack, into which output then goes.
    Capture,
    /// Sends output back to where it went before.
    EndCapture,
    /// The end of `s( )`, which can prolong a group.
    EndString,

    PushConstant(f64),
    PushNumber(u8),
    StoreNumber(u8),
    PushMfn,
    /// `iocc`
    PushPass,
    /// `nocc`
    CountOccurrences(u32),
    /// Pops the first or the second computed bound of an index.
    StoreBound(u8),
    Arithmetic(Arithmetic),
    /// Pushes the result.
    Test(Test),
    Text(TextFunction),
    Host(HostFunction),

    Jump(Address),
    JumpUnless(Test, Address),
    /// Pops a label. If it equals the value below it, pops that too, and otherwise jumps.
    Case(Stack, Address),
    LiteralCase(LiteralId, Address),
    Pop(Stack),
    StartGroup(u32),
    /// Jumps to the start of the group if another pass is due.
    EndPass(Address),
    Continue,
    /// Drops what the group, or else the `ref` or the format, has on the stacks, and jumps.
    Break(Address),
    /// Pops an MFN, unless `lr` has listed some, and a database if `named`; then turns to that
    /// record.
    EnterRef {
        named: bool,
        listed: bool,
        end: Address,
    },
    /// Jumps to `start` if `lr` has listed another record. Otherwise returns to the record that the
    /// `ref` interrupted.
    LeaveRef {
        start: Address,
    },
}

/// A condition on the operands that it pops.
#[derive(Clone, Copy)]
pub(super) enum Test {
    True,
    False,
    Present(u32),
    Absent(u32),
    Numbers(Relation),
    Texts(Relation),
    /// Compares one text with a literal.
    WithLiteral(Relation, LiteralId),
}

/// Which stack a value is on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stack {
    Number,
    Text,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    MultiplyIntegers,
    DivideIntegers,
    And,
    Or,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Relation {
    Equal,
    Unequal,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Contains,
}

/// A function of its operands and the tables.
#[derive(Clone, Copy)]
pub(super) enum TextFunction {
    Left,
    Right,
    /// Also `ss`. That has its text last, but texts and numbers are on separate stacks.
    Mid,
    /// The `ss` of WinISIS, where a length of 0 takes all the rest.
    MidOrRest,
    /// `s( )*offset.length`
    Extract {
        offset: u16,
        length: Option<u16>,
    },
    Upper,
    /// Upper-cases if the mode says so.
    ApplyCase,
    Replace,
    /// `replace` whose second and third operands are literals.
    ReplaceLiterals(LiteralId, LiteralId),
    Size,
    Instr,
    Val,
    Sum,
    Minimum,
    Maximum,
    Average,
    /// `f` with so many operands.
    Numeral(u8),
    Citype,
    HasType,
    FitsPattern,
    Seconds,
    Datex,
    Date(DateStyle),
}

#[derive(Clone, Copy)]
pub(super) enum DateStyle {
    Full,
    DateTime,
    DateOnly,
    MonthFirstWithTime { century: bool },
    MonthFirst { century: bool },
    Time,
}

/// A function that needs the host. With `named`, a database's name lies below the key.
#[derive(Clone, Copy)]
pub(super) enum HostFunction {
    MstName,
    MaxMfn,
    Lookup {
        named: bool,
    },
    CountPostings {
        named: bool,
    },
    /// `lr`, whose other operands are the first and last posting.
    ListRecords {
        named: bool,
    },
    Cat,
    GetEnv,
    PutEnv,
    System,
    Proc,
    Exit(LiteralId),
}
