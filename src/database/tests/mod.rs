//! Tests of a whole database, from inside. Those of crashes and damage run on a file system in memory.

mod crashes;
mod crashing_jobs;
mod faults;
mod formatting;
mod index;
mod maintenance;
mod searching;
mod sharing;
mod writing;

use std::path::Path;

use super::{Database, Environment, Existing, IndexOptions, Loader, Options};
use crate::compat::Compat;
use crate::error::Result;
use crate::jobs::for_tests::check_database;
use crate::jobs::{self, BackupOptions, CompactOptions};
use crate::master::Status;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::Layout;
use crate::store::memory::Memory;
use crate::transaction::{Connection, Mode};
use crate::wording::COMMAND;

const NAME: &str = "/memory/db";

fn name() -> &'static Path {
    Path::new(NAME)
}

fn path(extension: &str) -> String {
    format!("{NAME}.{extension}")
}

fn options(memory: &Memory) -> Options {
    let environment = Environment { files: memory.files(), ..Environment::default() };
    Options { mode: Mode::Write, environment, ..Options::default() }
}

/// Creates a database as an original would, so that only its own files show the layout.
fn leaving_no_settings(memory: &Memory, layout: Layout) -> Options {
    Options { layout: Some(layout), compat: Compat::Wxis, ..options(memory) }
}

fn open(memory: &Memory) -> Database {
    Database::open_with(name(), &options(memory)).unwrap()
}

fn record(text: &str) -> RawRecord {
    let mut record = RawRecord::new();
    record.add(1, text.as_bytes());
    record.add(2, b"common");
    record
}

/// A database of `count` records, with a field select table but no index.
fn loaded(count: u32) -> Memory {
    let memory = Memory::default();
    memory.put(path("fst"), b"1 4 v1\n2 0 v2\n");
    let mut loader = Loader::create(name(), &options(&memory), Existing::Refuse).unwrap();
    for number in 1..=count {
        loader.add(&record(&format!("title {}", word(number)))).unwrap();
    }
    loader.finish().unwrap();
    memory
}

fn indexed(count: u32) -> Memory {
    let memory = loaded(count);
    index(&mut open(&memory)).unwrap();
    memory
}

fn index(database: &mut Database) -> Result<()> {
    database.build_index(&IndexOptions::default(), Progress::silent()).map(drop)
}

fn compact(database: &mut Database, purge: bool) -> Result<()> {
    jobs::compact(database, &CompactOptions { purge }, Progress::silent()).map(drop)
}

fn back_up(memory: &Memory, target: &Path) -> Result<()> {
    jobs::backup(&mut open(memory), target, &BackupOptions::default(), Progress::silent()).map(drop)
}

fn restore(backup: &Path, options: &Options, existing: Existing) -> Result<()> {
    let silent = &mut Progress::silent();
    jobs::for_tests::restore_with(backup, name(), &Database::builder(), options, existing, silent)
        .map(drop)
}

/// A different word for each number, since digits are not indexed.
fn word(number: u32) -> String {
    number.to_string().bytes().map(|digit| char::from(digit - b'0' + b'a')).collect()
}

fn replace(database: &mut Database, mfn: u32, text: &str) -> Result<()> {
    let mut record = RawRecord::new();
    database.fetch(mfn, &mut record)?;
    record.set(0, text.as_bytes());
    database.write_raw(&mut record)
}

/// Every record that exists, deleted or not.
fn records(database: &mut Database) -> Result<Vec<RawRecord>> {
    let (mut scan, mut all) = (database.scan()?, Vec::new());
    for mfn in 1..scan.next_mfn() {
        let mut record = RawRecord::new();
        if matches!(scan.fetch(mfn, &mut record)?, Status::Active | Status::Deleted) {
            all.push(record);
        }
    }
    Ok(all)
}

#[track_caller]
fn assert_sound(database: &mut Database) {
    let report = check_database(database, &mut Progress::silent()).unwrap();
    assert!(report.is_sound(), "{}", COMMAND.check(&report));
}
