//! The folder that `wxis` starts from, and its environment variables.

use std::fs;
use std::os::unix::fs::symlink;

use crate::site::{Answer, Site, WXIS, adding, answer, as_ansi, keys, listing};

fn run_from(site: &Site, folder: &str, script: &str, variables: &[(&str, &str)]) -> Answer {
    site.save("case.xis", script);
    let program = site.path(folder).join("wxis");
    fs::create_dir_all(site.path(folder)).unwrap();
    if !program.exists() {
        symlink(WXIS, &program).unwrap();
    }
    answer(site.command(program).arg("IsisScript=case.xis").envs(variables.iter().copied()), b"")
}

#[test]
fn a_utf8_folder_picks_the_encoding_and_a_variable_overrides_it() {
    let (site, script) = (Site::new(), "<display><pft>f(size('ação'),1,0)</pft></display>");
    assert_eq!(run_from(&site, "cgi-bin/ansi", script, &[]).out, "6");
    assert_eq!(run_from(&site, "cgi-bin/utf8", script, &[]).out, "4");
    assert_eq!(run_from(&site, "cgi-bin/utf8/bigisis", script, &[]).out, "4");
    let upper = "<display><pft>mpu,'ação'</pft></display>";
    assert_eq!(run_from(&site, "cgi-bin/ansi", upper, &[("ISIS_ENCODING", "utf-8")]).out, "ACAO");
}

#[test]
fn a_bigisis_folder_picks_the_layout_of_new_files() {
    let (site, key) = (Site::new(), "K".repeat(100));
    let create = "<file action=create type=database>new</file>";
    let fill = adding("new", "1 0 v1", &format!("a1#{key}#")) + &keys("new", "");
    assert_eq!(run_from(&site, "ansi", &(create.to_owned() + &fill), &[]).out.len(), 61);
    assert_eq!(run_from(&site, "ansi/bigisis", &(create.to_owned() + &fill), &[]).out.len(), 101);
    assert_eq!(run_from(&site, "ansi", &(create.to_owned() + &fill), &[]).out.len(), 101);
    let small = [("ISIS_LAYOUT", "win1030")];
    assert_eq!(run_from(&site, "ansi/bigisis", &(create.to_owned() + &fill), &small).out.len(), 31);
}

#[test]
fn highlighting_in_utf8_marks_whole_characters() {
    let script = "<parm name=prefix>[</parm><parm name=suffix>]</parm>\
        <parm name=keys><pft>'AGUA'/'SAO$'</pft></parm>\
        <field action=hl tag=1>água, éagua e Sãozinho</field><display><pft>v1</pft></display>";
    let answer = run_from(&Site::new(), "utf8", script, &[]);
    assert_eq!(answer.out, as_ansi("[água], éagua e [São]zinho"));
}

#[test]
fn the_utf8_build_folds_whole_keys_when_it_inverts_and_only_prefixes_when_it_updates() {
    let (site, fst) = (Site::new(), "1 8 '/tw_/',v1");
    let run = |script: &str| run_from(&site, "utf8", script, &[]).out;
    let task = |name: &str, rest: &str| {
        format!(
            "<do task={name}><parm name=db>d</parm><parm name=fst>{fst}</parm>\
             <define>1102 Isis_Status</define>{rest}</do>"
        )
    };
    run(&("<file action=create type=database>d</file>".to_owned()
        + &adding("d", fst, "a1#Ação boa#")));
    assert_eq!(run(&keys("d", "")), as_ansi("TW_Ação TW_boa "));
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
        assert_eq!(run_from(&Site::new(), "utf8", &script, &[]).out, line);
    }
}

#[test]
fn only_the_utf8_build_ends_a_listing_where_the_original_does() {
    let site = Site::new();
    let fields = "a1#A#a1#Б#a1#Война и мир#a1#Я#";
    let fill =
        "<file action=create type=database>d</file>".to_owned() + &adding("d", "1 0 (v1/)", fields);
    run_from(&site, "utf8", &fill, &[]);
    let early = run_from(&site, "utf8", &keys("d", "A"), &[]);
    assert_eq!(early.out, as_ansi("A Б Война и мир "));
    assert!(early.err.contains("ends before `Я`"), "{early:?}");
    let whole = as_ansi("A Б Война и мир Я ");
    assert_eq!(run_from(&site, "utf8", &keys("d", ""), &[]).out, whole);
    assert_eq!(run_from(&site, "utf8", &keys("d", "Б"), &[]).out, whole[2..]);
    assert_eq!(run_from(&site, "utf8", &keys("d", "A"), &[("ISIS_ENCODING", "utf-8")]).out, whole);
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
        let answer = Site::new().run_with("<display>a</display>", &[(name, value)]);
        assert!(answer.out.starts_with("\nWXIS|argument error|setting|"), "{answer:?}");
        assert!(answer.err.contains(name) && answer.status == Some(2), "{answer:?}");
    }
}

#[test]
fn each_durability_stores_the_record() {
    let site = Site::new();
    for durability in ["commit", "close", "never"] {
        let script = adding("countries", "1 0 v1", &format!("a1#zz{durability}#"));
        assert_eq!(site.run_with(script, &[("ISIS_DURABILITY", durability)]).err, "");
    }
    assert_eq!(site.run(&keys("countries", "ZZ")).out, "ZZCLOSE ZZCOMMIT ZZNEVER ");
}

#[test]
fn confinement_keeps_every_element_inside_its_folders() {
    let site = Site::new();
    site.save("outside.xis", "<display>ran</display>");
    site.save("web/note.txt", "inside");
    symlink(site.path("books.fst"), site.path("web/link.txt")).unwrap();
    let confined = |script: &str, argument: &str| {
        site.save("web/page.xis", script);
        let mut command = site.command(WXIS);
        answer(
            command
                .env("ISIS_CONFINE", site.path("web"))
                .args([argument, "IsisScript=web/page.xis"]),
            b"",
        )
    };
    let inside = "<file action=create type=database>web/d</file>".to_owned()
        + &adding("web/d", "1 0 v1", "a1#x#")
        + &listing("web/d", "v1,cat('web/note.txt')")
        + "<file action=create type=tempfile>1</file><file action=delete type=file><pft>v1</pft></file>";
    assert_eq!(confined(&inside, "a").out, "xinside");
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
        let answer = confined(script, "a");
        assert!(answer.out.starts_with("\nWXIS|"), "{script}: {answer:?}");
        assert!(answer.err.contains("outside the folders"), "{script}: {answer:?}");
    }
    for argument in ["IsisScript=outside.xis", "in=books.fst"] {
        assert!(confined("<display>a</display>", argument).err.contains("outside the folders"));
    }
    let status = confined(
        "<field action=statusfile tag=1>books.fst</field><display><pft>v1</pft></display>",
        "a",
    );
    assert_eq!(status.out, "");
    let command = "<display><pft>system('echo > made')</pft></display>";
    assert!(confined(command, "a").out.starts_with("\nWXIS|fatal"));
    assert!(!site.path("made").exists() && site.path("books.fst").exists());
    site.run(command);
    assert!(site.path("made").exists());
}

#[test]
fn a_long_request_is_refused_unread() {
    let site = Site::new();
    site.save("case.xis", "<display>ran</display>");
    let post = |length: &str, limits: &str| {
        let mut command = site.command(WXIS);
        command.arg("IsisScript=case.xis").env("REQUEST_METHOD", "POST").env("ISIS_LIMITS", limits);
        command.env("CONTENT_TYPE", "application/x-www-form-urlencoded");
        answer(command.env("CONTENT_LENGTH", length), b"a=1234")
    };
    assert_eq!(post("6", "request=6").out, "ran");
    for refused in [post("6", "request=5"), post("99999999999999999999999", "")] {
        assert_eq!(
            (&*refused.out, refused.status),
            ("\nWXIS|cgi parameter error|limit|request|\n", Some(3))
        );
        assert!(refused.err.contains("`request` limit"), "{refused:?}");
    }
}
