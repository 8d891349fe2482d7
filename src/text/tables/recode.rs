//! Table files rewritten for another encoding. Their numbers are bytes, and so fit only one.

use std::collections::BTreeSet;

use super::Tables;
use crate::text::Encoding;

/// The originals' own table files have this many numbers on a line.
const NUMBERS_PER_LINE: usize = 32;

/// The upper-case table that does in `to` what `text` does in `from`, as far as `to` has the
/// characters. `None` if `text` is no such table.
pub(crate) fn recode_uctab(text: &[u8], from: Encoding, to: Encoding) -> Option<Vec<u8>> {
    let table = Tables::cisis(from).with_uctab(text).ok()?;
    let upper = |character: &str| {
        let upper = table.upper(&from.encode(character).ok()?);
        Some(to.encode(&from.decode(&upper)).ok()?.into_owned())
    };
    if to.is_utf8() {
        let entry = |character: String| {
            let upper = upper(&character)?;
            Some(format!("{}={}\n", spell(character.as_bytes()), spell(&upper)))
        };
        return Some(characters(from).filter_map(entry).collect::<String>().into_bytes());
    }
    let usual = Tables::unicode(to);
    let code = |byte: u8| {
        let upper = upper(&to.decode(&[byte])).unwrap_or_else(|| usual.upper(&[byte]));
        if let [upper] = upper[..] { upper } else { byte }
    };
    Some(in_lines(&(0..=u8::MAX).map(code).collect::<Vec<_>>()))
}

/// As [`recode_uctab`], for an alphabet table.
pub(crate) fn recode_actab(text: &[u8], from: Encoding, to: Encoding) -> Option<Vec<u8>> {
    let table = Tables::cisis(from).with_actab(text).ok()?;
    let is_letter = |character: &str| Some(table.is_letter(&from.encode(character).ok()?));
    if to.is_utf8() {
        // The originals look letters up in this order.
        let letters: BTreeSet<_> =
            characters(from).filter(|c| is_letter(c) == Some(true)).collect();
        let lines = letters.iter().map(|letter| spell(letter.as_bytes()) + "\n");
        return Some(lines.collect::<String>().into_bytes());
    }
    let usual = Tables::unicode(to);
    let letters = (0..=u8::MAX)
        .filter(|&byte| is_letter(&to.decode(&[byte])).unwrap_or_else(|| usual.is_letter(&[byte])));
    Some(in_lines(&letters.collect::<Vec<_>>()))
}

/// The characters of a code page, in the order of their UTF-8.
fn characters(code_page: Encoding) -> impl Iterator<Item = String> {
    let all = (1..=u8::MAX).map(|byte| code_page.decode(&[byte]).into_owned());
    all.collect::<BTreeSet<_>>().into_iter()
}

fn in_lines(codes: &[u8]) -> Vec<u8> {
    codes.chunks(NUMBERS_PER_LINE).flat_map(|line| (spell(line) + "\n").into_bytes()).collect()
}

fn spell(codes: &[u8]) -> String {
    codes.iter().map(|code| format!("{code:03}")).collect::<Vec<_>>().join(" ")
}
