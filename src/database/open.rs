//! Opening and closing.

use std::path::Path;

use super::view::View;
use super::{Control, Database, Durability, Existing, Kind, Loader, Mode, Options};
use crate::error::{Error, ErrorKind, Result};
use crate::master::{CONTROL_SIZE, Master};
use crate::store::{File, Journal, Layout, Location, LockMode, MasterLayout, QueuedLock};

impl Database {
    /// Finishes any commit that a crash cut short.
    pub(crate) fn open(name: &Path, options: &Options) -> Result<Self> {
        let kind = if name == Path::new("null") { Kind::Null } else { Kind::Whole };
        let files = &options.environment.files;
        let files = if kind == Kind::Null { &files.clone().unconfined() } else { files };
        Self::at(files.locate(name)?, options, kind)
    }

    /// Like [`Self::open`], but does without a master file if there is none. The inverted file
    /// need not exist either. Writes to it then have no journal and no lock.
    pub(crate) fn open_index(name: &Path, options: &Options) -> Result<Self> {
        let location = options.environment.files.locate(name)?;
        let whole = location.exists("mst") && location.exists("xrf");
        Self::at(location, options, if whole { Kind::Whole } else { Kind::IndexOnly })
    }

    /// An empty database, open for writing.
    pub(crate) fn create(name: &Path, options: &Options, existing: Existing) -> Result<Self> {
        Loader::create(name, options, existing)?.finish()
    }

    /// Another handle, for a worker thread to read with. It sees the open transaction, if any.
    pub(crate) fn reader(&self) -> Result<Self> {
        let options = Options { mode: Mode::Read, ..self.options.clone() };
        let mut reader = if self.transaction.is_some() {
            let parts = (self.master.clone(), self.view.seen);
            let mut reader = Self::new(self.location.clone(), options, self.kind, false, parts);
            (reader.control, reader.view.borrowed) = (self.control, true);
            reader.index_files.clone_from(&self.index_files);
            reader
        } else {
            Self::at(self.location.clone(), &options, self.kind)?
        };
        (reader.encoding, reader.conversions) = (self.encoding.clone(), self.conversions.clone());
        Ok(reader)
    }

    pub(super) fn at(location: Location, options: &Options, kind: Kind) -> Result<Self> {
        let mut this = Self::unsettled(location, options, kind)?;
        if this.control.busy {
            this.consistent(|_| Ok(()))?;
        }
        Ok(this)
    }

    /// Opens the files even in the middle of a commit.
    pub(super) fn unsettled(location: Location, options: &Options, kind: Kind) -> Result<Self> {
        let mut writable = options.mode != Mode::Read && kind != Kind::Null;
        let parts = match open_master(&location, options, kind, writable, None) {
            Err(error) if options.mode == Mode::WriteIfPossible && error.is_write_protection() => {
                writable = false;
                open_master(&location, options, kind, false, None)
            }
            parts => parts,
        };
        let mut this = Self::new(location, options.clone(), kind, writable, parts?);
        this.adopt(this.view.seen).map(|()| this)
    }

    fn new(location: Location, options: Options, kind: Kind, writable: bool, parts: Parts) -> Self {
        let (master, seen) = parts;
        Self {
            location,
            options,
            kind,
            writable,
            master,
            control: Control::parse(seen),
            view: View::new(seen),
            index_files: Vec::new(),
            transaction: None,
            journal: None,
            unsynced: Vec::new(),
            own_locks: Default::default(),
            rivals: Default::default(),
            process: std::process::id(),
            encoding: Default::default(),
            spare: Default::default(),
            index: Default::default(),
            conversions: Default::default(),
        }
    }

    /// Opens the files that now bear the database's name.
    pub(super) fn reopen(&mut self) -> Result<()> {
        let (preview, known) = (self.view.preview.as_ref(), self.master.layout);
        let (master, control) =
            open_master(&self.location, &self.options, self.kind, self.writable, preview)?;
        self.master = master;
        self.master.layout = known;
        self.view.master_opens += 1;
        self.close_index_files();
        self.adopt(control)
    }

    /// The layout for a master file whose records do not show one.
    pub(super) fn guess_layout(&self) -> MasterLayout {
        let shift = self.control.shift;
        let named = [self.recorded_layout(), self.options.layout].into_iter().flatten();
        let mut named = named.map(|layout| layout.master);
        let cnt = || self.location.open("cnt", false).and_then(|cnt| cnt.len()).ok();
        named.find(|named| named.shift == shift).unwrap_or_else(|| {
            let usual = self.options.layout.unwrap_or_default().master;
            let packed = cnt().map_or(usual.packed, |len| len == 52);
            let shift_was_chosen = self.location.preferred_shift() == Some(shift);
            let wide = if shift_was_chosen { usual.wide } else { shift >= 3 };
            MasterLayout { packed, wide, shift }
        })
    }

    /// The layout that a new inverted file should have, if none exists and the caller names none.
    pub(crate) fn preferred_layout(&self) -> Layout {
        let master = self.master.layout;
        let suits = |named: &Layout| {
            !self.has_master()
                || self.options.compat.applies_layout_to_other_masters()
                || (named.master.packed, named.master.wide) == (master.packed, master.wide)
        };
        let named = self.options.layout.filter(suits).or_else(|| self.recorded_layout());
        named.map_or_else(|| Layout::for_master(master), |named| Layout { master, ..named })
    }

    /// Waits until all that this handle wrote is on the disk.
    pub(crate) fn sync(&mut self) -> Result<()> {
        while let Some(file) = self.unsynced.last() {
            file.sync()?;
            self.unsynced.pop();
        }
        Ok(())
    }

    /// Like dropping the handle, but reports a failure to sync.
    pub(crate) fn close(mut self) -> Result<()> {
        self.shut()
    }

    fn shut(&mut self) -> Result<()> {
        if self.process != std::process::id() {
            // The locks are the parent's.
            std::mem::forget(self.transaction.take());
            return Ok(());
        }
        self.abandon();
        let released = self.release_own_marks();
        if self.options.durability != Durability::Never {
            self.sync()?;
        }
        if let Some(journal) = self.journal.take() {
            let mut turn = QueuedLock::new(self.master.mst().clone(), LockMode::Exclusive);
            if turn.try_take_at_once()? && !Control::parse(self.master.control_bytes()?).busy {
                journal.remove(&self.location);
            }
        }
        released
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        let _ = self.shut();
    }
}

/// The files, and the control record as it was before the second of them was opened.
type Parts = (Master, [u8; CONTROL_SIZE]);

fn open_master(
    location: &Location,
    options: &Options,
    kind: Kind,
    writable: bool,
    preview: Option<&Journal>,
) -> Result<Parts> {
    let stand_in = |extension, bytes: &[u8]| {
        File::scratch(location.name().with_extension(extension), bytes.to_vec())
    };
    let open = |extension| match preview {
        Some(journal) => journal.preview(location, extension),
        None => location.open(extension, writable),
    };
    let mst = match kind {
        Kind::Whole | Kind::Wreck => open("mst").map_err(no_database)?,
        Kind::IndexOnly => stand_in("mst", &Control::empty(0).to_bytes()),
        Kind::Null => {
            let mut endless = Control::empty(0);
            endless.next_mfn = i32::MAX.cast_unsigned();
            stand_in("mst", &endless.to_bytes())
        }
    };
    let control = mst.stored_head()?;
    let xrf = match kind {
        Kind::Whole | Kind::Wreck => match open("xrf") {
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            Err(_) if kind == Kind::Wreck => stand_in("xrf", &[]),
            xrf => xrf.map_err(lost_xrf)?,
        },
        Kind::IndexOnly | Kind::Null => stand_in("xrf", &[]),
    };
    let mut master = Master::new(mst, xrf, Layout::default().master, options.mapped);
    master.stops_at_zero = options.compat.stops_at_zero_pointer();
    Ok((master, control))
}

fn no_database(error: Error) -> Error {
    reworded(error, "there is no such database")
}

fn lost_xrf(error: Error) -> Error {
    reworded(error, "the cross-reference file is missing, and `isis repair` can rebuild it")
}

fn reworded(error: Error, cause: &str) -> Error {
    match (error.kind(), error.file()) {
        (ErrorKind::NotFound, Some(file)) => Error::new(ErrorKind::NotFound, cause).in_file(file),
        _ => error,
    }
}
