//! Rewrites the master file without the old versions of its records.

use super::{PROGRESS_STEP, Report, counted};
use crate::database::loader::stage_master;
use crate::database::{Database, Status};
use crate::error::Result;
use crate::master::{Builder, Flag, Heading, Place, back_pointer_to, position_of};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::Staging;

impl Database {
    /// Every MFN, lock and mark stays, so the index stays true. `purge` removes deleted records for good.
    pub(crate) fn compact(&mut self, purge: bool, progress: &mut Progress) -> Result<Report> {
        self.transaction(|this| {
            this.control.verify(this.master.mst().path())?;
            this.refuse_data_entry_by_others()?;
            this.refuse_later_records()?;
            let (next_mfn, size) = (this.control.next_mfn, this.master.mst().len()?);
            let mut staging = this.location.staging();
            let mut builder = this.stage_successor(&mut staging)?;
            let (mut record, mut earlier, mut purged) = (RawRecord::new(), RawRecord::new(), 0_u32);
            let has_index = this.has_index_files();
            for mfn in 1..next_mfn {
                if mfn % PROGRESS_STEP == 0 {
                    progress.report(mfn.into(), next_mfn.into())?;
                }
                let status = this.fetch_stored(mfn, &mut record)?;
                let Some(place) = this.master.pointer(mfn)?.place() else { continue };
                let is_in_index = has_index && place.flag == Flag::Changed;
                if purge && status == Status::Deleted && !is_in_index {
                    purged += 1;
                } else {
                    this.copy_record(&mut builder, &record, place.flag, &mut earlier)?;
                }
            }
            builder.skip_to(next_mfn)?;
            builder.finish()?;
            let new_size = builder.control.free.next_multiple_of(512);
            this.install(staging)?;
            let mut report =
                Report::noting(format!("The master file went from {size} to {new_size} bytes."));
            if purge {
                report.note(format!("Removed for good: {}.", counted(purged, "deleted record")));
            }
            Ok(report)
        })
    }

    /// A master file like the present one, which takes any record that the present one holds.
    pub(super) fn stage_successor(&self, staging: &mut Staging) -> Result<Builder> {
        let mut builder = stage_master(&self.location, staging, self.master.layout)?;
        builder.max_record = if self.master.layout.wide { i32::MAX as usize } else { 1 << 15 };
        builder.control.message_file = self.control.message_file;
        Ok(builder)
    }

    /// Copies a record that was just read, and the earlier version that the index reflects.
    pub(super) fn copy_record(
        &mut self,
        builder: &mut Builder,
        record: &RawRecord,
        flag: Flag,
        earlier: &mut RawRecord,
    ) -> Result<()> {
        let (mfn, stored) = (record.mfn(), record.stored());
        let locked = stored.is_some_and(|stored| stored.locked);
        let mut heading =
            Heading { mfn, deleted: record.is_deleted(), locked, ..Heading::default() };
        let flag = if flag == Flag::Both { Flag::Changed } else { flag };
        let back = stored.and_then(|stored| position_of(stored.back_pointer));
        if let (Flag::Changed, Some(position)) = (flag, back) {
            self.master.load(mfn, Place { position, deleted: false, flag }, earlier)?;
            let position = builder.add_version(Heading { mfn, ..Heading::default() }, earlier)?;
            heading.back_pointer = back_pointer_to(position);
        }
        builder.add(heading, record, flag)
    }

    /// Records beyond a damaged next MFN would be left behind with the old file.
    fn refuse_later_records(&mut self) -> Result<()> {
        let mut record = RawRecord::new();
        for mfn in self.control.next_mfn..=self.master.slots()? {
            let place = self.master.pointer(mfn)?.place();
            if place.is_some_and(|place| self.master.load(mfn, place, &mut record).is_ok()) {
                let cause = "the record exists, but the control record says that the database ends before it";
                return Err(crate::Error::damaged(self.master.mst().path(), cause).at_mfn(mfn));
            }
        }
        Ok(())
    }
}
