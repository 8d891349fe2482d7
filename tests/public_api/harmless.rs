//! What a program hands on from a database, or lets a script do, does no harm.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use isis::{Database, ErrorKind, Record, Sandbox, Script, Term, TermCursor};

use crate::sample;

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.map(|path| (path.clone(), fs::read(path).unwrap())).collect()
}

#[test]
fn a_script_that_may_not_write_changes_nothing_and_others_still_do() {
    let update = |word| {
        format!(
            "<do task=update><parm name=db>DB</parm><parm name=mfn>1</parm>
            <parm name=lockid>me</parm><field action=define tag=1101>Isis_Lock</field>
            <field action=define tag=1102>Isis_Status</field>
            <update><write>{word}</write></update></do>"
        )
    };
    for element in [
        "<file action=delete type=file>DB.fst</file>",
        "<file action=copy type=file>DB.fst\nDB.copy</file>",
        "<file action=create type=output>DB.fst</file>",
        "<file action=append type=output>DB.log</file>",
        "<file action=create type=database>DB</file>",
        "<file action=create type=master>DB2</file>",
        "<file action=create type=inverted>DB</file>",
        "<parm name=file>DB.iso</parm><export>this</export>",
        "<do task=fullinvertion><parm name=db>DB</parm><parm name=fst>1 0 v1</parm>
        <field action=define tag=1102>Isis_Status</field><loop></loop></do>",
        &update("Lock"),
    ] {
        let (_folder, books) = sample();
        let folder = books.parent().unwrap();
        let source = format!("<section>{element}</section>").replace("DB", books.to_str().unwrap());
        let run = |sandbox: Sandbox| {
            let encoding = Database::open(&books).unwrap().encoding();
            let settings = Database::builder().encoding(encoding).sandbox(sandbox.allow(folder));
            Script::compile(&source, &settings).unwrap().run(&[])
        };
        let before = contents(folder);
        let refusal = run(Sandbox::new().allow_writes(false)).expect_err(element);
        assert_eq!(refusal.kind(), ErrorKind::Denied, "{refusal}");
        assert!(contents(folder) == before, "{element}");
        run(Sandbox::new()).unwrap();
        assert!(contents(folder) != before, "{element}");
    }
}

#[test]
fn an_error_quotes_no_control() {
    let error = Database::open("no\x1b[2J\u{202e}such").unwrap_err();
    assert!(error.to_string().contains("no\\x1b[2J\\u{202e}such"), "{error}");
}

#[test]
fn a_cursor_passes_over_keys_that_no_record_has() -> isis::Result<()> {
    let (_folder, books) = sample();
    fs::write(books.with_extension("fst"), "1 4 v999\n").unwrap();
    let mut db = Database::builder().writable(true).open(books)?;
    db.build_index(&Default::default(), isis::Progress::silent())?;
    let gone = (b'a'..=b'z')
        .flat_map(|one| b"aeiou".map(|two| format!("m{}{} ", one as char, two as char)));
    let mut records = [Record::new(), Record::new()];
    records[0].add(999, "bee yak")?;
    records[1].add(999, &format!("ant {} zoo", gone.collect::<String>()))?;
    records.iter_mut().try_for_each(|record| db.write(record).map(drop))?;
    db.delete(records[1].mfn())?;

    let keys = |terms: Vec<Term>| Vec::from_iter(terms.iter().map(|term| term.key().into_owned()));
    assert_eq!(keys(db.terms("")?.collect::<Result<_, _>>()?), ["BEE", "YAK"]);
    let mut cursor = TermCursor::start();
    for expected in [&["BEE"][..], &["YAK"], &[]] {
        assert_eq!(keys(cursor.next(&mut db, 1)?), expected);
    }
    assert_eq!(keys(cursor.previous(&mut db, 9)?), ["BEE"]);
    assert_eq!(TermCursor::start().with_unused_keys().next(&mut db, 999)?.len(), 134);
    Ok(())
}

#[test]
fn the_response_limit_holds_for_the_text_that_a_script_returns() {
    let settings = Database::builder().sandbox(Sandbox::new().limit("response", 10).unwrap());
    let run = |text| Script::compile(&format!("<display>{text}</display>"), &settings)?.run(&[]);
    assert_eq!(run("€€€").unwrap(), "€€€");
    assert_eq!(run("€€€€").unwrap_err().kind(), ErrorKind::Limit);
}
