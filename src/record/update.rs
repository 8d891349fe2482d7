//! The field-update language: `d70a70#Darwin, Charles#`.

use super::RawRecord;
use crate::error::{Error, ErrorKind, Result};

/// Far more than a record has fields. Parsed, a command may take twenty times its text.
const MAX_COMMANDS: usize = 1_000_000;

enum FieldUpdate<'a> {
    DeleteAll,
    Delete { tag: u16, occurrence: Option<usize> },
    Add { tag: u16, text: &'a [u8] },
    AddStripped { tag: u16, text: &'a [u8], markup: Markup },
    Renumber(u32),
    MarkDeleted,
    ToggleDeleted,
    Sort(Option<u16>),
}

/// The numbers of `<TAG MAX MIN>text</TAG>`: markup of up to MAX bytes is removed from the text,
/// and a result shorter than MIN is not added. Later commands that leave them out use the same
/// numbers.
#[derive(Clone, Copy)]
struct Markup {
    longest_removed: usize,
    shortest_kept: usize,
}

/// Runs `commands` on the record. On an error the record is as it was.
pub(crate) fn apply_update(record: &mut RawRecord, commands: &[u8]) -> Result<()> {
    let mut parser = UpdateParser {
        source: commands,
        at: 0,
        markup: Markup { longest_removed: usize::MAX, shortest_kept: 0 },
    };
    let mut parsed = Vec::new();
    while parser.peek().is_some() {
        if parsed.len() == MAX_COMMANDS {
            let cause = format!("a field update has more than {MAX_COMMANDS} commands");
            return Err(Error::new(ErrorKind::Limit, cause));
        }
        parsed.push((parser.at, parser.command()?));
    }
    let adds = |command: &FieldUpdate| {
        matches!(command, FieldUpdate::Add { .. } | FieldUpdate::AddStripped { .. })
    };
    let deletes = |command: &FieldUpdate| {
        matches!(command, FieldUpdate::DeleteAll | FieldUpdate::Delete { .. })
    };
    // Only a deletion after an addition can still fail, so only then is a copy needed.
    let may_fail = parsed
        .iter()
        .skip_while(|(_, command)| !adds(command))
        .any(|(_, command)| deletes(command));
    let original = may_fail.then(|| record.clone());
    let mut added = false;
    for (at, command) in &parsed {
        let before = record.len();
        run(record, command);
        if added && record.len() < before {
            *record = original.unwrap_or_default();
            parser.at = *at;
            return Err(parser.error("deletions must come before additions"));
        }
        added |= record.len() > before;
    }
    Ok(())
}

fn run(record: &mut RawRecord, command: &FieldUpdate) {
    match *command {
        FieldUpdate::DeleteAll => record.clear_fields(),
        FieldUpdate::Delete { tag, occurrence: None } => record.delete(tag),
        FieldUpdate::Delete { tag, occurrence: Some(occurrence) } => {
            record.delete_occurrence(tag, occurrence);
        }
        FieldUpdate::Add { tag, text } => record.add(tag, text),
        FieldUpdate::AddStripped { tag, text, markup } => {
            let text = without_markup(text, markup.longest_removed);
            if text.len() >= markup.shortest_kept {
                record.add(tag, &text);
            }
        }
        FieldUpdate::Renumber(mfn) => record.set_mfn(mfn),
        FieldUpdate::MarkDeleted => record.set_deleted(true),
        FieldUpdate::ToggleDeleted => record.set_deleted(!record.is_deleted()),
        FieldUpdate::Sort(None) => record.sort(),
        FieldUpdate::Sort(Some(tag)) => record.sort_occurrences(tag),
    }
}

/// Drops each `<...>` of at most `longest` bytes.
fn without_markup(mut text: &[u8], longest: usize) -> Vec<u8> {
    let mut kept = Vec::with_capacity(text.len());
    while let Some(close) = memchr::memchr(b'>', text) {
        let earliest = (close + 1).saturating_sub(longest).min(close);
        let end =
            memchr::memchr(b'<', &text[earliest..close]).map_or(close + 1, |open| earliest + open);
        kept.extend_from_slice(&text[..end]);
        text = &text[close + 1..];
    }
    kept.extend_from_slice(text);
    kept
}

struct UpdateParser<'a> {
    source: &'a [u8],
    at: usize,
    markup: Markup,
}

impl<'a> UpdateParser<'a> {
    fn command(&mut self) -> Result<FieldUpdate<'a>> {
        let letter = self.source[self.at].to_ascii_lowercase();
        self.at += 1;
        match letter {
            b'd' => self.deletion(),
            b'a' => self.delimited(),
            b'h' => self.counted(),
            b'<' => self.bracketed(),
            b'=' => match self.number().and_then(|mfn| i32::try_from(mfn).ok()) {
                Some(mfn @ 1..) => Ok(FieldUpdate::Renumber(mfn.unsigned_abs())),
                _ => Err(self.error("expected an MFN of 1 or more")),
            },
            b's' => {
                let tag = self
                    .peek()
                    .is_some_and(|byte| byte.is_ascii_digit())
                    .then(|| self.tag())
                    .transpose()?;
                match self.peek() {
                    None => Ok(FieldUpdate::Sort(tag)),
                    Some(_) => Err(self.error("`s` must be the last command")),
                }
            }
            _ => {
                self.at -= 1;
                Err(self.error("expected a command: `d`, `a`, `h`, `<`, `=` or `s`"))
            }
        }
    }

    /// `d*`, `d.`, `d:`, `dTAG` or `dTAG/OCCURRENCE`
    fn deletion(&mut self) -> Result<FieldUpdate<'a>> {
        for (sign, command) in [
            (b'*', FieldUpdate::DeleteAll),
            (b'.', FieldUpdate::MarkDeleted),
            (b':', FieldUpdate::ToggleDeleted),
        ] {
            if self.eat(sign) {
                return Ok(command);
            }
        }
        let tag = self.tag()?;
        if !self.eat(b'/') {
            return Ok(FieldUpdate::Delete { tag, occurrence: None });
        }
        let occurrence = self.number().ok_or_else(|| self.error("expected an occurrence"))?;
        Ok(FieldUpdate::Delete { tag, occurrence: (occurrence > 0).then_some(occurrence) })
    }

    /// `aTAG#text#`
    fn delimited(&mut self) -> Result<FieldUpdate<'a>> {
        let tag = self.tag()?;
        let first =
            self.peek().ok_or_else(|| self.error("expected a delimiter and the text to add"))?;
        let rest = &self.source[self.at..];
        // In UTF-8 text a delimiter such as `¬` is several bytes.
        let character = rest[..rest.len().min(4)]
            .utf8_chunks()
            .next()
            .and_then(|chunk| chunk.valid().chars().next());
        let widths = [character.filter(|_| !first.is_ascii()).map_or(1, char::len_utf8), 1];
        for width in widths {
            let (delimiter, text) = rest.split_at(width);
            if let Some(end) = memchr::memmem::find(text, delimiter) {
                self.at += end + 2 * width;
                return Ok(FieldUpdate::Add { tag, text: &text[..end] });
            }
        }
        Err(self.error("the text that starts here lacks its closing delimiter"))
    }

    /// `hTAG LENGTH text`
    fn counted(&mut self) -> Result<FieldUpdate<'a>> {
        let tag = self.tag()?;
        let length = self.number().ok_or_else(|| self.error("expected the length of the text"))?;
        self.at += usize::from(self.source.get(self.at) == Some(&b' '));
        let text = self.source[self.at..]
            .get(..length)
            .ok_or_else(|| self.error("the text is shorter than its length"))?;
        self.at += length;
        Ok(FieldUpdate::Add { tag, text })
    }

    /// `<TAG>text</TAG>`
    fn bracketed(&mut self) -> Result<FieldUpdate<'a>> {
        let tag = self.tag()?;
        self.markup.longest_removed = self.number().unwrap_or(self.markup.longest_removed);
        self.markup.shortest_kept = self.number().unwrap_or(self.markup.shortest_kept);
        if !self.eat(b'>') {
            return Err(self.error("expected `>`"));
        }
        let start = self.at;
        let rest = &self.source[self.at..];
        for end in memchr::memmem::find_iter(rest, b"</") {
            self.at = start + end + 2;
            if self.number() == Some(tag.into()) && self.eat(b'>') {
                return Ok(FieldUpdate::AddStripped {
                    tag,
                    text: &rest[..end],
                    markup: self.markup,
                });
            }
        }
        self.at = start;
        Err(self.error(&format!("the text that starts here lacks its `</{tag}>`")))
    }

    fn tag(&mut self) -> Result<u16> {
        let start = self.at;
        self.number().and_then(|tag| u16::try_from(tag).ok()).filter(|&tag| tag > 0).ok_or_else(
            || {
                self.at = start;
                self.error("expected a tag from 1 to 65535")
            },
        )
    }

    fn number(&mut self) -> Option<usize> {
        self.peek().filter(u8::is_ascii_digit)?;
        let mut value = 0usize;
        while let Some(digit @ b'0'..=b'9') = self.source.get(self.at) {
            value = value.saturating_mul(10).saturating_add(usize::from(digit - b'0'));
            self.at += 1;
        }
        Some(value)
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    /// Skips white space, and returns what follows it.
    fn peek(&mut self) -> Option<u8> {
        self.at = self.source.len() - self.source[self.at..].trim_ascii_start().len();
        self.source.get(self.at).copied()
    }

    fn error(&self, cause: &str) -> Error {
        Error::new(ErrorKind::Syntax, format!("bad field update: {cause}")).at_source(
            self.source,
            self.at,
            |bytes| String::from_utf8_lossy(bytes).into_owned(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(commands: &str) -> (String, Option<Error>) {
        let mut record = RawRecord::new();
        apply_update(&mut record, b"=1a2#b#a1#z#a1#a#").unwrap();
        let error = apply_update(&mut record, commands.as_bytes()).err();
        (format!("{record:?}"), error)
    }

    #[test]
    fn commands_change_the_record() {
        for (commands, expected) in [
            ("d1 /2", "MFN 1 <2>b <1>z"),
            ("D1/0 A 5 |x#|", "MFN 1 <2>b <5>x#"),
            ("d*a5¬x«¬", "MFN 1 <5>x\\xc2\\xab"),
            ("d*h5 3 a ba6##", "MFN 1 <5>a b <6>"),
            ("d*<5>a<b<c>d</ 05 >", "MFN 1 <5>ad"),
            ("d*<5 3>a<b>c<dd>e</5><6><i></55></6>", "MFN 1 <5>ac<dd>e <6></55>"),
            ("d*<5 0 3>ab</5><6><a></6>", "MFN 1 <6><a>"),
            ("a5#x#d99", "MFN 1 <2>b <1>z <1>a <5>x"),
            ("s", "MFN 1 <1>z <1>a <2>b"),
            ("s1", "MFN 1 <2>b <1>a <1>z"),
            ("d*=7d.", "MFN 7 (deleted)"),
            ("d*d.d:", "MFN 1"),
        ] {
            let (record, error) = after(commands);
            assert_eq!(
                (record.as_str(), error.map(|error| error.to_string())),
                (expected, None),
                "{commands}"
            );
        }
    }

    #[test]
    fn an_error_points_at_its_column_and_changes_nothing() {
        for (commands, column) in [
            ("d2a5#x#d1", 8),
            ("d2zz", 3),
            ("d2a5#x", 5),
            ("a0#x#", 2),
            ("a65536#x#", 2),
            ("h5 9 ab", 6),
            ("<5>a</6>", 4),
            ("s d2", 3),
            ("=0", 3),
        ] {
            let (record, error) = after(commands);
            assert_eq!(
                (record, error.and_then(|error| error.column())),
                (after("").0, Some(column)),
                "{commands}"
            );
        }
    }
}
