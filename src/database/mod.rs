//! A database: its records, its index, and the transactions that change both together.

mod care;
mod commit;
mod conversions;
mod encoding;
mod exchange;
pub(crate) mod format;
mod index;
mod loader;
mod locks;
mod marks;
mod open;
mod options;
mod read;
mod recovery;
mod scan;
mod search;
mod settings;
#[cfg(test)]
mod tests;
mod transaction;
mod view;
mod waiting;
mod write;

use once_cell::sync::OnceCell;

pub(crate) use crate::master::{Control, Status};
pub(crate) use care::Report;
pub(crate) use conversions::Conversions;
pub(crate) use exchange::{
    Changes, ConvertOptions, EditOptions, ExportOptions, ImportOptions, OnExisting, Selection,
    Transfer, Usage, counted,
};
pub(crate) use index::{IndexOptions, Link, LinkForm, Source, TermCursor};
pub(crate) use loader::Loader;
pub(crate) use options::{Durability, Environment, Existing, Mode, Options};
pub(crate) use read::Counts;
pub(crate) use scan::Scan;
pub(crate) use settings::Settings;
pub(crate) use write::WriteOptions;

use crate::master::Master;
use crate::record::RawRecord;
use crate::store::{File, JournalFile, Location, MasterLayout};
use crate::text::Encoding;

/// An open database. It sees what others write to the same files, and takes turns with them.
pub struct Database {
    location: Location,
    options: Options,
    kind: Kind,
    writable: bool,
    master: Master,
    /// The control record, with the changes of the open transaction.
    control: Control,
    view: view::View,
    index_files: Vec<(&'static str, File)>,
    transaction: Option<transaction::Transaction>,
    journal: Option<JournalFile>,
    /// Files that were written without waiting for the disk.
    unsynced: Vec<File>,
    own_locks: locks::OwnLocks,
    rivals: waiting::Rivals,
    /// The process that opened the files. A child of it shares their locks, and must open its own.
    process: u32,
    encoding: OnceCell<Encoding>,
    spare: RawRecord,
    index: index::IndexState,
    conversions: Conversions,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Whole,
    /// Opened to be repaired or replaced, whatever state its files are in.
    Wreck,
    /// An inverted file with no master file.
    IndexOnly,
    /// The database `null`: no files, and endless empty records.
    Null,
}

impl Database {
    pub(crate) fn location(&self) -> &Location {
        &self.location
    }

    pub(crate) fn options(&self) -> &Options {
        &self.options
    }

    pub(crate) fn options_mut(&mut self) -> &mut Options {
        &mut self.options
    }

    pub(crate) fn master_layout(&self) -> MasterLayout {
        self.master.layout
    }

    pub(crate) fn is_writable(&self) -> bool {
        self.writable
    }

    /// False for `null`, and for an inverted file opened alone.
    pub(crate) fn has_master(&self) -> bool {
        matches!(self.kind, Kind::Whole | Kind::Wreck)
    }
}
