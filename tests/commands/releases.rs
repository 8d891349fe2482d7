//! What an earlier release stored still opens. `tests/releases` says how each file was made.

use crate::support::{Scratch, dll};

fn first_release() -> Scratch {
    Scratch::copy_of("tests/releases/0.1.0")
}

/// Every record with its MFN, deleted ones too.
fn all_records(scratch: &Scratch, database: &str) -> String {
    scratch.run(&format!("isis export {database} - --as jsonl --deleted"))
}

fn postings(scratch: &Scratch, database: &str) -> String {
    scratch.run(&format!("isis terms {database} --postings"))
}

#[test]
fn the_settings_file_gives_the_encoding_and_the_layout() {
    let scratch = first_release();
    let info = scratch.run("isis info settings/books");
    assert!(info.contains("cp850 (recorded)") && info.contains("win1030"), "{info}");
    assert_eq!(scratch.records("settings/books"), Scratch::with_sample().records("sample/books"));
}

#[test]
fn the_settings_file_gives_the_fst_and_the_stop_words() {
    let scratch = first_release();
    assert_eq!(postings(&scratch, "settings/books").as_bytes(), scratch.read("settings.postings"));
    scratch.run("isis edit settings/books --to 1 --update 'd*a24#The end of a tale#a70#Poe#'");
    assert_eq!(
        scratch.run("isis terms settings/books --postings | grep '^1 ' | cut -f2"),
        "A\nAU=POE\nEND\nTALE\n"
    );
}

#[test]
fn the_unicode_tables_still_give_the_stored_keys() {
    let scratch = first_release();
    assert_eq!(postings(&scratch, "unicode/books").as_bytes(), scratch.read("unicode.postings"));
    scratch.run("isis check unicode/books");
    let search = "isis search unicode/books 'война * ἰλιάς * straße * łódź * œuvres * 語'";
    assert_eq!(scratch.run(search), "17\n");
}

#[test]
fn an_index_with_the_unicode_tables_is_updated() {
    let scratch = first_release();
    scratch.run("isis edit unicode/books --from 17 --update 'd*a24#Воскресение, Ærø#'");
    assert_eq!(
        scratch.run("isis terms unicode/books --postings | grep '^17 ' | cut -f2"),
        "ÆRO\nВОСКРЕСЕНИЕ\n"
    );
}

#[test]
fn an_interrupted_commit_is_completed() {
    let uninterrupted = Scratch::with_sample();
    uninterrupted.run("isis edit sample/books --from 2 --to 3 --update 'd24a24#Quincas Borba#'");
    let scratch = first_release();
    assert!(scratch.read("interrupted/books.jnl").starts_with(b"ISISJNL1"));
    assert_eq!(scratch.run("isis search interrupted/books quincas"), "2\n3\n");
    assert_eq!(
        all_records(&scratch, "interrupted/books"),
        all_records(&uninterrupted, "sample/books")
    );
    assert_eq!(postings(&scratch, "interrupted/books"), postings(&uninterrupted, "sample/books"));
}

#[test]
fn a_backup_folder_is_restored() {
    let sample = Scratch::with_sample();
    let scratch = first_release();
    scratch.run("isis restore backup books");
    assert_eq!(all_records(&scratch, "books"), all_records(&sample, "sample/books"));
    assert_eq!(postings(&scratch, "books"), postings(&sample, "sample/books"));
    for name in ["books.fst", "books.stw", "books.pft"] {
        assert_eq!(scratch.read(name), sample.read(format!("sample/{name}")), "{name}");
    }
}

#[test]
fn a_bkp_file_is_restored() {
    let scratch = first_release();
    scratch.run("isis restore books.bkp restored");
    assert_eq!(scratch.records("restored"), Scratch::with_sample().records("sample/books"));
}

#[test]
fn json_lines_are_imported() {
    let expected = all_records(&Scratch::with_sample(), "sample/books");
    let scratch = first_release();
    scratch.run("isis import books.jsonl text; isis import raw.jsonl bytes --raw");
    assert_eq!(all_records(&scratch, "text"), expected);
    assert_eq!(all_records(&scratch, "bytes"), expected);
}

#[test]
fn a_saved_search_history_is_used() {
    let scratch = first_release();
    let calls = r##"IsisSpaMf h "backup/books"
        IsisSpaIf h "backup/books"
        IsisSrcLogFileUse a 0 "history"
        IsisSrcHeaderMap a 0 2 _
        IsisSrcMfnMap a 0 1 1 9 _
        IsisSrcHitMap a 0 2 1 9 _
        IsisSrcSearch h 0 "#1 * plants" _"##;
    assert_eq!(
        dll::results(dll::calls(&scratch, calls).env("ISISDLL_ABI", "7"))[2..],
        [
            "0",
            r#"2 number=2 recs=2 dbname="sample/books" expr="s\xe1tira + sap""#,
            "4 7 9 11 15",
            "2 2/69/1/2 9/69/1/4",
            r##"3 number=3 recs=2 dbname="backup/books" expr="#1 * plants""##,
        ]
    );
}
