//! `DB.isis`: what the classic files have no place for, such as the encoding.

use std::collections::BTreeMap;
use std::fmt::Write;

use crate::error::{Error, ErrorKind, Result};
use crate::master::Control;
use crate::store::Staging;
use crate::text::{Encoding, lines, normalize_file};

pub(super) const EXTENSION: &str = "isis";
const VERSION: &str = "1";
pub(super) const MAX_SIZE: usize = 64 << 20;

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
    pub fn stage(&self, staging: &mut Staging) -> Result<()> {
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
        match this.0.remove("version").filter(|version| version != VERSION) {
            None => Ok(this),
            Some(version) => {
                let cause = format!("version {version} of this file needs a later release");
                Err(Error::new(ErrorKind::Unsupported, cause))
            }
        }
    }
}

/// Whether a `DB.isis` beside a master file with this control record is left from an earlier
/// database. Writing the file is a commit, so a master file that has had none has since been made
/// anew by an original.
pub(crate) fn are_outdated(control: Control) -> bool {
    control.commits == 0
}
