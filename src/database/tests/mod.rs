//! Tests of writing, crashing, sharing and repairing, mostly on a file system in memory.

mod care;
mod crashes;
mod sharing;
mod writing;

use std::path::Path;

use super::{Database, Environment, Existing, Loader, Mode, Options, Status};
use crate::error::Result;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::memory::Memory;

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

fn open(memory: &Memory) -> Database {
    Database::open(name(), &options(memory)).unwrap()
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
    database.invert(&mut Progress::silent()).map(drop)
}

/// A different word for each number, since digits are not indexed.
fn word(number: u32) -> String {
    number.to_string().bytes().map(|digit| char::from(digit - b'0' + b'a')).collect()
}

fn replace(database: &mut Database, mfn: u32, text: &str) -> Result<()> {
    let mut record = RawRecord::new();
    database.read(mfn, &mut record)?;
    record.set(0, text.as_bytes());
    database.write(&mut record)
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
    let report = database.check(&mut Progress::silent()).unwrap();
    assert!(report.is_sound(), "{report}");
}
