//! Jobs on real files, under the limits and among the users of a real server.

use crate::support::Scratch;

/// The indexed database `d`, and a file `new.jsonl` to replace it with.
fn catalogue(records: u32) -> Scratch {
    let scratch = Scratch::empty();
    let rows = |word: &str| -> String {
        (1..=records).map(|number| format!("{{\"1\":\"{word} {number}\"}}\n")).collect()
    };
    scratch.write("old.jsonl", rows("old"));
    scratch.write("new.jsonl", rows("new"));
    scratch.write("d.fst", "1 4 v1\n");
    scratch.run("isis import old.jsonl d --no-sync; isis index d --no-sync");
    scratch
}

#[test]
fn a_replacement_without_room_for_its_index_changes_nothing() {
    let scratch = catalogue(2000);
    scratch.write("d.fst", (1..=20).map(|tag| format!("{tag} 4 v1\n")).collect::<String>());
    scratch.run("isis index d --no-sync; isis convert d source --no-sync; isis backup d d.bkp");
    // The master file has 70 kB, and the postings ten times as much.
    for job in ["import new.jsonl d", "convert source d", "restore d.bkp d"] {
        scratch.refuses(&format!("ulimit -f 400; isis {job} --replace"), &["cannot write"]);
    }
}

#[test]
fn a_replacement_whose_keys_cannot_be_made_changes_nothing() {
    let scratch = catalogue(3);
    scratch.write("d.fst", "1 0 if v1:'new' then &missing(v1) fi\n");
    scratch.run("isis index d");
    scratch.refuses("isis import new.jsonl d --replace", &["missing"]);
}

#[test]
fn an_edit_of_more_than_fits_in_memory_succeeds() {
    let scratch = Scratch::empty();
    scratch.write("d.fst", "1 0 v1\n");
    let rows: String =
        (1..=50_000).map(|mfn| format!("!ID {mfn}\n!v001!key\n!v002!{:01000}\n", 0)).collect();
    scratch.write("rows.id", rows);
    // The first edit overwrites the records, and the second appends them and builds the index anew.
    let edited = scratch.run(
        "isis import rows.id d --no-sync; rm rows.id; export MALLOC_ARENA_MAX=1
        (ulimit -v 150000; isis edit d --all --update 'd1a1#one#' --no-sync)
        isis index d --no-sync
        (ulimit -v 150000; isis edit d --all --update 'd1a1#two#' --no-sync)
        isis search d two --count; rm d.*",
    );
    assert!(edited.ends_with("50000\n"), "{edited}");
}

#[test]
fn files_that_a_job_may_not_replace_are_rewritten() {
    let scratch = catalogue(30);
    // Root can act as a member of the files' group. Anyone else has hard links to the same effect.
    scratch.write(
        "as-another",
        "if [ $(id -u) = 0 ]; then exec setpriv --reuid 4005 --regid 4005 --groups 4002 ./isis \"$@\"; fi
        exec ./isis \"$@\"",
    );
    scratch.run(
        "cp $(command -v isis) .; chmod 777 .; chmod 664 d.*; mkdir names
        if [ $(id -u) = 0 ]; then chown 4001:4002 d.*; else ln d.* names; fi
        isis edit d --all --update 'a2#note#'",
    );
    let files = || scratch.run("stat -c '%n %i %u:%g %a' d.*");
    let before = files();
    for job in ["compact d", "index d", "import new.jsonl d --replace"] {
        scratch.run(&format!("sh as-another {job}"));
        assert_eq!(files(), before, "{job}");
    }
    assert_eq!(scratch.run("isis search d new --count"), "30\n");
}

#[test]
fn an_original_that_still_has_a_replaced_master_file_open_is_kept_out() {
    let scratch = catalogue(3);
    let first_word = scratch.run("exec 3< d.mst; isis compact d > /dev/null; head -c 4 <&3");
    assert_eq!(first_word, "busy");
    assert_eq!(scratch.read("d.mst")[..4], [0; 4]);
}
