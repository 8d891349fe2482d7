//! Running a query against inverted files.

use std::collections::BTreeSet;
use std::ops::{Bound, ControlFlow};

use super::keys::{KeyPattern, spellings};
use super::mfn_sets::{MfnSet, SortedCursor};
use super::parse::{Operator, Query, QueryStep, STEPS_PER_TERM, Term};
use super::positions::{BELOW_MFN, combine};
use super::{Hits, MatchedTerm, SearchOptions, any, errors};
use crate::error::{ErrorKind, Result};
use crate::interrupt;
use crate::inverted::{Direction, Found, Inverted, Posting};
use crate::limits::{Limits, exceeded};
use crate::meter::{Meter, Work};
use crate::store::Postings;
use crate::text::Encoding;
use crate::text::TextMode;

/// Reading this many postings costs about as much as one of a format's steps.
const POSTINGS_PER_STEP: u64 = 50;

/// Holding this many postings counts as one step. They cost memory as well as time.
const HELD_PER_STEP: u64 = 3;

/// Sorting an MFN costs about as much as reading this many postings.
const SORTING_COST: usize = 10;

/// What a search needs of a database.
pub(crate) trait Catalogue {
    fn encoding(&self) -> Encoding;
    /// Puts text in upper case, by the table that built the index.
    fn upper(&mut self, text: &[u8]) -> Result<Vec<u8>>;
    /// The inverted file of that name, or with no name the database's own.
    fn index(&mut self, name: &[u8]) -> Result<&mut Inverted>;
    /// The text of the `.any` file, which is empty if there is no such file.
    fn any_file(&mut self) -> Result<Vec<u8>>;
}

/// What the operators that take a step's result need of it.
#[derive(Clone, Copy, Default)]
struct Needs {
    /// Whole postings, rather than just MFNs.
    positions: bool,
}

/// A step's result: `postings` if positions are needed of it, and otherwise `records`.
#[derive(Default)]
struct Operand {
    records: MfnSet,
    postings: Vec<u64>,
}

struct Evaluation<'a, C> {
    query: &'a Query<'a>,
    options: &'a SearchOptions<'a>,
    catalogue: &'a mut C,
    limits: &'a Limits,
    any_file: Option<Vec<u8>>,
    steps: Steps<'a>,
}

/// The work of a search so far.
struct Steps<'a> {
    limits: &'a Limits,
    taken: u64,
    meter: Meter,
}

impl Steps<'_> {
    fn charge(&mut self, steps: u64) -> Result<()> {
        self.taken += steps;
        if self.taken > self.limits.steps {
            return Err(exceeded("the search", "steps", self.limits.steps));
        }
        self.meter.spend(steps, self.limits)
    }
}

pub(crate) fn evaluate(
    query: &Query,
    options: &SearchOptions,
    limits: &Limits,
    catalogue: &mut impl Catalogue,
) -> Result<Hits> {
    let steps = Steps { limits, taken: 0, meter: Meter::new(Work::Search) };
    let mut search = Evaluation { query, options, catalogue, limits, any_file: None, steps };
    let mut stack = Vec::<Operand>::new();
    let mut hits = Hits::default();
    for ((step, offset), needs) in query.steps.iter().zip(needs_of_steps(query)) {
        interrupt::check()?;
        let value = match step {
            QueryStep::Term(term) => search.value(term, needs, *offset, &mut hits.terms)?,
            QueryStep::Operator(operator) => {
                let right = stack.pop().unwrap_or_default();
                let left = stack.pop().unwrap_or_default();
                let records = if *operator == Operator::Or {
                    0
                } else {
                    left.records.size() + SORTING_COST * right.records.listed()
                };
                search.steps.charge(
                    (5 * (left.postings.len() + right.postings.len()) + records) as u64
                        / POSTINGS_PER_STEP,
                )?;
                apply(*operator, left, right, needs)
            }
        };
        stack.push(value);
    }
    hits.mfns = stack.pop().unwrap_or_default().records.into_sorted();
    if options.postings {
        hits.postings = search.postings_within(&hits.mfns)?;
    }
    let lookups = query.steps.len() as u64 / 2 * STEPS_PER_TERM;
    options.work.inspect(|work| work.set(search.steps.taken + lookups));
    Ok(hits)
}

/// What is needed of each step. The steps are read backwards, so that each operator comes first,
/// then its right operand, and then its left.
fn needs_of_steps(query: &Query) -> Vec<Needs> {
    let mut all = Vec::with_capacity(query.steps.len());
    let mut for_operands = Vec::new();
    for (step, _) in query.steps.iter().rev() {
        let needs: Needs = for_operands.pop().unwrap_or_default();
        if let QueryStep::Operator(operator) = *step {
            let left = Needs { positions: needs.positions || operator.is_positional() };
            for_operands
                .extend([left, if operator == Operator::Not { Needs::default() } else { left }]);
        }
        all.push(needs);
    }
    all.reverse();
    all
}

fn mfn_of(posting: u64) -> u32 {
    (posting >> BELOW_MFN) as u32
}

/// Those of an earlier result's postings that pass the term's qualifier.
fn qualified(earlier: &Hits, term: &Term) -> impl Iterator<Item = u64> {
    let tags = BTreeSet::from_iter(&term.tags);
    let passes = move |posting: &&Posting| tags.is_empty() || tags.contains(&posting.tag);
    earlier
        .postings
        .iter()
        .filter(passes)
        .filter_map(|posting| posting.pack(Postings::Classic).ok())
}

fn apply(operator: Operator, mut left: Operand, right: Operand, needs: Needs) -> Operand {
    match operator {
        Operator::Not if needs.positions => {
            let unwanted = right.records.into_sorted();
            let mut members = SortedCursor(&unwanted);
            left.postings.retain(|&posting| !members.has(mfn_of(posting)));
        }
        _ if needs.positions => left.postings = combine(operator, left.postings, &right.postings),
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

impl<C: Catalogue> Evaluation<'_, C> {
    /// Looks up a term, and adds it to `matched` if the caller wants the terms that were found.
    fn value(
        &mut self,
        term: &Term,
        needs: Needs,
        offset: usize,
        matched: &mut Vec<MatchedTerm>,
    ) -> Result<Operand> {
        let query = self.query;
        let prefix = query.prefixes.get(term.prefix);
        let needs_positions = needs.positions || !term.tags.is_empty();
        let earlier = self.earlier(term, offset)?;
        if let Some(earlier) = &earlier
            && needs_positions
            && self.options.postings
        {
            let mut value =
                Operand { postings: qualified(earlier, term).collect(), ..Operand::default() };
            if !needs.positions {
                value.records.extend(std::mem::take(&mut value.postings).into_iter().map(mfn_of));
            }
            return self
                .steps
                .charge(earlier.postings.len() as u64 / HELD_PER_STEP)
                .map(|()| value);
        }
        if needs_positions && term.set_number().is_some() {
            let cause = "an earlier result holds only MFNs, so it takes `+`, `*` and `^` alone";
            return Err(query
                .error(ErrorKind::Syntax, cause, offset)
                .numbered(errors::SET_WITHOUT_POSITIONS));
        }
        if let Some(earlier) = earlier {
            return Ok(Operand { records: earlier.mfns.into(), ..Operand::default() });
        }
        if needs_positions
            && self.catalogue.index(prefix.index)?.layout().postings != Postings::Classic
        {
            let cause = "a LIND index holds only MFNs, so it cannot tell fields or positions";
            return Err(query.error(ErrorKind::Unsupported, cause, offset));
        }
        let mut value = Operand::default();
        let mut found = false;
        let patterns = self.patterns(term)?;
        // More postings than this exceed the `steps` limit below, so they are not held.
        let most_held = self.limits.steps.saturating_mul(HELD_PER_STEP);
        if needs_positions {
            self.read(term, &patterns, |postings, _| {
                found |= !postings.is_empty();
                if !needs.positions {
                    value.records.extend(postings.iter().copied().map(mfn_of));
                } else if value.postings.len() as u64 <= most_held {
                    value.postings.extend_from_slice(postings);
                }
            })?;
        } else {
            self.each_key(term, &patterns, |mut key, _| {
                key.gather(&mut value.records).inspect(|&count| found |= count > 0)
            })?;
        }
        self.steps
            .charge(value.postings.len() as u64 / HELD_PER_STEP + u64::from(needs.positions))?;
        value.postings.sort();
        if found
            && self.options.terms
            && let Some(pattern) = patterns.first()
        {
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
        let mut stack = Vec::<Operand>::new();
        for (step, offset) in &self.query.steps {
            let postings = match step {
                QueryStep::Term(term) => self.term_within(term, *offset, mfns)?,
                QueryStep::Operator(operator) => {
                    let mut right = stack.pop().unwrap_or_default();
                    let left = stack.pop().unwrap_or_default();
                    if *operator == Operator::Not {
                        right.records.extend(right.postings.iter().copied().map(mfn_of));
                    }
                    apply(*operator, left, right, Needs { positions: true }).postings
                }
            };
            self.steps.charge(postings.len() as u64 / POSTINGS_PER_STEP)?;
            stack.push(Operand { postings, ..Operand::default() });
        }
        let postings = stack.pop().unwrap_or_default().postings.into_iter();
        Ok(postings.map(|posting| Posting::unpack(posting, Postings::Classic)).collect())
    }

    /// The term's packed postings that lie in the records `mfns`, sorted.
    fn term_within(&mut self, term: &Term, offset: usize, mfns: &[u32]) -> Result<Vec<u64>> {
        let mut kept = Vec::new();
        if let Some(earlier) = self.earlier(term, offset)? {
            let mut members = SortedCursor(mfns);
            kept.extend(qualified(&earlier, term).filter(|&posting| members.has(mfn_of(posting))));
        } else if !mfns.is_empty() {
            let patterns = self.patterns(term)?;
            self.read(term, &patterns, |postings, kind| {
                let mut members = SortedCursor(mfns);
                let postings = postings.iter().map(|&posting| Posting::unpack(posting, kind));
                let found = postings.filter(|posting| members.has(posting.mfn));
                kept.extend(found.filter_map(|posting| posting.pack(Postings::Classic).ok()));
            })?;
        }
        kept.sort();
        kept.dedup();
        Ok(kept)
    }

    /// The result that the term names, if it is `#n` and there is a history.
    fn earlier(&mut self, term: &Term, offset: usize) -> Result<Option<Hits>> {
        let (Some(number), Some(history)) = (term.set_number(), self.options.history) else {
            return Ok(None);
        };
        let unknown =
            || self.query.error(ErrorKind::Syntax, format!("there is no search #{number}"), offset);
        let hits = history.set(number)?.ok_or_else(unknown)?;
        self.steps.charge(hits.mfns.len() as u64 / POSTINGS_PER_STEP).map(|()| Some(hits))
    }

    /// The keys that a term stands for: every spelling of it, or of each member of an ANY term.
    fn patterns(&mut self, term: &Term) -> Result<Vec<KeyPattern>> {
        let prefix = self.query.prefixes.get(term.prefix);
        let encoding = self.catalogue.encoding();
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
                patterns.extend(KeyPattern::all(&upper, truncated, max_key, encoding.is_utf8()));
            }
        }
        patterns.sort_unstable_by(|one, other| one.key.cmp(&other.key));
        patterns.dedup();
        Ok(patterns)
    }

    /// Each member of the ANY term `text`, if it is one, and whether that member is truncated.
    fn any_members(&mut self, text: &[u8]) -> Result<Vec<(Vec<u8>, bool)>> {
        let Some(name) = any::name(text) else { return Ok(Vec::new()) };
        let name = self.catalogue.upper(name)?;
        let mut members = Vec::new();
        let file = self.any_file.take().map_or_else(|| self.catalogue.any_file(), Ok)?;
        self.steps.charge(file.len() as u64 / 8)?;
        for (group, member) in any::entries(&file, self.catalogue.encoding()) {
            if self.catalogue.upper(group)? == name {
                let stem = member.strip_suffix(b"$");
                members.push((stem.unwrap_or(member).to_vec(), stem.is_some()));
            }
        }
        self.any_file = Some(file);
        Ok(members)
    }

    /// Hands over the postings that pass the term's qualifier, in ascending batches of one key
    /// each.
    fn read(
        &mut self,
        term: &Term,
        patterns: &[KeyPattern],
        mut take: impl FnMut(&[u64], Postings),
    ) -> Result<()> {
        let mut tags = term.tags.clone();
        let mut qualified = Vec::new();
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

    /// Visits each key that matches. `visit` returns how many postings it read, which count as
    /// work.
    fn each_key(
        &mut self,
        term: &Term,
        patterns: &[KeyPattern],
        mut visit: impl FnMut(Found, Postings) -> Result<usize>,
    ) -> Result<()> {
        let index = self.catalogue.index(self.query.prefixes.get(term.prefix).index)?;
        let kind = index.layout().postings;
        let mut work = 0;
        let mut read = |found: Found| {
            work += POSTINGS_PER_STEP / 2 + visit(found, kind)? as u64;
            let steps = work / POSTINGS_PER_STEP;
            work %= POSTINGS_PER_STEP;
            self.steps.charge(steps)
        };
        for pattern in patterns {
            if pattern.blanks.is_none() {
                if let Some(found) = index.find(&pattern.key)? {
                    read(found)?;
                }
                continue;
            }
            index.walk(Bound::Included(&pattern.key), Direction::Forward, |key, found| {
                if pattern.matches(key) {
                    read(found).map(ControlFlow::Continue)
                } else {
                    Ok(ControlFlow::Break(()))
                }
            })?;
        }
        Ok(())
    }
}
