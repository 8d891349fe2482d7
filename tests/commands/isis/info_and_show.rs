//! `isis info`, `isis show` and `isis generate`.

use crate::support::{Scratch, project};

fn with_catalogue() -> Scratch {
    let scratch = Scratch::with_sample();
    let records = r#"{"24":"One\nline\u001b[2J","26":["^aRio^bX^bY","lead^AParis"]}
                     {"24":"Año"}"#;
    scratch.write("a.jsonl", records);
    scratch.write("cat/def/es/cat.fdt", "F|24|Título|0\n");
    scratch.run("mkdir cat/data; isis import a.jsonl cat/data/cat");
    scratch
}

#[test]
fn show_names_the_fields_and_prints_no_control_characters() {
    let shown = with_catalogue().run("isis show cat/data/cat");
    let expected = "MFN 1\n   24 Título  One\n              line\\x1b[2J\n   26         ^aRio^bX^bY\n   \
                    26         lead^AParis\n\nMFN 2\n   24 Título  Año\n";
    assert_eq!(shown, expected);
}

#[test]
fn show_takes_mfns_ranges_and_searches() {
    let scratch = Scratch::with_sample();
    let shown = |what: &str| scratch.run(&format!("isis show sample/books {what} | grep ^MFN"));
    assert_eq!(shown("8 7-9 15-"), "MFN 8 (deleted)\nMFN 7\nMFN 9\nMFN 15\nMFN 16\n");
    assert_eq!(shown("--search dna"), "MFN 4\n");
}

#[test]
fn info_counts_each_tag_and_subfield() {
    let expected = "\
tag     records  occurrences  most  longest  name
24            2            2     1       12  Título
26            1            2     2       11
  ^a          1            2     2        5
  ^b          1            2     2        1
";
    assert_eq!(with_catalogue().run("isis info cat/data/cat --fields"), expected);
}

#[test]
fn info_tells_of_locks_and_pending_records() {
    let scratch = Scratch::with_sample();
    let info = |name| {
        scratch.copy_database(&project("tests/recorded/files/data/history").join(name));
        scratch.run(&format!("isis info {name}"))
    };
    assert!(info("locked-isis1660").contains("2 records locked"));
    assert!(info("locked-isis1660").contains("1 data-entry lock"));
    assert!(info("write-locked").contains("exclusive write lock"));
    assert!(scratch.run("isis info sample/books").contains("15 active, 1 deleted"));
}

#[test]
fn the_manual_page_and_completions_cover_the_subcommands() {
    for what in ["man", "bash", "zsh", "fish", "powershell"] {
        let text = Scratch::with_sample().run(&format!("isis generate {what}")).replace('\\', "");
        assert!(text.contains("to-encoding") && text.contains("skip-bad"), "{what}");
    }
}

#[test]
fn show_gives_the_records_that_come_before_damage() {
    let scratch = Scratch::with_sample();
    let mut master = scratch.read("sample/books.mst");
    // The next MFN, far beyond the end of the cross-reference file.
    master[4..6].fill(0xFF);
    scratch.write("sample/books.mst", master);
    let output = scratch.isis(["show", "sample/books"]).output();
    assert!(output.status == Some(1) && output.stderr.contains("damaged"), "{output:?}");
    assert_eq!(output.text().matches("MFN ").count(), 15);
}
