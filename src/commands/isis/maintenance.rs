//! `isis check`, `repair`, `compact`, `backup`, `restore` and `unlock`.

use std::path::{Path, PathBuf};

use super::shared::Shared;
use super::terminal::{Output, progress_bar};
use crate::jobs::{self, BackupOptions, CompactOptions};
use crate::wording::{self, COMMAND};
use crate::{Error, ErrorKind, Result};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Verifies the records and the index, and exits with 0 only if all is sound
    #[command(after_help = "Examples:\n  isis check books")]
    Check { db: PathBuf },
    /// Rebuilds a damaged database from every record that can be read
    ///
    /// The old files are kept as DB-damaged. The exit status is 1 if a record could not be saved.
    #[command(after_help = "Examples:\n  isis repair books")]
    Repair { db: PathBuf },
    /// Reclaims the space of old versions of records, keeping every MFN
    #[command(after_help = "Examples:\n  isis compact books\n  isis compact books --purge")]
    Compact {
        db: PathBuf,
        /// Also removes deleted records, so that they cannot be undeleted
        #[arg(long)]
        purge: bool,
    },
    /// Copies a database as it is at one moment, even while others write to it
    #[command(
        after_help = "Examples:\n  isis backup books /media/usb\n  isis backup books books-monday --replace\n  isis backup books books.bkp"
    )]
    Backup {
        db: PathBuf,
        /// A database's name, a folder, or a .bkp file, which gets only the active records
        backup: PathBuf,
        /// Replaces an earlier backup of that name
        #[arg(long)]
        replace: bool,
    },
    /// Brings a database back from a backup, or from a .bkp file of CDS/ISIS
    #[command(
        after_help = "Examples:\n  isis restore /media/usb books --replace\n  isis restore books.bkp books"
    )]
    Restore {
        /// A database's name, a folder, or a .bkp file
        backup: PathBuf,
        db: PathBuf,
        /// Replaces the database if it exists
        #[arg(long)]
        replace: bool,
    },
    /// Clears the locks that a program left behind; run it only when nobody is editing
    #[command(after_help = "Examples:\n  isis unlock books")]
    Unlock { db: PathBuf },
}

pub(super) fn run(command: Command, shared: &Shared) -> Result<()> {
    let settings = shared.settings()?;
    match command {
        Command::Check { db } => {
            let report = jobs::check(&db, &settings, progress_bar("Checking"))?;
            let failure = (!report.is_sound()).then_some("the check found damage");
            print_verdict(&COMMAND.check(&report), failure, &db)
        }
        Command::Repair { db } => {
            let report = jobs::repair(&db, &settings, progress_bar("Repairing"))?;
            let failure = (!report.is_complete()).then_some("not everything could be saved");
            print_verdict(&COMMAND.repair(&report), failure, &db)
        }
        Command::Compact { db, purge } => {
            let mut options = CompactOptions::default();
            options.purge = purge;
            let mut database = settings.writable(true).open(db)?;
            print(&wording::compact(&jobs::compact(
                &mut database,
                &options,
                progress_bar("Compacting"),
            )?))
        }
        Command::Backup { db, backup, replace } => {
            let mut options = BackupOptions::default();
            options.replace = replace;
            let mut database = settings.open(db)?;
            print(&wording::backup(&jobs::backup(
                &mut database,
                backup,
                &options,
                progress_bar("Copying"),
            )?))
        }
        Command::Restore { backup, db, replace } => {
            let mut options = BackupOptions::default();
            options.replace = replace;
            print(&COMMAND.restore(&jobs::restore(
                backup,
                db,
                &settings,
                &options,
                progress_bar("Restoring"),
            )?))
        }
        Command::Unlock { db } => print(&COMMAND.unlock(&jobs::unlock(db, &settings)?)),
    }
}

/// Prints the report, and then fails if there is a `failure`.
fn print_verdict(report: &str, failure: Option<&str>, database: &Path) -> Result<()> {
    let printed = print(report);
    // A closed pipe must not turn damage into success.
    match failure {
        Some(failure) => Err(Error::new(ErrorKind::BadInput, failure).in_file(database)),
        None => printed,
    }
}

fn print(report: &str) -> Result<()> {
    let mut output = Output::default();
    output.bytes(report.as_bytes())?;
    output.finish()
}
