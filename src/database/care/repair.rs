//! Rebuilds a damaged database from whatever records its master file still holds.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;

use super::{PROGRESS_STEP, Report, counted, listed};
use crate::database::{Database, Existing, IndexOptions};
use crate::error::{Error, ErrorKind, Result};
use crate::master::{Flag, Place, Pointer, Salvage};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::text::Tables;

/// Where the record of an MFN is to be taken from.
#[derive(Clone, Copy)]
struct Source {
    place: Place,
    /// The MFN in its leader, which may be the damaged part.
    labelled: u32,
    /// Whether the cross-reference file led to it.
    pointed: bool,
}

#[derive(Default)]
struct Survey {
    sources: BTreeMap<u32, Source>,
    /// The MFNs whose pointer leads to no record of theirs, by that position.
    misled: HashMap<u64, u32>,
    /// The MFNs that had a record, or may have had.
    expected: Vec<u32>,
    removed: Vec<u32>,
    next_mfn: u32,
}

impl Database {
    /// Does nothing to a sound database. Otherwise first copies the files to `NAME-damaged`. The
    /// report is sound unless a record was lost or the index is still wrong.
    pub(crate) fn repair(&mut self, progress: &mut Progress) -> Result<Report> {
        let (mut report, mut found, mut wants_index) =
            (Report::default(), Report::default(), false);
        let mut rebuild_master = |this: &mut Self| {
            this.check_master(&mut found, progress)?;
            let master_is_sound = found.is_sound();
            if master_is_sound && this.index_problems(progress)?.is_empty() {
                return Ok(None);
            }
            let is_valid = this.control.verify(this.master.mst().path()).is_ok();
            if is_valid && !master_is_sound {
                this.refuse_data_entry_by_others()?;
            }
            wants_index = this.wants_index()?;
            let kept = this.keep_old_files()?;
            if !master_is_sound {
                this.rebuild_master(is_valid, &mut report, progress)?;
            }
            Ok(Some(kept))
        };
        // The marks in a damaged control record mean nothing.
        let kept = match self.control()?.verify(self.master.mst().path()) {
            Ok(()) => self.transaction(&mut rebuild_master),
            Err(_) => self.transaction_despite_marks(&mut rebuild_master),
        };
        let Some(kept) = kept? else {
            return Ok(Report::noting(format!(
                "{} is sound, and was left as it is.",
                self.location.name().display()
            )));
        };
        if wants_index {
            self.repair_index(&mut report, progress)?;
        }
        report.note(format!("The old files are kept as {}.", kept.display()));
        Ok(report)
    }

    fn repair_index(&mut self, report: &mut Report, progress: &mut Progress) -> Result<()> {
        let rebuilt = self.rebuild_index(progress).and_then(|rebuilt| {
            // Nothing shows which tables a lost index had, and the originals' keep it of use to them.
            let tables = Some(Tables::cisis(self.encoding()));
            Ok(rebuilt
                || self
                    .index_by_own_fst(IndexOptions { tables, ..Default::default() }, progress)?)
        });
        let cause = match rebuilt {
            Ok(true) => {
                report.note("The index was rebuilt.".to_owned());
                return Ok(());
            }
            Ok(false) => "there is no field select table".to_owned(),
            Err(error) if matches!(error.kind(), ErrorKind::Io | ErrorKind::Cancelled) => {
                return Err(error);
            }
            Err(error) => error.to_string(),
        };
        let line =
            format!("The index was not rebuilt: {cause}. `isis index --fst FILE` rebuilds it.");
        match self.index_problems(progress)?.is_empty() {
            true => report.note(line),
            false => report.problem(line),
        }
        Ok(())
    }

    /// Builds the index from `DB.fst`, and tells whether there is one.
    pub(super) fn index_by_own_fst(
        &mut self,
        how: IndexOptions,
        progress: &mut Progress,
    ) -> Result<bool> {
        if !self.location.exists("fst") {
            return Ok(false);
        }
        self.set_index_options(how);
        self.invert(progress).map(|_| true)
    }

    fn keep_old_files(&mut self) -> Result<PathBuf> {
        let stem = self.master.mst().path().with_extension("").into_os_string();
        for number in 1..=1000 {
            let mut name = stem.clone();
            name.push(if number == 1 {
                "-damaged".to_owned()
            } else {
                format!("-damaged-{number}")
            });
            let target = self.location.files().clone().unconfined().locate(name.as_ref())?;
            if !target.exists("mst") {
                let staging = self.stage_copy(&target, Existing::Refuse)?;
                crate::database::loader::install_master(
                    &target,
                    &self.options,
                    Existing::Refuse,
                    staging,
                )?;
                return Ok(PathBuf::from(name.clone()).file_name().map_or(name, Into::into).into());
            }
        }
        Err(Error::new(
            ErrorKind::AlreadyExists,
            "1000 damaged copies are kept already; remove some",
        )
        .in_file(stem))
    }

    fn rebuild_master(
        &mut self,
        control_is_valid: bool,
        report: &mut Report,
        progress: &mut Progress,
    ) -> Result<()> {
        if self.master.layout_is_guess {
            self.master.find_layout(if control_is_valid { self.control.shift } else { 0 })?;
        }
        self.control.message_file &= control_is_valid;
        let mut survey = self.survey_pointers(control_is_valid)?;
        self.survey_versions(&mut survey, control_is_valid, progress)?;
        if survey.sources.is_empty() && !control_is_valid {
            let cause = "no record can be found in the file, so it was left as it is";
            return Err(Error::new(ErrorKind::BadInput, cause).in_file(self.master.mst().path()));
        }
        let mut staging = self.location.staging();
        let mut builder = self.stage_successor(&mut staging)?;
        let (mut record, mut earlier, mut saved) = (RawRecord::new(), RawRecord::new(), Vec::new());
        let has_index = self.has_index_files();
        for (&mfn, source) in &survey.sources {
            if self.master.load(source.labelled, source.place, &mut record).is_err() {
                continue;
            }
            record.set_mfn(mfn);
            let has_earlier = record.stored().is_some_and(|stored| stored.back_pointer.0 != 0);
            let flag = match source.place.flag {
                _ if !has_index => Flag::New,
                Flag::Indexed if has_earlier => Flag::Changed,
                flag => flag,
            };
            match self.copy_record(&mut builder, &record, flag, &mut earlier) {
                Err(error) if error.kind() == ErrorKind::Damaged => {
                    self.copy_record(&mut builder, &record, Flag::New, &mut earlier)?
                }
                Err(error) if error.kind() == ErrorKind::TooLarge => continue,
                result => result?,
            }
            saved.push(mfn);
        }
        builder.skip_to(survey.next_mfn)?;
        builder.finish()?;
        self.install(staging)?;
        survey.describe(&saved, report);
        Ok(())
    }

    fn survey_pointers(&mut self, control_is_valid: bool) -> Result<Survey> {
        let (mut survey, mut record) = (Survey::default(), RawRecord::new());
        let slots = self.master.slots()?;
        // Each record takes at least a leader, so a next MFN beyond both files is the damage.
        let most = u64::from(slots).max(self.master.mst().len()? / 16).max(1 << 16) + 1;
        let is_credible = control_is_valid && u64::from(self.control.next_mfn) <= most;
        survey.next_mfn = if is_credible { self.control.next_mfn } else { 1 };
        for mfn in 1..=slots.max(survey.next_mfn - 1) {
            match self.master.pointer(mfn).unwrap_or(Pointer::Unused) {
                Pointer::Absent => survey.removed.push(mfn),
                Pointer::At(place) if self.master.load(mfn, place, &mut record).is_ok() => {
                    // Of a pointer and a leader that disagree, believe the one that keeps the record.
                    let deleted =
                        place.deleted && self.master.leader_status(place.position)? != Some(false);
                    let place = Place { deleted, ..place };
                    survey.sources.insert(mfn, Source { place, labelled: mfn, pointed: true });
                }
                Pointer::At(place) if mfn < survey.next_mfn => {
                    survey.misled.insert(place.position, mfn);
                    survey.expected.push(mfn);
                }
                _ => survey.expected.extend((mfn < survey.next_mfn).then_some(mfn)),
            }
        }
        Ok(survey)
    }

    /// The version of a record that lies furthest into the file is its latest.
    fn survey_versions(
        &mut self,
        survey: &mut Survey,
        control_is_valid: bool,
        progress: &mut Progress,
    ) -> Result<()> {
        let len = self.master.mst().len()?;
        let last_pointed = survey.sources.values().map(|source| source.place.position).max();
        let free_is_true =
            control_is_valid && last_pointed.is_none_or(|last| last < self.control.free);
        let committed = if free_is_true { self.control.free } else { len };
        let (mut walk, mut seen) = (Salvage::new(&self.master)?, 0_u32);
        while let Some(found) = walk.next(&mut self.master)? {
            seen += 1;
            if seen % PROGRESS_STEP == 0 {
                progress.report(found.position, len)?;
            }
            let own = survey.sources.get(&found.mfn);
            let is_claimed =
                own.is_some_and(|own| own.pointed && own.place.position == found.position);
            let misled = survey.misled.get(&found.position).filter(|_| !is_claimed);
            let mfn = misled.copied().unwrap_or(found.mfn);
            let is_later = |known: &Source| {
                known.place.position < found.position && found.position < committed
            };
            let is_credible = survey.next_mfn == 1 || mfn < survey.next_mfn.saturating_add(seen);
            if is_credible
                && survey.removed.binary_search(&mfn).is_err()
                && survey.sources.get(&mfn).is_none_or(is_later)
            {
                let place =
                    Place { position: found.position, deleted: found.deleted, flag: Flag::Indexed };
                survey.sources.insert(mfn, Source { place, labelled: found.mfn, pointed: false });
            }
        }
        Ok(())
    }
}

impl Survey {
    fn describe(&self, saved: &[u32], report: &mut Report) {
        let is_saved = |mfn: &u32| saved.binary_search(mfn).is_ok();
        let mut lost: Vec<u32> = self
            .expected
            .iter()
            .chain(self.sources.keys())
            .copied()
            .filter(|mfn| !is_saved(mfn))
            .collect();
        lost.sort_unstable();
        lost.dedup();
        report.note(format!("Saved {}.", counted(saved.len() as u64, "record")));
        if !lost.is_empty() {
            report.problem(format!(
                "No readable record was found for {}.",
                listed(&lost, usize::MAX)
            ));
        }
        let elsewhere = |(&position, &mfn): (&u64, &u32)| {
            self.sources
                .get(&mfn)
                .is_some_and(|source| source.place.position != position)
                .then_some(mfn)
        };
        let mut doubtful: Vec<u32> = self.misled.iter().filter_map(elsewhere).collect();
        doubtful.sort_unstable();
        if !doubtful.is_empty() {
            report.note(format!(
                "Taken from the latest version that can be read, which may lack later changes: {}.",
                listed(&doubtful, usize::MAX)
            ));
        }
    }
}
