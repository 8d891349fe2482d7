//! Functions and their arguments.

use super::expressions::{Type, Value};
use super::{Parsed, Parser, tokens};
use crate::pft::Dialect;
use crate::pft::program::{DateStyle, HostFunction, Instruction, TextFunction};
use crate::pft::tree::{Node, Ref};

/// One token or operand of a call, with the number of the error if it is missing.
#[derive(Clone, Copy)]
enum Part {
    Sign(&'static str, u32),
    Text(u32),
    Number(u32),
    /// Commands, and the `)` after them.
    Format(u32),
}

use Part::{Format, Number, Sign, Text};

const OF_FORMAT: &[Part] = &[Sign("(", 54), Format(55)];
const OF_FORMAT_TO_NUMBER: &[Part] = &[Sign("(", 21), Format(7)];
const LEFT: &[Part] = &[Sign("(", 400), Text(401), Sign(",", 402), Number(403), Sign(")", 405)];
const MID: &[Part] = &[
    Sign("(", 400),
    Text(401),
    Sign(",", 402),
    Number(403),
    Sign(",", 402),
    Number(403),
    Sign(")", 405),
];
const SS: &[Part] = &[
    Sign("(", 500),
    Number(501),
    Sign(",", 502),
    Number(503),
    Sign(",", 502),
    Text(504),
    Sign(")", 505),
];
const SS_OF_FORMAT: &[Part] =
    &[Sign("(", 500), Number(501), Sign(",", 502), Number(503), Sign(",", 502), Format(505)];
const REPLACE: &[Part] = &[
    Sign("(", 450),
    Text(451),
    Sign(",", 452),
    Text(453),
    Sign(",", 454),
    Text(455),
    Sign(")", 456),
];
const INSTR: &[Part] = &[Sign("(", 21), Text(17), Sign(",", 7), Text(17), Sign(")", 7)];
const DATEX: &[Part] = &[Sign("(", 21), Number(818), Sign(")", 7)];
const HAS_TYPE: &[Part] = &[Sign("(", 850), Number(853), Sign(",", 851), Format(852)];
const FITS_PATTERN: &[Part] = &[Sign("(", 850), Text(853), Sign(",", 851), Format(852)];

impl Parser<'_> {
    /// A function of any type, if one is next.
    pub(super) fn function(&mut self) -> Parsed<Option<Value>> {
        if let Some(value) = self.numeric_function()? {
            return Ok(Some(value));
        }
        let node = match self.peek_word().bytes() {
            b"ref" => Some(Node::Format(vec![self.link()?])),
            b"cat" => Some(self.call(OF_FORMAT, Instruction::Host(HostFunction::Cat))?),
            _ => self.text_function()?,
        };
        Ok(node.map(|node| Value { node, kind: Type::Text }))
    }

    fn numeric_function(&mut self) -> Parsed<Option<Value>> {
        let (parts, function, kind) = match self.peek_word().bytes() {
            b"l" | b"npost" | b"npst" | b"maxmfn" => {
                return self
                    .database_number()
                    .map(|node| Some(Value { node, kind: Type::Integer }));
            }
            b"val" => (OF_FORMAT_TO_NUMBER, TextFunction::Val, Type::Real),
            b"rsum" => (OF_FORMAT_TO_NUMBER, TextFunction::Sum, Type::Real),
            b"rmin" => (OF_FORMAT_TO_NUMBER, TextFunction::Minimum, Type::Real),
            b"rmax" => (OF_FORMAT_TO_NUMBER, TextFunction::Maximum, Type::Real),
            b"ravr" => (OF_FORMAT_TO_NUMBER, TextFunction::Average, Type::Real),
            b"size" => (OF_FORMAT_TO_NUMBER, TextFunction::Size, Type::Integer),
            b"seconds" => (OF_FORMAT_TO_NUMBER, TextFunction::Seconds, Type::Integer),
            b"instr" => (INSTR, TextFunction::Instr, Type::Integer),
            b"type" => match self.type_test() {
                Some((parts, function)) => (parts, function, Type::Integer),
                None => return Ok(None),
            },
            _ => return Ok(None),
        };
        self.call(parts, Instruction::Text(function)).map(|node| Some(Value { node, kind }))
    }

    /// Tells `type(number,format)` and `type('pattern',format)` from `type(format)`.
    fn type_test(&self) -> Option<(&'static [Part], TextFunction)> {
        let after_word = tokens::after_blanks(tokens::word(self.rest).ok()?.0);
        let first = tokens::after_blanks(after_word.strip_prefix(b"(")?);
        if let [b'\'' | b'`', ..] = first {
            let has_second =
                tokens::after_blanks(tokens::delimited(first).ok()?.0).starts_with(b",");
            return has_second.then_some((FITS_PATTERN, TextFunction::FitsPattern));
        }
        let is_number = match tokens::word(first) {
            Ok((_, word)) => matches!(
                word.bytes(),
                b"e" | b"mfn" | b"val" | b"iocc" | b"occ" | b"nocc" | b"size" | b"instr"
            ),
            Err(_) => tokens::constant(first).is_ok(),
        };
        is_number.then_some((HAS_TYPE, TextFunction::HasType))
    }

    /// A function that can be printed, or `sN`, if one is next.
    pub(super) fn text_function(&mut self) -> Parsed<Option<Node>> {
        let (parts, function) = match self.peek_word().bytes() {
            b"" if self.peek() == Some(b'&') => return self.exit().map(Some),
            b"s" => return self.string().map(Some),
            b"f" => return self.numeral().map(Some),
            b"date" => return self.date().map(Some),
            b"mstname" | b"db" => return Ok(Some(self.database_name())),
            b"getenv" => {
                return self.call(OF_FORMAT, Instruction::Host(HostFunction::GetEnv)).map(Some);
            }
            b"left" => (LEFT, TextFunction::Left),
            b"right" => (LEFT, TextFunction::Right),
            b"mid" => (MID, TextFunction::Mid),
            b"ss" if self.dialect == Dialect::WinIsis => (SS_OF_FORMAT, TextFunction::MidOrRest),
            b"ss" => (SS, TextFunction::Mid),
            b"replace" => (REPLACE, TextFunction::Replace),
            b"citype" | b"type" => (OF_FORMAT, TextFunction::Citype),
            b"datex" => (DATEX, TextFunction::Datex),
            _ => return Ok(None),
        };
        self.call(parts, Instruction::Text(function)).map(Some)
    }

    /// The function's name, and then `parts`.
    fn call(&mut self, parts: &[Part], function: Instruction) -> Parsed<Node> {
        self.take(tokens::word);
        let mut operands = Vec::new();
        for &part in parts {
            match part {
                Sign(sign, number) => self.expect(sign, number)?,
                Text(number) => operands.push(self.text(number)?),
                Number(number) => operands.push(self.numeric(number)?.node),
                Format(number) => {
                    operands.push(Node::Format(self.commands_to_parenthesis(number)?))
                }
            }
        }
        Ok(Node::Apply(operands, function))
    }

    /// `sN`, or `s(format)` with its extraction.
    fn string(&mut self) -> Parsed<Node> {
        if let Some(variable) = self.variable() {
            return Ok(Node::Leaf(Instruction::PushText(variable)));
        }
        let text = self.call(OF_FORMAT, Instruction::EndString)?;
        Ok(match self.extraction()? {
            (0, None) => text,
            (offset, length) => {
                Node::Apply(vec![text], Instruction::Text(TextFunction::Extract { offset, length }))
            }
        })
    }

    fn numeral(&mut self) -> Parsed<Node> {
        self.take(tokens::word);
        self.expect("(", 21)?;
        let value = match self.peek_word().bytes() {
            b"v" => Node::Apply(vec![self.text(818)?], Instruction::Text(TextFunction::Val)),
            _ => self.numeric(818)?.node,
        };
        let mut operands = vec![value];
        while operands.len() < 3 && self.eat(",") {
            operands.push(self.numeric(if operands.len() == 1 { 118 } else { 218 })?.node);
        }
        self.expect(")", 7)?;
        let function = TextFunction::Numeral(operands.len() as u8);
        Ok(Node::Apply(operands, Instruction::Text(function)))
    }

    fn date(&mut self) -> Parsed<Node> {
        self.take(tokens::word);
        let century = self.dialect == Dialect::WinIsis;
        let style = match self.number_in_parentheses()? {
            Some(1) => DateStyle::MonthFirstWithTime { century },
            Some(2) => DateStyle::MonthFirst { century },
            Some(3) => DateStyle::Time,
            None if self.eat("(") => {
                let style = match self.peek_word().bytes() {
                    b"datetime" => DateStyle::DateTime,
                    b"dateonly" => DateStyle::DateOnly,
                    _ => return Err(self.expected("`DATETIME`, `DATEONLY`, 1, 2 or 3", 1234)),
                };
                self.take(tokens::word);
                self.expect(")", 7).map(|()| style)?
            }
            _ => DateStyle::Full,
        };
        Ok(Node::Leaf(Instruction::Text(TextFunction::Date(style))))
    }

    fn exit(&mut self) -> Parsed<Node> {
        self.eat("&");
        let name =
            self.take(tokens::name).ok_or_else(|| self.expected("the name of a format exit", 3))?;
        let exit = HostFunction::Exit(self.pools.literals.add(name));
        Ok(Node::Apply(vec![Node::Format(self.enclosed(54, 55)?)], Instruction::Host(exit)))
    }

    fn database_name(&mut self) -> Node {
        let is_short = self.take(tokens::word).unwrap_or_default().bytes() == b"db";
        let name = Node::Leaf(Instruction::Host(HostFunction::MstName));
        let is_upper = is_short && self.dialect == Dialect::WinIsis;
        let case = if is_upper { TextFunction::Upper } else { TextFunction::ApplyCase };
        Node::Apply(vec![name], Instruction::Text(case))
    }

    /// `maxmfn`, `l` or `npost`.
    fn database_number(&mut self) -> Parsed<Node> {
        let word = self.take(tokens::word).unwrap_or_default();
        if word.bytes() == b"maxmfn" {
            return Ok(Node::Leaf(Instruction::Host(HostFunction::MaxMfn)));
        }
        let mut operands = Vec::from_iter(self.database_and_parenthesis()?);
        let named = !operands.is_empty();
        operands.push(Node::Format(self.commands_to_parenthesis(7)?));
        let function = match word.bytes() {
            b"l" => HostFunction::Lookup { named },
            _ => HostFunction::CountPostings { named },
        };
        Ok(Node::Apply(operands, Instruction::Host(function)))
    }

    /// `->name(`, `([format]` or `(`.
    fn database_and_parenthesis(&mut self) -> Parsed<Option<Node>> {
        if self.eat("->") {
            let name = self
                .take(tokens::name)
                .ok_or_else(|| self.expected("the name of a database", 21))?;
            let name = Node::Leaf(Instruction::PushLiteral(self.pools.literals.add(name)));
            return self.expect("(", 21).map(|()| Some(name));
        }
        self.expect("(", 21)?;
        if !self.eat("[") {
            return Ok(None);
        }
        let name = Node::Format(self.commands()?);
        self.expect("]", 5000).map(|()| Some(name))
    }

    /// `ref`, whose format starts outside any group.
    pub(super) fn link(&mut self) -> Parsed<Node> {
        self.take(tokens::word);
        let database = self.database_and_parenthesis()?;
        let listed = self.eat_word("lr");
        let mfn = if listed { self.record_list()? } else { self.numeric(20)?.node };
        self.expect(",", 22)?;
        let in_group = std::mem::take(&mut self.in_group);
        let commands = self.commands_to_parenthesis(7)?;
        self.in_group = in_group;
        Ok(Node::Ref(Box::new(Ref { database, mfn, listed, commands })))
    }

    /// What follows `lr`: `((key))` or `((key),first,last)`.
    fn record_list(&mut self) -> Parsed<Node> {
        let mut operands = Vec::from_iter(self.database_and_parenthesis()?);
        let named = !operands.is_empty();
        operands.push(Node::Format(self.enclosed(21, 7)?));
        for default in [1.0, f64::MAX] {
            let constant = Node::Leaf(Instruction::PushConstant(default));
            operands.push(if self.eat(",") { self.numeric(20)?.node } else { constant });
        }
        self.expect(")", 7)?;
        Ok(Node::Apply(operands, Instruction::Host(HostFunction::ListRecords { named })))
    }
}
