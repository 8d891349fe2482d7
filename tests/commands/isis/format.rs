//! `isis format`, in what CISIS lacks or gets wrong, so that no result could be recorded.

use crate::support::Scratch;

/// What the format prints for one record of `books`, or else the message.
fn formatted(scratch: &Scratch, mfn: u32, format: &str, options: &[&str]) -> String {
    let mfn = mfn.to_string();
    let fixed = ["format", "books", format, "--from", &mfn, "--to", &mfn];
    let output = scratch.isis(fixed).args(options).output();
    if output.status == Some(0) { output.text() } else { output.stderr }
}

fn check(mfn: u32, options: &[&str], cases: &[(&str, &str)]) {
    let scratch = Scratch::copy_of("sample");
    for (format, expected) in cases {
        assert_eq!(formatted(&scratch, mfn, format, options), *expected, "{format}");
    }
}

#[test]
fn what_only_the_manuals_describe_works() {
    check(
        1,
        &[],
        &[
            ("v1,####%v10", "BOOK\nGB"),
            ("v1%##v99%##v10%##v98%#", "BOOK\n\nGB\n"),
            ("##%v1", "BOOK"),
            ("f(-2*+3,1,0),f(-(1.5),5,1),f(-0,2,0)", "-6 -1.5 0"),
            ("if not (not mfn=1) then 'y' fi", "y"),
            ("if ((v1='x' or v10='GB') and (mfn=1)) and (v1)='BOOK' then 'y' fi", "y"),
            ("type(v1),type(v40),if type(v30)='X' then 'y' fi", "ANy"),
            ("f(v12),f(v40,9,0)", "1.0000000000E+00 18591124"),
            (r"newline('\r\n'),v1/", "BOOK\r\n"),
            ("ref(2,v10,break,'no'),'yes'", "BRyes"),
            ("s(v1,v10)(3,3)", "   BOOKGB"),
            ("v1,np,v10/nc,v12,np(9)", "BOOK\n\x0cGB\n\x0c1"),
            ("ref(lr(('water'),2,4),mfn(2),' ')", "07 09 "),
        ],
    );
}

#[test]
fn the_faults_of_cisis_are_not_copied() {
    check(
        1,
        &[],
        &[
            ("if val('20010315')=20010315 then 'y' fi,f(100000*100000,12,0)", "y 10000000000"),
            ("while e1<2 (v10,e1:=e1+1)", "GBGB"),
            ("(v90^n,left('abc',iocc))", "101a102ab"),
            ("(select iocc case 2: break endsel,v90^n)", "101"),
            ("v1/* note **/v10", "BOOKGB"),
            ("f(1/0,1,0)", "isis: MFN 1: the format divides an integer by zero\n"),
        ],
    );
}

#[test]
fn a_page_break_counts_the_lines_of_earlier_records() {
    let arguments = ["format", "books", "np(2),mfn(1)/v10/", "--to=3", "--page-length=5"];
    let output = Scratch::copy_of("sample").isis(arguments).succeeds();
    assert_eq!(output.stdout, b"1\nGB\n2\nBR\n\x0c3\nES\n");
}

#[test]
fn a_record_stored_before_any_field_update_is_kept() {
    let scratch = Scratch::copy_of("sample");
    scratch
        .isis(["format", "books", "proc('Xappend=copy')", "--from=2", "--to=3", "--allow-all"])
        .succeeds();
    assert_eq!(scratch.isis(["format", "copy", "mfn(1),v10"]).output().stdout, b"1BR2ES");
}

#[test]
fn a_unicode_format_runs_on_a_code_page() {
    check(
        2,
        &["--width=12"],
        &[
            ("v24.8,if v24:'Brás' then '!' fi", "Memórias!"),
            ("proc('a5#^añ^ñx#'),v5^ñ", "x"),
            ("'書名→',v10,c8,'|'", "書名→BR  |"),
            ("f(size('→é'),1,0),left('αβγ',2),mpu,|ж|v10", "2αβЖBR"),
            ("replace(s('→←',v10),'←','ó'),if '→'='←' then 'same' fi", "→óBR"),
            ("'ααα βββ γγγ δδδ'", "ααα βββ γγγ \nδδδ"),
            ("if v24:'Bra\u{301}s' then 'composed' fi", "composed"),
            ("f(l('sátira'),1,0),f(l('→'),1,0)", "20"),
            ("proc('a5#→#')", "isis: MFN 2: windows-1252 has no character `→` (U+2192)\n"),
        ],
    );
}

#[test]
fn a_reference_converts_between_encodings() {
    let books = Scratch::copy_of("sample");
    let other = Scratch::copy_of("tests/recorded/databases");
    let format = format!(
        "ref(['{0}/books']l(['{0}/books']'sátira'),v24.8),' ',v26^a",
        books.root().display()
    );
    let arguments = ["format", "world", &format, "--to=1", "--allow-all"];
    assert_eq!(other.isis(arguments).succeeds().text(), "Memórias Москва");
}

#[test]
fn escaping_follows_record_text_through_functions() {
    let with = |format: &str| format!("proc('d5a5#<a> & \"b\"\\#'),{format}");
    let escaped = "&lt;a&gt; &amp; &quot;b&quot;\\";
    check(
        1,
        &["--escape=html"],
        &[
            (&with("'<p>',v5,'</p>'"), &format!("<p>{escaped}</p>")),
            (&with("s1:=(|<i>|v5|</i>|),s1"), &format!("<i>{escaped}</i>")),
            (&with("left(s('<b>',v5),5),f(size(v5),3,0)"), "<b>&lt;a 10"),
            (&with("replace(v5.5,' ','<br>')"), "&lt;a&gt;<br>&amp;"),
            (&with("if v5:'&' then mhu,v5.5\"&x;\" fi"), "A &amp;&X;"),
        ],
    );
    check(
        1,
        &["--escape=json"],
        &[
            (&with("'{\"k\":\"',v5,'\"}'/"), "{\"k\":\"<a> & \\\"b\\\"\\\\\"}\n"),
            ("proc('a5#x'#'\u{1}#'),v5#", "x\\n\\u0001\n"),
        ],
    );
    check(1, &["--escape=xml"], &[("proc('a5#\u{1}<#'),v5", "&#xFFFD;&lt;")]);
}

#[test]
fn a_format_file_reads_the_same_however_it_was_saved() {
    let text = "/* ficha */\n'Título →\n',\tv24.8\n\n";
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let scratch = Scratch::copy_of("sample");
    for saved in [
        text.as_bytes().to_vec(),
        format!("\u{FEFF}{}\x1a", text.replace('\n', "\r\n")).into_bytes(),
        text.replace('\n', "\r").trim_end().as_bytes().to_vec(),
        utf16(&format!("\u{FEFF}{text}")),
        utf16(text),
    ] {
        scratch.write("My Card.PFT", &saved);
        scratch.write("card.pft", &saved);
        for format in ["@my card.pft", ",@card.pft,"] {
            assert_eq!(formatted(&scratch, 2, format, &[]), "Título →\nMemórias", "{saved:?}");
        }
    }
    for code_page in [&b"'T\xedtulo da edi\xe7\xe3o'"[..], b"'T\xa1tulo da edi\x87\xc6o'"] {
        scratch.write("card.pft", code_page);
        assert_eq!(formatted(&scratch, 2, "@card.pft", &[]), "Título da edição");
    }
}

#[test]
fn a_syntax_error_points_into_the_included_file() {
    let scratch = Scratch::copy_of("sample");
    scratch.write("part.pft", "v1/\nif p(v24) 'é' fi");
    assert_eq!(
        formatted(&scratch, 1, "v10,@part.pft,v12", &[]),
        "isis: part.pft: line 2, column 11: expected `then`, but found a literal (error 14)\n  \
         if p(v24) 'é' fi\n            ^\n"
    );
    scratch.write("part.pft", "v1");
    assert!(formatted(&scratch, 1, "@part.pft,oops", &[]).starts_with("isis: line 1, column 11: "));
}

#[test]
fn a_format_reaches_only_what_is_granted() {
    let scratch = Scratch::copy_of("sample");
    let outside = Scratch::copy_of("sample");
    let elsewhere = outside.root().to_str().unwrap();
    outside.write("note.pft", "'x'");
    let reads = [
        (format!("cat('{elsewhere}/note.pft')"), "'x'"),
        (format!(",@{elsewhere}/note.pft"), "x"),
        (format!("ref(['{elsewhere}/books']2,v10)"), "BR"),
        (format!("proc('Gload/5={elsewhere}/note.pft'),v5"), "'x'"),
    ];
    for (format, expected) in &reads {
        assert!(formatted(&scratch, 1, format, &[]).contains("outside the folders"), "{format}");
        assert_eq!(formatted(&scratch, 1, format, &["--allow", elsewhere]), *expected);
    }
    assert_eq!(formatted(&scratch, 1, &format!("@{elsewhere}/note.pft"), &[]), "x");
    for format in [
        "system('echo >made')",
        "getenv('TZ')",
        "putenv('A=b')",
        "proc('Fmade,x')",
        "proc('Gdump=made')",
        "proc('Xmade')",
    ] {
        assert!(formatted(&scratch, 1, format, &[]).contains("is not allowed to"), "{format}");
    }
    assert!(!scratch.path("made").exists() && !scratch.path("made.mst").exists());
}

#[test]
fn a_range_that_holds_no_record_is_refused() {
    let scratch = Scratch::copy_of("sample");
    assert!(
        formatted(&scratch, 17, "v1", &[])
            .contains("MFN 17: there is no such record; the last is 16")
    );
    assert_eq!(
        scratch.isis(["format", "books", "v1", "--from=3", "--to=2"]).output().status,
        Some(1)
    );
}

#[test]
fn a_missing_database_is_named() {
    let message = formatted(&Scratch::copy_of("sample"), 1, "f(l(['nowhere']'x'),1,0)", &[]);
    assert!(message.contains("nowhere.mst") && message.contains("no such database"), "{message}");
}

#[test]
fn the_winisis_dialect_writes_rtf() {
    check(
        1,
        &["--winisis"],
        &[
            ("{b,f1,v1},c2,f(mfn,1,0)", r"{\b \f1 BOOK}\tx254\tab 1"),
            ("e1:=2,v90[e1]^n,v90[1..e1]^n,if p(v90[e1+1]) then '!' fi", "102101102"),
            ("(f(occ,1,0),v90^n)", "110121023"),
            ("mhu,'a',|b|v24.6,if v24:'ORIGIN' then ss(3,0,v1) fi", "abON THEOK"),
            ("f(1.5),f(1.5,9),v10(0,0)", "1.500000e+00 1.500000GB"),
            ("v10(3,5),v99(3,5),mdl,v1", r"\fi-254\li762 GB\fi0\li0 BOOK. "),
            (
                "fonts((swiss,Arial Black)),link((v10),'GO ',db)",
                r"{\rtf1\ansi{\fonttbl \f0\fswiss Arial Black;}{\uldb GB}{\v\uldb GO BOOKS}}",
            ),
        ],
    );
}
