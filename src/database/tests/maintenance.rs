//! Damage of each kind is found, and mended with as little loss as can be.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::error::{ErrorKind, Remedy};
use crate::jobs::RepairReport;
use crate::jobs::for_tests::repair_database;
use crate::store::{Layout, Storage};

/// With an old version, a deleted record and more than one block of pointers.
fn used() -> (Memory, Vec<RawRecord>) {
    let memory = indexed(130);
    let mut database = open(&memory);
    replace(&mut database, 5, "a later and longer version").unwrap();
    database.delete(7).unwrap();
    let all = records(&mut database).unwrap();
    (memory, all)
}

fn edit(memory: &Memory, extension: &str, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = memory.get(path(extension)).unwrap();
    change(&mut bytes);
    memory.put(path(extension), &bytes);
}

fn open_damaged(memory: &Memory) -> Database {
    Database::open_unverified(name(), &options(memory)).unwrap()
}

fn repair(memory: &Memory) -> RepairReport {
    let found = check_database(&mut open_damaged(memory), &mut Progress::silent()).unwrap();
    assert!(!found.is_sound(), "{found:?}");
    let damaged = memory.get(path("mst"));
    let report = repair_database(&mut open_damaged(memory), &mut Progress::silent()).unwrap();
    assert_eq!(memory.get(format!("{NAME}-damaged.mst")), damaged);
    assert_sound(&mut open(memory));
    report
}

fn position(record: &RawRecord) -> usize {
    record.stored().unwrap().position as usize
}

#[test]
fn damage_outside_the_records_loses_nothing() {
    let (start, all) = used();
    let stale = indexed(100).get(path("xrf")).unwrap();
    type Damage<'a> = &'a dyn Fn(&mut Vec<u8>);
    let damages: [(&str, Damage); 12] = [
        ("xrf", &|bytes| bytes.clear()),
        ("xrf", &|bytes| bytes.truncate(600)),
        ("xrf", &|bytes| bytes[40..80].fill(0)),
        ("xrf", &|bytes| bytes.fill(0x55)),
        ("xrf", &|bytes| bytes.copy_within(4..8, 8)),
        ("xrf", &|bytes| bytes.clone_from(&stale)),
        ("mst", &|bytes| bytes[..64].fill(0)),
        ("mst", &|bytes| bytes[..56].fill(0xAB)),
        ("mst", &|bytes| bytes[4] = 50),
        ("mst", &|bytes| bytes[7] = 0x40),
        ("mst", &|bytes| bytes[15] = 3),
        ("mst", &|bytes| bytes[position(&all[1])] = 9),
    ];
    for (number, (extension, damage)) in damages.into_iter().enumerate() {
        let memory = start.after_kill();
        edit(&memory, extension, damage);
        let report = repair(&memory);
        assert!(report.is_complete(), "damage {number}: {report:?}");
        assert_eq!(records(&mut open(&memory)).unwrap(), all, "damage {number}");
    }
}

#[test]
fn a_lost_cross_reference_file_is_rebuilt_in_every_layout() {
    for (_, layout) in Layout::ALL {
        let memory = Memory::default();
        let creating = leaving_no_settings(&memory, layout);
        let mut database = Database::create_with(name(), &creating, Existing::Refuse).unwrap();
        (0..20)
            .for_each(|number| database.write_raw(&mut record(&"x".repeat(number * 9))).unwrap());
        let all = records(&mut database).unwrap();
        memory.remove(path("xrf").as_ref()).unwrap();
        let error = Database::open_with(name(), &creating).unwrap_err();
        assert_eq!(error.remedy(), Some(Remedy::Repair));
        assert!(repair(&memory).is_complete());
        assert_eq!(
            (records(&mut open(&memory)).unwrap(), open(&memory).layout().master),
            (all, layout.master)
        );
    }
}

#[test]
fn a_record_that_is_gone_is_listed_and_the_rest_are_saved() {
    let (memory, mut all) = used();
    edit(&memory, "mst", |bytes| {
        bytes[position(&all[9])..position(&all[11])].fill(0xFF);
        bytes[position(&all[4])..][..20].fill(0);
    });
    let error = open(&memory).read(10).unwrap_err();
    assert!(error.to_string().contains("db.mst: MFN 10"), "{error}");
    assert_eq!(error.remedy(), Some(Remedy::Repair));
    assert_eq!(compact(&mut open(&memory), false).unwrap_err().kind(), ErrorKind::Damaged);
    let report = repair(&memory);
    assert_eq!((report.lost, report.doubtful), (vec![10, 11], vec![5]));
    all.drain(9..11);
    all[4].set(0, b"title f");
    assert_eq!(records(&mut open(&memory)).unwrap(), all);
}

#[test]
fn a_lost_or_damaged_index_is_rebuilt() {
    let (start, _) = used();
    for lost in [&["cnt"][..], &["ifp"], &["l01"], &crate::store::INDEX_EXTENSIONS] {
        for is_removed in [true, false] {
            let memory = start.after_kill();
            for extension in lost.iter().filter(|extension| start.get(path(extension)).is_some()) {
                match is_removed {
                    true => memory.remove(path(extension).as_ref()).unwrap(),
                    false => edit(&memory, extension, |bytes| bytes.fill(7)),
                }
            }
            assert!(matches!(repair(&memory).index, Some(Ok(()))));
            assert!(open(&memory).has_index().unwrap());
        }
    }
}

#[test]
fn a_sound_database_is_left_alone() {
    let (memory, _) = used();
    let before = (memory.names(), memory.get(path("mst")));
    assert!(
        repair_database(&mut open_damaged(&memory), &mut Progress::silent())
            .unwrap()
            .old_files
            .is_none()
    );
    assert_eq!((memory.names(), memory.get(path("mst"))), before);
}

#[test]
fn both_kinds_of_backup_bring_the_records_back() {
    let (memory, all) = used();
    for backup in ["/memory/copy", "/memory/copy.bkp"].map(Path::new) {
        back_up(&memory, backup).unwrap();
        assert_eq!(back_up(&memory, backup).unwrap_err().kind(), ErrorKind::AlreadyExists);
        open(&memory).delete(1).unwrap();
        assert!(restore(backup, &options(&memory), Existing::Refuse).is_err());
        restore(backup, &options(&memory), Existing::Replace).unwrap();
        let kept = all.iter().filter(|record| backup.extension().is_none() || !record.is_deleted());
        assert_eq!(records(&mut open(&memory)).unwrap(), kept.cloned().collect::<Vec<_>>());
        assert_sound(&mut open(&memory));
    }
    memory.put("/memory/cut.bkp", &memory.get("/memory/copy.bkp").unwrap()[..3000]);
    let refusal = restore("/memory/cut.bkp".as_ref(), &options(&memory), Existing::Replace);
    assert!(refusal.unwrap_err().to_string().contains("cut.bkp: the backup is cut"));
    assert_eq!(open(&memory).counts().unwrap().active, 129);
}

proptest! {
    #![proptest_config(Config { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_damage_is_mended_to_a_sound_database(
        damages in prop::collection::vec((prop::sample::select(&["mst", "xrf"][..]), 0..700_usize, any::<u8>()), 1..6),
    ) {
        let memory = indexed(12);
        for (extension, offset, byte) in damages {
            // The marks of a lock are no damage, and only make the repair wait.
            let offset = if (24..32).contains(&offset) { 0 } else { offset };
            edit(&memory, extension, |bytes| bytes.get_mut(offset).into_iter().for_each(|old| *old = byte));
        }
        let _ = Database::open_with(name(), &options(&memory)).and_then(|mut database| records(&mut database));
        let _report = repair_database(&mut open_damaged(&memory), &mut Progress::silent()).unwrap();
        assert_sound(&mut open(&memory));
        prop_assert!(records(&mut open(&memory)).unwrap().len() >= 7);
    }
}
