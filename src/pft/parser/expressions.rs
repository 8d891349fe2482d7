//! Conditions, arithmetic and text operands, with their types.

use super::{Parsed, Parser, tokens};
use crate::pft::errors::{self, ErrorNumber};
use crate::pft::program::{Arithmetic, Instruction, Relation, Test, TextFunction};
use crate::pft::tree::Node;
use crate::pft::{Dialect, numbers};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Type {
    Integer,
    Real,
    Text,
    Condition,
}

pub(super) struct Expression {
    pub node: Node,
    pub kind: Type,
}

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Sign,
}

/// What to say if no operand is there: a noun phrase, and the number of the error.
type Wanted = (&'static str, ErrorNumber);

const CONDITION: Wanted = ("a condition", errors::MISSING_CONDITION);
const FACTOR: Wanted = ("a number", errors::ARITHMETIC_OPERAND);

impl Expression {
    fn is_number(&self) -> bool {
        matches!(self.kind, Type::Integer | Type::Real)
    }

    /// Appends an operator and its right operand.
    fn extend(&mut self, right: Node, operator: Arithmetic) {
        let step = Node::Apply(vec![right], Instruction::Arithmetic(operator));
        match &mut self.node {
            Node::Sequence(chain) => chain.push(step),
            node => *node = Node::Sequence(vec![std::mem::replace(node, Node::Break), step]),
        }
    }
}

impl Parser<'_> {
    pub(super) fn condition(&mut self) -> Parsed<Node> {
        self.condition_from(Precedence::Or)
    }

    fn condition_from(&mut self, precedence: Precedence) -> Parsed<Node> {
        let value = self.expression(precedence, CONDITION)?;
        if value.kind == Type::Condition { Ok(value.node) } else { Err(self.lacks_comparison()) }
    }

    fn lacks_comparison(&self) -> super::ParseError {
        self.expected(
            "a comparison (`=`, `<>`, `<`, `<=`, `>`, `>=`, or `:` between texts)",
            errors::MISSING_COMPARISON,
        )
    }

    /// A text or a number.
    pub(super) fn operand(
        &mut self,
        what: &'static str,
        number: ErrorNumber,
    ) -> Parsed<Expression> {
        self.checked(Precedence::Sum, (what, number), |value| value.kind != Type::Condition)
    }

    pub(super) fn numeric(&mut self, number: ErrorNumber) -> Parsed<Expression> {
        self.checked(Precedence::Sum, ("a number", number), Expression::is_number)
    }

    pub(super) fn text(&mut self, number: ErrorNumber) -> Parsed<Node> {
        let wanted = ("a text: a 'literal', a field or a string function", number);
        self.checked(Precedence::Sum, wanted, |value| value.kind == Type::Text)
            .map(|value| value.node)
    }

    fn checked(
        &mut self,
        precedence: Precedence,
        wanted: Wanted,
        fits: fn(&Expression) -> bool,
    ) -> Parsed<Expression> {
        let start = self.rest;
        let value = self.expression(precedence, wanted)?;
        if fits(&value) {
            return Ok(value);
        }
        self.rest = start;
        Err(self.expected(wanted.0, wanted.1))
    }

    /// An operand, and the operators after it that bind at least as tightly as `precedence`.
    fn expression(&mut self, precedence: Precedence, wanted: Wanted) -> Parsed<Expression> {
        self.nested(|this| {
            let mut value = this.primary(wanted)?;
            loop {
                match this.operator_precedence(&value).filter(|&next| next >= precedence) {
                    None => return Ok(value),
                    Some(Precedence::Comparison) => value = this.comparison(value)?,
                    Some(next @ (Precedence::Or | Precedence::And)) => {
                        this.logic(&mut value, next)?
                    }
                    Some(next) => this.arithmetic(&mut value, next)?,
                }
            }
        })
    }

    /// The precedence of the operator that is next, if it can follow `left`.
    fn operator_precedence(&self, left: &Expression) -> Option<Precedence> {
        match (self.rest, left.kind) {
            (_, Type::Condition) => match self.peek_word().bytes() {
                b"or" => Some(Precedence::Or),
                b"and" => Some(Precedence::And),
                _ => None,
            },
            ([b'=' | b'<' | b'>', ..], _) | ([b':', ..], Type::Text) => {
                Some(Precedence::Comparison)
            }
            (_, Type::Text) | ([b'/', b'*', ..], _) => None,
            ([b'+' | b'-', ..], _) => Some(Precedence::Sum),
            ([b'*' | b'/', ..], _) => Some(Precedence::Product),
            _ => None,
        }
    }

    fn logic(&mut self, left: &mut Expression, precedence: Precedence) -> Parsed<()> {
        self.take(tokens::word);
        match precedence {
            Precedence::Or => left.extend(self.condition_from(Precedence::And)?, Arithmetic::Or),
            _ => left.extend(self.condition_from(Precedence::Comparison)?, Arithmetic::And),
        }
        Ok(())
    }

    fn comparison(&mut self, left: Expression) -> Parsed<Expression> {
        let relation = self.take(tokens::relation).unwrap_or(Relation::Equal);
        let (right, test) = match left.kind {
            Type::Text => (self.text(errors::COMPARED_TEXT)?, Test::Texts(relation)),
            _ => (self.numeric(errors::COMPARED_NUMBER)?.node, Test::Numbers(relation)),
        };
        let mut operands = [left.node, right];
        if relation == Relation::Contains && self.dialect == Dialect::WinIsis {
            operands = operands
                .map(|text| Node::Apply(vec![text], Instruction::Text(TextFunction::Upper)));
        }
        Ok(Expression {
            node: Node::Apply(operands.into(), Instruction::Test(test)),
            kind: Type::Condition,
        })
    }

    fn arithmetic(&mut self, left: &mut Expression, precedence: Precedence) -> Parsed<()> {
        let sign = self.rest[0];
        self.advance_to(&self.rest[1..]);
        let tighter =
            if precedence == Precedence::Sum { Precedence::Product } else { Precedence::Sign };
        let right = self.checked(tighter, FACTOR, Expression::is_number)?;
        combine(left, sign, right);
        Ok(())
    }

    fn primary(&mut self, wanted: Wanted) -> Parsed<Expression> {
        match self.peek() {
            Some(b'(') => self.parenthesised(wanted),
            Some(sign @ (b'+' | b'-')) => self.signed(sign),
            _ => match self.peek_word().bytes() {
                b"not" => self.negation(),
                b"p" | b"a" => self.presence(),
                _ => match self.simple_operand()? {
                    Some(value) => Ok(value),
                    None => self.function()?.ok_or_else(|| self.expected(wanted.0, wanted.1)),
                },
            },
        }
    }

    fn parenthesised(&mut self, wanted: Wanted) -> Parsed<Expression> {
        self.eat("(");
        let value = self.expression(Precedence::Or, wanted)?;
        self.expect(")", errors::MISSING_CLOSE).map(|()| value)
    }

    fn signed(&mut self, sign: u8) -> Parsed<Expression> {
        self.advance_to(&self.rest[1..]);
        let mut zero =
            Expression { node: Node::Leaf(Instruction::PushConstant(0.0)), kind: Type::Integer };
        combine(&mut zero, sign, self.checked(Precedence::Sign, FACTOR, Expression::is_number)?);
        Ok(zero)
    }

    fn negation(&mut self) -> Parsed<Expression> {
        self.take(tokens::word);
        let node = Node::Apply(
            vec![self.condition_from(Precedence::Comparison)?],
            Instruction::Test(Test::False),
        );
        Ok(Expression { node, kind: Type::Condition })
    }

    fn presence(&mut self) -> Parsed<Expression> {
        let is_absence = self.take(tokens::word).unwrap_or_default().bytes() == b"a";
        self.expect("(", errors::BAD_PRESENCE_TEST)?;
        if self.peek_word().bytes() != b"v" {
            return Err(self.expected("a field", errors::BAD_PRESENCE_TEST));
        }
        let test = if is_absence { Test::Absent } else { Test::Present };
        let node = self.field_operand(&|id| Instruction::Test(test(id)))?;
        self.expect(")", errors::BAD_PRESENCE_TEST)?;
        Ok(Expression { node, kind: Type::Condition })
    }

    /// An operand with no expression or format inside it.
    fn simple_operand(&mut self) -> Parsed<Option<Expression>> {
        let (push, kind) = match self.peek_word().bytes() {
            b"" if matches!(self.peek(), Some(b'\'' | b'`')) => {
                (Instruction::PushLiteral(self.literal()), Type::Text)
            }
            b"" => {
                let Some(digits) = self.take(tokens::constant) else { return Ok(None) };
                let kind =
                    if digits.iter().all(u8::is_ascii_digit) { Type::Integer } else { Type::Real };
                (Instruction::PushConstant(numbers::parse(digits)), kind)
            }
            b"v" => {
                let node = self.field_operand(&Instruction::PushField)?;
                return Ok(Some(Expression { node, kind: Type::Text }));
            }
            b"e" => match self.variable() {
                Some(variable) => (Instruction::PushNumber(variable), Type::Real),
                None => return Ok(None),
            },
            b"mfn" => {
                self.take(tokens::word);
                self.number_in_parentheses()?;
                (Instruction::PushMfn, Type::Integer)
            }
            b"iocc" | b"occ" => {
                self.take(tokens::word);
                (Instruction::PushPass, Type::Integer)
            }
            b"nocc" => (self.occurrence_count()?, Type::Integer),
            _ => return Ok(None),
        };
        Ok(Some(Expression { node: Node::Leaf(push), kind }))
    }

    fn occurrence_count(&mut self) -> Parsed<Instruction> {
        self.take(tokens::word);
        self.expect("(", errors::MISSING_OPEN)?;
        if self.peek_word().bytes() != b"v" {
            return Err(self.expected("a field", errors::NOCC_FIELD));
        }
        let field = self.plain_field()?;
        self.expect(")", errors::NOCC_CLOSE).map(|()| Instruction::CountOccurrences(field))
    }

    /// The number of the `eN` or `sN` that is next.
    pub(super) fn variable(&mut self) -> Option<u8> {
        let [_, digit @ b'0'..=b'9', rest @ ..] = self.rest else { return None };
        self.advance_to(rest);
        Some(digit - b'0')
    }
}

/// Two integers give an integer, so `7/2` is 3.
fn combine(left: &mut Expression, sign: u8, right: Expression) {
    let integers = left.kind == Type::Integer && right.kind == Type::Integer;
    let operator = match sign {
        b'+' => Arithmetic::Add,
        b'-' => Arithmetic::Subtract,
        b'*' if integers => Arithmetic::MultiplyIntegers,
        b'*' => Arithmetic::Multiply,
        _ if integers => Arithmetic::DivideIntegers,
        _ => Arithmetic::Divide,
    };
    left.kind = if integers { Type::Integer } else { Type::Real };
    left.extend(right.node, operator);
}
