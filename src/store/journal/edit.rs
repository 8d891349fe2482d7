//! The changes that a commit makes to one file in place.

use std::ops::Range;

use super::format::{Input, Output};
use crate::error::Result;
use crate::store::File;
use crate::store::overlay::Change;

/// The bytes that are compared at a time when a whole file is rewritten.
const PIECE: u64 = 256 << 10;

/// The changes stay in a file, since a large batch has more of them than fit in memory.
pub(crate) struct Edit {
    pub extension: String,
    pub(super) len_before: u64,
    /// The length that the file is cut to once all the changes are made.
    pub(super) cut_at: Option<u64>,
    pub(super) count: u64,
    /// The file that has the changes, as a journal lays them out, and their place in it.
    pub(super) source: File,
    pub(super) place: Range<u64>,
}

impl Edit {
    /// The writes that `file` holds back, if they change anything.
    pub(super) fn of_held(extension: &str, file: &File) -> Result<Option<Self>> {
        if file.held_writes() == 0 {
            return Ok(None);
        }
        let mut recorder = Recorder::beside(file);
        let len_before = file.each_held_change(|change| recorder.add(change))?;
        Ok(Some(recorder.finish(extension, len_before)?).filter(|edit| edit.count > 0))
    }

    /// What makes `file` the same as `new`, from `start` on.
    pub(super) fn of_rewrite(extension: &str, file: &File, new: &File, start: u64) -> Result<Self> {
        let len_before = file.len()?;
        let len = new.len()?;
        let mut recorder = Recorder::beside(file);
        let piece_of = |file: &File, offset: u64| -> Result<Vec<u8>> {
            let mut bytes = vec![0; (len - offset).min(PIECE) as usize];
            let filled = file.read_at(&mut bytes, offset)?;
            bytes.truncate(filled);
            Ok(bytes)
        };
        for offset in (start..len).step_by(PIECE as usize) {
            let change =
                Change { offset, before: piece_of(file, offset)?, after: piece_of(new, offset)? };
            if change.before != change.after {
                recorder.add(&change)?;
            }
        }
        let cut_at = (len < len_before).then_some(len);
        Ok(Self { cut_at, ..recorder.finish(extension, len_before)? })
    }

    fn each_change(&self, mut visit: impl FnMut(&Change) -> Result<()>) -> Result<()> {
        let mut input = Input::new(&self.source, self.place.clone());
        (0..self.count).try_for_each(|_| visit(&input.change()?))
    }

    /// Visits each stretch of the file's present bytes that is to be overwritten or cut off.
    pub fn each_lost_range(&self, mut visit: impl FnMut(Range<u64>) -> Result<()>) -> Result<()> {
        self.each_change(|change| {
            visit(change.offset..change.offset + change.before.len() as u64)
        })?;
        self.cut_at.map_or(Ok(()), |len| visit(len..self.len_before))
    }

    /// Whether it changes no more than four bytes, which lie together.
    pub(super) fn is_one_word(&self) -> bool {
        let mut len = 0;
        let mut measure = |change: &Change| {
            len = change.after.len();
            Ok(())
        };
        self.count == 1
            && self.cut_at.is_none()
            && self.each_change(&mut measure).is_ok()
            && len <= 4
    }

    pub fn apply(&self, file: &File) -> Result<()> {
        self.each_change(|change| file.write_at(&change.after, change.offset))
    }

    /// Cuts off what a rewritten file no longer has, and tells whether there was anything. Unlike
    /// [`Self::apply`], this cannot be undone.
    pub fn cut(&self, file: &File) -> Result<bool> {
        self.cut_at.map_or(Ok(false), |len| file.set_len(len).map(|()| true))
    }

    pub fn undo(&self, file: &File) -> Result<()> {
        self.each_change(|change| {
            // What was never written needs no undoing, and the file may refuse any write.
            let mut found = vec![0; change.before.len()];
            file.read_at(&mut found, change.offset)?;
            if found == change.before {
                Ok(())
            } else {
                file.write_at(&change.before, change.offset)
            }
        })?;
        if file.len()? > self.len_before { file.set_len(self.len_before) } else { Ok(()) }
    }

    /// Whether every byte is as it was before or will be after. If not, someone else has written.
    pub fn fits(&self, file: &File) -> Result<bool> {
        let mut fits = true;
        let mut reach = self.len_before;
        self.each_change(|change| {
            let mut found = vec![0; change.after.len()];
            file.read_at(&mut found, change.offset)?;
            let before = change.before.iter().chain(std::iter::repeat(&0));
            let mut bytes = found.iter().zip(before.zip(&change.after));
            let leaves_a_hole = change.offset > reach.saturating_add(1 << 20);
            fits &= !leaves_a_hole && bytes.all(|(now, (old, new))| now == old || now == new);
            reach = reach.max(change.offset + change.after.len() as u64);
            Ok(())
        })?;
        let len = file.len()?;
        Ok(fits && ((self.len_before..=reach).contains(&len) || self.cut_at == Some(len)))
    }
}

/// Gathers changes in a scratch file.
struct Recorder {
    output: Output,
    count: u64,
}

impl Recorder {
    fn beside(file: &File) -> Self {
        Self { output: Output::new(File::scratch(file.path().to_owned(), Vec::new())), count: 0 }
    }

    fn add(&mut self, change: &Change) -> Result<()> {
        self.count += 1;
        self.output.change(change)
    }

    fn finish(self, extension: &str, len_before: u64) -> Result<Edit> {
        let (source, len) = self.output.finish()?;
        let extension = extension.to_owned();
        Ok(Edit { extension, len_before, cut_at: None, count: self.count, source, place: 0..len })
    }
}
