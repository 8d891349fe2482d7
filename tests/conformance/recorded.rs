//! Replays `pft/*.toml`. A case has a `format`, maybe `from`, `to`, `width` and `files`, and what
//! `mx` printed (`expect`) or the number of its `error`, which is 0 if it gave none.

use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;
use std::path::Path;

use encoding_rs::Encoding;
use toml::{Table, Value};

use super::{isis, project, scratch};

#[test]
fn every_recorded_format_gives_the_same_bytes_or_error_number() {
    let files =
        fs::read_dir(project("tests/conformance/pft")).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> = files.filter(|path| path.is_file()).collect();
    assert!(files.len() > 20);
    let failures: Vec<String> = std::thread::scope(|scope| {
        let halves = files.chunks(files.len().div_ceil(2));
        let threads: Vec<_> = halves
            .map(|half| {
                scope.spawn(|| half.iter().flat_map(|file| replay(file)).collect::<Vec<_>>())
            })
            .collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Returns a description of each case that fails.
fn replay(file: &Path) -> Vec<String> {
    let suite: Table = fs::read_to_string(file).unwrap().parse().unwrap();
    let setting = |key, default| suite.get(key).and_then(Value::as_str).unwrap_or(default);
    let encoding = Encoding::for_label(setting("encoding", "windows-1252").as_bytes()).unwrap();
    let data = if encoding == encoding_rs::UTF_8 { "tests/conformance/pft/utf8" } else { "sample" };
    let shared = scratch(data);
    let encode = |text: &Value| encoding.encode(text.as_str().unwrap()).0.into_owned();
    let run = |case: &Value| {
        let format = &case["format"];
        let touches_files =
            case.get("files").is_some() || format.as_str().unwrap().contains("proc");
        let own = touches_files.then(|| scratch(data));
        let folder = own.as_ref().unwrap_or(&shared).path();
        for (name, text) in case.get("files").and_then(Value::as_table).into_iter().flatten() {
            fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
            fs::write(folder.join(name), encode(text)).unwrap();
        }
        let fixed = [
            "format",
            "--raw",
            "--allow-all",
            "--encoding",
            encoding.name(),
            setting("db", "books"),
        ];
        let numbers = ["from", "to", "width"]
            .into_iter()
            .filter_map(|key| Some(format!("--{key}={}", case.get(key)?).into()));
        let arguments = fixed.map(OsString::from).into_iter().chain(numbers);
        let output = isis(folder, arguments.chain([OsString::from_vec(encode(format))]));
        let message = String::from_utf8_lossy(&output.stderr);
        let passes = match case.get("error").and_then(Value::as_integer) {
            None => output.status.success() && output.stdout == encode(&case["expect"]),
            Some(0) => output.status.code() == Some(1) && !message.contains("(error "),
            Some(number) => {
                output.status.code() == Some(1) && message.contains(&format!("(error {number})"))
            }
        };
        (!passes)
            .then(|| format!("{case}\n  gave {:?} {message}", encoding.decode(&output.stdout).0))
    };
    suite["case"].as_array().unwrap().iter().filter_map(run).collect()
}
