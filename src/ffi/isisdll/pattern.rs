//! The regular expressions of `IsisSrcRegExpMap`: bytes, with `. [] * + ? | () ^ $` and `\`.

use std::fmt::Write;

use regex::bytes::{Regex, RegexBuilder};

use crate::error::{Error, ErrorKind, Result};

pub(super) struct Pattern(Regex);

impl Pattern {
    pub fn compile(source: &[u8]) -> Result<Self> {
        let wrong = |cause: &str| Error::new(ErrorKind::Syntax, format!("bad pattern: {cause}"));
        let translated = translate(source).map_err(wrong)?;
        let built =
            RegexBuilder::new(&translated).unicode(false).dot_matches_new_line(true).build();
        // The last line of the message is the cause; those before it show our translation.
        built.map(Self).map_err(|error| {
            let message = error.to_string();
            wrong(message.lines().last().unwrap_or_default().trim_start_matches("error: "))
        })
    }

    /// The first match, widened on both sides to a blank or the end of the field.
    pub fn words_in<'a>(&self, field: &'a [u8]) -> Option<&'a [u8]> {
        let found = self.0.find(field)?;
        let before = &field[..field.len().min(found.start() + 1)];
        let start = memchr::memrchr(b' ', before).map_or(0, |blank| blank + 1);
        let end = memchr::memchr(b' ', &field[found.end()..]).map(|blank| found.end() + blank);
        Some(field.get(start..end.unwrap_or(field.len())).unwrap_or_default())
    }
}

/// Spells out every literal, since the `regex` crate gives a meaning to many more characters.
fn translate(mut source: &[u8]) -> Result<String, &'static str> {
    let mut out = String::new();
    let mut repeatable = false;
    while let Some((&byte, rest)) = source.split_first() {
        source = rest;
        match byte {
            b'*' | b'+' | b'?' if !repeatable => return Err("`*`, `+` or `?` follows nothing"),
            b'*' | b'+' | b'?' | b'(' | b')' | b'|' | b'.' | b'^' | b'$' => out.push(byte.into()),
            b'[' => source = class(source, &mut out)?,
            b'\\' => literal(*source.split_off_first().ok_or("it ends in `\\`")?, &mut out),
            _ => literal(byte, &mut out),
        }
        repeatable = !b"*+?(|".contains(&byte);
    }
    Ok(out)
}

/// Translates what follows a `[`, and returns what follows the `]`.
fn class<'a>(source: &'a [u8], out: &mut String) -> Result<&'a [u8], &'static str> {
    let (opening, source) = source.strip_prefix(b"^").map_or(("[", source), |rest| ("[^", rest));
    let end =
        1 + source.iter().skip(1).position(|&byte| byte == b']').ok_or("`[` lacks its `]`")?;
    out.push_str(opening);
    for (at, &byte) in source[..end].iter().enumerate() {
        let is_range = byte == b'-' && at > 0 && at + 1 < end && !out.ends_with('-');
        if is_range { out.push('-') } else { literal(byte, out) }
    }
    out.push(']');
    Ok(&source[end + 1..])
}

fn literal(byte: u8, out: &mut String) {
    let _ = write!(out, "\\x{byte:02x}");
}
