//! Makes random cases. Steps come in episodes, so that batches, moments and locks meet other work
//! far more often than they would by chance.

use proptest::bool::weighted;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};

use super::catalogue::{Card, NOTES_BEYOND_ASCII, SUBJECTS, WORDS};
use super::steps::{Action, Change, Job, LongRead, Pick, Query, Setup, Step};

const LAYOUTS: [&str; 6] = ["isis1660", "win1030", "bigisis", "winbigisis", "lind", "ffig4"];

pub fn case() -> impl Strategy<Value = (Setup, Vec<Step>)> {
    (setup(), vec(episode(), 1..20).prop_map(|episodes| episodes.concat()))
}

fn setup() -> impl Strategy<Value = Setup> {
    // Some are about to fill a block of pointers, and some are too many for one part of a job.
    let records = prop_oneof![14 => 0..12_usize, 1 => 124..128_usize, 1 => 257..300_usize];
    (records, weighted(0.5), weighted(0.4), weighted(0.6), weighted(0.7)).prop_map(
        |(records, records_encoding, has_hard_links, both_index, compares_every_step)| Setup {
            records,
            records_encoding,
            has_hard_links,
            both_index,
            compares_every_step,
        },
    )
}

/// In the steps of an episode, handle 0 stands for the one that leads it.
fn episode() -> impl Strategy<Value = Vec<Step>> {
    let steps = prop_oneof![
        6 => action().prop_map(|action| vec![Step(0, action)]),
        3 => batch(),
        2 => moment(),
        1 => stale_write(),
        2 => contested_lock(),
        1 => backup_and_restore(),
    ];
    (steps, 0..2_usize).prop_map(|(steps, leader)| {
        steps.into_iter().map(|Step(handle, action)| Step(handle ^ leader, action)).collect()
    })
}

/// Any steps, of which the other handle takes this share.
fn steps(share_of_other: f64, most: usize) -> impl Strategy<Value = Vec<Step>> {
    let step = (weighted(share_of_other), action());
    vec(step.prop_map(|(is_other, action)| Step(is_other.into(), action)), 0..=most)
}

fn batch() -> impl Strategy<Value = Vec<Step>> {
    let step = prop_oneof![
        5 => write().prop_map(|write| Step(0, write)),
        1 => action().prop_map(|action| Step(0, action)),
        1 => action().prop_map(|action| Step(1, action)),
    ];
    let end = prop_oneof![
        6 => Just(Action::Commit),
        3 => Just(Action::Rollback),
        1 => Just(Action::Reopen { indexing: true }),
    ];
    (vec(step, 1..7), end).prop_map(|(steps, end)| {
        [vec![Step(0, Action::BeginBatch)], steps, vec![Step(0, end)]].concat()
    })
}

fn moment() -> impl Strategy<Value = Vec<Step>> {
    steps(0.85, 5).prop_map(|steps| {
        let end = vec![Step(0, Action::Compare), Step(0, Action::EndMoment)];
        [vec![Step(0, Action::BeginMoment)], steps, end].concat()
    })
}

fn stale_write() -> impl Strategy<Value = Vec<Step>> {
    (pick(), change(), steps(0.5, 1), change()).prop_map(|(pick, first, between, second)| {
        let start = vec![Step(0, Action::Keep(pick)), Step(1, Action::Replace(pick, first))];
        [start, between, vec![Step(0, Action::WriteKept(second))]].concat()
    })
}

fn contested_lock() -> impl Strategy<Value = Vec<Step>> {
    (pick(), weighted(0.6), steps(0.5, 2), 0..2_usize, change()).prop_map(
        |(pick, is_taken_over, between, first, change)| {
            let mut steps = vec![Step(0, Action::Lock(pick))];
            if is_taken_over {
                steps.extend([Step(1, Action::Unlock(pick)), Step(1, Action::Lock(pick))]);
            }
            steps.extend(between);
            let write = |handle| Step(handle, Action::Replace(pick, change.clone()));
            steps.extend([write(first), write(1 - first)]);
            steps
        },
    )
}

fn backup_and_restore() -> impl Strategy<Value = Vec<Step>> {
    let jobs = prop_oneof![
        Just((Job::Backup, Job::Restore)),
        Just((Job::BackupToBkp, Job::RestoreFromBkp)),
        convert().prop_map(|convert| (convert, Job::Restore)),
    ];
    (jobs, steps(0.5, 3), cancellation()).prop_map(|((backup, restore), between, cancellation)| {
        let restore = Step(0, Action::Job(restore, cancellation));
        [vec![Step(0, Action::Job(backup, None))], between, vec![restore]].concat()
    })
}

fn action() -> BoxedStrategy<Action> {
    let read =
        select(&[LongRead::Records, LongRead::Report, LongRead::Export, LongRead::Convert][..]);
    let long_read = (read, prop_oneof![3 => Just(0), 1 => 1..3_usize], vec(short_action(), 1..4))
        .prop_map(|(read, after, meanwhile)| Action::LongRead { read, after, meanwhile });
    prop_oneof![7 => short_action(), 1 => long_read].boxed()
}

fn short_action() -> BoxedStrategy<Action> {
    let rare = [Action::BeginMoment, Action::EndMoment, Action::Commit, Action::Compare];
    prop_oneof![
        10 => write(),
        9 => (job(), cancellation()).prop_map(|(job, call)| Action::Job(job, call)),
        1 => pick().prop_map(Action::Keep),
        2 => query().prop_map(Action::Search),
        2 => weighted(0.7).prop_map(|indexing| Action::Reopen { indexing }),
        1 => select(rare.to_vec()),
    ]
    .boxed()
}

fn write() -> BoxedStrategy<Action> {
    prop_oneof![
        4 => card().prop_map(Action::Add),
        6 => (pick(), change()).prop_map(|(pick, change)| Action::Replace(pick, change)),
        1 => (pick(), card()).prop_map(|(pick, card)| Action::Overwrite(pick, card)),
        1 => change().prop_map(Action::WriteKept),
        3 => pick().prop_map(Action::Delete),
        2 => pick().prop_map(Action::Undelete),
        1 => pick().prop_map(Action::Lock),
        1 => pick().prop_map(Action::Unlock),
    ]
    .boxed()
}

fn job() -> impl Strategy<Value = Job> {
    let note = select(&["edited", NOTES_BEYOND_ASCII[0]][..]);
    let edit = (option::of(query()), subject(), note);
    let plain = vec![
        Job::Export,
        Job::Backup,
        Job::Restore,
        Job::RestoreFromBkp,
        Job::BuildIndex,
        Job::BuildIndex,
        Job::UpdateIndex,
        Job::UpdateIndex,
        Job::UnlockAll,
        Job::Check,
        Job::Repair,
        Job::RepairLostXrf,
    ];
    prop_oneof![
        2 => edit.prop_map(|(query, subject, note)| Job::Edit(query, subject, note)),
        1 => vec(card(), 1..5).prop_map(Job::Append),
        2 => vec((0..2_u32, card()), 1..8).prop_map(Job::ReplaceAll),
        1 => convert(),
        3 => any::<bool>().prop_map(|purge| Job::Compact { purge }),
        12 => select(plain),
    ]
}

fn convert() -> impl Strategy<Value = Job> {
    (select(&LAYOUTS[..]), any::<bool>()).prop_map(|(layout, utf8)| Job::Convert(layout, utf8))
}

fn cancellation() -> impl Strategy<Value = Option<usize>> {
    option::weighted(0.35, prop_oneof![0..2_usize, 0..6_usize])
}

/// Mostly the same few records, so that the steps meet.
fn pick() -> impl Strategy<Value = Pick> {
    prop_oneof![3 => 0..4_u32, 1 => 0..400_u32].prop_map(Pick)
}

fn change() -> impl Strategy<Value = Change> {
    prop_oneof![
        1 => Just(Change::Nothing),
        2 => (1..700_usize).prop_map(Change::Longer),
        2 => Just(Change::Shorter),
        1 => select(&NOTES_BEYOND_ASCII[..]).prop_map(Change::Note),
        1 => Just(Change::ReverseTitle),
        2 => subject().prop_map(Change::Subject),
        2 => card().prop_map(Change::Everything),
    ]
}

fn card() -> impl Strategy<Value = Card> {
    let note = prop_oneof![
        6 => (1..60_usize).prop_map(|letters| "n".repeat(letters)),
        1 => select(&NOTES_BEYOND_ASCII[..]).prop_map(String::from),
    ];
    (subsequence(&WORDS[..], 1..4), subject(), note).prop_map(|(title, subject, note)| Card {
        title,
        subject,
        note,
    })
}

fn subject() -> impl Strategy<Value = &'static str> {
    select(&SUBJECTS[..])
}

fn query() -> impl Strategy<Value = Query> {
    let word = || select(&WORDS[..]);
    prop_oneof![
        word().prop_map(Query::Term),
        select(&['c', 'e', 't', 'w'][..]).prop_map(Query::Prefix),
        (word(), subject()).prop_map(|(word, subject)| Query::Both(word, subject)),
        (word(), subject()).prop_map(|(word, subject)| Query::Either(word, subject)),
        subject().prop_map(Query::FreeText),
    ]
}
