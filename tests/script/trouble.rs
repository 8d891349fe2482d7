//! What goes wrong: the cause on standard error, and databases that stay whole.

use std::fs;

use crate::site::{Site, WXIS, adding, answer, keys, listing};

const LOCK: &str = "<do task=update><parm name=db>countries</parm><parm name=mfn>2</parm>\
    <parm name=lockid>WHO</parm><define>1101 Isis_Lock\n1102 Isis_Status</define>\
    <update><write>Lock</write><display><pft>v1102</pft></display></update></do>";

#[test]
fn the_cause_names_the_line_of_the_script() {
    let site = Site::new();
    site.save("part.xis", "\n\n<flow action=jump>END</flow>");
    site.save("bad.pft", "v1,\nv2 oops");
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
        let answer = site.run(script);
        assert!(answer.err.starts_with(&format!("wxis: {place}")), "{answer:?}");
        assert!(answer.err.contains(cause), "{answer:?}");
    }
}

#[test]
fn a_refused_write_says_who_holds_the_record() {
    let site = Site::new();
    assert_eq!(site.run(&LOCK.replace("WHO", "ana")).out, "0");
    let refused = site.run(&LOCK.replace("WHO", "rui"));
    assert!(
        refused.out == "5"
            && refused.err.contains("MFN 2: not written: the record is locked by `ana`")
    );
}

#[test]
fn a_failed_task_leaves_the_files_as_they_were() {
    let site = Site::new();
    let files = || {
        ["mst", "xrf", "cnt", "ifp", "l01"]
            .map(|end| fs::read(site.path(format!("countries.{end}"))).unwrap())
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
        let answer = site.run(&script);
        assert!(
            answer.out.starts_with("\nWXIS|fatal error|") && answer.status == Some(7),
            "{answer:?}"
        );
        assert!(files() == before, "{script}");
    }
    assert_eq!(site.run(&LOCK.replace("WHO", "ana")).out, "0");
}

#[test]
fn writers_at_once_lose_nothing() {
    let site = Site::new();
    let add = adding("countries", "1 0 'ZZ',mfn", "a1#x#");
    site.save("add.xis", format!("<do><parm name=to>25</parm><loop>{add}</loop></do>"));
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| {
                assert_eq!(answer(site.command(WXIS).arg("IsisScript=add.xis"), b"").err, "")
            });
        }
    });
    let expected: String = (8..108).map(|mfn| format!("ZZ{mfn:06} ")).collect();
    assert_eq!(site.run(&keys("countries", "ZZ")).out, expected);
}

#[test]
fn a_file_is_not_copied_onto_itself() {
    let site = Site::new();
    let answer = site.run("<file action=copy type=file>books.fst\n./books.fst</file>");
    assert_eq!(answer.out, "\nWXIS|execution error|file|./books.fst|\n");
    assert!(fs::metadata(site.path("books.fst")).unwrap().len() > 0);
}

#[test]
fn a_full_disk_is_reported() {
    let answer =
        Site::new().run("<file action=create type=output>/dev/full</file><display>a</display>");
    assert!(
        answer.status == Some(7) && answer.err.contains("/dev/full: cannot write"),
        "{answer:?}"
    );
}

#[test]
fn what_the_original_loses_is_kept() {
    let site = Site::new();
    let nested = "<do><display>a</display><do><display>b</display></do><display>c</display></do>";
    assert_eq!(site.run(nested).out, "abc");
    let long = "<display><pft>while e1<20000 (e1:=e1+1,'0123456789')</pft></display>";
    assert_eq!(site.run(long).out.len(), 200_000);
    let marc = "<parm name=file>all.mrc</parm><parm name=type>MARC21</parm>";
    let both = format!(
        "<do task=mfnrange><parm name=db>countries</parm>{marc}<loop><export>x</export></loop></do>\
         <do task=import>{marc}<loop><display><pft>v10</pft></display></loop></do>"
    );
    assert_eq!(site.run(&both).out, "GBBRESFRDEPTUS");
}

#[test]
fn a_sort_keeps_the_order_of_equal_keys() {
    let site = Site::new();
    let sort = "<do task=mastersort><parm name=db>countries</parm><parm name=keylength>9</parm>\
        <parm name=key><pft>if v10='ES' then 'a' else 'b' fi</pft></parm><define>1 Isis_Status</define><loop></loop></do>";
    assert_eq!(site.run(&(sort.to_owned() + &listing("countries", "v10"))).out, "ESGBBRFRDEPTUS");
}
