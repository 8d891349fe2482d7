//! A database's index: which files it is, how it was made, and keeping it in step with the records.

mod check;
mod dictionary;
mod info;
mod invert;
mod links;
mod recipe;
mod tables;
#[cfg(test)]
pub(super) mod tests;
mod update;

use std::path::{Path, PathBuf};

pub(crate) use dictionary::TermCursor;
pub(crate) use invert::Link;
pub(crate) use links::LinkForm;

use super::Database;
use crate::error::{ErrorKind, Result};
use crate::inverted::{self, Inverted, Kind, no_index};
use crate::store::{File, IndexLayout, Layout};
use crate::text::Tables;
use crate::text::TextMode;
use invert::Indexer;
use recipe::{Compiled, Remembered};

/// What an inversion may use unless told otherwise.
const DEFAULT_MEMORY: usize = 256 << 20;

/// A field select table or a list of stop words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Source {
    File(PathBuf),
    /// In the database's own bytes.
    Text(Vec<u8>),
}

/// How a handle searches, updates and builds its index. What is left open is taken from the index
/// itself, and then from `DB.fst` and `DB.stw`; a drop-in uses only what it is given.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct IndexOptions {
    pub fst: Option<Source>,
    pub stop_words: Option<Source>,
    pub tables: Option<Tables>,
    /// Of an index that is built afresh.
    pub layout: Option<IndexLayout>,
    /// The bytes that an inversion may use.
    pub memory: Option<usize>,
    /// An inverted file that is not named after the master file.
    pub name: Option<PathBuf>,
    /// Indexed records stay marked as awaiting it, so that a second inverted file can follow.
    pub keep_marks: bool,
    /// Files are in the database's encoding even if they look like UTF-8.
    pub text: TextMode,
}

#[derive(Default)]
pub(crate) struct IndexState {
    options: IndexOptions,
    /// Set, once `options.name` has been looked up, if that is not the database's own.
    outside: Option<Option<Box<Database>>>,
    opened: Option<Opened>,
    /// The epoch at which there was no index, and where its `.cnt` would appear.
    absent: Option<(u64, PathBuf)>,
    /// Those of the open index, once something has needed them.
    tables: Option<Tables>,
    /// Until then, the tables that another program may have built it with.
    candidates: Option<Vec<Tables>>,
    /// With the epoch at which they were looked up.
    format_tables: Option<(u64, Tables)>,
    compiled: Option<Compiled>,
    indexer: Option<Box<Indexer>>,
}

struct Opened {
    index: Inverted,
    kind: Kind,
    /// The database's epoch and version at the time.
    age: (u64, u64),
    /// Nothing if another program built the index.
    remembered: Option<Remembered>,
}

impl inverted::Source for Database {
    fn name(&self) -> &Path {
        self.location().name()
    }

    fn file(&mut self, extension: &'static str) -> Result<File> {
        self.index_file(extension)
    }
}

impl Database {
    pub(crate) fn index_options(&self) -> &IndexOptions {
        &self.index.options
    }

    /// They hold until they are set again. Setting the same ones costs next to nothing.
    pub(crate) fn set_index_options(&mut self, options: IndexOptions) {
        if options.name != self.index.options.name {
            self.index = IndexState::default();
        }
        self.index.options = options;
    }

    /// The tables of this `name`, with the caller's own files in their place. `None` if none is given.
    pub(crate) fn chosen_tables(
        &mut self,
        name: Option<&str>,
        uctab: Option<&Path>,
        actab: Option<&Path>,
    ) -> Result<Option<Tables>> {
        let mut tables = name.map(|name| Tables::named(name, self.encoding())).transpose()?;
        type Replace = fn(&Tables, &[u8]) -> Result<Tables>;
        let replacements: [(_, Replace); 2] =
            [(uctab, Tables::with_uctab), (actab, Tables::with_actab)];
        for (path, replace) in replacements {
            let Some(path) = path else { continue };
            let environment = self.format_environment();
            let text = environment.files.unconfined().read(path, environment.limits.source)?;
            let base = tables.map_or_else(|| self.new_index_tables(), Ok)?;
            tables = Some(replace(&base, &text).map_err(|error| error.in_file(path))?);
        }
        Ok(tables)
    }

    pub(crate) fn has_index(&mut self) -> Result<bool> {
        match self.read_index(|_| Ok(())) {
            Err(error) if error.kind() == ErrorKind::NoIndex => Ok(false),
            Err(error) if error.kind() != ErrorKind::Damaged => Err(error),
            _ => Ok(true),
        }
    }

    /// The handle that has the index's files: this one, unless the index has another name.
    pub(super) fn index_owner(&mut self) -> Result<&mut Database> {
        if self.index.outside.is_none() {
            let name = self.index.options.name.as_ref();
            let other =
                name.map(|name| self.options().environment.files.locate(name)).transpose()?;
            let other =
                other.filter(|other| other.path("cnt").ok() != self.location().path("cnt").ok());
            let open =
                |other| Self::at(other, self.options(), super::Kind::IndexOnly).map(Box::new);
            self.index.outside = Some(other.map(open).transpose()?);
        }
        match self.index.outside {
            Some(Some(ref mut outside)) => Ok(outside),
            _ => Ok(self),
        }
    }

    /// Runs `read` on one version of the index, again if a writer got in its way.
    fn read_index<T>(&mut self, mut read: impl FnMut(&mut Inverted) -> Result<T>) -> Result<T> {
        self.refresh_lone_index()?;
        self.index_owner()?.consistent(|owner| read(owner.inverted()?))
    }

    /// Without a master file, nothing tells that an index has been written to.
    pub(super) fn refresh_lone_index(&mut self) -> Result<()> {
        let owner = self.index_owner()?;
        if owner.has_master() || owner.in_transaction() { Ok(()) } else { owner.catch_up(true) }
    }

    /// The index as of the present version. Use it within [`Self::consistent`] or a transaction.
    pub(super) fn inverted(&mut self) -> Result<&mut Inverted> {
        Ok(&mut self.opened()?.index)
    }

    fn opened(&mut self) -> Result<&mut Opened> {
        let owner = self.index_owner()?;
        let age = (owner.epoch(), owner.version());
        if owner.index.opened.as_ref().is_none_or(|opened| opened.age != age) {
            let earlier = owner.index.opened.take().filter(|opened| opened.age.0 == age.0);
            let same = earlier.and_then(|earlier| owner.reopen_index(earlier, age));
            owner.index.opened = Some(same.map_or_else(|| owner.open_afresh(age), Ok)?);
        }
        Ok(owner.index.opened.as_mut().expect("it has just been opened"))
    }

    /// Drops what was read, unless another program has built the index anew in the same files.
    fn reopen_index(&mut self, earlier: Opened, age: (u64, u64)) -> Option<Opened> {
        let mut index = Inverted::open_as(self, earlier.kind, earlier.index.layout()).ok()?;
        let same =
            earlier.remembered.as_ref().is_none_or(|remembered| remembered.describes(&mut index));
        same.then_some(Opened { index, age, ..earlier })
    }

    fn open_afresh(&mut self, age: (u64, u64)) -> Result<Opened> {
        // Looking for each file in every letter case would slow every write to such a database.
        if let Some((epoch, control)) = &self.index.absent
            && (*epoch == age.0 && !self.location().storage().is_file(control))
        {
            return Err(no_index(self.location().name()));
        }
        (self.index.tables, self.index.candidates, self.index.absent) = (None, None, None);
        let (remembered, usual) =
            (self.read_remembered()?, Layout::for_master(self.master_layout()).index);
        let preferred = self.preferred_layout().index;
        let likely = remembered.as_ref().map_or(preferred, |remembered| remembered.layout);
        let (mut index, kind) = Inverted::open(self, likely).inspect_err(|error| {
            let control =
                self.location().path("cnt").ok().filter(|_| error.kind() == ErrorKind::NoIndex);
            self.index.absent = control.map(|control| (age.0, control));
        })?;
        let remembered = remembered.filter(|remembered| remembered.describes(&mut index));
        if remembered.is_none() && likely != usual && index.layout() != preferred {
            index = Inverted::open_as(self, kind, usual)?;
        }
        Ok(Opened { index, kind, age, remembered })
    }
}
