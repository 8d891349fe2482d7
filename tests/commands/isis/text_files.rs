//! Files and names as people really have them give the same result as clean ones.

use crate::support::{Scratch, windows_1252};

const RECORDS: &str = "!ID 0000001\n!v024!Memórias póstumas; a ação passa-se no Rio de Janeiro, \
                       onde um defunto conta a própria vida\n!v070!Assis, Machado de\n\
                       !ID 0000002\n!v024!Études sur la société # 2\n!v070!Müller\n!v070!Peña\n";

/// The text in each encoding that editors offer.
fn encoded(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let marked = format!("\u{FEFF}{text}");
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    vec![
        ("UTF-8", text.into()),
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 without a mark", utf16(text, u16::to_le_bytes)),
        ("the code page", windows_1252(text)),
    ]
}

/// The text as editors may save it. `with_tabs` has tabs for the blanks that are not data.
fn saved(text: &str, with_tabs: &str) -> Vec<(&'static str, Vec<u8>)> {
    let changed = [
        ("CR LF", text.replace('\n', "\r\n")),
        ("CR", text.replace('\n', "\r")),
        ("Ctrl-Z", text.replace('\n', "\r\n") + "\x1A"),
        ("Ctrl-Z after the text", text.trim_end().to_owned() + "\x1A"),
        ("no last line end", text.trim_end().to_owned()),
        ("blank lines", format!("\n{}\n", text.replace('\n', "\n\n"))),
        ("tabs", with_tabs.to_owned()),
    ];
    let mut forms = encoded(text);
    forms.extend(changed.map(|(name, text)| (name, windows_1252(&text))));
    forms
}

fn with_database() -> Scratch {
    let scratch = Scratch::with_sample();
    scratch.write("clean.id", RECORDS);
    scratch.write("db.fst", "24 4 v24\n");
    scratch.run("isis import clean.id db --encoding windows-1252 --no-sync");
    scratch
}

#[track_caller]
fn same_result(
    scratch: &Scratch,
    file: &str,
    forms: Vec<(&str, Vec<u8>)>,
    script: &str,
    expected: &str,
) {
    for (name, bytes) in forms {
        scratch.write(file, bytes);
        assert_eq!(scratch.run(script), expected, "{file} saved with {name}");
    }
}

#[test]
fn formats() {
    let text = "if mfn = 2 then\n'Título: ' v24/\nfi\n";
    let forms = saved(text, "if\tmfn\t=\t2\tthen\n'Título: '\tv24/\nfi\n");
    let expected = "Título: Études sur la société # 2\n";
    same_result(&with_database(), "card.pft", forms, "isis format db @card.pft", expected);
}

#[test]
fn field_select_tables() {
    let text = "70 0 (v70/)\n1 0 if mfn=1 then 'Ação' fi\n";
    let script = "isis index db --no-sync >/dev/null; isis terms db";
    let expected = "1\tACAO\n1\tASSIS, MACHADO DE\n1\tMULLER\n1\tPENA\n";
    same_result(
        &with_database(),
        "db.fst",
        saved(text, &text.replace(' ', "\t")),
        script,
        expected,
    );
}

#[test]
fn stop_words() {
    let text = "A\nAÇÃO\nLA\nSUR\n";
    let mut forms = saved(text, "A\t\n\tAÇÃO\nLA\nSUR\n");
    forms.extend([
        ("lower case", text.to_lowercase().into()),
        ("no order", "SUR\nAÇÃO\nLA\nA\n".into()),
    ]);
    let script = "isis index db --no-sync >/dev/null; isis terms db | cut -f2 | grep '^[ALS]'";
    same_result(&with_database(), "db.stw", forms, script, "SE\nSOCIETE\n");
}

#[test]
fn tables() {
    let rows = |codes: Vec<u8>| -> String {
        let row = |row: &[u8]| row.iter().map(|code| format!("{code:03} ")).collect::<String>();
        codes.chunks(32).map(|codes| row(codes) + "\n").collect()
    };
    let upper = rows(
        (0..=255)
            .map(|code| if code == 0xE9 { b'X' } else { u8::to_ascii_uppercase(&code) })
            .collect(),
    );
    let letters = rows((b'a'..=b'z').chain([0xE9]).collect());
    let scratch = with_database();
    scratch.write("ac.tab", &letters);
    let script = "isis index db --uctab uc.tab --actab ac.tab --no-sync >/dev/null
                  isis terms db | grep SOC";
    for (file, text) in [("uc.tab", upper), ("ac.tab", letters)] {
        same_result(&scratch, file, saved(&text, &text.replace(' ', "\t")), script, "1\tSOCIXTX\n");
    }
}

#[test]
fn cipar_files() {
    let scratch = with_database();
    scratch.run("mkdir 'Année 1'; mv db.* 'Année 1'; echo 'v70[1]/' > 'Année 1/x.pft'");
    let text = "cat.*=Année 1/db.*\ncard.pft=Année 1/x.pft\n";
    let mut forms = saved(text, &text.replace("\nc", "\n\tc"));
    forms.push(("trailing blanks", text.replace('\n', "  \n").into()));
    forms.push(("backslashes", text.replace('/', "\\").into()));
    let script = "isis format cat @card.pft --cipar my.cip";
    same_result(&scratch, "my.cip", forms, script, "Assis, Machado de\nMüller\n");
}

#[test]
fn scripts() {
    let text = "<IsisScript name=a>\n<section>\n<display><pft>'Año'/</pft></display>\n</section>\n</IsisScript>\n";
    let scratch = Scratch::with_sample();
    for (name, bytes) in saved(text, &text.replace(' ', "\t")) {
        scratch.write("a.xis", bytes);
        let printed = scratch.output("wxis IsisScript=a.xis").stdout;
        // Like the original, `wxis` prints the bytes of a script that does not say what they are.
        let expected = if name == "UTF-8" { "Año\n".into() } else { windows_1252("Año\n") };
        assert_eq!(printed, expected, "{name}");
    }
}

/// Imports `file` with and without naming an encoding, and prints the records if both agree.
fn reimport(file: &str) -> String {
    format!(
        "isis import {file} a --replace --no-sync >/dev/null
         isis import {file} b --replace --no-sync --encoding windows-1252 >/dev/null
         isis export a a.out --as id --file-encoding windows-1252 >/dev/null
         isis export b - --as id --raw | cmp - a.out
         isis export b - --as id"
    )
}

#[test]
fn id_text() {
    let forms = saved(RECORDS, &RECORDS.replace("!ID ", "!ID\t"));
    same_result(&Scratch::with_sample(), "in", forms, &reimport("in"), RECORDS);
}

#[test]
fn json_lines() {
    let scratch = with_database();
    let text = scratch.run("isis export db - --as jsonl");
    same_result(
        &scratch,
        "in",
        saved(&text, &text.replace("\":", "\":\t")),
        &reimport("in"),
        RECORDS,
    );
}

#[test]
fn iso_2709() {
    let scratch = with_database();
    let bytes = scratch.output("isis export db - --as iso --raw").stdout;
    let text = encoding_rs::WINDOWS_1252.decode(&bytes).0.into_owned();
    let flat = text.replace('\n', "");
    let marc = flat.replace("##", "\x1E\x1D").replace('#', "\x1E").replace(" \x1E ", " # ");
    // Once an editor has made the text UTF-8, its lengths are stale.
    let mut forms = saved(&text, &text.replace('\n', "\t\n"));
    forms.retain(|(name, _)| *name != "blank lines");
    forms.extend([
        ("no lines", windows_1252(&flat)),
        ("no lines, made UTF-8", flat.into()),
        ("CR LF, made UTF-8", text.replace('\n', "\r\n").into()),
        ("MARC separators", windows_1252(&marc)),
        ("a record a line", windows_1252(&marc.replace('\x1D', "\x1D\r\n"))),
        (
            "padded lines",
            windows_1252(&text.lines().map(|line| format!("{line:80}\n")).collect::<String>()),
        ),
        ("trailing blanks", windows_1252(&(text.replace('\n', "  \n") + "  \n\n \x1A\x1A"))),
        ("true UTF-8 lengths", scratch.output("isis export db - --as iso").stdout),
    ]);
    same_result(&scratch, "in", forms, &reimport("in"), RECORDS);
}

#[test]
fn iso_2709_whose_lines_lost_their_last_blanks() {
    let scratch = Scratch::with_sample();
    let records = format!("!ID 0000001\n!v001!x{}\n", "a ".repeat(60));
    scratch.write("a.id", &records);
    scratch.run("isis import a.id a; isis export a - --as iso | sed 's/ $//' > a.iso");
    assert!(scratch.warnings("isis import a.iso b").contains("filled up with blanks"));
    assert_eq!(scratch.records("b"), records);
}

#[test]
fn csv() {
    let scratch = with_database();
    scratch.run("isis export db a.csv; isis export db a.tsv");
    let text =
        |name| String::from_utf8(scratch.read(name)).unwrap().replace(['\u{FEFF}', '\r'], "");
    let commas = text("a.csv");
    let tabs = text("a.tsv");
    let semicolons =
        tabs.replace("Memórias", "\"Memórias").replace("vida", "vida\"").replace('\t', ";");
    let mut forms = saved(&commas, &tabs);
    forms.extend(encoded(&semicolons));
    forms.extend([
        ("a title", format!("Catalogue, 2024\n\n{commas}").into()),
        ("a title in a full row", format!("Catálogo;;;\n;;;\n{semicolons}").into()),
        ("empty rows", commas.replace('\n', "\n,,,\n").into()),
    ]);
    same_result(&scratch, "in", forms, &reimport("in"), RECORDS);
}

#[test]
fn database_names() {
    let scratch = with_database();
    scratch.run(
        "mkdir 'Mes données'; cp db.mst 'Mes données/BOOKS.MST'; cp db.xrf 'Mes données/BOOKS.XRF'",
    );
    for name in ["/books", "/BOOKS", "/books.mst", "/BOOKS.MST", "\\Books"] {
        assert_eq!(scratch.records(&format!("'Mes données{name}'")), RECORDS);
    }
}

#[test]
fn typed_searches() {
    let scratch = with_database();
    scratch.run("isis index db");
    for typed in [
        "SOCIÉTÉ",
        "société",
        "societe",
        "socie\u{301}te\u{301}",
        "“société”",
        "sur\u{A0}and\u{A0}la",
    ] {
        assert_eq!(scratch.run(&format!("isis search db '{typed}'")), "2\n", "{typed}");
    }
}

#[test]
fn the_encoding_is_detected_and_another_can_be_recorded() {
    let scratch = Scratch::with_sample();
    scratch.write("a.id", RECORDS.repeat(3).replace("0000001", "0").replace("0000002", "0"));
    for encoding in ["utf-8", "windows-1252", "cp850"] {
        scratch.run(&format!("isis import a.id db --replace --encoding {encoding}; rm db.isis"));
        assert!(scratch.run("isis info db").contains(&format!("{encoding} (detected: certain)")));
        assert!(scratch.records("db").starts_with(RECORDS));
    }
    scratch.run("isis info db --set-encoding cp437");
    assert!(scratch.run("isis info db").contains("cp437 (recorded"));
    assert!(scratch.records("db").contains("aç╞o"));
}

#[test]
fn stray_bytes_are_reported_and_survive_an_update() {
    let scratch = Scratch::with_sample();
    scratch.write("a.id", [RECORDS.as_bytes(), b"!v050!caf\xE9\n"].concat());
    assert!(
        scratch.warnings("isis import a.id db").contains("not UTF-8 were kept as they are (tag 50")
    );
    assert!(scratch.run("isis info db").contains("first in MFN 2, tag 50"));
    scratch.run("isis edit db --all --update 'a1#é#'");
    let records = scratch.output("isis export db - --as id").stdout;
    assert!(records.ends_with(b"!v050!caf\xE9\n!v001!\xC3\xA9\n"));
}
