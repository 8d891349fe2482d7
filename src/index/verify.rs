//! Verifying that the index is whole, and holds the keys of the records and no others.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Bound, ControlFlow};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::keys::KeyRules;
use super::state::Index;
use super::tables::rules_as_built;
use crate::error::{Error, ErrorKind, Result};
use crate::fst::{Folding, KeyForm, STRAY_BYTES};
use crate::inverted::{Direction, Posting};
use crate::master::Status;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::Postings;
use crate::text::Encoding;
use crate::transaction::Connection;

/// Records that are named in a mismatch.
const MOST_EXAMPLES: usize = 5;
/// MFNs past the end of the database that are counted, so that a damaged index cannot fill memory.
const MOST_UNKNOWN_MFNS: usize = 1 << 20;

/// A way in which the index can disagree with a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum KeyFault {
    /// The index lacks keys of the record, so that searches miss it.
    Missing,
    /// The index has keys that the record does not give, so that searches wrongly find it.
    Stale,
    /// The index lists a record that is deleted or does not exist.
    NoRecord,
}

/// The records whose keys are wrong in one way.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyMismatch {
    /// What is wrong with them.
    pub fault: KeyFault,
    /// How many there are.
    pub records: u64,
    /// The MFNs of the first few, each with a key that is missing, where that is the fault.
    pub examples: Vec<(u32, Option<String>)>,
}

impl KeyMismatch {
    fn new(fault: KeyFault) -> Self {
        Self { fault, records: 0, examples: Vec::new() }
    }

    fn add(&mut self, mfn: u32, key: Option<String>) {
        self.records += 1;
        if self.examples.len() < MOST_EXAMPLES {
            self.examples.push((mfn, key));
        }
    }
}

pub(crate) enum Verification {
    /// No fault was found, which is also so where there is no index, or no FST to judge it by.
    Sound,
    /// The index's files contradict themselves.
    Damaged(Error),
    /// The keys are not those of the records.
    Mismatched { mismatches: Vec<KeyMismatch>, is_ours: bool },
}

/// Records that await indexing are passed over.
pub(crate) fn verify(
    index: &mut Index,
    database: &mut Connection,
    progress: &mut Progress,
) -> Result<Verification> {
    let encoding = index.encoding(database);
    let show_key = |key: &[u8]| encoding.decode(key).into_owned();
    let inverted = index.dictionary.inverted(&mut database.snapshot);
    let verified = inverted.and_then(|inverted| inverted.verify(&show_key));
    let mismatches = match verified.and_then(|()| compare_with_records(index, database, progress)) {
        Ok(mismatches) if mismatches.is_empty() => return Ok(Verification::Sound),
        Ok(mismatches) => mismatches,
        Err(error) => {
            return match error.kind() {
                // An FST that does not compile says nothing about the index.
                ErrorKind::NoIndex | ErrorKind::Syntax => Ok(Verification::Sound),
                ErrorKind::Damaged => Ok(Verification::Damaged(error)),
                _ => Err(error),
            };
        }
    };
    let is_ours = index.dictionary.stored_spec(&mut database.snapshot)?.is_some();
    Ok(Verification::Mismatched { mismatches, is_ours })
}

fn compare_with_records(
    index: &mut Index,
    database: &mut Connection,
    progress: &mut Progress,
) -> Result<Vec<KeyMismatch>> {
    let layout = index.dictionary.layout(&mut database.snapshot)?;
    if index.sources_as_built(database)?.is_none() {
        return Ok(Vec::new());
    }
    let rules = rules_as_built(index, database, layout)?;
    let unverifiable_tags = rules.extraction.fst.unverifiable_tags();
    // Only classic postings have a tag, by which those that may rightly be stale are told.
    if layout.postings != Postings::Classic && !unverifiable_tags.is_empty() {
        return Ok(Vec::new());
    }
    let encoding = index.encoding(database);
    let stray_bytes = if encoding.is_utf8() { STRAY_BYTES } else { 0 };
    let hasher = LinkHasher { significant_bytes: rules.extraction.max_key - stray_bytes };
    let kind = layout.postings;
    Comparison { index, database, rules: &rules, encoding, kind, unverifiable_tags, hasher }
        .run(progress)
}

/// Keys with their packed postings.
type Links = Vec<(Vec<u8>, u64)>;

/// A sum of hashes stands for a record's links, so that the comparison needs little memory.
#[derive(Clone, Copy)]
struct LinkHasher {
    significant_bytes: usize,
}

impl LinkHasher {
    fn hash(self, key: &[u8], posting: u64) -> u64 {
        xxh3_64_with_seed(key[..key.len().min(self.significant_bytes)].trim_ascii_end(), posting)
    }

    fn sum(self, links: &Links) -> u64 {
        links.iter().fold(0, |sum, (key, posting)| sum.wrapping_add(self.hash(key, *posting)))
    }
}

struct Comparison<'a> {
    index: &'a mut Index,
    database: &'a mut Connection,
    rules: &'a KeyRules,
    encoding: Encoding,
    kind: Postings,
    /// The tags of lines whose keys depend on more than the record, and so may rightly be stale.
    unverifiable_tags: Vec<u16>,
    hasher: LinkHasher,
}

/// How the links that the index has for a record differ from those that the record gives.
#[derive(Default)]
struct Difference {
    missing_key: Option<Vec<u8>>,
    has_stale_keys: bool,
}

impl Comparison<'_> {
    fn run(&mut self, progress: &mut Progress) -> Result<Vec<KeyMismatch>> {
        let mut scan = self.database.scan()?;
        let end = scan.next_mfn();
        let (sums, unknown_mfns) = self.sums_in_index(end)?;
        let mut missing = KeyMismatch::new(KeyFault::Missing);
        let mut stale = KeyMismatch::new(KeyFault::Stale);
        let mut no_record = KeyMismatch::new(KeyFault::NoRecord);
        let mut record = RawRecord::new();
        for mfn in 1..end {
            progress.at_record(mfn, end)?;
            let sum_in_index = sums.get(mfn as usize).copied().unwrap_or(0);
            let status = match scan.fetch(mfn, &mut record) {
                // The check of the master file reports these.
                Err(error) if error.kind() == ErrorKind::Damaged => continue,
                status => status?,
            };
            if record.stored().is_some_and(|stored| stored.pending) {
                continue;
            }
            if status == Status::Active {
                let difference = self.difference(&record, sum_in_index)?;
                if let Some(key) = difference.missing_key {
                    missing.add(mfn, Some(self.encoding.decode(&key).into_owned()));
                }
                if difference.has_stale_keys {
                    stale.add(mfn, None);
                }
            } else if sum_in_index != 0 {
                no_record.add(mfn, None);
            }
        }
        unknown_mfns.into_iter().for_each(|mfn| no_record.add(mfn, None));
        Ok([missing, stale, no_record].into_iter().filter(|found| found.records > 0).collect())
    }

    /// The sum of the index's links for each MFN below `end`, and the MFNs in it that are not.
    fn sums_in_index(&mut self, end: u32) -> Result<(Vec<u64>, BTreeSet<u32>)> {
        let mut sums = Vec::<u64>::new();
        let mut unknown_mfns = BTreeSet::new();
        let inverted = self.index.dictionary.inverted(&mut self.database.snapshot)?;
        inverted.walk(Bound::Unbounded, Direction::Forward, |key, mut found| {
            found.read(|postings| {
                for &packed in postings {
                    let Posting { mfn, tag, .. } = Posting::unpack(packed, self.kind);
                    if self.unverifiable_tags.contains(&tag) {
                        continue;
                    }
                    if (1..end).contains(&mfn) {
                        let at = mfn as usize;
                        sums.resize(sums.len().max(at + 1), 0);
                        sums[at] = sums[at].wrapping_add(self.hasher.hash(key, packed));
                    } else if unknown_mfns.len() < MOST_UNKNOWN_MFNS {
                        unknown_mfns.insert(mfn);
                    }
                }
                ControlFlow::Continue(())
            })?;
            Ok(ControlFlow::Continue(()))
        })?;
        Ok((sums, unknown_mfns))
    }

    /// Stop words and unfolded keys make no difference, since the originals may have indexed them.
    fn difference(&mut self, record: &RawRecord, sum_in_index: u64) -> Result<Difference> {
        let foldings: &[_] = if self.encoding.is_utf8() {
            &[Folding::Whole, Folding::Prefix]
        } else {
            &[Folding::Whole]
        };
        let mut allowed = BTreeSet::new();
        let mut required = Links::new();
        let mut unfolded = Links::new();
        for &folding in foldings {
            for with_stop_words in [false, true] {
                let links = self.settled_links(record, KeyForm { folding, with_stop_words })?;
                if self.hasher.sum(&links) == sum_in_index {
                    return Ok(Difference::default());
                }
                allowed.extend(links.iter().cloned());
                match folding {
                    _ if with_stop_words => {}
                    Folding::Whole => required = links,
                    _ => unfolded = links,
                }
            }
        }

        let in_index = self.postings_in_index(record.mfn(), &allowed)?;
        let is_in_index = |(key, posting): &(Vec<u8>, u64)| in_index[key].contains(posting);
        let is_there_unfolded =
            |posting: u64| unfolded.iter().any(|link| link.1 == posting && is_in_index(link));
        let missing = required.iter().find(|link| !is_in_index(link) && !is_there_unfolded(link.1));

        // If the allowed links in the index do not add up to all that it has, the rest are stale.
        let found = in_index
            .iter()
            .flat_map(|(key, postings)| postings.iter().map(|&posting| (key.clone(), posting)));
        let explained: Links = found.filter(|link| allowed.contains(link)).collect();
        Ok(Difference {
            missing_key: missing.map(|(key, _)| key.clone()),
            has_stale_keys: self.hasher.sum(&explained) != sum_in_index,
        })
    }

    /// The links of a record that follow from it alone.
    fn settled_links(&mut self, record: &RawRecord, form: KeyForm) -> Result<Links> {
        let mut links = Links::new();
        let add = |key: &[u8], posting: Posting| {
            if !self.unverifiable_tags.contains(&posting.tag) {
                links.push((key.to_vec(), posting.pack(self.kind)?));
            }
            Ok(())
        };
        self.index.each_link(
            &mut self.database.snapshot,
            self.rules,
            form,
            &mut record.clone(),
            add,
        )?;
        // A LIND index has one posting for a key and a record, however often the key occurs there.
        if self.kind != Postings::Classic {
            links.sort_unstable();
            links.dedup();
        }
        Ok(links)
    }

    /// The postings that the index has for the record `mfn` under each key of `links`.
    fn postings_in_index(
        &mut self,
        mfn: u32,
        links: &BTreeSet<(Vec<u8>, u64)>,
    ) -> Result<BTreeMap<Vec<u8>, Vec<u64>>> {
        let inverted = self.index.dictionary.inverted(&mut self.database.snapshot)?;
        let mut postings = BTreeMap::new();
        for (key, _) in links {
            if !postings.contains_key(key) {
                let found =
                    inverted.find(key)?.map(|mut found| found.of_record(mfn)).transpose()?;
                postings.insert(key.clone(), found.unwrap_or_default());
            }
        }
        Ok(postings)
    }
}
