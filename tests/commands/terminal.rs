//! No control in a record, key, heading, script or name reaches a terminal, and pipes get exact data.

use crate::support::Scratch;

const CONTROLS: [&str; 5] = ["\x1b]0;", "\x07", "\x7f", "\u{9d}", "\u{202e}"];

fn hostile() -> String {
    format!("a{}z", CONTROLS.concat())
}

/// A database with controls in a record and a key. `$bad` in a command is text with the same.
fn scratch() -> Scratch {
    let scratch = Scratch::empty();
    scratch.write("bad", hostile());
    scratch.write("d.id", format!("!ID 1\n!v001!{}\n", hostile()));
    scratch.write("d.fst", "1 0 v1\n");
    scratch.write("h.csv", format!("{},v2\nx,y\n", hostile()));
    scratch
        .write("s.xis", format!("<display>{0}</display><flow action=jump>{0}</flow>", hostile()));
    scratch.run("isis import d.id d --encoding utf-8; isis index d");
    scratch
}

#[test]
fn a_terminal_is_shown_escapes() {
    let scratch = scratch();
    for command in [
        "isis show d",
        "isis show d --raw",
        "isis terms d",
        "isis terms d --raw --postings",
        "isis format d v1",
        "isis search d a$ --format v1",
        "isis export d - --as csv",
        "isis export d /dev/stdout --as id",
        "isis edit d --all --update d1 --dry-run",
        "isis import h.csv \"$bad\"",
        "isis check \"$bad\"",
        "isis backup d \"copy$bad\"",
        "isis info \"none$bad\"",
        "isis info d \"$bad\"",
        "isis format d \"@$bad\"",
        "wxis IsisScript=s.xis",
    ] {
        scratch.write("command", format!("bad=$(cat bad)\n{command}"));
        let seen = scratch.shell("script -qc 'sh command' /dev/null").output().stdout;
        let seen = String::from_utf8_lossy(&seen);
        assert!(seen.contains("\\x9d"), "{command}: {seen:?}");
        assert!(CONTROLS.iter().all(|control| !seen.contains(control)), "{command}: {seen:?}");
    }
}

#[test]
fn a_pipe_gets_the_data_exactly() {
    let scratch = scratch();
    assert_eq!(scratch.run("isis format d v1"), hostile());
    assert!(scratch.run("isis show d --raw").contains(&hostile()));
    assert!(scratch.records("d").contains(&hostile()));
    assert!(scratch.run("isis terms d").contains("\u{9d}"));
}
