//! The update technique, conflicts, locks and limits.

use super::*;
use crate::database::Reader;
use crate::error::ErrorKind;
use crate::store::Layout;
use crate::text::Encoding;
use crate::transaction::WriteOptions;

fn kind<T>(result: Result<T>) -> ErrorKind {
    result.err().expect("an error").kind()
}

fn read(database: &mut Database, mfn: u32) -> RawRecord {
    let mut record = RawRecord::new();
    database.fetch(mfn, &mut record).unwrap();
    record
}

#[test]
fn every_layout_is_told_from_its_records() {
    for (layout_name, layout) in Layout::ALL {
        let memory = Memory::default();
        let creating = leaving_no_settings(&memory, layout);
        let mut database = Database::create_with(name(), &creating, Existing::Refuse).unwrap();
        let mut written: Vec<_> = (0..130).map(|number| record(&"x".repeat(number * 7))).collect();
        written[0].clear_fields();
        database
            .transact(|database| {
                written.iter_mut().try_for_each(|record| database.write_raw(record))
            })
            .unwrap();
        let mut database = open(&memory);
        assert_eq!(database.layout().master, layout.master, "{layout_name}");
        assert_eq!(records(&mut database).unwrap(), written, "{layout_name}");
        assert_sound(&mut database);
    }
}

#[test]
fn an_empty_database_remembers_its_layout_and_encoding() {
    let (memory, layout) = (Memory::default(), Layout::from_name("lindg4").unwrap());
    let creating =
        Options { layout: Some(layout), encoding: Some(Encoding::Utf8), ..options(&memory) };
    Database::create_with(name(), &creating, Existing::Refuse).unwrap();
    let database = open(&memory);
    assert_eq!(
        (
            database.connection.snapshot.preferred_layout(),
            database.connection.snapshot.recorded_encoding()
        ),
        (layout, Some(Encoding::Utf8))
    );
}

#[test]
fn settings_do_not_outlive_the_master_file_that_they_describe() {
    let memory = loaded(1);
    let untouched = memory.get(path("mst")).unwrap();
    open(&memory).set_encoding(Encoding::Utf8).unwrap();
    assert_eq!(open(&memory).connection.snapshot.recorded_encoding(), Some(Encoding::Utf8));
    memory.put(path("mst"), &untouched);
    open(&memory).write_raw(&mut record("new")).unwrap();
    assert_eq!(open(&memory).connection.snapshot.recorded_encoding(), None);
}

#[test]
fn the_version_that_the_index_reflects_is_kept_until_it_is_indexed() {
    let memory = loaded(3);
    let mut database =
        Database::open_with(name(), &Options { indexing: false, ..options(&memory) }).unwrap();
    database.change(Connection::clear_all_pending).unwrap();
    let (first, mut reflected) = (read(&mut database, 2), RawRecord::new());
    replace(&mut database, 2, "a second version").unwrap();
    let second = *read(&mut database, 2).stored().unwrap();
    replace(&mut database, 2, "third").unwrap();
    assert_eq!(read(&mut database, 2).stored().unwrap().position, second.position);
    compact(&mut database, true).unwrap();
    assert!(database.connection.snapshot.fetch_indexed_version(2, &mut reflected).unwrap());
    assert_eq!((reflected, database.connection.snapshot.pending().unwrap()), (first, vec![2]));
    database.change(|connection| connection.clear_pending(2..3)).unwrap();
    assert_eq!(read(&mut database, 2).stored().unwrap().back_pointer, (0, 0));
    assert_eq!(database.connection.snapshot.pending().unwrap(), [0_u32; 0]);
}

#[test]
fn a_write_over_someone_elses_change_is_refused() {
    let memory = loaded(2);
    let (mut one, mut other) = (open(&memory), open(&memory));
    let (mut changed, mut unchanged) = (read(&mut one, 1), read(&mut one, 2));
    // Of the same length, and so in the same place.
    replace(&mut other, 1, "title z").unwrap();
    compact(&mut other, false).unwrap();
    assert_eq!(kind(one.write_raw(&mut changed)), ErrorKind::Conflict);
    one.write_raw(&mut unchanged).unwrap();
    one.write_raw(&mut unchanged).unwrap();
    other.delete(2).unwrap();
    assert_eq!(kind(one.write_raw(&mut unchanged)), ErrorKind::Conflict);
    assert_eq!(kind(one.read(2)), ErrorKind::Deleted);
    one.undelete(2).unwrap();
    other.read(2).unwrap();
}

#[test]
fn a_record_lock_keeps_others_out_until_it_is_cleared() {
    let memory = loaded(2);
    let mut one = open(&memory);
    let impatient = Options { timeout: std::time::Duration::ZERO, ..options(&memory) };
    let mut other = Database::open_with(name(), &impatient).unwrap();
    let mut held = Reader::from(&mut one).lock_record(1).unwrap();
    assert_eq!(kind(replace(&mut other, 1, "no")), ErrorKind::Locked);
    one.write(&mut held).unwrap();
    replace(&mut other, 1, "yes").unwrap();
    Reader::from(&mut one).lock_record(2).unwrap();
    one.begin_batch().unwrap();
    one.connection.snapshot.control.exclusive = true;
    one.commit_batch().unwrap();
    assert_eq!(kind(other.delete(1)), ErrorKind::Busy);
    assert_eq!(jobs::for_tests::unlock_database(&mut other).unwrap().records, [2]);
    other.delete(2).unwrap();
}

#[test]
fn a_rolled_back_batch_leaves_the_files_as_they_were() {
    let memory = indexed(3);
    let files = || ["mst", "xrf", "ifp"].map(|extension| memory.get(path(extension)));
    let (before, mut database) = (files(), open(&memory));
    database.begin_batch().unwrap();
    (0..200).for_each(|_| database.write_raw(&mut record(&"x".repeat(30_000))).unwrap());
    assert_eq!((database.next_mfn().unwrap(), open(&memory).next_mfn().unwrap()), (204, 4));
    database.rollback_batch().unwrap();
    assert!(files() == before);
    assert_eq!(database.next_mfn().unwrap(), 4);
}

#[test]
fn only_a_forced_write_leaves_a_gap() {
    let (mut database, mut far) = (open(&loaded(1)), record("far"));
    far.set_mfn(400);
    assert_eq!(kind(database.write_raw(&mut far)), ErrorKind::NoRecord);
    database
        .write_raw_with(&mut far, WriteOptions { overwrite: true, ..Default::default() })
        .unwrap();
    let counts = database.counts().unwrap();
    assert_eq!((counts.active, counts.absent), (2, 398));
    assert_sound(&mut database);
}

#[test]
fn a_record_too_large_is_refused_unless_the_layout_is_open() {
    let (memory, mut large) = (loaded(1), record(&"x".repeat(100_000)));
    let message = open(&memory).write_raw(&mut large).unwrap_err().to_string();
    assert!(message.contains("MFN 2") && message.contains("`bigisis`"), "{message}");
    let mut loader = Loader::create(name(), &options(&memory), Existing::Replace).unwrap();
    let mut small = record("small");
    small.set_mfn(3);
    loader.add(&small).unwrap();
    large.set_mfn(loader.add(&large).unwrap());
    assert_eq!(records(&mut loader.finish().unwrap()).unwrap(), [small, large]);
    assert_eq!(memory.names().len(), 4, "{:?}", memory.names());
}

#[test]
fn a_wrong_free_position_costs_no_record() {
    let memory = loaded(40);
    let mut mst = memory.get(path("mst")).unwrap();
    mst[8] = 2;
    memory.put(path("mst"), &mst);
    assert_eq!(kind(open(&memory).write_raw(&mut record("new"))), ErrorKind::Damaged);
    assert_eq!(memory.get(path("mst")).unwrap(), mst);
}

#[test]
fn the_null_database_has_endless_empty_records() {
    let mut database = Database::open_with("null".as_ref(), &Options::default()).unwrap();
    let record = read(&mut database, 1_000_000);
    assert_eq!((record.mfn(), record.len()), (1_000_000, 0));
}
