//! Replays cases whose results were recorded from the original programs.
//!
//! Each suite is a folder of TOML files, and the module of the same name says what its cases hold.
//! Every case is a test named `suite::file::case`, so `cargo test --test recorded search::errors`
//! runs one file. `databases/` has the databases that cases use besides the sample.

mod case;
mod files;
mod formats;
mod index;
mod isisdll;
mod runner;
mod scripts;
mod search;
#[path = "../support/mod.rs"]
mod support;

use std::process::ExitCode;

use libtest_mimic::Arguments;

fn main() -> ExitCode {
    let suites = [&files::SUITE, &formats::SUITE, &index::SUITE, &scripts::SUITE, &search::SUITE];
    let mut trials: Vec<_> = suites.into_iter().flat_map(case::Suite::trials).collect();
    trials.extend(isisdll::trials());
    trials.extend(runner::trials());
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}
