//! An application: the log, logical names, tables and search histories that its spaces share.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::arguments::*;
use super::call::{Attempt, Coded, Failure, fail, in_application, run};
use super::constants::*;
use super::history::History;
use super::names::{read_file, with_default_extension};
use super::settings::{by_version, settings};
use super::space;
use crate::error::{Error, Result};
use crate::ffi::handles::{self, Kind, Object};
use crate::store::{Cipar, Files};
use crate::text::{BuiltIn, Encoding, Tables, normalize_file, path_from_bytes, unicode_form};

pub(super) struct Application {
    pub spaces: Vec<Long>,
    pub histories: BTreeMap<usize, History>,
    pub files: Files,
    /// Grows when the names or the tables change, so that the spaces notice.
    pub revision: u64,
    upper_case: Option<Vec<u8>>,
    alphabet: Option<Vec<u8>>,
    debug: Long,
    log: Option<fs::File>,
}

/// Nothing else is ever locked while this is.
#[derive(Clone)]
pub(super) struct ApplicationHandle(Arc<Mutex<Application>>);

impl Object for ApplicationHandle {
    const KIND: Kind = Kind::Application;
}

impl ApplicationHandle {
    pub fn lock(&self) -> MutexGuard<'_, Application> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Application {
    /// `usual` with the tables that the program has set. One for another kind of encoding, such as
    /// 256 numbers for a database in UTF-8, would tear characters apart and is passed over.
    pub fn tables_over(&self, usual: Tables) -> Tables {
        let upper = self.upper_case.as_ref().and_then(|text| usual.with_uctab(text).ok());
        let tables = upper.unwrap_or(usual);
        self.alphabet.as_ref().and_then(|text| tables.with_actab(text).ok()).unwrap_or(tables)
    }

    #[cold]
    pub fn log(&mut self, call: &str, failure: &Failure) {
        let Some(log) = &mut self.log else { return };
        let is_fatal = matches!(failure.code, ERR_LLCISISETRAP | ERR_UNEXPECTED);
        let asks =
            |always, fatal| self.debug & always == always || is_fatal && self.debug & fatal != 0;
        let note = match (asks(SHOW_ALWAYS, SHOW_FATAL), asks(EXIT_ALWAYS, EXIT_FATAL)) {
            (_, true) => " [the debug flags ask for an exit]",
            (true, _) => " [the debug flags ask for a message box]",
            _ => "",
        };
        let entry = format!("{call}: {}: {}{note}\n", failure.code, failure.error);
        // A full disk must not hide the error that is being reported.
        let _ = log.write_all(entry.replace('\n', "\r\n").as_bytes());
    }

    /// A table given as text or as `@file`, checked by `parse`.
    fn table(&self, given: &Text, parse: fn(&Tables, &[u8]) -> Result<Tables>) -> Attempt<Vec<u8>> {
        let given = not_empty(given.or_empty(), "the table")?;
        let file = |name| path_from_bytes(&with_default_extension(name, "tab"));
        let name = given.strip_prefix(b"@").map(file);
        let text = match &name {
            Some(name) => read_file(&self.files, name, ERR_FILEMISSING)?,
            None => given.to_vec(),
        };
        let in_utf8 = |error| parse(&Tables::cisis(Encoding::Utf8), &text).or(Err(error));
        match (parse(&dos_tables(), &text).or_else(in_utf8), name) {
            (Ok(_), _) => Ok(text),
            (Err(error), Some(name)) => Err(error.in_file(name).into()),
            (Err(error), None) => Err(error.into()),
        }
    }
}

/// The original's own, which it uses whatever the code page.
pub(super) fn dos_tables() -> Tables {
    Tables::built_in(BuiltIn::Dos, Encoding::Windows1252)
}

/// Returns 5.2 or 7.6: the version whose structs and habits are in use.
#[unsafe(no_mangle)]
pub extern "system" fn IsisDllVersion() -> Version {
    crate::ffi::boundary::catch(|| by_version(5.2, 7.6)).unwrap_or_default()
}

/// Returns the handle of a new application, which the caller owns until `IsisAppDelete`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppNew() -> Outcome {
    run(|| {
        settings()?;
        let application = Application {
            spaces: Vec::new(),
            histories: BTreeMap::new(),
            files: Files::default().with_par_files(),
            revision: 0,
            upper_case: None,
            alphabet: None,
            debug: DEBUG_LIGHT,
            log: None,
        };
        Ok(handles::insert_narrow(ApplicationHandle(Arc::new(Mutex::new(application))))?)
    })
}

/// Deletes an application and its spaces.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppDelete(application: Long) -> Outcome {
    run(|| {
        let application = handles::remove_narrow::<ApplicationHandle>(application)?;
        let spaces = std::mem::take(&mut application.lock().spaces);
        let closed: Vec<Attempt> = spaces.into_iter().map(space::delete).collect();
        let failure = closed.into_iter().filter_map(Result::err).find(|f| f.code != ERR_PARSPAHAND);
        failure.map_or(Ok(0), Err)
    })
}

/// Says which errors deserve a message box or an exit. They are marked so in the log instead.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppDebug(application: Long, flags: Long) -> Outcome {
    in_application(application, |application| {
        let (show, exit) = (flags & SHOW_ALWAYS, flags & !SHOW_ALWAYS);
        if !matches!(
            (show, exit),
            (SHOW_NEVER | SHOW_FATAL | SHOW_ALWAYS, EXIT_NEVER | EXIT_FATAL | EXIT_ALWAYS)
        ) {
            return fail(ERR_PAROUTRANG, format!("{flags} is not a SHOW_ flag plus an EXIT_ flag"));
        }
        application.debug = flags;
        Ok(0)
    })
}

/// Creates a file, to which each later error adds its message.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppLogFile(application: Long, name: Text) -> Outcome {
    in_application(application, |application| {
        let path = application.files.resolve(&super::names::file_name(&name)?)?;
        let log = fs::File::create(&path).map_err(|error| Error::io("create", &path, error));
        application.log = Some(log.or_code(ERR_FILECREATE)?);
        Ok(0)
    })
}

/// Replaces the logical file names with lines `logical=actual`, or with those of `@file`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppParSet(application: Long, names: Text) -> Outcome {
    in_application(application, |application| {
        let mut text = names.or_empty().to_vec();
        if let Some(name) = text.strip_prefix(b"@") {
            text = read_file(&application.files, &path_from_bytes(name), ERR_FILEMISSING)?;
        }
        if unicode_form(&text).is_some() {
            let names =
                String::from_utf8_lossy(&normalize_file(&text, Encoding::Utf8)?).into_owned();
            text = crate::text::os_bytes(names.as_ref()).into_owned();
        }
        application.files = application.files.clone().with_cipar(Cipar::parse(&text));
        application.revision += 1;
        Ok(0)
    })
}

/// Stores what a logical name stands for, or else the name itself. Returns 0.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppParGet(
    application: Long,
    name: Text,
    area: Area,
    size: Long,
) -> Outcome {
    in_application(application, |application| {
        let name = name.required()?;
        area.of_size(size)?.store(&application.files.cipar().lookup(name).unwrap_or(name.to_vec()));
        Ok(0)
    })
}

/// Sets the upper-case table: 256 decimal numbers, or `@file`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppUcTab(application: Long, table: Text) -> Outcome {
    in_application(application, |application| {
        application.upper_case = Some(application.table(&table, Tables::with_uctab)?);
        application.revision += 1;
        Ok(0)
    })
}

/// Sets the letters that make up words: their decimal codes, or `@file`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisAppAcTab(application: Long, table: Text) -> Outcome {
    in_application(application, |application| {
        application.alphabet = Some(application.table(&table, Tables::with_actab)?);
        application.revision += 1;
        Ok(0)
    })
}

/// Stores `text` in upper case. `area` needs as many bytes as `text` with its NUL.
#[unsafe(no_mangle)]
pub extern "system" fn GetIsisUctab(application: Long, text: Text, area: Area) -> Outcome {
    in_application(application, |application| {
        let text = text.required()?;
        let upper = application.tables_over(dos_tables()).upper(text);
        area.of_size(long(text.len() + 1))?.store(&upper);
        Ok(0)
    })
}
