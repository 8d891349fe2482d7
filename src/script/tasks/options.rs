//! The block's parameters that say how a database is read and indexed.

use crate::index::{IndexSpec, PendingFlags, TextSource};
use crate::script::engine::DatabaseId;
use crate::script::fault::Outcome;
use crate::script::scope::Parameter;
use crate::script::state::State;
use crate::text::TextMode;

/// Attaches the block's `gizmo` and `decod` to a database.
pub(super) fn attach_conversions(state: &mut State, id: DatabaseId) -> Outcome {
    let gizmos = state.scope.get(Parameter::Gizmo).unwrap_or_default();
    let decod = state.scope.get(Parameter::Decod);
    state.engine.convert(id, &gizmos, decod.as_deref())
}

/// How the block's parameters say to index, if they have an FST.
pub(super) fn index_spec(state: &mut State) -> Outcome<Option<IndexSpec>> {
    let Some(fst) = state.scope.get(Parameter::Fst) else { return Ok(None) };
    // We set no limit on a record's keys, so `maxlk` is only checked.
    state.scope.at_least(Parameter::MaxLinks, 100)?;
    state.engine.formats.use_alphabet();
    Ok(Some(IndexSpec {
        text_mode: TextMode::Raw,
        fst: Some(TextSource::Bytes(fst.to_vec())),
        stop_words: state
            .scope
            .get(Parameter::StopWords)
            .map(|words| TextSource::Bytes(words.to_vec())),
        tables: Some(state.engine.formats.tables().clone()),
        ..IndexSpec::default()
    }))
}

/// With `reset` off, records stay flagged for indexing, so that a second inverted file can follow.
pub(super) fn pending_flags(state: &State) -> PendingFlags {
    if state.scope.is(Parameter::Reset, "Off") { PendingFlags::Keep } else { PendingFlags::Clear }
}
