//! Commands: what a format is a list of.

use super::expressions::Type;
use super::{Parsed, Parser, step, tokens};
use crate::pft::Dialect;
use crate::pft::errors::{self, ErrorNumber};
use crate::pft::mode::{DisplayMode, Style};
use crate::pft::program::{GroupTags, HostFunction, Instruction, Stack, Step, TextFunction};
use crate::pft::tree::{Branch, If, Node, Select};
use crate::pft::writer::Indent;

const MFN_DIGITS: u16 = 6;
const ESC: u8 = 0x1B;

impl Parser<'_> {
    /// Reads commands until something comes that is not one.
    pub(super) fn commands(&mut self) -> Parsed<Vec<Node>> {
        let mut commands = Vec::new();
        self.commands_into(&mut commands).map(|()| commands)
    }

    pub(super) fn commands_into(&mut self, out: &mut Vec<Node>) -> Parsed<()> {
        self.nested(|this| {
            while let Some(command) = this.command()? {
                out.push(command);
                this.count_node()?;
            }
            Ok(())
        })
    }

    /// `(commands)`, with the error numbers for each missing parenthesis.
    pub(super) fn enclosed(
        &mut self,
        opening: ErrorNumber,
        closing: ErrorNumber,
    ) -> Parsed<Vec<Node>> {
        self.expect("(", opening)?;
        self.commands_to_parenthesis(closing)
    }

    pub(super) fn commands_to_parenthesis(&mut self, number: ErrorNumber) -> Parsed<Vec<Node>> {
        let commands = self.commands()?;
        if self.eat(")") { Ok(commands) } else { Err(self.expected("a command or `)`", number)) }
    }

    fn command(&mut self) -> Parsed<Option<Node>> {
        self.skip_commas();
        if let Some(simple) = self.simple_command()? {
            return Ok(Some(step(simple)));
        }
        let rule = match self.peek() {
            Some(b'\'' | b'`') => |this: &mut Self| Ok(step(Step::Literal(this.literal()))),
            Some(b'"' | b'|') => Self::field_command,
            Some(b'(') => Self::group,
            _ => match self.peek_word().bytes() {
                b"v" | b"d" | b"n" => Self::field_command,
                b"if" => Self::conditional,
                b"select" => Self::select,
                b"while" => Self::repetition,
                b"ref" => Self::reference,
                b"link" if self.dialect == Dialect::WinIsis => Self::hyperlink,
                b"proc" | b"system" | b"putenv" | b"newline" | b"cat" => Self::action,
                b"mfn" | b"maxmfn" | b"lw" | b"break" | b"continue" => Self::keyword_command,
                b"e" | b"s" if self.assignment_follows() => Self::assignment,
                _ => return self.printed_function(),
            },
        };
        rule(self).map(Some)
    }

    /// A spacing, mode or escape command.
    pub(super) fn simple_command(&mut self) -> Parsed<Option<Step>> {
        if self.dialect == Dialect::WinIsis
            && let Some(control) = self.rtf_command()?
        {
            return Ok(Some(control));
        }
        let (sign, rest) = match self.rest {
            [b'/', b'*', ..] => return Ok(None),
            [b'/', rest @ ..] => (Step::EndLine, rest),
            [b'#', rest @ ..] => (Step::NewLine, rest),
            [b'%', rest @ ..] => (Step::DropBlankLines, rest),
            [b'!', rest @ ..] => {
                let (rest, text) = tokens::delimited(rest).unwrap_or_default();
                (Step::Escape(self.pools.literals.add(&[&[ESC], text].concat())), rest)
            }
            _ => return self.simple_word(),
        };
        self.advance_to(rest);
        Ok(Some(sign))
    }

    fn simple_word(&mut self) -> Parsed<Option<Step>> {
        let word = self.peek_word();
        if !matches!(
            word.bytes(),
            b"x" | b"c" | b"np" | b"nc" | [b'm', b'p' | b'h' | b'd', b'l' | b'u']
        ) {
            return Ok(None);
        }
        self.take(tokens::word);
        Ok(Some(match *word.bytes() {
            [b'x'] => Step::Blanks(self.number("a number of blanks")?),
            [b'c'] => Step::Column(self.number("a column")?),
            [_, style, case] => {
                let style = match style {
                    b'p' => Style::Proof,
                    b'h' => Style::Heading,
                    _ => Style::Data,
                };
                Step::Mode(DisplayMode { style, upper: case == b'u' })
            }
            _ => Step::Page(self.number_in_parentheses()?),
        }))
    }

    fn keyword_command(&mut self) -> Parsed<Node> {
        Ok(match self.take(tokens::word).unwrap_or_default().bytes() {
            b"mfn" => Node::Leaf(Instruction::PrintMfn(
                self.number_in_parentheses()?.unwrap_or(MFN_DIGITS),
            )),
            b"maxmfn" => {
                let number = Node::Leaf(Instruction::Host(HostFunction::MaxMfn));
                print(
                    Node::Apply(vec![number], Instruction::Text(TextFunction::Numeral(1))),
                    Indent::default(),
                )
            }
            b"lw" => {
                self.expect("(", errors::LW_OPEN)?;
                let width = self.numeric(errors::LW_WIDTH)?.node;
                self.expect(")", errors::LW_CLOSE)?;
                Node::Apply(vec![width], Instruction::SetWidth)
            }
            b"break" => Node::Break,
            _ => Node::Leaf(Instruction::Continue),
        })
    }

    /// A command whose operand is a format.
    fn action(&mut self) -> Parsed<Node> {
        let word = self.take(tokens::word).unwrap_or_default();
        let operand = vec![Node::Format(self.enclosed(errors::FORMAT_OPEN, errors::FORMAT_CLOSE)?)];
        let host = match word.bytes() {
            b"newline" => return Ok(Node::Apply(operand, Instruction::SetLineEnd)),
            b"cat" => {
                let text = Node::Apply(operand, Instruction::Host(HostFunction::Cat));
                return Ok(Node::Apply(vec![text], Instruction::PrintCharacters));
            }
            b"proc" => HostFunction::Proc,
            b"system" => HostFunction::System,
            _ => HostFunction::PutEnv,
        };
        Ok(Node::Apply(operand, Instruction::Host(host)))
    }

    fn printed_function(&mut self) -> Parsed<Option<Node>> {
        let may_indent = self.peek() == Some(b'&') || self.peek_word().bytes() == b"s";
        let Some(text) = self.text_function()? else { return Ok(None) };
        let indent =
            if may_indent && self.numbers_follow() { self.indent()? } else { Indent::default() };
        Ok(Some(print(text, indent)))
    }

    fn assignment_follows(&self) -> bool {
        matches!(self.rest, [_, b'0'..=b'9', rest @ ..] if tokens::after_blanks(rest).starts_with(b":="))
    }

    fn assignment(&mut self) -> Parsed<Node> {
        let is_number = self.peek_word().bytes() == b"e";
        let variable = self.variable().unwrap_or_default();
        self.eat(":=");
        Ok(if is_number {
            Node::Apply(
                vec![self.numeric(errors::ASSIGNMENT_NUMBER)?.node],
                Instruction::StoreNumber(variable),
            )
        } else {
            Node::Apply(
                vec![Node::Format(
                    self.enclosed(errors::ASSIGNMENT_OPEN, errors::ASSIGNMENT_CLOSE)?,
                )],
                Instruction::StoreText(variable),
            )
        })
    }

    fn group(&mut self) -> Parsed<Node> {
        if self.in_group && !self.numbers_follow() {
            return Err(self.syntax_error(
                "a repeatable group cannot stand inside another",
                errors::UNNUMBERED,
            ));
        }
        let first = self.pools.fields.len();
        self.in_group = true;
        let commands = self.enclosed(errors::MISSING_OPEN, errors::MISSING_CLOSE)?;
        self.in_group = false;
        let fields = &self.pools.fields[first..];
        let ends_with_index = fields.last().is_some_and(|field| field.selector.index.is_some());
        let mut slots: Vec<_> = fields.iter().map(|field| field.selector.slot).collect();
        slots.sort_unstable();
        slots.dedup();
        self.pools.groups.push(GroupTags { slots, ends_with_index });
        Ok(Node::Group { commands, tags: self.pools.groups.len() as u32 - 1 })
    }

    fn conditional(&mut self) -> Parsed<Node> {
        let mut chain =
            Box::new(If { branches: Vec::new(), otherwise: Vec::new(), trailers: Vec::new() });
        let mut has_else = true;
        while has_else && self.eat_word("if") {
            let test = self.condition()?;
            self.expect_word("then", errors::MISSING_THEN)?;
            chain.branches.push(Branch { test, commands: self.commands()? });
            has_else = self.eat_word("else");
            self.skip_commas();
        }
        chain.otherwise = self.commands()?;
        self.close_if()?;
        for _ in 1..chain.branches.len() {
            chain.trailers.push(self.commands()?);
            self.close_if()?;
        }
        Ok(Node::If(chain))
    }

    fn close_if(&mut self) -> Parsed<()> {
        if self.eat_word("fi") {
            Ok(())
        } else {
            Err(self.expected("a command or `fi`", errors::MISSING_FI))
        }
    }

    fn select(&mut self) -> Parsed<Node> {
        self.take(tokens::word);
        let subject = self.operand("a text or a number", errors::UNNUMBERED)?;
        let stack = if subject.kind == Type::Text { Stack::Text } else { Stack::Number };
        let mut select = Box::new(Select {
            subject: subject.node,
            stack,
            cases: Vec::new(),
            otherwise: Vec::new(),
        });
        self.expect_word("case", errors::UNNUMBERED)?;
        while select.cases.is_empty() || self.eat_word("case") {
            let test = match stack {
                Stack::Text => self.text(errors::UNNUMBERED)?,
                Stack::Number => self.numeric(errors::UNNUMBERED)?.node,
            };
            self.expect(":", errors::UNNUMBERED)?;
            select.cases.push(Branch { test, commands: self.commands()? });
        }
        if self.eat_word("elsecase") {
            select.otherwise = self.commands()?;
        }
        self.expect_word("endsel", errors::UNNUMBERED).map(|()| Node::Select(select))
    }

    fn repetition(&mut self) -> Parsed<Node> {
        self.take(tokens::word);
        let test = self.condition()?;
        Ok(Node::While(Box::new(Branch {
            test,
            commands: self.enclosed(errors::WHILE_OPEN, errors::WHILE_CLOSE)?,
        })))
    }
}

fn print(text: Node, indent: Indent) -> Node {
    Node::Apply(vec![text], Instruction::Print(indent))
}
