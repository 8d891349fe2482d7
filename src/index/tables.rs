//! Which upper-case and alphabet tables an index has. This is the one place that decides, in this
//! order:
//!
//! 1. those of the spec;
//! 2. the originals' own, for a drop-in or where there is no index;
//! 3. those that `DB.isis` records for an index that we built;
//! 4. the candidates that best match the keys and the records.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use super::keys::KeyRules;
use super::state::{Index, LearntTables, Prefer};
use crate::error::{ErrorKind, Result};
use crate::inverted::{Inverted, Posting};
use crate::master::Status;
use crate::record::RawRecord;
use crate::store::{IndexLayout, Location, Postings};
use crate::text::{BuiltIn, Encoding, Tables};
use crate::transaction::Connection;

/// How many records, and leaves of each tree, are looked at.
const SAMPLE: u32 = 64;
/// ABCD keeps a database in `bases/NAME/data`, and the tables that all share in `bases`.
const FOLDERS_SEARCHED: usize = 3;
const MAX_TABLE_FILE: usize = 1 << 20;

/// The tables of the index.
pub(crate) fn tables(index: &mut Index, database: &mut Connection) -> Result<Tables> {
    if let Some(tables) = known_tables(index, database)? {
        return Ok(tables);
    }
    let candidates = candidates(index, database)?.to_vec();
    let best = best_matching_tables(index, database, candidates)?;
    index.learnt.tables = Some(best.clone());
    Ok(best)
}

/// The tables that building the index afresh would use. A first index gets the Unicode ones.
pub(crate) fn tables_for_new_index(index: &mut Index, database: &mut Connection) -> Result<Tables> {
    let is_ours_to_choose = index.spec().tables.is_none() && index.compat().completes_index_spec();
    if is_ours_to_choose && !index.dictionary.exists(&mut database.snapshot)? {
        return Ok(Tables::unicode(index.encoding(database)));
    }
    tables(index, database)
}

/// The tables for the upper-case modes of formats: as [`tables`], but the originals' in place of a
/// guess, which would cost a plain format more than it is worth.
pub(crate) fn tables_for_formats(index: &mut Index, database: &mut Connection) -> Result<Tables> {
    let encoding = index.encoding(database);
    if let Some(given) = &index.spec().tables {
        return Ok(given.clone());
    }
    let snapshot = &mut database.snapshot;
    let may_be_ours = index.compat().completes_index_spec()
        && index.dictionary.unverified_spec(snapshot)?.is_some();
    let stored = if may_be_ours { index.dictionary.stored_spec(snapshot)? } else { None };
    Ok(stored.and_then(|stored| stored.tables(encoding)).unwrap_or_else(|| Tables::cisis(encoding)))
}

/// Text in the upper case of the index. Most text is the same by every candidate, and then there
/// is no need to choose between them.
pub(crate) fn upper_case(
    index: &mut Index,
    database: &mut Connection,
    text: &[u8],
) -> Result<Vec<u8>> {
    if let Some(tables) = known_tables(index, database)? {
        return Ok(tables.upper(text));
    }
    let candidates = candidates(index, database)?;
    let upper = candidates[0].upper(text);
    if candidates[1..].iter().all(|tables| tables.upper(text) == upper) {
        return Ok(upper);
    }
    Ok(tables(index, database)?.upper(text))
}

/// The key for some text: in upper case, cut and without trailing blanks.
pub(crate) fn key_for(
    index: &mut Index,
    database: &mut Connection,
    text: &[u8],
) -> Result<Vec<u8>> {
    let upper = upper_case(index, database, text)?;
    let encoding = index.encoding(database);
    index.dictionary.cut(&mut database.snapshot, &upper, encoding)
}

/// The rules by which the present index was made.
pub(super) fn rules_as_built(
    index: &mut Index,
    database: &mut Connection,
    layout: IndexLayout,
) -> Result<Arc<KeyRules>> {
    let sources = index.required_sources(database, Prefer::AsBuilt)?;
    let tables = tables(index, database)?;
    index.rules(&database.snapshot, &sources, tables, layout)
}

/// The tables, unless they would have to be guessed and have not been yet.
fn known_tables(index: &mut Index, database: &mut Connection) -> Result<Option<Tables>> {
    if let Some(given) = &index.spec().tables {
        return Ok(Some(given.clone()));
    }
    let encoding = database.encoding();
    if !index.compat().completes_index_spec() || !index.dictionary.exists(&mut database.snapshot)? {
        return Ok(Some(Tables::cisis(encoding)));
    }
    let valid_for = Some((index.dictionary.generation(), encoding));
    if index.learnt.valid_for != valid_for {
        let stored = index.dictionary.stored_spec(&mut database.snapshot)?;
        let tables = stored.and_then(|stored| stored.tables(encoding));
        index.learnt = LearntTables { valid_for, tables, candidates: Vec::new() };
    }
    Ok(index.learnt.tables.clone())
}

/// The likeliest first: the database's own files, ABCD's, and then each built-in pair.
fn candidates<'a>(index: &'a mut Index, database: &Connection) -> Result<&'a [Tables]> {
    if index.learnt.candidates.is_empty() {
        let encoding = database.encoding();
        let location = &index.dictionary.owner(&database.snapshot).location;
        let built_in = BuiltIn::ALL.map(|which| Tables::built_in(which, encoding));
        let mut candidates = tables_in_files(location, encoding);
        for tables in [Tables::cisis(encoding)].into_iter().chain(built_in) {
            if !candidates.contains(&tables) {
                candidates.push(tables);
            }
        }
        index.learnt.candidates = candidates;
    }
    Ok(&index.learnt.candidates)
}

/// The tables in `DB.uctab` and `DB.actab`, and those that ABCD's databases share, if they differ
/// from the originals' own.
fn tables_in_files(location: &Location, encoding: Encoding) -> Vec<Tables> {
    let own = ["uctab", "actab"].map(|extension| Vec::from_iter(location.likely_path(extension)));
    let shared_names = if encoding.is_utf8() {
        ["isisuctab_utf8.tab", "isisactab_utf8.tab"]
    } else {
        ["isisuc.tab", "isisac.tab"]
    };
    let shared = shared_names.map(|name| {
        let folders = location.folder().ancestors().take(FOLDERS_SEARCHED);
        folders
            .flat_map(|folder| [folder.join(name), folder.join(name.to_ascii_uppercase())])
            .collect()
    });

    // Only numbers are taken from these files, so they need no grant.
    let files = location.files().clone().unconfined();
    let read_first = |paths: Vec<PathBuf>| {
        let path = paths.iter().find(|path| location.storage().is_file(path))?;
        files.read(path, MAX_TABLE_FILE).ok()
    };
    let usual = Tables::cisis(encoding);
    let mut found = Vec::new();
    for [upper_case, alphabet] in [own, shared] {
        let mut tables = usual.clone();
        if let Some(text) = read_first(upper_case) {
            tables = tables.with_uctab(&text).unwrap_or(tables);
        }
        if let Some(text) = read_first(alphabet) {
            tables = tables.with_actab(&text).unwrap_or(tables);
        }
        if tables != usual {
            found.push(tables);
        }
    }
    found
}

fn best_matching_tables(
    index: &mut Index,
    database: &mut Connection,
    mut candidates: Vec<Tables>,
) -> Result<Tables> {
    let inverted = index.dictionary.inverted(&mut database.snapshot);
    let keys = match inverted.and_then(|inverted| inverted.sample(SAMPLE)) {
        Err(error) if error.kind() == ErrorKind::Damaged => Vec::new(),
        keys => keys?,
    };
    // An FST that fails will be reported by whatever needs it, and only gives no evidence here.
    let agreement = agreement_with_records(index, database, &candidates);
    let agreement = agreement.unwrap_or_else(|_| vec![0; candidates.len()]);
    let score = |at: usize| agreement[at] - impossible_keys(&candidates[at], &keys) as i64;
    // Of equal scores `min_by_key` takes the first, which is the likeliest.
    let best = (0..candidates.len()).min_by_key(|&at| -score(at)).unwrap_or(0);
    Ok(candidates.swap_remove(best))
}

/// For each tag of the FST, each key of a record and the candidates that give it.
type Support = BTreeMap<u16, BTreeMap<Vec<u8>, BTreeSet<usize>>>;

/// For each candidate, how many of the disputed keys that it gives are in the index, less how
/// many are not.
fn agreement_with_records(
    index: &mut Index,
    database: &mut Connection,
    candidates: &[Tables],
) -> Result<Vec<i64>> {
    let mut scores = vec![0; candidates.len()];
    let layout = index.dictionary.layout(&mut database.snapshot)?;
    let Some(sources) = index.sources_as_built(database)? else { return Ok(scores) };
    let form = index.key_form(database);
    let snapshot = &mut database.snapshot;
    let rules =
        candidates.iter().map(|tables| index.rules(snapshot, &sources, tables.clone(), layout));
    let rules = rules.collect::<Result<Vec<_>>>()?;

    let end = snapshot.control.next_mfn;
    let mut record = RawRecord::new();
    for mfn in (1..end).step_by((end / SAMPLE).max(1) as usize) {
        let is_active = snapshot.fetch(mfn, &mut record)? == Status::Active;
        // The LIND builds never clear a record's pending flag, so there it says nothing.
        let is_pending = layout.postings == Postings::Classic
            && record.stored().is_some_and(|stored| stored.pending);
        if !is_active || is_pending {
            continue;
        }
        let mut support = Support::new();
        for (candidate, rules) in rules.iter().enumerate() {
            index.each_link(snapshot, rules, form, &mut record.clone(), |key, posting| {
                let keys = support.entry(posting.tag).or_default();
                keys.entry(key.to_vec()).or_default().insert(candidate);
                Ok(())
            })?;
        }
        add_scores(index.dictionary.inverted(snapshot)?, mfn, &support, &mut scores)?;
    }
    Ok(scores)
}

fn add_scores(
    inverted: &mut Inverted,
    mfn: u32,
    support: &Support,
    scores: &mut [i64],
) -> Result<()> {
    for (&tag, keys) in support {
        if keys.values().all(|supporters| supporters.len() == scores.len()) {
            continue;
        }
        let present = keys.keys().map(|key| has_posting(inverted, key, mfn, tag));
        let present = present.collect::<Result<Vec<_>>>()?;
        // A line of the FST that has no key in the index was added after the index was built.
        if !present.contains(&true) {
            continue;
        }
        for (supporters, is_present) in keys.values().zip(present) {
            for &candidate in supporters {
                scores[candidate] += if is_present { 1 } else { -1 };
            }
        }
    }
    Ok(())
}

fn has_posting(inverted: &mut Inverted, key: &[u8], mfn: u32, tag: u16) -> Result<bool> {
    let kind = inverted.layout().postings;
    let Some(mut found) = inverted.find(key)? else { return Ok(false) };
    let has_tag =
        |&packed: &u64| kind != Postings::Classic || Posting::unpack(packed, kind).tag == tag;
    Ok(found.of_record(mfn)?.iter().any(has_tag))
}

/// How many keys hold a character that the upper-case table never yields.
fn impossible_keys(tables: &Tables, keys: &[Vec<u8>]) -> usize {
    if tables.encoding().is_utf8() {
        // The UTF-8 originals leave a key unfolded if its format does.
        let folded = keys.iter().filter(|key| !key.iter().any(u8::is_ascii_lowercase));
        return folded.filter(|key| tables.upper(key) != **key).count();
    }
    let mut is_possible = [false; 256];
    for byte in tables.upper(&Vec::from_iter(0..=255)) {
        is_possible[usize::from(byte)] = true;
    }
    keys.iter().filter(|key| key.iter().any(|&byte| !is_possible[usize::from(byte)])).count()
}
