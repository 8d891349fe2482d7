//! `isis generate`: the manual page and shell completions.

use std::io::{self, Write};
use std::path::Path;

use clap::{Command, ValueEnum};
use clap_complete::Shell;
use clap_mangen::Man;

use super::terminal::Output;
use crate::{Error, Result};

/// Prints the manual page, or completions for a shell
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  isis generate man > isis.1
  isis generate bash > ~/.local/share/bash-completion/completions/isis")]
pub(super) struct Args {
    /// What to print
    what: What,
}

#[derive(Clone, Copy, ValueEnum)]
enum What {
    Man,
    Bash,
    Zsh,
    Fish,
    Powershell,
}

pub(super) fn run(args: Args, command: Command) -> Result<()> {
    let mut text = Vec::new();
    let mut complete =
        |shell| clap_complete::generate(shell, &mut command.clone(), "isis", &mut text);
    match args.what {
        What::Bash => complete(Shell::Bash),
        What::Zsh => complete(Shell::Zsh),
        What::Fish => complete(Shell::Fish),
        What::Powershell => complete(Shell::PowerShell),
        What::Man => manual(command, &mut text)
            .map_err(|error| Error::io("write", Path::new("isis.1"), error))?,
    }
    let mut output = Output::default();
    output.bytes(&text)?;
    output.finish()
}

/// One page, with a section for each subcommand.
fn manual(command: Command, page: &mut Vec<u8>) -> io::Result<()> {
    let command = command.disable_help_subcommand(true);
    let man = Man::new(command.clone());
    man.render_title(page)?;
    man.render_name_section(page)?;
    man.render_synopsis_section(page)?;
    man.render_description_section(page)?;
    man.render_options_section(page)?;
    for subcommand in command.get_subcommands() {
        section(subcommand, page)?;
    }
    Ok(())
}

fn section(command: &Command, page: &mut Vec<u8>) -> io::Result<()> {
    let name = format!("isis {}", command.get_name());
    let man = Man::new(command.clone().bin_name(&name).disable_help_flag(true));
    let mut parts = Vec::new();
    man.render_synopsis_section(&mut parts)?;
    man.render_description_section(&mut parts)?;
    man.render_options_section(&mut parts)?;
    writeln!(page, ".SH \"{}\"", name.to_uppercase())?;
    for line in String::from_utf8_lossy(&parts).lines() {
        writeln!(page, "{}", if line.starts_with(".SH") { ".sp" } else { line })?;
    }
    let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let examples = examples.replace('\\', "\\e").replace('-', "\\-").replace('\'', "\\(aq");
    writeln!(page, ".PP\n.nf\n{examples}\n.fi")
}
