//! A database's companion files, made to suit a copy in another encoding.

use crate::database::Database;
use crate::error::Result;
use crate::store::{Companion, CompanionKind};
use crate::text::{Encoding, normalize_file, recode_actab, recode_uctab, unicode_form};

/// What the companion holds in a copy of `original` in the encoding `to`, if the copy is to have it.
pub(super) fn converted_companion(
    original: &Database,
    companion: Companion,
    to: Encoding,
) -> Result<Option<Vec<u8>>> {
    let from = original.encoding();
    let location = original.location();
    let Some(bytes) = location.read(companion.extension)? else { return Ok(None) };
    Ok(match companion.kind {
        // The DLL and WinISIS follow `DB.par` unasked, and would open the original for the copy.
        CompanionKind::Paths => (companion.extension != "par").then_some(bytes),
        _ if from == to || is_binary(&bytes) => Some(bytes),
        CompanionKind::UpperCaseTable => recode_uctab(&bytes, from, to).or(Some(bytes)),
        CompanionKind::AlphabetTable => recode_actab(&bytes, from, to).or(Some(bytes)),
        CompanionKind::Text => {
            let path = location.path(companion.extension)?;
            Some(recode_text(&bytes, from, to).map_err(|error| error.in_file(path))?)
        }
    })
}

fn is_binary(bytes: &[u8]) -> bool {
    bytes.contains(&0) && unicode_form(bytes).is_none()
}

fn recode_text(bytes: &[u8], from: Encoding, to: Encoding) -> Result<Vec<u8>> {
    let is_unicode = unicode_form(bytes).is_some() || str::from_utf8(bytes).is_ok();
    if is_unicode || from.is_utf8() {
        normalize_file(bytes, to)
    } else {
        normalize_file(from.decode(bytes).as_bytes(), to)
    }
}
