//! Threads that read and write the same real files.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use super::*;
use crate::error::ErrorKind;
use crate::transaction::{Durability, ReadMode};

fn on_disk(count: u32) -> (tempfile::TempDir, Options) {
    let (folder, memory) = (tempfile::tempdir().unwrap(), indexed(count));
    for file in memory.names() {
        std::fs::write(folder.path().join(file.file_name().unwrap()), memory.get(&file).unwrap())
            .unwrap();
    }
    let timeout = Duration::from_secs(120);
    (
        folder,
        Options { mode: Mode::Write, durability: Durability::Never, timeout, ..Options::default() },
    )
}

fn number_in(record: &RawRecord) -> u32 {
    str::from_utf8(record.get(3, 1).unwrap_or(b"0")).unwrap().parse().unwrap()
}

/// Adds 1 to the same counter in records 1 and 2, whose text then repeats one letter.
fn count_up(database: &mut Database) -> Result<()> {
    for mfn in [1, 2] {
        let mut record = RawRecord::new();
        database.fetch(mfn, &mut record)?;
        let number = number_in(&record) + 1;
        record.set(0, &[b'a' + (number % 26) as u8; 40]);
        record.delete(3);
        record.add(3, format!("{number:05}").as_bytes());
        database.write_raw(&mut record)?;
    }
    database.write_raw(&mut record("added"))
}

fn read_until(done: &AtomicBool, mut database: Database) {
    let (mut one, mut other, mut last) = (RawRecord::new(), RawRecord::new(), 0);
    while !done.load(Ordering::Relaxed) {
        database
            .read_snapshot(ReadMode::Refreshed, |Connection { snapshot, .. }| {
                snapshot.fetch(1, &mut one).and(snapshot.fetch(2, &mut other))
            })
            .unwrap();
        assert_eq!(number_in(&one), number_in(&other));
        assert!(number_in(&one) >= std::mem::replace(&mut last, number_in(&one)));
        let scanned = &records(&mut database).unwrap()[0];
        let letter = b'a' + (number_in(scanned) % 26) as u8;
        assert!(number_in(scanned) == 0 || scanned.get(1, 1) == Some(&[letter; 40]));
        if last % 16 == 0 {
            assert_sound(&mut database);
        }
        thread::sleep(Duration::from_millis(1));
    }
}

#[test]
fn four_writers_and_four_readers_lose_nothing() {
    let (folder, options) = on_disk(2);
    let open = |mapped| {
        Database::open_with(&folder.path().join("db"), &Options { mapped, ..options.clone() })
            .unwrap()
    };
    let done = AtomicBool::new(false);
    let write = |mut database: Database| {
        for turn in 0..40 {
            database.transact(count_up).unwrap();
            if turn % 16 == 7 {
                compact(&mut database, false).unwrap();
                index(&mut database).unwrap();
            }
        }
    };
    thread::scope(|scope| {
        let (done, open) = (&done, &open);
        for mapped in [false, false, false, true] {
            scope.spawn(move || read_until(done, open(mapped)));
        }
        let results =
            [(); 4].map(|()| scope.spawn(|| write(open(false)))).map(|writer| writer.join());
        done.store(true, Ordering::Relaxed);
        assert!(results.iter().all(|result| result.is_ok()));
    });
    let all = records(&mut open(false)).unwrap();
    assert_eq!((number_in(&all[0]), all.len()), (160, 162));
    assert_sound(&mut open(false));
}

#[test]
fn a_waiting_writer_goes_before_one_that_has_just_had_its_turn() {
    let (folder, options) = on_disk(0);
    let open = || Database::open_with(&folder.path().join("db"), &options).unwrap();
    let impatient = Options { timeout: Duration::from_millis(20), ..options.clone() };
    let mut first = Database::open_with(&folder.path().join("db"), &impatient).unwrap();
    first.begin_batch().unwrap();
    let mut waiting = crate::store::QueuedLock::new(
        open().connection.snapshot.master.mst().clone(),
        crate::store::LockMode::Exclusive,
    );
    assert!(!waiting.try_take().unwrap());
    first.commit_batch().unwrap();
    assert_eq!(first.begin_batch().unwrap_err().kind(), ErrorKind::Busy);
    assert!(waiting.try_take().unwrap());
    drop(waiting);
    first.begin_batch().unwrap();
}

#[test]
fn a_queued_reader_does_not_wait_behind_itself_when_the_files_are_replaced() {
    let (folder, options) = on_disk(2);
    let options = Options { timeout: Duration::from_secs(1), ..options };
    let open = || Database::open_with(&folder.path().join("db"), &options).unwrap();
    let impatient = Options { timeout: Duration::ZERO, ..options.clone() };
    let mut writer = Database::open_with(&folder.path().join("db"), &impatient).unwrap();
    writer.begin_batch().unwrap();
    let location = writer.location().clone();
    let mut copies = location.staging();
    for extension in ["mst", "xrf"] {
        let bytes = std::fs::read(location.path(extension).unwrap()).unwrap();
        copies.create(extension).unwrap().write_at(&bytes, 0).unwrap();
    }
    writer.connection.install(copies).unwrap();
    let mut locked_out = Vec::new();
    let read = open().read_locked(|_, reader| {
        let mut scan = reader.scan()?;
        match writer.connection.in_transaction() {
            true => writer.commit_batch()?,
            false => locked_out.push(writer.begin_batch().map_err(|error| error.kind())),
        }
        Ok(scan.fetch(2, &mut RawRecord::new()).unwrap())
    });
    assert_eq!(read.unwrap(), Status::Active);
    assert_eq!(locked_out, [Err(ErrorKind::Busy)]);
}

#[test]
fn a_long_lived_handle_follows_a_replaced_database() {
    let memory = indexed(2);
    let (mut reader, mut found) = (open(&memory), RawRecord::new());
    reader.fetch(1, &mut found).unwrap();
    let wide = Options { layout: Some(crate::store::Layout::roomy(false)), ..options(&memory) };
    Database::create_with(name(), &wide, Existing::Replace)
        .unwrap()
        .write_raw(&mut record("new"))
        .unwrap();
    assert_eq!(reader.fetch(2, &mut found).unwrap(), Status::End);
    reader.fetch(1, &mut found).unwrap();
    assert_eq!(found.get(1, 1), Some(&b"new"[..]));
}
