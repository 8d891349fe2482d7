//! The folder that `wxis` starts from, and its environment variables.

use std::fs;
use std::os::unix::fs::symlink;

use super::{adding, keys, listing};
use crate::support::{Output, Scratch, WXIS, as_windows_1252};

fn run_from(scratch: &Scratch, folder: &str, script: &str, variables: &[(&str, &str)]) -> Output {
    scratch.write("case.xis", script);
    let program = scratch.path(folder).join("wxis");
    fs::create_dir_all(scratch.path(folder)).unwrap();
    if !program.exists() {
        symlink(WXIS, &program).unwrap();
    }
    scratch.program(program).arg("IsisScript=case.xis").envs(variables).output()
}

#[test]
fn a_utf8_folder_picks_the_encoding_and_a_variable_overrides_it() {
    let scratch = Scratch::copy_of("sample");
    let script = "<display><pft>f(size('ação'),1,0)</pft></display>";
    assert_eq!(run_from(&scratch, "cgi-bin/ansi", script, &[]).ansi(), "6");
    assert_eq!(run_from(&scratch, "cgi-bin/utf8", script, &[]).ansi(), "4");
    assert_eq!(run_from(&scratch, "cgi-bin/utf8/bigisis", script, &[]).ansi(), "4");
    let upper = "<display><pft>mpu,'ação'</pft></display>";
    assert_eq!(
        run_from(&scratch, "cgi-bin/ansi", upper, &[("ISIS_ENCODING", "utf-8")]).ansi(),
        "ACAO"
    );
}

#[test]
fn a_bigisis_folder_picks_the_layout_of_new_files() {
    let scratch = Scratch::copy_of("sample");
    let key = "K".repeat(100);
    let create = "<file action=create type=database>new</file>";
    let fill = adding("new", "1 0 v1", &format!("a1#{key}#")) + &keys("new", "");
    assert_eq!(run_from(&scratch, "ansi", &(create.to_owned() + &fill), &[]).ansi().len(), 61);
    assert_eq!(
        run_from(&scratch, "ansi/bigisis", &(create.to_owned() + &fill), &[]).ansi().len(),
        101
    );
    assert_eq!(run_from(&scratch, "ansi", &(create.to_owned() + &fill), &[]).ansi().len(), 101);
    let small = [("ISIS_LAYOUT", "win1030")];
    assert_eq!(
        run_from(&scratch, "ansi/bigisis", &(create.to_owned() + &fill), &small).ansi().len(),
        31
    );
}

#[test]
fn highlighting_in_utf8_marks_whole_characters() {
    let script = "<parm name=prefix>[</parm><parm name=suffix>]</parm>\
        <parm name=keys><pft>'AGUA'/'SAO$'</pft></parm>\
        <field action=hl tag=1>água, éagua e Sãozinho</field><display><pft>v1</pft></display>";
    let output = run_from(&Scratch::copy_of("sample"), "utf8", script, &[]);
    assert_eq!(output.ansi(), as_windows_1252("[água], éagua e [São]zinho"));
}

#[test]
fn the_utf8_build_folds_whole_keys_when_it_inverts_and_only_prefixes_when_it_updates() {
    let scratch = Scratch::copy_of("sample");
    let fst = "1 8 '/tw_/',v1";
    let run = |script: &str| run_from(&scratch, "utf8", script, &[]).ansi();
    let task = |name: &str, rest: &str| {
        format!(
            "<do task={name}><parm name=db>d</parm><parm name=fst>{fst}</parm>\
             <define>1102 Isis_Status</define>{rest}</do>"
        )
    };
    run(&("<file action=create type=database>d</file>".to_owned()
        + &adding("d", fst, "a1#Ação boa#")));
    assert_eq!(run(&keys("d", "")), as_windows_1252("TW_Ação TW_boa "));
    run(&task("fullinvertion", "<loop></loop>"));
    assert_eq!(run(&keys("d", "")), "TW_ACAO TW_BOA ");

    let edit = "<parm name=mfn>1</parm><parm name=lockid>x</parm><define>1101 Isis_Lock</define>\
                <update><write>Lock</write><proc>d1a1#Ação ruim#</proc><write>Unlock</write></update>";
    run(&task("update", edit));
    let found = |word: &str| {
        run(&task(
            "search",
            &format!("<parm name=expression>{word}</parm><loop><display>hit</display></loop>"),
        ))
    };
    assert_eq!([found("tw_ação"), found("tw_boa")], ["hit", ""]);
}

#[test]
fn the_utf8_build_refuses_the_table_of_a_code_page_in_its_own_words() {
    for (name, loader) in [("uctab", "loaductb"), ("actab", "loadactb")] {
        let script = format!("<parm name={name}>065 066 067 068 069</parm>");
        let line = format!("\nWXIS|execution error|{name}|{loader}_utf8/max 4 columns|\n");
        assert_eq!(run_from(&Scratch::copy_of("sample"), "utf8", &script, &[]).ansi(), line);
    }
}

#[test]
fn only_the_utf8_build_ends_a_listing_where_the_original_does() {
    let scratch = Scratch::copy_of("sample");
    let fields = "a1#A#a1#Б#a1#Война и мир#a1#Я#";
    let fill =
        "<file action=create type=database>d</file>".to_owned() + &adding("d", "1 0 (v1/)", fields);
    run_from(&scratch, "utf8", &fill, &[]);
    let early = run_from(&scratch, "utf8", &keys("d", "A"), &[]);
    assert_eq!(early.ansi(), as_windows_1252("A Б Война и мир "));
    assert!(early.stderr.contains("ends before `Я`"), "{early:?}");
    let whole = as_windows_1252("A Б Война и мир Я ");
    assert_eq!(run_from(&scratch, "utf8", &keys("d", ""), &[]).ansi(), whole);
    assert_eq!(run_from(&scratch, "utf8", &keys("d", "Б"), &[]).ansi(), whole[2..]);
    assert_eq!(
        run_from(&scratch, "utf8", &keys("d", "A"), &[("ISIS_ENCODING", "utf-8")]).ansi(),
        whole
    );
}

#[test]
fn a_wrong_setting_is_named() {
    for (name, value) in [
        ("ISIS_ENCODING", "klingon"),
        ("ISIS_LAYOUT", "huge"),
        ("ISIS_DURABILITY", "often"),
        ("ISIS_LIMITS", "steps=many"),
        ("ISIS_LIMITS", "speed=1"),
    ] {
        let output =
            Scratch::copy_of("sample").script_with("<display>a</display>", &[(name, value)]);
        assert!(output.ansi().starts_with("\nWXIS|argument error|setting|"), "{output:?}");
        assert!(output.stderr.contains(name) && output.status == Some(2), "{output:?}");
    }
}

#[test]
fn each_durability_stores_the_record() {
    let scratch = Scratch::copy_of("sample");
    for durability in ["commit", "close", "never"] {
        let script = adding("countries", "11 0 v11", &format!("a11#zz{durability}#"));
        assert_eq!(scratch.script_with(script, &[("ISIS_DURABILITY", durability)]).stderr, "");
    }
    assert_eq!(scratch.script(&keys("countries", "ZZ")).ansi(), "ZZCLOSE ZZCOMMIT ZZNEVER ");
}

#[test]
fn confinement_keeps_every_element_inside_its_folders() {
    let scratch = Scratch::copy_of("sample");
    scratch.write("outside.xis", "<display>ran</display>");
    scratch.write("web/note.txt", "inside");
    symlink(scratch.path("books.fst"), scratch.path("web/link.txt")).unwrap();
    let confined = |script: &str, argument: &str| {
        scratch.write("web/page.xis", script);
        scratch
            .program(WXIS)
            .env("ISIS_CONFINE", scratch.path("web"))
            .args([argument, "IsisScript=web/page.xis"])
            .output()
    };
    let inside = "<file action=create type=database>web/d</file>".to_owned()
        + &adding("web/d", "1 0 v1", "a1#x#")
        + &listing("web/d", "v1,cat('web/note.txt')")
        + "<file action=create type=tempfile>1</file><file action=delete type=file><pft>v1</pft></file>";
    assert_eq!(confined(&inside, "a").ansi(), "xinside");
    let export =
        "<do><parm name=to>1</parm><parm name=file>made</parm><loop><export>x</export></loop></do>";
    for script in [
        "<include>outside.xis</include>",
        "<display><pft>@books.pft</pft></display>",
        "<display><pft>cat('web/../books.fst')</pft></display>",
        "<display><pft>cat('web/link.txt')</pft></display>",
        "<parm name=cipar>web/note.txt=books.fst</parm><display><pft>cat('web/note.txt')</pft></display>",
        "<display><pft>ref(['books']1,v24)</pft></display>",
        "<parm name=stw>books.stw</parm>",
        "<field action=statusdb tag=1>books</field>",
        "<file action=create type=output>made</file>",
        "<file action=create type=database>made</file>",
        "<file action=create type=inverted>made</file>",
        "<file action=copy type=file>web/note.txt\nmade</file>",
        "<file action=copy type=file>books.fst\nweb/copy</file>",
        "<file action=delete type=file>books.fst</file>",
        "<file action=unlock type=database>books</file>",
        "<proc>Fmade,text</proc>",
        "<do task=import><parm name=file>books.id</parm><loop></loop></do>",
        export,
        &listing("books", "v24"),
        &keys("books", "A"),
        &adding("books", "", "a1#x#"),
    ] {
        let output = confined(script, "a");
        assert!(output.ansi().starts_with("\nWXIS|"), "{script}: {output:?}");
        assert!(output.stderr.contains("outside the folders"), "{script}: {output:?}");
    }
    for argument in ["IsisScript=outside.xis", "in=books.fst"] {
        assert!(confined("<display>a</display>", argument).stderr.contains("outside the folders"));
    }
    let status = confined(
        "<field action=statusfile tag=1>books.fst</field><display><pft>v1</pft></display>",
        "a",
    );
    assert_eq!(status.ansi(), "");
    let command = "<display><pft>system('echo > made')</pft></display>";
    assert!(confined(command, "a").ansi().starts_with("\nWXIS|fatal"));
    assert!(!scratch.path("made").exists() && scratch.path("books.fst").exists());
    scratch.script(command);
    assert!(scratch.path("made").exists());
}

#[test]
fn a_long_request_is_refused_unread() {
    let scratch = Scratch::copy_of("sample");
    scratch.write("case.xis", "<display>ran</display>");
    let post = |length: &str, limits: &str| {
        scratch
            .program(WXIS)
            .arg("IsisScript=case.xis")
            .env("REQUEST_METHOD", "POST")
            .env("ISIS_LIMITS", limits)
            .env("CONTENT_TYPE", "application/x-www-form-urlencoded")
            .env("CONTENT_LENGTH", length)
            .input("a=1234")
            .output()
    };
    assert_eq!(post("6", "request=6").ansi(), "ran");
    for refused in [post("6", "request=5"), post("99999999999999999999999", "")] {
        assert_eq!(
            (&*refused.ansi(), refused.status),
            ("\nWXIS|cgi parameter error|limit|request|\n", Some(3))
        );
        assert!(refused.stderr.contains("`request` limit"), "{refused:?}");
    }
}
