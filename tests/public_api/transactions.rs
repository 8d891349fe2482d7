//! No misuse of a transaction saves a part of it, or loses writes in silence.

use std::panic::{self, AssertUnwindSafe};

use isis::{Database, ErrorKind, IndexOptions, Progress, Record, Sandbox};

use crate::sample;

#[test]
fn only_its_guard_ends_a_transaction() {
    let (_folder, books) = sample();
    let mut db = Database::builder().writable(true).open(books).unwrap();
    let mut transaction = db.transaction().unwrap();
    transaction.delete(1).unwrap();
    assert_eq!(transaction.commit_batch().unwrap_err().kind(), ErrorKind::InvalidArgument);
    assert_eq!(transaction.rollback_batch().unwrap_err().kind(), ErrorKind::InvalidArgument);
    transaction.delete(2).unwrap();
    drop(transaction);
    assert_eq!(db.records(1..=2).count(), 2);
}

#[test]
fn closing_with_an_open_batch_is_an_error() {
    let (_folder, books) = sample();
    let mut db = Database::builder().writable(true).open(&books).unwrap();
    db.begin_batch().unwrap();
    db.delete(1).unwrap();
    assert!(db.close().unwrap_err().message().contains("rolled back"));
    assert!(Database::open(books).unwrap().read(1).is_ok());
}

#[test]
fn a_panic_during_the_commit_ends_the_batch() {
    let (folder, books) = sample();
    std::fs::write(folder.path().join("books.fst"), "1 0 &check(v1)").unwrap();
    let sandbox = Sandbox::new().exit("check", |text| {
        assert_ne!(text, "forbidden");
        Ok(text.to_owned())
    });
    let mut db = Database::builder().writable(true).sandbox(sandbox).open(books).unwrap();
    db.build_index(&IndexOptions::default(), Progress::silent()).unwrap();
    let next_mfn = db.next_mfn().unwrap();

    let mut record = Record::new();
    record.add(1, "forbidden").unwrap();
    db.begin_batch().unwrap();
    db.write(&mut record).unwrap();
    assert!(panic::catch_unwind(AssertUnwindSafe(|| db.commit_batch())).is_err());
    assert!(!db.in_transaction());
    assert_eq!(db.next_mfn().unwrap(), next_mfn);
}
