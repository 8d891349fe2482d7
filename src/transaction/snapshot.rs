//! A handle's picture of a database's files, and keeping it true while others write to them.
//!
//! # Invariants
//!
//! - `seen` is the control record as it was on disk before anything now cached was read. Each of
//!   our commits changes the control record before it changes any other byte in place, so a reader
//!   that finds it unchanged after reading has read one state of the database.
//! - `control` is `seen` with the changes of the open transaction. Outside a transaction the two
//!   agree, unless an interrupted commit is being previewed.
//! - The originals can write without changing the control record, so nothing cached is used for
//!   longer than [`FRESH_FOR`].
//! - `version` grows whenever the files may have changed, and `epoch` whenever any was replaced.
//!   Whoever caches what it read through the snapshot compares these.

use std::time::{Duration, Instant};

use super::options::{ConnectionOptions, Mode, OpenAs};
use super::settings::{self, Settings};
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::master::{CONTROL_SIZE, Control, Master};
use crate::store::{File, Journal, Layout, Location, MasterLayout, Staging};
use crate::text::Encoding;

const FRESH_FOR: Duration = Duration::from_millis(1);
/// How often to ask whether someone has put other files in place of ours, which is slow on Windows.
const SAME_FILES_FOR: Duration = Duration::from_millis(if cfg!(windows) { 200 } else { 1 });

/// How much of what is cached a refresh may keep.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refresh {
    /// All of it, if it is recent and the control record has not changed.
    IfStale,
    /// None. A writer must not build on anything that an original may have changed.
    Always,
}

pub(crate) struct Snapshot {
    pub location: Location,
    pub options: ConnectionOptions,
    pub master: Master,
    pub control: Control,
    pub(super) opened_as: OpenAs,
    pub(super) seen: [u8; CONTROL_SIZE],
    /// The files that the open transaction will put in place. `None` outside a transaction.
    pub(super) staged: Option<Staging>,
    /// An interrupted commit that this handle has no right to finish. Reads go through its
    /// journal, and so see the files as they will be once someone has finished it.
    pub(super) preview: Option<Journal>,
    /// How often the master file has been opened again. A lock on an earlier one protects nothing.
    pub(super) master_opens: u64,
    index_files: Vec<(&'static str, File)>,
    writable: bool,
    /// Whether the files are those of another handle's transaction.
    is_borrowed: bool,
    refreshed_at: Instant,
    /// When the names of the files were last found to lead to the files that are open.
    identified_at: Instant,
    version: u64,
    epoch: u64,
}

impl Snapshot {
    /// Opens the files as they are, even in the middle of a commit.
    pub(super) fn open(
        location: Location,
        options: ConnectionOptions,
        opened_as: OpenAs,
    ) -> Result<Self> {
        let open = |writable| {
            let open_file = |extension: &str| location.open(extension, writable);
            open_master(&location, &options, opened_as, open_file)
        };
        let mut writable = options.mode != Mode::Read && opened_as != OpenAs::Null;
        let (master, seen) = match open(writable) {
            Err(error) if options.mode == Mode::WriteIfPossible && error.is_write_protection() => {
                writable = false;
                open(writable)?
            }
            opened => opened?,
        };
        let mut snapshot = Self::new(location, options, opened_as, master, seen);
        snapshot.writable = writable;
        snapshot.set_control(seen)?;
        Ok(snapshot)
    }

    /// A read-only snapshot of the same open files, which sees this one's open transaction.
    pub(super) fn lend(&self) -> Self {
        let options = ConnectionOptions { mode: Mode::Read, ..self.options };
        let master = self.master.clone();
        Self {
            control: self.control,
            index_files: self.index_files.clone(),
            is_borrowed: true,
            ..Self::new(self.location.clone(), options, self.opened_as, master, self.seen)
        }
    }

    fn new(
        location: Location,
        options: ConnectionOptions,
        opened_as: OpenAs,
        master: Master,
        seen: [u8; CONTROL_SIZE],
    ) -> Self {
        let now = Instant::now();
        Self {
            location,
            options,
            master,
            control: Control::parse(seen),
            opened_as,
            seen,
            staged: None,
            preview: None,
            master_opens: 0,
            index_files: Vec::new(),
            writable: false,
            is_borrowed: false,
            refreshed_at: now,
            identified_at: now,
            version: 0,
            epoch: 0,
        }
    }

    /// False for `null`, and for an inverted file opened alone.
    pub fn has_master(&self) -> bool {
        matches!(self.opened_as, OpenAs::Database | OpenAs::Unverified)
    }

    pub fn is_writable(&self) -> bool {
        self.writable
    }

    /// Whether a transaction, of this handle or of the one that lent the files, keeps writers out.
    #[inline]
    pub fn is_in_transaction(&self) -> bool {
        self.staged.is_some() || (self.is_borrowed && self.master.mst().is_holding())
    }

    /// Whether the open transaction will replace or remove any whole file.
    pub fn has_staged_files(&self) -> bool {
        self.staged.as_ref().is_some_and(|staged| !staged.is_empty())
    }

    pub fn version(&self) -> u64 {
        self.version
    }

    pub fn epoch(&self) -> u64 {
        self.epoch
    }

    #[inline]
    pub(super) fn is_stale(&self) -> bool {
        self.refreshed_at.elapsed() >= FRESH_FOR
    }

    /// Whether the control record on disk is still the one that was seen.
    #[inline]
    pub fn is_unchanged(&self) -> Result<bool> {
        Ok(self.master.control_bytes()? == self.seen)
    }

    /// The control record as it is on disk now. The snapshot does not change.
    pub(super) fn peek_control(&self) -> Result<Control> {
        self.master.control_bytes().map(Control::parse)
    }

    /// Without a master file there is no control record to show that others have written.
    pub fn refresh_if_no_master(&mut self) -> Result<()> {
        if self.has_master() || self.staged.is_some() {
            return Ok(());
        }
        self.refresh(Refresh::Always)
    }

    /// Reads the control record, and drops whatever may be out of date.
    pub(super) fn refresh(&mut self, refresh: Refresh) -> Result<()> {
        let bytes = self.master.control_bytes()?;
        let now = Instant::now();
        let must_reload = refresh == Refresh::Always || bytes != self.seen;
        if !must_reload && now - self.refreshed_at < FRESH_FOR {
            return Ok(());
        }
        self.refreshed_at = now;
        if must_reload && self.preview.take().is_some() {
            return self.reopen();
        }

        let before = Control::parse(self.seen);
        let found = Control::parse(bytes);
        let has_committed = found.commits != before.commits || found.busy != before.busy;
        let is_due = now - self.identified_at >= SAME_FILES_FOR;
        if has_committed || is_due || (refresh == Refresh::Always && cfg!(unix)) {
            self.identified_at = now;
            if !self.master.mst().is_current() || !self.master.xrf().is_current() {
                return self.reopen();
            }
            if !self.index_files.iter().all(|(_, file)| file.is_current()) {
                self.close_index_files();
            }
        }

        // The originals empty a database in place, and may then give it another layout.
        if found.shift != before.shift || found.free < before.free || found.commits < before.commits
        {
            self.master.layout_is_guess = true;
        }
        if must_reload || self.is_borrowed {
            return self.set_control(bytes);
        }
        self.drop_cache();
        Ok(())
    }

    /// Opens the files that now bear the database's name.
    pub(super) fn reopen(&mut self) -> Result<()> {
        let open_file = |extension: &str| match &self.preview {
            Some(journal) => journal.preview(&self.location, extension),
            None => self.location.open(extension, self.writable),
        };
        let (mut master, control) =
            open_master(&self.location, &self.options, self.opened_as, open_file)?;
        master.layout = self.master.layout;
        self.master = master;
        self.master_opens += 1;
        self.close_index_files();
        self.set_control(control)
    }

    /// Takes `bytes` for the control record on disk, and drops what was cached under the last one.
    pub(super) fn set_control(&mut self, bytes: [u8; CONTROL_SIZE]) -> Result<()> {
        let mut control = Control::parse(bytes);
        if let Some(journal) = &self.preview {
            control.busy = false;
            control.next_mfn = journal.next_mfn;
        }
        self.drop_cache();

        let verdict = control.verify(self.master.mst().path());
        if verdict.is_err() && self.opened_as != OpenAs::Unverified && !control.busy {
            // No control record has these bytes, so the next refresh looks at the file again.
            self.seen = [u8::MAX; CONTROL_SIZE];
            self.control.next_mfn = 0;
            return verdict;
        }
        self.seen = bytes;
        self.control = control;
        if verdict.is_err() || control.busy || !self.has_master() {
            return Ok(());
        }

        self.master.layout.shift = control.shift;
        if self.master.layout_is_guess {
            self.master.detect_layout(control.next_mfn, None)?;
        }
        if self.master.layout_is_guess {
            let guess = self.guess_layout();
            self.master.detect_layout(control.next_mfn, Some(guess))?;
        }
        Ok(())
    }

    /// Goes back to the control record on disk, dropping the changes that were made to it.
    pub(super) fn reset_control(&mut self) {
        self.control = Control::parse(self.seen);
        self.drop_cache();
    }

    fn drop_cache(&mut self) {
        self.master.forget();
        self.version += 1;
    }

    /// One of the inverted file's files. What a transaction writes to it is part of that transaction.
    pub fn index_file(&mut self, extension: &'static str) -> Result<File> {
        if let Some((_, file)) = self.index_files.iter().find(|(open, _)| *open == extension) {
            return Ok(file.clone());
        }
        let file = self.open_index_file(extension)?;
        self.index_files.push((extension, file.clone()));
        Ok(file)
    }

    fn open_index_file(&self, extension: &str) -> Result<File> {
        if let Some(staged) = &self.staged {
            if let Some(file) = staged.file(extension) {
                return Ok(file.clone());
            }
            if staged.removes(extension) {
                let missing = std::io::ErrorKind::NotFound.into();
                return Err(Error::io("open", &self.location.path(extension)?, missing));
            }
        }
        if let Some(journal) = &self.preview {
            return journal.preview(&self.location, extension);
        }
        let file = match self.location.open(extension, self.writable) {
            // A protected index can still be searched, and a commit that changes it fails whole.
            Err(error) if error.is_write_protection() => self.location.open(extension, false)?,
            file => file?,
        };
        if self.staged.is_some() {
            file.hold_writes();
        }
        Ok(file)
    }

    pub fn close_index_files(&mut self) {
        self.close_index_files_if(|_| true);
    }

    pub(super) fn close_index_files_if(&mut self, is_replaced: impl Fn(&str) -> bool) {
        self.index_files.retain(|(extension, _)| !is_replaced(extension));
        self.epoch += 1;
        self.version += 1;
    }

    /// The open files, in an order of writing that never shows the originals a state that they refuse.
    pub(super) fn files(&self) -> impl Iterator<Item = (&'static str, &File)> {
        let index = self.index_files.iter().map(|(extension, file)| (*extension, file));
        std::iter::once(("mst", self.master.mst())).chain(index).chain([("xrf", self.master.xrf())])
    }

    /// What `DB.isis` says, with the open transaction's changes.
    pub fn settings(&self) -> Result<Settings> {
        let path = || self.location.path(settings::EXTENSION).unwrap_or_default();
        let bytes = self.settings_file()?.unwrap_or_default();
        Settings::parse(&bytes).map_err(|error| error.in_file(path()))
    }

    fn settings_file(&self) -> Result<Option<Vec<u8>>> {
        use settings::{EXTENSION, MAX_SIZE};
        if let Some(staged) = &self.staged {
            if let Some(file) = staged.file(EXTENSION) {
                return file.read_all(MAX_SIZE).map(Some);
            }
            if staged.removes(EXTENSION) {
                return Ok(None);
            }
        }
        if self.has_master() && settings::are_outdated(self.control) {
            return Ok(None);
        }
        match &self.preview {
            Some(journal) if journal.installs(EXTENSION) => {
                journal.preview(&self.location, EXTENSION)?.read_all(MAX_SIZE).map(Some)
            }
            _ => self.location.read(EXTENSION),
        }
    }

    pub fn recorded_encoding(&self) -> Option<Encoding> {
        Encoding::from_name(self.settings().ok()?.get("encoding")?).ok()
    }

    fn recorded_layout(&self) -> Option<Layout> {
        Layout::from_name(self.settings().ok()?.get("layout")?).ok()
    }

    /// The layout for a master file whose records do not show one.
    fn guess_layout(&self) -> MasterLayout {
        /// The size of a `.cnt` file whose two records have no padding.
        const PACKED_CNT_SIZE: u64 = 52;
        let shift = self.control.shift;
        let mut named = [self.recorded_layout(), self.options.layout].into_iter().flatten();
        if let Some(layout) = named.find(|layout| layout.master.shift == shift) {
            return layout.master;
        }
        let usual = self.options.layout.unwrap_or_default().master;
        let cnt_size = self.location.open("cnt", false).and_then(|cnt| cnt.len());
        let packed = cnt_size.map_or(usual.packed, |size| size == PACKED_CNT_SIZE);
        let shift_was_chosen = self.location.preferred_shift() == Some(shift);
        let wide = if shift_was_chosen { usual.wide } else { shift >= 3 };
        MasterLayout { packed, wide, shift }
    }

    /// The layout that the caller named for new files, unless it does not apply to this database.
    pub fn named_layout(&self) -> Option<Layout> {
        let master = self.master.layout;
        self.options.layout.filter(|named| {
            let is_alike = named.master.packed == master.packed && named.master.wide == master.wide;
            is_alike || !self.has_master() || self.options.compat.applies_layout_to_other_masters()
        })
    }

    /// The master file's layout, with the one that a new inverted file should have.
    pub fn preferred_layout(&self) -> Layout {
        let master = self.master.layout;
        match self.named_layout().or_else(|| self.recorded_layout()) {
            Some(named) => Layout { master, ..named },
            None => Layout::for_master(master),
        }
    }
}

/// The files, and the control record as it was before the second of them was opened. Where there
/// is no master file, one in memory stands in, so that reads and commits need no second path.
fn open_master(
    location: &Location,
    options: &ConnectionOptions,
    opened_as: OpenAs,
    open_file: impl Fn(&str) -> Result<File>,
) -> Result<(Master, [u8; CONTROL_SIZE])> {
    let in_memory = |extension, bytes: &[u8]| {
        File::scratch(location.name().with_extension(extension), bytes.to_vec())
    };
    let mst = match opened_as {
        OpenAs::Database | OpenAs::Unverified => {
            open_file("mst").map_err(|error| if_missing(error, "there is no such database"))?
        }
        OpenAs::IndexOnly => in_memory("mst", &Control::empty(0).to_bytes()),
        OpenAs::Null => {
            let mut endless = Control::empty(0);
            endless.next_mfn = i32::MAX.cast_unsigned();
            in_memory("mst", &endless.to_bytes())
        }
    };
    let control = mst.stored_head()?;
    let xrf = match opened_as {
        OpenAs::Database | OpenAs::Unverified => match open_file("xrf") {
            Ok(xrf) => xrf,
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            Err(_) if opened_as == OpenAs::Unverified => in_memory("xrf", &[]),
            Err(error) => {
                let error = if_missing(error, "the cross-reference file is missing");
                return Err(error.suggesting(Remedy::Repair));
            }
        },
        OpenAs::IndexOnly | OpenAs::Null => in_memory("xrf", &[]),
    };
    let mut master = Master::new(mst, xrf, Layout::default().master, options.mapped);
    master.stops_at_zero = options.compat.stops_at_zero_pointer();
    Ok((master, control))
}

/// Says what a missing file means. Any other error stays as it is.
fn if_missing(error: Error, cause: &str) -> Error {
    match (error.kind(), error.file()) {
        (ErrorKind::NotFound, Some(file)) => Error::new(ErrorKind::NotFound, cause).in_file(file),
        _ => error,
    }
}
