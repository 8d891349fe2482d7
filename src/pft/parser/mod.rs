//! From a format's text to its syntax tree. An error carries the number that CISIS gives it.

mod commands;
mod expressions;
mod fields;
mod functions;
mod tokens;
mod winisis;

pub(super) use tokens::find_include;

use super::errors::{self, ErrorNumber};
use super::program::{Instruction, Pools, Step};
use super::tree::{Branch, If, Node, Tree};
use super::{CompileOptions, Dialect};
use crate::error::{Error, ErrorKind};
use crate::limits::exceeded;
use crate::text::Encoding;
use tokens::Word;

/// The largest tag or other number in a command.
const MAX_NUMBER: u16 = 32767;
/// The words of the language, which tell a misplaced word from an unknown one.
const WORDS: &str = "a and break c case cat citype continue d date dateonly datetime datex db e else \
    elsecase endsel f fi getenv if instr iocc l last left lr lw maxmfn mdl mdu mfn mhl mhu mid mpl mpu \
    mstname n nc newline nocc not np npost npst occ or p proc putenv ravr ref replace right rmax rmin \
    rsum s seconds select size ss system then type v val while x";

/// What the source is to be read as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    Format,
    /// A format that is a whole file.
    File,
    Condition,
    /// A format that runs up to its first syntax error, and then prints a report of it.
    FormatOrReport,
}

/// An error, and the byte at which it is.
pub(super) struct ParseError {
    pub error: Error,
    pub offset: usize,
}

type Parsed<T> = Result<T, ParseError>;

pub(super) fn parse(source: &[u8], options: &CompileOptions, goal: Goal) -> Parsed<Tree> {
    let mut parser = Parser {
        source,
        rest: tokens::after_blanks(source),
        dialect: options.dialect,
        encoding: options.format_encoding.encoding(),
        max_depth: options.limits.nesting,
        depth: 0,
        max_source: options.limits.source,
        nodes: 0,
        in_group: false,
        pools: Pools::default(),
        opens_document: false,
    };
    let mut commands = Vec::new();
    let result = match goal {
        Goal::Condition => parser.whole_condition(&mut commands),
        _ => parser.commands_into(&mut commands).and_then(|()| parser.end("a command")),
    };
    match result {
        Err(failure)
            if goal == Goal::FormatOrReport && failure.error.kind() == ErrorKind::Syntax =>
        {
            commands.extend(parser.error_report(&failure));
        }
        result => result?,
    }
    commands.extend(parser.document_end());
    Ok(Tree { commands, pools: parser.pools })
}

struct Parser<'a> {
    source: &'a [u8],
    /// What is left, starting at a token.
    rest: &'a [u8],
    dialect: Dialect,
    encoding: Encoding,
    max_depth: usize,
    depth: usize,
    max_source: usize,
    nodes: usize,
    in_group: bool,
    pools: Pools,
    /// Whether `fonts` has begun an RTF document.
    opens_document: bool,
}

impl<'a> Parser<'a> {
    fn whole_condition(&mut self, out: &mut Vec<Node>) -> Parsed<()> {
        let test = self.condition()?;
        let commands = vec![step(Step::Literal(self.pools.literals.add(b"1")))];
        out.push(only_if(test, commands));
        self.end("`and`, `or` or the end of the condition")
    }

    fn end(&self, expected: &str) -> Parsed<()> {
        if self.rest.is_empty() {
            Ok(())
        } else {
            Err(self.expected(expected, errors::TEXT_LEFT_OVER))
        }
    }

    #[inline]
    fn advance_to(&mut self, rest: &'a [u8]) {
        self.rest = tokens::after_blanks(rest);
    }

    #[inline]
    fn take<T>(
        &mut self,
        mut token: impl nom::Parser<&'a [u8], Output = T, Error = ()>,
    ) -> Option<T> {
        let (rest, taken) = token.parse(self.rest).ok()?;
        self.advance_to(rest);
        Some(taken)
    }

    #[inline]
    fn peek(&self) -> Option<u8> {
        self.rest.first().copied()
    }

    /// The word that is next, which is empty unless a letter is.
    #[inline]
    fn peek_word(&self) -> Word {
        tokens::word(self.rest).map_or_else(|_| Word::default(), |(_, word)| word)
    }

    #[inline]
    fn eat(&mut self, sign: &str) -> bool {
        self.take(nom::bytes::complete::tag(sign)).is_some()
    }

    fn eat_word(&mut self, word: &str) -> bool {
        self.peek_word().bytes() == word.as_bytes() && self.take(tokens::word).is_some()
    }

    fn skip_commas(&mut self) {
        while let [b',', rest @ ..] = self.rest {
            self.advance_to(rest);
        }
    }

    fn expect(&mut self, sign: &str, number: ErrorNumber) -> Parsed<()> {
        if self.eat(sign) { Ok(()) } else { Err(self.expected(&format!("`{sign}`"), number)) }
    }

    fn expect_word(&mut self, word: &str, number: ErrorNumber) -> Parsed<()> {
        if self.eat_word(word) { Ok(()) } else { Err(self.expected(&format!("`{word}`"), number)) }
    }

    /// A tag, count or position in a command.
    fn number(&mut self, what: &str) -> Parsed<u16> {
        let (rest, digits) =
            tokens::digits(self.rest).map_err(|_| self.expected(what, errors::MISSING_NUMBER))?;
        let number = digits
            .iter()
            .try_fold(0u16, |sum, digit| sum.checked_mul(10)?.checked_add((digit - b'0').into()));
        let number = number.filter(|&number| number <= MAX_NUMBER).ok_or_else(|| {
            self.syntax_error(
                format!("expected {what} of at most {MAX_NUMBER}"),
                errors::NUMBER_TOO_LARGE,
            )
        })?;
        self.advance_to(rest);
        Ok(number)
    }

    /// `(number)`, if a number in parentheses is next.
    fn number_in_parentheses(&mut self) -> Parsed<Option<u16>> {
        if !self.numbers_follow() {
            return Ok(None);
        }
        self.eat("(");
        let number = self.number("a number")?;
        self.expect(")", errors::MISSING_CLOSE).map(|()| Some(number))
    }

    fn numbers_follow(&self) -> bool {
        self.rest
            .strip_prefix(b"(")
            .is_some_and(|rest| tokens::digits(tokens::after_blanks(rest)).is_ok())
    }

    /// Runs a rule that can contain itself, and keeps its depth within the `nesting` limit.
    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth > self.max_depth {
            let error = exceeded("the nesting here", "nesting", self.max_depth);
            return Err(ParseError { error, offset: self.offset() });
        }
        self.count_node()?;
        self.depth += 1;
        let parsed = rule(self);
        self.depth -= 1;
        parsed
    }

    /// Counts a node of the tree against the `source` limit. A command of one byte takes far more
    /// than one byte of memory, so limiting the length of the text is not enough.
    fn count_node(&mut self) -> Parsed<()> {
        const WEIGHT: usize = 16;
        const ALWAYS_ALLOWED: usize = 100_000;
        self.nodes += 1;
        if self.nodes <= ALWAYS_ALLOWED.max(self.max_source / WEIGHT) {
            return Ok(());
        }
        let error = exceeded("the number of commands", "source", self.max_source);
        Err(ParseError { error, offset: self.offset() })
    }

    fn offset(&self) -> usize {
        self.source.len() - self.rest.len()
    }

    fn syntax_error(&self, cause: impl Into<String>, number: ErrorNumber) -> ParseError {
        let error = Error::new(ErrorKind::Syntax, cause);
        let error = if number == errors::UNNUMBERED { error } else { error.numbered(number) };
        ParseError { error, offset: self.offset() }
    }

    /// The error for a missing `what`. If an unknown word or character stands in its place, CISIS
    /// gives the number of that mistake rather than `number`.
    #[cold]
    fn expected(&self, what: &str, number: ErrorNumber) -> ParseError {
        let word = self.peek_word();
        let (found, number) = match self.rest {
            [] => ("the end of the format".into(), number),
            [b'/', b'*', ..] => {
                ("a comment that is never closed by `*/`".into(), errors::UNNUMBERED)
            }
            [b'\'' | b'"' | b'|' | b'`', ..] => ("a literal".into(), number),
            [b'0'..=b'9', ..] => ("a number".into(), number),
            [first, ..] if first.is_ascii_alphabetic() => {
                let letters =
                    self.rest.iter().take(40).take_while(|byte| byte.is_ascii_alphabetic());
                let written: String = letters.map(|&byte| char::from(byte)).collect();
                if WORDS.split(' ').any(|known| known.as_bytes() == word.bytes()) {
                    (format!("`{written}`"), number)
                } else {
                    (format!("the unknown word `{written}`"), errors::UNKNOWN_WORD)
                }
            }
            [sign, ..] if b"()[]<>=:+-*/#%,.^!".contains(sign) => {
                (format!("`{}`", char::from(*sign)), number)
            }
            _ => ("a character that belongs only in a literal".into(), errors::UNKNOWN_CHARACTER),
        };
        self.syntax_error(format!("expected {what}, but found {found}"), number)
    }
}

fn step(step: Step) -> Node {
    Node::Leaf(Instruction::Step(step))
}

fn only_if(test: Node, commands: Vec<Node>) -> Node {
    let branches = vec![Branch { test, commands }];
    Node::If(Box::new(If { branches, otherwise: Vec::new(), trailers: Vec::new() }))
}
