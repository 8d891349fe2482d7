//! Checking that the index is whole, and holds the keys of the records and no others.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Bound, ControlFlow};

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::database::{Database, Status};
use crate::error::{ErrorKind, Result};
use crate::fst::{Folding, KeyForm, Rules, STRAY_BYTES};
use crate::inverted::{Direction, Posting};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::Postings;

/// Records that are named in a finding.
const NAMED: usize = 5;

/// Keys with their packed postings, in order.
type Links = Vec<(Vec<u8>, u64)>;

/// Records whose keys are wrong in one way.
#[derive(Default)]
struct Finding {
    count: u64,
    examples: Vec<String>,
}

impl Finding {
    fn add(&mut self, example: impl FnOnce() -> String) {
        self.count += 1;
        self.examples.extend((self.examples.len() < NAMED).then(example));
    }

    fn report(self, fault: &str) -> Option<String> {
        let records =
            if self.count == 1 { "1 record".to_owned() } else { format!("{} records", self.count) };
        let more = if self.count > NAMED as u64 { " and others" } else { "" };
        (self.count > 0).then(|| format!("{fault} {records}: {}{more}", self.examples.join(", ")))
    }
}

struct Comparison<'a> {
    rules: &'a Rules,
    kind: Postings,
    /// The tags of lines whose keys depend on more than the record, and so may rightly be stale.
    unsettled: Vec<u16>,
    /// The bytes of a key that are compared.
    significant: usize,
}

impl Comparison<'_> {
    fn hash(&self, key: &[u8], posting: u64) -> u64 {
        xxh3_64_with_seed(key[..key.len().min(self.significant)].trim_ascii_end(), posting)
    }

    /// A sum of hashes stands for a record's links, so that the comparison needs little memory.
    fn sum(&self, links: &Links) -> u64 {
        links.iter().fold(0, |sum, (key, posting)| sum.wrapping_add(self.hash(key, *posting)))
    }
}

impl Database {
    /// What is wrong with the index, a sentence each. Records that await indexing are passed over.
    pub(crate) fn check_index(&mut self, progress: &mut Progress) -> Result<Vec<String>> {
        let encoding = self.encoding();
        let checked = self.consistent(|this| {
            this.read_index(|index| index.verify(&|key| encoding.decode(key).into_owned()))?;
            this.compare_with_records(progress)
        });
        checked.or_else(|error| match (error.kind(), error.file()) {
            // An FST that does not compile says nothing about the index.
            (ErrorKind::NoIndex | ErrorKind::Syntax, _) => Ok(Vec::new()),
            (ErrorKind::Damaged, Some(file)) => {
                let name = file.file_name().unwrap_or_default().display();
                Ok(vec![format!("the index is damaged in {name}: {}", error.cause())])
            }
            _ => Err(error),
        })
    }

    fn compare_with_records(&mut self, progress: &mut Progress) -> Result<Vec<String>> {
        let layout = self.index_layout()?;
        let rules = self.texts(false)?.map(|_| self.rules_for_updates(layout)).transpose()?;
        let Some(rules) = rules else { return Ok(Vec::new()) };
        let comparison = Comparison {
            rules: &rules,
            kind: layout.postings,
            unsettled: rules.fst.unsettled_tags(),
            significant: rules.max_key - if self.encoding().is_utf8() { STRAY_BYTES } else { 0 },
        };
        if comparison.kind != Postings::Classic && !comparison.unsettled.is_empty() {
            return Ok(Vec::new());
        }
        let (mut scan, mut record) = (self.scan()?, RawRecord::new());
        let (sums, beyond) = self.sums_by_record(&comparison, scan.next_mfn())?;
        let [mut missing, mut stale, mut absent] = [(); 3].map(|()| Finding::default());
        for mfn in 1..scan.next_mfn() {
            if mfn % 1024 == 0 {
                progress.report(mfn.into(), scan.next_mfn().into())?;
            }
            let held = sums.get(mfn as usize).copied().unwrap_or(0);
            let status = match scan.fetch(mfn, &mut record) {
                // The check of the master file reports these.
                Err(error) if error.kind() == ErrorKind::Damaged => continue,
                status => status?,
            };
            match status {
                Status::Active | Status::Deleted
                    if record.stored().is_some_and(|stored| stored.pending) => {}
                Status::Active => {
                    let (lacked, has_others) = self.differences(&comparison, &record, held)?;
                    if let Some(key) = lacked {
                        missing.add(|| format!("MFN {mfn} (`{}`)", self.encoding().decode(&key)));
                    }
                    if has_others {
                        stale.add(|| format!("MFN {mfn}"));
                    }
                }
                _ if held != 0 => absent.add(|| format!("MFN {mfn}")),
                _ => {}
            }
        }
        beyond.into_iter().for_each(|mfn| absent.add(|| format!("MFN {mfn}")));
        let findings = [
            missing.report("the index lacks keys, so that searches miss"),
            stale.report("the index has keys that do not belong, so that searches wrongly find"),
            absent.report("the index still lists what is deleted or does not exist, for"),
        ];
        let mut findings: Vec<_> = findings.into_iter().flatten().collect();
        if !findings.is_empty() && self.remembered()?.is_none() {
            let doubt = "another program built the index, and the FST, stop words or tables may have \
                         changed since; `isis index` builds it by the present ones";
            findings.push(doubt.into());
        }
        Ok(findings)
    }

    /// The sum for each MFN below `end`, and some of the MFNs in the index that are not.
    fn sums_by_record(
        &mut self,
        comparison: &Comparison,
        end: u32,
    ) -> Result<(Vec<u64>, Vec<u32>)> {
        let (mut sums, mut beyond) = (Vec::<u64>::new(), BTreeSet::new());
        self.inverted()?.walk(Bound::Unbounded, Direction::Forward, |key, mut found| {
            found.read(|postings| {
                for &packed in postings {
                    let Posting { mfn, tag, .. } = Posting::unpack(packed, comparison.kind);
                    if comparison.unsettled.contains(&tag) {
                        continue;
                    }
                    if (1..end).contains(&mfn) {
                        sums.resize(sums.len().max(mfn as usize + 1), 0);
                        sums[mfn as usize] =
                            sums[mfn as usize].wrapping_add(comparison.hash(key, packed));
                    } else if beyond.len() < 1 << 20 {
                        beyond.insert(mfn);
                    }
                }
                ControlFlow::Continue(())
            })?;
            Ok(ControlFlow::Continue(()))
        })?;
        Ok((sums, beyond.into_iter().collect()))
    }

    fn settled_links(
        &mut self,
        comparison: &Comparison,
        form: KeyForm,
        record: &RawRecord,
    ) -> Result<Links> {
        let mut links = Vec::new();
        self.each_link(comparison.rules, form, &mut record.clone(), |key, posting| {
            if !comparison.unsettled.contains(&posting.tag) {
                links.push((key.to_vec(), posting.pack(comparison.kind)?));
            }
            Ok(())
        })?;
        if comparison.kind != Postings::Classic {
            links.sort_unstable();
            links.dedup();
        }
        Ok(links)
    }

    /// A key of the record that the index lacks, and whether it has any that the record does not give.
    /// Stop words and unfolded keys are neither, since the originals may have put them there.
    fn differences(
        &mut self,
        comparison: &Comparison,
        record: &RawRecord,
        held: u64,
    ) -> Result<(Option<Vec<u8>>, bool)> {
        let mut forms = vec![(Folding::Whole, false), (Folding::Whole, true)];
        if self.encoding().is_utf8() {
            forms.extend([(Folding::Prefix, false), (Folding::Prefix, true)]);
        }
        let mut versions = Vec::new();
        for (folding, with_stop_words) in forms {
            versions.push(self.settled_links(
                comparison,
                KeyForm { folding, with_stop_words },
                record,
            )?);
            if versions.last().is_some_and(|links| comparison.sum(links) == held) {
                return Ok((None, false));
            }
        }
        let mut present = BTreeMap::new();
        for (key, _) in versions.iter().flatten() {
            if !present.contains_key(key) {
                let found =
                    self.inverted()?.find(key)?.map(|mut found| found.of_record(record.mfn()));
                present.insert(key.clone(), found.transpose()?.unwrap_or_default());
            }
        }
        let is_present = |(key, posting): &(Vec<u8>, u64)| present[key].contains(posting);
        let twins = versions.get(2).map_or(&[][..], Vec::as_slice);
        let has_twin =
            |posting: u64| twins.iter().any(|twin| twin.1 == posting && is_present(twin));
        let lacked = versions[0].iter().find(|link| !is_present(link) && !has_twin(link.1));
        let given: BTreeSet<_> = versions.iter().flatten().collect();
        let found = present
            .iter()
            .flat_map(|(key, postings)| postings.iter().map(|&posting| (key.clone(), posting)));
        let explained: Links = found.filter(|link| given.contains(link)).collect();
        Ok((lacked.map(|(key, _)| key.clone()), comparison.sum(&explained) != held))
    }
}
