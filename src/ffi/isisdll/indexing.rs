//! Building and updating a space's inverted file.

use super::arguments::*;
use super::call::{Attempt, Coded, fail, in_space};
use super::constants::*;
use super::settings::{Abi, abi, by_version};
use super::space::{Named, Space};
use crate::database::{Database, IndexOptions, LinkForm, Source};
use crate::error::Result;
use crate::progress::Progress;
use crate::text::TextMode;

pub(super) struct Indexing {
    pub fst: Named<Vec<u8>>,
    pub stop_words: Named<Vec<u8>>,
    /// The forms of the `.ln` and of the `.lk` files.
    unsorted: LinkForm,
    sorted: LinkForm,
    /// What the master file was last told, until something changes.
    aim: Option<Aim>,
}

/// Which inverted file the master file's handle works on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Aim {
    /// The one of the same name, which formats use.
    Own,
    /// The one that the space has named.
    Named,
    NamedKeepingMarks,
}

impl Default for Indexing {
    fn default() -> Self {
        let form = link_form(abi() == Abi::Seven);
        let (fst, stop_words) = Default::default();
        Self { fst, stop_words, unsorted: form, sorted: form, aim: None }
    }
}

impl Indexing {
    pub fn changed(&mut self) {
        self.aim = None;
    }
}

fn link_form(fixed: bool) -> LinkForm {
    if fixed { LinkForm::Fixed { mfn_width: by_version(8, 9) } } else { LinkForm::Free }
}

/// Sets the field select table, by its file's name. Syntax errors show when it is used.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaFst(space: Long, name: Text) -> Outcome {
    in_space(space, |space| match name.required()? {
        b"" => {
            (space.indexing.fst, space.indexing.aim) = Default::default();
            if abi() == Abi::Five { Ok(0) } else { fail(ERR_PARNULLSTR, "the name is empty") }
        }
        name => space.open_fst(name),
    })
}

/// Sets the stop words; empty clears them. Version 5 takes a file's name, and version 7 `@file`
/// or the words themselves, one a line.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaStw(space: Long, words: Text) -> Outcome {
    in_space(space, |space| match (words.or_empty(), abi()) {
        ([b'@', name @ ..], _) | (name @ [_, ..], Abi::Five) => space.open_stop_words(name),
        (words, _) => {
            space.indexing.changed();
            space.indexing.stop_words = space.text_or_file(words, "stw", ERR_FILESTW)?;
            Ok(0)
        }
    })
}

/// Creates the inverted file that `IsisSpaIf` named, or empties it. No record is marked.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaIfCreate(space: Long) -> Outcome {
    in_space(space, |space| {
        if space.inverted.name.is_empty() {
            return fail(ERR_FILEINVERT, "name the inverted file with IsisSpaIf first");
        }
        alone(space.aim(Aim::Named)?, ERR_DBEWLOCK, Database::create_index)?;
        space.reopen_inverted()
    })
}

/// Brings the inverted file up to date with one record, if that is marked for indexing.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecIfUpdate(space: Long, mfn: Long) -> Outcome {
    in_space(space, |space| space.update_index(mfn, mfn, false))
}

/// As `IsisRecIfUpdate`, for a range. `keep_marks` lets a second inverted file follow.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecIfUpdateEx(
    space: Long,
    from_mfn: Long,
    to_mfn: Long,
    keep_marks: Long,
) -> Outcome {
    in_space(space, |space| space.update_index(from_mfn, to_mfn, keep_marks != 0))
}

/// Writes the keys of a range of records to the link files `.ln1` and `.ln2`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecLnk(space: Long, from_mfn: Long, to_mfn: Long) -> Outcome {
    in_space(space, |space| {
        let (mfns, form) = (mfn_range(from_mfn, to_mfn)?, space.indexing.unsorted);
        space.master()?;
        space.fst()?;
        // With no inverted file, version 7 names them after the master file.
        let own = abi() == Abi::Seven && space.inverted.open.is_none();
        let aim = if own { Aim::Own } else { space.inverted().map(|_| Aim::Named)? };
        space.aim(aim)?.write_link_files(mfns, form)?;
        Ok(0)
    })
}

/// Sorts the link files into `.lk1` and `.lk2`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisLnkSort(space: Long) -> Outcome {
    in_space(space, |space| {
        let Indexing { unsorted, sorted, .. } = space.indexing;
        space.inverted()?.sort_link_files(unsorted, sorted)?;
        Ok(0)
    })
}

/// As `IsisLnkIfLoadEx`, with all three choices on.
#[unsafe(no_mangle)]
pub extern "system" fn IsisLnkIfLoad(space: Long) -> Outcome {
    in_space(space, |space| space.load_links(true, true))
}

/// Replaces the inverted file with the sorted link files, and returns the number of links.
/// Without `postings` only the keys are loaded. The trees are balanced in any case.
#[unsafe(no_mangle)]
pub extern "system" fn IsisLnkIfLoadEx(
    space: Long,
    clear_marks: Long,
    postings: Long,
    balance: Long,
) -> Outcome {
    let _ = balance;
    in_space(space, |space| space.load_links(clear_marks != 0, postings != 0))
}

/// Chooses the form of the unsorted and of the sorted link files: 0 is free, 1 is fixed columns.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaLnkFix(space: Long, unsorted: Long, sorted: Long) -> Outcome {
    in_space(space, |space| {
        (space.indexing.unsorted, space.indexing.sorted) =
            (link_form(unsorted != 0), link_form(sorted != 0));
        Ok(0)
    })
}

impl Space {
    pub(super) fn open_fst(&mut self, name: &[u8]) -> Attempt {
        (self.indexing.fst, self.indexing.aim) = Default::default();
        self.indexing.fst = self.text_file(name, "fst", ERR_FILEFST)?;
        Ok(0)
    }

    pub(super) fn open_stop_words(&mut self, name: &[u8]) -> Attempt {
        (self.indexing.stop_words, self.indexing.aim) = Default::default();
        self.indexing.stop_words = self.text_file(name, "stw", ERR_FILESTW)?;
        Ok(0)
    }

    /// The master file, set to use the space's FST, stop words and tables.
    #[inline]
    pub(super) fn aim(&mut self, aim: Aim) -> Attempt<&mut Database> {
        self.refresh()?;
        let is_apart = self.inverted.name != self.master.name;
        let aim = if aim == Aim::Named && !is_apart { Aim::Own } else { aim };
        if self.indexing.aim != Some(aim) {
            let options = IndexOptions {
                fst: self.indexing.fst.open.clone().map(Source::Text),
                stop_words: self.indexing.stop_words.open.clone().map(Source::Text),
                tables: Some(self.refresh()?.clone()),
                name: (is_apart && aim != Aim::Own).then(|| self.inverted.path()),
                keep_marks: aim == Aim::NamedKeepingMarks,
                text: TextMode::Raw,
                ..IndexOptions::default()
            };
            self.master()?.set_index_options(options);
            self.indexing.aim = Some(aim);
        }
        self.master()
    }

    fn fst(&mut self) -> Attempt<&mut Vec<u8>> {
        self.indexing.fst.get(ERR_FILEFST, "field select table")
    }

    fn update_index(&mut self, from: Long, to: Long, keep_marks: bool) -> Attempt {
        let mfns = mfn_range(from, to)?;
        self.master()?;
        self.inverted()?;
        self.fst()?;
        let master = self.aim(if keep_marks { Aim::NamedKeepingMarks } else { Aim::Named })?;
        alone(master, ERR_DBDELOCK, |master| master.update_index(mfns, &mut Progress::silent()))?;
        Ok(0)
    }

    fn load_links(&mut self, clear_marks: bool, postings: bool) -> Attempt {
        self.master()?;
        self.inverted()?;
        let form = self.indexing.sorted;
        let load = |master: &mut Database| master.load_link_files(form, clear_marks, postings);
        let links = alone(self.aim(Aim::Named)?, ERR_DBEWLOCK, load)?;
        self.reopen_inverted().map(|_| long(links))
    }
}

/// Indexing needs the database to itself. `code` is the error for another's data-entry lock.
fn alone<T>(
    master: &mut Database,
    code: Long,
    change: impl FnOnce(&mut Database) -> Result<T>,
) -> Attempt<T> {
    let outcome = master.transaction(|master| match master.refuse_data_entry_by_others() {
        Ok(()) => change(master).map(Ok),
        Err(refusal) => Ok(Err(refusal)),
    });
    outcome?.or_code(code)
}
