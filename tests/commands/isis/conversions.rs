//! Writing through a gizmo or a decod keeps the index true to the records.

use crate::support::Scratch;

/// In the sample, Darwin wrote MFN 1 and 10. The gizmo `names` turns him into Wallace.
fn with_gizmo() -> Scratch {
    let scratch = Scratch::copy_of("sample");
    scratch.write("names.id", "!ID 1\n!v1!Darwin\n!v2!Wallace\n");
    scratch.run("isis import names.id names");
    scratch
}

fn found(scratch: &Scratch, expression: &str) -> String {
    scratch.run(&format!("isis search books \"{expression}\"")).replace('\n', " ")
}

#[test]
fn an_edit_through_a_gizmo_replaces_the_keys() {
    let scratch = with_gizmo();
    scratch.run("isis edit books --to 1 --gizmo names");
    assert_eq!(found(&scratch, "? v70:'Wallace'"), "1 ");
    assert_eq!(found(&scratch, "wallace, charles"), "1 ");
    assert_eq!(found(&scratch, "darwin, charles"), "10 ");
}

#[test]
fn a_deletion_through_a_gizmo_removes_the_stored_keys() {
    let scratch = with_gizmo();
    scratch.run("isis edit books --to 1 --gizmo names --update d.");
    assert_eq!(scratch.run("isis terms books | grep ', CHARLES'"), "1\tDARWIN, CHARLES\n");
}

#[test]
fn an_edit_through_a_decod_replaces_the_keys() {
    let scratch = Scratch::empty();
    scratch.write("books.id", "!ID 1\n!v70!2\n!ID 2\n!v70!2\n");
    scratch.write("books.fst", "70 0 (v70/)\n");
    scratch.write("authors.id", "!ID 2\n!v1!Wallace\n");
    scratch.write("codes.id", "!ID 1\n!v1!authors\n!v2!;\n!v3!70\n");
    scratch.run("for name in books authors codes; do isis import $name.id $name; done");
    scratch.run("isis index books");
    scratch.run("isis edit books --to 1 --decod codes");
    assert_eq!(scratch.run("isis format books v70/"), "Wallace\n2\n");
    assert_eq!(scratch.run("isis terms books --postings"), "2 70 1 1\t2\n1 70 1 1\tWALLACE\n");
}

#[test]
fn an_index_remembers_the_gizmo_that_it_was_built_through() {
    let scratch = with_gizmo();
    scratch.run("isis index books --gizmo names");
    assert_eq!(found(&scratch, "wallace, charles"), "1 10 ");
    scratch.run("isis edit books --to 1 --update 'd70a70#Darwin, Erasmus#'");
    assert_eq!(scratch.run("isis format books v70 --to 1"), "Darwin, Erasmus");
    assert_eq!(found(&scratch, "wallace, erasmus"), "1 ");
    assert_eq!(found(&scratch, "wallace, charles"), "10 ");
    assert_eq!(found(&scratch, "darwin, erasmus + darwin, charles"), "");
    assert!(scratch.run("isis check books").contains("is sound"));
}

#[test]
fn an_index_and_its_backup_outlive_the_gizmo() {
    let scratch = with_gizmo();
    scratch.run("isis index books --gizmo names,70 && rm names.* && mkdir safe");
    scratch.run("isis backup books safe && rm books.* && isis restore safe books");
    scratch.run("isis edit books --to 1 --update 'd70a70#Darwin, Erasmus#'");
    assert_eq!(found(&scratch, "wallace$"), "1 10 ");
    scratch.run("rm books.xrf && isis repair books && rm books-damaged.*");
    assert_eq!(found(&scratch, "wallace, erasmus"), "1 ");
}

#[test]
fn a_gizmo_left_in_the_settings_of_a_later_index_is_ignored() {
    let scratch = with_gizmo();
    scratch.run("isis index books --gizmo names && grep conversions books.isis >stale");
    scratch.run("isis index books && cat stale >>books.isis");
    scratch.run("isis edit books --to 1 --update d70");
    assert_eq!(found(&scratch, "darwin, charles"), "10 ");
    assert!(!scratch.run("isis info books | grep ^index").contains("detected"));
}

#[test]
fn a_decod_in_another_folder_has_to_be_named_or_granted() {
    let scratch = Scratch::empty();
    scratch.run("mkdir data");
    scratch.write("data/books.id", "!ID 1\n!v70!2\n");
    scratch.write("data/books.fst", "70 0 (v70/)\n");
    scratch.write("authors.id", "!ID 2\n!v1!Wallace\n!ID 3\n!v1!Bates\n");
    scratch.write("codes.id", "!ID 1\n!v1!authors\n!v2!;\n!v3!70\n");
    scratch.run("for name in data/books authors codes; do isis import $name.id $name; done");
    scratch.run("cd data && isis index books --decod ../codes");

    let edit = "cd data && isis edit books --all --update d70a70#3#";
    scratch.refuses(edit, &["the index was built through that", "--allow"]);
    scratch.run(&format!("{edit} --decod ../codes"));
    assert_eq!(scratch.run("isis terms data/books --postings"), "1 70 1 1\tBATES\n");
    scratch.run(&format!("{edit}a70#2# --allow .."));
    assert_eq!(scratch.run("isis search data/books wallace"), "1\n");
}
