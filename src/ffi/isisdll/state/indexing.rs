//! What a space indexes with, and the work on an inverted file.

use std::ops::RangeInclusive;

use super::inverted::InvertedFile;
use super::master::MasterFile;
use super::named::Named;
use crate::conversions::Conversions;
use crate::database::{self, Database, Environment, IndexAccess};
use crate::error::{ErrorKind, Remedy, Result};
use crate::exchange::LinkForm;
use crate::ffi::isisdll::constants::{
    ERR_DBDELOCK, ERR_DBEWLOCK, ERR_FILEFST, ERR_FILEMASTER, ERR_PARSRCSYNT,
};
use crate::ffi::isisdll::failure::{CallResult, OrCode};
use crate::ffi::isisdll::settings::by_version;
use crate::ffi::isisdll::types::Long;
use crate::index::{Dictionary, Index, IndexSpec, LoadContent, PendingFlags, TextSource};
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
    /// The index of each [`IndexTarget`], once it has been needed.
    own: Option<Index>,
    named: Option<Index>,
}

/// Which inverted file to work on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum IndexTarget {
    /// The one that has the master file's name, which formats use.
    Own,
    /// The one that `IsisSpaIf` named.
    Named,
}

/// The columns of a link file.
#[derive(Clone, Copy)]
pub(crate) enum Columns {
    Free,
    Fixed,
}

/// One inverted file, with the master file whose keys it holds.
pub(crate) struct TargetIndex<'a> {
    master: &'a mut Database,
    index: &'a mut Index,
    conversions: &'a Conversions,
    unsorted: LinkForm,
    sorted: LinkForm,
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
            own: None,
            named: None,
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
        self.close_indexes();
    }

    pub fn set_stop_words(&mut self, stop_words: Named<Vec<u8>>) {
        self.stop_words = stop_words;
        self.close_indexes();
    }

    pub fn set_link_columns(&mut self, unsorted: Columns, sorted: Columns) {
        self.unsorted = unsorted.link_form();
        self.sorted = sorted.link_form();
    }

    /// Call this when the space's files or tables have changed.
    pub fn close_indexes(&mut self) {
        self.own = None;
        self.named = None;
    }

    /// The index of `target`, which sees records through the space's gizmo as the original's does.
    #[inline]
    pub fn select<'a>(
        &'a mut self,
        target: IndexTarget,
        master: &'a mut MasterFile,
        inverted: &InvertedFile,
        tables: &Tables,
        environment: impl FnOnce() -> Environment,
    ) -> CallResult<TargetIndex<'a>> {
        let is_separate = target == IndexTarget::Named && inverted.file.name != master.file.name;
        let conversions = &master.conversions;
        let master = master.file.get(ERR_FILEMASTER, "master file")?;
        let kept = if is_separate { &mut self.named } else { &mut self.own };
        kept.take_if(|index| index.spec().conversions != *conversions);
        let index = match kept {
            Some(index) => index,
            None => {
                // A file that is open stays the same one, whatever its name has come to mean since.
                let open = inverted.file.open.as_ref().filter(|_| is_separate);
                let spec = IndexSpec {
                    fst: self.fst.open.clone().map(TextSource::Bytes),
                    stop_words: self.stop_words.open.clone().map(TextSource::Bytes),
                    tables: Some(tables.clone()),
                    conversions: conversions.clone(),
                    name: (is_separate && open.is_none()).then(|| inverted.file.path()),
                    layout: None,
                    text_mode: TextMode::Raw,
                };
                let mut index = master.new_index_in(spec, &environment())?;
                if let Some(open) = open {
                    index.dictionary =
                        Dictionary::at(open.location().clone(), &master.connection.snapshot)?;
                }
                kept.insert(index)
            }
        };
        Ok(TargetIndex { master, index, conversions, unsorted: self.unsorted, sorted: self.sorted })
    }

    pub fn sort_link_files(&self, inverted: &mut InvertedFile) -> CallResult<()> {
        Ok(inverted.database()?.own_index().sort_link_files(self.unsorted, self.sorted)?)
    }
}

impl TargetIndex<'_> {
    pub fn exists(self) -> CallResult<bool> {
        Ok(self.master.with_index(self.index).exists()?)
    }

    pub fn search(self, expression: &[u8], options: &SearchOptions) -> CallResult<Hits> {
        let mut index = self.master.with_index(self.index);
        let hits = database::search(&mut index, self.conversions, expression, options);
        hits.or_code_if(ErrorKind::Syntax, ERR_PARSRCSYNT)
    }

    /// Creates the inverted file, or empties it.
    pub fn create(self) -> CallResult<()> {
        self.change(ERR_DBEWLOCK, |index| index.empty())
    }

    /// Indexes those of `mfns` that await it.
    pub fn update(self, mfns: RangeInclusive<u32>, pending_flags: PendingFlags) -> CallResult<()> {
        self.change(ERR_DBDELOCK, |index| {
            index.update(mfns, pending_flags, &mut Progress::silent()).map(drop)
        })
    }

    pub fn write_link_files(self, mfns: RangeInclusive<u32>) -> CallResult<()> {
        Ok(self.master.with_index(self.index).write_link_files(mfns, self.unsorted)?)
    }

    /// Replaces the inverted file with the sorted link files, and returns the number of links.
    pub fn load_link_files(
        self,
        content: LoadContent,
        pending_flags: PendingFlags,
    ) -> CallResult<u64> {
        let form = self.sorted;
        self.change(ERR_DBEWLOCK, |index| index.load_link_files(form, content, pending_flags))
    }

    /// Indexing needs the database to itself. `code` is the error for another's data-entry lock.
    fn change<T>(
        self,
        code: Long,
        change: impl FnOnce(&mut IndexAccess) -> Result<T>,
    ) -> CallResult<T> {
        let changed =
            self.master.transact_alone(|master| change(&mut master.with_index(self.index)));
        let is_lock_flag = matches!(&changed, Err(error) if error.remedy() == Some(Remedy::Unlock));
        if is_lock_flag && !self.master.connection.snapshot.control.exclusive {
            return changed.or_code(code);
        }
        Ok(changed?)
    }
}
