//! Damage of each kind is found, and mended with as little loss as can be.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::database::Report;
use crate::error::ErrorKind;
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

fn care(memory: &Memory) -> Database {
    Database::open_for_care(name(), &options(memory)).unwrap()
}

fn repair(memory: &Memory) -> Report {
    let found = care(memory).check(&mut Progress::silent()).unwrap();
    assert!(!found.is_sound(), "{found}");
    let damaged = memory.get(path("mst"));
    let report = care(memory).repair(&mut Progress::silent()).unwrap();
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
        assert!(report.is_sound(), "damage {number}: {report}");
        assert_eq!(records(&mut open(&memory)).unwrap(), all, "damage {number}");
    }
}

#[test]
fn a_lost_cross_reference_file_is_rebuilt_in_every_layout() {
    for (_, layout) in Layout::ALL {
        let memory = Memory::default();
        let creating = Options {
            layout: Some(layout),
            compat: crate::compat::Compat::Wxis,
            ..options(&memory)
        };
        let mut database = Database::create(name(), &creating, Existing::Refuse).unwrap();
        (0..20).for_each(|number| database.write(&mut record(&"x".repeat(number * 9))).unwrap());
        let all = records(&mut database).unwrap();
        memory.remove(path("xrf").as_ref()).unwrap();
        assert!(
            Database::open(name(), &creating).err().unwrap().to_string().contains("`isis repair`")
        );
        repair(&memory);
        assert_eq!(
            (records(&mut open(&memory)).unwrap(), open(&memory).master_layout()),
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
    let message = open(&memory).read(10, &mut RawRecord::new()).unwrap_err().to_string();
    assert!(message.contains("db.mst: MFN 10") && message.contains("`isis repair`"), "{message}");
    assert_eq!(
        open(&memory).compact(false, &mut Progress::silent()).unwrap_err().kind(),
        ErrorKind::Damaged
    );
    let report = repair(&memory).to_string();
    assert!(
        report.contains("found for MFN 10-11.") && report.contains("later changes: MFN 5."),
        "{report}"
    );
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
            assert!(repair(&memory).to_string().contains("The index was rebuilt."));
            assert!(open(&memory).has_index().unwrap());
        }
    }
}

#[test]
fn a_sound_database_is_left_alone() {
    let (memory, _) = used();
    let before = (memory.names(), memory.get(path("mst")));
    assert!(care(&memory).repair(&mut Progress::silent()).unwrap().is_sound());
    assert_eq!((memory.names(), memory.get(path("mst"))), before);
}

#[test]
fn both_kinds_of_backup_bring_the_records_back() {
    let (memory, all) = used();
    let silent = &mut Progress::silent();
    for backup in ["/memory/copy", "/memory/copy.bkp"].map(Path::new) {
        open(&memory).backup(backup, Existing::Refuse, silent).unwrap();
        assert_eq!(
            open(&memory).backup(backup, Existing::Refuse, silent).unwrap_err().kind(),
            ErrorKind::AlreadyExists
        );
        open(&memory).delete(1).unwrap();
        assert!(
            Database::restore(backup, name(), &options(&memory), Existing::Refuse, silent).is_err()
        );
        Database::restore(backup, name(), &options(&memory), Existing::Replace, silent).unwrap();
        let kept = all.iter().filter(|record| backup.extension().is_none() || !record.is_deleted());
        assert_eq!(records(&mut open(&memory)).unwrap(), kept.cloned().collect::<Vec<_>>());
        assert_sound(&mut open(&memory));
    }
    memory.put("/memory/cut.bkp", &memory.get("/memory/copy.bkp").unwrap()[..3000]);
    let refusal = Database::restore(
        "/memory/cut.bkp".as_ref(),
        name(),
        &options(&memory),
        Existing::Replace,
        silent,
    );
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
        let _ = Database::open(name(), &options(&memory)).and_then(|mut database| records(&mut database));
        care(&memory).repair(&mut Progress::silent()).unwrap();
        assert_sound(&mut open(&memory));
        prop_assert!(records(&mut open(&memory)).unwrap().len() >= 7);
    }
}
