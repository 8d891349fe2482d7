//! `<parm>`.

use super::fault::{Fault, Outcome};
use super::renderer::Renderer;
use super::scope::Parameter;
use super::state::State;
use super::tree::{Attribute, Node};
use crate::error::{Error, ErrorKind};
use crate::text::Tables;
use crate::text::bytes::{self, put};

/// The longest list of short entries, which take up to fifty times their text once they are read.
const MAX_TABLE: usize = 4 << 20;

/// Unknown names are ignored, and so is `buffersize`, since no text is ever cut.
pub(super) fn exec_parm(state: &mut State, node: &Node, text: &[u8]) -> Outcome {
    let name = node.attribute(Attribute::Name).unwrap_or_default();
    let is_table = matches!(name, b"cipar" | b"gizmo" | b"indexlist" | b"isisxml table");
    if is_table && text.len() > MAX_TABLE {
        let cause = format!("the parameter has more than {MAX_TABLE} bytes");
        return Err(Error::new(ErrorKind::Limit, cause).into());
    }
    match (name, Parameter::from_name(name)) {
        (_, Some(Parameter::Sort)) => state.scope.sort_format = later_format(state, node)?,
        (_, Some(Parameter::Key)) => {
            state.scope.key_format = later_format(state, node)?.filter(|_| !text.is_empty());
        }
        (_, Some(parameter)) if text.is_empty() => state.scope.set(parameter, text),
        _ if text.is_empty() => {}
        (_, Some(Parameter::Fst)) => set_fst(state, node, text)?,
        (_, Some(Parameter::StopWords)) => {
            let words = state.engine.formats.stop_words(text);
            let words = words.map_err(|error| Fault::caused_by("stop word", text, error))?;
            state.scope.set(Parameter::StopWords, &words);
        }
        (_, Some(parameter)) => state.scope.set(parameter, text),
        (b"cipar", _) => state.engine.set_cipar(text),
        (b"uctab", _) => {
            let tables = state.engine.formats.tables();
            let new = tables.with_uctab(completed_uctab(text, tables).as_deref().unwrap_or(text));
            let new = new.map_err(|error| bad_table("uctab", text, tables, error))?;
            state.engine.formats.set_tables(new);
        }
        (b"actab", _) => {
            let tables = state.engine.formats.tables();
            let new = tables.with_actab(text);
            let new = new.map_err(|error| bad_table("actab", text, tables, error))?;
            state.engine.formats.set_tables(new);
            state.engine.formats.use_alphabet();
        }
        _ => {}
    }
    Ok(())
}

/// The format that the element has just run, to be run again on other records.
fn later_format(state: &State, node: &Node) -> Outcome<Option<Renderer>> {
    match node.children.first() {
        Some(format) => Ok(state.format_cache.latest(format).cloned()),
        None if node.literal().is_empty() => Ok(None),
        None => Err(Fault::invalid(node.literal(), "a <pft> element")),
    }
}

/// With `type=check`, the verdict goes into a field and a mistake does not end the run.
fn set_fst(state: &mut State, node: &Node, text: &[u8]) -> Outcome {
    let verdict = state.engine.formats.fst(text).map(drop);
    if verdict.is_ok() {
        state.scope.set(Parameter::Fst, text);
    }
    if !node.has(Attribute::Type, "check") {
        return verdict
            .map_err(|error| Fault::caused_by("fst", fst_mistake(text, &error).1, error));
    }
    let tag = node.attribute(Attribute::Tag).ok_or_else(|| Fault::missing_attribute("tag"))?;
    let tag = bytes::tag(tag).ok_or_else(|| Fault::invalid(tag, "a tag above 0"))?;
    let mut report = b"00000".to_vec();
    if let Err(error) = verdict {
        let (number, place) = fst_mistake(text, &error);
        report.clear();
        put(&mut report, format_args!("{number:05} "));
        report.extend_from_slice(place);
    }
    state.set_field(state.slots.top(), tag, Some(&report))
}

/// The original's number for a mistake in an FST, and the line that it quotes.
fn fst_mistake<'a>(text: &'a [u8], error: &Error) -> (u32, &'a [u8]) {
    let is_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
    let offset = error.offset().filter(|_| error.file().is_none()).unwrap_or(0).min(text.len());
    let start = text[..offset].iter().rposition(is_end).map_or(0, |end| end + 1);
    let line = text[start..].split(is_end).next().unwrap_or_default();
    // It reads the line from its first digit on, as a tag, a technique and a format.
    let from_digit = line.iter().position(u8::is_ascii_digit).map(|at| &line[at..]);
    let Some(line) = from_digit else { return (1, line.strip_prefix(b"@").unwrap_or(line)) };
    let (technique, format) = bytes::split_digits(bytes::split_digits(line).1.trim_ascii_start());
    match bytes::number(technique) {
        _ if technique.is_empty() => (2, line),
        0..=8 | 1000..=1008 if format.trim_ascii().is_empty() => (3, line),
        0..=8 | 1000..=1008 => (4, line),
        _ => (2, line),
    }
}

/// The original quotes a table from its first number above 255. The UTF-8 one has its own words for
/// a line that is too long for a character, as in a code page's table.
fn bad_table(what: &'static str, text: &[u8], tables: &Tables, error: Error) -> Fault {
    let is_wide = |line: &[u8]| count_numbers(line) > 4;
    if tables.encoding().is_utf8() && text.split(|byte| b"\n=".contains(byte)).any(is_wide) {
        let detail = format!("load{}b_utf8/max 4 columns", what.trim_end_matches("ab"));
        return Fault::caused_by(what, detail.as_bytes(), error);
    }
    let starts = (0..text.len()).filter(|&at| at == 0 || !text[at - 1].is_ascii_digit());
    let mut numbers = starts.map(|at| &text[at..]).filter(|rest| rest[0].is_ascii_digit());
    Fault::caused_by(what, numbers.find(|rest| bytes::number(rest) > 255).unwrap_or(text), error)
}

/// Fills up a one-byte upper-case table of fewer than 256 numbers from the present `tables`, since
/// in the original such a table changes only the first codes.
fn completed_uctab(text: &[u8], tables: &Tables) -> Option<Vec<u8>> {
    let given = count_numbers(text);
    if given >= 256 || tables.encoding().is_utf8() {
        return None;
    }
    let mut whole = text.to_vec();
    let rest = tables.upper(&Vec::from_iter(given as u8..=u8::MAX));
    for code in rest {
        put(&mut whole, format_args!(" {code}"));
    }
    Some(whole)
}

fn count_numbers(text: &[u8]) -> usize {
    text.split(|byte| !byte.is_ascii_digit()).filter(|digits| !digits.is_empty()).count()
}
