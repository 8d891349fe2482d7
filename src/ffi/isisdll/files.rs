//! Opening, creating and closing a space's databases, and the text files that go with them.

use std::path::Path;

use super::application::dos_tables;
use super::arguments::*;
use super::call::{Attempt, Coded, fail, in_space};
use super::constants::*;
use super::names::{read_file, without_extension};
use super::settings::{Abi, abi, by_version, settings};
use super::shelf::Shelf;
use super::space::{Named, Space};
use super::terms::TermShelf;
use crate::compat::Compat;
use crate::database::{Database, Environment, Existing, Mode, Options};
use crate::error::{Error, ErrorKind, Result};
use crate::pft::Dialect;
use crate::store::{Files, Layout};
use crate::text::{Tables, lines, normalize_file, path_from_bytes, unicode_form};

/// Opens a master file and empties the record shelves; an empty name closes it. The name of a
/// missing one is kept for `IsisSpaMfCreate`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaMf(space: Long, name: Text) -> Outcome {
    in_space(space, |space| space.open_master(name.required()?))
}

/// Creates the master file that `IsisSpaMf` named, or empties it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaMfCreate(space: Long) -> Outcome {
    in_space(space, |space| {
        if space.master.name.is_empty() {
            return fail(ERR_FILEMASTER, "name the master file with IsisSpaMf first");
        }
        space.close_master()?;
        let (path, options) = (space.master.path(), space.options()?);
        let created = Database::create(&path, &options, Existing::KeepIndex);
        // After a failure the old master file is whole, and the space can go on with it.
        let keep = |_: &Error| space.master.open = Database::open(&path, &options).ok();
        space.master.open = Some(created.inspect_err(keep)?);
        Ok(0)
    })
}

/// As `IsisSpaMf`, for an inverted file and the term shelves.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaIf(space: Long, name: Text) -> Outcome {
    in_space(space, |space| space.open_inverted(name.required()?))
}

/// Opens the master file, inverted file, `.fst`, `.pft` and `.stw` of one name. Those that exist
/// stay open after an error. Version 7 can do without the last two.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaDb(space: Long, name: Text) -> Outcome {
    in_space(space, |space| {
        let name = name.required()?;
        let file = [b"@", name].concat();
        let needed = [space.open_master(name), space.open_inverted(name), space.open_fst(name)];
        let optional = [
            space.set_format(Dialect::WinIsis, &file),
            // A format of the other dialect is no fault of the database.
            space
                .set_format(Dialect::Cisis, &file)
                .or_else(|failure| if failure.code == ERR_FILEPFT { Err(failure) } else { Ok(0) }),
            space.open_stop_words(name),
        ];
        let wanted = needed.into_iter().chain(optional.into_iter().filter(|_| abi() == Abi::Five));
        wanted.filter_map(Result::err).next().map_or(Ok(0), |mut failure| {
            if failure.error.kind() == ErrorKind::NotFound || failure.code == ERR_FILEINVERT {
                failure.code = by_version(ERR_FILEMISSING, failure.code);
            }
            Err(failure)
        })
    })
}

/// Notes a worksheet, as text or `@file`. Nothing uses it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaFmt(space: Long, worksheet: Text) -> Outcome {
    in_space(space, |space| {
        space.worksheet = Named::default();
        let Named { name, open } = space.text_or_file(worksheet.or_empty(), "fmt", ERR_FILEFMT)?;
        space.worksheet = Named { name, open: open.map(drop) };
        Ok(0)
    })
}

/// Notes a field definition table, as text or `@file`. Nothing uses it.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaFdt(space: Long, table: Text) -> Outcome {
    in_space(space, |space| {
        space.field_table = Named::default();
        let Named { name, open } = space.text_or_file(table.or_empty(), "fdt", ERR_FILEMISSING)?;
        if open.as_ref().is_some_and(|text| !lines(text).any(|(_, line)| line.starts_with(b"***")))
        {
            return fail(ERR_PARUPDSYNT, "the field definition table has no line `***`");
        }
        space.field_table = Named { name, open: open.map(drop) };
        Ok(0)
    })
}

/// Applies a gizmo database to each record that is read from now on. Null turns it off.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaGf(space: Long, name: Text) -> Outcome {
    in_space(space, |space| {
        let options = space.options()?;
        space.has_gizmo = false;
        let conversions = space.master()?.conversions_mut();
        conversions.clear_gizmos();
        if !name.is_null() {
            let name = path_from_bytes(without_extension(name.required()?));
            missing_as(ERR_FILEMISSING, conversions.add_gizmo(&name, &[], &options))?;
            space.has_gizmo = true;
        }
        Ok(0)
    })
}

/// As `IsisSpaGf`, for a decode database.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaDf(space: Long, name: Text) -> Outcome {
    in_space(space, |space| {
        let options = space.options()?;
        space.has_decode = false;
        let conversions = space.master()?.conversions_mut();
        conversions.clear_decod();
        if !name.is_null() {
            let name = path_from_bytes(without_extension(name.required()?));
            missing_as(ERR_FILEMISSING, conversions.add_decod(&name, &options))?;
            space.has_decode = true;
        }
        Ok(0)
    })
}

/// A name that cannot be a file's counts as missing too.
fn missing_as<T>(code: Long, opened: Result<T>) -> Attempt<T> {
    match opened.as_ref().map_err(Error::kind) {
        Err(ErrorKind::NotFound | ErrorKind::NoIndex | ErrorKind::InvalidArgument) => {
            opened.or_code(code)
        }
        _ => Ok(opened?),
    }
}

impl Space {
    fn open_master(&mut self, name: &[u8]) -> Attempt {
        self.close_master()?;
        self.master.name = without_extension(name).to_vec();
        if !name.is_empty() {
            let opened = Database::open(&self.master.path(), &self.options()?);
            self.master.open = Some(missing_as(ERR_FILEMASTER, opened)?);
        }
        Ok(0)
    }

    pub(super) fn close_master(&mut self) -> Attempt {
        let released = self.release_data_entry_lock();
        self.records.iter_mut().for_each(Shelf::clear);
        self.formatter.links.close_databases();
        (self.has_gizmo, self.has_decode, self.tables) = (false, false, None);
        self.master.open.take().map_or(Ok(()), Database::close)?;
        released
    }

    fn open_inverted(&mut self, name: &[u8]) -> Attempt {
        self.inverted.name = without_extension(name).to_vec();
        self.reopen_inverted()
    }

    pub(super) fn reopen_inverted(&mut self) -> Attempt {
        self.terms.fill_with(TermShelf::default);
        (self.inverted.open, self.tables) = (None, None);
        if !self.inverted.name.is_empty() {
            // Only a handle that is no drop-in works out which tables built an index.
            let options = Options { mode: Mode::Read, compat: Compat::Native, ..self.options()? };
            let opened =
                Database::open_index(&self.inverted.path(), &options).and_then(|mut it| {
                    it.index_layout()?;
                    Ok(it)
                });
            self.inverted.open = Some(missing_as(ERR_FILEINVERT, opened)?);
        }
        Ok(0)
    }

    pub(super) fn files(&self) -> Files {
        self.application.lock().files.clone()
    }

    /// Formats keep all the powers that they have in the original.
    pub(super) fn environment(&self) -> Environment {
        let files = self.files();
        Environment { files, commands: true, variables: true, writes: true, ..Default::default() }
    }

    fn options(&self) -> Attempt<Options> {
        let settings = settings()?;
        Ok(Options {
            mode: Mode::WriteIfPossible,
            encoding: settings.encoding,
            layout: Some(settings.layout),
            durability: settings.durability,
            indexing: false,
            compat: Compat::IsisDll,
            environment: self.environment(),
            ..Options::default()
        })
    }

    /// The tables in force. Also brings the formatter up to date with the application.
    #[inline]
    pub(super) fn refresh(&mut self) -> Attempt<&Tables> {
        let revision = self.application.lock().revision;
        let current = match self.tables.take() {
            Some(current) if current.0 == revision => current,
            _ => {
                let usual = self.usual_tables()?;
                let tables = self.application.lock().tables_over(usual);
                let environment = self.environment();
                if let Some(options) = self.master.open.as_mut().map(Database::options_mut) {
                    options.encoding = Some(tables.encoding());
                    options.environment = environment.clone();
                }
                self.formatter.links.compat = Compat::IsisDll;
                self.formatter.links.tables = Some(tables.clone());
                self.formatter.links.environment = Some(environment);
                self.formatter.links.close_databases();
                self.indexing.changed();
                (revision, tables)
            }
        };
        Ok(&self.tables.insert(current).1)
    }

    /// A database that the original could have made keeps the original's tables. Any other was
    /// indexed by another program, and has to be searched and updated with that one's.
    fn usual_tables(&mut self) -> Attempt<Tables> {
        let (original, encoding) = (Layout::from_name("win1030")?, settings()?.encoding);
        let Some(source) = self.inverted.open.as_mut().or(self.master.open.as_mut()) else {
            return Ok(encoding.map_or_else(dos_tables, Tables::cisis));
        };
        source.options_mut().encoding = encoding;
        let is_original = match source.index_layout() {
            Ok(layout) => layout == original.index,
            Err(_) => source.master_layout() == original.master,
        };
        let is_described = encoding.is_some() || source.location().exists("isis");
        Ok(if is_original && !is_described { dos_tables() } else { source.tables()? })
    }

    /// The original uses a file's bytes as they are, so only one marked as Unicode is converted.
    pub(super) fn converted(&mut self, text: Vec<u8>, path: &Path) -> Attempt<Vec<u8>> {
        if unicode_form(&text).is_none() {
            return Ok(text);
        }
        // The original's tables say nothing of the code page, so there the records have to.
        let tables = self.refresh()?.clone();
        let encoding = match &self.master.open {
            Some(master) if tables == dos_tables() => master.detect_encoding(false)?.encoding,
            _ => tables.encoding(),
        };
        Ok(normalize_file(&text, encoding).map_err(|error| error.in_file(path))?)
    }

    /// Empty text gives nothing, and `@name` the file with this extension.
    pub(super) fn text_or_file(
        &mut self,
        given: &[u8],
        extension: &str,
        if_missing: Long,
    ) -> Attempt<Named<Vec<u8>>> {
        match given {
            [] => Ok(Named::default()),
            [b'@', name @ ..] => self.text_file(name, extension, if_missing),
            text => Ok(Named { name: Vec::new(), open: Some(text.to_vec()) }),
        }
    }

    pub(super) fn text_file(
        &mut self,
        name: &[u8],
        extension: &str,
        if_missing: Long,
    ) -> Attempt<Named<Vec<u8>>> {
        let name = without_extension(name.trim_ascii()).to_vec();
        let (files, named) = (self.files(), |extension| [&name, &b"."[..], extension].concat());
        // Locating a whole database takes many looks, and is needed only if `NAME.par` places it.
        let path = match files.find(&path_from_bytes(&named(b"par")))? {
            Some(_) => files.locate(&path_from_bytes(&name))?.path(extension)?,
            None => path_from_bytes(&named(extension.as_bytes())),
        };
        let text = read_file(&files, &path, if_missing)?;
        Ok(Named { name, open: Some(self.converted(text, &path)?) })
    }
}
