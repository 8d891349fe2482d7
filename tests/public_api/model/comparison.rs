//! Holds all that can be read from a database against a state of the model.

use std::collections::BTreeMap;
use std::fmt::{Debug, Write};
use std::path::Path;

use isis::{Database, Format, Progress, Record, jobs};

use super::catalogue::{fields_of, key};
use super::folder::settings;
use super::state::{Outcome, State};
use super::steps::Query;

/// Each record, how many share its subject, and the title of the first that does.
pub fn report_format() -> Format {
    Format::compile("f(mfn,1,0), '|', v30, '|', f(npost(v20),1,0), '|', ref(l(v20), v10), '|'/")
        .unwrap()
}

pub fn report_of(state: &State) -> String {
    let dictionary = state.dictionary();
    let mut text = String::new();
    for (mfn, card) in state.active() {
        let sharing = dictionary.get(&key(card.subject)).map_or(&[][..], Vec::as_slice);
        // `ref` shows a deleted record too, which an index that is out of date may lead to.
        let first = sharing.first().map(|first| &state.entries[first].card);
        let title = first.map(|first| first.title.join(" ")).unwrap_or_default();
        writeln!(text, "{mfn}|{}|{}|{title}|", card.note, sharing.len()).unwrap();
    }
    text
}

#[track_caller]
pub fn assert_outcome<T: Debug + PartialEq>(actual: isis::Result<T>, expected: Outcome<T>) {
    let kind = actual.as_ref().map_err(isis::Error::kind);
    assert!(kind == expected.as_ref().map_err(|&kind| kind), "got {actual:?}, not {expected:?}");
}

#[track_caller]
pub fn assert_records(records: &[Record], state: &State) {
    let mfns: Vec<_> = records.iter().map(Record::mfn).collect();
    assert_eq!(mfns, state.mfns_where(|entry| !entry.is_deleted), "the active records");
    for (record, (mfn, card)) in records.iter().zip(state.active()) {
        assert_eq!(fields_of(record), card.fields(), "record {mfn}");
    }
}

pub fn compare(database: &mut Database, state: &State) {
    compare_keys(database, state);
    compare_records(database, state);
    assert_eq!(report_format().run(database, ..).unwrap(), report_of(state), "the report");
}

fn compare_keys(database: &mut Database, state: &State) {
    let query = Query::Either("ñandú", "tropical agriculture");
    let hits = database.search(query.expression()).unwrap();
    assert_eq!(hits.mfns(), state.search(query), "the hits");

    let terms: Vec<_> = database.terms("").unwrap().map(Result::unwrap).collect();
    assert!(terms.is_sorted_by(|one, next| one.key_bytes() < next.key_bytes()));
    let mut dictionary = BTreeMap::new();
    for term in terms {
        let postings = database.postings(&term, ..).unwrap();
        assert_eq!(postings.len(), term.posting_count() as usize, "{term:?}");
        let mfns: Vec<_> = postings.iter().map(|posting| posting.mfn).collect();
        dictionary.insert(term.key().into_owned(), mfns);
    }
    assert_eq!(dictionary, state.dictionary(), "the dictionary");
}

fn compare_records(database: &mut Database, state: &State) {
    assert_eq!(database.next_mfn().unwrap(), state.next_mfn, "the next MFN");
    let records: Vec<_> = database.records(..).map(Result::unwrap).collect();
    assert_records(&records, state);
    for mfn in (1..=state.next_mfn).filter(|&mfn| mfn < 5 || state.read(mfn).is_err()) {
        let fields = database.read(mfn).map(|record| fields_of(&record));
        assert_outcome(fields, state.read(mfn).map(|card| card.fields()));
    }
    let counts = database.counts().unwrap();
    let stored = state.entries.len();
    assert_eq!(
        [counts.deleted, counts.absent, counts.pending].map(|count| count as usize),
        [stored - records.len(), state.next_mfn as usize - 1 - stored, state.pending()],
        "the deleted, absent and pending records"
    );
}

/// Compares through a new handle, and has the files checked.
pub fn compare_files(name: &Path, state: &State) {
    compare(&mut settings().open(name).unwrap(), state);
    let report = jobs::check(name, &settings(), Progress::silent()).unwrap();
    assert!(report.is_sound(), "{:?}", report.problems);
    assert_eq!(report.locked, state.mfns_where(|entry| entry.is_locked), "the locked records");
}
