//! Breaks an operation at every step, in every way, and opens what is left.

use std::cell::Cell;
use std::ops::ControlFlow;

use super::*;
use crate::error::ErrorKind;
use crate::master::{Control, Master};
use crate::store::memory::Fault;
use crate::text::Encoding;
use crate::transaction::Durability;

/// Something that changes the database [`NAME`].
pub(super) trait Operation: Fn(&Options, Progress) -> Result<()> {}

impl<F: Fn(&Options, Progress) -> Result<()>> Operation for F {}

/// All that a user can tell a database by.
#[derive(Debug, PartialEq)]
pub(super) struct State {
    pub records: Vec<RawRecord>,
    pending: Vec<u32>,
    encoding: Option<Encoding>,
    has_index: bool,
}

/// `None` if there is no database. One that there is must be sound.
pub(super) fn state(memory: &Memory, mode: Mode) -> Option<State> {
    let mut database = match Database::open_with(name(), &Options { mode, ..options(memory) }) {
        Err(error) if error.kind() == ErrorKind::NotFound && memory.get(path("mst")).is_none() => {
            return None;
        }
        database => database.unwrap(),
    };
    assert_sound(&mut database);
    Some(State {
        has_index: database.connection.snapshot.index_file("cnt").is_ok(),
        records: records(&mut database).unwrap(),
        pending: database.connection.snapshot.pending().unwrap(),
        encoding: database.connection.snapshot.recorded_encoding(),
    })
}

/// The records as a program finds them that knows nothing of the journal. `None` if it refuses.
fn as_an_original_reads(memory: &Memory) -> Result<Option<Vec<RawRecord>>> {
    let location = memory.files().locate(name())?;
    let mst = location.open("mst", false)?;
    let head = mst.stored_head()?;
    if head[..4] != [0; 4] {
        return Ok(None);
    }
    let control = Control::parse(head);
    let mut master =
        Master::new(mst, location.open("xrf", false)?, Layout::default().master, false);
    master.layout.shift = control.shift;
    master.detect_layout(control.next_mfn, None)?;
    let read = |mfn| {
        let mut record = RawRecord::new();
        master.fetch(control.next_mfn, mfn, &mut record).map(|_| record)
    };
    (1..control.next_mfn).map(read).collect::<Result<_>>().map(Some)
}

/// Whether an operation puts a new master file in place, during which the originals are kept out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum MasterFile {
    Stays,
    IsReplaced,
}

struct Trial {
    before: Option<State>,
    after: Option<State>,
    master: MasterFile,
    durability: Durability,
}

impl Trial {
    fn verify(&self, left: &Memory, acknowledged: bool, what: &str) {
        let allowed = [&self.after, if acknowledged { &self.after } else { &self.before }];
        if left.get(path("mst")).is_some() {
            let read = as_an_original_reads(left).unwrap_or_else(|error| panic!("{what}: {error}"));
            assert!(read.is_some() || self.master == MasterFile::IsReplaced, "{what}: sealed");
            let known = || allowed.iter().copied().flatten().flat_map(|state| &state.records);
            for record in read.unwrap_or_default() {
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
            let written = open(left).write_raw(&mut record("next"));
            written.unwrap_or_else(|error| panic!("{what}: {error}"));
        }
    }

    /// For an operation that has lived to report its outcome, and so to clean up.
    fn verify_outcome(&self, start: &Memory, left: &Memory, outcome: &Result<()>, what: &str) {
        self.verify(&left.after_kill(), outcome.is_ok(), what);
        let Err(error) = outcome else { return };
        assert!(error.kind() != ErrorKind::Damaged, "{what}: {error}");
        let will_be_completed =
            error.message().contains("the next use of the database completes it");
        let is_only_unsynced =
            self.durability == Durability::Close && error.message().contains("cannot sync");
        if !will_be_completed && !is_only_unsynced {
            assert_eq!(state(&left.after_kill(), Mode::Read), self.before, "{what}: {error}");
            // A staged file is in the way only if the step that failed was its removal.
            assert!(
                left.names() == start.names() || error.kind() == ErrorKind::Busy,
                "{what}: {error}"
            );
        }
    }
}

pub(super) fn break_every_step(
    start: &Memory,
    durability: Durability,
    master: MasterFile,
    operation: impl Operation,
) {
    let run = |fault, failing_read| {
        let memory = start.after_power_cut(|| true);
        memory.plan(fault);
        memory.fail_read(failing_read);
        let outcome = operation(&Options { durability, ..options(&memory) }, Progress::silent());
        let reads = memory.fail_read(None);
        (memory, outcome, reads)
    };
    let (finished, outcome, reads) = run(None, None);
    outcome.unwrap();
    let steps = finished.steps();
    assert!(steps > 3);
    let trial = Trial {
        before: state(start, Mode::Read),
        after: state(&finished, Mode::Read),
        master,
        durability,
    };
    assert_eq!(state(&finished.after_power_cut(|| false), Mode::Read), trial.after);

    for step in 1..=steps {
        for fault in [Fault::Error, Fault::DiskFull] {
            let (memory, outcome, _) = run(Some((step, fault)), None);
            trial.verify_outcome(start, &memory, &outcome, &format!("{fault:?} at step {step}"));
        }
        let (memory, outcome, _) = run(Some((step, Fault::Stop)), None);
        let what = format!("a kill at step {step}");
        trial.verify(&memory.after_kill(), outcome.is_ok(), &what);
        if durability == Durability::Commit {
            cut_the_power(&trial, &memory, outcome.is_ok(), step);
        }
    }
    for read in 1..=reads {
        let (memory, outcome, _) = run(None, Some(read));
        trial.verify_outcome(start, &memory, &outcome, &format!("a failure of read {read}"));
    }
    cancel_at_every_report(start, operation);
}

fn cut_the_power(trial: &Trial, memory: &Memory, acknowledged: bool, step: u64) {
    let what = format!("a power cut at step {step}");
    trial.verify(&memory.after_power_cut(|| false), acknowledged, &format!("{what}, all lost"));
    for seed in 0..2 {
        let mut draws = (0_u64..)
            .map(|draw| xxhash_rust::xxh3::xxh3_64_with_seed(&draw.to_le_bytes(), step * 2 + seed));
        let left = memory.after_power_cut(|| draws.next().unwrap() % 2 == 0);
        trial.verify(&left, acknowledged, &format!("{what}, draw {seed}"));
    }
}

/// A cancelled operation must leave every byte of every file. Gives the number of reports.
pub(super) fn cancel_at_every_report(start: &Memory, operation: impl Operation) -> u32 {
    let contents = |memory: &Memory| -> Vec<_> {
        memory.names().into_iter().map(|name| (memory.get(&name), name)).collect()
    };
    for last_report in 1.. {
        let memory = start.after_power_cut(|| true);
        let reports = Cell::new(0);
        let progress = Progress::new(|_, _| {
            reports.set(reports.get() + 1);
            if reports.get() < last_report {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        let outcome = operation(&options(&memory), progress);
        if reports.get() < last_report {
            outcome.unwrap();
            return reports.get();
        }
        assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Cancelled, "at report {last_report}");
        assert!(contents(&memory) == contents(start), "cancelled at report {last_report}");
    }
    unreachable!("the reports are counted without an end")
}

/// The operation that opens the database, runs `edit` and closes it.
pub(super) fn change(edit: impl Fn(&mut Database, Progress) -> Result<()>) -> impl Operation {
    move |options: &Options, progress: Progress| {
        let mut database = Database::open_with(name(), options)?;
        edit(&mut database, progress)?;
        database.close()
    }
}
