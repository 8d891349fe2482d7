//! Brings a database back from a backup.

use std::path::Path;

use super::backup::{BackupOptions, BackupReport, has_bkp_extension, stage_verified_copy};
use super::transfer::{build_index, stops_the_job};
use crate::database::{
    Database, DatabaseBuilder, Existing, Loader, Options, install_master, predecessor,
};
use crate::error::{Error, ErrorKind, Result};
use crate::index::IndexSpec;
use crate::master::{Control, Flag, Master, Place, Salvage, unless_damaged};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::{BLOCK, File, Layout};
use crate::transaction::{Mode, OpenAs};

/// Records between two reports of progress.
const RECORDS_PER_REPORT: u32 = 1024;

/// Makes `name` the database that `backup` is a copy of. That is whatever [`backup`](super::backup)
/// wrote, or a `.bkp` file of CDS/ISIS. A damaged one is refused. Text files that the database still
/// has stay as they are.
pub fn restore(
    backup: impl AsRef<Path>,
    name: impl AsRef<Path>,
    settings: &DatabaseBuilder,
    options: &BackupOptions,
    mut progress: Progress,
) -> Result<BackupReport> {
    let name = name.as_ref();

    restore_with(
        backup.as_ref(),
        name,
        settings,
        &settings.options(Some(name))?.with_mode(Mode::Write),
        Existing::replace_if(options.replace),
        &mut progress,
    )
}

pub(crate) fn restore_with(
    backup: &Path,
    name: &Path,
    builder: &DatabaseBuilder,
    settings: &Options,
    existing: Existing,
    progress: &mut Progress,
) -> Result<BackupReport> {
    let mut backup = backup.to_owned();
    if let Some(own_name) = name.file_stem().filter(|_| backup.is_dir()) {
        backup.push(own_name);
    }
    let is_named_bkp = has_bkp_extension(&backup);
    if is_named_bkp {
        backup.set_extension("");
    }
    let files = &settings.environment.files;
    let target = files.locate(name)?;
    let source = files.clone().unconfined().locate(&backup)?;
    if is_named_bkp || (!source.exists("mst") && source.exists("bkp")) {
        return restore_bkp(
            source.open("bkp", false)?,
            name,
            builder,
            settings,
            existing,
            progress,
        );
    }

    let mut source = Database::open_at(source, &settings.with_mode(Mode::Read), OpenAs::Database)?;
    let (records, mut copy) = stage_verified_copy(&mut source, &target, existing, progress)?;
    // A format or table may have been improved since the backup.
    for companion in target.companions()? {
        copy.discard(companion.extension);
    }
    install_master(&target, settings, existing, copy)?;
    Ok(BackupReport { records, target: name.to_owned(), is_bkp: false, index_was_rebuilt: false })
}

fn restore_bkp(
    file: File,
    name: &Path,
    builder: &DatabaseBuilder,
    settings: &Options,
    existing: Existing,
    progress: &mut Progress,
) -> Result<BackupReport> {
    let mut bkp = BkpFile::open(file)?;
    let old = predecessor(&settings.environment.files.locate(name)?, settings, existing)?;
    let old_encoding = old.as_ref().and_then(|old| old.connection.snapshot.recorded_encoding());
    // The old index would not match the records, but it shows how to build the new one.
    let indexed = old.filter(|old| old.location().has_index_files());
    let index_spec = indexed.map(|old| spec_of_index(builder.with_index(old)?)).transpose()?;

    let settings = Options {
        layout: Some(Layout::for_master(bkp.master.layout)),
        encoding: settings.encoding.or(bkp.control.noted_encoding()).or(old_encoding),
        ..settings.clone()
    };
    let mut loader = Loader::create(name, &settings, existing)?;
    let records = bkp.copy_records(&mut loader, progress)?;
    let mut draft = loader.into_draft()?;

    let index_spec =
        index_spec.filter(|spec| spec.fst.is_some() || draft.database.location().exists("fst"));
    let index_was_rebuilt = index_spec.is_some();
    if let Some(spec) = index_spec {
        build_index(&mut draft.database, spec, progress)?;
    }
    draft.install(existing)?;
    Ok(BackupReport { records, target: name.to_owned(), is_bkp: true, index_was_rebuilt })
}

/// Whatever the old index is too damaged to show is left open.
fn spec_of_index(mut old: Database) -> Result<IndexSpec> {
    fn if_known<T>(result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(error) if stops_the_job(&error) => Err(error),
            result => Ok(result.ok()),
        }
    }
    let mut index = old.own_index();
    Ok(IndexSpec {
        tables: if_known(index.tables())?,
        layout: if_known(index.layout())?,
        ..index.index().spec().clone()
    })
}

/// A master file without a cross-reference file, whose records follow one another with no gap.
struct BkpFile {
    master: Master,
    control: Control,
}

impl BkpFile {
    fn open(file: File) -> Result<Self> {
        let path = file.path().to_owned();
        let control = Control::parse(file.stored_head()?);
        let not_a_backup =
            |error: Error| Error::new(ErrorKind::BadInput, error.message()).in_file(&path);
        control.verify(&path).map_err(not_a_backup)?;
        let no_xrf = File::scratch(path, Vec::new());
        let mut master = Master::new(file, no_xrf, Layout::default().master, false);
        master.find_layout(control.shift)?;
        Ok(Self { master, control })
    }

    /// Counts the active ones.
    fn copy_records(&mut self, loader: &mut Loader, progress: &mut Progress) -> Result<u32> {
        let size = self.master.mst().len()?;
        let mut walk = Salvage::new(&self.master)?;
        let mut record = RawRecord::new();
        let mut count = 0;
        loop {
            let expected_at = walk.position;
            let Some(found) = walk.next(&mut self.master)? else { break };
            let place = Place { position: found.position, deleted: found.deleted, flag: Flag::New };
            if !found.is_adjacent
                || found.mfn >= self.control.next_mfn
                || unless_damaged(self.master.load(found.mfn, place, &mut record))?.is_none()
            {
                return Err(self.broken_at(expected_at));
            }
            loader.add(&record)?;
            count += u32::from(!found.deleted);
            if count % RECORDS_PER_REPORT == 0 {
                progress.report(found.position, size)?;
            }
        }
        // In a message file each record starts a block.
        let unit = if self.control.message_file { BLOCK as u64 } else { 1 };
        if walk.position.next_multiple_of(unit) < self.control.free {
            return Err(self.broken_at(walk.position));
        }
        loader.skip_to(self.control.next_mfn)?;
        progress.report(size, size)?;
        Ok(count)
    }

    fn broken_at(&self, offset: u64) -> Error {
        let cause =
            format!("the backup is cut or damaged at offset {offset}, so nothing was restored");
        Error::new(ErrorKind::BadInput, cause).in_file(self.master.mst().path())
    }
}
