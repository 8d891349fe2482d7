//! The `isis` command.
//!
//! A subcommand is a module with an `Args` and a `run`, and a line in each of the two lists here.
//! It uses only the public API.

// The options of the Rust API cannot be built with a struct expression outside the crate.
#![allow(clippy::field_reassign_with_default)]

mod choose;
mod convert;
mod edit;
mod export;
mod format;
mod generate;
mod import;
mod index;
mod info;
mod maintenance;
mod search;
mod shared;
mod show;
mod terminal;
mod terms;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use super::signals::stopping_cleanly;
use crate::Result;
use crate::wording::COMMAND;
use shared::Shared;
use terminal::note;

/// Opens, formats, searches, updates and converts CDS/ISIS databases.
///
/// DB is the path of a database, with or without `.mst`. Its layout and encoding are found from its
/// files. Arguments and output are UTF-8. The exit status is 0 on success, 1 on failure, and 2 for
/// a wrong command line.
#[derive(Parser)]
#[command(name = "isis", version, max_term_width = 100, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    shared: Shared,
}

const WRONG_COMMAND_LINE: u8 = 2;

const EXAMPLES: &str = "\
Examples:
  isis info books
  isis show books 1-3
  isis search books 'water and soil' --format 'v24/'
  isis export books books.mrc
  isis help export";

#[derive(Subcommand)]
enum Command {
    Info(info::Args),
    Show(show::Args),
    Format(format::Args),
    Index(index::Args),
    Search(search::Args),
    Terms(terms::Args),
    #[command(flatten)]
    Maintenance(maintenance::Command),
    Export(export::Args),
    Import(import::Args),
    Convert(convert::Args),
    Edit(edit::Args),
    Generate(generate::Args),
}

impl Command {
    fn run(self, shared: &Shared) -> Result<()> {
        match self {
            Self::Info(args) => info::run(args, shared),
            Self::Show(args) => show::run(args, shared),
            Self::Format(args) => format::run(args, shared),
            Self::Index(args) => index::run(args, shared),
            Self::Search(args) => search::run(args, shared),
            Self::Terms(args) => terms::run(args, shared),
            Self::Maintenance(command) => maintenance::run(command, shared),
            Self::Export(args) => export::run(args, shared),
            Self::Import(args) => import::run(args, shared),
            Self::Convert(args) => convert::run(args, shared),
            Self::Edit(args) => edit::run(args, shared),
            Self::Generate(args) => generate::run(args, Cli::command()),
        }
    }
}

/// Runs the command line of this process.
pub fn cli_main() -> ExitCode {
    let outcome = stopping_cleanly(|| match Cli::try_parse() {
        Ok(Cli { command, shared }) => command.run(&shared).map(|()| ExitCode::SUCCESS),
        Err(mistake) if mistake.use_stderr() => {
            terminal::note_mistake(&mistake);
            Ok(ExitCode::from(WRONG_COMMAND_LINE))
        }
        Err(help) => terminal::flush_after(help.print()).map(|()| ExitCode::SUCCESS),
    });
    match outcome {
        Ok(status) => status,
        // Whoever reads the output, such as `head`, has seen enough.
        Err(error) if terminal::is_closed_output(&error) => ExitCode::SUCCESS,
        Err(error) => {
            note(format_args!("isis: {}", COMMAND.advise(error)));
            ExitCode::FAILURE
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn every_subcommand_is_well_formed_and_shows_examples() {
        super::Cli::command().debug_assert();
        for command in super::Cli::command().get_subcommands() {
            let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
            let name = command.get_name();
            assert!(examples.contains(&format!("  isis {name} ")), "{name} has no example");
        }
    }
}
