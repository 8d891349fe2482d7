//! `<extract>`, and the tasks that rebuild a file at once: `fullinvertion`, `mastersort` and `invertedload`.

use super::options::{attach_conversions, index_options};
use crate::database::{Database, Link, Status, WriteOptions};
use crate::error::{Error, ErrorKind, Result};
use crate::fst::{Extractor, Folding, KeyForm, Rules, StopWords};
use crate::inverted::Posting;
use crate::limits::exceeded;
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
            let options = index_options(state)?.ok_or_else(|| missing_parameter(Parameter::Fst))?;
            let database = state.engine.writable(id)?;
            database.set_index_options(options);
            alone(database, |database| database.invert(&mut Progress::silent()).map(drop))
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
    // This handle goes on seeing the old order while the other writes the new one.
    let mut before = state.engine.writable(id)?.reader()?;
    let database = state.engine.writable(id)?;
    if let Err(error) = database.begin() {
        return Ok(Err(error));
    }
    if let Err(error) = database.refuse_data_entry_by_others() {
        return Ok(database.rollback().and(Err(error)));
    }
    let next_mfn = database.next_mfn()?;
    let start = state.budget.checkpoint();
    let mut keys = Vec::new();
    state.slots.current_mut().database = Some(id);
    for mfn in 1..next_mfn {
        let current = state.slots.top();
        let status =
            state.engine.databases.open(id)?.fetch(mfn, &mut state.slots[current].record)?;
        if !matches!(status, Status::Active | Status::Deleted) {
            continue;
        }
        let mut key = tag.and_then(|tag| state.record().get(tag, 1)).unwrap_or_default().to_vec();
        if let Some(format) = &format {
            state.render(format, &mut key)?;
        }
        keys.push((Box::<[u8]>::from(key[..key.len().min(length)].trim_ascii_end()), mfn));
        state.budget.restore(start);
    }
    let places: Vec<_> = keys.iter().map(|(_, mfn)| *mfn).collect();
    keys.sort();
    let database = state.engine.writable(id)?;
    *before.conversions_mut() = Default::default();
    let mut moves = keys.iter().map(|(_, mfn)| *mfn).zip(places).filter(|(from, to)| from != to);
    let mut record = RawRecord::new();
    Ok(moves
        .try_for_each(|(from, to)| {
            before.fetch(from, &mut record)?;
            let keep_locked = record.stored().is_some_and(|stored| stored.locked);
            record.set_mfn(to);
            database.write_with(
                &mut record,
                WriteOptions { overwrite: true, ignore_lock: true, keep_locked },
            )
        })
        .and_then(|()| database.commit()))
}

fn load_index(state: &mut State, id: DatabaseId) -> Outcome<Result<()>> {
    let name = state.scope.require(Parameter::KeysDatabase)?;
    let tag = state.scope.require_tag(Define::Key)?;
    let clear_marks = !state.scope.is(Parameter::Reset, "Off");
    let keys = state.engine.databases.id(&name);
    let keys = state.engine.databases.open(keys)?;
    let file = keys.location().name().to_owned();
    let mut scan = keys.scan()?;
    let mut record = RawRecord::new();
    let links = (1..scan.next_mfn()).filter_map(|mfn| match scan.fetch(mfn, &mut record) {
        Ok(Status::Active) => record.get(tag, 1).map(|line| {
            let cause = "the field is not a key as <extract> writes it";
            read_link(line)
                .ok_or_else(|| Error::new(ErrorKind::BadInput, cause).in_file(&file).at_mfn(mfn))
        }),
        status => status.err().map(Err),
    });
    Ok(alone(state.engine.writable(id)?, |database| {
        database.load_index(links, clear_marks, true).map(drop)
    }))
}

/// Adds the current record's keys to the `keysdb`, or without one to the record itstate.
pub(in crate::script) fn exec_extract(state: &mut State) -> Outcome {
    let Some(name) = state.scope.get(Parameter::KeysDatabase) else {
        for Link { mut key, posting } in links(state, Folding::Nothing, [16, usize::MAX])? {
            let Posting { mfn, tag, occurrence, count } = posting;
            put(&mut key, format_args!("^m{mfn}^t{tag}^o{occurrence}^c{count}"));
            state.add_field(state.slots.top(), tag, &key)?;
        }
        return Ok(());
    };
    let id = state.engine.databases.id(&name);
    let lengths = state.engine.databases.open(id)?.preferred_layout().index.key_lengths;
    let links = links(state, Folding::Whole, lengths)?;
    let tag = state.scope.require_tag(Define::Key)?;
    Ok(state.engine.writable(id)?.transaction(|database| {
        links.iter().try_for_each(|link| {
            let mut record = RawRecord::new();
            record.add(tag, &link_line(link, lengths));
            database.write(&mut record)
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

/// Runs `change` as the only writer, unless someone has the database open for data entry.
fn alone(database: &mut Database, change: impl FnOnce(&mut Database) -> Result<()>) -> Result<()> {
    database.transaction(|database| {
        database.refuse_data_entry_by_others().and_then(|()| change(database))
    })
}

/// `1|KEY|MFN|TAG|OCC|CNT`, or `2|...` for a long key, padded so that such lines sort as the index does.
fn link_line(Link { key, posting }: &Link, [short, long]: [usize; 2]) -> Vec<u8> {
    let (tree, length) = if key.len() <= short { (b"1|", short) } else { (b"2|", long) };
    let mut line = [tree, &key[..]].concat();
    line.resize(2 + length, b' ');
    let Posting { mfn, tag, occurrence, count } = posting;
    put(&mut line, format_args!("|{mfn:7}|{tag:5}|{occurrence:4}|{count:4}"));
    line
}

fn read_link(line: &[u8]) -> Option<Link> {
    let mut parts = line.get(2..)?.rsplitn(5, |&byte| byte == b'|');
    let mut number = || str::from_utf8(parts.next()?).ok()?.trim().parse::<u32>().ok();
    let (count, occurrence, tag, mfn) = (number()?, number()?, number()?, number()?);
    let posting = Posting {
        mfn,
        tag: tag.try_into().ok()?,
        occurrence: occurrence as u8,
        count: count as u16,
    };
    Some(Link { key: parts.next()?.trim_ascii_end().to_vec(), posting })
}
