//! What a database holds, and what state it is in.

use std::collections::BTreeMap;

use super::pipeline::{Deleted, Pipeline};
use crate::database::{Database, Reader, Reads};
use crate::error::{Error, ErrorKind, Result};
use crate::index;
use crate::progress::Progress;
use crate::record::{RawRecord, subfields};
use crate::store::{Layout, LockHolder, Postings};
use crate::text::{Confidence, Detector, Encoding, mended};
use crate::transaction::{Counts, ReadMode};

/// The facts that [`info`] finds.
#[derive(Debug)]
#[non_exhaustive]
pub struct Info {
    /// The layout of its files, as [`Database::layout`](crate::Database::layout) gives it.
    pub layout: Layout,
    /// The encoding that its text is read in.
    pub encoding: Encoding,
    /// Why it is read in `encoding`.
    pub encoding_source: EncodingSource,
    /// The encoding that all its text together looks like.
    pub apparent_encoding: Encoding,
    /// How sure `apparent_encoding` is.
    pub confidence: Confidence,
    /// Whether the text is clearly not in `encoding`.
    pub encoding_is_contradicted: bool,
    /// Fields with bytes that the encoding has no character for.
    pub stray_bytes: Option<OddFields>,
    /// Fields in a code page into which UTF-8 text was pasted. [`convert`](super::convert) mends them.
    pub pasted_utf8: Option<OddFields>,
    /// How many records are in each state.
    pub counts: Counts,
    /// The MFN that the next new record gets.
    pub next_mfn: u32,
    /// `None` if there is no index, and an error if it cannot be read.
    pub index: Result<Option<IndexInfo>>,
    /// The active records that are locked for editing.
    pub locked_records: u32,
    /// The programs that have the database open for data entry, or died while they had.
    pub data_entry_locks: u32,
    /// Whether a program holds the exclusive write lock, or died while it did.
    pub has_exclusive_lock: bool,
    /// Who keeps writers out at this moment, with a transaction or a job such as a backup.
    pub lock_holder: Option<LockHolder>,
    /// What kept the records from being read to the end.
    pub damage: Option<Error>,
}

/// Why a database is taken to have its encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EncodingSource {
    /// The caller named it.
    Given,
    /// It is recorded beside the database.
    Recorded,
    /// A sample of the records showed it.
    Detected,
}

/// Fields that have the same oddity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OddFields {
    /// How many there are.
    pub count: u64,
    /// The record of the first.
    pub first_mfn: u32,
    /// The tag of the first.
    pub first_tag: u16,
}

/// What kind of index a database has.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IndexInfo {
    /// The kind of its postings: `classic`, `LIND` or `LIND G4`.
    pub kind: &'static str,
    /// Whether all of it is in one `.iy0` file.
    pub is_joined: bool,
    /// The bytes of its short and of its long keys.
    pub key_lengths: [usize; 2],
    /// Its upper-case and alphabet tables, by the name that [`IndexOptions`](crate::IndexOptions) has for them.
    pub tables: String,
    /// Whether another program built it, so that the tables had to be told from its keys.
    pub tables_are_detected: bool,
    /// Whether `DB.fst` is no longer the table that built it.
    pub fst_differs: bool,
    /// Whether the count of pending records means anything. The originals that build a LIND index
    /// leave every record flagged.
    pub pending_is_reliable: bool,
}

/// How much a tag, or one subfield of it, is used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FieldUsage {
    /// The field's number.
    pub tag: u16,
    /// The byte of the subfield's code, in lower case, or `None` for the whole field.
    pub subfield: Option<u8>,
    /// The records that have it.
    pub records: u64,
    /// Its occurrences in all records.
    pub occurrences: u64,
    /// The most occurrences in one record.
    pub most: u64,
    /// The bytes of the longest.
    pub longest: usize,
}

/// Reads every record, and tells what the database is like. Damage is one of the facts, and no error.
pub fn info<'a>(database: impl Into<Reader<'a>>, mut progress: Progress) -> Result<Info> {
    let mut reader = database.into();
    let info =
        reader.at_one_moment(Reads::RecordsAndIndex, |reader| survey(reader, &mut progress))?;
    // Asked last, when the handle has the present master file and no lock for this job.
    let lock_holder = reader.database.connection.snapshot.master.mst().lock_holder();
    Ok(Info { lock_holder, ..info })
}

fn survey(mut reader: Reader, progress: &mut Progress) -> Result<Info> {
    let control = reader.database.control()?;
    let counts = reader.database.counts()?;
    let encoding = reader.database.encoding();

    let mut survey = TextSurvey::default();
    let surveyed = Pipeline::run_whole((&mut reader).into(), Deleted::Skip, |pipeline| {
        pipeline.each(progress, |record| {
            survey.add(record, encoding);
            Ok(())
        })
    });
    let damage = match surveyed {
        // An original at work does not matter to figures like these.
        Err(error) if error.kind() == ErrorKind::Conflict => None,
        Err(error) if error.kind() != ErrorKind::Damaged => return Err(error),
        surveyed => surveyed.err(),
    };
    let detection = survey.detector.finish();

    let database = reader.database;
    Ok(Info {
        index: index_info(database),
        layout: database.layout(),
        encoding,
        encoding_source: encoding_source(database),
        apparent_encoding: detection.encoding,
        confidence: detection.confidence,
        encoding_is_contradicted: detection.contradicts(encoding),
        stray_bytes: survey.stray_bytes,
        pasted_utf8: survey.pasted_utf8,
        counts,
        next_mfn: control.next_mfn,
        locked_records: survey.locked_records,
        data_entry_locks: control.data_entry_locks,
        has_exclusive_lock: control.exclusive,
        lock_holder: None,
        damage,
    })
}

#[derive(Default)]
struct TextSurvey {
    detector: Detector,
    stray_bytes: Option<OddFields>,
    pasted_utf8: Option<OddFields>,
    locked_records: u32,
}

impl TextSurvey {
    fn add(&mut self, record: &RawRecord, encoding: Encoding) {
        self.locked_records += u32::from(record.stored().is_some_and(|stored| stored.locked));
        for field in record.fields().filter(|field| !field.data.is_ascii()) {
            self.detector.feed(field.data);
            let oddity = if !encoding.is_utf8() && mended(field.data, encoding).is_some() {
                &mut self.pasted_utf8
            } else if encoding.has_stray_bytes(field.data) {
                &mut self.stray_bytes
            } else {
                continue;
            };
            let first = OddFields { count: 0, first_mfn: record.mfn(), first_tag: field.tag };
            oddity.get_or_insert(first).count += 1;
        }
    }
}

fn encoding_source(database: &Database) -> EncodingSource {
    if database.options().encoding.is_some() {
        EncodingSource::Given
    } else if database.connection.snapshot.recorded_encoding().is_some() {
        EncodingSource::Recorded
    } else {
        EncodingSource::Detected
    }
}

fn index_info(database: &mut Database) -> Result<Option<IndexInfo>> {
    database.own_index().read(ReadMode::Refreshed, |index, database| {
        let layout = match index.dictionary.layout(&mut database.snapshot) {
            Err(error) if error.kind() == ErrorKind::NoIndex => return Ok(None),
            layout => layout?,
        };
        let stored_spec = index.dictionary.stored_spec(&mut database.snapshot)?;
        let fst = index.companion_text(database, "fst").ok().flatten();
        Ok(Some(IndexInfo {
            kind: match layout.postings {
                Postings::Classic => "classic",
                Postings::Lind => "LIND",
                Postings::LindG4 => "LIND G4",
            },
            is_joined: index.dictionary.is_joined(&mut database.snapshot)?,
            key_lengths: layout.key_lengths,
            tables: index::tables(index, database)?.to_string(),
            tables_are_detected: stored_spec.is_none(),
            fst_differs: stored_spec.zip(fst).is_some_and(|(stored, fst)| stored.fst != fst.bytes),
            pending_is_reliable: layout.postings == Postings::Classic,
        }))
    })
}

/// Counts the use of each tag and subfield in the active records. They come in order of tag, each
/// whole field before its subfields.
pub fn field_usage<'a>(
    database: impl Into<Reader<'a>>,
    mut progress: Progress,
) -> Result<Vec<FieldUsage>> {
    let mut all = BTreeMap::new();
    // The tag and code of each field and subfield in one record, with its length.
    let mut parts = Vec::new();
    let count = |record: &mut RawRecord| {
        parts.clear();
        for field in record.fields() {
            parts.push(((field.tag, None), field.data.len()));
            parts.extend(subfields(field.data).filter_map(|(code, text)| {
                Some(((field.tag, Some(code?.to_ascii_lowercase())), text.len()))
            }));
        }
        parts.sort_unstable();
        for alike in parts.chunk_by(|(one, _), (next, _)| one == next) {
            let ((tag, subfield), longest) = alike[alike.len() - 1];
            let usage = all.entry((tag, subfield)).or_insert(FieldUsage {
                tag,
                subfield,
                ..FieldUsage::default()
            });
            usage.records += 1;
            usage.occurrences += alike.len() as u64;
            usage.most = usage.most.max(alike.len() as u64);
            usage.longest = usage.longest.max(longest);
        }
        Ok(())
    };
    Pipeline::run_whole(database.into(), Deleted::Skip, |pipeline| {
        pipeline.each(&mut progress, count)
    })?;
    Ok(all.into_values().collect())
}
