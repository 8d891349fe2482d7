//! Breaks each kind of write at every step, in every way, and then the recovery from that.

use super::faults::{MasterFile, break_every_step, change, state};
use super::*;
use crate::master::{Control, Heading, Master, Overwrite};
use crate::store::Storage;
use crate::store::memory::Fault;
use crate::text::Encoding;
use crate::transaction::Durability;

fn breaks(start: &Memory, write: impl Fn(&mut Database) -> Result<()>) {
    let operation = change(|database, _| write(database));
    break_every_step(start, Durability::Commit, MasterFile::Stays, operation);
}

fn batch(database: &mut Database) -> Result<()> {
    database.transact(|database| {
        replace(database, 2, "another title")?;
        database.delete(3)?;
        (0..12).try_for_each(|number| database.write_raw(&mut record(&word(number).repeat(400))))
    })
}

/// Adds each word unless a search finds it.
fn batch_with_searches(database: &mut Database) -> Result<()> {
    let mut batch = database.transaction()?;
    for text in ["once", "twice", "once"] {
        if batch.search(text)?.is_empty() {
            batch.write_raw(&mut record(text))?;
        }
    }
    assert_eq!(batch.next_mfn()?, 7);
    batch.commit()
}

#[test]
fn adding() {
    breaks(&indexed(4), |database| database.write_raw(&mut record("new words")));
}

#[test]
fn adding_the_first_accent() {
    breaks(&indexed(4), |database| {
        let mut record = crate::Record::new();
        record.add(1, "London–Paris")?;
        database.write(&mut record)
    });
}

#[test]
fn replacing() {
    breaks(&indexed(4), |database| replace(database, 2, "other words"));
}

#[test]
fn replacing_in_place() {
    breaks(&loaded(4), |database| replace(database, 2, "short"));
}

#[test]
fn deleting() {
    breaks(&indexed(4), |database| database.delete(1));
}

#[test]
fn a_batch() {
    breaks(&indexed(4), batch);
}

#[test]
fn a_batch_that_extends_the_cross_reference_file() {
    breaks(&loaded(120), batch);
}

#[test]
fn a_batch_that_searches() {
    breaks(&indexed(4), batch_with_searches);
}

#[test]
fn a_batch_that_searches_a_lind_index() {
    let memory = loaded(4);
    let how = IndexOptions { layout: Layout::from_name("lind").ok(), ..IndexOptions::default() };
    open(&memory).build_index(&how, Progress::silent()).unwrap();
    breaks(&memory, batch_with_searches);
}

#[test]
fn a_batch_that_syncs_only_on_closing() {
    let operation = change(|database, _| batch(database));
    break_every_step(&indexed(4), Durability::Close, MasterFile::Stays, operation);
}

#[test]
fn creating() {
    let create = |options: &Options, _: Progress| {
        let options = Options { encoding: Some(Encoding::Utf8), ..options.clone() };
        Loader::create(name(), &options, Existing::Refuse)?.into_draft()?.install(Existing::Refuse)
    };
    break_every_step(&Memory::default(), Durability::Commit, MasterFile::Stays, create);
}

/// Each state in which a batch has set its mark and then died.
fn half_done_batches() -> Vec<Memory> {
    let start = indexed(4);
    let stopped = (1..60).map(|step| {
        let memory = start.after_kill();
        memory.plan(Some((step, Fault::Stop)));
        let _ = batch(&mut open(&memory));
        memory.after_kill()
    });
    let states: Vec<_> =
        stopped.filter(|memory| memory.get(path("mst")).unwrap()[56..60] == *b"busy").collect();
    assert!(states.len() > 3);
    states
}

#[test]
fn recovering() {
    let states = half_done_batches();
    let start = &states[states.len() / 2];
    let expected = state(&start.after_kill(), Mode::Read);
    for step in 1..40 {
        let memory = start.after_kill();
        memory.plan(Some((step, Fault::Stop)));
        assert_eq!(state(&memory, Mode::Write), expected, "while nothing can be written");
        assert_eq!(state(&memory.after_power_cut(|| step % 2 == 0), Mode::Read), expected);
    }
}

#[test]
fn without_the_journal_the_index_is_rebuilt() {
    for memory in half_done_batches() {
        memory.remove(path("jnl").as_ref()).unwrap();
        assert!(state(&memory, Mode::Read).unwrap().records.len() >= 4);
    }
}

#[test]
fn a_journal_is_distrusted_once_an_original_has_written() {
    for memory in half_done_batches() {
        let location = memory.files().locate(name()).unwrap();
        let [mst, xrf] = ["mst", "xrf"].map(|extension| location.open(extension, true).unwrap());
        let mut control = Control::parse(mst.stored_head().unwrap());
        let mut master = Master::new(mst.clone(), xrf, Layout::default().master, false);
        let (added, mfn) = (record("by an original"), control.next_mfn);
        let size = master.layout.record_size(added.len(), added.data_len());
        let heading = Heading { mfn, ..Default::default() };
        master
            .put(
                &mut control,
                heading,
                (&added, size),
                &mut RawRecord::new(),
                Overwrite { is_safe: |_| false, may_displace: false },
            )
            .unwrap();
        mst.write_at(&control.to_bytes(), 0).unwrap();
        let found = state(&memory, Mode::Read).unwrap().records;
        assert_eq!(found[mfn as usize - 1].get(1, 1), Some(&b"by an original"[..]));
    }
}
