//! Subfields: the parts of a field that start with `^` and a one-character code.
//!
//! Inside a subfield, `\^` is a plain `^` that ends nothing. Formats have always read it so, and
//! [`subfields`] and [`subfield`] do the same. Some parts of the original programs know no such
//! escape, and the splitters at the end of this file follow them.

use std::borrow::Cow;
use std::ops::Range;

use crate::text::find;

const MARK: u8 = b'^';

/// How the text of a subfield holds a `^`.
pub(crate) const ESCAPED_MARK: &[u8] = b"\\^";

/// Each subfield's code and text. Text before the first `^` has no code, and is left out if empty.
///
/// The first `^` starts a subfield even after a backslash, which is how MARC cataloguers type a
/// blank indicator: `1\^aTitle`.
pub(crate) fn subfields(field: &[u8]) -> impl Iterator<Item = (Option<u8>, Cow<'_, [u8]>)> {
    let (lead, mut rest) = split_at_mark(field);
    let lead = (!lead.is_empty()).then_some((None, Cow::Borrowed(lead)));
    let coded = std::iter::from_fn(move || {
        let [code, after_code @ ..] = skip_marks(rest) else { return None };
        let (text, after_text) = split_subfield_text(after_code);
        rest = after_text;
        Some((Some(*code), text))
    });
    lead.into_iter().chain(coded)
}

/// The first subfield that has `code`, in either case. The code `*` gives the first subfield, or
/// the text before it.
///
/// As in a format, a backslash only keeps a `^` from ending a subfield. It does not hide the code
/// after it, so `y` finds `z` in `^ax\^yz`.
pub(crate) fn subfield(field: &[u8], code: u8) -> Option<Cow<'_, [u8]>> {
    let start = match (code, field) {
        (b'*', [MARK, ..]) => skip_marks(field).get(1..)?,
        (b'*', [_, ..]) => field,
        (b'*' | MARK, _) => return None,
        _ => {
            let has_code = |pair: &[u8]| pair[0] == MARK && pair[1].eq_ignore_ascii_case(&code);
            &field[field.windows(2).position(has_code)? + 2..]
        }
    };
    Some(split_subfield_text(start).0)
}

/// Where the text of a subfield starts, as a format finds it: `code`, which must be in lower case,
/// is preferred to an earlier one in upper case.
#[inline]
pub(crate) fn subfield_start_preferring_lower_case(field: &[u8], code: u8) -> Option<usize> {
    let mut at = 0;
    let mut first_in_upper_case = None;
    while let Some(mark) = find::byte(MARK, &field[at..]) {
        at += mark + 1;
        match field.get(at) {
            Some(&found) if found == code => return Some(at + 1),
            Some(found) if found.to_ascii_lowercase() == code => {
                first_in_upper_case = first_in_upper_case.or(Some(at + 1))
            }
            _ => {}
        }
    }
    first_in_upper_case
}

/// Splits what follows a subfield's code into the subfield's text and the rest of the field.
/// The text is copied only if it holds an escaped mark.
#[inline(always)]
pub(crate) fn split_subfield_text(after_code: &[u8]) -> (Cow<'_, [u8]>, &[u8]) {
    let (text, rest) = split_at_mark(after_code);
    if !rest.is_empty() && text.ends_with(b"\\") {
        let (text, rest) = unescape(after_code);
        return (Cow::Owned(text), rest);
    }
    (Cow::Borrowed(text), rest)
}

#[cold]
fn unescape(mut rest: &[u8]) -> (Vec<u8>, &[u8]) {
    let mut text = Vec::new();
    loop {
        if let Some(after) = rest.strip_prefix(ESCAPED_MARK) {
            text.push(MARK);
            rest = after;
        } else if let [byte, after @ ..] = rest
            && *byte != MARK
        {
            text.push(*byte);
            rest = after;
        } else {
            return (text, rest);
        }
    }
}

/// The text before the first `^`, and the rest.
#[inline(always)]
fn split_at_mark(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at(find::byte(MARK, text).unwrap_or(text.len()))
}

fn skip_marks(text: &[u8]) -> &[u8] {
    &text[text.iter().take_while(|&&byte| byte == MARK).count()..]
}

/// As [`subfields`], but every `^` ends a subfield. ISISDLL's `IsisRecSubField` reads a field so,
/// and so does `wxis` the field that names the owner of a lock.
pub(crate) fn subfields_without_escapes(field: &[u8]) -> impl Iterator<Item = (Option<u8>, &[u8])> {
    let mut parts = field.split(|&byte| byte == MARK);
    let lead = parts.next().filter(|text| !text.is_empty()).map(|text| (None, text));
    let coded = parts.filter_map(|part| part.split_first().map(|(&code, text)| (Some(code), text)));
    lead.into_iter().chain(coded)
}

/// The text before the first `^`, and each subfield's code and text, as `wxis` writes them in XML.
/// It knows no escapes, and takes any byte for a code, even another `^`.
pub(crate) fn subfields_for_wxis_xml(field: &[u8]) -> (&[u8], impl Iterator<Item = (u8, &[u8])>) {
    let (lead, mut rest) = split_at_mark(field);
    let coded = std::iter::from_fn(move || {
        let [_, code, after_code @ ..] = rest else { return None };
        let (text, after_text) = split_at_mark(after_code);
        rest = after_text;
        Some((*code, text))
    });
    (lead, coded)
}

/// Where the texts lie that FST technique 1 counts: any before the first `^`, then each subfield's.
/// It splits as [`subfields_for_wxis_xml`] does, but leaves out a last subfield that is empty.
pub(crate) fn subfield_ranges_for_fst(text: &[u8]) -> impl Iterator<Item = Range<usize>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let start = if *text.get(at)? == MARK { at + 2 } else { at };
        let rest = text.get(start..).filter(|rest| !rest.is_empty())?;
        at = start + split_at_mark(rest).0.len();
        Some(start..at)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(code: Option<u8>, text: &[u8]) -> String {
        format!("{}:{}", code.map_or(' ', char::from), String::from_utf8_lossy(text))
    }

    fn split(field: &str) -> Vec<String> {
        subfields(field.as_bytes()).map(|(code, text)| shown(code, &text)).collect()
    }

    fn look_up(field: &str, code: u8) -> Option<String> {
        subfield(field.as_bytes(), code).map(|text| String::from_utf8_lossy(&text).into_owned())
    }

    #[test]
    fn subfields_follow_the_leading_text() {
        assert_eq!(split("10^aTitle^^b^"), [" :10", "a:Title", "b:"]);
        assert!(split("").is_empty());
    }

    #[test]
    fn an_escaped_mark_is_text_inside_a_subfield() {
        assert_eq!(split(r"^aE=mc\^2^b\^\^^cx\"), ["a:E=mc^2", "b:^^", r"c:x\"]);
        assert_eq!(look_up(r"10^aE=mc\^2^bx", b'a').unwrap(), "E=mc^2");
    }

    #[test]
    fn a_backslash_as_an_indicator_hides_no_subfield() {
        assert_eq!(split(r"1\^aTitle"), [r" :1\", "a:Title"]);
        assert_eq!(look_up(r"1\^aTitle", b'a').unwrap(), "Title");
    }

    #[test]
    fn only_a_format_prefers_lower_case() {
        let field = "^Aupper^alower";
        assert_eq!(look_up(field, b'a').unwrap(), "upper");
        assert_eq!(subfield_start_preferring_lower_case(field.as_bytes(), b'a'), Some(9));
        assert_eq!(subfield_start_preferring_lower_case(b"^Aupper", b'a'), Some(2));
        assert_eq!(look_up(field, b'b'), None);
    }

    #[test]
    fn a_star_gives_whatever_comes_first() {
        assert_eq!(look_up("10^aTitle", b'*').unwrap(), "10");
        assert_eq!(look_up("^aTitle^bx", b'*').unwrap(), "Title");
        assert_eq!(look_up("", b'*'), None);
        assert_eq!(look_up("^", b'*'), None);
    }

    #[test]
    fn the_originals_splitters_know_no_escapes() {
        let field = br"^ax\^y^^z^b";

        let plain = subfields_without_escapes(field).map(|(code, text)| shown(code, text));
        assert_eq!(Vec::from_iter(plain), [r"a:x\", "y:", "z:", "b:"]);

        let xml = subfields_for_wxis_xml(field).1.map(|(code, text)| shown(Some(code), text));
        assert_eq!(Vec::from_iter(xml), [r"a:x\", "y:", "^:z", "b:"]);

        assert_eq!(Vec::from_iter(subfield_ranges_for_fst(field)), [2..4, 6..6, 8..9]);
    }
}
