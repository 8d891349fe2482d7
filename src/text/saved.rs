//! Text files as editors save them: byte-order marks, UTF-16, line ends and a last Ctrl-Z.

use std::borrow::Cow;

use super::{Detector, Encoding};
use crate::error::{Error, ErrorKind, Result};

/// What DOS editors put at the end of a file.
pub(crate) const CTRL_Z: u8 = 0x1A;

/// The Unicode form that a file's first bytes show, and the length of its byte-order mark.
pub(crate) fn unicode_form(head: &[u8]) -> Option<(&'static encoding_rs::Encoding, usize)> {
    if let Some(marked) = encoding_rs::Encoding::for_bom(head) {
        return Some(marked);
    }
    // Without a mark, UTF-16 shows by the zero half of each ASCII character.
    let pairs = head.chunks_exact(2).take(256);
    let zeros = |half: usize| pairs.clone().filter(|p| p[half] == 0 && p[1 - half] != 0).count();
    match (zeros(0), zeros(1)) {
        (low, high) if high * 3 > pairs.len() && low * 8 < high => Some((encoding_rs::UTF_16LE, 0)),
        (low, high) if low * 3 > pairs.len() && high * 8 < low => Some((encoding_rs::UTF_16BE, 0)),
        _ => None,
    }
}

/// A user's file as text in `target`, with its line ends as they were. A file that is not Unicode
/// is taken to be in `target` already, or for UTF-8 in the code page that it looks like.
pub(crate) fn normalize_file(bytes: &[u8], target: Encoding) -> Result<Vec<u8>> {
    let form = unicode_form(bytes);
    let body = &bytes[form.map_or(0, |(_, mark)| mark)..];
    let text = match form {
        Some((form, _)) if form != encoding_rs::UTF_8 => decode_utf16(body, form)?,
        Some(_) => Encoding::Utf8.decode(body),
        None => match str::from_utf8(body) {
            Ok(text) => Cow::Borrowed(text),
            Err(_) if target.is_utf8() => {
                let mut detector = Detector::default();
                lines(body).for_each(|(_, line)| detector.feed(line));
                detector.finish().encoding.decode(body)
            }
            Err(_) => return Ok(without_ctrl_z(body).to_vec()),
        },
    };
    match target.encode(&text) {
        Ok(encoded) => Ok(without_ctrl_z(&encoded).to_vec()),
        Err(error) => {
            let fails = |line: &[u8]| target.encode(&String::from_utf8_lossy(line)).is_err();
            let line = lines(text.as_bytes()).find(|(_, line)| fails(line));
            Err(error.at_line(line.map_or(1, |(number, _)| number)))
        }
    }
}

fn decode_utf16<'a>(body: &'a [u8], form: &'static encoding_rs::Encoding) -> Result<Cow<'a, str>> {
    let whole = body.strip_suffix(&[CTRL_Z]).filter(|_| body.len() % 2 == 1).unwrap_or(body);
    form.decode_without_bom_handling_and_without_replacement(whole).ok_or_else(|| {
        Error::new(ErrorKind::BadInput, "the file begins as UTF-16, but is cut or broken")
    })
}

/// Cuts the text at a Ctrl-Z that only line ends and more Ctrl-Zs follow.
pub(crate) fn without_ctrl_z(text: &[u8]) -> &[u8] {
    let tail = text.iter().rev().take_while(|byte| matches!(**byte, CTRL_Z | b'\r' | b'\n'));
    let start = text.len() - tail.count();
    &text[..memchr::memchr(CTRL_Z, &text[start..]).map_or(text.len(), |at| start + at)]
}

/// Each line with its number from 1, and without its LF, CR LF or CR.
pub(crate) fn lines(mut text: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    (1..).map_while(move |number| {
        if text.is_empty() {
            return None;
        }
        let (line, rest) = text.split_at(memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len()));
        text = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default();
        Some((number, line))
    })
}
