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
//! - In a moment nothing is refreshed, and the files are views of the state that `seen` belongs to.
//! - `version` grows whenever the files may have changed, and `epoch` whenever any was replaced.
//!   Whoever caches what it read through the snapshot compares these.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use once_cell::sync::OnceCell;

use super::moment::Moment;
use super::options::{ConnectionOptions, Mode, OpenAs};
use super::settings::Settings;
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::master::{CONTROL_SIZE, Control, Master};
use crate::store::past::Hold;
use crate::store::{File, INDEX_EXTENSIONS, Journal, Layout, Location, Staging};
use crate::text::{Confidence, Detection, Encoding};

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
    pub(super) index_files: Vec<(&'static str, File)>,
    pub(super) moment: Option<Moment>,
    /// Each of these three is worked out on first use.
    pub(super) settings: OnceCell<Arc<Settings>>,
    pub(super) encoding: OnceCell<Encoding>,
    pub(super) guess: OnceCell<Detection>,
    /// The records whose indexed version the open transaction has overwritten, for lack of room.
    pub(super) displaced: HashSet<u32>,
    writable: bool,
    loan: Option<Loan>,
    refreshed_at: Instant,
    /// When the names of the files were last found to lead to the files that are open.
    identified_at: Instant,
    version: u64,
    epoch: u64,
}

/// What a snapshot knows of the transaction or moment whose files it has borrowed.
struct Loan {
    /// The extensions of the files that the transaction will remove.
    removed: Vec<String>,
    hold: Option<Arc<Hold>>,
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

    /// A read-only snapshot of the same open files, which sees this one's open transaction or moment.
    /// It must not outlive that.
    pub(super) fn lend(&self) -> Self {
        let options = ConnectionOptions { mode: Mode::Read, ..self.options };
        let master = self.master.clone();
        let mut index_files = self.index_files.clone();
        let mut removed = Vec::new();
        if let Some(staged) = &self.staged {
            let staged_file = |extension| Some((extension, staged.file(extension)?.clone()));
            index_files.extend(INDEX_EXTENSIONS.into_iter().filter_map(staged_file));
            removed = staged.removed().to_vec();
        }
        Self {
            control: self.control,
            index_files,
            settings: self.settings.clone(),
            encoding: self.encoding.clone(),
            guess: self.guess.clone(),
            loan: Some(Loan { removed, hold: self.hold() }),
            ..Self::new(self.location.clone(), options, self.opened_as, master, self.seen)
        }
    }

    /// The database that these new files will make, which has these settings.
    pub(super) fn of_draft(
        location: Location,
        options: ConnectionOptions,
        master: Master,
        settings: Settings,
    ) -> Result<Self> {
        let seen = master.control_bytes()?;
        Ok(Self {
            settings: Arc::new(settings).into(),
            writable: true,
            ..Self::new(location, options, OpenAs::Database, master, seen)
        })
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
            moment: None,
            settings: OnceCell::new(),
            encoding: OnceCell::new(),
            guess: OnceCell::new(),
            displaced: HashSet::new(),
            writable: false,
            loan: None,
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

    /// Whether nobody else can change what it reads: it is in a transaction or a moment, its own or
    /// that of the snapshot which lent it the files.
    #[inline]
    pub fn is_settled(&self) -> bool {
        self.staged.is_some() || self.moment.is_some() || self.loan.is_some()
    }

    /// The hold on the moment that it is in, if any.
    pub(super) fn hold(&self) -> Option<Arc<Hold>> {
        let own = self.moment.as_ref().map(|moment| &moment.hold);
        own.or_else(|| self.loan.as_ref()?.hold.as_ref()).cloned()
    }

    /// Whether the open transaction will replace or remove any whole file.
    pub(super) fn has_staged_files(&self) -> bool {
        self.staged.as_ref().is_some_and(|staged| !staged.is_empty())
    }

    pub fn version(&self) -> u64 {
        self.version
    }

    /// For a change that the open transaction is about to make to files which others may cache.
    pub fn next_version(&mut self) -> u64 {
        self.version += 1;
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
        if self.has_master() || self.is_settled() {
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
        if found.generation != before.generation {
            return self.reopen();
        }
        if refresh == Refresh::Always && found != before {
            self.drop_assumed_encoding();
        }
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
            self.guess.take();
            self.forget_settings();
        }
        if must_reload {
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
        self.guess.take();
        self.forget_settings();
        self.set_control(control)
    }

    /// The text that others have added may show which encoding a database of ASCII really has.
    fn drop_assumed_encoding(&mut self) {
        if self.guess.get().is_some_and(|guess| guess.confidence == Confidence::OnlyAscii) {
            self.guess.take();
            self.encoding.take();
        }
    }

    /// Takes `bytes` for the control record on disk, and drops what was cached under the last one.
    pub(super) fn set_control(&mut self, bytes: [u8; CONTROL_SIZE]) -> Result<()> {
        let mut control = Control::parse(bytes);
        if let Some(journal) = &self.preview {
            control.busy = false;
            control.next_mfn = journal.next_mfn;
        }
        self.drop_cache();

        self.control = control;
        let verdict = control.verify(self.master.mst().path()).and_then(|()| {
            // A database is not read by guesses in place of settings that cannot be understood.
            let needs_settings = self.opened_as == OpenAs::Database && !control.busy;
            if needs_settings { self.settings().map(drop) } else { Ok(()) }
        });
        if verdict.is_err() && self.opened_as != OpenAs::Unverified && !control.busy {
            // No control record has these bytes, so the next refresh looks at the file again.
            self.seen = [u8::MAX; CONTROL_SIZE];
            self.control.next_mfn = 0;
            return verdict;
        }
        self.seen = bytes;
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

    pub(super) fn drop_cache(&mut self) {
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
        if let Some(file) = self.staged.as_ref().and_then(|staged| staged.file(extension)) {
            return Ok(file.clone());
        }
        let removed = match (&self.staged, &self.loan) {
            (Some(staged), _) => staged.removed(),
            (None, Some(loan)) => &loan.removed,
            (None, None) => &[],
        };
        if removed.iter().any(|removed| removed == extension) {
            let missing = std::io::ErrorKind::NotFound.into();
            return Err(Error::io("open", &self.location.path(extension)?, missing));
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
        Ok(self.hold().map(|hold| hold.view(&file)).unwrap_or(file))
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
