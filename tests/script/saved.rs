//! Scripts and their files as editors save them.

use crate::site::{Site, WXIS, ansi, answer, as_ansi};

const SCRIPT: &str = "<section>\n<cgitable>1 a\n\n2 b</cgitable>\n\
    <field\taction=add tag=3 split=occ>ação\nJosé</field>\n\
    <include>part.xis</include>\n</section>\n";
const PART: &str = "<display><pft>v3+|é|</pft></display>\n";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn forms(text: &str) -> [(&'static str, Vec<u8>); 9] {
    let marked = format!("\u{FEFF}{text}");
    [
        ("code page", ansi(text)),
        ("CR LF", ansi(&text.replace('\n', "\r\n"))),
        ("CR", ansi(&text.replace('\n', "\r"))),
        ("Ctrl-Z", ansi(&format!("{text}\x1A"))),
        ("no last line end", ansi(text.trim_end())),
        ("marked UTF-8", marked.clone().into_bytes()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 without a mark", utf16(text, u16::to_le_bytes)),
    ]
}

#[test]
fn every_form_of_a_script_gives_the_same() {
    let site = Site::new();
    for ((name, script), (_, part)) in forms(SCRIPT).into_iter().zip(forms(PART)) {
        site.save("part.xis", part);
        assert_eq!(site.run_with(&script, &[]).out, "açãoéJosé", "{name}");
        let utf8 = site.run_with(&script, &[("ISIS_ENCODING", "utf-8")]);
        assert_eq!(utf8.out, as_ansi("açãoéJosé"), "{name}");
    }
}

#[test]
fn unmarked_utf8_is_converted_only_if_an_encoding_is_chosen() {
    let site = Site::new();
    site.save("part.xis", PART);
    assert_eq!(site.run_with(SCRIPT, &[]).out, as_ansi("açãoéJosé"));
    assert_eq!(site.run_with(SCRIPT, &[("ISIS_ENCODING", "windows-1252")]).out, "açãoéJosé");
}

#[test]
fn a_character_that_the_encoding_lacks_is_named_with_its_line() {
    let answer = Site::new().run_with("\u{FEFF}<display>\nЖ</display>", &[]);
    assert_eq!(answer.out, "\nWXIS|file error|file open|Isis_Script|\n");
    assert!(answer.err.contains("case.xis: line 2") && answer.err.contains('Ж'), "{answer:?}");
}

#[test]
fn every_form_of_a_parameter_file_gives_the_same() {
    let site = Site::new();
    site.save("case.xis", "<cgitable>1 a\n2 b</cgitable><display><pft>v1,'|',v2</pft></display>");
    for (name, text) in forms("a=ação\n\nb=2\n") {
        site.save("call.txt", text);
        let answer = answer(site.command(WXIS).args(["IsisScript=case.xis", "in=call.txt"]), b"");
        assert_eq!(answer.out, "ação|2", "{name}");
    }
}

#[test]
fn every_form_of_a_file_of_lines_gives_the_same() {
    let site = Site::new();
    let script = "<do task=import><parm name=file>in.txt</parm><parm name=type>VLine</parm>\
        <loop><display><pft>mfn(1),v1</pft></display></loop></do>";
    for (name, text) in forms("!mfn=5!\n!v1!ação\n!eor!\n\n!v1!José\n!eor!\n") {
        site.save("in.txt", text);
        assert_eq!(site.run(script).out, "5ação2José", "{name}");
    }
}

#[test]
fn a_database_is_found_in_any_letter_case() {
    let answer = Site::new().run("<display><pft>ref(['COUNTRIES']2,v11)</pft></display>");
    assert_eq!(answer.out, "Brazil");
}
