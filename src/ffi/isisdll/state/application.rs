//! An application: the log, logical names, tables and search histories that its spaces share.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::io::Write;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::history::History;
use crate::error::{Error, Result};
use crate::ffi::handles::{Kind, Object};
use crate::ffi::isisdll::arguments::{not_empty, within};
use crate::ffi::isisdll::constants::{
    DEBUG_LIGHT, ERR_FILECREATE, ERR_FILEMISSING, ERR_LLCISISETRAP, ERR_UNEXPECTED, EXIT_ALWAYS,
    EXIT_FATAL, SHOW_ALWAYS, SHOW_FATAL,
};
use crate::ffi::isisdll::failure::{CallResult, Failure, OrCode};
use crate::ffi::isisdll::names::{read_file, with_default_extension};
use crate::ffi::isisdll::types::Long;
use crate::search::{Hits, Sets};
use crate::store::{Cipar, Files};
use crate::text::{BuiltIn, Encoding, Tables, TextMode, os_bytes, path_from_bytes};

const HISTORIES: Long = 200;

pub(crate) struct Application {
    /// The handles of the spaces that belong to it.
    pub spaces: Vec<Long>,
    pub files: Files,
    pub debug_flags: Long,
    histories: BTreeMap<usize, History>,
    /// Grows when the names or the tables change, so that the spaces notice.
    revision: u64,
    upper_case: Option<Vec<u8>>,
    alphabet: Option<Vec<u8>>,
    log: Option<fs::File>,
}

/// An application as its handle and its spaces share it. No other lock is taken while this one is
/// held, so it cannot deadlock.
#[derive(Clone)]
pub(crate) struct ApplicationHandle(Arc<Mutex<Application>>);

/// What `#n` means in one history. The application is locked only while a search is looked up.
pub(crate) struct EarlierSearches {
    application: ApplicationHandle,
    history: usize,
}

impl Object for ApplicationHandle {
    const KIND: Kind = Kind::Application;
}

impl ApplicationHandle {
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new(Application {
            spaces: Vec::new(),
            files: Files::default().with_par_files(),
            debug_flags: DEBUG_LIGHT,
            histories: BTreeMap::new(),
            revision: 0,
            upper_case: None,
            alphabet: None,
            log: None,
        })))
    }

    pub fn earlier_searches(&self, history: Long) -> CallResult<EarlierSearches> {
        Ok(EarlierSearches { application: self.clone(), history: history_number(history)? })
    }

    pub fn lock(&self) -> MutexGuard<'_, Application> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Sets for EarlierSearches {
    fn set(&self, number: u32) -> Result<Option<Hits>> {
        let application = self.application.lock();
        let history = application.histories.get(&self.history);
        Ok(history.and_then(|history| history.hits(number)).cloned())
    }
}

impl Application {
    #[inline]
    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn history(&mut self, number: Long) -> CallResult<&mut History> {
        Ok(self.histories.entry(history_number(number)?).or_default())
    }

    /// Replaces the logical file names with those of text or of `@file`.
    pub fn set_logical_names(&mut self, given: &[u8]) -> CallResult<()> {
        let text = match given.strip_prefix(b"@") {
            Some(name) => read_file(&self.files, &path_from_bytes(name), ERR_FILEMISSING)?,
            None => given.to_vec(),
        };
        let cipar = match TextMode::Raw.file_text(&text, Encoding::Utf8)? {
            Cow::Borrowed(unconverted) => Cipar::parse(unconverted),
            // File names are in the system's encoding, which need not be UTF-8.
            Cow::Owned(utf8) => {
                Cipar::parse(&os_bytes(OsStr::new(&*String::from_utf8_lossy(&utf8))))
            }
        };
        self.files = self.files.clone().with_cipar(cipar);
        self.revision += 1;
        Ok(())
    }

    pub fn set_upper_case(&mut self, given: &[u8]) -> CallResult<()> {
        self.upper_case = Some(self.read_table(given, Tables::with_uctab)?);
        self.revision += 1;
        Ok(())
    }

    pub fn set_alphabet(&mut self, given: &[u8]) -> CallResult<()> {
        self.alphabet = Some(self.read_table(given, Tables::with_actab)?);
        self.revision += 1;
        Ok(())
    }

    pub fn create_log(&mut self, name: &Path) -> CallResult<()> {
        let path = self.files.resolve(name)?;
        let log = fs::File::create(&path).map_err(|error| Error::io("create", &path, error));
        self.log = Some(log.or_code(ERR_FILECREATE)?);
        Ok(())
    }

    /// `usual`, overridden by the tables that the program has set. A table for another kind of
    /// encoding, such as 256 numbers for UTF-8, would tear characters apart and is ignored.
    pub fn tables_over(&self, usual: Tables) -> Tables {
        let upper = self.upper_case.as_ref().and_then(|text| usual.with_uctab(text).ok());
        let tables = upper.unwrap_or(usual);
        self.alphabet.as_ref().and_then(|text| tables.with_actab(text).ok()).unwrap_or(tables)
    }

    /// Adds a failure of the function `call` to the log, if there is one.
    #[cold]
    pub fn log(&mut self, call: &str, failure: &Failure) {
        let Some(log) = &mut self.log else { return };
        let is_fatal = matches!(failure.code, ERR_LLCISISETRAP | ERR_UNEXPECTED);
        let flags = self.debug_flags;
        let asks = |always, fatal| flags & always == always || is_fatal && flags & fatal != 0;
        let note = if asks(EXIT_ALWAYS, EXIT_FATAL) {
            " [the debug flags ask for an exit]"
        } else if asks(SHOW_ALWAYS, SHOW_FATAL) {
            " [the debug flags ask for a message box]"
        } else {
            ""
        };
        let entry = format!("{call}: {}: {}{note}\n", failure.code, failure.error);
        // A full disk must not hide the error that is being reported.
        let _ = log.write_all(entry.replace('\n', "\r\n").as_bytes());
    }

    /// A table given as text or as `@file`, checked by `parse`.
    fn read_table(
        &self,
        given: &[u8],
        parse: fn(&Tables, &[u8]) -> Result<Tables>,
    ) -> CallResult<Vec<u8>> {
        let given = not_empty(given, "the table")?;
        // The table may be for a code page or for UTF-8.
        let check = |text: &[u8]| {
            parse(&dos_tables(), text)
                .or_else(|error| parse(&Tables::cisis(Encoding::Utf8), text).or(Err(error)))
        };
        let Some(name) = given.strip_prefix(b"@") else {
            check(given)?;
            return Ok(given.to_vec());
        };
        let path = path_from_bytes(&with_default_extension(name, "tab"));
        let text = read_file(&self.files, &path, ERR_FILEMISSING)?;
        check(&text).map_err(|error| error.in_file(path))?;
        Ok(text)
    }
}

fn history_number(number: Long) -> CallResult<usize> {
    within(0..=HISTORIES - 1, number, "the history")
}

/// The tables built into ISISDLL, which it uses whatever the code page.
pub(crate) fn dos_tables() -> Tables {
    Tables::built_in(BuiltIn::Dos, Encoding::Windows1252)
}
