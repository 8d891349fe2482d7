//! Field selectors, and the literals around them.

use super::{Parsed, Parser, step, tokens};
use crate::pft::Dialect;
use crate::pft::errors;
use crate::pft::literals::LiteralId;
use crate::pft::program::{FieldCommand, Instruction, Repeatable, Step};
use crate::pft::selector::{Bound, Selector, Slot};
use crate::pft::text::Unit;
use crate::pft::tree::Node;
use crate::pft::writer::Indent;

impl Parser<'_> {
    /// The literal that is next, whatever its delimiter.
    pub(super) fn literal(&mut self) -> LiteralId {
        let text = self.take(tokens::delimited).unwrap_or_default();
        self.pools.literals.add(text)
    }

    /// `vTAG`, `dTAG` or `nTAG` with its literals, or literals that lead to none.
    pub(super) fn field_command(&mut self) -> Parsed<Node> {
        let mut field = FieldCommand { prelude: self.prelude()?, ..FieldCommand::default() };
        if self.peek() == Some(b'|') {
            field.prefix = Some(Repeatable { text: self.literal(), only_between: self.eat("+") });
            self.skip_commas();
        }
        let dummy = match self.peek_word().bytes() {
            b"v" => return self.printed_field(field),
            _ if field.prelude.is_empty() && field.prefix.is_some() => {
                return Err(self.expected(
                    "the field that the repeatable literal belongs to",
                    errors::LITERAL_WITHOUT_FIELD,
                ));
            }
            b"d" => Instruction::IfPresent,
            b"n" => Instruction::IfAbsent,
            _ => {
                field.prelude.retain(|step| !matches!(step, Step::Literal(_)));
                return Ok(Node::Sequence(field.prelude.into_iter().map(step).collect()));
            }
        };
        field.selector =
            Selector { slot: self.tag()?, subfield: self.subfield(), ..Selector::default() };
        Ok(Node::Leaf(dummy(self.add_field(field))))
    }

    /// The conditional literals before a field, and the commands among them.
    fn prelude(&mut self) -> Parsed<Vec<Step>> {
        let mut steps = Vec::new();
        while self.peek() == Some(b'"') {
            steps.push(Step::Literal(self.literal()));
            self.skip_commas();
            while let Some(command) = self.simple_command()? {
                steps.push(command);
                self.skip_commas();
            }
        }
        Ok(steps)
    }

    fn printed_field(&mut self, mut field: FieldCommand) -> Parsed<Node> {
        let mut bounds = Vec::new();
        field.selector = self.selector(&mut bounds)?;
        let indent = (self.peek() == Some(b'(')).then(|| self.indent()).transpose()?;
        let only_between = self.eat("+");
        if self.peek() == Some(b'|') {
            field.suffix = Some(Repeatable { text: self.literal(), only_between });
        } else if only_between {
            return Err(
                self.expected("a repeatable literal after `+`", errors::PLUS_WITHOUT_LITERAL)
            );
        }
        field.post = (self.peek() == Some(b'"')).then(|| self.literal());
        let indent = indent.unwrap_or_default();
        if self.dialect == Dialect::WinIsis && indent != Indent::default() {
            let id = self.add_field(field);
            return Ok(after_bounds(bounds, self.rtf_indented(id, indent)));
        }
        field.indent = indent;
        Ok(after_bounds(bounds, Node::Leaf(Instruction::Field(self.add_field(field)))))
    }

    pub(super) fn indent(&mut self) -> Parsed<Indent> {
        self.eat("(");
        let first = self.number("an indentation (a group after a field needs a comma first)")?;
        let rest = if self.eat(",") { self.number("an indentation")? } else { 0 };
        self.expect(")", errors::MISSING_CLOSE).map(|()| Indent { first, rest })
    }

    /// A field without literals.
    pub(super) fn field_operand(&mut self, usage: &dyn Fn(u32) -> Instruction) -> Parsed<Node> {
        let mut bounds = Vec::new();
        let selector = self.selector(&mut bounds)?;
        let id = self.add_field(FieldCommand { selector, ..FieldCommand::default() });
        Ok(after_bounds(bounds, Node::Leaf(usage(id))))
    }

    /// `vTAG` or `vTAG^x`.
    pub(super) fn plain_field(&mut self) -> Parsed<u32> {
        let selector =
            Selector { slot: self.tag()?, subfield: self.subfield(), ..Selector::default() };
        Ok(self.add_field(FieldCommand { selector, ..FieldCommand::default() }))
    }

    fn add_field(&mut self, field: FieldCommand) -> u32 {
        self.pools.fields.push(field);
        self.pools.fields.len() as u32 - 1
    }

    /// Adds to `computed` the bounds of the index that are expressions.
    fn selector(&mut self, computed: &mut Vec<Node>) -> Parsed<Selector> {
        let slot = self.tag()?;
        let subfield = self.subfield();
        let index = self.index(computed)?;
        let subfield = subfield.or_else(|| self.subfield());
        let (offset, length) = self.extraction()?;
        Ok(Selector { slot, subfield, index, offset, length })
    }

    /// Reads the letter and the tag, and gives the tag a slot if it has none yet.
    fn tag(&mut self) -> Parsed<Slot> {
        self.take(tokens::word);
        let tag = usize::from(self.number("a tag")?);
        let pools = &mut self.pools;
        if pools.slots.len() <= tag {
            pools.slots.resize(tag + 1, 0);
        }
        if pools.slots[tag] == 0 {
            pools.slot_count += 1;
            pools.slots[tag] = pools.slot_count;
        }
        Ok(pools.slots[tag])
    }

    fn subfield(&mut self) -> Option<char> {
        let rest = self.rest.strip_prefix(b"^")?;
        let (code, rest) = rest.split_at(Unit::of(self.encoding).advance(rest, 1));
        self.advance_to(rest);
        let code = self.encoding.decode(code).chars().next().unwrap_or('\0');
        (code != ' ').then_some(code.to_ascii_lowercase())
    }

    fn index(&mut self, computed: &mut Vec<Node>) -> Parsed<Option<(Bound, Bound)>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let first = self.bound(computed)?;
        let last = if self.eat(".") {
            self.expect(".", errors::INDEX_SECOND_DOT)?;
            if self.peek() == Some(b']') { Bound::Last } else { self.bound(computed)? }
        } else {
            first
        };
        self.expect("]", errors::INDEX_CLOSE).map(|()| Some((first, last)))
    }

    fn bound(&mut self, computed: &mut Vec<Node>) -> Parsed<Bound> {
        if self.eat_word("last") {
            return Ok(Bound::Last);
        }
        if self.dialect == Dialect::Cisis {
            return self.number("an occurrence or `LAST`").map(Bound::At);
        }
        computed.push(self.numeric(errors::MISSING_NUMBER)?.node);
        Ok(Bound::Computed(computed.len() as u8 - 1))
    }

    /// `*offset.length`, either of which may be missing.
    pub(super) fn extraction(&mut self) -> Parsed<(u16, Option<u16>)> {
        let offset = if self.eat("*") { self.number("an offset")? } else { 0 };
        Ok((offset, self.eat(".").then(|| self.number("a length")).transpose()?))
    }
}

/// Puts the computing of an index's bounds before the field that uses them.
fn after_bounds(mut bounds: Vec<Node>, field: Node) -> Node {
    if bounds.is_empty() {
        return field;
    }
    let stores = (0..bounds.len() as u8).rev().map(Instruction::StoreBound);
    bounds.extend(stores.map(Node::Leaf).chain([field]));
    Node::Sequence(bounds)
}
