//! Functions and their arguments.

use super::expressions::{Expression, Type};
use super::{Parsed, Parser, tokens};
use crate::pft::Dialect;
use crate::pft::errors::{self, ErrorNumber};
use crate::pft::program::{DateStyle, HostFunction, Instruction, TextFunction};
use crate::pft::tree::{Node, Ref};

/// One token or operand of a call, with the number of the error if it is missing.
#[derive(Clone, Copy)]
enum CallPart {
    Sign(&'static str, ErrorNumber),
    Text(ErrorNumber),
    Number(ErrorNumber),
    /// Commands, and the `)` after them.
    Format(ErrorNumber),
}

use CallPart::{Format, Number, Sign, Text};

const OF_FORMAT: &[CallPart] = &[Sign("(", errors::FORMAT_OPEN), Format(errors::FORMAT_CLOSE)];
const OF_FORMAT_TO_NUMBER: &[CallPart] =
    &[Sign("(", errors::MISSING_OPEN), Format(errors::MISSING_CLOSE)];
const LEFT: &[CallPart] = &[
    Sign("(", errors::SUBSTRING_OPEN),
    Text(errors::SUBSTRING_TEXT),
    Sign(",", errors::SUBSTRING_COMMA),
    Number(errors::SUBSTRING_NUMBER),
    Sign(")", errors::SUBSTRING_CLOSE),
];
const MID: &[CallPart] = &[
    Sign("(", errors::SUBSTRING_OPEN),
    Text(errors::SUBSTRING_TEXT),
    Sign(",", errors::SUBSTRING_COMMA),
    Number(errors::SUBSTRING_NUMBER),
    Sign(",", errors::SUBSTRING_COMMA),
    Number(errors::SUBSTRING_NUMBER),
    Sign(")", errors::SUBSTRING_CLOSE),
];
const SS: &[CallPart] = &[
    Sign("(", errors::SS_OPEN),
    Number(errors::SS_START),
    Sign(",", errors::SS_COMMA),
    Number(errors::SS_LENGTH),
    Sign(",", errors::SS_COMMA),
    Text(errors::SS_TEXT),
    Sign(")", errors::SS_CLOSE),
];
const SS_OF_FORMAT: &[CallPart] = &[
    Sign("(", errors::SS_OPEN),
    Number(errors::SS_START),
    Sign(",", errors::SS_COMMA),
    Number(errors::SS_LENGTH),
    Sign(",", errors::SS_COMMA),
    Format(errors::SS_CLOSE),
];
const REPLACE: &[CallPart] = &[
    Sign("(", errors::REPLACE_OPEN),
    Text(errors::REPLACE_TEXT),
    Sign(",", errors::REPLACE_FIRST_COMMA),
    Text(errors::REPLACE_OLD),
    Sign(",", errors::REPLACE_SECOND_COMMA),
    Text(errors::REPLACE_NEW),
    Sign(")", errors::REPLACE_CLOSE),
];
const INSTR: &[CallPart] = &[
    Sign("(", errors::MISSING_OPEN),
    Text(errors::INSTR_TEXT),
    Sign(",", errors::INSTR_COMMA),
    Text(errors::INSTR_TEXT),
    Sign(")", errors::MISSING_CLOSE),
];
const DATEX: &[CallPart] = &[
    Sign("(", errors::MISSING_OPEN),
    Number(errors::DATEX_SECONDS),
    Sign(")", errors::MISSING_CLOSE),
];
const HAS_TYPE: &[CallPart] = &[
    Sign("(", errors::TYPE_OPEN),
    Number(errors::TYPE_KIND),
    Sign(",", errors::TYPE_COMMA),
    Format(errors::TYPE_CLOSE),
];
const FITS_PATTERN: &[CallPart] = &[
    Sign("(", errors::TYPE_OPEN),
    Text(errors::TYPE_KIND),
    Sign(",", errors::TYPE_COMMA),
    Format(errors::TYPE_CLOSE),
];

impl Parser<'_> {
    /// A function of any type, if one is next.
    pub(super) fn function(&mut self) -> Parsed<Option<Expression>> {
        if let Some(value) = self.numeric_function()? {
            return Ok(Some(value));
        }
        let node = match self.peek_word().bytes() {
            b"ref" => Some(Node::Format(vec![self.reference()?])),
            b"cat" => Some(self.call(OF_FORMAT, Instruction::Host(HostFunction::Cat))?),
            _ => self.text_function()?,
        };
        Ok(node.map(|node| Expression { node, kind: Type::Text }))
    }

    fn numeric_function(&mut self) -> Parsed<Option<Expression>> {
        let (parts, function, kind) = match self.peek_word().bytes() {
            b"l" | b"npost" | b"npst" | b"maxmfn" => {
                return self
                    .database_number()
                    .map(|node| Some(Expression { node, kind: Type::Integer }));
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
        self.call(parts, Instruction::Text(function)).map(|node| Some(Expression { node, kind }))
    }

    /// Tells `type(number,format)` and `type('pattern',format)` from `type(format)`.
    fn type_test(&self) -> Option<(&'static [CallPart], TextFunction)> {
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
    fn call(&mut self, parts: &[CallPart], function: Instruction) -> Parsed<Node> {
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
        self.expect("(", errors::MISSING_OPEN)?;
        let value = match self.peek_word().bytes() {
            b"v" => {
                Node::Apply(vec![self.text(errors::F_VALUE)?], Instruction::Text(TextFunction::Val))
            }
            _ => self.numeric(errors::F_VALUE)?.node,
        };
        let mut operands = vec![value];
        while operands.len() < 3 && self.eat(",") {
            operands.push(
                self.numeric(if operands.len() == 1 {
                    errors::F_WIDTH
                } else {
                    errors::F_DECIMALS
                })?
                .node,
            );
        }
        self.expect(")", errors::MISSING_CLOSE)?;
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
                    _ => {
                        return Err(
                            self.expected("`DATETIME`, `DATEONLY`, 1, 2 or 3", errors::DATE_STYLE)
                        );
                    }
                };
                self.take(tokens::word);
                self.expect(")", errors::MISSING_CLOSE).map(|()| style)?
            }
            _ => DateStyle::Full,
        };
        Ok(Node::Leaf(Instruction::Text(TextFunction::Date(style))))
    }

    fn exit(&mut self) -> Parsed<Node> {
        self.eat("&");
        let name = self
            .take(tokens::name)
            .ok_or_else(|| self.expected("the name of a format exit", errors::UNKNOWN_CHARACTER))?;
        let exit = HostFunction::Exit(self.pools.literals.add(name));
        Ok(Node::Apply(
            vec![Node::Format(self.enclosed(errors::FORMAT_OPEN, errors::FORMAT_CLOSE)?)],
            Instruction::Host(exit),
        ))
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
        operands.push(Node::Format(self.commands_to_parenthesis(errors::MISSING_CLOSE)?));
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
                .ok_or_else(|| self.expected("the name of a database", errors::DATABASE_NAME))?;
            let name = Node::Leaf(Instruction::PushLiteral(self.pools.literals.add(name)));
            return self.expect("(", errors::MISSING_OPEN).map(|()| Some(name));
        }
        self.expect("(", errors::MISSING_OPEN)?;
        if !self.eat("[") {
            return Ok(None);
        }
        let name = Node::Format(self.commands()?);
        self.expect("]", errors::DATABASE_CLOSE).map(|()| Some(name))
    }

    /// `ref`, whose format starts outside any group.
    pub(super) fn reference(&mut self) -> Parsed<Node> {
        self.take(tokens::word);
        let database = self.database_and_parenthesis()?;
        let listed = self.eat_word("lr");
        let mfn = if listed { self.record_list()? } else { self.numeric(errors::REF_NUMBER)?.node };
        self.expect(",", errors::REF_COMMA)?;
        let in_group = std::mem::take(&mut self.in_group);
        let commands = self.commands_to_parenthesis(errors::MISSING_CLOSE)?;
        self.in_group = in_group;
        Ok(Node::Ref(Box::new(Ref { database, mfn, listed, commands })))
    }

    /// What follows `lr`: `((key))` or `((key),first,last)`.
    fn record_list(&mut self) -> Parsed<Node> {
        let mut operands = Vec::from_iter(self.database_and_parenthesis()?);
        let named = !operands.is_empty();
        operands.push(Node::Format(self.enclosed(errors::MISSING_OPEN, errors::MISSING_CLOSE)?));
        for default in [1.0, f64::MAX] {
            let constant = Node::Leaf(Instruction::PushConstant(default));
            operands.push(if self.eat(",") {
                self.numeric(errors::REF_NUMBER)?.node
            } else {
                constant
            });
        }
        self.expect(")", errors::MISSING_CLOSE)?;
        Ok(Node::Apply(operands, Instruction::Host(HostFunction::ListRecords { named })))
    }
}
