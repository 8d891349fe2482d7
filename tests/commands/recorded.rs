//! Replays the cases in `files/master/`, whose results were recorded from the originals.

use std::fs;
use std::path::Path;

use toml::{Table, Value};

use crate::scratch::{ROOT, Scratch};

fn replay(suite: &str) {
    let folder = Path::new(ROOT).join("tests/commands/files/master");
    let cases: Table = fs::read_to_string(folder.join(suite)).unwrap().parse().unwrap();
    let scratch = Scratch::new();
    for case in cases["case"].as_array().unwrap() {
        let text = |key: &str| case.get(key).and_then(Value::as_str);
        let path = |key: &str| format!("'{}'", folder.join(text(key).unwrap()).display());
        let (name, form) = (text("name").unwrap(), text("as").unwrap());
        let isis = format!("isis --raw --encoding {}", text("encoding").unwrap_or("windows-1252"));
        let is_import = text("file").is_some();
        let command = match is_import {
            true => {
                let (file, layout) = (path("file"), text("layout").unwrap_or("isis1660"));
                format!("{isis} import {file} {name} --as {form} --layout {layout} --no-sync")
            }
            false => format!("{isis} export {} out --as {form}", path("db")),
        };
        let Some(expected) = text("expect") else {
            scratch.refuses(&command, &["isis: "]);
            continue;
        };
        scratch.run(&command);
        if is_import {
            // `mx` drops five positions of a MARC leader, which we keep.
            let dropped = if form == "marc" { "--update d3006d3007d3008d3018d3019" } else { "" };
            scratch.run(&format!("{isis} export {name} out --as id {dropped}"));
        }
        assert!(scratch.read("out") == fs::read(folder.join(expected)).unwrap(), "{name}");
    }
}

#[test]
fn every_layout_is_read() {
    replay("layouts.toml");
}

#[test]
fn databases_with_a_history_are_read() {
    replay("history.toml");
}

#[test]
fn iso_2709_is_written_as_mx_writes_it() {
    replay("export.toml");
}

#[test]
fn files_are_imported_as_the_originals_import_them() {
    replay("import.toml");
}
