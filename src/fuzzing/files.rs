//! The input is an exchange file, or a list of injuries to a database's files.

use std::io::Write;
use std::ops::Bound;

use super::{BOOKS, books, open, options};
use crate::database::{Database, ImportOptions};
use crate::error::Result;
use crate::exchange::Form;
use crate::inverted::Direction;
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
    Database::import(
        &file,
        BOOKS.as_ref(),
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
        let _ = database.info(&mut Progress::silent());
        let _ = edit(&mut database);
        let _ = database.compact(true, &mut Progress::silent());
    }
    let mut database = Database::open_for_care(BOOKS.as_ref(), &options(&memory))?;
    let _ = database.unlock();
    database.repair(&mut Progress::silent()).map(drop)
}

pub(super) fn inverted(input: &[u8]) -> Result<()> {
    let [layout, injuries @ ..] = input else { return Ok(()) };
    let mut database = open(&injured(books(*layout), &INDEX_EXTENSIONS, injuries))?;
    for direction in [Direction::Forward, Direction::Backward] {
        for term in
            database.terms(Bound::Unbounded, direction, 1000).unwrap_or_default().iter().step_by(9)
        {
            let _ = database.postings(&term.key, 0..usize::MAX);
        }
    }
    let how = SearchOptions { postings: true, ..Default::default() };
    let _ = database.search(b"a$ + t$/(24) (G) water ^ TY=BOOK", &how);
    let _ = edit(&mut database);
    database.repair(&mut Progress::silent()).map(drop)
}

fn edit(database: &mut Database) -> Result<()> {
    database.transaction(|database| {
        let mut record = RawRecord::new();
        database.read(1, &mut record)?;
        record.set_mfn(0);
        database.write(&mut record)?;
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
