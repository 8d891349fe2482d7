//! `<extract>`, and the tasks that rebuild a file at once: `fullinvertion`, `mastersort` and `invertedload`.

use super::options::{attach_conversions, index_spec, pending_flags};
use crate::error::{Error, ErrorKind, Result};
use crate::exchange::{Link, LinkForm};
use crate::fst::{Extractor, Folding, KeyForm, Rules, StopWords};
use crate::index::BuildOptions;
use crate::inverted::Posting;
use crate::jobs::MasterSort;
use crate::limits::exceeded;
use crate::master::Status;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::script::engine::DatabaseId;
use crate::script::fault::Outcome;
use crate::script::scope::{Define, Parameter, missing_parameter};
use crate::script::state::State;
use crate::text::bytes::{self, put};

/// `Isis_Status` when someone else has the database locked.
const EXCLUSIVE_LOCK_REFUSED: i64 = 8;

#[derive(Clone, Copy)]
pub(super) enum Rebuild {
    FullInversion,
    MasterSort,
    InvertedLoad,
}

pub(super) fn rebuild(state: &mut State, job: Rebuild, id: DatabaseId) -> Outcome {
    state.scope.require_tag(Define::Status)?;
    attach_conversions(state, id)?;
    let done = match job {
        Rebuild::MasterSort => sort_master(state, id)?,
        Rebuild::InvertedLoad => load_index(state, id)?,
        Rebuild::FullInversion => {
            let spec = index_spec(state)?.ok_or_else(|| missing_parameter(Parameter::Fst))?;
            let options =
                BuildOptions { pending_flags: pending_flags(state), ..BuildOptions::default() };
            let (database, index) = state.engine.writable_with_index(id, spec)?;
            database.transact_alone(|database| {
                database.with_index(index).build(options, &mut Progress::silent()).map(drop)
            })
        }
    };
    match done {
        Err(error) if error.kind() == ErrorKind::Busy => {
            state.scope.report(Define::Status, EXCLUSIVE_LOCK_REFUSED);
            state.notes.add(error);
            Ok(())
        }
        done => Ok(done?),
    }
}

/// Renumbers the records, deleted ones too, and leaves the index stale.
fn sort_master(state: &mut State, id: DatabaseId) -> Outcome<Result<()>> {
    let scope = &state.scope;
    let tag = scope.get(Parameter::KeyField).and_then(|tag| bytes::tag(&tag));
    let format = scope.key_format.clone().filter(|_| tag.is_none());
    if tag.is_none() && format.is_none() {
        return Err(missing_parameter(Parameter::Key));
    }
    let length = scope.at_least(Parameter::KeyLength, 1)?;
    let length = length.ok_or_else(|| missing_parameter(Parameter::KeyLength))? as usize;
    let database = state.engine.writable(id)?;
    let mut sort = match MasterSort::begin(database, length) {
        Ok(sort) => sort,
        Err(error) => return Ok(Err(error)),
    };
    let next_mfn = database.next_mfn()?;
    let mut start = state.budget.checkpoint();
    state.slots.current_mut().database = Some(id);
    for mfn in 1..next_mfn {
        let current = state.slots.top();
        let status =
            state.engine.databases.reader(id)?.fetch(mfn, &mut state.slots[current].record)?;
        if !matches!(status, Status::Active | Status::Deleted) {
            continue;
        }
        let mut key = tag.and_then(|tag| state.record().get(tag, 1)).unwrap_or_default().to_vec();
        if let Some(format) = &format {
            state.render(format, &mut key)?;
        }
        sort.add(mfn, &key);
        state.budget.restore(&mut start, state.record().data_len());
    }
    Ok(sort.finish(state.engine.writable(id)?))
}

fn load_index(state: &mut State, id: DatabaseId) -> Outcome<Result<()>> {
    let name = state.scope.require(Parameter::KeysDatabase)?;
    let tag = state.scope.require_tag(Define::Key)?;
    let pending_flags = pending_flags(state);
    let keys = state.engine.databases.id(&name);
    let conversions = state.engine.databases.conversions(keys)?;
    let keys = state.engine.databases.open(keys)?;
    let file = keys.name().to_owned();
    let mut scan = keys.scan()?;
    let end = scan.next_mfn();
    let mut record = RawRecord::new();
    let mut link_of = |mfn| {
        if scan.fetch(mfn, &mut record)? != Status::Active {
            return Ok(None);
        }
        conversions.apply(&mut record)?;
        let Some(line) = record.get(tag, 1) else { return Ok(None) };
        let cause = "the field is not a key as <extract> writes it";
        let link = LinkForm::Piped.parse(line);
        link.map(Some)
            .ok_or_else(|| Error::new(ErrorKind::BadInput, cause).in_file(&file).at_mfn(mfn))
    };
    let links = (1..end).filter_map(|mfn| link_of(mfn).transpose());
    let database = state.engine.writable(id)?;
    Ok(database
        .transact_alone(|database| database.own_index().load(links, pending_flags).map(drop)))
}

/// Adds the current record's keys to the `keysdb`, or without one to the record itself.
pub(in crate::script) fn exec_extract(state: &mut State) -> Outcome {
    let Some(name) = state.scope.get(Parameter::KeysDatabase) else {
        for Link { mut key, posting } in links(state, Folding::Nothing, [16, usize::MAX])? {
            let Posting { mfn, tag, occurrence, position } = posting;
            put(&mut key, format_args!("^m{mfn}^t{tag}^o{occurrence}^c{position}"));
            state.add_field(state.slots.top(), tag, &key)?;
        }
        return Ok(());
    };
    let id = state.engine.databases.id(&name);
    let lengths =
        state.engine.databases.open(id)?.connection.snapshot.preferred_layout().index.key_lengths;
    let links = links(state, Folding::Whole, lengths)?;
    let tag = state.scope.require_tag(Define::Key)?;
    Ok(state.engine.writable(id)?.transact(|database| {
        links.iter().try_for_each(|link| {
            let mut record = RawRecord::new();
            record.add(tag, &LinkForm::Piped.line(&link.key, link.posting, lengths));
            database.write_raw(&mut record)
        })
    })?)
}

fn links(
    state: &mut State,
    folding: Folding,
    [short_key, max_key]: [usize; 2],
) -> Outcome<Vec<Link>> {
    let fst = state.scope.require(Parameter::Fst)?;
    let stop_words = state.scope.get(Parameter::StopWords).unwrap_or_default();
    let rules = Rules {
        fst: state.engine.formats.fst(&fst)?.clone(),
        stop_words: StopWords::as_written(&stop_words, short_key),
        tables: state.engine.formats.tables().clone(),
        max_key,
    };

    let limit = state.limits.output;
    let slot = state.slots.current_mut();
    let mut links = Vec::new();
    Extractor::default().extract(
        &rules,
        KeyForm { folding, with_stop_words: false },
        slot.record.mfn(),
        |format, out| state.engine.format(format, &mut slot.record, slot.database, out),
        |key, posting| {
            links.push(Link { key: key.to_vec(), posting });
            let fits = links.len() * size_of::<Link>() <= limit;
            fits.then_some(()).ok_or_else(|| exceeded("the record's list of keys", "output", limit))
        },
    )?;
    Ok(links)
}
