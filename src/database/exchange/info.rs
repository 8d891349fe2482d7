//! What a database holds, and what state it is in.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{BATCH, counted};
use crate::database::{Database, Status};
use crate::error::{ErrorKind, Result};
use crate::exchange::FieldNames;
use crate::progress::Progress;
use crate::record::{RawRecord, subfields};
use crate::store::{Files, Location, Postings};
use crate::text::{Confidence, Detection, Detector, Encoding, mended};

const MAX_FDT: usize = 16 << 20;
/// ABCD keeps `base/def/LANGUAGE/DB.fdt` for `base/data/DB`.
const ABCD_LANGUAGES: [&str; 4] = ["en", "es", "pt", "fr"];

/// How much a tag or a subfield is used.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Usage {
    pub records: u64,
    pub occurrences: u64,
    /// The most occurrences in one record.
    pub most: u64,
    /// In bytes.
    pub longest: usize,
}

/// A number of fields, and the MFN and tag of the first.
#[derive(Default)]
struct Sightings(u64, (u32, u16));

impl Sightings {
    fn add(&mut self, mfn: u32, tag: u16) {
        *self = Self(self.0 + 1, if self.0 == 0 { (mfn, tag) } else { self.1 });
    }

    fn describe(&self, advice: &str) -> Option<String> {
        let Self(count, (mfn, tag)) = *self;
        (count > 0)
            .then(|| format!("{}, first in MFN {mfn}, tag {tag}{advice}", counted(count, "field")))
    }
}

impl Database {
    /// Names and values for people to read. Damage is one of the facts, and no error.
    pub(crate) fn info(&mut self, progress: &mut Progress) -> Result<Vec<(&'static str, String)>> {
        let (control, counts, encoding) = (self.control()?, self.counts()?, self.encoding());
        let (mut detector, mut locked) = (Detector::default(), 0);
        let (mut stray, mut pasted) = (Sightings::default(), Sightings::default());
        let walked = self.visit_active(progress, |record| {
            locked += u64::from(record.stored().is_some_and(|stored| stored.locked));
            for field in record.fields().filter(|field| !field.data.is_ascii()) {
                detector.feed(field.data);
                if !encoding.is_utf8() && mended(field.data, encoding).is_some() {
                    pasted.add(record.mfn(), field.tag);
                } else if encoding.has_stray_bytes(field.data) {
                    stray.add(record.mfn(), field.tag);
                }
            }
        });
        let damage = match walked {
            Err(error) if error.kind() == ErrorKind::Damaged => Some(error.to_string()),
            walked => walked.map(|()| None)?,
        };
        let locks = [
            (locked > 0).then(|| format!("{} locked", counted(locked, "record"))),
            (control.data_entry_locks > 0)
                .then(|| counted(control.data_entry_locks as u64, "data-entry lock")),
            control.exclusive.then(|| "the exclusive write lock".to_owned()),
        ];
        let locks = locks.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let index =
            self.index_info().map_or_else(|error| error.to_string(), |index| index.to_string());
        let removed =
            if counts.absent > 0 { format!(", {} removed", counts.absent) } else { String::new() };
        let is_lind = self.index_layout().is_ok_and(|layout| layout.postings != Postings::Classic);
        let doubt =
            if is_lind { " so marked, but the LIND builds never clear the mark" } else { "" };
        let facts = [
            ("layout", Some(self.whole_layout().name().to_owned())),
            ("encoding", Some(self.describe_encoding(detector.finish()))),
            ("stray bytes", stray.describe("")),
            ("pasted UTF-8", pasted.describe("; `isis convert --to-encoding` mends it")),
            (
                "records",
                Some(format!("{} active, {} deleted{removed}", counts.active, counts.deleted)),
            ),
            ("next MFN", Some(control.next_mfn.to_string())),
            ("index", Some(index)),
            (
                "not indexed",
                (counts.pending > 0).then(|| counted(counts.pending, "record") + doubt),
            ),
            ("locks", Some(if locks.is_empty() { "none".to_owned() } else { locks })),
            ("damage", damage),
        ];
        Ok(facts.into_iter().filter_map(|(name, value)| Some((name, value?))).collect())
    }

    fn describe_encoding(&self, found: Detection) -> String {
        let (encoding, confidence) = (self.encoding(), found.confidence);
        let basis = match (self.options.encoding, self.recorded_encoding()) {
            (Some(_), _) => "given",
            (_, Some(_)) => "recorded",
            _ if confidence == Confidence::OnlyAscii => {
                return format!("{encoding} ({confidence})");
            }
            _ if found.encoding == encoding => {
                return format!("{encoding} (detected: {confidence})");
            }
            _ => "detected from a sample",
        };
        match found.contradicts(encoding) {
            true => format!("{encoding} ({basis}, but the text looks like {})", found.encoding),
            false => format!("{encoding} ({basis})"),
        }
    }

    /// By tag, and by subfield code in lower case.
    pub(crate) fn field_usage(
        &mut self,
        progress: &mut Progress,
    ) -> Result<BTreeMap<(u16, Option<u8>), Usage>> {
        let (mut all, mut found) = (BTreeMap::<_, Usage>::new(), Vec::new());
        self.visit_active(progress, |record| {
            found.clear();
            for field in record.fields() {
                found.push(((field.tag, None), field.data.len()));
                found.extend(subfields(field.data).filter_map(|(code, text)| {
                    Some(((field.tag, Some(code?.to_ascii_lowercase())), text.len()))
                }));
            }
            found.sort_unstable();
            for alike in found.chunk_by(|one, next| one.0 == next.0) {
                let (usage, count) = (all.entry(alike[0].0).or_default(), alike.len() as u64);
                (usage.records, usage.occurrences) = (usage.records + 1, usage.occurrences + count);
                usage.most = usage.most.max(count);
                usage.longest = usage.longest.max(alike[alike.len() - 1].1);
            }
        })?;
        Ok(all)
    }

    fn visit_active(
        &mut self,
        progress: &mut Progress,
        mut visit: impl FnMut(&RawRecord),
    ) -> Result<()> {
        let (mut scan, mut record) = (self.scan()?, RawRecord::new());
        for mfn in (1..scan.next_mfn()).take_while(|_| self.has_master()) {
            if scan.fetch(mfn, &mut record)? == Status::Active {
                visit(&record);
            }
            if mfn % BATCH as u32 == 0 {
                progress.report(mfn.into(), scan.next_mfn().into())?;
            }
        }
        Ok(())
    }

    /// From the table `fdt`, or else from the database's own, if it has one among `files`.
    pub(crate) fn field_names(&self, fdt: Option<&Path>, files: &Files) -> Result<FieldNames> {
        field_names(&self.location, files, fdt, self.encoding())
    }
}

pub(super) fn field_names(
    location: &Location,
    files: &Files,
    fdt: Option<&Path>,
    encoding: Encoding,
) -> Result<FieldNames> {
    let own = location.path("fdt")?;
    let in_abcd = ABCD_LANGUAGES.iter().filter_map(|language| {
        Some(location.folder().parent()?.join("def").join(language).join(own.file_name()?))
    });
    let mut places = std::iter::once(own.clone()).chain(in_abcd);
    let path = fdt.map(PathBuf::from).or_else(|| places.find_map(|path| files.find(&path).ok()?));
    let Some(path) = path else { return Ok(FieldNames::default()) };
    FieldNames::parse(&files.read(&path, MAX_FDT)?, encoding).map_err(|error| error.in_file(path))
}
