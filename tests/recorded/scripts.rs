//! IsisScript, as the original `wxis` ran it beside the sample databases.
//!
//! A case has its `script`, further `files`, `env` and `stdin`. It runs with `args`, and again with
//! each list in `then`; unless it is `bare`, `IsisScript=case.xis` comes first. `expect` is the
//! output of all the runs, error lines included, and `status` is that of the last.
//!
//! `damages` names each database that the last run leaves unsound, with words from its `isis check`.
//! Most such scripts index by an FST of their own, which disagrees with the database's.

use crate::case::{Case, Suite, Verdict, same_bytes};
use crate::support::{Scratch, WXIS};

pub static SUITE: Suite = Suite {
    name: "scripts",
    keys: &["script", "files", "env", "stdin", "args", "then", "bare", "status", "damages"],
    replay,
};

fn replay(case: &Case) -> Verdict {
    let scratch = Scratch::copy_of("sample");
    scratch.write("case.xis", case.encode(case.required("script")));
    case.write_files(&scratch);
    let mut printed = Vec::new();
    let mut status = None;
    let mut runs = vec![case.list("args")];
    runs.extend(case.lists("then"));
    for (number, arguments) in (1..).zip(&runs) {
        let mut run = scratch.program(WXIS).input(case.encode(case.text("stdin").unwrap_or("")));
        if !case.flag("bare") {
            run = run.arg("IsisScript=case.xis");
        }
        for (name, value) in case.pairs("env") {
            run = run.env(name, case.argument(value));
        }
        if number == runs.len() {
            for (database, words) in case.pairs("damages") {
                run = run.damages(database, words);
            }
        }
        let output = run.args(arguments.iter().map(|text| case.argument(text))).output();
        printed.extend(output.stdout);
        status = output.status;
    }
    same_bytes(&case.encode(case.required("expect")), &printed)?;
    let expected = case.number("status").ok_or("the case lacks `status`")?;
    if status.map(i64::from) != Some(expected) {
        return Err(format!("expected status {expected}, but got {status:?}").into());
    }
    Ok(())
}
