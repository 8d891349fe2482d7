//! Formats, as `mx` printed them.
//!
//! `format` runs on the records `from` to `to` of `db`, with lines of `width`. `files` has further
//! files by name.

use crate::case::{Case, Suite, Verdict, scratch_with};

pub static SUITE: Suite =
    Suite { name: "formats", keys: &["db", "format", "from", "to", "width", "files"], replay };

fn replay(case: &Case) -> Verdict {
    let database = case.text("db").unwrap_or("books");
    let scratch = scratch_with(database);
    case.write_files(&scratch);
    let mut run = case.isis(&scratch, &["format", "--allow-all", database]);
    for option in ["from", "to", "width"] {
        if let Some(number) = case.number(option) {
            run = run.arg(format!("--{option}={number}"));
        }
    }
    let output = run.arg(case.argument(case.required("format"))).output();
    case.judge(&output, |text| case.encode(text))
}
