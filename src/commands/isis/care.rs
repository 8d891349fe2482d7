//! `isis check`, `repair`, `compact`, `backup`, `restore` and `unlock`.

use std::path::{Path, PathBuf};

use super::{Shared, with_progress};
use crate::database::{Database, Existing, Mode, Report};
use crate::error::{Error, ErrorKind, Result};
use crate::text::Encoding;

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
    let open = |db: &Path, mode| Database::open_for_care(db, &shared.options(db, mode)?);
    let existing = |replace| if replace { Existing::Replace } else { Existing::Refuse };
    let (report, db, failure) = match command {
        Command::Check { db } => {
            let mut database = open(&db, Mode::Read)?;
            (
                with_progress("Checking", |progress| database.check(progress)),
                db,
                "the check found damage",
            )
        }
        Command::Repair { db } => {
            let mut database = open(&db, Mode::Write)?;
            (
                with_progress("Repairing", |progress| database.repair(progress)),
                db,
                "not everything could be saved",
            )
        }
        Command::Compact { db, purge } => {
            let mut database = Database::open(&db, &shared.options(&db, Mode::Write)?)?;
            (with_progress("Compacting", |progress| database.compact(purge, progress)), db, "")
        }
        Command::Backup { db, backup, replace } => {
            let mut database = Database::open(&db, &shared.options(&db, Mode::Read)?)?;
            (
                with_progress("Copying", |progress| {
                    database.backup(&backup, existing(replace), progress)
                }),
                db,
                "",
            )
        }
        Command::Restore { backup, db, replace } => {
            let options = shared.options(&db, Mode::Write)?;
            (
                with_progress("Restoring", |progress| {
                    Database::restore(&backup, &db, &options, existing(replace), progress)
                }),
                db,
                "",
            )
        }
        Command::Unlock { db } => (open(&db, Mode::Write)?.unlock(), db, ""),
    };
    let report = report.map_err(|error| match error.kind() {
        ErrorKind::AlreadyExists => error.adding("--replace replaces it"),
        _ => error,
    })?;
    // A closed pipe must not turn damage into success.
    let printed = print(&report, shared);
    if report.is_sound() {
        printed
    } else {
        Err(Error::new(ErrorKind::BadInput, failure).in_file(db))
    }
}

fn print(report: &Report, shared: &Shared) -> Result<()> {
    let mut output = shared.output(Encoding::Utf8);
    output.bytes(report.to_string().as_bytes())?;
    output.finish()
}
