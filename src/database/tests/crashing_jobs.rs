//! Each job is one commit, with its index: it is broken at every step, and cancelled at every report.

use std::fs;

use super::faults::{
    MasterFile, Operation, break_every_step, cancel_at_every_report, change, state,
};
use super::*;
use crate::error::ErrorKind;
use crate::jobs::for_tests::{import_with, repair_database, restore_with};
use crate::jobs::{ConvertOptions, EditOptions, ExportOptions, IfExists, ImportOptions};
use crate::store::Storage;
use crate::store::memory::Fault;
use crate::transaction::Durability;

const SOURCE: &str = "/memory/source";

fn breaks(start: &Memory, master: MasterFile, operation: impl Operation) {
    break_every_step(start, Durability::Commit, master, operation);
}

/// Adds the indexed database [`SOURCE`], of `count` records.
fn with_source(memory: Memory, count: u32) -> Memory {
    let source = indexed(count);
    replace(&mut open(&source), 1, "from the source").unwrap();
    for file in source.names() {
        let extension = file.extension().unwrap();
        memory.put(Path::new(SOURCE).with_extension(extension), &source.get(&file).unwrap());
    }
    memory
}

/// No file of it can be replaced by renaming, as when they belong to another user.
fn linked(memory: Memory) -> Memory {
    memory.link_every_file();
    memory
}

fn import(count: u32, if_exists: IfExists) -> impl Operation {
    let mut file = tempfile::Builder::new().suffix(".jsonl").tempfile().unwrap();
    let lines = (0..count).map(|number| format!("{{\"1\":\"imported é {}\"}}\n", word(number)));
    std::io::Write::write_all(&mut file, lines.collect::<String>().as_bytes()).unwrap();
    move |options: &Options, mut progress: Progress| {
        let how = ImportOptions { if_exists, ..ImportOptions::default() };
        import_with(file.path(), name(), &Database::builder(), options, &how, &mut progress)
            .map(drop)
    }
}

fn convert(layout: &str) -> impl Operation {
    let layout = Some(Layout::from_name(layout).unwrap());
    move |options: &Options, progress: Progress| {
        let how = ConvertOptions { layout, replace: true, ..ConvertOptions::default() };
        let mut source = Database::open_with(SOURCE.as_ref(), options)?;
        let report = jobs::convert(&mut source, name(), &how, progress)?;
        assert!(report.warnings.is_empty(), "{:?}", report.warnings);
        Ok(())
    }
}

fn restore_from(backup: &'static str) -> impl Operation {
    move |options: &Options, mut progress: Progress| {
        let builder = Database::builder();
        restore_with(backup.as_ref(), name(), &builder, options, Existing::Replace, &mut progress)
            .map(drop)
    }
}

fn back_up_source(options: &Options, progress: Progress) -> Result<()> {
    let mut source = Database::open_with(SOURCE.as_ref(), options)?;
    jobs::backup(&mut source, name(), &BackupOptions { replace: true }, progress).map(drop)
}

fn edit_all(database: &mut Database, progress: Progress) -> Result<()> {
    let mut how = EditOptions::default();
    how.changes.update = Some("a1#edited#".into());
    jobs::edit(database, &how, progress).map(drop)
}

fn build_index(database: &mut Database, progress: Progress) -> Result<()> {
    database.build_index(&IndexOptions::default(), progress).map(drop)
}

fn purge(database: &mut Database, progress: Progress) -> Result<()> {
    jobs::compact(database, &CompactOptions { purge: true }, progress).map(drop)
}

fn repair(options: &Options, mut progress: Progress) -> Result<()> {
    let report = repair_database(&mut Database::open_unverified(name(), options)?, &mut progress)?;
    assert!(report.is_complete(), "{report:?}");
    Ok(())
}

/// A database with old versions, a deleted record, and changes that await indexing.
fn worn(count: u32) -> Memory {
    let memory = indexed(count);
    let mut database = open(&memory);
    replace(&mut database, 1, &"long ago ".repeat(200)).unwrap();
    database.delete(3).unwrap();
    drop(database);
    let mut database =
        Database::open_with(name(), &Options { indexing: false, ..options(&memory) }).unwrap();
    replace(&mut database, 1, "short").unwrap();
    database.write_raw(&mut record("new")).unwrap();
    drop(database);
    memory
}

fn with_bkp(count: u32) -> Memory {
    let memory = indexed(count);
    back_up(&memory, "/memory/copy.bkp".as_ref()).unwrap();
    open(&memory).delete(2).unwrap();
    memory
}

#[test]
fn importing_a_new_database() {
    breaks(&Memory::default(), MasterFile::Stays, import(3, IfExists::Refuse));
}

#[test]
fn importing_over_an_indexed_database() {
    breaks(&indexed(4), MasterFile::IsReplaced, import(3, IfExists::Replace));
}

#[test]
fn importing_over_files_that_cannot_be_renamed() {
    breaks(&linked(worn(30)), MasterFile::IsReplaced, import(3, IfExists::Replace));
}

#[test]
fn appending_with_the_first_accent() {
    breaks(&indexed(4), MasterFile::Stays, import(3, IfExists::Append));
}

#[test]
fn converting_to_a_new_database() {
    breaks(&with_source(Memory::default(), 3), MasterFile::Stays, convert("win1030"));
}

#[test]
fn converting_over_a_database_of_another_layout() {
    breaks(&with_source(indexed(4), 3), MasterFile::IsReplaced, convert("lind"));
}

#[test]
fn restoring_a_copy() {
    breaks(&with_source(indexed(4), 3), MasterFile::IsReplaced, restore_from(SOURCE));
}

#[test]
fn restoring_a_bkp_file() {
    breaks(&with_bkp(4), MasterFile::IsReplaced, restore_from("/memory/copy.bkp"));
}

#[test]
fn backing_up_over_an_earlier_backup() {
    breaks(&with_source(indexed(4), 3), MasterFile::IsReplaced, back_up_source);
}

#[test]
fn editing() {
    breaks(&indexed(4), MasterFile::Stays, change(edit_all));
}

#[test]
fn inverting() {
    breaks(&worn(4), MasterFile::Stays, change(build_index));
}

#[test]
fn inverting_into_files_that_cannot_be_renamed() {
    breaks(&linked(worn(4)), MasterFile::Stays, change(build_index));
}

#[test]
fn compacting() {
    breaks(&worn(4), MasterFile::IsReplaced, change(purge));
}

#[test]
fn compacting_files_that_cannot_be_renamed() {
    breaks(&linked(worn(4)), MasterFile::IsReplaced, change(purge));
}

/// Whatever breaks, the records are all there after one more repair, and an error is no loss.
#[test]
fn repairing() {
    let start = indexed(4);
    replace(&mut open(&start), 2, "changed").unwrap();
    let expected = state(&start, Mode::Read);
    start.remove(path("xrf").as_ref()).unwrap();
    let finished = start.after_kill();
    finished.plan(None);
    finished.fail_read(None);
    repair(&options(&finished), Progress::silent()).unwrap();

    let steps = (1..=finished.steps())
        .flat_map(|step| [Fault::Error, Fault::DiskFull, Fault::Stop].map(|fault| (step, fault)));
    let reads = (1..=finished.fail_read(None)).map(|read| (None, Some(read)));
    for (fault, read) in steps.map(|fault| (Some(fault), None)).chain(reads) {
        let memory = start.after_kill();
        memory.plan(fault);
        memory.fail_read(read);
        let outcome = repair(&options(&memory), Progress::silent());
        memory.fail_read(None);
        let left = memory.after_kill();
        if let Err(error) = outcome {
            assert_eq!(error.kind(), ErrorKind::Io, "{fault:?} {read:?}: {error}");
            repair(&options(&left), Progress::silent()).unwrap();
        }
        assert_eq!(state(&left, Mode::Read), expected, "{fault:?} {read:?}");
    }
}

#[test]
fn exporting() {
    let memory = indexed(600);
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("out.csv");
    let export = |options: &Options, progress: Progress| {
        fs::write(&file, "the last export").unwrap();
        let mut database = Database::open_with(name(), options)?;
        let outcome = jobs::export(&mut database, &file, &ExportOptions::default(), progress);
        let lines = fs::read_to_string(&file).unwrap().lines().count();
        assert_eq!(lines, if outcome.is_ok() { 601 } else { 1 });
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
        outcome.map(drop)
    };
    assert!(cancel_at_every_report(&memory, export) > 3);

    memory.fail_read(None);
    export(&options(&memory), Progress::silent()).unwrap();
    let reads = memory.fail_read(None);
    let fails = |&read: &u64| {
        memory.fail_read(Some(read));
        export(&options(&memory), Progress::silent()).is_err()
    };
    assert!((1..=reads).filter(fails).count() as u64 > reads / 2);
}

#[test]
fn jobs_that_report_often_can_be_cancelled_at_each_report() {
    const MANY: u32 = 1100;
    let damaged = indexed(MANY);
    damaged.remove(path("xrf").as_ref()).unwrap();
    let update = change(|database, progress| {
        database.update_index(&IndexOptions::default(), progress).map(drop)
    });
    let reports = [
        cancel_at_every_report(&indexed(4), import(MANY, IfExists::Replace)),
        cancel_at_every_report(&indexed(4), import(MANY, IfExists::Append)),
        cancel_at_every_report(&with_source(indexed(4), MANY), convert("bigisis")),
        cancel_at_every_report(&with_source(indexed(4), MANY), restore_from(SOURCE)),
        cancel_at_every_report(&with_source(indexed(4), MANY), back_up_source),
        cancel_at_every_report(&with_bkp(MANY), restore_from("/memory/copy.bkp")),
        cancel_at_every_report(&indexed(MANY), change(edit_all)),
        cancel_at_every_report(&worn(MANY), change(build_index)),
        cancel_at_every_report(&worn(MANY), update),
        cancel_at_every_report(&worn(MANY), change(purge)),
        cancel_at_every_report(&damaged, repair),
    ];
    assert!(reports.iter().all(|&count| count > 0), "{reports:?}");
}
