//! The postings that `mx` made of some records.
//!
//! `records` is `.id` text, which is indexed by `fst`, with the stop words `stw` and the tables
//! `uctab` and `actab`. `expect` is what `isis terms --postings` must print.

use crate::case::{Case, Suite, Verdict};
use crate::support::{Run, Scratch};

pub static SUITE: Suite =
    Suite { name: "index", keys: &["records", "fst", "stw", "uctab", "actab"], replay };

fn replay(case: &Case) -> Verdict {
    let scratch = Scratch::empty();
    let indexing = import_for_indexing(case, &scratch);
    let output = if case.has("error") {
        indexing.output()
    } else {
        indexing.succeeds();
        case.isis(&scratch, &["terms", "db", "--postings"]).output()
    };
    case.judge(&output, |text| case.encode(text))
}

/// Imports the case's records as `db`, and prepares the command that indexes them.
pub fn import_for_indexing<'a>(case: &Case, scratch: &'a Scratch) -> Run<'a> {
    scratch.write("db.id", case.encode(case.required("records")));
    case.isis(scratch, &["import", "db.id", "db", "--as=id", "--layout=isis1660"]).succeeds();
    let mut indexing = case.isis(scratch, &["index", "db", "--tables=cisis"]);
    for file in ["fst", "stw", "uctab", "actab"] {
        if let Some(text) = case.text(file) {
            scratch.write(file, case.encode(text));
            indexing = indexing.arg(format!("--{file}={file}"));
        }
    }
    indexing
}
