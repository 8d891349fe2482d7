//! The task `keyrange`.

use std::collections::VecDeque;

use crate::database::{IndexAccess, Term, TermCursor};
use crate::error::{Error, ErrorKind, Result};
use crate::inverted::{Direction, Posting, RawTerm};
use crate::script::engine::DatabaseId;
use crate::script::fault::Outcome;
use crate::script::scope::{Define, Parameter};
use crate::script::state::State;
use crate::text::bytes::{excerpt, filled_lines, number};

/// Terms, and postings, that are read at a time.
const TERMS: usize = 128;
const POSTINGS: usize = 1 << 14;

pub(super) struct Keys {
    database: DatabaseId,
    cursor: TermCursor,
    direction: Direction,
    to: Vec<u8>,
    key_lengths: [usize; 2],
    /// How many passes there may be, and how many there have been.
    count: usize,
    passes: usize,
    /// Terms that have been read but not yet visited.
    ahead: VecDeque<RawTerm>,
    /// With this, each posting is a pass.
    postings: Option<Postings>,
    end: ListingEnd,
}

/// Where a listing ends if neither `to` nor `count` stops it.
enum ListingEnd {
    LastKey,
    /// Where the UTF-8 `wxis` stops: at [`last_key_in_both_trees`], which is looked up when the
    /// first key that begins above 127 is met.
    ShorterTree {
        last_key: Option<Vec<u8>>,
    },
}

/// The postings of the present key.
#[derive(Default)]
struct Postings {
    per_key: usize,
    tags: Option<Vec<i32>>,
    key: Vec<u8>,
    ahead: VecDeque<Posting>,
    seen: usize,
    total: usize,
    /// How many more of them may make a pass.
    wanted: usize,
}

impl Keys {
    /// The original compares keys as stored, with blanks after them. So when going forward, a key
    /// that equals `to` is beyond it.
    fn is_beyond_end(&self, key: &[u8]) -> bool {
        let [short, long] = self.key_lengths;
        let length = if key.len() <= short { short } else { long.max(key.len()) };
        let padded = key.iter().copied().chain(std::iter::repeat(b' ')).take(length);
        let order = padded.cmp(self.to.iter().copied());
        !self.to.is_empty()
            && if self.direction == Direction::Forward { order.is_gt() } else { order.is_lt() }
    }
}

pub(super) fn begin(state: &mut State) -> Outcome<Keys> {
    let scope = &state.scope;
    let name = scope.require(Parameter::Database)?;
    let count = scope.at_least(Parameter::Count, 1)?.unwrap_or(i32::MAX) as usize;
    let per_key = scope.at_least(Parameter::Posting, 0)?;
    let tags =
        scope.get(Parameter::PostingTag).map(|text| filled_lines(&text).map(number).collect());
    let postings = (per_key.is_some() || tags.is_some()).then(|| Postings {
        per_key: per_key.filter(|&count| count > 0).unwrap_or(i32::MAX) as usize,
        tags,
        ..Postings::default()
    });
    let reverse = scope.is(Parameter::Reverse, "On");
    let tables = state.engine.formats.tables();
    let from = tables.upper(&scope.get(Parameter::From).unwrap_or_default());
    let to = tables.upper(&scope.get(Parameter::To).unwrap_or_default());
    let database = state.engine.databases.id(&name);
    let key_lengths = state.engine.index(database)?.layout()?.key_lengths;
    state.scope.report_text(Define::From, &from);
    state.scope.report_text(Define::To, &to);
    let starts_in_ascii = from.first().is_some_and(u8::is_ascii);
    let end = if state.engine.misses_last_non_ascii_keys() && !reverse && starts_in_ascii {
        ListingEnd::ShorterTree { last_key: None }
    } else {
        ListingEnd::LastKey
    };
    let first = from[..from.len().min(key_lengths[1])].trim_ascii_end().to_vec();
    Ok(Keys {
        database,
        cursor: if reverse { TermCursor::after_key(first) } else { TermCursor::before_key(first) },
        direction: if reverse { Direction::Backward } else { Direction::Forward },
        to,
        key_lengths,
        count,
        passes: 0,
        ahead: VecDeque::new(),
        postings,
        end,
    })
}

/// Unlike the other tasks, this one leaves the record as the last pass left it.
pub(super) fn next_pass(state: &mut State, keys: &mut Keys) -> Outcome<bool> {
    if keys.passes >= keys.count {
        return Ok(false);
    }
    while !next_posting(state, keys)? {
        let Some(term) = next_term(state, keys)? else { return Ok(false) };
        state.scope.report_text(Define::Key, &term.key);
        state.scope.report(Define::Postings, term.postings);
        let Some(postings) = &mut keys.postings else { break };
        postings.seen = 0;
        postings.total = term.postings as usize;
        postings.wanted = postings.per_key;
        postings.key = term.key;
        postings.ahead.clear();
    }
    keys.passes += 1;
    state.scope.report(Define::Current, keys.passes as i64);
    Ok(true)
}

fn next_term(state: &mut State, keys: &mut Keys) -> Outcome<Option<RawTerm>> {
    while keys.ahead.is_empty() {
        let mut index = state.engine.searchable(keys.database)?;
        let batch = TERMS.min((keys.count - keys.passes).max(8));
        let terms = keys.cursor.step(&mut index, keys.direction, batch)?;
        if terms.is_empty() {
            return Ok(None);
        }
        // A key stays in the tree after its last posting has gone.
        keys.ahead.extend(terms.into_iter().map(|term| term.raw).filter(|term| term.postings > 0));
    }
    let term = keys.ahead.pop_front().filter(|term| !keys.is_beyond_end(&term.key));
    if let Some(RawTerm { key, .. }) = &term
        && let ListingEnd::ShorterTree { last_key } = &mut keys.end
        && begins_above_127(key)
    {
        let mut index = state.engine.searchable(keys.database)?;
        let find = || last_key_in_both_trees(&mut index, keys.key_lengths[0]);
        let last = last_key.take().map_or_else(find, Ok)?;
        if key > last_key.insert(last) {
            let cause = format!(
                "like the original's, this listing ends before {}; set ISIS_ENCODING=utf-8 to go on",
                excerpt(key)
            );
            state.notes.add(Error::new(ErrorKind::Runtime, cause));
            return Ok(None);
        }
    }
    Ok(term)
}

fn next_posting(state: &mut State, keys: &mut Keys) -> Outcome<bool> {
    let Some(postings) = &mut keys.postings else { return Ok(false) };
    while postings.wanted > 0 && postings.seen < postings.total {
        if postings.ahead.is_empty() {
            let needed = postings.wanted.min(keys.count - keys.passes);
            // Batches grow, since each is found by walking the key's postings from their start.
            let batch = if postings.tags.is_some() { POSTINGS } else { needed.min(POSTINGS) };
            let range = postings.seen..postings.seen + batch.max(postings.seen);
            postings.ahead =
                state.engine.searchable(keys.database)?.postings(&postings.key, range)?.into();
        }
        let Some(Posting { mfn, tag, occurrence, position }) = postings.ahead.pop_front() else {
            break;
        };
        postings.seen += 1;
        if postings.tags.as_ref().is_none_or(|tags| tags.contains(&tag.into())) {
            postings.wanted -= 1;
            let text = format!("^i{}^m{mfn}^t{tag}^o{occurrence}^c{position}", postings.seen);
            state.scope.report_text(Define::Posting, text.as_bytes());
            return Ok(true);
        }
    }
    Ok(false)
}

fn begins_above_127(key: &[u8]) -> bool {
    key.first().is_some_and(|first| !first.is_ascii())
}

/// Once the tree of short keys or that of long keys has run out, the original misses the other's
/// keys that begin above 127. This is the last such key that it reaches, or nothing.
fn last_key_in_both_trees(index: &mut IndexAccess, short_key: usize) -> Result<Vec<u8>> {
    let mut cursor = TermCursor::end();
    let mut last_is_short = None;
    loop {
        let terms = cursor.step(index, Direction::Backward, TERMS)?;
        if terms.is_empty() {
            return Ok(Vec::new());
        }
        for Term { raw: RawTerm { key, .. }, .. } in terms {
            let is_short = key.len() <= short_key;
            if !begins_above_127(&key) || *last_is_short.get_or_insert(is_short) != is_short {
                return Ok(key);
            }
        }
    }
}
