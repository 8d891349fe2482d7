//! The keys that a term stands for.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

use crate::fst::cut_key;
use crate::text::Encoding;

/// Makes a key of upper-cased text as indexing does: control characters become blanks, and the
/// text is cut and trimmed at its end. Unlike indexing, this keeps leading blanks.
pub(crate) fn to_key(mut upper: Vec<u8>, max_key: usize, is_utf8: bool) -> Vec<u8> {
    upper.iter_mut().for_each(|byte| *byte = (*byte).max(b' '));
    upper.truncate(cut_key(&upper, max_key, is_utf8).len());
    upper
}

/// The keys that upper-cased text may have become. Where a long one ends in UTF-8 depends on its
/// prefix and on the program that cut it.
pub(crate) fn possible_keys(upper: &[u8], max_key: usize, is_utf8: bool) -> Vec<Vec<u8>> {
    let at_any_byte = |len| to_key(upper.to_vec(), len, false);
    if !is_utf8 || upper.len() < max_key {
        return vec![at_any_byte(max_key)];
    }
    let at_whole_character = |len| to_key(upper.to_vec(), len, is_utf8);
    vec![at_any_byte(max_key), at_whole_character(max_key), at_whole_character(max_key - 1)]
}

/// One key, or all that begin with a stem.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct KeyPattern {
    pub key: Vec<u8>,
    /// For a stem, how many blanks follow it. They also match the end of a key.
    pub blanks: Option<usize>,
}

impl KeyPattern {
    /// A pattern for each key that the upper-cased text of a term may have become.
    pub fn all(
        upper: &[u8],
        truncated: bool,
        max_key: usize,
        is_utf8: bool,
    ) -> impl Iterator<Item = Self> {
        let blanks = upper.iter().rev().take_while(|&&byte| byte <= b' ').count();
        let whole = upper.len() - blanks;
        let is_cut = is_utf8 && whole >= max_key;
        possible_keys(upper, max_key, is_utf8).into_iter().map(move |key| {
            // The originals follow a key that they cut with a blank and stray bytes, so it has to
            // be matched as a stem.
            if is_cut && !truncated {
                return Self { key, blanks: Some(1) };
            }
            let blanks = if key.len() == whole { blanks.min(max_key - whole) } else { 0 };
            Self { key, blanks: truncated.then_some(blanks) }
        })
    }

    pub fn matches(&self, key: &[u8]) -> bool {
        key.strip_prefix(&self.key[..]).is_some_and(|rest| match self.blanks {
            Some(blanks) => rest.iter().take(blanks).all(|&byte| byte == b' '),
            None => rest.is_empty(),
        })
    }
}

/// Typed text with straight quotes, ordinary blanks and composed accents.
pub(crate) fn plain_spelling(typed: &str) -> String {
    let straighten = |character| match character {
        '‘' | '’' | '‚' | 'ʼ' => '\'',
        '“' | '”' | '„' => '"',
        '\u{A0}' | '\u{202F}' => ' ',
        other => other,
    };
    typed.nfc().map(straighten).collect()
}

/// The ways in which a record may spell what a reader typed. Keyboards and word processors choose
/// the form of quotes, spaces and accents, and readers cannot see which they got.
pub(super) fn spellings(typed: &[u8], encoding: Encoding) -> Vec<Vec<u8>> {
    let typed = Encoding::Utf8.decode(typed);
    let plain = plain_spelling(&typed);
    let mut forms = vec![plain.replace('\'', "’"), plain, typed.into_owned()];
    for index in 0..forms.len() {
        if encoding.is_utf8() && !forms[index].is_ascii() {
            forms.extend([forms[index].nfc().collect(), forms[index].nfd().collect()]);
        }
    }
    forms.sort_unstable();
    forms.dedup();
    // No key can hold a character that the encoding lacks.
    forms.iter().filter_map(|form| encoding.encode(form).ok().map(Cow::into_owned)).collect()
}
