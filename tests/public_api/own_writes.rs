//! Within a batch, whatever reads the index sees the batch's own writes.

use std::fs;

use isis::{Format, IndexOptions, Progress};

use crate::catalogue::{Catalogue, record};

#[test]
fn adding_unless_it_is_there_adds_once() {
    for layout in ["isis1660", "lind"] {
        let catalogue = Catalogue::indexed(layout, 3);
        let mut db = catalogue.open();
        let mut batch = db.transaction().unwrap();
        for word in ["isbn", "issn", "isbn", "issn", "isbn"] {
            if batch.search(word).unwrap().is_empty() {
                batch.write(&mut record(word)).unwrap();
            }
        }
        assert!(catalogue.open().search("isbn").unwrap().is_empty());
        batch.commit().unwrap();
        assert_eq!(db.search("isbn + issn").unwrap().mfns(), [4, 5], "{layout}");
        drop(db);
        catalogue.assert_tidy();
    }
}

#[test]
fn the_dictionary_and_formats_see_them_until_a_rollback() {
    // So many records are formatted on every core.
    for (layout, records) in [("isis1660", 2), ("isis1660", 1100), ("lind", 1100)] {
        let catalogue = Catalogue::indexed(layout, records);
        let look_up = Format::compile("f(l('zebra'),1,0)/").unwrap();
        let mut db = catalogue.open();
        let mut batch = db.transaction().unwrap();
        batch.write(&mut record("zebra")).unwrap();
        let found = look_up.run(&mut batch, ..).unwrap();
        assert_eq!(found, format!("{}\n", records + 1).repeat(records as usize + 1));
        batch.write(&mut record("zulu")).unwrap();
        assert_eq!(batch.terms("z").unwrap().count(), 2);
        batch.rollback();
        assert_eq!(db.terms("z").unwrap().count(), 0);
        drop(db);
        catalogue.assert_tidy();
    }
}

#[test]
fn a_record_whose_keys_cannot_be_made_spoils_the_batch() {
    let catalogue = Catalogue::unindexed("isis1660", 2);
    fs::write(catalogue.file("fst"), "1 0 if v1='bad' then &missing(v1) else v1 fi").unwrap();
    let mut db = catalogue.open();
    db.build_index(&IndexOptions::default(), Progress::silent()).unwrap();
    let mut batch = db.transaction().unwrap();
    batch.write(&mut record("bad")).unwrap();
    assert!(batch.search("bad").unwrap_err().message().contains("missing"));
    assert!(batch.commit().is_err());
    assert_eq!(db.next_mfn().unwrap(), 3);
}

#[cfg(unix)]
#[test]
fn a_write_that_changes_no_key_leaves_a_lind_index() {
    use std::os::unix::fs::MetadataExt;

    for is_ours in [true, false] {
        let catalogue = Catalogue::indexed("lind", 5);
        if !is_ours {
            fs::remove_file(catalogue.file("isis")).unwrap();
        }
        // While it is open, no new file can get its number.
        let postings = fs::File::open(catalogue.file("iyp")).unwrap();
        let is_same = || {
            postings.metadata().unwrap().ino() == catalogue.file("iyp").metadata().unwrap().ino()
        };
        catalogue.edit_all("a2#on loan#");
        catalogue.edit_all("a1# OLD#");
        assert!(is_same());
        assert_eq!(catalogue.open().counts().unwrap().pending, 0);

        catalogue.edit_all("d1");
        assert!(!is_same() && catalogue.open().search("old").unwrap().is_empty());
        catalogue.assert_tidy();
    }
}
