//! Master, inverted and exchange files of every layout, as the originals wrote and read them.
//!
//! `db`, `file` and `expect` are paths within `files/`. The `kind` of a case is one of these:
//!
//! - `export`: `db` is written `as` an exchange file
//! - `terms`: the dictionary of `db` is listed, or its `postings`
//! - `import`: `file` is read `as` an exchange file into `layout`, and its records are listed
//! - `index`: `db` is indexed afresh into `layout`, and its postings are listed
//!
//! `original` and `leader` only tell how the result was recorded: with which build, and whether
//! that was asked to keep the ISO 2709 leader.

use std::fs;
use std::path::PathBuf;

use crate::case::{Case, Suite, Verdict};
use crate::support::{Output, Scratch, entries, project};

pub static SUITE: Suite = Suite {
    name: "files",
    keys: &["kind", "db", "file", "as", "layout", "postings", "original", "leader"],
    replay,
};

fn replay(case: &Case) -> Verdict {
    let scratch = Scratch::empty();
    let output = match case.required("kind") {
        "export" => export(case, &scratch),
        "terms" => terms(case, &scratch),
        "import" => import(case, &scratch),
        "index" => index(case, &scratch),
        other => return Err(format!("unknown kind `{other}`").into()),
    };
    case.judge(&output, |name| fs::read(path(name)).unwrap())
}

fn path(name: &str) -> PathBuf {
    project("tests/recorded/files").join(name)
}

fn layout(case: &Case) -> &str {
    case.text("layout").unwrap_or("isis1660")
}

/// Copies in the case's database, and returns its name.
fn copy_database<'a>(case: &'a Case, scratch: &Scratch) -> &'a str {
    let database = case.required("db");
    scratch.copy_database(&path(database));
    database.rsplit('/').next().unwrap()
}

/// Runs a command that must leave every file as it is.
fn without_changes(case: &Case, scratch: &Scratch, arguments: &[&str]) -> Output {
    let before = scratch.contents();
    let output = case.isis(scratch, arguments).output();
    assert!(scratch.contents() == before, "{arguments:?} changed a file");
    output
}

fn export(case: &Case, scratch: &Scratch) -> Output {
    let database = copy_database(case, scratch);
    // A failed export to a file must leave no part of that file behind.
    let target = if case.has("error") { "out" } else { "-" };
    without_changes(case, scratch, &["export", database, target, "--as", case.required("as")])
}

fn terms(case: &Case, scratch: &Scratch) -> Output {
    let mut arguments = vec!["terms", copy_database(case, scratch)];
    if case.flag("postings") {
        arguments.push("--postings");
    }
    without_changes(case, scratch, &arguments)
}

fn import(case: &Case, scratch: &Scratch) -> Output {
    let file = path(case.required("file"));
    let form = case.required("as");
    let import = ["import", file.to_str().unwrap(), "new", "--as", form, "--layout", layout(case)];
    if case.has("error") {
        return without_changes(case, scratch, &import);
    }
    case.isis(scratch, &import).succeeds();
    let mut export = case.isis(scratch, &["export", "new", "-", "--as=id"]);
    if form == "marc" {
        // `mx` drops five positions of a MARC leader, which we keep.
        export = export.arg("--update=d3006d3007d3008d3018d3019");
    }
    export.output()
}

fn index(case: &Case, scratch: &Scratch) -> Output {
    let database = copy_database(case, scratch);
    for file in entries(scratch.root()) {
        if !["mst", "xrf", "fst", "stw"].iter().any(|kept| file.extension().unwrap() == *kept) {
            fs::remove_file(file).unwrap();
        }
    }
    let index = ["index", database, "--tables=cisis", "--layout", layout(case)];
    case.isis(scratch, &index).succeeds();
    case.isis(scratch, &["terms", database, "--postings"]).output()
}
