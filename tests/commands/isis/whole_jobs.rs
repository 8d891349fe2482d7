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

#[test]
fn no_copy_is_made_through_an_older_cross_reference_file() {
    let scratch = catalogue(3);
    scratch
        .shell("cp d.xrf older; isis edit d --all --update 'a2#note#'; mv older d.xrf")
        .damages("d", "older than the master file")
        .succeeds();
    for job in ["backup d copy", "backup d copy.bkp", "convert d copy"] {
        scratch.refuses(&format!("isis {job}"), &["d.xrf", "older than the master file"]);
    }
}

#[test]
fn the_recorded_encoding_survives_whatever_befalls_the_files() {
    for mishap in [
        "isis backup d d.bkp; rm d.mst d.xrf d.isis; isis restore d.bkp d",
        "head -c 64 /dev/zero | dd of=d.mst conv=notrunc; isis repair d; rm d-damaged.*",
        "for e in mst xrf isis; do mv d.$e D.$(echo $e | tr a-z A-Z); done",
        "mv d.mst D.MST; mv d.xrf D.XRF",
    ] {
        let scratch = Scratch::empty();
        scratch.write("in.jsonl", "{\"1\":\"Война\"}");
        scratch.run(&format!("isis import in.jsonl d --encoding windows-1251; {mishap}"));
        assert_eq!(scratch.run("isis format d v1"), "Война", "{mishap}");
    }
}

#[test]
fn the_names_that_hard_links_give_share_one_encoding_and_one_index() {
    let scratch = Scratch::empty();
    scratch.write("in.id", "!ID 1\n!v001!Plain\n");
    scratch.run("isis import in.id d; mkdir other; ln d.* other");
    scratch.run("isis edit other/d --all --update 'd1a1#London–Paris#'");
    assert_eq!(scratch.run("isis format d v1"), "London–Paris");

    let scratch = catalogue(3);
    scratch.run("mkdir other; ln d.* other");
    scratch.refuses("isis index d --layout lind", &["hard links"]);
}

#[test]
fn an_index_whose_old_files_may_not_be_removed_is_refused_first() {
    let scratch = catalogue(3);
    // Only root can play two users. For anyone else the folder is protected instead.
    scratch.run("cp $(command -v isis) .; chmod 666 d.*; chmod 1777 .");
    scratch.refuses(
        "if [ $(id -u) = 0 ]; then setpriv --reuid 4005 --regid 4005 --clear-groups ./isis index d --layout lind
        else chmod 555 .; isis index d --layout lind; status=$?; chmod 755 .; exit $status; fi",
        &["cannot"],
    );
}

#[test]
fn a_scripts_copy_that_fails_leaves_the_old_file() {
    let scratch = Scratch::empty();
    scratch.write("big", vec![0; 300_000]);
    scratch.write("old", "keep");
    scratch.write("copy.xis", "<file action=copy type=file>big\nold</file>");
    let said = scratch.shell("ulimit -f 100; wxis IsisScript=copy.xis").output().text();
    assert!(said.contains("old"), "{said}");
    assert_eq!(scratch.read("old"), b"keep");
}

#[test]
fn a_format_does_not_wait_for_a_pipe() {
    let scratch = catalogue(1);
    let output = scratch
        .shell("mkfifo pipe.fifo; isis format d \"cat('pipe.fifo')\"; rm pipe.fifo")
        .output();
    assert!(output.stderr.contains("this is a pipe"), "{output:?}");
}
