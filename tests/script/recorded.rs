//! Replays `cases/*.toml`, whose results the original `wxis` gave. Every text there is Windows-1252 on disk.
//!
//! A case has its `script`, further `files`, `env` and `stdin`. It runs with `args`, and again with each
//! list in `then`; unless it is `bare`, `IsisScript=case.xis` comes first. `expect` is the output of
//! all the runs, and `status` that of the last.

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;

use toml::{Table, Value};

use crate::site::{Site, WXIS, ansi, answer};

fn text(value: &Value) -> Vec<u8> {
    ansi(value.as_str().unwrap())
}

fn word(value: &Value) -> OsString {
    OsString::from_vec(text(value))
}

fn replay(case: &Value) -> (String, Option<i64>) {
    let table = |key| case.get(key).and_then(Value::as_table).into_iter().flatten();
    let list = |value: Option<&Value>| value.and_then(Value::as_array).cloned().unwrap_or_default();
    let site = Site::new();
    site.save("case.xis", text(&case["script"]));
    table("files").for_each(|(name, content)| site.save(name, text(content)));
    let later = list(case.get("then"));
    let (mut output, mut status) = (String::new(), None);
    for arguments in [case.get("args")].into_iter().chain(later.iter().map(Some)) {
        let mut command = site.command(WXIS);
        command.args(case.get("bare").is_none().then_some("IsisScript=case.xis"));
        command.args(list(arguments).iter().map(word));
        command.envs(table("env").map(|(name, value)| (name, word(value))));
        let answer = answer(&mut command, &case.get("stdin").map(text).unwrap_or_default());
        output += &answer.out;
        status = answer.status.map(i64::from);
    }
    (output, status)
}

fn replay_file(name: &str) {
    let path =
        Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/script/cases/{name}.toml"));
    let file: Table = fs::read_to_string(path).unwrap().parse().unwrap();
    let failures = file["case"].as_array().unwrap().iter().filter_map(|case| {
        let expected = (case["expect"].as_str().unwrap().to_owned(), case["status"].as_integer());
        let got = replay(case);
        (got != expected)
            .then(|| format!("{}\n  expected {expected:?}\n  got      {got:?}", case["name"]))
    });
    let failures: Vec<_> = failures.collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

macro_rules! files {
    ($($name:ident)*) => {
        $(#[test] fn $name() { replay_file(stringify!($name)) })*

        #[test]
        fn every_file_is_replayed() {
            let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/script/cases");
            assert_eq!(fs::read_dir(folder).unwrap().count(), [$(stringify!($name)),*].len());
        }
    };
}

files! {
    cgi edges errors exchange field file flow function hl index isisxml keyrange list lock mfnrange
    pft scope search syntax tables update
}
