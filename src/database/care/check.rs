//! Verifies the master file, the cross-reference file and the index against one another.

use super::{PROGRESS_STEP, Report, counted, listed};
use crate::database::{Counts, Database};
use crate::error::{Error, ErrorKind, Result};
use crate::master::{Flag, Place, Pointer};
use crate::progress::Progress;
use crate::record::RawRecord;

/// What a pass over the records found that is no damage.
#[derive(Default)]
pub(super) struct Census {
    pub counts: Counts,
    locked: Vec<u32>,
}

impl Database {
    /// Changes nothing. Other writers wait meanwhile.
    pub(crate) fn check(&mut self, progress: &mut Progress) -> Result<Report> {
        self.undisturbed(|this| {
            let mut report = Report::default();
            let census = this.check_master(&mut report, progress)?;
            if report.is_sound() {
                this.index_problems(progress)?.into_iter().for_each(|line| report.problem(line));
            }
            this.note_census(&mut report, &census);
            let name = this.location.name().display();
            let Counts { active, deleted, .. } = census.counts;
            report.note(match report.is_sound() {
                true => format!("{name} is sound: {}, {deleted} deleted.", counted(active, "active record")),
                false => format!("{name} is damaged. `isis repair` saves all that can be read, and keeps the old files."),
            });
            Ok(report)
        })
    }

    pub(super) fn index_problems(&mut self, progress: &mut Progress) -> Result<Vec<String>> {
        if !self.has_index_files() && self.wants_index()? {
            return Ok(vec![
                "The index is missing, although records are marked as indexed.".to_owned(),
            ]);
        }
        match self.check_index(progress) {
            Err(error) if error.kind() == ErrorKind::Damaged => Ok(vec![sentence(&error)]),
            problems => problems,
        }
    }

    pub(super) fn check_master(
        &mut self,
        report: &mut Report,
        progress: &mut Progress,
    ) -> Result<Census> {
        let (mut census, next_mfn) = (Census::default(), self.control.next_mfn);
        if let Err(error) = self.control.verify(self.master.mst().path()) {
            report.problem(sentence(&error));
            return Ok(census);
        }
        let (mst, xrf) = (self.file_name("mst"), self.file_name("xrf"));
        if !self.location.exists("xrf") {
            report.problem(format!(
                "{xrf}: the cross-reference file is missing, so no record can be found."
            ));
            return Ok(census);
        }
        let slots = self.master.slots()?;
        if slots < next_mfn {
            report.problem(format!("{xrf}: the file is cut short; it has room for {slots} MFNs, and the next is {next_mfn}."));
        } else if let Some(block) = self.master.mislabelled_block(next_mfn)? {
            report.problem(format!(
                "{xrf}: block {block} is incomplete, or does not bear its number."
            ));
        }
        if self.control.free > self.master.mst().len()? + 1024 {
            report.problem(format!("{mst}: the file is shorter than its control record says."));
        }
        let (mut record, mut unpointed, mut hidden) = (RawRecord::new(), Vec::new(), Vec::new());
        for mfn in 1..=slots {
            if mfn % PROGRESS_STEP == 0 {
                progress.report(mfn.into(), slots.into())?;
            }
            match self.master.pointer(mfn)? {
                Pointer::At(place) if mfn >= next_mfn => {
                    hidden.extend(self.master.load(mfn, place, &mut record).is_ok().then_some(mfn));
                }
                Pointer::At(place) => match self.check_record(mfn, place, &mut record, &mut census)
                {
                    Err(error) if error.kind() == ErrorKind::Damaged => {
                        report.problem(sentence(&error))
                    }
                    result => result?,
                },
                Pointer::Unused if mfn < next_mfn => unpointed.push(mfn),
                Pointer::Unused | Pointer::Absent => {}
            }
        }
        if !unpointed.is_empty() {
            report.problem(format!(
                "{xrf}: {}: the pointer is zero, which programs take for the end of the database.",
                listed(&unpointed, 20)
            ));
        }
        if !hidden.is_empty() {
            report.problem(format!("{mst}: {}: the record exists, but the control record says that the database ends before it.", listed(&hidden, 20)));
        }
        Ok(census)
    }

    fn check_record(
        &mut self,
        mfn: u32,
        place: Place,
        record: &mut RawRecord,
        census: &mut Census,
    ) -> Result<()> {
        self.master.load(mfn, place, record)?;
        let Some(&stored) = record.stored() else { return Ok(()) };
        let fault = match self.master.leader_status(place.position)? {
            None => Some("its fields do not add up to its length"),
            Some(deleted) if deleted != place.deleted => {
                Some("the record and its pointer disagree on whether it is deleted")
            }
            _ if place.position + u64::from(stored.length) > self.control.free => {
                Some("it lies where the next new record would be written")
            }
            _ if place.flag == Flag::Both => Some("it is marked both as new and as changed"),
            _ if place.flag == Flag::Indexed && stored.back_pointer.0 != 0 => {
                Some("it points to an earlier version, but is not marked as changed")
            }
            _ if place.flag == Flag::Changed && self.fetch_indexed_stored(mfn, record).is_err() => {
                Some("its earlier version, which the index still needs, cannot be read")
            }
            _ => None,
        };
        *if place.deleted { &mut census.counts.deleted } else { &mut census.counts.active } += 1;
        census.counts.pending += u32::from(place.is_pending());
        census.locked.extend(stored.locked.then_some(mfn));
        fault.map_or(Ok(()), |fault| {
            Err(Error::damaged(self.master.mst().path(), fault).at_mfn(mfn))
        })
    }

    fn note_census(&mut self, report: &mut Report, census: &Census) {
        if !self.has_index_files() {
            report.note("There is no index to search. `isis index` builds one.".to_owned());
        } else if census.counts.pending > 0 {
            let pending = counted(census.counts.pending, "record");
            report.note(format!("Awaiting indexing, which is no damage: {pending}. `isis index` brings the index up to date."));
        }
        if !census.locked.is_empty() {
            report.note(format!(
                "Locked for editing: {}. If nobody is editing, `isis unlock` frees them.",
                listed(&census.locked, 20)
            ));
        }
        if self.control.exclusive || self.control.data_entry_locks > 0 {
            report.note("The database is marked as in use. If nobody is using it, `isis unlock` clears the marks.".to_owned());
        }
    }

    /// Whether there is an index, or there was one and its field select table is at hand.
    pub(super) fn wants_index(&mut self) -> Result<bool> {
        if self.has_index_files() {
            return Ok(true);
        }
        let mut any_indexed = false;
        match self.each_place(|_, place| any_indexed |= !place.is_pending() && !place.deleted) {
            Err(error) if error.kind() != ErrorKind::Damaged => Err(error),
            _ => Ok(any_indexed && self.location.exists("fst")),
        }
    }

    pub(super) fn has_index_files(&self) -> bool {
        crate::store::INDEX_EXTENSIONS.iter().any(|extension| self.location.exists(extension))
    }

    fn file_name(&self, extension: &str) -> String {
        let path = self.location.path(extension).unwrap_or_default();
        path.file_name().unwrap_or_default().display().to_string()
    }
}

/// An error without the advice to repair, which the report gives once.
fn sentence(error: &Error) -> String {
    let file = error.file().and_then(|file| file.file_name()).unwrap_or_default().display();
    let mfn = error.mfn().map(|mfn| format!("MFN {mfn}: ")).unwrap_or_default();
    format!("{file}: {mfn}{}.", error.cause())
}
