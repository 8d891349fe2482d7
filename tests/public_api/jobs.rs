//! Jobs keep to the settings that they are given, and to what cancelling promises.

use std::fs;
use std::ops::ControlFlow;
use std::path::Path;

use isis::jobs::{self, BackupOptions, ConvertOptions, ExportOptions, IfExists, ImportOptions};
use isis::{Database, ErrorKind, IndexOptions, Progress, Result};

use crate::sample;

fn export(books: &Path, file: &Path) {
    let mut db = Database::open(books).unwrap();
    jobs::export(&mut db, file, &ExportOptions::default(), Progress::silent()).unwrap();
}

fn importing(if_exists: IfExists) -> ImportOptions {
    let mut options = ImportOptions::default();
    options.if_exists = if_exists;
    options
}

fn replacing() -> BackupOptions {
    let mut options = BackupOptions::default();
    options.replace = true;
    options
}

fn hits(books: &Path) -> usize {
    Database::open(books).unwrap().search("water").unwrap().len()
}

#[test]
fn jobs_go_by_the_fst_that_the_settings_name() {
    for job in ["repair", "append", "replace", "restore"] {
        let (folder, books) = sample();
        let path = |name| folder.path().join(name);
        let silent = Progress::silent;
        let before = hits(&books);
        export(&books, &path("all.jsonl"));
        jobs::backup(&mut Database::open(&books).unwrap(), path("all.bkp"), &replacing(), silent())
            .unwrap();
        fs::rename(path("books.fst"), path("true.fst")).unwrap();
        fs::write(path("books.fst"), "1 0 v1").unwrap();

        let mut index = IndexOptions::default();
        index.fst = Some(path("true.fst"));
        let settings = Database::builder().index_options(index);
        let import = |if_exists| {
            jobs::import(path("all.jsonl"), &books, &settings, &importing(if_exists), silent())
        };
        match job {
            "repair" => {
                fs::remove_file(path("books.xrf")).unwrap();
                assert!(jobs::repair(&books, &settings, silent()).unwrap().is_complete());
            }
            "append" => drop(import(IfExists::Append).unwrap()),
            "replace" => drop(import(IfExists::Replace).unwrap()),
            _ => drop(
                jobs::restore(path("all.bkp"), &books, &settings, &replacing(), silent()).unwrap(),
            ),
        }
        assert!(jobs::check(&books, &settings, silent()).unwrap().is_sound(), "{job}");
        assert_eq!(hits(&books), if job == "append" { 2 * before } else { before }, "{job}");
    }
}

/// Cancels `job` at each of its reports in turn. It has the sample less one record as `old`, and
/// must replace that with the whole sample, or leave it as it was.
fn cancel_at_every_report(job: impl Fn(&Path, &Path, Progress) -> Result<()>) {
    let mut outcomes = Vec::new();
    for patience in 0..8 {
        let (_folder, books) = sample();
        let (_other_folder, old) = sample();
        Database::builder().writable(true).open(&old).unwrap().delete(1).unwrap();

        let mut reports = 0..;
        let progress = Progress::new(|_, _| {
            if reports.next() < Some(patience) {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        let outcome = job(&books, &old, progress).map_err(|error| error.kind());
        let report = jobs::check(&old, &Database::builder(), Progress::silent()).unwrap();
        assert!(report.is_sound() && report.has_index, "{patience}: {report:?}");
        assert_eq!(report.counts.active, if outcome.is_ok() { 15 } else { 14 }, "{patience}");
        outcomes.push(outcome);
    }
    outcomes.dedup();
    assert_eq!(outcomes, [Err(ErrorKind::Cancelled), Ok(())]);
}

#[test]
fn a_cancelled_import_changes_all_or_nothing() {
    cancel_at_every_report(|books, old, progress| {
        let file = books.with_extension("jsonl");
        export(books, &file);
        jobs::import(file, old, &Database::builder(), &importing(IfExists::Replace), progress)
            .map(drop)
    });
}

#[test]
fn a_cancelled_conversion_changes_all_or_nothing() {
    cancel_at_every_report(|books, old, progress| {
        let mut options = ConvertOptions::default();
        options.replace = true;
        jobs::convert(&mut Database::open(books)?, old, &options, progress).map(drop)
    });
}

#[test]
fn a_cancelled_restore_changes_all_or_nothing() {
    cancel_at_every_report(|books, old, progress| {
        let file = books.with_extension("bkp");
        jobs::backup(&mut Database::open(books)?, &file, &replacing(), Progress::silent())?;
        jobs::restore(file, old, &Database::builder(), &replacing(), progress).map(drop)
    });
}

#[test]
fn a_huge_output_among_many_records_keeps_its_place() {
    let catalogue = crate::catalogue::Catalogue::unindexed("isis1660", 1100);
    let doubled = "s0:=('x'), while size(s0) < 8000000 (s0:=(s0 s0)), s0";
    let report = catalogue.report(&format!("if mfn = 700 then {doubled} else '.' fi"));
    assert!(report == [".".repeat(699), "x".repeat(1 << 23), ".".repeat(400)].concat());
}
