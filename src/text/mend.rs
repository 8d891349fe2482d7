//! Finds UTF-8 text that was pasted into a code-page database, where `é` shows as `Ã©`.

use super::Encoding;

/// The field as text, if it has UTF-8 within it. The rest of it is read in `encoding`.
pub(crate) fn mended(field: &[u8], encoding: Encoding) -> Option<String> {
    let runs = || field.chunk_by(|one, next| one.is_ascii() == next.is_ascii());
    runs().find_map(pasted)?;
    if let Ok(whole) = str::from_utf8(field) {
        return Some(whole.to_owned());
    }
    // In Greek, Cyrillic and the like, whole words lie above ASCII, and some are valid UTF-8 by
    // chance.
    if !encoding.decode(field).chars().all(|c| c < '\u{370}' || !c.is_alphabetic()) {
        return None;
    }
    let mut text = String::new();
    let mut found = false;
    let mut runs = runs().peekable();
    while let Some(run) = runs.next() {
        let ends_word = runs.peek().is_none_or(|next| !next[0].is_ascii_alphanumeric());
        let as_is = encoding.decode(run);
        // A capital before a closing sign can be valid UTF-8: `“IRMÃ”` ends in the bytes of `Ô`.
        let is_quotation = ends_word && as_is.ends_with(['”', '’', '»', '…', '\u{A0}']);
        let paste = pasted(run).filter(|paste| !(is_quotation && paste.len() == 2));
        found |= paste.is_some();
        text.push_str(paste.unwrap_or(&as_is));
    }
    found.then_some(text)
}

/// A run of bytes above ASCII as UTF-8, unless it is one rare character, as `É»` would be.
fn pasted(run: &[u8]) -> Option<&str> {
    let is_common = |character| {
        matches!(character,
            '\u{A0}'..='\u{17F}' | 'Ơ' | 'ơ' | 'Ư' | 'ư' | 'Ș'..='ț' | '\u{300}'..='\u{328}' | 'α'..='ω'
            | '\u{1E00}'..='\u{1EFF}' | '\u{2000}'..='\u{22FF}' | '\u{FB00}'..='\u{FB04}' | '\u{10000}'..)
    };
    let [0xC2..=0xF4, 0x80..=0xBF, ..] = run else { return None };
    let text = str::from_utf8(run).ok()?;
    (text.chars().count() > 1 || text.chars().all(is_common)).then_some(text)
}
