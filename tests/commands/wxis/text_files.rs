//! Scripts and their files as editors save them.

use crate::support::{Scratch, WXIS, as_windows_1252, windows_1252};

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
        ("code page", windows_1252(text)),
        ("CR LF", windows_1252(&text.replace('\n', "\r\n"))),
        ("CR", windows_1252(&text.replace('\n', "\r"))),
        ("Ctrl-Z", windows_1252(&format!("{text}\x1A"))),
        ("no last line end", windows_1252(text.trim_end())),
        ("marked UTF-8", marked.clone().into_bytes()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 without a mark", utf16(text, u16::to_le_bytes)),
    ]
}

#[test]
fn every_form_of_a_script_gives_the_same() {
    let scratch = Scratch::copy_of("sample");
    for ((name, script), (_, part)) in forms(SCRIPT).into_iter().zip(forms(PART)) {
        scratch.write("part.xis", part);
        assert_eq!(scratch.script_with(&script, &[]).ansi(), "açãoéJosé", "{name}");
        let utf8 = scratch.script_with(&script, &[("ISIS_ENCODING", "utf-8")]);
        assert_eq!(utf8.ansi(), as_windows_1252("açãoéJosé"), "{name}");
    }
}

#[test]
fn unmarked_utf8_is_converted_only_if_an_encoding_is_chosen() {
    let scratch = Scratch::copy_of("sample");
    scratch.write("part.xis", PART);
    assert_eq!(scratch.script_with(SCRIPT, &[]).ansi(), as_windows_1252("açãoéJosé"));
    assert_eq!(
        scratch.script_with(SCRIPT, &[("ISIS_ENCODING", "windows-1252")]).ansi(),
        "açãoéJosé"
    );
}

#[test]
fn a_character_that_the_encoding_lacks_is_named_with_its_line() {
    let output = Scratch::copy_of("sample").script_with("\u{FEFF}<display>\nЖ</display>", &[]);
    assert_eq!(output.ansi(), "\nWXIS|file error|file open|Isis_Script|\n");
    assert!(
        output.stderr.contains("case.xis: line 2") && output.stderr.contains('Ж'),
        "{output:?}"
    );
}

#[test]
fn every_form_of_a_parameter_file_gives_the_same() {
    let scratch = Scratch::copy_of("sample");
    scratch
        .write("case.xis", "<cgitable>1 a\n2 b</cgitable><display><pft>v1,'|',v2</pft></display>");
    for (name, text) in forms("a=ação\n\nb=2\n") {
        scratch.write("call.txt", text);
        let output = scratch.program(WXIS).args(["IsisScript=case.xis", "in=call.txt"]).output();
        assert_eq!(output.ansi(), "ação|2", "{name}");
    }
}

#[test]
fn every_form_of_a_file_of_lines_gives_the_same() {
    let scratch = Scratch::copy_of("sample");
    let script = "<do task=import><parm name=file>in.txt</parm><parm name=type>VLine</parm>\
        <loop><display><pft>mfn(1),v1</pft></display></loop></do>";
    for (name, text) in forms("!mfn=5!\n!v1!ação\n!eor!\n\n!v1!José\n!eor!\n") {
        scratch.write("in.txt", text);
        assert_eq!(scratch.script(script).ansi(), "5ação2José", "{name}");
    }
}

#[test]
fn a_database_is_found_in_any_letter_case() {
    let output =
        Scratch::copy_of("sample").script("<display><pft>ref(['COUNTRIES']2,v11)</pft></display>");
    assert_eq!(output.ansi(), "Brazil");
}
