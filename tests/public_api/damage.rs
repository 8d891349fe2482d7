//! A check finds what is wrong, and a repair brings back what was committed and nothing else.

use std::fs;
use std::io::Write;

use isis::jobs::{self, CompactOptions, Problem};
use isis::{Database, Durability, ErrorKind, Progress};

use crate::catalogue::{Catalogue, patch, record};

#[test]
fn an_older_cross_reference_file_is_found_and_mended() {
    for writes_later in [false, true] {
        let catalogue = Catalogue::indexed("isis1660", 5);
        let older = fs::read(catalogue.file("xrf")).unwrap();
        catalogue.edit_all("a90#on loan#");
        fs::write(catalogue.file("xrf"), older).unwrap();
        if writes_later {
            catalogue.open().write(&mut record("later")).unwrap();
        }

        let problems = catalogue.check().problems;
        assert!(
            matches!(&problems[..], [Problem::OutdatedPointers { mfns, .. }] if mfns == &[1, 2, 3, 4, 5])
        );
        let compacted =
            jobs::compact(&mut catalogue.open(), &CompactOptions::default(), Progress::silent());
        assert_eq!(compacted.unwrap_err().kind(), ErrorKind::Damaged);
        assert!(catalogue.repair().is_complete());
        assert_eq!(catalogue.report("v90/"), "on loan\n".repeat(5));
        catalogue.assert_tidy();
    }
}

/// The originals' sort swaps pointers and the MFNs in the records, and leaves dead versions alone.
#[test]
fn the_dead_versions_of_a_sorted_master_file_are_no_damage() {
    let catalogue = Catalogue::unindexed("isis1660", 2);
    let mut db = catalogue.open();
    let mut second = db.read(2).unwrap();
    second.add(1, "and longer").unwrap();
    db.write(&mut second).unwrap();
    drop(db);
    // Each short record takes 32 bytes, from offset 64 on.
    patch(&catalogue.file("mst"), |bytes| [bytes[64], bytes[128]] = [2, 1]);
    patch(&catalogue.file("xrf"), |bytes| bytes[4..12].rotate_left(4));
    assert_eq!(catalogue.report("v1/"), "old 2and longer\nold 1\n");
    catalogue.assert_tidy();
}

/// What a kill leaves of a batch so large that it had begun to write its records.
fn after_a_killed_batch() -> Catalogue {
    let catalogue = Catalogue::indexed("isis1660", 10);
    let mut db = catalogue.open();
    let mut batch = db.transaction().unwrap();
    let mut first = batch.read(1).unwrap();
    first.set(1, 1, "ghost").unwrap();
    batch.write(&mut first).unwrap();
    for _ in 0..200 {
        batch.write(&mut record(&format!("ghost{:30000}", ""))).unwrap();
    }
    let left = fs::read(catalogue.file("mst")).unwrap();
    assert!(left.len() > 1 << 20);
    batch.rollback();
    fs::write(catalogue.file("mst"), left).unwrap();
    catalogue
}

#[test]
fn a_repair_does_not_revive_a_killed_batch() {
    let lose_pointers = |catalogue: &Catalogue| fs::remove_file(catalogue.file("xrf")).unwrap();
    let lose_control =
        |catalogue: &Catalogue| patch(&catalogue.file("mst"), |bytes| bytes[..64].fill(0));
    let write_then_lose_both = |catalogue: &Catalogue| {
        catalogue.open().lock_record(2).unwrap();
        lose_pointers(catalogue);
        lose_control(catalogue);
    };
    for damage in [&lose_pointers as &dyn Fn(&Catalogue), &lose_control, &write_then_lose_both] {
        let catalogue = after_a_killed_batch();
        damage(&catalogue);
        assert_eq!(catalogue.repair().saved, Some(10));
        assert_eq!(catalogue.report("v1.3"), "old".repeat(10));
    }
}

#[test]
fn a_repair_says_when_it_cannot_tell_what_was_committed() {
    let catalogue = after_a_killed_batch();
    fs::remove_file(catalogue.file("xrf")).unwrap();
    patch(&catalogue.file("mst"), |bytes| bytes[..64].fill(0));
    assert!(catalogue.repair().end_is_unknown);
}

/// Moves the free position to the end of what the pointers can reach, over a hole in the file.
fn fill_up(catalogue: &Catalogue) {
    const LAST_BLOCK: u32 = (1 << 20) - 1;
    let mut control = fs::read(catalogue.file("mst")).unwrap()[..14].to_vec();
    control[8..12].copy_from_slice(&LAST_BLOCK.to_le_bytes());
    control[12..].copy_from_slice(&491_u16.to_le_bytes());
    let mut master = fs::File::options().write(true).open(catalogue.file("mst")).unwrap();
    master.write_all(&control).unwrap();
    master.set_len(u64::from(LAST_BLOCK) * 512).unwrap();
}

#[test]
fn a_full_master_file_can_be_made_smaller() {
    for layout in ["isis1660", "lind"] {
        let catalogue = Catalogue::indexed(layout, 3);
        fill_up(&catalogue);
        let mut db = catalogue.open();
        assert_eq!(db.write(&mut record("more")).unwrap_err().kind(), ErrorKind::TooLarge);

        // The index would be left with keys that no version of the record explains.
        let unindexing =
            Database::builder().writable(true).durability(Durability::Never).indexing(false);
        let refused = unindexing.open(&catalogue.name).unwrap().delete(1).unwrap_err();
        assert_eq!(refused.kind(), ErrorKind::TooLarge);

        db.delete(1).unwrap();
        catalogue.edit_all("d1a1#new#");
        assert!(db.search("old").unwrap().is_empty());
        assert_eq!(db.search("new").unwrap().mfns(), [2, 3]);
        let compacted = jobs::compact(&mut db, &CompactOptions::default(), Progress::silent());
        assert_eq!(compacted.unwrap().size_after, 512);
        db.write(&mut record("more")).unwrap();
        drop(db);
        catalogue.assert_tidy();
    }
}
