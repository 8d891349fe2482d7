//! Input that would swell in memory is refused, and aborts no program that has 1 GiB to live in.

use crate::support::Scratch;

/// Runs a command that must fail with a message of ours that has these words.
#[track_caller]
fn refuses(scratch: &Scratch, command: &str, words: &str) {
    scratch.refuses(&format!("ulimit -c 0; ulimit -v 1048576; {command}"), &[words]);
}

#[test]
fn a_json_line_of_countless_values() {
    let scratch = Scratch::empty();
    let wide = format!("{{\"7\":[{}1]}}\n", "{\"k\":[]},".repeat(1_500_000));
    scratch.write("a.jsonl", wide + "{\"7\":\"fine\"}\n");
    refuses(&scratch, "isis import a.jsonl d", "more than 300000 values");
    assert_eq!(scratch.run("isis import a.jsonl d --skip-bad"), "Imported 1 record into d.\n");
}

#[test]
fn commas_within_a_json_text_are_no_values() {
    let scratch = Scratch::empty();
    scratch.write("a.jsonl", format!("{{\"7\":\"\\\"{}\"}}\n", ",".repeat(400_000)));
    scratch.run("isis import a.jsonl d");
    assert_eq!(scratch.run("isis format d 'f(size(v7),1,0)'"), "400001");
}

#[test]
fn a_field_update_of_countless_commands() {
    let scratch = Scratch::with_sample();
    scratch.write("a.pft", format!("e1:=0, while e1<3000 (e1:=e1+1, '{}')", "d7".repeat(10_000)));
    refuses(&scratch, "isis edit sample/books --all --proc @a.pft", "1000000 commands");
}

#[test]
fn an_fst_of_countless_lines() {
    let scratch = Scratch::with_sample();
    scratch.write("a.fst", "1 0 v30000\n".repeat(100_000));
    refuses(&scratch, "isis index sample/books --fst a.fst", "`source` limit");
}

#[test]
fn a_gizmo_of_long_texts() {
    let scratch = Scratch::with_sample();
    let rule = |number| format!("!ID 0\n!v001!{number}{}\n!v002!y\n", "x".repeat(30_000));
    scratch.write("g.id", (0..1200).map(rule).collect::<String>());
    scratch.run("isis import g.id g");
    refuses(&scratch, "isis show sample/books 1 --gizmo g", "256 MB");
}

#[test]
fn a_script_that_keeps_a_large_record_at_every_depth() {
    let scratch = Scratch::empty();
    let doubling = "<field action=replace tag=1><pft>v1,v1</pft></field>".repeat(16);
    let function = format!("<field action=add tag=1>ab</field>{doubling}<call name=f>x</call>");
    scratch.write("a.xis", format!("<function name=f>{function}</function><call name=f>x</call>"));
    let run = scratch.shell("ISIS_LIMITS=output=1000000 wxis IsisScript=a.xis").output();
    assert!(run.stderr.contains("the script's memory passes"), "{run:?}");
}

#[test]
fn an_export_of_records_that_a_gizmo_makes_huge() {
    let scratch = Scratch::empty();
    scratch.write("g.id", format!("!ID 1\n!v001!a\n!v002!{}\n", "b".repeat(30_000)));
    scratch.write("d.id", format!("!ID 0\n!v001!{}\n", "a".repeat(200)).repeat(250));
    scratch.run("isis import g.id g; isis import d.id d");
    let size = scratch.run("ulimit -v 1048576; isis export d - --as id --gizmo g | wc -c");
    assert_eq!(size, format!("{}\n", 250 * (200 * 30_000 + 19)));
}
