//! Between ISIS fields, where `^` starts a subfield, and the fields of MARC 21.

use super::iso::{LEADER, LEADER_TAG, MARC_POSITIONS, SUBFIELD_MARK, leader_position};
use super::{IsoStyle, Loss, Losses, recode};
use crate::error::Result;
use crate::record::{ESCAPED_MARK, RawField, RawRecord};
use crate::text::Encoding;

/// The position in the leader that is `a` for UTF-8.
const CODING: usize = 9;
pub(super) const CODING_TAG: u16 = LEADER_TAG + CODING as u16;
/// A new record of a printed book, unless the leader fields say otherwise.
pub(super) const DEFAULT_LEADER: [u8; LEADER] = *b"00000nam a2200000   4500";
/// The fields whose first indicator is usually blank, and whose second is not.
const SECOND_INDICATOR_ONLY: [u16; 11] = [222, 264, 440, 647, 648, 650, 651, 655, 656, 657, 866];

pub(super) fn is_control_field(tag: u16) -> bool {
    tag < 10
}

/// A record as MARC has it: control fields first, and two indicators and true subfields in the rest.
#[derive(Clone, Default)]
pub(super) struct MarcRecord {
    pub leader: [u8; LEADER],
    pub fields: RawRecord,
    buffer: Vec<u8>,
}

impl MarcRecord {
    pub fn fill(&mut self, record: &RawRecord, is_utf8: bool, losses: &mut Losses) {
        self.leader = DEFAULT_LEADER;
        self.fields.clear();
        let control = record.fields().filter(|field| is_control_field(field.tag));
        for field in control.chain(record.fields().filter(|field| !is_control_field(field.tag))) {
            self.buffer.clear();
            match (leader_position(field.tag), field.data) {
                (Some(at), [code @ b' '..=b'~']) if MARC_POSITIONS.contains(&at) => {
                    self.leader[at] = blank_for_sign(*code);
                }
                (Some(_), _) => losses.note(Loss::LeaderField, field.tag),
                _ if field.tag > 999 => losses.note(Loss::HighTag, field.tag),
                _ => {
                    match is_control_field(field.tag) {
                        true => control_field(field, &mut self.buffer),
                        false => data_field(field, &mut self.buffer, losses),
                    }
                    if blank_out_controls(field.tag, &mut self.buffer, is_utf8) {
                        losses.note(Loss::ControlCharacter, field.tag);
                    }
                    match self.buffer.is_empty() {
                        true => losses.note(Loss::EmptyField, field.tag),
                        false => self.fields.add(field.tag, &self.buffer),
                    }
                }
            }
        }
        self.leader[CODING] = if is_utf8 { b'a' } else { b' ' };
    }

    pub fn encode(&self, out: &mut Vec<u8>) -> Result<()> {
        let style = IsoStyle { leader: self.leader, positions: &[], ..IsoStyle::MARC };
        style.encode(&self.fields, out).map(drop)
    }
}

/// Cataloguers type `#` for a blank in codes, as the MARC manuals print it.
fn blank_for_sign(code: u8) -> u8 {
    if code == b'#' { b' ' } else { code }
}

fn control_field(field: RawField<'_>, out: &mut Vec<u8>) {
    match field.tag {
        6..=8 => out.extend(field.data.iter().copied().map(blank_for_sign)),
        _ => out.extend_from_slice(field.data),
    }
}

/// Appends nothing for a field without text.
fn data_field(field: RawField<'_>, out: &mut Vec<u8>, losses: &mut Losses) {
    let RawField { tag, data } = field;
    // A `^` that no code follows is just text.
    let is_mark = |at: usize| match data[at..] {
        [b'^', code, ..] => code.is_ascii_alphanumeric(),
        [SUBFIELD_MARK, code, ..] => code.is_ascii_graphic(),
        _ => false,
    };
    let (lead, subfields) =
        data.split_at((0..data.len()).find(|&at| is_mark(at)).unwrap_or(data.len()));
    let (indicators, text) = split_indicators(lead, !subfields.is_empty());
    let has_text = !text.trim_ascii().is_empty();
    if subfields.is_empty() && !has_text {
        return;
    }
    let indicators = match *indicators {
        [first, second] => [first, second],
        [only] if indicator(only) != b' ' => {
            losses.note(Loss::LoneIndicator, tag);
            if SECOND_INDICATOR_ONLY.contains(&tag) { [b' ', only] } else { [only, b' '] }
        }
        _ => *b"  ",
    };
    out.extend(indicators.map(indicator));
    if has_text {
        losses.note(Loss::LeadingText, tag);
        out.extend([SUBFIELD_MARK, b'a']);
        out.extend(text.iter().map(|&byte| if byte == SUBFIELD_MARK { 0 } else { byte }));
    }
    let mut at = lead.len();
    while at < data.len() {
        if is_mark(at) {
            // ISIS ignores the case of its codes, and MARC's are lower case.
            out.extend([SUBFIELD_MARK, data[at + 1].to_ascii_lowercase()]);
            at += 2;
        } else if data[at..].starts_with(ESCAPED_MARK) {
            out.push(b'^');
            at += ESCAPED_MARK.len();
        } else {
            out.push(if data[at] == SUBFIELD_MARK { 0 } else { data[at] });
            at += 1;
        }
    }
}

/// Tells the indicators from any text before the first subfield. Only `#` shows them in a field
/// that has no subfields, where `10` could as well be a number.
fn split_indicators(lead: &[u8], has_subfields: bool) -> (&[u8], &[u8]) {
    let (head, text) = lead.split_at(lead.len().min(2));
    let stand_alone = text.trim_ascii().is_empty() && (has_subfields || head.contains(&b'#'));
    if head == b"##" || (stand_alone && are_indicators(head)) { (head, text) } else { (&[], lead) }
}

/// Two letters are more likely a word.
fn are_indicators(lead: &[u8]) -> bool {
    let is_code = |byte: &u8| matches!(indicator(*byte), b' ' | b'0'..=b'9' | b'|');
    lead.iter().any(is_code) && lead.iter().all(|byte| is_code(byte) || byte.is_ascii_lowercase())
}

fn indicator(typed: u8) -> u8 {
    if matches!(typed, b'#' | b'_' | b'\\') { b' ' } else { typed }
}

/// Neither MARC nor XML allows control characters, nor U+FFFE and U+FFFF. Tells if there were any.
fn blank_out_controls(tag: u16, field: &mut [u8], is_utf8: bool) -> bool {
    let mut found = false;
    for at in 0..field.len() {
        let width = match field[at..] {
            [SUBFIELD_MARK, ..] if !is_control_field(tag) => continue,
            [..b' ', ..] => 1,
            [0xEF, 0xBF, 0xBE | 0xBF, ..] if is_utf8 => 3,
            _ => continue,
        };
        field[at..at + width].fill(b' ');
        found = true;
    }
    found
}

/// Gives a MARC record the subfield marks of ISIS, and a leader field that tells any new encoding.
pub(super) fn to_isis(
    record: &mut RawRecord,
    encoding: Option<Encoding>,
    losses: &mut Losses,
) -> Result<()> {
    if record.get(0, 1).is_some() {
        losses.note(Loss::ForeignTag, 0);
        record.delete(0);
    }
    if let (Some(index), Some(encoding)) = (record.position(CODING_TAG, 1), encoding) {
        record.set(index, if encoding.is_utf8() { b"a" } else { b" " });
    }
    let has_marks = |data: &[u8]| data.contains(&SUBFIELD_MARK);
    recode(record, has_marks, |field, out| {
        if field.data.contains(&b'^') {
            losses.note(Loss::Caret, field.tag);
        }
        // The backslash of a blank indicator, before the first subfield, escapes nothing.
        let subfields =
            field.data.splitn(2, |&byte| byte == SUBFIELD_MARK).nth(1).unwrap_or_default();
        if subfields.windows(2).any(|pair| pair == [b'\\', SUBFIELD_MARK]) {
            losses.note(Loss::Backslash, field.tag);
        }
        out.extend(field.data.iter().map(|&byte| if byte == SUBFIELD_MARK { b'^' } else { byte }));
        Ok(())
    })
}
