//! Shows that the runner can fail: each of these cases is wrong in one way, and must be caught.

use libtest_mimic::Trial;

use crate::case::{Suite, Verdict, parse};
use crate::{files, formats, index, isisdll, scripts, search};

pub fn trials() -> Vec<Trial> {
    let format = |result: &str| format!("format = 'v10'\nto = 1\n{result}");
    let bad_format = |result: &str| format!("format = 'oops'\n{result}");
    let bad_search = |result: &str| format!("db = 'books'\nsearch = 'water +'\n{result}");
    let fst = |rest: &str| format!("records = \"!ID 1\\n!v1!a\\n\"\n{rest}");
    let script = |result: &str| format!("script = '<display>a</display>'\n{result}");
    let other_hits = "db = 'books'\nsearch = 'dna'\nexpect = '4 5'";
    let other_file = "kind = 'terms'\ndb = 'data/layouts/lind/books'\nexpect = 'expected/books.id'";
    vec![
        catches("other_text", &formats::SUITE, format("expect = 'G'"), "differs at byte 1"),
        catches("other_hits", &search::SUITE, other_hits.into(), "differs at byte 2"),
        catches("other_postings", &index::SUITE, fst("fst = '1 0 v1'\nexpect = ''"), "differs"),
        catches("another_file", &files::SUITE, other_file.into(), "differs"),
        catches("another_page", &scripts::SUITE, script("expect = 'b'\nstatus = 0"), "differs"),
        catches("another_status", &scripts::SUITE, script("expect = 'a'\nstatus = 1"), "status 1"),
        catches("a_failure", &formats::SUITE, bad_format("expect = ''"), "expected success"),
        catches("a_success", &formats::SUITE, format("error = 0"), "expected error 0"),
        catches("a_needless_number", &formats::SUITE, bad_format("error = 0"), "(error 2)"),
        catches("another_format_error", &formats::SUITE, bad_format("error = 3"), "(error 2)"),
        catches("another_search_error", &search::SUITE, bad_search("error = 5"), "(error 3)"),
        catches("another_fst_error", &index::SUITE, fst("fst = '1 v1'\nerror = 1"), "(error 2)"),
        catches("an_unknown_key", &formats::SUITE, format("expect = 'GB'\nwide = 9"), "`wide`"),
        catches("a_missing_result", &formats::SUITE, format(""), "either `expect` or `error`"),
        catches("a_repeated_name", &formats::SUITE, "[[case]]\nname = 'wrong'".into(), "two cases"),
        Trial::test("runner::catches::another_result_of_a_call", || {
            complains(isisdll::replay(b"# dll 5.2\nIsisDllVersion -> 9\n"), "+IsisDllVersion")
        }),
    ]
}

fn catches(name: &str, suite: &'static Suite, keys: String, complaint: &'static str) -> Trial {
    Trial::test(format!("runner::catches::{name}"), move || {
        let verdict = match parse(&format!("[[case]]\nname = 'wrong'\n{keys}")) {
            Ok(cases) => suite.run(&cases[0]),
            Err(message) => Err(message.into()),
        };
        complains(verdict, complaint)
    })
}

fn complains(verdict: Verdict, complaint: &str) -> Verdict {
    match verdict {
        Ok(()) => Err("the wrong case passed".into()),
        Err(failure) if failure.message().is_some_and(|text| text.contains(complaint)) => Ok(()),
        Err(failure) => Err(failure),
    }
}
