//! The records that `mx` found.
//!
//! `search` runs on the database `db`, or on `records` indexed as in the suite `index`. `expect`
//! has the MFNs, with blanks between them.

use crate::case::{Case, Suite, Verdict, scratch_with};
use crate::index::import_for_indexing;
use crate::support::Scratch;

pub static SUITE: Suite = Suite {
    name: "search",
    keys: &["search", "db", "records", "fst", "stw", "uctab", "actab"],
    replay,
};

fn replay(case: &Case) -> Verdict {
    let database = case.text("db").unwrap_or("db");
    let scratch = if case.has("records") {
        let scratch = Scratch::empty();
        import_for_indexing(case, &scratch).succeeds();
        scratch
    } else {
        scratch_with(database)
    };
    // Without `--raw`, so that the expression is converted as one that a user types.
    let search = ["search", database, case.required("search"), "--encoding", case.encoding()];
    case.judge(&scratch.isis(search).output(), |mfns| {
        mfns.split_whitespace().flat_map(|mfn| [mfn, "\n"]).collect::<String>().into()
    })
}
