//! Commands that are told to stop, that cannot write their output, or that would run for hours.

use std::fs::{self, File};
use std::io::Read;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::support::{ISIS, Scratch, WXIS};

const SIGNALS: [(&str, i32); 3] = [("HUP", 1), ("INT", 2), ("TERM", 15)];
/// Makes the file `begun` beside the folder of the database, and never ends.
const ENDLESS: &str = "if mfn=3 then system('touch ../begun'), while 1=1 (e0:=e0+1) fi";

/// The database `work/d`, whose export is far more than a pipe holds.
fn titles() -> Scratch {
    let scratch = Scratch::empty();
    let line = |number| format!("{{\"1\":\"title {number}\",\"2\":\"{}\"}}\n", "x".repeat(99));
    scratch.write("work/d.jsonl", (0..3000).map(line).collect::<String>());
    scratch.write("work/d.fst", "1 4 v1\n");
    scratch.run("cd work; isis import d.jsonl d; isis index d");
    scratch
}

/// Starts a program in `work`, with pipes that nobody serves. `env` gives it the default handling of
/// every signal but the `ignored` one, however the tests were started.
fn start(scratch: &Scratch, ignored: &str, program: &str, arguments: &[&str]) -> Child {
    let mut command = Command::new("env");
    command.args(["--default-signal", &format!("--ignore-signal={ignored}"), program]);
    command.args(arguments).current_dir(scratch.path("work")).process_group(0);
    command.env("ISIS_LIMITS", "steps=1000000000000000");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap()
}

fn start_isis(scratch: &Scratch, arguments: &[&str]) -> Child {
    let powers = ["--allow-all", "--limit=steps=1000000000000000", "--timeout=3600"];
    start(scratch, "USR1", ISIS, &[arguments, &powers].concat())
}

fn wait_until(child: &mut Child, holds: impl Fn() -> bool) {
    while !holds() {
        assert_eq!(child.try_wait().unwrap(), None);
        sleep(Duration::from_millis(5));
    }
}

fn wait_until_begun(child: &mut Child, scratch: &Scratch) {
    wait_until(child, || fs::remove_file(scratch.path("begun")).is_ok());
}

fn wait_until_asleep(child: &mut Child) {
    let file = format!("/proc/{}/stat", child.id());
    wait_until(child, || fs::read_to_string(&file).unwrap().contains("(isis) S"));
}

fn send(child: &Child, signal: &str) {
    let kill = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

#[track_caller]
fn assert_dies_by(mut child: Child, (name, number): (&str, i32)) {
    // Waiting would close the input.
    let _input = child.stdin.take();
    send(&child, name);
    assert_eq!(child.wait().unwrap().signal(), Some(number));
}

#[test]
fn a_signal_undoes_a_job_and_leaves_no_file() {
    let scratch = titles();
    scratch.write("work/endless.fst", format!("1 0 {ENDLESS}\n"));
    scratch.write("work/old.jsonl", "old");
    let proc = format!("{ENDLESS}, 'a3#new#'");
    let jobs: [&[&str]; 3] = [
        &["index", "d", "--fst", "endless.fst"],
        &["export", "d", "old.jsonl", "--proc", &proc],
        &["edit", "d", "--all", "--proc", &proc],
    ];
    let before = scratch.contents();
    for (job, signal) in jobs.into_iter().zip(SIGNALS) {
        let mut child = start_isis(&scratch, job);
        wait_until_begun(&mut child, &scratch);
        assert_dies_by(child, signal);
        assert!(scratch.contents() == before, "{job:?}");
    }
}

#[test]
fn a_signal_undoes_the_inversion_of_a_script() {
    let scratch = titles();
    let task = format!(
        "<do task=fullinvertion><parm name=db>d</parm><parm name=fst>1 0 {ENDLESS}</parm>
        <field action=define tag=9>Isis_Status</field><loop></loop></do>"
    );
    scratch.write("work/invert.xis", task);
    let before = scratch.contents();
    let mut child = start(&scratch, "USR1", WXIS, &["IsisScript=invert.xis"]);
    wait_until_begun(&mut child, &scratch);
    assert_dies_by(child, SIGNALS[2]);
    assert!(scratch.contents() == before);
}

#[test]
fn a_signal_ends_a_command_that_waits() {
    let scratch = titles();
    let before = scratch.contents();
    scratch.run("mkfifo pipe");
    let mut holder = isis::Database::builder().writable(true).open(scratch.path("work/d")).unwrap();
    let waits: [&[&str]; 5] = [
        &["export", "d", "-", "--as", "jsonl"],
        &["show", "d"],
        &["import", "-", "new", "--as", "jsonl"],
        &["import", "../pipe", "new", "--as", "jsonl"],
        &["export", "d", "../pipe", "--as", "jsonl"],
    ];
    for command in waits {
        let mut child = start_isis(&scratch, command);
        wait_until_asleep(&mut child);
        assert_dies_by(child, SIGNALS[2]);
    }
    let batch = holder.transaction().unwrap();
    let mut child = start_isis(&scratch, &["compact", "d"]);
    wait_until_asleep(&mut child);
    assert_dies_by(child, SIGNALS[1]);
    drop(batch);
    fs::remove_file(scratch.path("pipe")).unwrap();
    assert!(scratch.contents() == before);
}

#[test]
fn a_signal_that_was_ignored_stays_ignored() {
    let scratch = titles();
    let mut child = start(&scratch, "HUP", ISIS, &["export", "d", "-", "--as", "jsonl"]);
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    send(&child, "HUP");
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success());
    assert_eq!(output.stdout.iter().filter(|&&byte| byte == b'\n').count(), 3000);
}

#[test]
fn the_limit_on_a_files_size_is_an_ordinary_error() {
    let scratch = titles();
    for job in ["export d out.jsonl", "convert d copy", "index d"] {
        scratch.refuses(&format!("cd work; ulimit -f 8; isis {job}"), &["File too large"]);
    }
}

#[test]
fn output_that_cannot_be_written_is_a_failure() {
    let scratch = titles();
    let commands = [
        "--help",
        "--version",
        "help export",
        "generate man",
        "info d",
        "show d 1",
        "format d v1",
        "search d title",
        "terms d",
        "check d",
        "export d - --as csv --to 1",
        "export d /dev/stdout --as iso",
        "edit d --to 1 --update d1 --dry-run",
    ];
    for command in commands {
        scratch.refuses(&format!("cd work; isis {command} > /dev/full"), &["No space left"]);
    }
}

#[test]
fn a_broken_pipe_is_a_failure_unless_it_is_the_output() {
    let scratch = titles();
    scratch.run("mkfifo pipe");
    let mut child = start_isis(&scratch, &["export", "d", "../pipe", "--as", "jsonl"]);
    File::open(scratch.path("pipe")).unwrap().read_exact(&mut [0]).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(1));

    let mut child = start_isis(&scratch, &["export", "d", "-", "--as", "jsonl"]);
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[test]
fn a_visitors_costly_search_ends_with_a_message() {
    let scratch = titles();
    let script = "<field action=cgi tag=9>query</field>
        <do task=search><parm name=db>work/d</parm><parm name=expression><pft>v9</pft></parm>
        <loop><display><pft>mfn(1)/</pft></display></loop></do>";
    scratch.write("search.xis", script);
    let search = |query: &str| {
        scratch.program(WXIS).args(["IsisScript=search.xis", &format!("query={query}")]).output()
    };
    assert_eq!(search("? v1 = 'title 6'").text(), "7\n");
    let stopped = search("? s(while e1<50000 (e1:=e1+1)) = v1");
    assert_eq!(stopped.status, Some(7));
    assert!(stopped.text().contains("`search-work` limit"), "{stopped:?}");
}
