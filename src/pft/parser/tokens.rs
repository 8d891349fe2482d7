//! The smallest parts of a format. None of them skips the blanks before it.

use std::ops::Range;

use nom::branch::alt;
use nom::bytes::complete::{tag, take, take_till, take_while, take_while1};
use nom::character::complete::{alpha1, char, digit0, digit1, one_of};
use nom::combinator::{not, opt, recognize, value};
use nom::sequence::{preceded, terminated};
use nom::{IResult, Parser};

use crate::pft::program::Relation;
use crate::text::CTRL_Z;

pub(super) type Token<'a, T> = IResult<&'a [u8], T, ()>;

/// A run of letters in lower case. One too long to be a word of the language is `?`.
#[derive(Clone, Copy, Default)]
pub(super) struct Word {
    letters: [u8; 8],
    len: usize,
}

impl Word {
    pub fn bytes(&self) -> &[u8] {
        &self.letters[..self.len]
    }
}

fn is_blank(byte: u8) -> bool {
    byte.is_ascii_whitespace() || matches!(byte, CTRL_Z | 0x0B)
}

/// Skips blanks and comments. It stops at a comment that is never closed.
pub(super) fn after_blanks(mut input: &[u8]) -> &[u8] {
    loop {
        match input {
            [first, rest @ ..] if is_blank(*first) => input = rest,
            [b'/', b'*', rest @ ..] => match memchr::memmem::find(rest, b"*/") {
                Some(end) => input = &rest[end + 2..],
                None => return input,
            },
            _ => return input,
        }
    }
}

pub(super) fn word(input: &[u8]) -> Token<'_, Word> {
    let fold = |letters: &[u8]| {
        let mut word = Word::default();
        let letters = if letters.len() > word.letters.len() { b"?" } else { letters };
        word.len = letters.len();
        word.letters.iter_mut().zip(letters).for_each(|(to, from)| *to = from.to_ascii_lowercase());
        word
    };
    alpha1.map(fold).parse(input)
}

/// The name of a database after `->`, or of a format exit.
pub(super) fn name(input: &[u8]) -> Token<'_, &[u8]> {
    take_while1(|byte: u8| byte.is_ascii_alphanumeric() || byte == b'_')(input)
}

/// The text between the first byte and the next one like it, or else the end of the input.
pub(super) fn delimited(input: &[u8]) -> Token<'_, &[u8]> {
    let (input, delimiter) = take(1usize)(input)?;
    let length = memchr::memchr(delimiter[0], input).unwrap_or(input.len());
    terminated(take(length), opt(take(1usize))).parse(input)
}

pub(super) fn digits(input: &[u8]) -> Token<'_, &[u8]> {
    digit1(input)
}

/// A number in an expression.
pub(super) fn constant(input: &[u8]) -> Token<'_, &[u8]> {
    let mantissa = alt((
        recognize((digit1, opt((char('.'), not(char('.')), digit0)))),
        recognize((char('.'), digit1)),
    ));
    recognize((mantissa, opt((one_of("eE"), opt(one_of("+-")), digit1)))).parse(input)
}

pub(super) fn relation(input: &[u8]) -> Token<'_, Relation> {
    alt((
        value(Relation::Equal, char('=')),
        value(Relation::Contains, char(':')),
        value(Relation::Unequal, tag("<>")),
        value(Relation::LessOrEqual, tag("<=")),
        value(Relation::GreaterOrEqual, tag(">=")),
        value(Relation::Less, char('<')),
        value(Relation::Greater, char('>')),
    ))
    .parse(input)
}

/// One part of an entry of `fonts`.
pub(super) fn font_name(input: &[u8]) -> Token<'_, &[u8]> {
    take_while(|byte| !matches!(byte, b',' | b')')).map(<[u8]>::trim_ascii).parse(input)
}

/// The first `@name` that is not inside a literal or comment.
pub(in crate::pft) fn find_include(source: &[u8]) -> Option<Range<usize>> {
    memchr::memchr(b'@', source)?;
    let mut rest = source;
    loop {
        rest = &rest[rest.iter().position(|byte| b"@'\"|`!^/".contains(byte))?..];
        let skipped: Token<_> = match rest {
            [b'@', ..] => break,
            [b'/', b'*', ..] => Some(after_blanks(rest))
                .filter(|after| after.len() < rest.len())
                .map(|after| Ok((after, rest)))?,
            [b'/', ..] => take(1usize)(rest),
            [b'^', ..] => take(2usize)(rest),
            [b'!', text @ ..] => delimited(text),
            _ => delimited(rest),
        };
        rest = skipped.ok()?.0;
    }
    let name: Token<_> =
        preceded(char('@'), take_till(|byte| byte == b',' || is_blank(byte))).parse(rest);
    let start = source.len() - rest.len();
    name.ok().map(|(_, name)| start..start + 1 + name.len())
}
