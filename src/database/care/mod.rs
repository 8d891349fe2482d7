//! Looking after a database: check, repair, compact, backup, restore and unlock.

mod backup;
mod check;
mod compact;
mod repair;
mod unlock;

use std::fmt;
use std::path::Path;

use super::{Database, Kind, Options};
use crate::compat::Compat;
use crate::error::Result;

/// Lines of one kind beyond this many are only counted.
const MAX_LINES: usize = 200;
/// Records between two reports of progress.
const PROGRESS_STEP: u32 = 1024;

impl Database {
    /// Opens a database in any state, to check, repair, back up or unlock it.
    pub(crate) fn open_for_care(name: &Path, options: &Options) -> Result<Self> {
        let options = Options { mapped: false, compat: Compat::Native, ..options.clone() };
        Self::at(options.environment.files.locate(name)?, &options, Kind::Wreck)
    }
}

/// What a job found and did, in a librarian's words.
#[derive(Clone, Debug, Default)]
pub(crate) struct Report {
    problems: Vec<String>,
    unlisted: u64,
    notes: Vec<String>,
}

impl Report {
    /// Whether nothing is wrong, or was lost.
    pub fn is_sound(&self) -> bool {
        self.problems.is_empty()
    }

    fn noting(note: String) -> Self {
        Self { notes: vec![note], ..Self::default() }
    }

    fn problem(&mut self, text: String) {
        if self.problems.len() < MAX_LINES {
            self.problems.push(text);
        } else {
            self.unlisted += 1;
        }
    }

    fn note(&mut self, text: String) {
        self.notes.push(text);
    }
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.problems.iter().try_for_each(|line| writeln!(out, "{line}"))?;
        if self.unlisted > 0 {
            writeln!(out, "... and {}.", counted(self.unlisted, "more problem"))?;
        }
        self.notes.iter().try_for_each(|line| writeln!(out, "{line}"))
    }
}

fn counted(count: impl Into<u64>, noun: &str) -> String {
    super::counted(count.into(), noun)
}

/// Ascending MFNs as `MFN 3, 7-9`, with at most `most` items.
fn listed(mfns: &[u32], most: usize) -> String {
    let mut runs = mfns.chunk_by(|one, next| one + 1 == *next).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    let shown = runs.by_ref().take(most).collect::<Vec<_>>().join(", ");
    format!("MFN {shown}{}", if runs.next().is_some() { " and more" } else { "" })
}
