//! Calls of the ISISDLL API, with what each gave.
//!
//! The scenarios are plain text in `tests/isisdll`, where a shell script replays them, because they
//! also run on the Windows DLL under Wine.

use libtest_mimic::Trial;

use crate::case::Verdict;
use crate::support::dll::{DRIVER, LIBRARY};
use crate::support::{Scratch, entries, project};

pub fn trials() -> impl Iterator<Item = Trial> {
    entries(&project("tests/isisdll/scenarios")).into_iter().map(|scenario| {
        let name = format!("isisdll::scenarios::{}", scenario.file_stem().unwrap().display());
        Trial::test(name, move || replay(&std::fs::read(scenario)?))
    })
}

pub fn replay(scenario: &[u8]) -> Verdict {
    let scratch = Scratch::empty();
    scratch.write("scenario", scenario);
    let replay = scratch.program(project("tests/isisdll/replay"));
    let output = replay.arg("scenario").arg(&*LIBRARY).arg(&*DRIVER).output();
    match output.status {
        Some(0) => Ok(()),
        _ => Err(format!("{}{}", output.ansi(), output.stderr).into()),
    }
}
