//! `isis export` and `isis import`.

use crate::support::Scratch;

#[test]
fn json_lines_keeps_every_record_and_mfn() {
    let scratch = Scratch::with_sample();
    assert_eq!(scratch.warnings("isis export sample/books a.jsonl --deleted"), "");
    scratch.run("isis import a.jsonl a --encoding windows-1252");
    scratch.run("isis export sample/books - --as jsonl --deleted --raw | isis import - b --raw");
    let exact = |name| scratch.run(&format!("isis export {name} - --as jsonl --deleted --raw"));
    assert!(exact("sample/books").contains("{\"mfn\":8,\"deleted\":true"));
    assert_eq!([exact("a"), exact("b")], [exact("sample/books"), exact("sample/books")]);
}

#[test]
fn every_form_is_guessed_from_a_name_and_from_its_content() {
    let scratch = Scratch::with_sample();
    let records = "!ID 0000001\n!v001!7\n!v245!10^aAño & <día>\n!v650! 0^aOne\n!v650! 0^aTwo\n";
    scratch.write("a.id", records);
    scratch.run("isis import a.id a");
    for (name, start) in [
        ("ID", "!ID"),
        ("iso", "00"),
        ("mrc", "00"),
        ("xml", "<?"),
        ("jsonl", "{"),
        ("csv", "\u{FEFF}mfn"),
    ] {
        assert_eq!(scratch.warnings(&format!("isis export a b.{name}")), "");
        assert!(scratch.read(format!("b.{name}")).starts_with(start.as_bytes()));
        scratch.run(&format!("cat b.{name} | isis import - b --replace --no-leader --no-sync"));
        assert_eq!(scratch.records("b"), records, "{name}");
    }
}

#[test]
fn each_form_warns_of_what_it_cannot_carry() {
    let scratch = Scratch::with_sample();
    scratch.write("a.jsonl", r#"{"mfn":5,"fields":[{"tag":1500,"text":"a\nb"},{"tag":50,"text":""},{"tag":24,"text":"c"}]}"#);
    scratch.run("isis import a.jsonl a");
    for (form, losses) in [
        ("id", &["line ends within fields"][..]),
        ("iso", &["no MFNs", "first three digits (tag 1500; MFN 5)"]),
        ("marcxml", &["no MFNs", "above 999 were left out", "empty fields", "subfield a (tag 24"]),
        ("csv", &["empty fields", "another order"]),
    ] {
        let said = scratch.warnings(&format!("isis export a - --as {form}"));
        assert_eq!(said.lines().count(), losses.len(), "{said}");
        assert!(said.lines().zip(losses).all(|(line, loss)| line.contains(loss)), "{said}");
    }
}

#[test]
fn marc_21_is_read_in_whatever_encoding_each_record_really_has() {
    let record = |coding: char, title: &[u8]| {
        let length = title.len() + 43;
        let size = title.len() + 5;
        let head = format!("{length:05}cam {coding}2200037 i 4500245{size:04}00000\x1E10\x1Fa");
        [head.as_bytes(), title, b"\x1E\x1D"].concat()
    };
    let marc8 = b"Educa\xF0c\xE4ao";
    let utf8 = "Educação".as_bytes();
    let latin = b"Educa\xE7\xE3o";
    let scratch = Scratch::with_sample();
    for records in [
        [record(' ', marc8), record('a', utf8), record(' ', utf8)],
        [record(' ', latin), record('a', latin), record('a', utf8)],
    ] {
        scratch.write("a.mrc", records.concat());
        scratch.run("isis import a.mrc a --replace");
        let expected = "ca 10^aEducação\n".repeat(3);
        assert_eq!(scratch.run("isis format a v3005,v3009,x1,v245/"), expected);
    }
    assert_eq!(scratch.output("isis export a - --as marc21 --to 1").stdout, record('a', utf8));
}

#[test]
fn export_takes_a_search_a_range_and_changes() {
    let scratch = Scratch::with_sample();
    scratch
        .write("to-marc.fst", "1 0 mfn(1)\n245 0 '00^a'mhl,v24.9\n650 2 v69\n700 0 (|1 ^a|v70/)\n");
    let export =
        |options: &str| scratch.run(&format!("isis export sample/books - --as id {options}"));
    assert_eq!(
        export("--search 'ty=article' --to 4 --fst to-marc.fst --update d650/1d650/1a5#é#"),
        "!ID 0000004\n!v001!4\n!v245!00^aA struc\n!v650!genetics\n!v650!double helix\n\
         !v700!1 ^aWatson, J.D.\n!v700!1 ^aCrick, F.H.C.\n!v005!é\n"
    );
    let computed = r#"--from 2 --to 3 --proc "if mfn=3 then 'd.' else 'd*a1#'v10'ñ#' fi""#;
    assert_eq!(export(computed), "!ID 0000002\n!v001!BRñ\n");
}

#[test]
fn appending_adds_after_the_last_record_and_indexes() {
    let scratch = Scratch::with_sample();
    scratch.write("a.id", "!ID 1\n!v24!Zoología\n");
    let before = scratch.records("sample/books");
    scratch.run("isis import a.id sample/books --append");
    assert_eq!(scratch.records("sample/books"), before + "!ID 0000017\n!v024!Zoología\n");
    assert_eq!(scratch.run("isis search sample/books zoologia"), "17\n");
    scratch.run("isis import a.id first --append");
    assert_eq!(scratch.records("first"), "!ID 0000001\n!v024!Zoología\n");
}

#[test]
fn replacing_keeps_the_layout_and_encoding_and_rebuilds_the_index() {
    let scratch = Scratch::with_sample();
    scratch.write("a.id", "!ID 1\n!v24!Zoología\n");
    scratch.run("isis convert sample/books b --layout win1030; isis import a.id b --replace");
    assert_eq!(scratch.run("isis terms b"), "1\tZOOLOGIA\n");
    let info = scratch.run("isis info b");
    assert!(info.contains("win1030") && info.contains("windows-1252"), "{info}");
}

#[test]
fn a_dos_file_is_converted_for_a_windows_database() {
    let scratch = Scratch::with_sample();
    scratch.run("isis export sample/books a.iso --file-encoding cp850");
    assert!(scratch.warnings("isis import a.iso sample/books --append").contains("read as cp850"));
    assert_eq!(
        scratch.run("isis format sample/books v24 --from 18 --to 18"),
        "Memórias póstumas de Brás Cubas"
    );
}

#[test]
fn csv_headings_may_be_the_names_of_fields() {
    let scratch = Scratch::with_sample();
    scratch.write("a.csv", "Título;Autor\nUno;Peña\n");
    assert!(scratch.warnings("isis import a.csv a").contains("`Título` is 1, `Autor` is 2"));
    scratch.write("a.fdt", "F|24|título\n");
    scratch.refuses("isis import a.csv a --append", &["a.csv", "`Autor`"]);
    scratch.write("a.fdt", "F|24|título\nF|70|Autor\n");
    scratch.run("isis import a.csv a --append");
    assert!(scratch.records("a").ends_with("!ID 0000002\n!v024!Uno\n!v070!Peña\n"));
}

#[test]
fn a_repeated_mfn_is_reported() {
    let scratch = Scratch::with_sample();
    scratch.write("a.id", "!ID 5\n!v1!a\n!ID 2\n!v1!b\n!ID 5\n!v1!c\n");
    assert!(scratch.warnings("isis import a.id a").contains("replaced the earlier (record 3)"));
}
