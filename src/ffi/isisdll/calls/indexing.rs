//! Building and updating a space's inverted file.

use crate::ffi::isisdll::arguments::{Text, mfn_range};
use crate::ffi::isisdll::call::in_space;
use crate::ffi::isisdll::constants::{ERR_FILEINVERT, ERR_PARNULLSTR};
use crate::ffi::isisdll::failure::{CallResult, fail};
use crate::ffi::isisdll::settings::{Abi, abi};
use crate::ffi::isisdll::state::indexing::{Columns, IndexTarget};
use crate::ffi::isisdll::state::named::Named;
use crate::ffi::isisdll::state::space::Space;
use crate::ffi::isisdll::types::{Long, Outcome, long};
use crate::index::{LoadContent, PendingFlags};

/// Sets the field select table, by its file's name. Syntax errors show when it is used.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaFst(space: Long, name: Text) -> Outcome {
    in_space(space, |space| {
        let name = name.required()?;
        if name.is_empty() {
            space.indexing.set_fst(Named::default());
            if abi() == Abi::Seven {
                return fail(ERR_PARNULLSTR, "the name is empty");
            }
        } else {
            space.open_fst(name)?;
        }
        Ok(0)
    })
}

/// Sets the stop words; empty clears them. Version 5 takes a file's name, and version 7 `@file`
/// or the words themselves, one a line.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaStw(space: Long, words: Text) -> Outcome {
    in_space(space, |space| {
        let words = words.or_empty();
        if let Some(name) = words.strip_prefix(b"@") {
            space.open_stop_words(name)?;
        } else if words.is_empty() {
            space.indexing.set_stop_words(Named::default());
        } else if abi() == Abi::Five {
            space.open_stop_words(words)?;
        } else {
            space.indexing.set_stop_words(Named::unnamed(words.to_vec()));
        }
        Ok(0)
    })
}

/// Creates the inverted file that `IsisSpaIf` named, or empties it. No record is marked.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaIfCreate(space: Long) -> Outcome {
    in_space(space, |space| {
        if space.inverted.file.name.is_empty() {
            return fail(ERR_FILEINVERT, "name the inverted file with IsisSpaIf first");
        }
        space.index(IndexTarget::Named)?.create()?;
        space.reopen_inverted()?;
        Ok(0)
    })
}

/// Brings the inverted file up to date with one record, if that is marked for indexing.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecIfUpdate(space: Long, mfn: Long) -> Outcome {
    in_space(space, |space| update_index(space, mfn, mfn, PendingFlags::Clear))
}

/// As `IsisRecIfUpdate`, for a range. `keep_marks` lets a second inverted file follow.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecIfUpdateEx(
    space: Long,
    from_mfn: Long,
    to_mfn: Long,
    keep_marks: Long,
) -> Outcome {
    let pending_flags = if keep_marks == 0 { PendingFlags::Clear } else { PendingFlags::Keep };
    in_space(space, |space| update_index(space, from_mfn, to_mfn, pending_flags))
}

/// Writes the keys of a range of records to the link files `.ln1` and `.ln2`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisRecLnk(space: Long, from_mfn: Long, to_mfn: Long) -> Outcome {
    in_space(space, |space| {
        let mfns = mfn_range(from_mfn, to_mfn)?;
        space.master.check_open()?;
        space.indexing.check_fst()?;
        // With no inverted file, version 7 names the link files after the master file.
        let target = if abi() == Abi::Seven && !space.inverted.file.is_open() {
            IndexTarget::Own
        } else {
            space.inverted.check_open()?;
            IndexTarget::Named
        };
        space.index(target)?.write_link_files(mfns)?;
        Ok(0)
    })
}

/// Sorts the link files into `.lk1` and `.lk2`.
#[unsafe(no_mangle)]
pub extern "system" fn IsisLnkSort(space: Long) -> Outcome {
    in_space(space, |space| {
        space.indexing.sort_link_files(&mut space.inverted)?;
        Ok(0)
    })
}

/// As `IsisLnkIfLoadEx`, with all three choices on.
#[unsafe(no_mangle)]
pub extern "system" fn IsisLnkIfLoad(space: Long) -> Outcome {
    in_space(space, |space| load_links(space, LoadContent::KeysAndPostings, PendingFlags::Clear))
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
    let content = if postings == 0 { LoadContent::KeysOnly } else { LoadContent::KeysAndPostings };
    let pending_flags = if clear_marks == 0 { PendingFlags::Keep } else { PendingFlags::Clear };
    in_space(space, |space| load_links(space, content, pending_flags))
}

/// Chooses the form of the unsorted and of the sorted link files: 0 is free, 1 is fixed columns.
#[unsafe(no_mangle)]
pub extern "system" fn IsisSpaLnkFix(space: Long, unsorted: Long, sorted: Long) -> Outcome {
    in_space(space, |space| {
        let columns = |flag| if flag == 0 { Columns::Free } else { Columns::Fixed };
        space.indexing.set_link_columns(columns(unsorted), columns(sorted));
        Ok(0)
    })
}

fn update_index(
    space: &mut Space,
    from_mfn: Long,
    to_mfn: Long,
    pending_flags: PendingFlags,
) -> CallResult {
    let mfns = mfn_range(from_mfn, to_mfn)?;
    space.master.check_open()?;
    space.inverted.check_open()?;
    space.indexing.check_fst()?;
    space.index(IndexTarget::Named)?.update(mfns, pending_flags)?;
    Ok(0)
}

fn load_links(space: &mut Space, content: LoadContent, pending_flags: PendingFlags) -> CallResult {
    space.master.check_open()?;
    space.inverted.check_open()?;
    let links = space.index(IndexTarget::Named)?.load_link_files(content, pending_flags)?;
    space.reopen_inverted()?;
    Ok(long(links))
}
