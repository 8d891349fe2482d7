//! Writes keep the index as a fresh build would make it.

use proptest::prelude::*;

use super::{Library, seeded};
use crate::database::Database;
use crate::exchange::Link;
use crate::index::{IndexSpec, PendingFlags};
use crate::inverted::Posting;
use crate::text::Encoding;
use crate::transaction::Connection;

const FST: &str = "7 4 (v1|%|)\n3 0 (v1/)\n7 8 '/W=/',v1[1]\n7 4 v1[1]\n";

#[derive(Clone, Debug)]
enum Step {
    /// An MFN that does not exist adds a record.
    Write(u32, String),
    Delete(u32),
    Undelete(u32),
    /// Writes, like the originals', can leave the index behind.
    Indexing(bool),
    Batch {
        commits: bool,
    },
}

fn step() -> impl Strategy<Value = Step> {
    let word = prop_oneof!["[a-c]", "[a-zé]{2}", "the", "[ab]{18}"];
    let occurrence = prop::collection::vec(word, 0..8).prop_map(|words| words.join(" "));
    let title =
        prop::collection::vec(occurrence, 1..4).prop_map(|occurrences| occurrences.join("|"));
    prop_oneof![
        10 => (1..25u32, title).prop_map(|(mfn, title)| Step::Write(mfn, title)),
        2 => (1..12u32).prop_map(Step::Delete),
        1 => (1..12u32).prop_map(Step::Undelete),
        1 => prop::bool::weighted(0.7).prop_map(Step::Indexing),
        2 => prop::bool::weighted(0.8).prop_map(|commits| Step::Batch { commits }),
    ]
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn any_writes_leave_the_postings_of_a_fresh_inversion(
        layout in prop_oneof![4 => Just("isis1660"), 4 => Just("win1030"), 1 => Just("lindg4")],
        steps in prop::collection::vec(step(), 1..60),
    ) {
        let library = Library::with(layout, Encoding::Windows1252, FST, &["a b", "the b"]);
        library.save("db.stw", "the");
        let mut library = library.indexed();
        for step in steps {
            let end = library.next_mfn().unwrap();
            match step {
                Step::Write(mfn, title) => library.put(if mfn < end { mfn } else { 0 }, &title),
                // Either is refused if the record is not there, or is so already.
                Step::Delete(mfn) => drop(library.delete(mfn)),
                Step::Undelete(mfn) => drop(library.undelete(mfn)),
                Step::Indexing(on) => library.options.indexing = on,
                Step::Batch { .. } if !library.connection.in_transaction() => library.begin_batch().unwrap(),
                Step::Batch { commits: true } => library.commit_batch().unwrap(),
                Step::Batch { commits: false } => library.rollback_batch().unwrap(),
            }
        }
        if library.connection.in_transaction() {
            library.commit_batch().unwrap();
        }
        prop_assert_eq!(library.findings(), "");
        library.update();
        prop_assert!(library.connection.snapshot.pending().unwrap().is_empty());
        let updated = library.all_postings();
        prop_assert_eq!(updated, library.indexed().all_postings());
    }
}

#[test]
fn only_the_first_records_of_a_database_create_its_index() {
    let mut fresh = Library::new("1 4 v1", &[]);
    fresh.put(0, "sea");
    fresh.put(0, "sea salt");
    assert_eq!(fresh.find("sea"), [1, 2]);
    let mut older = Library::new("1 4 v1", &["sea"]);
    older.put(0, "salt");
    assert_eq!(
        (older.has_index().unwrap(), older.connection.snapshot.pending().unwrap()),
        (false, vec![1, 2])
    );
}

#[test]
fn updates_go_by_the_fst_that_built_the_index() {
    let mut library = Library::new("1 4 v1", &["sea salt"]).indexed();
    library.save("db.fst", "1 0 v1");
    library.open_again();
    library.put(1, "salt marsh");
    assert_eq!((library.keys(), library.findings()), ("MARSH;SALT".into(), String::new()));
    assert!(library.index_info().fst_differs);
    assert_eq!(library.indexed().keys(), "SALT MARSH");
}

#[test]
fn stop_words_and_unfolded_keys_of_the_originals_are_no_damage_and_go_with_their_record() {
    let library = Library::new("1 4 v1", &["The sea", "the Salt"]);
    library.save("db.stw", "the");
    let mut library = library.indexed_by_others(IndexSpec::default());
    assert_eq!((library.keys(), library.findings()), ("Salt;The;sea;the".into(), String::new()));
    library.put(1, "The sea bed");
    assert_eq!((library.keys(), library.findings()), ("BED;SEA;Salt;the".into(), String::new()));
}

#[test]
fn postings_that_records_give_to_another_mfn_are_removed_one_at_a_time() {
    let mut library = Library::new("1 1004 '/1/',v1", &["sea", "sea", "salt"]).indexed();
    library.put(3, "sea");
    library.delete(2).unwrap();
    let updated = library.all_postings();
    assert_eq!((updated.len(), library.findings()), (2, String::new()));
    assert_eq!(updated, library.indexed().all_postings());
}

#[test]
fn a_write_after_an_inversion_in_the_same_batch_reaches_the_new_index() {
    let mut library = Library::new("1 4 v1", &["sea"]).indexed();
    library.begin_batch().unwrap();
    library.put(0, "salt");
    library = library.indexed();
    library.put(1, "marsh");
    library.commit_batch().unwrap();
    library.open_again();
    assert_eq!((library.keys(), library.findings()), ("MARSH;SALT".into(), String::new()));
}

#[test]
fn another_handle_sees_updates_and_a_replaced_index() {
    let mut library = Library::new("1 4 v1", &["sea"]).indexed();
    let mut reader = Database::open_with(&library.path("db"), &Default::default()).unwrap();
    assert_eq!(reader.search("sea").unwrap().mfns, [1]);
    library.put(0, "sea salt");
    assert_eq!(reader.search("sea").unwrap().mfns, [1, 2]);
    library.save("db.fst", "1 0 v1");
    let _library = library.indexed();
    assert_eq!(reader.search("sea salt").unwrap().mfns, [2]);
}

#[test]
fn the_check_names_records_that_the_index_gets_wrong() {
    let mut library = Library::new("1 4 v1", &["sea", "salt marsh", "reef", "tide"]).indexed();
    library.options.indexing = false;
    library.put(1, "sea bed");
    library.put(2, "salt");
    library.delete(3).unwrap();
    assert_eq!(library.findings(), "");
    library.change(Connection::clear_all_pending).unwrap();
    assert_eq!(
        library.findings(),
        "the index lacks keys, so that searches miss 1 record: MFN 1 (`BED`)\n\
         the index has keys that do not belong, so that searches wrongly find 1 record: MFN 2\n\
         the index still lists what is deleted or does not exist, for 1 record: MFN 3"
    );
}

#[test]
fn a_key_that_the_originals_ended_with_stray_bytes_is_found_and_removed() {
    let title = "紅".repeat(25);
    let mut library = Library::new("1 0 v1", &[&title]);
    let mut link = Link {
        key: title.as_bytes()[..57].to_vec(),
        posting: Posting { mfn: 1, tag: 1, occurrence: 1, position: 1 },
    };
    link.key.extend(b" \xB4\x85");
    library.own_index().load([Ok(link)], PendingFlags::Clear).unwrap();
    assert_eq!((library.find(&title), library.findings()), (vec![1], String::new()));
    library.put(1, "sea");
    assert_eq!(library.keys(), "SEA");
}
