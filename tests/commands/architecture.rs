//! Holds `docs/architecture.md` and the source to each other.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{entries, project};

fn page() -> String {
    fs::read_to_string(project("docs/architecture.md")).unwrap()
}

fn code_spans(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

/// The first column of the table of modules, from the top down.
fn modules() -> Vec<String> {
    let page = page();
    let section = page.split("\n## ").find(|section| section.starts_with("Modules")).unwrap();
    let rows = section.lines().filter(|line| line.starts_with("| `"));
    rows.flat_map(|row| code_spans(row.split('|').nth(1).unwrap())).map(str::to_owned).collect()
}

fn files_but_tests(path: PathBuf) -> Vec<PathBuf> {
    match path {
        _ if path.file_stem().unwrap() == "tests" => Vec::new(),
        _ if path.is_dir() => entries(&path).into_iter().flat_map(files_but_tests).collect(),
        _ => vec![path],
    }
}

fn module_name(path: &str) -> &str {
    Path::new(path).file_stem().unwrap().to_str().unwrap()
}

#[test]
fn every_path_on_the_page_exists() {
    let page = page();
    let is_path =
        |span: &&str| !span.contains(' ') && (span.ends_with('/') || span.ends_with(".rs"));
    for path in code_spans(&page).filter(is_path) {
        assert!(["", "src"].iter().any(|root| project(root).join(path).exists()), "{path}");
    }
}

#[test]
fn every_module_is_in_the_table() {
    let listed = modules();
    let listed = listed.iter().map(|path| module_name(path)).chain(["lib", "bin"]);
    let found = entries(&project("src"));
    let found = found.iter().map(|path| module_name(path.to_str().unwrap()));
    assert_eq!(BTreeSet::from_iter(listed), BTreeSet::from_iter(found));
}

#[test]
fn a_module_uses_only_those_before_it() {
    let modules = modules();
    for (position, module) in modules.iter().enumerate() {
        for file in files_but_tests(project("src").join(module)) {
            let source = fs::read_to_string(&file).unwrap();
            let code = source.lines().filter(|line| !line.trim_start().starts_with("//"));
            for path in code.flat_map(|line| line.split("crate::").skip(1)) {
                let used = path.split(|next: char| !next.is_alphanumeric()).next().unwrap();
                let is_later = modules[position + 1..].iter().any(|path| module_name(path) == used);
                assert!(!is_later, "{} uses `{used}`, which comes after it", file.display());
            }
        }
    }
}

#[test]
fn the_engine_names_no_command_or_flag() {
    for module in modules().iter().take_while(|module| *module != "wording.rs") {
        for file in files_but_tests(project("src").join(module)) {
            let source = fs::read_to_string(&file).unwrap();
            let has_flag =
                source.split(" --").skip(1).any(|rest| rest.starts_with(char::is_lowercase));
            assert!(!has_flag && !source.contains("`isis "), "{}", file.display());
        }
    }
}
