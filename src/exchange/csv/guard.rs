//! Keeps a spreadsheet from running a field as a formula, in a way that reading undoes.
//!
//! A cell that starts like a formula gets a guard before it. Quotes do not help against a
//! spreadsheet that splits the row at another separator than ours, since they are then not at the
//! start of its cell. So a formula after such a separator gets a guard too. The cell then also
//! gets one at its start, which tells a reader that the inner ones are ours.

use std::borrow::Cow;

const GUARD: u8 = b'\'';

/// The cell for a field, unless that is the field itself.
pub(super) fn guarded(field: &[u8], delimiter: u8) -> Option<Vec<u8>> {
    let is_exposed = inner_formulas(field).any(|at| field[at - 1] != delimiter);
    if !is_exposed {
        let plain = starts_like_formula(field).then(|| [&[GUARD], field].concat());
        if !has_inner_guards(plain.as_deref().unwrap_or(field)) {
            return plain;
        }
    }
    let mut cell = Vec::new();
    let mut done = 0;
    for end in inner_formulas(field).chain([field.len()]) {
        cell.push(GUARD);
        cell.extend_from_slice(&field[done..end]);
        done = end;
    }
    Some(cell)
}

/// The field that a cell stands for.
pub(super) fn unguarded(cell: &[u8]) -> Cow<'_, [u8]> {
    if !has_inner_guards(cell) {
        return cell
            .strip_prefix(&[GUARD])
            .filter(|text| starts_like_formula(text))
            .unwrap_or(cell)
            .into();
    }
    let mut field = Vec::new();
    let mut guard = 0;
    for end in inner_formulas(cell).chain([cell.len()]) {
        field.extend_from_slice(&cell[guard + 1..end]);
        guard = end;
    }
    field.into()
}

fn has_inner_guards(cell: &[u8]) -> bool {
    let mut places = inner_formulas(cell).peekable();
    cell.first() == Some(&GUARD) && places.peek().is_some() && places.all(|at| cell[at] == GUARD)
}

/// Where a formula would start if the text were split, whether or not it has guards there.
fn inner_formulas(text: &[u8]) -> impl Iterator<Item = usize> {
    let is_formula = |rest: &[u8]| {
        let is_padding = |byte: u8| byte == b'"' || byte <= b' ' && !is_separator(byte);
        without_guards(rest).iter().find(|&&byte| !is_padding(byte)).is_some_and(is_formula_sign)
    };
    (1..text.len()).filter(move |&at| is_separator(text[at - 1]) && is_formula(&text[at..]))
}

fn starts_like_formula(text: &[u8]) -> bool {
    let text = without_guards(text);
    matches!(text.first(), Some(b'\t' | b'\r' | b'\n'))
        || text.iter().find(|&&byte| byte > b' ').is_some_and(is_formula_sign)
}

/// Guards that a text has of its own are ignored, so that it gets one more and reading can always
/// take one off.
fn without_guards(text: &[u8]) -> &[u8] {
    &text[text.iter().take_while(|&&byte| byte == GUARD).count()..]
}

/// Line ends count, since they are only safe within quotes that the spreadsheet sees.
fn is_separator(byte: u8) -> bool {
    matches!(byte, b',' | b';' | b'\t' | b'|' | b'\r' | b'\n')
}

fn is_formula_sign(byte: &u8) -> bool {
    matches!(byte, b'=' | b'+' | b'-' | b'@')
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_short_field_is_harmless_and_reads_back() {
        const SIGNS: &[u8] = b"a=',;\t \"";
        for length in 1..=6 {
            for number in 0..SIGNS.len().pow(length) {
                let sign = |place| SIGNS[number / SIGNS.len().pow(place) % SIGNS.len()];
                let field: Vec<u8> = (0..length).map(sign).collect();
                let cell = guarded(&field, b',').unwrap_or(field.clone());
                assert_eq!(unguarded(&cell), field, "{}", cell.escape_ascii());
                for part in cell.split(|byte| b";\t".contains(byte)) {
                    let first = part.iter().find(|byte| !b" \"".contains(byte));
                    let is_formula = first == Some(&b'=') && !field.starts_with(part);
                    assert!(!is_formula, "{}", cell.escape_ascii());
                }
            }
        }
    }

    #[test]
    fn apostrophes_that_are_not_ours_stay() {
        for cell in ["a;'=1", "'tis;=1", "'a;'=1;=2"] {
            assert_eq!(unguarded(cell.as_bytes()), cell.as_bytes());
        }
        assert_eq!(*unguarded(b"'=1;=2"), *b"=1;=2");
    }
}
