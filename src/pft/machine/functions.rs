//! The functions of texts and numbers.

use std::ops::Range;

use super::{Machine, Run};
use crate::error::Result;
use crate::pft::program::{DateStyle, TextFunction};
use crate::pft::text::{Span, Text, Unit};
use crate::pft::{Dialect, dates, numbers};
use crate::text::Tables;

/// Steps for a look at the clock or the time zone.
const DATE_COST: u64 = 50;

impl Machine {
    pub(super) fn call(&mut self, function: TextFunction, run: &mut Run) -> Result<()> {
        let unit = self.writer.unit;
        match function {
            TextFunction::Left => {
                let length = self.pop_count();
                self.narrow(|text| 0..unit.advance(text, length));
            }
            TextFunction::Right => {
                let length = self.pop_count();
                self.narrow(|text| {
                    unit.range(text, unit.count(text).saturating_sub(length), length)
                });
            }
            TextFunction::Mid => {
                let length = self.pop_count();
                let start = self.pop_count();
                self.narrow(|text| unit.range(text, start.saturating_sub(1), length));
            }
            TextFunction::MidOrRest => {
                let length = self.pop_count();
                let start = self.pop_count();
                let length = if length == 0 { usize::MAX } else { length };
                self.narrow(|text| unit.range(text, start.saturating_sub(1), length));
            }
            TextFunction::Extract { offset, length } => {
                self.narrow(|text| {
                    unit.range(text, offset.into(), length.map_or(usize::MAX, usize::from))
                });
            }
            TextFunction::ApplyCase if !self.upper_cases_literals(run) => {}
            TextFunction::Upper | TextFunction::ApplyCase => {
                self.pop_to_scratch();
                self.meter.scan(self.scratch.len());
                self.push_text(Span::default());
                self.writer
                    .text
                    .push_upper(self.scratch.span(), run.host.tables(run.transcoder.encoding)?);
            }
            TextFunction::Replace => {
                let mut both = std::mem::take(&mut self.piece);
                let split = self.with_two_texts(|old, new| {
                    both.set(old);
                    both.push(new);
                    old.len()
                });
                self.replace(both.span().slice(0..split), both.span().after(split));
                self.piece = both;
            }
            TextFunction::ReplaceLiterals(old, new) => {
                self.replace(run.literals.get(old), run.literals.get(new))
            }
            TextFunction::Size => self.measure(|text| unit.count(text) as f64),
            TextFunction::Instr => {
                let position = self.with_two_texts(|text, part| {
                    let found = text.find(part).filter(|_| part.len() > 0);
                    found.map_or(0, |at| unit.count(&text.bytes[..at]) + 1)
                });
                self.numbers.push(position as f64);
            }
            TextFunction::Val => self.scan(|text| numbers::numbers_in(text).next()),
            TextFunction::Sum => {
                self.scan(|text| Some(numbers::numbers_in(text).fold(0.0, |sum, next| sum + next)))
            }
            TextFunction::Minimum => self.scan(|text| numbers::numbers_in(text).reduce(f64::min)),
            TextFunction::Maximum => self.scan(|text| numbers::numbers_in(text).reduce(f64::max)),
            TextFunction::Average => self.scan(|text| {
                let (sum, count) = numbers::numbers_in(text)
                    .fold((0.0, 0.0), |(sum, count), next| (sum + next, count + 1.0));
                (count > 0.0).then_some(sum / count)
            }),
            TextFunction::Numeral(operands) => {
                let decimals = (operands > 2).then(|| self.pop_number());
                let width = (operands > 1).then(|| self.pop_number());
                let value = self.pop_number();
                self.texts.push(self.writer.text.len());
                let out = self.writer.text.tail();
                match (run.program.dialect, width) {
                    (Dialect::Cisis, _) => numbers::write_numeral(value, width, decimals, out),
                    (_, Some(_)) => {
                        numbers::write_numeral(value, width, decimals.or(Some(6.0)), out)
                    }
                    (_, None) => numbers::write_short_scientific(value, out),
                }
                self.writer.steps += (self.writer.text.len() - self.top()) as u64;
            }
            TextFunction::Citype => {
                let tables = run.host.tables(run.transcoder.encoding)?;
                self.charge_for_scan();
                let letter = self.with_text(|text| citype(text.bytes, unit, tables));
                self.push_text(letter.into());
            }
            TextFunction::HasType => {
                let kind = self.pop_count();
                let tables = run.host.tables(run.transcoder.encoding)?;
                self.scan(|text| has_type(text, kind, unit, tables).then_some(1.0));
            }
            TextFunction::FitsPattern => {
                let tables = run.host.tables(run.transcoder.encoding)?;
                self.charge_for_scan();
                let fits = self.with_two_texts(|pattern, text| {
                    fits_pattern(pattern.bytes, text.bytes, unit, tables)
                });
                self.push_condition(fits);
            }
            TextFunction::Seconds => {
                self.writer.steps += DATE_COST;
                self.measure(|text| dates::seconds(text) as f64);
            }
            TextFunction::Datex => {
                let seconds = self.pop_number() as i64;
                self.push_date(seconds, DateStyle::Full);
            }
            TextFunction::Date(style) => self.push_date(dates::now(), style),
        }
        Ok(())
    }

    /// Pops a number without its fraction, or 0 if it is negative.
    #[inline]
    pub(super) fn pop_count(&mut self) -> usize {
        self.pop_number() as usize
    }

    /// Cuts the last text operand down to a part of it.
    #[inline]
    fn narrow(&mut self, part: impl FnOnce(&[u8]) -> Range<usize>) {
        let start = self.top();
        let text = &self.writer.text.bytes()[start..];
        let range = part(text);
        let size = text.len();
        self.writer.text.narrow(start, range);
        self.charge(size);
        self.meter.scan(size);
    }

    /// Pops a text, and pushes the number that `read` makes of it.
    #[inline]
    fn measure(&mut self, read: impl FnOnce(&[u8]) -> f64) {
        self.meter.scan(self.writer.text.len() - self.top());
        let number = self.with_text(|text| read(text.bytes));
        self.numbers.push(number);
    }

    /// Like [`Self::measure`], but counts the steps of looking at every character. `None` gives 0.
    #[inline]
    fn scan(&mut self, read: impl FnOnce(&[u8]) -> Option<f64>) {
        self.charge_for_scan();
        self.measure(|text| read(text).unwrap_or(0.0));
    }

    #[inline]
    fn charge_for_scan(&mut self) {
        self.writer.steps += (self.writer.text.len() - self.top()) as u64 / 2;
    }

    fn push_date(&mut self, seconds: i64, style: DateStyle) {
        self.writer.steps += DATE_COST;
        self.push_text(dates::show(seconds, style).as_bytes().into());
    }

    fn replace(&mut self, old: Span, new: Span) {
        let start = self.top();
        self.charge(self.writer.text.len() - start);
        self.meter.scan(self.writer.text.len() - start);
        let text: &mut Text = &mut self.writer.text;
        let Some(first) = text.span().after(start).find(old).filter(|_| old.len() > 0) else {
            return;
        };
        self.scratch.set(text.span().after(start + first + old.len()));
        text.truncate(start + first);
        text.push(new);
        let mut rest = self.scratch.span();
        while let Some(at) = rest.find(old).filter(|_| text.weight() <= self.writer.limit) {
            text.push(rest.slice(0..at));
            text.push(new);
            rest = rest.after(at + old.len());
            self.writer.steps += 2;
        }
        text.push(rest);
    }
}

/// `citype`: `N` for a number, `A` for letters and blanks, and `X` for any other text.
fn citype(text: &[u8], unit: Unit, tables: &Tables) -> &'static [u8] {
    match text {
        [] => b"",
        [first, ..] if *first != b' ' && numbers::is_number(text) => b"N",
        _ if unit
            .characters(text)
            .all(|character| character == b" " || tables.is_letter(character)) =>
        {
            b"A"
        }
        _ => b"X",
    }
}

/// `type(kind,text)`: 1 is letters and digits, 2 letters, 3 digits, 4 an integer and 5 a number.
fn has_type(text: &[u8], kind: usize, unit: Unit, tables: &Tables) -> bool {
    let mut characters = unit.characters(text);
    match kind {
        1 => {
            characters.all(|character| character[0].is_ascii_digit() || tables.is_letter(character))
        }
        2 => characters.all(|character| tables.is_letter(character)),
        3 => text.iter().all(u8::is_ascii_digit),
        4 => numbers::is_integer(text),
        5 => numbers::is_number(text),
        _ => false,
    }
}

fn fits_pattern(pattern: &[u8], text: &[u8], unit: Unit, tables: &Tables) -> bool {
    unit.count(pattern) == unit.count(text)
        && unit.characters(pattern).zip(unit.characters(text)).all(|(wanted, found)| match wanted {
            b"A" | b"a" => tables.is_letter(found),
            b"9" => found[0].is_ascii_digit(),
            b"X" | b"x" => true,
            _ => wanted == found,
        })
}
