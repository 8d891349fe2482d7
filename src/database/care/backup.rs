//! Copies a database as it is at one moment, and brings such a copy back.

use std::path::Path;

use super::{PROGRESS_STEP, Report, counted};
use crate::database::loader::{install_master, predecessor};
use crate::database::{
    Control, Database, Durability, Existing, IndexOptions, Loader, Mode, Options, Status,
};
use crate::error::{Error, ErrorKind, Result};
use crate::master::{Builder, Flag, Heading, Master, Salvage};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::{File, INDEX_EXTENSIONS, Journal, Layout, Location, Staging};

/// The text files that belong to a database and bear its name.
const COMPANIONS: [&str; 10] =
    ["fst", "stw", "fdt", "pft", "fmt", "any", "srt", "val", "def", "tab"];

impl Database {
    /// `target` is a database's name, or a folder to hold one of the same name, or a `.bkp` file,
    /// which gets only the active records. Other writers wait while the files are read.
    pub(crate) fn backup(
        &mut self,
        target: &Path,
        existing: Existing,
        progress: &mut Progress,
    ) -> Result<Report> {
        let own_name = self.master.mst().path().file_stem().unwrap_or_default();
        let target = if target.is_dir() { &target.join(own_name) } else { target };
        let is_bkp = has_bkp_extension(target);
        let files = self.location.files().clone().unconfined();
        let location =
            files.locate(&if is_bkp { target.with_extension("") } else { target.to_owned() })?;
        if is_bkp {
            return self.write_bkp(&location, existing, progress);
        }
        let (counts, staging) = self.stage_whole(&location, existing, progress)?;
        install_master(&location, &self.options, existing, staging)?;
        Ok(Report::noting(format!(
            "Copied {} to {}.",
            counted(counts, "active record"),
            target.display()
        )))
    }

    /// Makes `name` the database that `source` is a backup of. A damaged backup is refused.
    pub(crate) fn restore(
        source: &Path,
        name: &Path,
        options: &Options,
        existing: Existing,
        progress: &mut Progress,
    ) -> Result<Report> {
        let files = &options.environment.files;
        let source = match name.file_stem() {
            Some(own_name) if source.is_dir() => &source.join(own_name),
            _ => source,
        };
        let (is_bkp, target) = (has_bkp_extension(source), files.locate(name)?);
        let origin = files.clone().unconfined().locate(&if is_bkp {
            source.with_extension("")
        } else {
            source.to_owned()
        })?;
        if is_bkp || !origin.exists("mst") && origin.exists("bkp") {
            return restore_bkp(origin.open("bkp", false)?, name, options, existing, progress);
        }
        let reading = Options { mode: Mode::Read, ..options.clone() };
        let mut backup = Self::at(origin, &reading, crate::database::Kind::Whole)?;
        // A format or table may have been improved since the backup.
        let kept: Vec<_> =
            COMPANIONS.into_iter().filter(|extension| target.exists(extension)).collect();
        let (count, mut staging) = backup.stage_whole(&target, existing, progress)?;
        kept.into_iter().for_each(|extension| staging.discard(extension));
        install_master(&target, options, existing, staging)?;
        Ok(Report::noting(format!(
            "Restored {} to {}.",
            counted(count, "active record"),
            name.display()
        )))
    }

    /// Stages a copy with its companions, unless the records are damaged. Counts the active ones.
    fn stage_whole(
        &mut self,
        target: &Location,
        existing: Existing,
        progress: &mut Progress,
    ) -> Result<(u32, Staging)> {
        let real = |path: &Path| path.canonicalize().ok();
        if real(&target.path("mst")?)
            .is_some_and(|path| Some(path) == real(self.master.mst().path()))
        {
            let cause = "the database and its backup are the same files";
            return Err(
                Error::new(ErrorKind::InvalidArgument, cause).in_file(self.master.mst().path())
            );
        }
        predecessor(target, &self.options, existing)?;
        self.undisturbed(|this| {
            // A damaged copy must not take the place of a good one.
            let count = this.each_active(progress, |_| Ok(()))?;
            let mut staging = this.stage_copy(target, existing)?;
            if let Some(mst) = staging.file("mst") {
                let mut control = this.control;
                (control.exclusive, control.data_entry_locks) = (false, 0);
                mst.write_at(&control.to_bytes(), 0)?;
            }
            for extension in COMPANIONS
                .into_iter()
                .filter(|extension| existing != Existing::Refuse || !target.exists(extension))
            {
                if let Some(text) = this.location.read(extension)? {
                    staging.create(extension)?.write_at(&text, 0)?;
                }
            }
            Ok((count, staging))
        })
    }

    /// Stages the master, cross-reference, index and settings files, byte for byte.
    pub(super) fn stage_copy(&mut self, target: &Location, existing: Existing) -> Result<Staging> {
        let mut staging = target.staging();
        let mut files =
            vec![("mst", self.master.mst().clone()), ("xrf", self.master.xrf().clone())];
        for extension in INDEX_EXTENSIONS.into_iter().chain(["isis"]) {
            match self.index_file(extension) {
                Err(error) if error.kind() == ErrorKind::NotFound => staging.remove(extension),
                file => files.push((extension, file?)),
            }
        }
        // Settings that an original has outdated must not come to life in a replaced database.
        if self.control.commits == 0 && existing != Existing::Refuse {
            files.retain(|(extension, _)| *extension != "isis");
            staging.remove("isis");
        }
        for (extension, file) in files {
            let copy = staging.create(extension)?;
            copy.take_access_of(file.path());
            file.copy_to(&copy, file.len()?)?;
        }
        self.close_index_files();
        Ok(staging)
    }

    fn each_active(
        &mut self,
        progress: &mut Progress,
        mut visit: impl FnMut(&RawRecord) -> Result<()>,
    ) -> Result<u32> {
        self.control.verify(self.master.mst().path())?;
        let (next_mfn, mut record, mut count) = (self.control.next_mfn, RawRecord::new(), 0);
        for mfn in 1..next_mfn {
            if mfn % PROGRESS_STEP == 0 {
                progress.report(mfn.into(), next_mfn.into())?;
            }
            if self.fetch_stored(mfn, &mut record)? == Status::Active {
                visit(&record)?;
                count += 1;
            }
        }
        Ok(count)
    }

    /// A master file with only the latest version of each active record, and no cross-reference file.
    fn write_bkp(
        &mut self,
        target: &Location,
        existing: Existing,
        progress: &mut Progress,
    ) -> Result<Report> {
        let path = target.path("bkp")?;
        if existing == Existing::Refuse && target.exists("bkp") {
            return Err(
                Error::new(ErrorKind::AlreadyExists, "the backup exists already").in_file(path)
            );
        }
        let mut staging = target.staging();
        let count = self.undisturbed(|this| {
            let (bkp, xrf) = (staging.create("bkp")?, File::scratch(path.clone(), Vec::new()));
            bkp.take_access_of(this.master.mst().path());
            let mut builder = Builder::new(bkp, xrf, this.master.layout, i32::MAX as usize);
            let count = this.each_active(progress, |record| {
                builder.add(Heading { mfn: record.mfn(), ..Heading::default() }, record, Flag::New)
            })?;
            builder.skip_to(this.control.next_mfn)?;
            builder.finish().map(|()| count)
        })?;
        Journal::install_alone(target, staging, self.options.durability != Durability::Never)?;
        Ok(Report::noting(format!(
            "Wrote {} to {}.",
            counted(count, "active record"),
            path.display()
        )))
    }
}

fn has_bkp_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("bkp"))
}

fn restore_bkp(
    bkp: File,
    name: &Path,
    options: &Options,
    existing: Existing,
    progress: &mut Progress,
) -> Result<Report> {
    let (path, len, control) =
        (bkp.path().to_owned(), bkp.len()?, Control::parse(bkp.stored_head()?));
    let broken = |cause: String| Error::new(ErrorKind::BadInput, cause).in_file(&path);
    control.verify(&path).map_err(|error| broken(error.cause().to_owned()))?;
    let mut master =
        Master::new(bkp, File::scratch(path.clone(), Vec::new()), Layout::default().master, false);
    master.find_layout(control.shift)?;
    let mut old = predecessor(&options.environment.files.locate(name)?, options, existing)?;
    let encoding = options.encoding.or(old.as_ref().and_then(Database::recorded_encoding));
    // The old index would not match, but shows how to build the new one.
    let indexing = old.take().filter(Database::has_index_files).map(|mut old| IndexOptions {
        tables: old.tables().ok(),
        layout: old.index_layout().ok(),
        ..IndexOptions::default()
    });
    let options =
        Options { layout: Some(Layout::for_master(master.layout)), encoding, ..options.clone() };
    let mut loader = Loader::create(name, &options, existing)?;
    let (mut walk, mut record, mut count) = (Salvage::new(&master)?, RawRecord::new(), 0_u32);
    let unreadable = |position| {
        broken(format!(
            "the backup is cut or damaged at offset {position}, so nothing was restored"
        ))
    };
    loop {
        let expected = walk.position;
        let Some(found) = walk.next(&mut master)? else { break };
        let place = crate::master::Place {
            position: found.position,
            deleted: found.deleted,
            flag: Flag::New,
        };
        if !found.is_adjacent
            || found.mfn >= control.next_mfn
            || master.load(found.mfn, place, &mut record).is_err()
        {
            return Err(unreadable(expected));
        }
        loader.add(&record)?;
        count += u32::from(!found.deleted);
        if count % PROGRESS_STEP == 0 {
            progress.report(found.position, len)?;
        }
    }
    if walk.position.next_multiple_of(if control.message_file { 512 } else { 1 }) < control.free {
        return Err(unreadable(walk.position));
    }
    loader.skip_to(control.next_mfn)?;
    let mut database = loader.finish()?;
    let mut report = Report::noting(format!(
        "Restored {} to {}.",
        counted(count, "active record"),
        name.display()
    ));
    let indexed = indexing.map_or(Ok(false), |how| database.index_by_own_fst(how, progress))?;
    report.note(match indexed {
        true => "The index was rebuilt.".to_owned(),
        false => "A .bkp file holds no index. `isis index` builds one.".to_owned(),
    });
    Ok(report)
}
