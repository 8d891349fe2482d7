//! `DB.isis`: what the classic files have no place for, such as the encoding.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::Path;
use std::sync::Arc;

use super::commit::is_refused;
use super::connection::Connection;
use super::snapshot::Snapshot;
use crate::error::{Error, ErrorKind, Result};
use crate::master::Control;
use crate::store::{Layout, Staging};
use crate::text::{Encoding, lines, normalize_file};

pub(super) const EXTENSION: &str = "isis";
const VERSION: &str = "1";
const MAX_SIZE: usize = 64 << 20;

/// Lines `key=value`. Keys that this version does not know are kept.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Settings(BTreeMap<String, String>);

impl Settings {
    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }

    /// `value` is one line, and loses any blanks at its ends.
    pub fn set(&mut self, key: &str, value: &str) {
        self.0.insert(key.to_owned(), value.replace(['\r', '\n'], " ").trim().to_owned());
    }

    pub fn remove(&mut self, key: &str) {
        self.0.remove(key);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Makes these the database's settings when `staging` is installed.
    fn stage(&self, staging: &mut Staging) -> Result<()> {
        if self.is_empty() {
            staging.remove(EXTENSION);
            return Ok(());
        }
        let mut text = format!("version={VERSION}\n");
        for (key, value) in &self.0 {
            let _ = writeln!(text, "{key}={value}");
        }
        staging.create(EXTENSION)?.write_at(text.as_bytes(), 0)
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut this = Self::default();
        for (number, line) in lines(&normalize_file(bytes, Encoding::Utf8)?) {
            let line = String::from_utf8_lossy(line);
            match line.split_once('=') {
                Some((key, value)) => this.set(key.trim(), value),
                None if line.trim().is_empty() => {}
                None => {
                    let cause = "expected `key=value`; mend the line, or delete the file";
                    return Err(Error::new(ErrorKind::BadInput, cause).at_line(number));
                }
            }
        }
        if this.is_empty() {
            let cause = "the file is empty; bring it back from a backup, or delete it";
            return Err(Error::new(ErrorKind::BadInput, cause));
        }
        if let Some(version) = this.0.remove("version").filter(|version| version != VERSION) {
            let cause = format!("version {version} of this file needs a later release");
            return Err(Error::new(ErrorKind::Unsupported, cause));
        }
        let not_understood = |error: Error| Error::new(ErrorKind::BadInput, error.message());
        this.get("encoding").map(Encoding::from_name).transpose().map_err(not_understood)?;
        this.get("layout").map(Layout::from_name).transpose().map_err(not_understood)?;
        Ok(this)
    }
}

impl Snapshot {
    /// What `DB.isis` says, with the open transaction's changes.
    pub fn settings(&self) -> Result<&Settings> {
        let read = || {
            let Some(bytes) = self.settings_file()? else { return Ok(Arc::default()) };
            let path = self.location.path(EXTENSION)?;
            Settings::parse(&bytes).map(Arc::new).map_err(|error| error.in_file(path))
        };
        self.settings.get_or_try_init(read).map(|settings| &**settings)
    }

    fn settings_file(&self) -> Result<Option<Vec<u8>>> {
        if self.has_master() && are_outdated(self.control) {
            return Ok(None);
        }
        let file = match &self.preview {
            Some(journal) => journal.preview(&self.location, EXTENSION),
            None if !self.location.has_name(EXTENSION) => return Ok(None),
            None => self.location.open(EXTENSION, false),
        };
        match file {
            // A link that leads nowhere is not the same as no file.
            Err(error)
                if error.kind() == ErrorKind::NotFound
                    && (self.preview.is_some() || !self.location.has_name(EXTENSION)) =>
            {
                Ok(None)
            }
            file => file?.read_all(MAX_SIZE).map(Some),
        }
    }

    /// The next use reads the settings again.
    pub(super) fn forget_settings(&mut self) {
        self.settings.take();
        self.encoding.take();
    }

    pub fn recorded_encoding(&self) -> Option<Encoding> {
        Encoding::from_name(self.settings().ok()?.get("encoding")?).ok()
    }

    pub(super) fn recorded_layout(&self) -> Option<Layout> {
        Layout::from_name(self.settings().ok()?.get("layout")?).ok()
    }
}

impl Connection {
    /// The open transaction will write the changed settings.
    pub fn change_settings(&mut self, change: impl FnOnce(&mut Settings)) -> Result<()> {
        let mut settings = self.snapshot.settings()?.clone();
        change(&mut settings);
        self.transaction()?.has_new_settings = true;
        self.snapshot.forget_settings();
        self.snapshot.settings = Arc::new(settings).into();
        Ok(())
    }

    /// Writes the open transaction's settings among its new files, if it has changed them.
    pub(super) fn stage_settings(&mut self) -> Result<()> {
        if !self.transaction()?.has_new_settings {
            return Ok(());
        }
        let settings = self.snapshot.settings()?.clone();
        let can_do_without = self.snapshot.options.compat.writes_without_journal();
        match self.snapshot.staged.as_mut().map_or(Ok(()), |staged| settings.stage(staged)) {
            // A script still writes where it may create no file, as its original does.
            Err(error) if can_do_without && is_refused(&error) => Ok(()),
            staged => staged,
        }
    }
}

/// Whether a `DB.isis` beside a master file with this control record is left from an earlier
/// database. Writing the file is a commit, so a master file that has had none has since been made
/// anew by an original. A damaged control record shows nothing of the kind.
pub(crate) fn are_outdated(control: Control) -> bool {
    control.commits == 0 && control.verify(Path::new("")).is_ok()
}
