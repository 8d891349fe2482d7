//! Folding case and accents in every script.

use once_cell::sync::Lazy;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

pub(super) fn is_letter(character: char) -> bool {
    character.is_alphanumeric() || is_combining_mark(character)
}

/// Chinese and Japanese put no blanks between words, so each of these is indexed as one.
pub(crate) fn is_han(character: char) -> bool {
    matches!(
        u32::from(character),
        0x3005 | 0x3007 | 0x3400..=0x4DBF | 0x4E00..=0x9FFF | 0xF900..=0xFAFF | 0x20000..=0x3FFFF
    )
}

/// The marks of Latin, Greek and Cyrillic. Those of other scripts are vowels, and stay.
fn is_accent(character: char) -> bool {
    matches!(
        u32::from(character),
        0x300..=0x36F | 0x483..=0x489 | 0x1AB0..=0x1AFF | 0x1DC0..=0x1DFF | 0xFE20..=0xFE2F
    )
}

/// Readers take a stroke for an accent, though Unicode does not decompose it.
fn without_stroke(capital: char) -> char {
    match capital {
        'Ø' => 'O',
        'Đ' => 'D',
        'Ħ' => 'H',
        'Ł' => 'L',
        'Ŧ' => 'T',
        other => other,
    }
}

/// A letter in upper case and without accents, or any other character as it is. Going through
/// lower case first makes `ẞ`, `ß` and `SS` fold alike.
pub(super) fn fold(character: char) -> impl Iterator<Item = char> {
    let letter = Some(character).filter(|&character| is_letter(character));
    let sign = letter.is_none().then_some(character);
    let bare = letter.into_iter().nfd().filter(|&part| !is_accent(part));
    bare.flat_map(char::to_lowercase).flat_map(char::to_uppercase).map(without_stroke).chain(sign)
}

/// Appends `text` folded. Marks that are not accents are kept, and composed with their letters.
pub(super) fn fold_into(text: &str, out: &mut Vec<u8>) {
    /// Latin, Greek and Cyrillic, wherever one character folds to one.
    static COMMON: Lazy<Vec<Option<char>>> = Lazy::new(|| {
        let single = |character| {
            let mut folded = fold(character);
            folded.next().filter(|_| folded.next().is_none())
        };
        ('\0'..'\u{530}').map(single).collect()
    });
    let start = out.len();
    let push = |out: &mut Vec<u8>, character: char| match u8::try_from(character) {
        Ok(byte) if byte.is_ascii() => out.push(byte),
        _ => out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes()),
    };
    for character in text.chars() {
        match COMMON.get(character as usize) {
            Some(&Some(folded)) => push(out, folded),
            _ if is_accent(character) => {}
            None if matches!(character, '\u{4E00}'..='\u{9FFF}') => push(out, character),
            _ => {
                out.truncate(start);
                return text.chars().flat_map(fold).nfc().for_each(|folded| push(out, folded));
            }
        }
    }
}
