//! What goes wrong: the cause on standard error, and databases that stay whole.

use std::fs;

use super::{adding, keys, listing};
use crate::support::{Scratch, WXIS};

const LOCK: &str = "<do task=update><parm name=db>countries</parm><parm name=mfn>2</parm>\
    <parm name=lockid>WHO</parm><define>1101 Isis_Lock\n1102 Isis_Status</define>\
    <update><write>Lock</write><display><pft>v1102</pft></display></update></do>";

#[test]
fn the_cause_names_the_line_of_the_script() {
    let scratch = Scratch::copy_of("sample");
    scratch.write("part.xis", "\n\n<flow action=jump>END</flow>");
    scratch.write("bad.pft", "v1,\nv2 oops");
    let search = "<do task=search><parm name=db>books</parm><parm name=expression>(water</parm>\n<loop></loop></do>";
    for (script, place, cause) in [
        (
            "<section>\n <print>a</print></section>",
            "case.xis: line 2, column 2",
            "expected an element or `</section>`",
        ),
        ("<section>\n<do>", "case.xis: line 2, column 1", "has no `</do>`"),
        ("<display><pft>v1,\n  oops</pft></display>", "case.xis: line 2, column 3", "oops"),
        (
            "\n<display><pft>@bad.pft</pft></display>",
            "case.xis: line 2",
            "bad.pft: line 2, column 4",
        ),
        ("<include>part.xis</include>", "part.xis: line 3", "no label `END`"),
        (
            "\n<include>absent.xis</include>",
            "case.xis: line 2",
            "absent.xis: there is no such file",
        ),
        (&listing("absent", "v1"), "case.xis: line 1", "there is no such database"),
        (search, "case.xis: line 2", "expected `)`"),
    ] {
        let output = scratch.script(script);
        assert!(output.stderr.starts_with(&format!("wxis: {place}")), "{output:?}");
        assert!(output.stderr.contains(cause), "{output:?}");
    }
}

#[test]
fn a_refused_write_says_who_holds_the_record() {
    let scratch = Scratch::copy_of("sample");
    assert_eq!(scratch.script(&LOCK.replace("WHO", "ana")).ansi(), "0");
    let refused = scratch.script(&LOCK.replace("WHO", "rui"));
    assert!(
        refused.ansi() == "5"
            && refused.stderr.contains("MFN 2: not written: the record is locked by `ana`")
    );
}

#[test]
fn a_failed_task_leaves_the_files_as_they_were() {
    let scratch = Scratch::copy_of("sample");
    let files = || {
        ["mst", "xrf", "cnt", "ifp", "l01"]
            .map(|end| fs::read(scratch.path(format!("countries.{end}"))).unwrap())
    };
    let before = files();
    let task = |name: &str, parameters: &str| {
        format!(
            "<do task={name}><parm name=db>countries</parm>{parameters}<define>1 Isis_Status\n24 Isis_Key</define><loop></loop></do>"
        )
    };
    let failing = "'a',if mfn=5 then ref(['absent']1,v1) fi";
    for script in [
        adding("countries", "1 0 ref(['absent']1,v1)", "a1#x#"),
        adding("countries", "", &format!("a1#{}#", "x".repeat(40_000))),
        task("fullinvertion", &format!("<parm name=fst>1 0 {failing}</parm>")),
        task(
            "mastersort",
            &format!("<parm name=key><pft>{failing}</pft></parm><parm name=keylength>9</parm>"),
        ),
        task("invertedload", "<parm name=keysdb>books</parm>"),
    ] {
        let output = scratch.script(&script);
        assert!(
            output.ansi().starts_with("\nWXIS|fatal error|") && output.status == Some(7),
            "{output:?}"
        );
        assert!(files() == before, "{script}");
    }
    assert_eq!(scratch.script(&LOCK.replace("WHO", "ana")).ansi(), "0");
}

#[test]
fn writers_at_once_lose_nothing() {
    let scratch = Scratch::copy_of("sample");
    let fst = "1 0 if p(v1) then 'ZZ',mfn fi";
    scratch.write("countries.fst", fst);
    scratch.run("isis index countries");
    let add = adding("countries", fst, "a1#x#");
    scratch.write("add.xis", format!("<do><parm name=to>25</parm><loop>{add}</loop></do>"));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                assert_eq!(scratch.program(WXIS).arg("IsisScript=add.xis").output().stderr, "")
            });
        }
    });
    let expected: String = (8..108).map(|mfn| format!("ZZ{mfn:06} ")).collect();
    assert_eq!(scratch.script(&keys("countries", "ZZ")).ansi(), expected);
}

#[test]
fn a_file_is_not_copied_onto_itself() {
    let scratch = Scratch::copy_of("sample");
    let output = scratch.script("<file action=copy type=file>books.fst\n./books.fst</file>");
    assert_eq!(output.ansi(), "\nWXIS|execution error|file|./books.fst|\n");
    assert!(fs::metadata(scratch.path("books.fst")).unwrap().len() > 0);
}

#[test]
fn a_full_disk_is_reported() {
    let output = Scratch::copy_of("sample")
        .script("<file action=create type=output>/dev/full</file><display>a</display>");
    assert!(
        output.status == Some(7) && output.stderr.contains("/dev/full: cannot write"),
        "{output:?}"
    );
}

#[test]
fn what_the_original_loses_is_kept() {
    let scratch = Scratch::copy_of("sample");
    let nested = "<do><display>a</display><do><display>b</display></do><display>c</display></do>";
    assert_eq!(scratch.script(nested).ansi(), "abc");
    let long = "<display><pft>while e1<20000 (e1:=e1+1,'0123456789')</pft></display>";
    assert_eq!(scratch.script(long).ansi().len(), 200_000);
    let marc = "<parm name=file>all.mrc</parm><parm name=type>MARC21</parm>";
    let both = format!(
        "<do task=mfnrange><parm name=db>countries</parm>{marc}<loop><export>x</export></loop></do>\
         <do task=import>{marc}<loop><display><pft>v10</pft></display></loop></do>"
    );
    assert_eq!(scratch.script(&both).ansi(), "GBBRESFRDEPTUS");
}

#[test]
fn a_sort_keeps_the_order_of_equal_keys() {
    let scratch = Scratch::copy_of("sample");
    let sort = "<do task=mastersort><parm name=db>countries</parm><parm name=keylength>9</parm>\
        <parm name=key><pft>if v10='ES' then 'a' else 'b' fi</pft></parm><define>1 Isis_Status</define><loop></loop></do>";
    assert_eq!(
        scratch.script(&(sort.to_owned() + &listing("countries", "v10"))).ansi(),
        "ESGBBRFRDEPTUS"
    );
}
