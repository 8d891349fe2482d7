//! Finding bytes in fields. Most searches end within a few bytes, where a call to `memchr` costs
//! more than it saves, so these look at the nearest 16 at once, in a form that compiles to vectors.

const CHUNK: usize = 16;

/// A number with 0xFF for each wanted byte of the chunk, and 0 for the others. The first is lowest.
#[inline(always)]
fn mask(chunk: &[u8; CHUNK], is_wanted: impl Fn(u8) -> bool) -> u128 {
    u128::from_le_bytes(chunk.map(|byte| if is_wanted(byte) { u8::MAX } else { 0 }))
}

/// The position of the first wanted byte. `further` searches what lies beyond the first chunk.
#[inline(always)]
fn first(
    text: &[u8],
    is_wanted: impl Fn(u8) -> bool,
    further: impl FnOnce(&[u8]) -> Option<usize>,
) -> Option<usize> {
    let Some((head, tail)) = text.split_first_chunk() else {
        return text.iter().position(|&byte| is_wanted(byte));
    };
    match mask(head, is_wanted) {
        0 => further(tail).map(|at| CHUNK + at),
        found => Some(found.trailing_zeros() as usize / 8),
    }
}

#[inline(always)]
pub(crate) fn byte(wanted: u8, text: &[u8]) -> Option<usize> {
    first(text, |byte| byte == wanted, |tail| memchr::memchr(wanted, tail))
}

#[inline(always)]
pub(crate) fn one_of([a, b, c]: [u8; 3], text: &[u8]) -> Option<usize> {
    first(
        text,
        |byte| (byte == a) | (byte == b) | (byte == c),
        |tail| memchr::memchr3(a, b, c, tail),
    )
}

#[inline(always)]
pub(crate) fn last_byte(wanted: u8, text: &[u8]) -> Option<usize> {
    let Some((head, tail)) = text.split_last_chunk() else {
        return text.iter().rposition(|&byte| byte == wanted);
    };
    match mask(tail, |byte| byte == wanted) {
        0 => memchr::memrchr(wanted, head),
        found => Some(text.len() - 1 - found.leading_zeros() as usize / 8),
    }
}

#[inline(always)]
pub(crate) fn any(text: &[u8], is_wanted: impl Fn(u8) -> bool) -> bool {
    let holds = |bytes: &[u8]| bytes.iter().fold(false, |found, &byte| found | is_wanted(byte));
    let Some(last) = text.last_chunk::<CHUNK>() else { return holds(text) };
    holds(last) || text.as_chunks::<CHUNK>().0.iter().any(|chunk| holds(chunk))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_is_found_at_every_place_in_texts_of_every_length() {
        for len in 0..50 {
            for place in (0..len).map(Some).chain([None]) {
                let text =
                    Vec::from_iter((0..len).map(|at| if Some(at) == place { b'^' } else { 0xDE }));
                assert_eq!(byte(b'^', &text), place);
                assert_eq!(last_byte(b'^', &text), place);
                assert_eq!(one_of(*b"<>^", &text), place);
                assert_eq!(any(&text, |byte| byte == b'^'), place.is_some());
            }
        }
    }
}
