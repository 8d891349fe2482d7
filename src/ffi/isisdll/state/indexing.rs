//! What a space indexes with, and the work on an inverted file.
//!
//! That work is done through the master file's handle, which first has to be told the FST, the stop
//! words, the tables and the inverted file to use.

use std::ops::RangeInclusive;

use super::inverted::InvertedFile;
use super::master::MasterFile;
use super::named::Named;
use crate::database::{Database, IndexOptions, LinkForm, Source};
use crate::error::{ErrorKind, Result};
use crate::ffi::isisdll::constants::{ERR_DBDELOCK, ERR_DBEWLOCK, ERR_FILEFST, ERR_PARSRCSYNT};
use crate::ffi::isisdll::failure::{CallResult, OrCode};
use crate::ffi::isisdll::settings::by_version;
use crate::ffi::isisdll::types::Long;
use crate::progress::Progress;
use crate::search::{Hits, SearchOptions};
use crate::text::{Tables, TextMode};

pub(crate) struct Indexing {
    fst: Named<Vec<u8>>,
    stop_words: Named<Vec<u8>>,
    /// The form of the `.ln1` and `.ln2` files.
    unsorted: LinkForm,
    /// The form of the `.lk1` and `.lk2` files.
    sorted: LinkForm,
    /// What the master file's handle is set to, or `None` if it has to be set again.
    target: Option<IndexTarget>,
}

/// Which inverted file the master file's handle works on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum IndexTarget {
    /// The one that has the master file's name, which formats use.
    Own,
    /// The one that `IsisSpaIf` named.
    Named,
    /// As `Named`, but updating it leaves the records marked for indexing.
    NamedKeepingMarks,
}

/// The columns of a link file.
#[derive(Clone, Copy)]
pub(crate) enum Columns {
    Free,
    Fixed,
}

/// What loading link files does.
#[derive(Clone, Copy)]
pub(crate) struct LoadOptions {
    pub clear_marks: bool,
    /// Without postings only the keys are loaded.
    pub with_postings: bool,
}

/// The master file's handle, set to work on one inverted file.
pub(crate) struct TargetIndex<'a> {
    master: &'a mut Database,
    indexing: &'a Indexing,
}

impl Columns {
    fn link_form(self) -> LinkForm {
        match self {
            Self::Free => LinkForm::Free,
            Self::Fixed => LinkForm::Fixed { mfn_width: by_version(8, 9) },
        }
    }
}

impl Indexing {
    pub fn new() -> Self {
        let form = by_version(Columns::Free, Columns::Fixed).link_form();
        Self {
            fst: Named::default(),
            stop_words: Named::default(),
            unsorted: form,
            sorted: form,
            target: None,
        }
    }

    pub fn fst(&self) -> &Named<Vec<u8>> {
        &self.fst
    }

    pub fn stop_words(&self) -> &Named<Vec<u8>> {
        &self.stop_words
    }

    pub fn check_fst(&mut self) -> CallResult<()> {
        self.fst.get(ERR_FILEFST, "field select table").map(drop)
    }

    pub fn set_fst(&mut self, fst: Named<Vec<u8>>) {
        self.fst = fst;
        self.forget_target();
    }

    pub fn set_stop_words(&mut self, stop_words: Named<Vec<u8>>) {
        self.stop_words = stop_words;
        self.forget_target();
    }

    pub fn set_link_columns(&mut self, unsorted: Columns, sorted: Columns) {
        self.unsorted = unsorted.link_form();
        self.sorted = sorted.link_form();
    }

    /// Call this when the space's files or tables have changed.
    pub fn forget_target(&mut self) {
        self.target = None;
    }

    /// Sets the master file's handle to work on `target`, unless it does so already.
    #[inline]
    pub fn select<'a>(
        &'a mut self,
        target: IndexTarget,
        master: &'a mut MasterFile,
        inverted: &InvertedFile,
        tables: &Tables,
    ) -> CallResult<TargetIndex<'a>> {
        let names_differ = inverted.file.name != master.file.name;
        let target =
            if target == IndexTarget::Named && !names_differ { IndexTarget::Own } else { target };
        let master = master.database()?;
        if self.target != Some(target) {
            master.set_index_options(IndexOptions {
                fst: self.fst.open.clone().map(Source::Text),
                stop_words: self.stop_words.open.clone().map(Source::Text),
                tables: Some(tables.clone()),
                name: (names_differ && target != IndexTarget::Own).then(|| inverted.file.path()),
                keep_marks: target == IndexTarget::NamedKeepingMarks,
                text: TextMode::Raw,
                ..IndexOptions::default()
            });
            self.target = Some(target);
        }
        Ok(TargetIndex { master, indexing: self })
    }

    pub fn sort_link_files(&self, inverted: &mut InvertedFile) -> CallResult<()> {
        Ok(inverted.database()?.sort_link_files(self.unsorted, self.sorted)?)
    }
}

impl TargetIndex<'_> {
    pub fn exists(self) -> CallResult<bool> {
        Ok(self.master.has_index()?)
    }

    pub fn search(self, expression: &[u8], options: &SearchOptions) -> CallResult<Hits> {
        self.master.search(expression, options).or_code_if(ErrorKind::Syntax, ERR_PARSRCSYNT)
    }

    /// Creates the inverted file, or empties it.
    pub fn create(self) -> CallResult<()> {
        alone(self.master, ERR_DBEWLOCK, Database::create_index)
    }

    /// Indexes those of `mfns` that are marked for it.
    pub fn update(self, mfns: RangeInclusive<u32>) -> CallResult<()> {
        alone(self.master, ERR_DBDELOCK, |master| {
            master.update_index(mfns, &mut Progress::silent())
        })?;
        Ok(())
    }

    pub fn write_link_files(self, mfns: RangeInclusive<u32>) -> CallResult<()> {
        self.master.write_link_files(mfns, self.indexing.unsorted)?;
        Ok(())
    }

    /// Replaces the inverted file with the sorted link files, and returns the number of links.
    pub fn load_link_files(self, options: LoadOptions) -> CallResult<u64> {
        alone(self.master, ERR_DBEWLOCK, |master| {
            master.load_link_files(self.indexing.sorted, options.clear_marks, options.with_postings)
        })
    }
}

/// Indexing needs the database to itself. `code` is the error for another's data-entry lock.
fn alone<T>(
    master: &mut Database,
    code: Long,
    change: impl FnOnce(&mut Database) -> Result<T>,
) -> CallResult<T> {
    let outcome = master.transaction(|master| match master.refuse_data_entry_by_others() {
        Ok(()) => change(master).map(Ok),
        Err(refusal) => Ok(Err(refusal)),
    });
    outcome?.or_code(code)
}
