//! The input is an exchange file, or a list of injuries to a database's files.

use std::io::Write;
use std::ops::Bound;

use super::{BOOKS, books, open, options};
use crate::conversions::Conversions;
use crate::database::{self, Database};
use crate::error::Result;
use crate::exchange::Form;
use crate::inverted::Direction;
use crate::jobs::for_tests::{import_with, repair_database, unlock_database};
use crate::jobs::{self, CompactOptions, ImportOptions};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::search::SearchOptions;
use crate::store::INDEX_EXTENSIONS;
use crate::store::memory::{Fault, Memory};

pub(super) fn import(form: Form, bytes: &[u8]) -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("input");
    std::fs::File::create(&file).unwrap().write_all(bytes).unwrap();
    let how = ImportOptions {
        form: (!bytes.len().is_multiple_of(7)).then_some(form),
        skip_bad: bytes.len().is_multiple_of(2),
        rejects: Some(folder.path().join("rejects")),
        ..ImportOptions::default()
    };
    import_with(
        &file,
        BOOKS.as_ref(),
        &Database::builder(),
        &options(&Memory::default()),
        &how,
        &mut Progress::silent(),
    )
    .map(drop)
}

/// The first byte chooses a layout. The second may stop a write half way, which leaves a journal.
pub(super) fn master(input: &[u8]) -> Result<()> {
    let [layout, stop, injuries @ ..] = input else { return Ok(()) };
    let memory = books(*layout);
    if *stop < 16 {
        memory.plan(Some((u64::from(*stop) + 1, Fault::Stop)));
        let _ = edit(&mut open(&memory)?);
    }
    let memory = injured(memory.after_kill(), &["mst", "xrf", "jnl"], injuries);
    if let Ok(mut database) = open(&memory) {
        (0..20).for_each(|mfn| _ = database.fetch(mfn, &mut RawRecord::new()));
        let _ = jobs::info(&mut database, Progress::silent());
        let _ = edit(&mut database);
        let _ = jobs::compact(&mut database, &CompactOptions { purge: true }, Progress::silent());
    }
    let mut database = Database::open_unverified(BOOKS.as_ref(), &options(&memory))?;
    let _ = unlock_database(&mut database);
    repair_database(&mut database, &mut Progress::silent()).map(drop)
}

pub(super) fn inverted(input: &[u8]) -> Result<()> {
    let [layout, injuries @ ..] = input else { return Ok(()) };
    let mut database = open(&injured(books(*layout), &INDEX_EXTENSIONS, injuries))?;
    let mut index = database.own_index();
    for direction in [Direction::Forward, Direction::Backward] {
        for term in
            index.terms(Bound::Unbounded, direction, 1000).unwrap_or_default().iter().step_by(9)
        {
            let _ = index.postings(&term.key, 0..usize::MAX);
        }
    }
    let how = SearchOptions { postings: true, ..Default::default() };
    let _ = database::search(
        &mut index,
        Conversions::none(),
        b"a$ + t$/(24) (G) water ^ TY=BOOK",
        &how,
    );
    let _ = edit(&mut database);
    repair_database(&mut database, &mut Progress::silent()).map(drop)
}

fn edit(database: &mut Database) -> Result<()> {
    database.transact(|database| {
        let mut record = RawRecord::new();
        database.fetch(1, &mut record)?;
        record.set_mfn(0);
        database.write_raw(&mut record)?;
        database.delete(2)
    })
}

/// Each injury is a file, a length or 0 to cut the file, an offset, and up to four bytes.
fn injured(memory: Memory, extensions: &[&str], injuries: &[u8]) -> Memory {
    let paths = extensions.iter().map(|extension| format!("{BOOKS}.{extension}"));
    let paths: Vec<_> = paths.filter(|path| memory.get(path).is_some()).collect();
    for &[file, len, low, high, ref new @ ..] in injuries.as_chunks::<8>().0 {
        let path = &paths[usize::from(file) % paths.len()];
        let mut bytes = memory.get(path).unwrap();
        let offset = usize::from(u16::from_le_bytes([low, high])) % bytes.len().max(1);
        match len {
            0 => bytes.truncate(offset),
            _ => bytes[offset..]
                .iter_mut()
                .zip(new)
                .take(usize::from(len % 4) + 1)
                .for_each(|(old, new)| *old = *new),
        }
        memory.put(path, &bytes);
    }
    memory
}
