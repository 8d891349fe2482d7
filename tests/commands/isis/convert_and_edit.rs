//! `isis convert` and `isis edit`.

use crate::support::{Scratch, windows_1252};

const LAYOUTS: [&str; 15] = [
    "isis1660",
    "isis1030",
    "win1660",
    "win1030",
    "bigisis",
    "winbigisis",
    "ffi1660",
    "lind",
    "lind512",
    "lindg4",
    "lind512g4",
    "ffi",
    "ffi512",
    "ffig4",
    "ffi512g4",
];

/// Every record, and the hits of searches whose terms fit the shortest keys.
fn contents(scratch: &Scratch, name: &str) -> String {
    scratch.run(&format!(
        "isis export {name} - --as jsonl --deleted --raw
         isis search {name} 'ty=article and not dna or memórias or co=$ or darwin$'"
    ))
}

#[test]
fn every_layout_converts_from_and_to_another() {
    let scratch = Scratch::with_sample();
    let mut from = "sample/books";
    let expected = contents(&scratch, from);
    for to in LAYOUTS.into_iter().chain(LAYOUTS.into_iter().rev().skip(1)) {
        scratch.run(&format!("isis convert {from} {to} --layout {to} --replace --no-sync"));
        assert!(scratch.run(&format!("isis info {to}")).contains(&format!(" {to}\n")), "{to}");
        assert_eq!(contents(&scratch, to), expected, "{from} to {to}");
        from = to;
    }
}

#[test]
fn an_index_without_its_table_is_carried_over() {
    let scratch = Scratch::with_sample();
    scratch.run(
        "rm sample/books.fst; isis convert sample/books copy --layout bigisis --to-encoding utf-8",
    );
    let postings = |name| scratch.run(&format!("isis terms {name} --postings | sort"));
    assert_eq!(postings("copy"), postings("sample/books"));
    assert_eq!(scratch.run("isis search copy memórias"), "2\n");
}

#[test]
fn a_new_encoding_mends_pasted_text_and_converts_the_tables() {
    let scratch = Scratch::with_sample();
    scratch.write("a.id", windows_1252("!ID 3\n!v1!São Paulo\n!v1!EducaÃ§Ã£o pública\n!v1!Ação\n"));
    scratch.write("a.fst", windows_1252("1 4 (v1/),'Índice'\n"));
    scratch.run("isis import a.id a; isis index a; isis convert a same");
    assert_eq!(scratch.records("same"), scratch.records("a"));
    assert!(
        scratch.warnings("isis convert a b --to-encoding utf-8").contains("mended (tag 1; MFN 3)")
    );
    let expected = "!ID 0000003\n!v001!São Paulo\n!v001!Educação pública\n!v001!Ação\n";
    assert_eq!(scratch.run("isis export b - --as id --raw"), expected);
    assert_eq!(scratch.read("b.fst"), "1 4 (v1/),'Índice'\n".as_bytes());
    assert_eq!(scratch.run("isis search b 'educação and índice'"), "3\n");
}

#[test]
fn the_next_mfn_stays_when_the_last_records_are_gone() {
    let scratch = Scratch::with_sample();
    scratch.write("a.id", "!ID 0\n!v1!new\n");
    scratch.run(
        "isis edit sample/books --from 16 --update d.; isis compact sample/books
         isis convert sample/books copy; isis import a.id copy --append",
    );
    assert!(scratch.records("copy").ends_with("!ID 0000017\n!v001!new\n"));
}

#[test]
fn an_edit_shows_its_changes_first_and_then_indexes_them() {
    let scratch = Scratch::with_sample();
    let before = scratch.read("sample/books.mst");
    let edit = "isis edit sample/books --search dna --update 'd70/2a70#Franklin, Rosalind#'";
    assert_eq!(
        scratch.run(&format!("{edit} --dry-run")),
        "MFN 4\n-   70  Crick, F.H.C.\n+   70  Franklin, Rosalind\n\n1 record would change.\n"
    );
    assert!(scratch.read("sample/books.mst") == before);
    assert_eq!(scratch.run(edit), "Changed 1 record.\n");
    assert_eq!(scratch.run("isis search sample/books 'franklin$ and not crick$'"), "4\n");
    assert_eq!(scratch.run("isis edit sample/books --all --update d999"), "Changed 0 records.\n");
}

#[test]
fn an_edit_can_apply_a_gizmo_for_good() {
    let scratch = Scratch::with_sample();
    scratch.write("g.id", "!ID 1\n!v1!London\n!v2!Londres\n");
    scratch.run("isis import g.id g; isis edit sample/books --to 1 --gizmo g,26");
    assert_eq!(
        scratch.run("isis format sample/books v26^a/ --to 4 | grep Lond"),
        "Londres\nLondon\n"
    );
}
