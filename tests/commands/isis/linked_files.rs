//! A database that is reached through symbolic links is the same database.

use crate::support::Scratch;

/// `real/books` without an index, and `other/view`, whose two files lead there by a chain of links.
fn linked() -> Scratch {
    let scratch = Scratch::empty();
    let rows: String = (1..=600).map(|n| format!("{{\"1\":\"item n{n}\"}}\n")).collect();
    scratch.write("rows.jsonl", rows);
    scratch.write("real/books.fst", "1 4 v1/v2\n");
    scratch.run(
        "isis import rows.jsonl real/books; mkdir between other
        for e in mst xrf; do ln -s ../real/books.$e between/b.$e; ln -s ../between/b.$e other/view.$e; done",
    );
    scratch
}

#[test]
fn settings_and_a_first_index_are_found_by_every_name() {
    let scratch = linked();
    scratch.run("isis info other/view --set-encoding cp850; isis index other/view");
    scratch.run("isis edit between/b --from 7 --to 7 --update 'a2#fresh#'");
    for name in ["real/books", "between/b", "other/view"] {
        assert_eq!(scratch.run(&format!("isis search {name} fresh")), "7\n");
        assert!(scratch.run(&format!("isis info {name}")).contains("cp850 (recorded)"));
    }
    assert_eq!(scratch.run("find between other -type f"), "");
    // The originals look only beside the name that they were given.
    assert_eq!(scratch.read("other/view.ifp"), scratch.read("real/books.ifp"));
}

#[test]
fn a_link_with_another_fst_has_an_index_of_its_own() {
    let scratch = linked();
    scratch.run("isis index real/books");
    scratch.write("other/view.fst", "1 0 v1\n");
    let before = scratch.read("real/books.ifp");
    scratch.run("isis index other/view");
    assert_eq!(scratch.run("isis search other/view 'item n7'"), "7\n");
    assert_eq!(scratch.read("real/books.ifp"), before);
}

#[test]
fn settings_left_beside_a_link_count_until_they_are_written_again() {
    let scratch = linked();
    scratch.run("isis info real/books --set-encoding cp850; mv real/books.isis other/view.isis");
    assert!(scratch.run("isis info other/view").contains("cp850 (recorded)"));
    scratch.run("isis index other/view");
    assert!(scratch.run("isis info real/books").contains("cp850 (recorded)"));
    assert!(!scratch.path("other/view.isis").exists());
}

/// Kills a batch at each of its writes, and runs `next`, which names the database to read.
fn kill_batch_then(next: &str) {
    let scratch = linked();
    scratch.run("isis index real/books; cp -r real saved");
    let mut outcomes = Vec::new();
    for write in 1.. {
        let output = scratch.run(&format!(
            "rm -rf real other/view.jnl; cp -r saved real
            strace -f -o /dev/null -e inject=pwrite64:signal=KILL:when={write} \
                isis edit other/view --search 'n3 or n300 or n590' --update 'a2#batch#' || true
            {next}
            isis format $name v2/ | wc -l; isis search $name batch --count"
        ));
        if output.starts_with("Changed") {
            break;
        }
        outcomes.push(output);
    }
    outcomes.dedup();
    assert_eq!(outcomes, ["0\n0\n", "3\n3\n"]);
}

#[test]
fn a_killed_batch_is_whole_or_absent_by_the_real_name() {
    kill_batch_then("name=real/books");
}

#[test]
fn a_journal_left_beside_a_link_is_replayed() {
    kill_batch_then("name=other/view; [ ! -f real/books.jnl ] || mv real/books.jnl $name.jnl");
}
