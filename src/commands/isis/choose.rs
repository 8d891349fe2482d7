//! The options that choose records and change them, which several subcommands share.

use std::ffi::OsString;
use std::path::PathBuf;

use crate::database::{Changes, Selection, Transfer};
use crate::error::Result;
use crate::text::os_bytes;

use super::{Output, Shared, warn};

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
        Selection { search: bytes(&self.search, shared), from: self.from, to: self.to }
    }
}

impl ChangeArgs {
    pub fn changes(&self, shared: &Shared) -> Changes {
        let (update, proc) = (bytes(&self.update, shared), bytes(&self.proc, shared));
        Changes { fst: self.fst.clone(), update, proc }
    }
}

fn bytes(argument: &Option<OsString>, shared: &Shared) -> Option<Vec<u8>> {
    argument.as_ref().map(|text| match shared.raw {
        true => os_bytes(text).into_owned(),
        false => text.as_encoded_bytes().to_vec(),
    })
}

/// Prints the warnings, and then the line that `summary` makes of the number of records.
pub(super) fn conclude(report: &Transfer, summary: impl FnOnce(String) -> String) -> Result<()> {
    report.warnings.iter().for_each(warn);
    let mut output = Output::new(None);
    writeln!(output, "{}", summary(crate::database::counted(report.records, "record")))?;
    output.finish()
}
