//! Locks and syncs in hosts that fork, are stopped, get signals, or end without closing anything.

#[path = "../support/mod.rs"]
mod support;

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use isis::{Database, Progress, jobs};
use support::Scratch;
use support::dll::{self, LIBRARY};

static HOST: LazyLock<PathBuf> =
    LazyLock::new(|| compile("../locks/host.c", &[LIBRARY.to_str().unwrap()]));
static UNCLOSED: LazyLock<PathBuf> =
    LazyLock::new(|| compile("unclosed.c", &["-rdynamic", "-pthread", "-ldl"]));

fn compile(source: &str, flags: &[&str]) -> PathBuf {
    let name = Path::new(source).file_stem().unwrap();
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    dll::compile(source, &program, flags);
    program
}

/// Holds the indexed database `db`, whose records all say `old`.
fn database(records: u32) -> Scratch {
    let scratch = Scratch::empty();
    scratch.write(
        "db.id",
        String::from_iter((1..=records).map(|mfn| format!("!ID {mfn}\n!v001!old\n"))),
    );
    scratch.write("db.fst", "1 4 v1\n");
    scratch.run("isis import db.id db; isis index db");
    scratch
}

/// Runs a scene of `host.c`, and gives the records that it leaves.
#[track_caller]
fn after(scene: &str) -> String {
    let scratch = database(1);
    scratch.program(&*HOST).args(scene.split(' ')).succeeds();
    scratch.run("isis format db 'v1\"|\"'").replace('\n', "")
}

#[test]
fn a_child_keeps_no_lock_of_its_killed_parent() {
    for when in ["before-any-write", "between-batches", "in-a-batch", "index", "compact", "backup"]
    {
        // A job reports progress only after many records.
        let scratch = database(3000);
        scratch.program(&*HOST).args(["killed-holder", when]).succeeds();
        assert_eq!(scratch.run("isis format db v1 --from 3001").trim(), "next", "{when}");
    }
}

#[test]
fn a_child_cannot_disturb_its_parents_batch() {
    assert_eq!(after("inherited-batch"), "old|parent|child|parent again|");
}

#[test]
fn a_suspended_waiter_is_passed_and_goes_on_later() {
    assert_eq!(after("suspended-writer"), "old|passer|waiter|");
    assert_eq!(after("suspended-reader"), "old|passer|");
}

#[test]
fn living_waiters_keep_their_order() {
    assert_eq!(after("order-of-arrival"), "old|first|second|third|");
}

#[test]
fn signals_do_not_cut_a_wait_short() {
    assert_eq!(after("signals"), "old|command line|");
}

#[test]
fn every_interrupted_system_call_is_repeated() {
    let preloaded = compile("../locks/interrupt_calls.c", &["-shared", "-fPIC", "-ldl"]);
    let scratch = database(1);
    for command in [
        "edit db --all --update d1a1#new#",
        "index db",
        "compact db",
        "export db out.iso",
        "export db out.iso",
        "import out.iso other",
        "backup other copy.bkp",
        "restore copy.bkp db --replace",
        "check db",
    ] {
        scratch.isis(command.split(' ')).env("LD_PRELOAD", &preloaded).succeeds();
    }
    assert_eq!(scratch.run("isis terms db"), "1\tNEW\n");
}

/// How `isis` names this process.
fn this_process() -> String {
    let program = std::fs::read_to_string("/proc/self/comm").unwrap();
    format!("process {} ({})", std::process::id(), program.trim_end())
}

#[test]
fn the_holder_of_the_write_lock_is_named() {
    let scratch = database(1);
    let mut db = Database::builder().writable(true).open(scratch.path("db")).unwrap();
    db.begin_batch().unwrap();
    let info = scratch.run("isis info db");
    assert!(info.contains(&format!("the write lock is held by {}\n", this_process())), "{info}");
    scratch.refuses("isis index db --timeout 0", &["locked", &this_process()]);
    let holder = jobs::info(&mut db, Progress::silent()).unwrap().lock_holder.unwrap();
    assert_eq!((holder.process, holder.is_shared), (Some(std::process::id()), false));
    db.rollback_batch().unwrap();
    assert_eq!(jobs::info(&mut db, Progress::silent()).unwrap().lock_holder, None);
}

#[test]
#[allow(unsafe_code)]
fn a_holder_that_locks_as_the_originals_do_is_named() {
    let scratch = database(1);
    let mst = File::options().write(true).open(scratch.path("db.mst")).unwrap();
    let (l_type, l_whence) = (libc::F_WRLCK as _, libc::SEEK_SET as _);
    let lock = libc::flock { l_type, l_whence, l_start: 512, l_len: 512, l_pid: 0 };
    // SAFETY: the file is open, and the command takes a pointer to one `flock`.
    assert_eq!(unsafe { libc::fcntl(mst.as_raw_fd(), libc::F_SETLK, &raw const lock) }, 0);
    // The scratch folder's own runner reads the files, and closing them would drop this lock.
    let mut isis = std::process::Command::new(support::ISIS);
    let info = isis.arg("info").arg(scratch.path("db")).output().unwrap().stdout;
    let info = String::from_utf8(info).unwrap();
    assert!(info.contains(&format!("the write lock is held by {}\n", this_process())), "{info}");
}

#[test]
fn a_program_that_closes_nothing_gets_its_writes_synced() {
    for (writer, kept) in [("space", "kept"), ("iso", ""), ("handle", "kept"), ("batch", "kept")] {
        for (ending, durability) in [
            ("return", "close"),
            ("exit", "close"),
            ("unload", "close"),
            ("busy", "close"),
            ("exit", "never"),
        ] {
            let scratch = Scratch::copy_of("tests/isisdll/data");
            let program = scratch.program(&*UNCLOSED).arg(&*LIBRARY).args([writer, ending]);
            let printed = program.env("ISIS_DURABILITY", durability).succeeds().text();
            let files = printed.split_once("ending\n").unwrap().1.matches("sync").count();
            // The master file and the cross-reference file at the least, or the ISO 2709 file.
            let is_synced = files >= if writer == "iso" { 1 } else { 2 };
            assert!(
                if durability == "close" { is_synced } else { files == 0 },
                "{writer} {ending}"
            );
            assert_eq!(scratch.run("isis format books v999").trim(), kept, "{writer} {ending}");
        }
    }
}
