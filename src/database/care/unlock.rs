//! Clears the locks that a program left behind when it died.

use super::{Report, counted, listed};
use crate::database::Database;
use crate::error::{ErrorKind, Result};
use crate::record::RawRecord;

impl Database {
    /// Clears the control record's marks and every record's lock, whoever set them.
    pub(crate) fn unlock(&mut self) -> Result<Report> {
        self.transaction_despite_marks(|this| {
            this.control.verify(this.master.mst().path())?;
            let (mut report, mut record, mut freed) = (Report::default(), RawRecord::new(), Vec::new());
            if std::mem::take(&mut this.control.exclusive) {
                report.note("Cleared the exclusive write lock. If its holder died while indexing, run `isis check`.".to_owned());
            }
            match std::mem::take(&mut this.control.data_entry_locks) {
                0 => {}
                count => report.note(format!("Cleared {}.", counted(count, "data entry lock"))),
            }
            for mfn in (1..this.control.next_mfn).take(this.master.slots()? as usize) {
                // A damaged database must be unlocked before it can be repaired.
                match this.fetch_stored(mfn, &mut record) {
                    Err(error) if error.kind() == ErrorKind::Damaged => continue,
                    status => status?,
                };
                if let Some(stored) = record.stored().filter(|stored| stored.locked) {
                    this.master.set_locked(stored.position, stored.length, false)?;
                    freed.push(mfn);
                }
            }
            this.own_locks = Default::default();
            if !freed.is_empty() {
                report.note(format!("Unlocked {}.", listed(&freed, 20)));
            }
            if report.notes.is_empty() {
                report.note("Nothing was locked.".to_owned());
            }
            Ok(report)
        })
    }
}
