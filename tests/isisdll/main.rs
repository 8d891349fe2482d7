//! The ISISDLL API, called from C as old programs call it. `tests/recorded` replays `scenarios/`.

#[path = "../support/mod.rs"]
mod support;

use std::fs;
use std::os::unix::fs::symlink;

use support::dll::{self, DRIVER, LIBRARY};
use support::{Scratch, entries, project};

const DATA: &str = "tests/isisdll/data";

#[test]
fn an_old_c_program_compiles_and_runs() {
    let expected = fs::read_to_string(project("tests/isisdll/old_program.txt")).unwrap();
    for (abi, version, standard) in [("5", "5.2", "-std=gnu89"), ("7", "7.6", "-std=c11")] {
        let scratch = Scratch::copy_of(DATA);
        let program = scratch.path("old");
        let flags = [standard, &format!("-DISISDLL_ABI={abi}"), LIBRARY.to_str().unwrap()];
        dll::compile("old_program.c", &program, flags);
        let printed = scratch.program(program).env("ISISDLL_ABI", abi).succeeds().text();
        assert_eq!(printed, expected.replace("5.2", version));
    }
}

#[test]
fn every_call_is_tested_and_documented() {
    let read = |path| fs::read_to_string(path).unwrap();
    let header = read(project("include/isisdll.h"));
    let manual = read(project("docs/isisdll.md"));
    let scenarios: String =
        entries(&project("tests/isisdll/scenarios")).into_iter().map(read).collect();
    let name = |line| Some(str::split_once(line, " ISISAPI ")?.1.split_once('(')?.0);
    let calls: Vec<&str> = header.lines().filter_map(name).collect();
    assert_eq!(calls.len(), 96);
    for call in calls {
        assert!(manual.contains(&format!("`{call}`")), "the manual lacks {call}");
        assert!(scenarios.contains(&format!("{call} ")), "no scenario calls {call}");
    }
}

#[test]
fn the_settings_file_is_beside_the_library() {
    let scratch = Scratch::copy_of(DATA);
    let library = scratch.path("program/libisis.so");
    fs::create_dir(scratch.path("program")).unwrap();
    symlink(&*LIBRARY, &library).unwrap();
    let create = "h = IsisSpaNew a\nIsisSpaMf h \"new\"\nIsisSpaMfCreate h\nhex new.mst 15 1";
    scratch.write("calls", format!("IsisDllVersion\na = IsisAppNew\n{create}\n"));
    let results = |settings: &str, abi: &str| -> Vec<String> {
        scratch.write("program/isis32.ini", settings);
        let driver = scratch.program(&*DRIVER).arg(&library).arg("calls");
        let printed = driver.env("ISISDLL_ABI", abi).succeeds().text();
        printed.lines().filter_map(|line| Some(line.split_once("-> ")?.1.to_owned())).collect()
    };
    assert_eq!(
        results("abi=7\r\nlayout=bigisis\r\n", ""),
        ["7.6", "handle", "handle", "-209", "0", "06"]
    );
    assert_eq!(results("abi=7\r\n", "5"), ["5.2", "handle", "handle", "0", "0", "00"]);
    assert_eq!(results("durability=often\r\n", "")[1..3], ["-507", "-501"]);
}

#[test]
fn durability_decides_which_calls_sync() {
    let scratch = Scratch::copy_of(DATA);
    let preloaded = scratch.path("show_syncs.so");
    dll::compile("show_syncs.c", &preloaded, ["-shared", "-fPIC"]);
    let calls = "IsisSpaMf h \"books\"\nIsisRecNew h 0\nIsisRecNew h 0\nIsisAppDelete a";
    for (durability, expected) in [
        ("", [false, false, false, true]),
        ("commit", [false, true, true, false]),
        ("never", [false; 4]),
    ] {
        let driver = dll::calls(&scratch, calls).env("LD_PRELOAD", &preloaded);
        let results = dll::results(driver.env("ISIS_DURABILITY", durability));
        let synced: Vec<bool> = results.iter().map(|result| result.contains("sync")).collect();
        assert_eq!(synced, expected, "{durability}: {results:?}");
    }
}

#[test]
fn other_layouts_keep_their_own_tables() {
    for layout in ["win1030", "isis1660", "bigisis"] {
        let scratch = Scratch::empty();
        scratch.write("new.id", "!ID 1\n!v001!Água e sertão\n");
        scratch.write("new.fst", "1 4 v1\n");
        scratch.run(&format!("isis import new.id new --layout {layout} --encoding utf-8"));
        scratch.run("isis index new");
        let calls = r#"IsisSpaMf h "new"
            IsisSpaIf h "new"
            IsisSpaFst h "new"
            IsisRecRead h 0 1
            IsisSpaPftCisis h "mpu,v1.4"
            IsisRecFormatCisis h 0 _ 99
            IsisTrmReadMap h 0 "sertão"
            IsisRecFieldUpdate h 0 "d1a1#Coração#"
            IsisRecWrite h 0
            IsisRecIfUpdate h 1"#;
        let results = dll::results(dll::calls(&scratch, calls));
        assert_eq!(results[5..], ["4 \"AGUA\"", "1 key=\"SERTAO\"", "0", "0", "0"], "{layout}");
        assert_eq!(scratch.run("isis terms new --postings"), "1 1 1 1\tCORACAO\n", "{layout}");
    }
}
