//! Changes many records at once.

use super::changes::Changer;
use super::{Changes, Selection, invalid};
use crate::database::{Database, Status};
use crate::error::Result;
use crate::progress::Progress;
use crate::record::RawRecord;

#[derive(Clone, Debug, Default)]
pub(crate) struct EditOptions {
    pub selection: Selection,
    pub changes: Changes,
    /// The search and the changes are in the database's own bytes.
    pub raw: bool,
}

impl Database {
    /// Writes the records that change, all or none, and counts them.
    pub(crate) fn edit(&mut self, options: &EditOptions, progress: &mut Progress) -> Result<u64> {
        self.transaction(|this| this.each_change(options, progress, |this, _, new| this.write(new)))
    }

    /// Calls `show` with each record that would change, before and after, and counts them.
    pub(crate) fn preview_edit(
        &mut self,
        options: &EditOptions,
        mut show: impl FnMut(&RawRecord, &RawRecord) -> Result<()>,
    ) -> Result<u64> {
        self.each_change(options, &mut Progress::silent(), |_, old, new| show(old, new))
    }

    fn each_change(
        &mut self,
        options: &EditOptions,
        progress: &mut Progress,
        mut act: impl FnMut(&mut Self, &RawRecord, &mut RawRecord) -> Result<()>,
    ) -> Result<u64> {
        let mut changer = Changer::new(self, &options.changes, options.raw)?;
        if changer.is_empty() && self.conversions.is_empty() {
            return Err(invalid("no change was given, such as a field update"));
        }
        let chosen = self.choose(&options.selection, options.raw)?;
        let (mut stored, mut old, mut new) =
            (self.scan()?.unconverted(), RawRecord::new(), RawRecord::new());
        let mut changed = 0;
        for batch in 0..chosen.batches() {
            for mfn in chosen.batch(batch) {
                if stored.fetch(mfn, &mut old)? != Status::Active {
                    continue;
                }
                new.clone_from(&old);
                self.conversions.apply(&mut new)?;
                changer.apply(self, &mut new)?;
                if new.mfn() != mfn {
                    return Err(invalid("an edit cannot give a record another MFN").at_mfn(mfn));
                }
                if new != old {
                    act(self, &old, &mut new).map_err(|error| error.at_mfn(mfn))?;
                    changed += 1;
                }
            }
            progress.report(batch as u64 + 1, chosen.batches() as u64)?;
        }
        Ok(changed)
    }
}
