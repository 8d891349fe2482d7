//! The line writer: columns, wrapping and line ends.

use super::text::{Span, Text, Unit};
use crate::text::find;

/// The width of lines that never wrap.
const ENDLESS: usize = usize::MAX;
pub(super) const FORM_FEED: u8 = 0x0C;

/// The blanks before a field's first line, and before those that wrapping starts.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Indent {
    pub first: u16,
    pub rest: u16,
}

/// The layout state of one output. A format inside a function has a frame of its own, and the
/// outer frame is restored when it ends.
#[derive(Clone, Copy, Default)]
pub(super) struct Frame {
    /// Where this output starts in the text.
    base: usize,
    /// Where column 1 is. Only a break moves it, so a line end inside a literal is one more column.
    line_start: usize,
    width: usize,
    /// Where `%` left a line ended, so that a `#` there has nothing to do.
    ended_at: Option<usize>,
}

#[derive(Default)]
pub(super) struct LineWriter {
    /// The output, and after it the operands being worked on.
    pub text: Text,
    pub frame: Frame,
    pub line_end: Text,
    pub unit: Unit,
    /// WinISIS drops the blank at which a line is cut.
    pub drops_cut_blank: bool,
    /// Wrapping gives up at this size, which the machine then reports.
    pub limit: usize,
    /// The work of this run, which the machine counts and limits. It is kept here because the
    /// spacing commands add to it for the text that they scan.
    pub steps: u64,
}

impl LineWriter {
    /// Starts new output at the end of the text, and returns the frame that was in use.
    #[inline]
    pub fn open_frame(&mut self) -> Frame {
        let base = self.text.len();
        let fresh = Frame { base, line_start: base, width: ENDLESS, ended_at: None };
        std::mem::replace(&mut self.frame, fresh)
    }

    /// A width of 0 means that lines never wrap.
    #[inline]
    pub fn set_width(&mut self, width: usize) {
        self.frame.width = if width == 0 { ENDLESS } else { width };
    }

    #[inline]
    pub fn wraps(&self) -> bool {
        self.frame.width != ENDLESS
    }

    #[inline]
    fn column(&mut self) -> usize {
        let line = &self.text.bytes()[self.frame.line_start..];
        if self.unit == Unit::CodePoint {
            self.steps += line.len() as u64 / 16;
        }
        self.unit.count(line) + 1
    }

    #[inline]
    fn output(&self) -> &[u8] {
        &self.text.bytes()[self.frame.base..]
    }

    #[inline]
    fn break_line(&mut self) {
        match self.line_end.span() {
            line_end @ Span { bytes: &[byte], .. } if line_end.overrides().next().is_none() => {
                self.text.tail().push(byte)
            }
            line_end => self.text.push(line_end),
        }
        self.frame.line_start = self.text.len();
    }

    /// `#`
    #[inline]
    pub fn new_line(&mut self) {
        if self.frame.ended_at.take() != Some(self.text.len()) {
            self.break_line();
        }
    }

    /// `/`
    #[inline]
    pub fn end_line(&mut self) {
        let is_ended = match (self.output(), self.line_end.bytes()) {
            ([], _) => true,
            ([.., last], [only]) => last == only,
            (output, line_end) => output.ends_with(line_end),
        };
        self.steps += self.line_end.len() as u64 / 64;
        if !is_ended {
            self.break_line();
        }
    }

    /// `%`
    pub fn drop_blank_lines(&mut self) {
        self.steps += self.line_end.len() as u64 / 64;
        let mut kept = self.output();
        let line_end = self.line_end.bytes();
        while !line_end.is_empty()
            && let Some(shorter) = kept.strip_suffix(line_end)
        {
            kept = shorter;
        }
        if kept.len() < self.output().len() {
            let end =
                self.frame.base + kept.len() + if kept.is_empty() { 0 } else { line_end.len() };
            self.frame.ended_at = (!kept.is_empty()).then_some(end);
            self.frame.line_start = end;
            self.steps += (self.text.len() - end) as u64 / 4;
            self.text.truncate(end);
        }
    }

    /// `xN`
    pub fn blanks(&mut self, count: usize) {
        if !self.wraps() || self.frame.width.saturating_sub(self.column()) > count {
            self.text.push_blanks(count)
        } else {
            self.break_line()
        }
    }

    /// `cN`
    pub fn move_to(&mut self, target: usize) {
        if target > self.frame.width {
            return;
        }
        let mut column = self.column();
        if column > target {
            self.break_line();
            column = 1;
        }
        self.text.push_blanks(target.saturating_sub(column));
    }

    /// Writes text that takes no room on the line.
    pub fn control(&mut self, text: Span) {
        self.text.push(text);
        self.frame.line_start += text.len();
    }

    /// The line ends written since the last form feed, and whether there was one.
    pub fn lines_on_page(&self) -> (usize, bool) {
        let output = self.output();
        let feed = memchr::memrchr(FORM_FEED, output);
        let page = &output[feed.unwrap_or(0)..];
        let line_end = self.line_end.bytes();
        let lines =
            if line_end.is_empty() { 0 } else { memchr::memmem::find_iter(page, line_end).count() };
        (lines, feed.is_some())
    }

    /// Starts a piece on a line that cannot wrap. The piece itself can then be appended in parts.
    #[inline]
    pub fn indent_fresh_line(&mut self, blanks: u16) {
        if blanks > 0 && self.text.len() == self.frame.line_start {
            self.text.push_blanks(blanks.into());
        }
    }

    #[inline(always)]
    pub fn write(&mut self, piece: Span, indent: Indent) {
        if self.wraps() || indent.first > 0 {
            self.write_and_take_back(piece, indent, 0)
        } else {
            self.text.push(piece)
        }
    }

    /// Writes the whole piece, and then removes its last `surplus` bytes, which so still decide
    /// where lines wrap.
    pub fn write_and_take_back(&mut self, piece: Span, indent: Indent, surplus: usize) {
        if piece.len() == 0 {
            return;
        }
        let used = self.text.len() - self.frame.line_start;
        let blanks = if used == 0 { indent.first.into() } else { 0 };
        if used + blanks + piece.len() >= self.frame.width {
            let previous_line = self.wrap(piece, indent);
            return self.take_back(surplus, previous_line);
        }
        self.indent_fresh_line(indent.first);
        self.text.push(piece.slice(0..piece.len() - surplus));
    }

    /// Removes the last `count` bytes. As in CISIS, a line end among them counts as one byte, and a
    /// line end after them is removed too.
    fn take_back(&mut self, mut count: usize, mut previous_line: Option<usize>) {
        count += usize::from(count > 0 && self.text.len() == self.frame.line_start);
        for _ in 0..count {
            let mut length = 1;
            if self.text.len() == self.frame.line_start {
                let Some(start) = previous_line.take() else { return };
                self.frame.line_start = start;
                length = self.line_end.len();
            }
            self.text.truncate(self.text.len() - length);
        }
    }

    /// Writes a piece over as many lines as it needs. Returns the start of the last line that it
    /// cut, if any.
    fn wrap(&mut self, piece: Span, indent: Indent) -> Option<usize> {
        let mut done = 0;
        let mut blanks = indent.first;
        let mut cut_line = None;
        while done < piece.len() && self.text.weight() <= self.limit {
            self.steps += 4;
            let mut column = self.column();
            if column >= self.frame.width {
                self.break_line();
                column = 1;
            }
            let is_fresh = column == 1;
            if is_fresh {
                self.text.push_blanks(blanks.into());
                column += usize::from(blanks);
            }
            let rest = &piece.bytes[done..];
            let room = self.unit.advance(rest, self.frame.width.saturating_sub(column));
            if room == rest.len() {
                self.text.push(piece.after(done));
                break;
            }
            let Some(cut) = self.cut(rest, room, is_fresh) else {
                self.break_line();
                continue;
            };
            let end = done + cut;
            let dropped = usize::from(self.drops_cut_blank && piece.bytes[end - 1] == b' ');
            self.text.push(piece.slice(done..end - dropped));
            done = end;
            blanks = indent.rest;
            cut_line = Some(self.frame.line_start);
            self.break_line();
        }
        cut_line
    }

    /// How many bytes of `text` go on this line, where `text[edge]` is in the last column.
    #[inline]
    fn cut(&self, text: &[u8], mut edge: usize, is_fresh: bool) -> Option<usize> {
        if text[edge..].starts_with(b"  ") {
            match text[..edge].iter().rposition(|&byte| byte != b' ') {
                Some(letter) => edge = letter,
                None => return Some(edge + 1),
            }
        }
        match find::last_byte(b' ', &text[1..=edge]) {
            Some(blank) => Some(blank + 2),
            None => is_fresh.then(|| edge + self.unit.advance(&text[edge..], 1)),
        }
    }
}
