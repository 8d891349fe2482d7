//! The options that choose records and change them, which several subcommands share.

use std::ffi::OsString;
use std::path::PathBuf;

use super::shared::Shared;
use super::terminal::{Output, warn};
use crate::english::counted;
use crate::jobs::{Changes, TransferReport};
use crate::printable::printable;
use crate::{Result, Selection};

#[derive(clap::Args)]
pub(super) struct SelectionArgs {
    /// Takes only the records that this search finds
    #[arg(long, value_name = "EXPRESSION")]
    search: Option<OsString>,
    /// Starts at this record
    #[arg(long, value_name = "MFN", value_parser = clap::value_parser!(u32).range(1..))]
    from: Option<u32>,
    /// Ends with this record
    #[arg(long, value_name = "MFN", value_parser = clap::value_parser!(u32).range(1..))]
    to: Option<u32>,
}

#[derive(clap::Args)]
pub(super) struct ChangeArgs {
    /// Rebuilds each record by a reformatting FST, whose lines are TAG TECHNIQUE FORMAT
    #[arg(long, value_name = "FILE")]
    fst: Option<PathBuf>,
    /// Then applies field updates, such as 'd50a50#New note#'
    #[arg(long, value_name = "COMMANDS")]
    update: Option<OsString>,
    /// Then applies the field updates that this format prints; it may be @FILE
    #[arg(long, value_name = "FORMAT")]
    proc: Option<OsString>,
}

impl SelectionArgs {
    pub fn selection(&self, shared: &Shared) -> Selection {
        let selection = match &self.search {
            Some(expression) => Selection::search(shared.text(expression)),
            None => Selection::all(),
        };
        selection.within(self.from.unwrap_or(1)..=self.to.unwrap_or(u32::MAX))
    }
}

impl ChangeArgs {
    pub fn changes(&self, shared: &Shared) -> Changes {
        let text = |argument: &OsString| shared.text(argument).into_owned();
        let mut changes = Changes::default();
        changes.fst = self.fst.clone();
        changes.update = self.update.as_ref().map(text);
        changes.proc = self.proc.as_ref().map(text);
        changes
    }
}

/// Prints the warnings, and then the line that `summary` makes of the number of records.
pub(super) fn conclude(
    report: &TransferReport,
    summary: impl FnOnce(String) -> String,
) -> Result<()> {
    report.warnings.iter().for_each(warn);
    let mut output = Output::default();
    writeln!(output, "{}", printable(&summary(counted(report.records, "record"))))?;
    output.finish()
}
