use std::collections::BTreeMap;
use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

use super::*;
use crate::store::{File, Files, Layout, Staging};

type Model = BTreeMap<Vec<u8>, Vec<u64>>;

/// An inverted file whose parts keep their staged names.
struct Scratch {
    staging: Staging,
    layout: IndexLayout,
    folder: TempDir,
}

impl Source for Scratch {
    fn name(&self) -> &Path {
        self.folder.path()
    }

    fn file(&mut self, extension: &'static str) -> Result<File> {
        Ok(self.staging.file(extension).unwrap().clone())
    }
}

impl Scratch {
    /// Deals the postings out to two sorters, last first, with so little memory that they spill.
    fn load(layout: &str, model: &Model) -> Self {
        let (folder, layout) = (TempDir::new().unwrap(), Layout::from_name(layout).unwrap().index);
        let location = Files::default().locate(&folder.path().join("db")).unwrap();
        let mut sorters = [0; 2].map(|_| Sorter::new(30_000, folder.path().into()));
        let links = model
            .iter()
            .flat_map(|(key, postings)| postings.iter().map(move |posting| (key, posting)));
        for (turn, (key, &posting)) in links.rev().enumerate() {
            sorters[turn / 3 % 2].add(key, posting).unwrap();
        }
        let mut staging = location.staging();
        let mut loader = Loader::new(&mut staging, layout).unwrap();
        merge(&mut sorters, |key, postings| loader.add(key, postings)).unwrap();
        loader.finish(0).unwrap();
        Self { staging, layout, folder }
    }

    fn open(&mut self) -> Result<Inverted> {
        let layout = self.layout;
        Inverted::open_as(self, Kind::of(layout.postings), layout)
    }
}

fn listing(
    index: &mut Inverted,
    from: Bound<&[u8]>,
    direction: Direction,
) -> Result<Vec<(Vec<u8>, Vec<u64>)>> {
    let mut terms = Vec::new();
    index.walk(from, direction, |key, mut found| {
        let mut all = Vec::new();
        found.read(|postings| {
            all.extend_from_slice(postings);
            ControlFlow::Continue(())
        })?;
        terms.push((key.to_vec(), all));
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(terms)
}

fn assert_holds(index: &mut Inverted, model: &Model) {
    index.verify(&|key| key.escape_ascii().to_string()).unwrap();
    let mut terms = listing(index, Bound::Unbounded, Direction::Forward).unwrap();
    terms.retain(|(_, postings)| !postings.is_empty());
    assert!(
        terms
            .iter()
            .map(|(key, postings)| (key, postings))
            .eq(model.iter().filter(|(_, postings)| !postings.is_empty()))
    );
}

fn key(number: u32) -> Vec<u8> {
    format!("{}{}", number * 7919 % 1000, "-LONG".repeat(number as usize % 3 * 2)).into_bytes()
}

fn posting(mfn: u32, position: u16) -> u64 {
    Posting { mfn, tag: 24, occurrence: 1, position }.pack(Postings::Classic).unwrap()
}

fn dictionary(keys: u32, posting: impl Fn(u32) -> u64) -> Model {
    (0..keys)
        .map(|number| {
            (key(number), (1..=number % 70 + 1).map(|at| posting(at * (number % 50 + 1))).collect())
        })
        .collect()
}

#[test]
fn every_layout_reads_back_what_was_loaded() {
    for (name, layout) in Layout::ALL {
        let kind = layout.index.postings;
        let model =
            dictionary(170, |mfn| Posting { mfn, ..Posting::default() }.pack(kind).unwrap());
        let mut scratch = Scratch::load(name, &model);
        let mut index =
            Inverted::open_as(&mut scratch, Kind::of(kind), Layout::default().index).unwrap();
        assert_eq!(index.layout(), layout.index, "{name}");
        assert_holds(&mut index, &model);
    }
}

#[test]
fn walks_start_anywhere_in_both_directions() {
    let model = dictionary(400, |mfn| posting(mfn, 1));
    let mut index = Scratch::load("win1030", &model).open().unwrap();
    let starts = (0..400).step_by(37).map(key).chain([b"".to_vec(), b"5".to_vec(), b"~".to_vec()]);
    for start in starts {
        for (from, owned) in [
            (Bound::Included(&start[..]), Bound::Included(start.clone())),
            (Bound::Excluded(&start[..]), Bound::Excluded(start.clone())),
        ] {
            let mut keys = |direction| {
                listing(&mut index, from, direction).unwrap().into_iter().map(|term| term.0)
            };
            assert!(
                keys(Direction::Forward)
                    .eq(model.range((owned.clone(), Bound::Unbounded)).map(|term| term.0.clone()))
            );
            assert!(
                keys(Direction::Backward)
                    .eq(model.range((Bound::Unbounded, owned)).rev().map(|term| term.0.clone()))
            );
        }
    }
}

#[test]
fn a_list_longer_than_a_segment_is_loaded_and_changed() {
    let mut model =
        Model::from([(b"THE".to_vec(), (1..=70_000).map(|mfn| posting(2 * mfn, 1)).collect())]);
    let mut index = Scratch::load("isis1660", &model).open().unwrap();
    let added: Vec<_> =
        (1..=40_000).map(|mfn| posting(mfn, 2)).chain([posting(200_000, 1)]).collect();
    let changes: Vec<_> =
        added.iter().map(|&posting| Change { posting, remove: 0, add: 1 }).collect();
    index.change(b"THE", &changes).unwrap();
    let postings = model.get_mut(&b"THE"[..]).unwrap();
    postings.extend(added);
    postings.sort();
    assert_holds(&mut index, &model);
    let mut found = index.find(b"THE").unwrap().unwrap();
    assert_eq!(found.of_record(40_000).unwrap(), [posting(40_000, 1), posting(40_000, 2)]);
    assert!(found.of_record(40_001).unwrap().is_empty());
}

#[test]
fn damage_to_any_part_is_an_error_and_never_a_hang() {
    for layout in ["win1030", "lindg4"] {
        let mut scratch = Scratch::load(layout, &dictionary(40, |mfn| mfn.into()));
        let mut refused = 0;
        for extension in Kind::of(scratch.layout.postings).extensions() {
            let file = scratch.file(extension).unwrap();
            let sound = file.read_all(1 << 20).unwrap();
            for (at, value) in (0..sound.len().min(400))
                .step_by(4)
                .flat_map(|at| [(at, 1), (at, -1), (at, i32::MAX)])
            {
                file.write_at(&i32::to_le_bytes(value), at as u64).unwrap();
                let outcome = scratch.open().and_then(|mut index| {
                    listing(&mut index, Bound::Unbounded, Direction::Forward)?;
                    listing(&mut index, Bound::Unbounded, Direction::Backward)?;
                    index.verify(&|_| String::new())
                });
                refused += usize::from(
                    outcome
                        .inspect_err(|error| assert_eq!(error.kind(), ErrorKind::Damaged))
                        .is_err(),
                );
                file.write_at(&sound, 0).unwrap();
            }
        }
        assert!(refused > 200, "{layout}: {refused}");
    }
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_changes_leave_a_sound_index_with_the_right_postings(
        loaded in 0..30u32,
        steps in prop::collection::vec(
            (prop_oneof![0..4u32, 0..600u32], prop::collection::btree_map(1..40u32, (0..3u32, 0..3u32), 1..12)),
            1..400,
        ),
    ) {
        let mut model = dictionary(loaded, |mfn| posting(mfn, 1));
        let mut scratch = Scratch::load("isis1030", &model);
        let mut index = scratch.open().unwrap();
        for (number, changes) in steps {
            let changes: Vec<_> =
                changes.into_iter().map(|(mfn, (remove, add))| Change { posting: posting(mfn, 1), remove, add }).collect();
            index.change(&key(number), &changes).unwrap();
            let postings = model.entry(key(number)).or_default();
            for change in changes {
                for _ in 0..change.remove {
                    postings.iter().position(|&other| other == change.posting).map(|at| postings.remove(at));
                }
                postings.extend(std::iter::repeat_n(change.posting, change.add as usize));
            }
            postings.sort();
        }
        assert_holds(&mut index, &model);
        assert_holds(&mut scratch.open().unwrap(), &model);
    }
}
