//! Bad input gets a message that names its cause, and changes nothing.

use crate::support::Scratch;

const THREE: &str =
    "!ID 0000001\n!v245!10^aOne\n!ID 0000002\n!v245!10^aTwo\n!ID 0000003\n!v245!10^aThree\n";

fn with_three() -> Scratch {
    let scratch = Scratch::with_sample();
    scratch.write("three.id", THREE);
    scratch.run("isis import three.id three --no-sync");
    scratch
}

#[test]
fn a_bad_line_of_a_table() {
    let scratch = Scratch::with_sample();
    for (encoding, table) in [("utf-8", "097=065\n=065\n"), ("windows-1252", "000 001\n=065\n")] {
        scratch.write("uc.tab", table);
        let command = format!("isis index sample/books --uctab uc.tab --encoding {encoding}");
        scratch.refuses(&command, &["uc.tab", "line 2"]);
    }
}

#[test]
fn a_cut_file() {
    let scratch = with_three();
    for form in ["iso", "marc", "marc21", "marcxml", "jsonl", "csv", "id"] {
        let text = scratch.run(&format!("isis export three - --as {form}"));
        // Where the form has no closing mark, a cut shows only within a tag or a row.
        let lost = match form {
            "id" => "!10^aThree",
            "csv" => ",10^aThree",
            _ => "hree",
        };
        scratch.write("cut", &text[..text.find(lost).unwrap()]);
        for target in ["new", "three --append", "three --replace"] {
            scratch.refuses(&format!("isis import cut {target}"), &["cut: record 3: "]);
        }
    }
}

#[test]
fn a_broken_record_can_be_skipped_mended_and_added() {
    let scratch = with_three();
    for (form, sound, broken) in [
        ("id", "!v245!10^aTwo", "!v2x5!10^aTwo"),
        ("iso", "Two", "Twooo"),
        ("iso", "aTwo##\n", "aT"),
        ("marc21", "Two", "T"),
        ("marcxml", "Two</subfield>", "Two</subfeld>"),
        ("marcxml", "Two", "T&wo;"),
        ("jsonl", "Two\"", "Two"),
        ("csv", "Two", "Two,x"),
    ] {
        let text = scratch.run(&format!("isis export three - --as {form}"));
        scratch.write("bad", text.replace(sound, broken));
        scratch.refuses("isis import bad new --replace", &["bad: record 2: "]);
        let said =
            scratch.warnings("isis import bad new --replace --no-leader --skip-bad --rejects left");
        assert!(said.contains("bad: record 2: ") && said.contains("left"), "{form}: {said}");
        assert_eq!(scratch.run("isis format new v245^a/"), "One\nThree\n", "{form}");
        scratch
            .write("left", String::from_utf8(scratch.read("left")).unwrap().replace(broken, sound));
        scratch.run("isis import left new --append");
        assert_eq!(scratch.run("isis format new v245^a/"), "One\nThree\nTwo\n", "{form}");
    }
}

#[test]
fn rejects_go_beside_the_database_and_never_over_earlier_ones() {
    let scratch = Scratch::with_sample();
    scratch.write("a.id", "!ID 1\n!v1!a\n!ID x\n");
    scratch
        .run("isis import a.id sample/a --skip-bad; isis import a.id sample/a --skip-bad --append");
    for name in ["sample/a.rejects.id", "sample/a.rejects-2.id"] {
        assert_eq!(scratch.read(name), b"!ID x\n");
    }
}

#[test]
fn importing_onto_a_database() {
    let scratch = with_three();
    scratch.refuses("isis import three.id sample/books", &["books", "exists", "append", "replace"]);
    scratch.refuses("isis import three.id SAMPLE/BOOKS.MST", &["exists"]);
    scratch.refuses("isis convert three sample/books", &["books", "exists", "replace"]);
    scratch.refuses("isis convert three three.mst --replace", &["itself"]);
}

#[test]
fn a_character_that_the_encoding_lacks() {
    let scratch = with_three();
    scratch.write("a.id", "!ID 1\n!v1!é\n!ID 7\n!v24!Война\n");
    scratch.run("isis import a.id a; isis export a a.jsonl; echo old > out.iso");
    for command in [
        "isis import a.id b --encoding cp850",
        "isis import a.jsonl b --encoding cp850",
        "isis import a.id sample/books --append",
        "isis export a out.iso --file-encoding cp850",
        "isis convert a b --to-encoding cp850",
    ] {
        scratch.refuses(command, &["MFN 7", "tag 24", "`В`"]);
    }
    scratch.refuses("isis edit sample/books --all --update 'a24#Война#'", &["`В`"]);
}

#[test]
fn a_record_too_big_for_its_layout_or_form() {
    let scratch = with_three();
    let records = format!("{THREE}!ID 0000004\n!v520!{}\n", "x".repeat(100_000));
    scratch.write("long.id", &records);
    scratch.refuses("isis import long.id long --layout isis1660", &["record 4", "bigisis"]);
    scratch.refuses("isis import long.id three --append", &["record 4", "bigisis"]);
    scratch.run("isis import long.id more --append --skip-bad --layout isis1660; isis import long.id more --append --skip-bad");
    assert_eq!(scratch.run("isis format more v245^a"), "OneTwoThree".repeat(2));
    assert!(scratch.warnings("isis import long.id long").contains("the layout is bigisis"));
    assert_eq!(scratch.records("long"), records);
    scratch.refuses("isis convert long short --layout win1660", &["MFN 4", "bigisis"]);
    scratch.refuses("isis export long long.mrc", &["MFN 4", "520", "marcxml"]);
    assert!(scratch.warnings("isis export long long.iso --skip-bad").contains("MFN 4"));
    assert_eq!(scratch.read("long.iso"), scratch.output("isis export three - --as iso").stdout);
}

#[test]
fn files_that_are_not_what_the_command_needs() {
    let scratch = with_three();
    scratch.refuses("isis import none.iso new", &["none.iso"]);
    scratch.refuses("isis import sample/books.mst new", &["books.mst", "marcxml"]);
    scratch.refuses("isis import three.id new --as iso", &["three.id: record 1"]);
    scratch.refuses("isis import - three --as iso --replace", &["no records"]);
    scratch.refuses("isis import three.id three --as iso --replace --skip-bad", &["no record"]);
    scratch.refuses("printf 'PK\\3\\4,' | isis import - new --as csv", &["spreadsheet"]);
    scratch.refuses("echo '=LDR  00000nam, a' | isis import - new", &["MarcEdit"]);
    scratch.refuses("echo '!ID 2000000000' | isis import - new", &["record 1", "MFN 2000000000"]);
    scratch.refuses("isis export three out.txt", &["out.txt", "marcxml"]);
    scratch.refuses("isis export three three.mst --as id", &["three.mst", "database"]);
    scratch.refuses("isis export three /dev/full --as id", &["/dev/full"]);
    scratch.refuses("isis info none", &["none"]);
    scratch.refuses("isis show three 9", &["MFN 9"]);
    scratch.refuses(
        "isis convert sample/books new --encoding utf-8",
        &["windows-1252", "--to-encoding"],
    );
}

#[test]
fn an_edit_that_fails_on_one_record_changes_none() {
    let scratch = Scratch::with_sample();
    let command = r#"isis edit sample/books --all --proc "if mfn=5 then 'zz' else 'd24' fi""#;
    scratch.refuses(command, &["MFN 5"]);
    scratch.refuses("isis edit sample/books --all --update =3", &["MFN 1"]);
    scratch.refuses("isis edit sample/books --update d24", &["--all"]);
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let scratch = Scratch::with_sample();
    scratch.write("a.id", format!("!ID 0\n!v1!{}\n", "x".repeat(1000)).repeat(500));
    scratch.run("isis import a.id a");
    for command in ["export a - --as id", "show a", "format a v1/"] {
        let script = format!("(isis {command}; echo $? >&2) | head -c 1");
        assert_eq!(scratch.warnings(&script), "0\n");
    }
}
