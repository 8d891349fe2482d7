//! What one handle does at an awkward time does not mislead another.

use isis::jobs::{self, CompactOptions, ConvertOptions};
use isis::{Database, Encoding, IndexOptions, Progress, Record};

use crate::catalogue::Catalogue;
use crate::sample;

fn titled(title: &str) -> Record {
    let mut record = Record::new();
    record.add(24, title).unwrap();
    record
}

#[test]
fn a_moment_does_not_see_one_letter_changed_in_place() {
    let (_folder, books) = sample();
    let mut writer = Database::builder().writable(true).indexing(false).open(&books).unwrap();
    let mut record = titled("Soil");
    writer.write(&mut record).unwrap();

    let mut reader = Database::open(&books).unwrap();
    reader.begin_moment().unwrap();
    record.set(24, 1, "Sail").unwrap();
    writer.write(&mut record).unwrap();
    assert_eq!(reader.read(record.mfn()).unwrap().text(24).unwrap(), "Soil");
}

#[test]
fn the_side_files_of_a_handle_that_closes_during_a_batch_go_with_the_other() {
    let (_folder, books) = sample();
    let open = || Database::builder().writable(true).open(&books).unwrap();
    let (mut first, mut second) = (open(), open());
    first.delete(1).unwrap();
    first.lock_record(2).unwrap();
    second.begin_batch().unwrap();
    first.close().unwrap();
    second.rollback_batch().unwrap();
    second.close().unwrap();
    assert!(!books.with_extension("jnl").exists());
    assert!(!books.with_extension("isis-locks").exists());
}

#[test]
fn a_batch_finds_the_keys_that_it_has_indexed_for_another_handle() {
    let (_folder, books) = sample();
    let mut other = Database::builder().writable(true).indexing(false).open(&books).unwrap();
    let mut record = titled("Limnology");
    other.write(&mut record).unwrap();

    let mut db = Database::builder().writable(true).open(&books).unwrap();
    let mut batch = db.transaction().unwrap();
    assert!(batch.search("limnology").unwrap().is_empty());
    batch.update_index(&IndexOptions::default(), Progress::silent()).unwrap();
    assert_eq!(batch.search("limnology").unwrap().mfns(), [record.mfn()]);
}

#[test]
fn a_handle_whose_master_file_was_replaced_still_removes_its_side_files() {
    let (_folder, books) = sample();
    let open = || Database::builder().writable(true).open(&books).unwrap();
    let mut idle = open();
    idle.delete(1).unwrap();
    idle.lock_record(2).unwrap();
    jobs::compact(&mut open(), &CompactOptions::default(), Progress::silent()).unwrap();
    idle.close().unwrap();
    assert!(!books.with_extension("jnl").exists());
    assert!(!books.with_extension("isis-locks").exists());
}

#[test]
fn the_first_call_after_a_replacement_uses_the_new_encoding() {
    let catalogue = Catalogue::indexed("isis1660", 1);
    catalogue.edit_all("d1a1#Ñandú#");
    let mut handles = [(); 4].map(|()| catalogue.open());
    handles.iter().for_each(|handle| assert_eq!(handle.encoding(), Encoding::Windows1252));

    let copy = catalogue.folder.path().join("copy");
    let mut options = ConvertOptions::default();
    options.encoding = Some(Encoding::Utf8);
    options.replace = true;
    for (from, to) in [(&catalogue.name, &copy), (&copy, &catalogue.name)] {
        jobs::convert(&mut Database::open(from).unwrap(), to, &options, Progress::silent())
            .unwrap();
    }

    let [exporter, searcher, scanner, browser] = &mut handles;
    let file = catalogue.file("jsonl");
    jobs::export(exporter, &file, &Default::default(), Progress::silent()).unwrap();
    assert!(std::fs::read_to_string(file).unwrap().contains("Ñandú"));
    assert_eq!(searcher.search("ñandú").unwrap().mfns(), [1]);
    assert_eq!(scanner.search("? v1 = 'Ñandú'").unwrap().mfns(), [1]);
    assert_eq!(browser.key("ñandú").unwrap(), "NANDU");
}
