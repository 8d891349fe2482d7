//! From an expression to its steps in postfix order. Nothing here recurses.

use std::ops::RangeInclusive;

use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case, take_till};
use nom::character::complete::{char, digit1, one_of, u16, u32};
use nom::combinator::{eof, map, opt, peek, recognize, value, verify};
use nom::multi::{many0_count, many1, many1_count};
use nom::sequence::{delimited, preceded, separated_pair, terminated};
use nom::{IResult, Parser};

use super::prefixes::Prefixes;
use super::{SearchOptions, errors};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{Limits, exceeded};
use crate::text::Encoding;
use crate::text::TextMode;

type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

/// Looking up a term costs about as much as this many of a format's steps.
pub(super) const STEPS_PER_TERM: u64 = 200;
/// A search may be as long as the `source` limit divided by this. Searches come from the public,
/// and so get less room than formats.
const SOURCE_SHARE: usize = 64;
const NO_BREAK_SPACES: [&str; 2] = ["\u{A0}", "\u{202F}"];
const CURLY_QUOTES: [&str; 3] = ["“", "”", "„"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    Or,
    And,
    Not,
    SameTag,
    SameOccurrence,
    Within(usize),
    Exactly(usize),
}

impl Operator {
    fn precedence(self) -> u8 {
        match self {
            Self::Or => 0,
            Self::And | Self::Not => 1,
            Self::SameTag => 2,
            Self::SameOccurrence => 3,
            Self::Within(_) => 4,
            Self::Exactly(_) => 5,
        }
    }

    pub fn is_positional(self) -> bool {
        self.precedence() > Self::And.precedence()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Term {
    /// Without its quotes, escapes and final `$`.
    pub text: Vec<u8>,
    pub quoted: bool,
    pub truncated: bool,
    pub tags: Vec<u16>,
    /// Its line in the table of prefixes.
    pub prefix: Option<usize>,
}

impl Term {
    /// The `n` of `#n`.
    pub fn set_number(&self) -> Option<u32> {
        let plain = !self.quoted && !self.truncated;
        let number: Parsed<_> = delimited(char('#'), digit1, eof).parse(&self.text[..]);
        let digits = number.ok().filter(|_| plain)?.1;
        Some(String::from_utf8_lossy(digits).parse().unwrap_or(u32::MAX))
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum QueryStep {
    Term(Term),
    Operator(Operator),
}

pub(crate) struct Query<'a> {
    source: &'a [u8],
    /// The encoding of `source`.
    encoding: Encoding,
    pub(super) text: TextMode,
    pub(super) prefixes: Prefixes<'a>,
    /// Each with the byte of the source at which it starts.
    pub(super) steps: Vec<(QueryStep, usize)>,
}

/// An operator that waits for its right operand, or `None` for an open parenthesis, and its offset.
type Waiting = (Option<Operator>, usize);

impl<'a> Query<'a> {
    /// `encoding` is the database's. Syntax errors have the originals' numbers.
    pub fn parse(
        source: &'a [u8],
        encoding: Encoding,
        options: &SearchOptions<'a>,
        limits: &Limits,
    ) -> Result<Self> {
        if source.len() > limits.source / SOURCE_SHARE {
            return Err(exceeded(
                &format!("{SOURCE_SHARE} times the search's size"),
                "source",
                limits.source,
            ));
        }
        let encoding = if options.text == TextMode::Unicode { Encoding::Utf8 } else { encoding };
        let prefixes = Prefixes::new(options.prefixes);
        let mut query = Self { source, encoding, text: options.text, prefixes, steps: Vec::new() };
        query.source = query.trim_end(source);
        query.read(limits).map(|()| query)
    }

    pub(super) fn error(&self, kind: ErrorKind, cause: impl Into<String>, offset: usize) -> Error {
        self.place(Error::new(kind, cause), offset)
    }

    fn place(&self, error: Error, offset: usize) -> Error {
        error.at_source(self.source, offset, |bytes| self.encoding.decode(bytes).into_owned())
    }

    fn offset(&self, rest: &[u8]) -> usize {
        self.source.len() - rest.len()
    }

    fn syntax(&self, cause: &str, number: u32, rest: &'a [u8]) -> Error {
        self.error(ErrorKind::Syntax, cause, self.offset(self.skip_blanks(rest))).numbered(number)
    }

    /// Fills `steps`, by the shunting-yard algorithm.
    fn read(&mut self, limits: &Limits) -> Result<()> {
        let mut rest = if self.text == TextMode::Unicode {
            self.skip_blanks(self.source)
        } else {
            self.source
        };
        if rest.is_empty() {
            return Err(self.syntax("there is nothing to search for", errors::EMPTY_SEARCH, rest));
        }
        let mut waiting = Vec::<Waiting>::new();
        let mut depth = 0;
        let mut index = None;
        loop {
            // Parentheses and index names, and then a term.
            if self.operator_comes(rest) || matches!(self.skip_blanks(rest), [b')' | b'=', ..]) {
                return Err(self.syntax(
                    "expected a term; put it in double quotes if this is part of it",
                    errors::MISSING_TERM,
                    rest,
                ));
            }
            rest = self.skip_blanks(rest);
            let offset = self.offset(rest);
            match rest {
                [] => {
                    return Err(self.syntax(
                        "expected a term after the operator",
                        errors::OPERATOR_AT_END,
                        rest,
                    ));
                }
                [b'(', ..] if depth >= limits.nesting => {
                    return Err(
                        self.place(exceeded("the search", "nesting", limits.nesting), offset)
                    );
                }
                [b'(', inside @ ..] => {
                    waiting.push((None, offset));
                    rest = inside;
                    depth += 1;
                    continue;
                }
                [b'[', ..] => {
                    (rest, index) = self.index_name(rest)?;
                    continue;
                }
                _ if self.steps.len() as u64 / 2 > limits.steps / STEPS_PER_TERM => {
                    return Err(
                        self.place(exceeded("the number of terms", "steps", limits.steps), offset)
                    );
                }
                _ => {}
            }
            let (after_term, term) = self.term(rest, index)?;
            rest = after_term;
            self.steps.push((QueryStep::Term(term), offset));

            // Closing parentheses, and then an operator or the end.
            while let [b')', after @ ..] = self.skip_blanks(rest) {
                self.release(&mut waiting, 0);
                waiting.pop().ok_or_else(|| {
                    self.syntax("this `)` closes nothing", errors::UNOPENED_PARENTHESIS, rest)
                })?;
                rest = after;
                depth -= 1;
            }
            if rest.is_empty() {
                self.release(&mut waiting, 0);
                return if waiting.is_empty() {
                    Ok(())
                } else {
                    Err(self.syntax("expected `)`", errors::UNCLOSED_PARENTHESIS, rest))
                };
            }
            let (after, operator) = self.operator(rest).map_err(|_| {
                self.syntax(
                    "expected an operator; put the term in double quotes if this is part of it",
                    errors::MISSING_OPERATOR,
                    rest,
                )
            })?;
            self.release(&mut waiting, operator.precedence());
            waiting.push((Some(operator), self.offset(self.skip_blanks(rest))));
            rest = after;
        }
    }

    /// Makes steps of the waiting operators that bind at least this tightly.
    fn release(&mut self, waiting: &mut Vec<Waiting>, precedence: u8) {
        while let Some(&(Some(operator), offset)) = waiting.last()
            && operator.precedence() >= precedence
        {
            self.steps.push((QueryStep::Operator(operator), offset));
            waiting.pop();
        }
    }

    fn blank(&self, input: &'a [u8]) -> Parsed<'a, &'a [u8]> {
        let [plain, narrow] = NO_BREAK_SPACES.map(str::as_bytes);
        let typed =
            verify(alt((tag(plain), tag(narrow))), |_: &[u8]| self.text == TextMode::Unicode);
        alt((recognize(one_of(" \t\n\r\x0B\x0C")), typed)).parse(input)
    }

    fn skip_blanks(&self, mut input: &'a [u8]) -> &'a [u8] {
        while let Ok((rest, _)) = self.blank(input) {
            input = rest;
        }
        input
    }

    fn trim_end(&self, mut text: &'a [u8]) -> &'a [u8] {
        let is_blank = |end: &'a [u8]| matches!(self.blank(end), Ok(([], _)));
        while let Some(len) =
            (1..=text.len().min(3)).find(|len| is_blank(&text[text.len() - len..]))
        {
            text = &text[..text.len() - len];
        }
        text
    }

    fn operator(&self, input: &'a [u8]) -> Parsed<'a, Operator> {
        let blank = |input| self.blank(input);
        let word = |word: &'static str| terminated(tag_no_case(word), peek(blank));
        let run = |sign| many1_count((char(sign), blank));
        let signs = alt((
            value(Operator::Or, char('+')),
            value(Operator::And, char('*')),
            value(Operator::Not, char('^')),
            value(Operator::SameTag, tag_no_case("(G)")),
            value(Operator::SameOccurrence, tag_no_case("(F)")),
        ));
        let spaced = alt((
            value(Operator::Or, word("or")),
            value(Operator::Not, (word("and"), blank, word("not"))),
            value(Operator::And, word("and")),
            value(Operator::SameOccurrence, word("with")),
            map(run('.'), Operator::Within),
            map(run('$'), Operator::Exactly),
        ));
        let (rest, blanks) = many0_count(blank).parse(input)?;
        alt((signs, verify(spaced, |_| blanks > 0))).parse(rest)
    }

    /// Whether an operator stands where a term should. A run of dots or dollars has consumed the
    /// blank after it. That blank still counts before a word such as `and`, but not before another
    /// run.
    fn operator_comes(&self, rest: &'a [u8]) -> bool {
        let with_blank = &self.source[self.offset(rest).saturating_sub(1)..];
        let is_word = |(_, operator): (_, Operator)| {
            !matches!(operator, Operator::Within(_) | Operator::Exactly(_))
        };
        self.operator(rest).is_ok()
            || (with_blank[0].is_ascii_whitespace() && self.operator(with_blank).is_ok_and(is_word))
    }

    /// Reads `[name]`, which chooses the index of all terms up to the next `[name]`.
    fn index_name(&self, input: &'a [u8]) -> Result<(&'a [u8], Option<usize>)> {
        let name: Parsed<_> =
            delimited(char('['), take_till(|byte| byte == b']'), char(']')).parse(input);
        let (rest, name) = name.map_err(|_| {
            self.syntax("this `[` is never closed", errors::UNCLOSED_INDEX_NAME, input)
        })?;
        match (name.trim_ascii(), self.prefixes.named(name.trim_ascii())) {
            (b"", _) => Ok((rest, None)),
            (_, Some(index)) => Ok((rest, Some(index))),
            _ => Err(self.syntax(
                "no index has this name; put the term in double quotes if this is part of it",
                errors::UNKNOWN_INDEX_NAME,
                input,
            )),
        }
    }

    fn term(&self, input: &'a [u8], index: Option<usize>) -> Result<(&'a [u8], Term)> {
        let named = self.prefixes.leading(input);
        let input = named.map_or(input, |(_, len)| &input[len..]);
        let (rest, mut term) = match self.quotation_mark(input) {
            Some(inside) => self.quoted(input, inside)?,
            None => self.bare(input)?,
        };
        term.prefix = named.map(|(index, _)| index).or(index).or(self.prefixes.default());
        let Ok((list, _)) = self.qualifier_start(rest) else { return Ok((rest, term)) };
        let gap = || many0_count(alt((|input| self.blank(input), tag(","))));
        let (after, tags) = terminated(many1(preceded(gap(), u16)), gap())
            .parse(list)
            .unwrap_or((list, Vec::new()));
        match after {
            [b')', after @ ..] if !tags.is_empty() => Ok((after, Term { tags, ..term })),
            _ => Err(self.syntax(
                "expected tags and a `)`, as in `/(24,69)`",
                errors::BAD_QUALIFIER,
                after,
            )),
        }
    }

    fn qualifier_start(&self, input: &'a [u8]) -> Parsed<'a, char> {
        let blanks = || many0_count(|input| self.blank(input));
        preceded((blanks(), char('/'), blanks()), char('(')).parse(input)
    }

    /// If `input` starts with a quotation mark, the text after it.
    fn quotation_mark(&self, input: &'a [u8]) -> Option<&'a [u8]> {
        let curly = || CURLY_QUOTES.iter().find_map(|mark| input.strip_prefix(mark.as_bytes()));
        input.strip_prefix(b"\"").or_else(|| curly().filter(|_| self.text == TextMode::Unicode))
    }

    /// Reads a quoted term. Only a straight quotation mark closes a straight one, so that curly
    /// ones can be part of the term.
    fn quoted(&self, input: &'a [u8], mut rest: &'a [u8]) -> Result<(&'a [u8], Term)> {
        let mut term = Term { quoted: true, ..Term::default() };
        let straight = input.starts_with(b"\"") && rest.contains(&b'"');
        loop {
            match self.quotation_mark(rest) {
                Some(after) if !straight || rest[0] == b'"' => return Ok((after, term.finished())),
                _ if rest.is_empty() => {
                    return Err(self.syntax(
                        "this quotation is never closed",
                        errors::UNCLOSED_QUOTATION,
                        input,
                    ));
                }
                _ => rest = self.take_byte(rest, &mut term)?,
            }
        }
    }

    fn bare(&self, input: &'a [u8]) -> Result<(&'a [u8], Term)> {
        let mut rest = input;
        let mut term = Term::default();
        let mut open_quote = false;
        loop {
            let next = self.skip_blanks(rest);
            let ends = match next {
                [] | [b'+' | b'*' | b'^' | b'(' | b')', ..] => true,
                [b'/', ..] => self.qualifier_start(next).is_ok(),
                _ => next.len() < rest.len() && self.operator(rest).is_ok(),
            };
            if ends && open_quote {
                return Err(self.syntax(
                    "this term has an odd `\"`; write `\\\"` for the character",
                    errors::ODD_QUOTATION_MARK,
                    input,
                ));
            }
            if ends {
                return Ok((rest, term.finished()));
            }
            term.text.extend_from_slice(&rest[..rest.len() - next.len()]);
            open_quote ^= next[0] == b'"';
            rest = self.take_byte(next, &mut term)?;
        }
    }

    /// Moves one byte, which a backslash may escape, into the term. Sets `term.truncated` to
    /// whether it was an unescaped `$`, so that the term's last byte decides.
    fn take_byte(&self, input: &'a [u8], term: &mut Term) -> Result<&'a [u8]> {
        let ([b'\\', byte, rest @ ..] | [byte, rest @ ..]) = input else { return Ok(input) };
        if input == b"\\" {
            return Err(self.syntax(
                "expected a character after the backslash",
                errors::BACKSLASH_AT_END,
                input,
            ));
        }
        term.text.push(*byte);
        term.truncated = input[0] == b'$';
        Ok(rest)
    }
}

impl Term {
    /// Removes the `$` of a truncated term.
    fn finished(mut self) -> Self {
        self.text.truncate(self.text.len() - usize::from(self.truncated));
        self
    }
}

/// The records that a free-text search reads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    Range(RangeInclusive<u32>),
    Set(u32),
}

pub(crate) struct FreeText<'a> {
    pub scope: Scope,
    pub condition: &'a [u8],
}

/// Recognises a free-text search: a `?`, an optional scope, and a format's condition. Every
/// condition mentions a field, `mfn` or a literal. Other text after a `?` is a term, as it is for
/// the originals.
pub(crate) fn free_text(source: &[u8]) -> Option<FreeText<'_>> {
    let rest = source.trim_ascii_start().strip_prefix(b"?")?.trim_ascii_start();
    let blanks = || many0_count(one_of(" \t"));
    let range = separated_pair(u32, (blanks(), char(','), blanks()), u32);
    let scope: Parsed<_> = opt(alt((
        map(preceded(char('#'), u32), Scope::Set),
        map(preceded((char('*'), blanks()), range), |(from, to)| Scope::Range(from..=to)),
    )))
    .parse(rest);
    let (condition, scope) = scope.ok()?;
    let lower = condition.to_ascii_lowercase();
    let is_field = |pair: &[u8]| pair[0] == b'v' && pair[1].is_ascii_digit();
    let is_condition = lower.windows(2).any(is_field)
        || lower.windows(3).any(|word| word == b"mfn")
        || lower.iter().filter(|&&byte| byte == b'\'').count() > 1;
    is_condition.then(|| FreeText { scope: scope.unwrap_or(Scope::Range(1..=u32::MAX)), condition })
}
