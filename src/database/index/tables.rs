//! Finding the upper-case and alphabet tables that built an index.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use crate::database::{Database, Status};
use crate::error::{ErrorKind, Result};
use crate::inverted::Posting;
use crate::record::RawRecord;
use crate::store::Postings;
use crate::text::{BuiltIn, Tables};

/// How many records, and leaves of each tree, are looked at.
const SAMPLE: u32 = 64;
/// ABCD keeps a database in `bases/NAME/data`, and the tables that all share in `bases`.
const FOLDERS_SEARCHED: usize = 3;

impl Database {
    /// The tables of the index; the originals' if there is none.
    pub(crate) fn tables(&mut self) -> Result<Tables> {
        if let Some(tables) = self.known_tables()? {
            return Ok(tables);
        }
        let candidates = self.candidate_tables()?;
        // Formats that look up keys ask for the tables while those are being weighed.
        self.index.tables = Some(candidates[0].clone());
        let best = self.most_agreeable(candidates);
        self.index.tables = best.as_ref().ok().cloned();
        best
    }

    /// The tables of an index that we built, and else the originals'. This never reads records.
    #[inline]
    pub(crate) fn format_tables(&mut self) -> Result<&Tables> {
        let (epoch, encoding) = (self.epoch(), self.encoding());
        let is_stale =
            |(age, tables): &(u64, Tables)| *age != epoch || tables.encoding() != encoding;
        if self.index.format_tables.as_ref().is_none_or(is_stale) {
            let is_ours =
                self.options().compat.completes_index_spec() && self.read_remembered()?.is_some();
            let remembered = if is_ours { self.consistent(Self::remembered)? } else { None };
            let tables = remembered.and_then(|remembered| remembered.tables(encoding));
            self.index.format_tables = tables.map(|tables| (epoch, tables));
        }
        let (_, own) =
            self.index.format_tables.get_or_insert_with(|| (epoch, Tables::cisis(encoding)));
        Ok(self.index.options.tables.as_ref().unwrap_or(own))
    }

    /// Text in the upper case of the index. Most text is the same by any table that it could have.
    pub(in crate::database) fn fold_key(&mut self, text: &[u8]) -> Result<Vec<u8>> {
        if let Some(tables) = self.known_tables()? {
            return Ok(tables.upper(text));
        }
        let candidates = match self.index.candidates.take() {
            Some(candidates) => candidates,
            None => self.candidate_tables()?,
        };
        let upper = candidates[0].upper(text);
        let unanimous = candidates[1..].iter().all(|tables| tables.upper(text) == upper);
        self.index.candidates = Some(candidates);
        if unanimous { Ok(upper) } else { Ok(self.tables()?.upper(text)) }
    }

    fn known_tables(&mut self) -> Result<Option<Tables>> {
        let encoding = self.encoding();
        if let Some(given) = &self.index.options.tables {
            return Ok(Some(given.clone()));
        }
        if !self.options().compat.completes_index_spec() || !self.has_index()? {
            return Ok(Some(Tables::cisis(encoding)));
        }
        if self.index.tables.as_ref().is_none_or(|tables| tables.encoding() != encoding) {
            self.index.tables =
                self.remembered()?.and_then(|remembered| remembered.tables(encoding));
        }
        Ok(self.index.tables.clone())
    }

    /// The likeliest first: the database's own files, ABCD's, and then each built-in pair.
    fn candidate_tables(&mut self) -> Result<Vec<Tables>> {
        let (location, encoding) = (self.index_owner()?.location().clone(), self.encoding());
        let names = match encoding.is_utf8() {
            true => ["isisuctab_utf8.tab", "isisactab_utf8.tab"],
            false => ["isisuc.tab", "isisac.tab"],
        };
        // Only numbers are taken from these files, so they need no grant.
        let files = location.files().clone().unconfined();
        let shared = names.map(|name| {
            let folders = location.folder().ancestors().take(FOLDERS_SEARCHED);
            folders
                .flat_map(|folder| [folder.join(name), folder.join(name.to_ascii_uppercase())])
                .collect()
        });
        let master = location.path("mst")?;
        let own = ["uctab", "actab"].map(|extension| vec![master.with_extension(extension)]);
        let (cisis, mut candidates) = (Tables::cisis(encoding), Vec::new());
        for places in [own, shared] {
            let [upper, alphabet] = places.map(|paths: Vec<PathBuf>| {
                files
                    .read(paths.iter().find(|path| location.storage().is_file(path))?, 1 << 20)
                    .ok()
            });
            let tables = upper
                .and_then(|text| cisis.with_uctab(&text).ok())
                .unwrap_or_else(|| cisis.clone());
            let tables = alphabet.and_then(|text| tables.with_actab(&text).ok()).unwrap_or(tables);
            candidates.extend(Some(tables).filter(|tables| *tables != cisis));
        }
        for tables in std::iter::once(cisis)
            .chain(BuiltIn::ALL.map(|which| Tables::built_in(which, encoding)))
        {
            if !candidates.contains(&tables) {
                candidates.push(tables);
            }
        }
        Ok(candidates)
    }

    fn most_agreeable(&mut self, mut candidates: Vec<Tables>) -> Result<Tables> {
        let keys = match self.read_index(|index| index.sample(SAMPLE)) {
            Err(error) if error.kind() == ErrorKind::Damaged => Vec::new(),
            keys => keys?,
        };
        // An FST that fails will be reported by whatever needs it, and only gives no evidence here.
        let agreement = self.consistent(|this| this.agreement_with_records(&candidates));
        let agreement = agreement.unwrap_or_else(|_| vec![0; candidates.len()]);
        let score = |at: &usize| agreement[*at] - impossible_keys(&candidates[*at], &keys) as i64;
        let best = (0..candidates.len()).min_by_key(|at| -score(at)).unwrap_or(0);
        Ok(candidates.swap_remove(best))
    }

    /// For each candidate, how many of the disputed keys that it gives are in the index, less how
    /// many are not.
    fn agreement_with_records(&mut self, candidates: &[Tables]) -> Result<Vec<i64>> {
        let (mut scores, layout) = (vec![0; candidates.len()], self.inverted()?.layout());
        let Some(texts) = self.texts(false)? else { return Ok(scores) };
        let rules =
            candidates.iter().map(|tables| self.rules(texts.clone(), tables.clone(), layout));
        let rules = rules.collect::<Result<Vec<_>>>()?;
        let (end, mut record) = (self.next_mfn()?, RawRecord::new());
        for mfn in (1..end).step_by((end / SAMPLE).max(1) as usize) {
            let active = self.fetch(mfn, &mut record)? == Status::Active;
            // The LIND builds never clear a record's mark.
            if !active
                || (layout.postings == Postings::Classic
                    && record.stored().is_some_and(|stored| stored.pending))
            {
                continue;
            }
            let mut supporters = BTreeMap::<(u16, Vec<u8>), BTreeSet<usize>>::new();
            for (candidate, rules) in rules.iter().enumerate() {
                self.each_link(rules, self.key_form(), &mut record.clone(), |key, posting| {
                    supporters.entry((posting.tag, key.to_vec())).or_default().insert(candidate);
                    Ok(())
                })?;
            }
            let links: Vec<_> = supporters.into_iter().collect();
            for line in links.chunk_by(|one, other| one.0.0 == other.0.0) {
                if line.iter().all(|(_, supporters)| supporters.len() == candidates.len()) {
                    continue;
                }
                let present = line.iter().map(|((tag, key), _)| self.has_posting(key, mfn, *tag));
                let present = present.collect::<Result<Vec<_>>>()?;
                // A line with no key in the index was added to the FST later.
                for ((_, supporters), &found) in
                    line.iter().zip(&present).filter(|_| present.contains(&true))
                {
                    supporters
                        .iter()
                        .for_each(|&candidate| scores[candidate] += if found { 1 } else { -1 });
                }
            }
        }
        Ok(scores)
    }

    fn has_posting(&mut self, key: &[u8], mfn: u32, tag: u16) -> Result<bool> {
        let index = self.inverted()?;
        let kind = index.layout().postings;
        let postings = index.find(key)?.map(|mut found| found.of_record(mfn)).transpose()?;
        let has_tag =
            |&posting: &u64| kind != Postings::Classic || Posting::unpack(posting, kind).tag == tag;
        Ok(postings.unwrap_or_default().iter().any(has_tag))
    }
}

/// How many keys hold a character that the upper-case table never yields.
fn impossible_keys(tables: &Tables, keys: &[Vec<u8>]) -> usize {
    if tables.encoding().is_utf8() {
        // The UTF-8 originals leave a key unfolded if its format does.
        let folded = keys.iter().filter(|key| !key.iter().any(u8::is_ascii_lowercase));
        return folded.filter(|key| tables.upper(key) != **key).count();
    }
    let mut possible = [false; 256];
    tables
        .upper(&Vec::from_iter(0..=255))
        .into_iter()
        .for_each(|byte| possible[usize::from(byte)] = true);
    keys.iter().filter(|key| key.iter().any(|&byte| !possible[usize::from(byte)])).count()
}
