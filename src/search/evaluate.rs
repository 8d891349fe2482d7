//! Running a query against inverted files.

use std::ops::{Bound, ControlFlow};

use super::keys::{Pattern, spellings};
use super::parse::{Operator, Query, Step, Term};
use super::positions::{BELOW_MFN, combine};
use super::records::{Members, Records};
use super::{Hits, MatchedTerm, SearchOptions, any, errors};
use crate::error::{ErrorKind, Result};
use crate::inverted::{Direction, Found, Inverted, Posting};
use crate::limits::{Limits, exceeded};
use crate::store::Postings;
use crate::text::Encoding;
use crate::text::TextMode;

/// Reading this many postings costs about as much as one of a format's steps.
const POSTINGS_PER_STEP: u64 = 50;

/// Postings that are kept for their positions cost memory, and so count for more.
const HELD_PER_STEP: u64 = 3;

/// What a search needs of a database.
pub(crate) trait Catalogue {
    fn encoding(&self) -> Encoding;
    /// By the table that built the index.
    fn upper(&mut self, text: &[u8]) -> Result<Vec<u8>>;
    /// The inverted file of that name, or with no name the database's own.
    fn index(&mut self, name: &[u8]) -> Result<&mut Inverted>;
    /// The text of the `.any` file, or none.
    fn any_file(&mut self) -> Result<Vec<u8>>;
}

/// What the operators above a step ask of it.
#[derive(Clone, Copy, Default)]
struct Role {
    positions: bool,
}

/// Of the two, only what the step's role asks for is filled.
#[derive(Default)]
struct Value {
    records: Records,
    postings: Vec<u64>,
}

struct Search<'a, C> {
    query: &'a Query<'a>,
    options: &'a SearchOptions<'a>,
    catalogue: &'a mut C,
    limits: &'a Limits,
    any_file: Option<Vec<u8>>,
    steps: u64,
}

pub(crate) fn evaluate(
    query: &Query,
    options: &SearchOptions,
    limits: &Limits,
    catalogue: &mut impl Catalogue,
) -> Result<Hits> {
    let mut search = Search { query, options, catalogue, limits, any_file: None, steps: 0 };
    let (roles, mut stack, mut hits) = (roles(query), Vec::<Value>::new(), Hits::default());
    for ((step, offset), role) in query.steps.iter().zip(&roles) {
        let value = match step {
            Step::Term(term) => search.value(term, *role, *offset, &mut hits.terms)?,
            Step::Operator(operator) => {
                let (right, left) =
                    (stack.pop().unwrap_or_default(), stack.pop().unwrap_or_default());
                let records = if *operator == Operator::Or { 0 } else { left.records.size() };
                search.charge(
                    (5 * (left.postings.len() + right.postings.len()) + records) as u64
                        / POSTINGS_PER_STEP,
                )?;
                apply(*operator, left, right, *role)
            }
        };
        stack.push(value);
    }
    hits.mfns = stack.pop().unwrap_or_default().records.into_sorted();
    if options.postings {
        hits.postings = search.postings_within(&hits.mfns)?;
    }
    Ok(hits)
}

/// Read backwards, postfix steps come each before its right and then its left operand.
fn roles(query: &Query) -> Vec<Role> {
    let (mut roles, mut owed) = (Vec::with_capacity(query.steps.len()), Vec::new());
    for (step, _) in query.steps.iter().rev() {
        let role: Role = owed.pop().unwrap_or_default();
        if let Step::Operator(operator) = *step {
            let left = Role { positions: role.positions || operator.is_positional() };
            owed.extend([left, if operator == Operator::Not { Role::default() } else { left }]);
        }
        roles.push(role);
    }
    roles.reverse();
    roles
}

fn mfn_of(posting: u64) -> u32 {
    (posting >> BELOW_MFN) as u32
}

/// Those of an earlier result's postings that pass the term's qualifier.
fn qualified(earlier: &Hits, term: &Term) -> impl Iterator<Item = u64> {
    let passes = |posting: &&Posting| term.tags.is_empty() || term.tags.contains(&posting.tag);
    earlier
        .postings
        .iter()
        .filter(passes)
        .filter_map(|posting| posting.pack(Postings::Classic).ok())
}

fn apply(operator: Operator, mut left: Value, right: Value, role: Role) -> Value {
    match operator {
        Operator::Not if role.positions => {
            let unwanted = right.records.into_sorted();
            let mut members = Members(&unwanted);
            left.postings.retain(|&posting| !members.has(mfn_of(posting)));
        }
        _ if role.positions => left.postings = combine(operator, left.postings, &right.postings),
        Operator::Not => left.records = left.records.and_not(right.records),
        Operator::Or => left.records = left.records.or(right.records),
        Operator::And => left.records = left.records.and(right.records),
        _ => {
            let postings = combine(operator, std::mem::take(&mut left.postings), &right.postings);
            left.records.extend(postings.into_iter().map(mfn_of));
        }
    }
    left
}

impl<C: Catalogue> Search<'_, C> {
    fn charge(&mut self, steps: u64) -> Result<()> {
        self.steps += steps;
        match self.steps > self.limits.steps {
            true => Err(exceeded("the search", "steps", self.limits.steps)),
            false => Ok(()),
        }
    }

    fn value(
        &mut self,
        term: &Term,
        role: Role,
        offset: usize,
        matched: &mut Vec<MatchedTerm>,
    ) -> Result<Value> {
        let (query, prefix) = (self.query, self.query.prefixes.get(term.prefix));
        let needs_positions = role.positions || !term.tags.is_empty();
        let earlier = self.earlier(term, offset)?;
        if let Some(earlier) = earlier.as_ref().filter(|_| needs_positions && self.options.postings)
        {
            let mut value =
                Value { postings: qualified(earlier, term).collect(), ..Value::default() };
            if !role.positions {
                value.records.extend(std::mem::take(&mut value.postings).into_iter().map(mfn_of));
            }
            return self.charge(earlier.postings.len() as u64 / HELD_PER_STEP).map(|()| value);
        }
        if needs_positions && term.set_number().is_some() {
            let cause = "an earlier result holds only MFNs, so it takes `+`, `*` and `^` alone";
            return Err(query
                .error(ErrorKind::Syntax, cause, offset)
                .numbered(errors::SET_WITHOUT_POSITIONS));
        }
        if let Some(earlier) = earlier {
            return Ok(Value { records: earlier.mfns.into(), ..Value::default() });
        }
        if needs_positions
            && self.catalogue.index(prefix.index)?.layout().postings != Postings::Classic
        {
            let cause = "a LIND index holds only MFNs, so it cannot tell fields or positions";
            return Err(query.error(ErrorKind::Unsupported, cause, offset));
        }
        let (mut value, mut found) = (Value::default(), false);
        let (patterns, most) =
            (self.patterns(term)?, self.limits.steps.saturating_mul(HELD_PER_STEP));
        if needs_positions {
            self.read(term, &patterns, |postings, _| {
                found |= !postings.is_empty();
                match role.positions {
                    true if value.postings.len() as u64 > most => {}
                    true => value.postings.extend_from_slice(postings),
                    false => value.records.extend(postings.iter().copied().map(mfn_of)),
                }
            })?;
        } else {
            self.each_key(term, &patterns, |mut key, _| {
                key.gather(&mut value.records).inspect(|&count| found |= count > 0)
            })?;
        }
        self.charge(value.postings.len() as u64 / HELD_PER_STEP + u64::from(role.positions))?;
        value.postings.sort();
        if let Some(pattern) = patterns.first().filter(|_| found && self.options.terms) {
            let mut key = pattern.key.clone();
            if let Some(blanks) = pattern.blanks {
                key.extend(std::iter::repeat_n(b' ', blanks).chain([b'$']));
            }
            matched.push(MatchedTerm {
                key,
                tags: term.tags.clone(),
                label: prefix.label.to_vec(),
            });
        }
        Ok(value)
    }

    /// Runs the query again on the postings of the records that it found, to see which matched.
    fn postings_within(&mut self, mfns: &[u32]) -> Result<Vec<Posting>> {
        let mut stack = Vec::<Value>::new();
        for (step, offset) in &self.query.steps {
            let postings = match step {
                Step::Term(term) => self.term_within(term, *offset, mfns)?,
                Step::Operator(operator) => {
                    let (mut right, left) =
                        (stack.pop().unwrap_or_default(), stack.pop().unwrap_or_default());
                    if *operator == Operator::Not {
                        right.records.extend(right.postings.iter().copied().map(mfn_of));
                    }
                    apply(*operator, left, right, Role { positions: true }).postings
                }
            };
            self.charge(postings.len() as u64 / POSTINGS_PER_STEP)?;
            stack.push(Value { postings, ..Value::default() });
        }
        let postings = stack.pop().unwrap_or_default().postings.into_iter();
        Ok(postings.map(|posting| Posting::unpack(posting, Postings::Classic)).collect())
    }

    fn term_within(&mut self, term: &Term, offset: usize, mfns: &[u32]) -> Result<Vec<u64>> {
        let mut kept = Vec::new();
        if let Some(earlier) = self.earlier(term, offset)? {
            let mut members = Members(mfns);
            kept.extend(qualified(&earlier, term).filter(|&posting| members.has(mfn_of(posting))));
        } else if !mfns.is_empty() {
            let patterns = self.patterns(term)?;
            self.read(term, &patterns, |postings, kind| {
                let mut members = Members(mfns);
                let postings = postings.iter().map(|&posting| Posting::unpack(posting, kind));
                let found = postings.filter(|posting| members.has(posting.mfn));
                kept.extend(found.filter_map(|posting| posting.pack(Postings::Classic).ok()));
            })?;
        }
        kept.sort();
        kept.dedup();
        Ok(kept)
    }

    fn earlier(&mut self, term: &Term, offset: usize) -> Result<Option<Hits>> {
        let (Some(number), Some(history)) = (term.set_number(), self.options.history) else {
            return Ok(None);
        };
        let unknown =
            || self.query.error(ErrorKind::Syntax, format!("there is no search #{number}"), offset);
        let hits = history.set(number)?.ok_or_else(unknown)?;
        self.charge(hits.mfns.len() as u64 / POSTINGS_PER_STEP).map(|()| Some(hits))
    }

    fn patterns(&mut self, term: &Term) -> Result<Vec<Pattern>> {
        let (prefix, encoding) = (self.query.prefixes.get(term.prefix), self.catalogue.encoding());
        let max_key = self.catalogue.index(prefix.index)?.layout().key_lengths[1];
        let texts = if self.query.text == TextMode::Unicode {
            spellings(&term.text, encoding)
        } else {
            vec![term.text.clone()]
        };
        let mut patterns = Vec::new();
        for text in texts {
            let mut members =
                if term.quoted || term.truncated { Vec::new() } else { self.any_members(&text)? };
            if members.is_empty() {
                members.push((text, term.truncated));
            }
            for (text, truncated) in members {
                let upper = self.catalogue.upper(&[prefix.key, &text].concat())?;
                patterns.extend(Pattern::all(&upper, truncated, max_key, encoding.is_utf8()));
            }
        }
        patterns.sort_unstable_by(|one, other| one.key.cmp(&other.key));
        patterns.dedup();
        Ok(patterns)
    }

    /// Each member of the ANY term `text`, if it is one, and whether that member is truncated.
    fn any_members(&mut self, text: &[u8]) -> Result<Vec<(Vec<u8>, bool)>> {
        let Some(name) = any::name(text) else { return Ok(Vec::new()) };
        let (name, mut members) = (self.catalogue.upper(name)?, Vec::new());
        let file = self.any_file.take().map_or_else(|| self.catalogue.any_file(), Ok)?;
        self.charge(file.len() as u64 / 8)?;
        for (group, member) in any::entries(&file, self.catalogue.encoding()) {
            if self.catalogue.upper(group)? == name {
                let stem = member.strip_suffix(b"$");
                members.push((stem.unwrap_or(member).to_vec(), stem.is_some()));
            }
        }
        self.any_file = Some(file);
        Ok(members)
    }

    /// Hands over the postings that pass the term's qualifier, in ascending batches of one key each.
    fn read(
        &mut self,
        term: &Term,
        patterns: &[Pattern],
        mut take: impl FnMut(&[u64], Postings),
    ) -> Result<()> {
        let (mut tags, mut qualified) = (term.tags.clone(), Vec::new());
        tags.sort_unstable();
        self.each_key(term, patterns, |mut key, kind| {
            let mut count = 0;
            key.read(|postings| {
                count += postings.len();
                if tags.is_empty() {
                    take(postings, kind);
                } else {
                    let passes = |posting: &&u64| {
                        tags.binary_search(&Posting::unpack(**posting, kind).tag).is_ok()
                    };
                    qualified.clear();
                    qualified.extend(postings.iter().filter(passes));
                    take(&qualified, kind);
                }
                ControlFlow::Continue(())
            })?;
            Ok(count)
        })
    }

    /// Visits each key that matches. `visit` returns how many postings it read, which count as work.
    fn each_key(
        &mut self,
        term: &Term,
        patterns: &[Pattern],
        mut visit: impl FnMut(Found, Postings) -> Result<usize>,
    ) -> Result<()> {
        let index = self.catalogue.index(self.query.prefixes.get(term.prefix).index)?;
        let (kind, mut work) = (index.layout().postings, 0);
        let mut read = |found: Found| {
            visit(found, kind).map(|count| work += POSTINGS_PER_STEP / 2 + count as u64)
        };
        for pattern in patterns {
            if pattern.blanks.is_none() {
                index.find(&pattern.key)?.map(&mut read).transpose()?;
                continue;
            }
            index.walk(Bound::Included(&pattern.key), Direction::Forward, |key, found| {
                match pattern.matches(key) {
                    true => read(found).map(ControlFlow::Continue),
                    false => Ok(ControlFlow::Break(())),
                }
            })?;
        }
        self.charge(work / POSTINGS_PER_STEP)
    }
}
