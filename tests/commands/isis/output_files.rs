//! A file that a job writes appears whole or not at all, and gives the access of the one it replaces.

use crate::support::Scratch;

const FAILS: &str = "--proc \"if mfn=9 then 'nonsense' fi\"";
/// Defines `plain`, which runs a command without root's power over permissions.
const PLAIN: &str = "plain() { if [ $(id -u) = 0 ]; then
    setpriv --inh-caps=-all --bounding-set=-all \"$@\"; else \"$@\"; fi; }\n";

#[test]
fn a_failure_leaves_the_old_file_however_it_is_named() {
    let scratch = Scratch::with_sample();
    let long = format!("{}.id", "n".repeat(252));
    scratch.write(&long, "old");
    scratch.run("echo old > a.id; ln -s a.id soft.id; ln a.id hard.id");
    for name in [&long, "soft.id", "hard.id"] {
        scratch.refuses(&format!("isis export sample/books {name} {FAILS}"), &["field update"]);
        scratch.run(&format!("isis export sample/books {name}"));
        assert_eq!(scratch.read(name), scratch.records("sample/books").as_bytes());
    }
    assert!(scratch.path("soft.id").is_symlink());
}

#[test]
fn a_link_that_leads_nowhere_yet_is_kept() {
    let scratch = Scratch::with_sample();
    scratch.run("ln -s sample/new.id link.id; isis export sample/books link.id");
    assert_eq!(scratch.read("sample/new.id"), scratch.records("sample/books").as_bytes());
}

#[test]
fn a_file_in_a_protected_folder_is_written_only_when_all_is_ready() {
    let scratch = Scratch::with_sample();
    scratch.write("shut/a.id", "old");
    scratch.run("chmod 555 shut");
    let export = format!("{PLAIN}plain isis export sample/books shut/a.id");
    scratch.refuses(&format!("{export} {FAILS}"), &["field update"]);
    // The second sync is that of the old file, once it has been written over.
    let unsynced = "plain strace -f -o /dev/null -e inject=fdatasync:error=EIO:when=2 isis";
    scratch.refuses(&export.replace("plain isis", unsynced), &["cannot write"]);
    scratch.run(&format!("{export}; chmod 755 shut"));
    assert_eq!(scratch.read("shut/a.id"), scratch.records("sample/books").as_bytes());
}

#[test]
fn a_replaced_file_keeps_its_access_or_the_export_refuses() {
    let scratch = Scratch::with_sample();
    scratch.run("echo old > a.id; chmod 606 a.id; setfacl -m u:4003:r a.id");
    if scratch.run("id -u") == "0\n" {
        scratch.run("chown 4001:4002 a.id");
        scratch.refuses(&format!("{PLAIN}plain isis export sample/books a.id"), &["owner"]);
    }
    let before = scratch.run("getfacl -n a.id");
    scratch.run("isis export sample/books a.id");
    assert_eq!(scratch.run("getfacl -n a.id"), before);
}

#[test]
fn an_import_that_fails_at_its_commit_saves_no_rejects() {
    let scratch = Scratch::with_sample();
    scratch.write("in.jsonl", "{\"24\":\"good\"}\n{bad\n");
    scratch.write("earlier.jsonl", "earlier rejects");
    // The index cannot be updated by this.
    scratch.run("isis index sample/books; rm sample/books.isis; echo '1 0 if' > sample/books.fst");
    let import = "isis import in.jsonl sample/books --append --skip-bad";
    scratch.refuses(import, &["books.fst"]);
    scratch.refuses(&format!("{import} --rejects earlier.jsonl"), &["books.fst"]);
    scratch.refuses(&format!("{import} --rejects sample/books.xrf"), &["part of the database"]);
}

#[test]
fn a_formula_after_any_separator_is_guarded_and_comes_back() {
    let scratch = Scratch::empty();
    scratch.write("a.jsonl", r#"{"1":["x;=2*3","x,@A1","x\t+1","x\n-1"]}"#);
    scratch.run("isis import a.jsonl a");
    for (file, separators) in [("b.csv", [';', '\t', '\n']), ("c.tsv", [';', ',', '\n'])] {
        scratch.run(&format!("isis export a {file}; isis import {file} back --replace"));
        let text = String::from_utf8(scratch.read(file)).unwrap();
        assert!(
            text.split(separators).all(|cell| !cell.starts_with(['=', '@', '+', '-'])),
            "{text}"
        );
        assert_eq!(scratch.records("back"), scratch.records("a"));
    }
}
