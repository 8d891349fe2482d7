//! Breaks each kind of operation at every step, in every way, and opens what is left.

use super::*;
use crate::error::ErrorKind;
use crate::master::{Control, Master};
use crate::store::memory::Fault;
use crate::store::{Layout, Storage};
use crate::text::Encoding;
use crate::transaction::Durability;

/// All that a user can tell a database by. `None` if there is none.
type State = Option<(Vec<RawRecord>, Vec<u32>, Option<Encoding>, bool)>;

fn state(memory: &Memory, mode: Mode) -> State {
    let mut database = match Database::open_with(name(), &Options { mode, ..options(memory) }) {
        Err(error) if error.kind() == ErrorKind::NotFound && memory.get(path("mst")).is_none() => {
            return None;
        }
        database => database.unwrap(),
    };
    assert_sound(&mut database);
    let has_index = database.connection.snapshot.index_file("cnt").is_ok();
    let (records, pending) =
        (records(&mut database).unwrap(), database.connection.snapshot.pending().unwrap());
    Some((records, pending, database.connection.snapshot.recorded_encoding(), has_index))
}

/// The records as a program finds them that knows nothing of the journal.
fn as_an_original_reads(memory: &Memory) -> Result<Vec<RawRecord>> {
    let location = memory.files().locate(name())?;
    let (mst, xrf) = (location.open("mst", false)?, location.open("xrf", false)?);
    let control = Control::parse(mst.stored_head()?);
    let mut master = Master::new(mst, xrf, Layout::default().master, false);
    let read = |mfn| {
        let mut record = RawRecord::new();
        master.fetch(control.next_mfn, mfn, &mut record).map(|_| record)
    };
    (1..control.next_mfn).map(read).collect()
}

struct Trial {
    before: State,
    after: State,
    /// Whether the operation renames a master file and then its cross-reference file.
    replaces_master: bool,
}

impl Trial {
    fn verify(&self, left: &Memory, acknowledged: bool, what: &str) {
        let allowed = [&self.after, if acknowledged { &self.after } else { &self.before }];
        let between_renames = self.replaces_master
            && left.get(path("xrf.isis-new")).is_some()
            && left.get(path("mst.isis-new")).is_none();
        if left.get(path("mst")).is_some() && !between_renames {
            let known = || allowed.iter().copied().flatten().flat_map(|state| &state.0);
            for record in
                as_an_original_reads(left).unwrap_or_else(|error| panic!("{what}: {error}"))
            {
                let is_known = known()
                    .any(|known| known.mfn() == record.mfn() && known.fields().eq(record.fields()));
                assert!(is_known || record.len() == 0, "{what}: an original reads {record:?}");
            }
        }
        let protected = left.after_kill();
        protected.protect();
        let found = state(left, Mode::Read);
        assert!(allowed.contains(&&found), "{what}: {found:?}");
        assert_eq!(state(&protected, Mode::WriteIfPossible), found, "{what}, on read-only media");
        if found.is_some() {
            let mut database = open(left);
            database
                .write_raw(&mut record("next"))
                .unwrap_or_else(|error| panic!("{what}: {error}"));
        }
    }
}

fn break_every_step(
    start: &Memory,
    durability: Durability,
    operation: impl Fn(&Options) -> Result<()>,
) {
    let run = |fault| {
        let memory = start.after_power_cut(|| true);
        memory.plan(fault);
        let succeeded = operation(&Options { durability, ..options(&memory) }).is_ok();
        (memory, succeeded)
    };
    let (finished, succeeded) = run(None);
    let steps = finished.steps();
    let (before, after) = (state(start, Mode::Read), state(&finished, Mode::Read));
    assert!(succeeded && steps > 3);
    assert_eq!(state(&finished.after_power_cut(|| false), Mode::Read), after);
    let replaces_master = finished.get(path("mst")).is_some_and(|mst| {
        start.get(path("mst")).is_some_and(|old| commits(&mst) == commits(&old) + 2)
    });
    let trial = Trial { before, after, replaces_master };
    for step in 1..=steps {
        for fault in [Fault::Error, Fault::DiskFull, Fault::Stop] {
            let (memory, succeeded) = run(Some((step, fault)));
            let what = format!("{fault:?} at step {step}");
            trial.verify(&memory.after_kill(), succeeded, &what);
            if fault != Fault::Stop || durability != Durability::Commit {
                continue;
            }
            trial.verify(
                &memory.after_power_cut(|| false),
                succeeded,
                &format!("{what}, all lost"),
            );
            for seed in 0..2 {
                let mut draws = (0_u64..).map(|draw| {
                    xxhash_rust::xxh3::xxh3_64_with_seed(&draw.to_le_bytes(), step * 2 + seed)
                });
                let left = memory.after_power_cut(|| draws.next().unwrap() % 2 == 0);
                trial.verify(&left, succeeded, &format!("{what}, power cut {seed}"));
            }
        }
    }
}

fn commits(mst: &[u8]) -> u32 {
    Control::parse(*mst.first_chunk().unwrap()).commits
}

fn change(edit: impl Fn(&mut Database) -> Result<()>) -> impl Fn(&Options) -> Result<()> {
    move |options| {
        let mut database = Database::open_with(name(), options)?;
        edit(&mut database)?;
        database.close()
    }
}

fn batch(database: &mut Database) -> Result<()> {
    database.transact(|database| {
        replace(database, 2, "another title")?;
        database.delete(3)?;
        (0..12).try_for_each(|number| database.write_raw(&mut record(&word(number).repeat(400))))
    })
}

fn load(existing: Existing) -> impl Fn(&Options) -> Result<()> {
    move |options| {
        let options = Options { encoding: Some(Encoding::Utf8), ..options.clone() };
        let mut loader = Loader::create(name(), &options, existing)?;
        (0..3).try_for_each(|number| loader.add(&record(&word(number))).map(drop))?;
        loader.finish()?.close()
    }
}

#[test]
fn adding() {
    break_every_step(
        &indexed(4),
        Durability::Commit,
        change(|database| database.write_raw(&mut record("new words"))),
    );
}

#[test]
fn replacing() {
    break_every_step(
        &indexed(4),
        Durability::Commit,
        change(|database| replace(database, 2, "other words")),
    );
}

#[test]
fn replacing_in_place() {
    break_every_step(
        &loaded(4),
        Durability::Commit,
        change(|database| replace(database, 2, "short")),
    );
}

#[test]
fn deleting() {
    break_every_step(&indexed(4), Durability::Commit, change(|database| database.delete(1)));
}

#[test]
fn a_batch() {
    break_every_step(&indexed(4), Durability::Commit, change(batch));
}

#[test]
fn a_batch_that_extends_the_cross_reference_file() {
    break_every_step(&loaded(120), Durability::Commit, change(batch));
}

#[test]
fn a_batch_that_syncs_only_on_closing() {
    break_every_step(&indexed(4), Durability::Close, change(batch));
}

#[test]
fn creating() {
    break_every_step(&Memory::default(), Durability::Commit, load(Existing::Refuse));
}

#[test]
fn importing_over_a_database() {
    break_every_step(&indexed(4), Durability::Commit, load(Existing::Replace));
}

#[test]
fn inverting() {
    let memory = indexed(4);
    batch(
        &mut Database::open_with(name(), &Options { indexing: false, ..options(&memory) }).unwrap(),
    )
    .unwrap();
    break_every_step(&memory, Durability::Commit, change(index));
}

#[test]
fn compacting() {
    let memory = indexed(4);
    batch(&mut open(&memory)).unwrap();
    break_every_step(&memory, Durability::Commit, change(|database| compact(database, true)));
}

#[test]
fn restoring() {
    let (memory, copy) = (indexed(4), Path::new("/memory/copy"));
    back_up(&memory, copy).unwrap();
    open(&memory).delete(2).unwrap();
    break_every_step(&memory, Durability::Commit, |options| {
        restore(copy, options, Existing::Replace)
    });
}

/// Each state in which a batch has set its mark and then died.
fn half_done_batches() -> Vec<Memory> {
    let start = indexed(4);
    let stopped = (1..60).map(|step| {
        let memory = start.after_kill();
        memory.plan(Some((step, Fault::Stop)));
        let _ = change(batch)(&options(&memory));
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
        assert!(state(&memory, Mode::Read).unwrap().0.len() >= 4);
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
        let heading = crate::master::Heading { mfn, ..Default::default() };
        master
            .put(&mut control, heading, (&added, size), &mut RawRecord::new(), |_, _| false)
            .unwrap();
        mst.write_at(&control.to_bytes(), 0).unwrap();
        let found = state(&memory, Mode::Read).unwrap().0;
        assert_eq!(found[mfn as usize - 1].get(1, 1), Some(&b"by an original"[..]));
    }
}
