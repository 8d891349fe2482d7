//! The task `keyrange`.

use std::collections::VecDeque;

use super::Source;
use crate::database::{Database, TermCursor};
use crate::error::{Error, ErrorKind, Result};
use crate::inverted::{Direction, Posting, RawTerm};
use crate::script::engine::DatabaseId;
use crate::script::fault::Outcome;
use crate::script::machine::Run;
use crate::script::scope::{Define, Parameter};
use crate::script::text::{excerpt, filled_lines, number};

/// Terms, and postings, that are read at a time.
const TERMS: usize = 128;
const POSTINGS: usize = 1 << 14;

pub(super) struct Keys {
    database: DatabaseId,
    cursor: TermCursor,
    direction: Direction,
    to: Vec<u8>,
    key_lengths: [usize; 2],
    count: usize,
    passes: usize,
    ahead: VecDeque<RawTerm>,
    /// With this, each posting is a pass.
    postings: Option<Postings>,
    /// Whether the listing ends where the original's does: see [`last_key_in_both_trees`].
    ends_early: bool,
    last_key: Option<Vec<u8>>,
}

#[derive(Default)]
struct Postings {
    per_key: usize,
    tags: Option<Vec<i32>>,
    key: Vec<u8>,
    ahead: VecDeque<Posting>,
    /// Those of the key that have been passed, that there are, and that may still make a pass.
    seen: usize,
    total: usize,
    wanted: usize,
}

impl Keys {
    /// The original compares keys as stored, with blanks after them, so going forward one equal to `to` is beyond it.
    fn is_beyond_end(&self, key: &[u8]) -> bool {
        let [short, long] = self.key_lengths;
        let length = if key.len() <= short { short } else { long.max(key.len()) };
        let padded = key.iter().copied().chain(std::iter::repeat(b' ')).take(length);
        let order = padded.cmp(self.to.iter().copied());
        !self.to.is_empty()
            && if self.direction == Direction::Forward { order.is_gt() } else { order.is_lt() }
    }
}

impl Run<'_> {
    pub(super) fn begin_keys(&mut self) -> Outcome<Source> {
        let scope = self.scope();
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
        let [from, to] = [Parameter::From, Parameter::To]
            .map(|name| self.engine.tables().upper(&scope.get(name).unwrap_or_default()));
        let database = self.engine.id(&name);
        let key_lengths = self.engine.index(database)?.index_layout()?.key_lengths;
        self.scope_mut().report_text(Define::From, &from);
        self.scope_mut().report_text(Define::To, &to);
        let ends_early =
            self.engine.is_utf8_build() && !reverse && from.first().is_some_and(u8::is_ascii);
        let first = from[..from.len().min(key_lengths[1])].trim_ascii_end().to_vec();
        let (cursor, direction) = match reverse {
            true => (TermCursor::after(first), Direction::Backward),
            false => (TermCursor::before(first), Direction::Forward),
        };
        let (passes, ahead) = (0, VecDeque::new());
        Ok(Source::Keys(Keys {
            database,
            cursor,
            direction,
            to,
            key_lengths,
            count,
            passes,
            ahead,
            postings,
            ends_early,
            last_key: None,
        }))
    }

    /// Unlike the other tasks, this one leaves the record as the last pass left it.
    pub(super) fn next_key(&mut self, keys: &mut Keys) -> Outcome<bool> {
        if keys.passes >= keys.count {
            return Ok(false);
        }
        while !self.next_posting(keys)? {
            let Some(term) = self.next_term(keys)? else { return Ok(false) };
            self.scope_mut().report_text(Define::Key, &term.key);
            self.scope_mut().report(Define::Postings, term.postings);
            let Some(postings) = &mut keys.postings else { break };
            (postings.seen, postings.total, postings.wanted) =
                (0, term.postings as usize, postings.per_key);
            postings.key = term.key;
            postings.ahead.clear();
        }
        keys.passes += 1;
        self.scope_mut().report(Define::Current, keys.passes as i64);
        Ok(true)
    }

    fn next_term(&mut self, keys: &mut Keys) -> Outcome<Option<RawTerm>> {
        while keys.ahead.is_empty() {
            let database = self.engine.searchable(keys.database)?;
            let batch = TERMS.min((keys.count - keys.passes).max(8));
            let terms = keys.cursor.step(database, keys.direction, batch)?;
            if terms.is_empty() {
                return Ok(None);
            }
            // A key stays in the tree after its last posting has gone.
            keys.ahead.extend(terms.into_iter().filter(|term| term.postings > 0));
        }
        let term = keys.ahead.pop_front().filter(|term| !keys.is_beyond_end(&term.key));
        if let Some(RawTerm { key, .. }) =
            term.as_ref().filter(|term| keys.ends_early && is_high(&term.key))
        {
            let database = self.engine.searchable(keys.database)?;
            let find = || last_key_in_both_trees(database, keys.key_lengths[0]);
            let last = keys.last_key.take().map_or_else(find, Ok)?;
            if key > keys.last_key.insert(last) {
                let cause = format!(
                    "like the original's, this listing ends before {}; set ISIS_ENCODING=utf-8 to go on",
                    excerpt(key)
                );
                self.note(Error::new(ErrorKind::Runtime, cause));
                return Ok(None);
            }
        }
        Ok(term)
    }

    fn next_posting(&mut self, keys: &mut Keys) -> Outcome<bool> {
        let Some(postings) = &mut keys.postings else { return Ok(false) };
        while postings.wanted > 0 && postings.seen < postings.total {
            if postings.ahead.is_empty() {
                let needed = postings.wanted.min(keys.count - keys.passes);
                // Batches grow, since each is found by walking the key's postings from their start.
                let batch = if postings.tags.is_some() { POSTINGS } else { needed.min(POSTINGS) };
                let range = postings.seen..postings.seen + batch.max(postings.seen);
                postings.ahead =
                    self.engine.searchable(keys.database)?.postings(&postings.key, range)?.into();
            }
            let Some(Posting { mfn, tag, occurrence, count }) = postings.ahead.pop_front() else {
                break;
            };
            postings.seen += 1;
            if postings.tags.as_ref().is_none_or(|tags| tags.contains(&tag.into())) {
                postings.wanted -= 1;
                let text = format!("^i{}^m{mfn}^t{tag}^o{occurrence}^c{count}", postings.seen);
                self.scope_mut().report_text(Define::Posting, text.as_bytes());
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn is_high(key: &[u8]) -> bool {
    key.first().is_some_and(|first| !first.is_ascii())
}

/// Once the tree of short keys or that of long keys has run out, the original misses the other's keys
/// that begin above 127. This is the last such key that it reaches, or nothing.
fn last_key_in_both_trees(database: &mut Database, short_key: usize) -> Result<Vec<u8>> {
    let (mut cursor, mut last_is_short) = (TermCursor::end(), None);
    loop {
        let terms = cursor.step(database, Direction::Backward, TERMS)?;
        if terms.is_empty() {
            return Ok(Vec::new());
        }
        for RawTerm { key, .. } in terms {
            let is_short = key.len() <= short_key;
            if !is_high(&key) || *last_is_short.get_or_insert(is_short) != is_short {
                return Ok(key);
            }
        }
    }
}
