//! Names, grants and held writes, on real files.

use std::fs;
use std::os::unix::fs::symlink;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::error::ErrorKind;

/// A folder `in` with a database whose master file is a link into the folder `out`.
fn folders() -> (tempfile::TempDir, std::path::PathBuf) {
    let root = tempfile::tempdir().unwrap();
    let [inside, outside] = ["in", "out"].map(|name| root.path().join(name));
    [&inside, &outside].map(fs::create_dir).into_iter().for_each(Result::unwrap);
    fs::write(outside.join("db.mst"), "master").unwrap();
    fs::write(outside.join("secret"), "secret").unwrap();
    symlink(outside.join("db.mst"), inside.join("db.mst")).unwrap();
    (root, inside)
}

#[test]
fn nothing_outside_the_grants_is_reached_but_the_named_database() {
    let (_root, inside) = folders();
    symlink("../out/secret", inside.join("link")).unwrap();
    symlink("../out/new", inside.join("dangling")).unwrap();
    symlink("../out/db.mst", inside.join("other.mst")).unwrap();
    let name = inside.join("db");
    let files = Files::default().confined_around(&name, Vec::new()).unwrap();
    assert_eq!(files.locate(&name).unwrap().read("mst").unwrap().unwrap(), b"master");
    for path in ["link", "LINK", "../out/secret", "../out/missing", "none/../../out/secret"] {
        assert_eq!(
            files.read(&inside.join(path), 99).unwrap_err().kind(),
            ErrorKind::Denied,
            "{path}"
        );
    }
    assert_eq!(files.resolve(&inside.join("dangling")).unwrap_err().kind(), ErrorKind::Denied);
    assert_eq!(files.locate(&inside.join("other")).err().unwrap().kind(), ErrorKind::Denied);
    let redirected =
        files.with_cipar(Cipar::parse(format!("{}.mst=/etc/hostname", name.display()).as_bytes()));
    assert_eq!(redirected.locate(&name).err().unwrap().kind(), ErrorKind::Denied);
}

#[test]
fn a_linked_file_is_replaced_where_it_lies_and_a_planted_link_is_not_followed() {
    let (root, inside) = folders();
    let location = Files::default().locate(&inside.join("db")).unwrap();
    let mut staging = location.staging();
    staging.create("mst").unwrap().write_at(b"new", 0).unwrap();
    Journal::install_alone(&location, staging, false).unwrap();
    assert!(inside.join("db.mst").is_symlink());
    assert_eq!(fs::read(root.path().join("out/db.mst")).unwrap(), b"new");

    symlink("../out/secret", root.path().join("out/db.xrf.isis-new")).unwrap();
    symlink("../out/secret", root.path().join("out/db.jnl")).unwrap();
    assert!(location.staging().create("xrf").is_err());
    JournalFile::open(&location).unwrap().write(&location, &Journal::default(), false).unwrap();
    assert_eq!(fs::read(root.path().join("out/secret")).unwrap(), b"secret");
}

#[test]
fn a_name_that_matches_two_files_is_refused() {
    let (_root, inside) = folders();
    fs::write(inside.join("Books.MST"), "").unwrap();
    let locate = || Files::default().locate(&inside.join("books"));
    assert_eq!(locate().unwrap().path("xrf").unwrap(), inside.join("Books.XRF"));
    fs::write(inside.join("BOOKS.MST"), "").unwrap();
    assert!(locate().err().unwrap().to_string().contains("could mean BOOKS.MST or Books.MST"));
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn held_writes_read_apply_and_undo_like_real_ones(
        len in 0..3000_usize,
        writes in prop::collection::vec((0..4000_u64, 1..1200_usize, 0..3_u8), 1..8),
    ) {
        let before: Vec<u8> = (0..len).map(|index| (index / 100 % 3) as u8).collect();
        let [held, direct] = [(); 2].map(|()| File::scratch("db.ifp".into(), before.clone()));
        let all = |file: &File| file.read_all(1 << 20).unwrap();
        held.hold_writes();
        for (offset, len, byte) in writes {
            [&held, &direct].iter().for_each(|file| file.write_at(&vec![byte; len], offset).unwrap());
        }
        prop_assert_eq!(all(&held), all(&direct));
        let mut journal = Journal::default();
        journal.add_edits("ifp", &held).unwrap();
        held.release_writes();
        prop_assert_eq!(&all(&held), &before);
        journal.edits().iter().for_each(|edit| edit.apply(&held).unwrap());
        prop_assert_eq!(all(&held), all(&direct));
        prop_assert!(journal.edits().iter().all(|edit| edit.fits(&held).unwrap()));
        journal.edits().iter().for_each(|edit| edit.undo(&held).unwrap());
        prop_assert_eq!(all(&held), before);
    }
}
