//! The commands that the WinISIS dialect adds. Each writes a fixed piece of RTF.

use super::{ParseError, Parsed, Parser, only_if, step, tokens};
use crate::pft::errors;
use crate::pft::program::{Instruction, Step, Test};
use crate::pft::tree::Node;
use crate::pft::writer::Indent;

/// The width of a column, in twentieths of a point.
const COLUMN: i32 = 127;

impl Parser<'_> {
    pub(super) fn rtf_command(&mut self) -> Parsed<Option<Step>> {
        if let Some(brace) = ["{", "}"].into_iter().find(|brace| self.eat(brace)) {
            return Ok(Some(self.control(brace)));
        }
        let start = self.rest;
        let word = self.take(tokens::word).unwrap_or_default();
        let name = String::from_utf8_lossy(word.bytes());
        let rtf = match &*name {
            "tab" | "box" => match (self.number_in_parentheses()?, &*name) {
                (Some(position), "tab") => format!("\\tx{position}\\tab "),
                (Some(colour), _) => format!("\\cb{colour}\\shading "),
                (None, _) => format!("\\{name} "),
            },
            "b" | "i" | "ul" | "qc" | "qj" | "qr" => format!("\\{name} "),
            "f" if self.peek() != Some(b'(') => format!("\\f{} ", self.number("a font")?),
            "fs" => format!("\\fs{} ", self.number("a font size")?),
            "cl" => format!("\\cf{} ", self.number("a colour")?),
            "c" => format!("\\tx{}\\tab ", COLUMN * i32::from(self.number("a column")?)),
            "m" => self.margins()?,
            "cols" => self.colours()?,
            "fonts" => return self.fonts().map(Some),
            _ => {
                self.rest = start;
                return Ok(None);
            }
        };
        Ok(Some(self.control(rtf)))
    }

    fn control(&mut self, rtf: impl AsRef<[u8]>) -> Step {
        Step::Control(self.pools.literals.add(rtf.as_ref()))
    }

    fn margins(&mut self) -> Parsed<String> {
        let margins = self.list(|this| {
            let sign = if this.eat("-") { -1 } else { 1 };
            Ok(sign * i32::from(this.number("a margin")?))
        })?;
        Ok(format!("\\li{}\\fi{} ", margins[0], margins.get(1).unwrap_or(&0)))
    }

    fn colours(&mut self) -> Parsed<String> {
        let colours =
            self.list(|this| match this.list(|this| this.number("a colour's strength"))?[..] {
                [red, green, blue] => Ok(format!("\\red{red}\\green{green}\\blue{blue};")),
                _ => Err(this.syntax_error(
                    "a colour is three numbers: red, green and blue",
                    errors::MISSING_CLOSE,
                )),
            })?;
        Ok(format!("{{\\colortbl{}}}", colours.concat()))
    }

    fn fonts(&mut self) -> Parsed<Step> {
        let fonts = self
            .list(|this| this.list(|this| Ok(this.take(tokens::font_name).unwrap_or_default())))?;
        let mut rtf = b"{\\rtf1\\ansi{\\fonttbl ".to_vec();
        for (number, family_and_name) in fonts.iter().enumerate() {
            rtf.extend(
                format!("\\f{number}\\f").bytes().chain(family_and_name.join(&b' ')).chain(*b";"),
            );
        }
        rtf.push(b'}');
        self.opens_document = true;
        Ok(self.control(rtf))
    }

    /// One or more items between parentheses, with commas between them.
    fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        self.expect("(", errors::MISSING_OPEN)?;
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        self.expect(")", errors::MISSING_CLOSE).map(|()| items)
    }

    /// `link((prompt),action)`
    pub(super) fn hyperlink(&mut self) -> Parsed<Node> {
        self.take(tokens::word);
        self.expect("(", errors::MISSING_OPEN)?;
        let prompt = Node::Sequence(self.enclosed(errors::MISSING_OPEN, errors::MISSING_CLOSE)?);
        let action = Node::Sequence(self.commands_to_parenthesis(errors::MISSING_CLOSE)?);
        let [open, between, close] =
            ["{\\uldb ", "}{\\v\\uldb ", "}"].map(|rtf| step(self.control(rtf)));
        Ok(Node::Sequence(vec![open, prompt, between, action, close]))
    }

    pub(super) fn rtf_indented(&mut self, field: u32, indent: Indent) -> Node {
        let first = i32::from(indent.first);
        let rest = i32::from(indent.rest);
        let set = format!("\\fi{}\\li{} ", COLUMN * (first - rest), COLUMN * (rest + 1));
        let [set, reset] = [&*set, "\\fi0\\li0 "].map(|rtf| {
            only_if(
                Node::Leaf(Instruction::Test(Test::Present(field))),
                vec![step(self.control(rtf))],
            )
        });
        Node::Sequence(vec![set, Node::Leaf(Instruction::Field(field)), reset])
    }

    pub(super) fn document_end(&mut self) -> Option<Node> {
        self.opens_document.then(|| step(self.control("}")))
    }

    pub(super) fn error_report(&mut self, failure: &ParseError) -> [Node; 4] {
        let heading = format!("{{\\b ***** Format syntax error: {}}}", failure.error.message());
        let rest = &self.source[failure.offset..];
        [Step::EndLine, self.control(heading), Step::EndLine, self.control(rest)].map(step)
    }
}
