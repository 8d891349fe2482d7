//! Copies a database as it is at one moment.

use std::path::{Path, PathBuf};

use super::outdated::refuse_outdated_pointers;
use super::transfer::invalid;
use crate::database::{Database, Existing, install_master, predecessor};
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::master::{Builder, Flag, Heading};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::{Companion, File, INDEX_EXTENSIONS, Journal, Location, Staging};
use crate::transaction::{Connection, Durability, Snapshot, settings_are_outdated};

/// What [`backup`] and [`restore`](super::restore) may overwrite.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct BackupOptions {
    /// Replaces what bears the target's name.
    pub replace: bool,
}

/// What [`backup`] or [`restore`](super::restore) did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BackupReport {
    /// The active records that were copied.
    pub records: u32,
    /// The database or the `.bkp` file that was written.
    pub target: PathBuf,
    /// Whether the backup is a `.bkp` file, which holds the active records and no index.
    pub is_bkp: bool,
    /// Whether a database that was restored from a `.bkp` file has been indexed again.
    pub index_was_rebuilt: bool,
}

/// Copies a database, with its index and its text files, while other writers wait. A damaged one is
/// refused.
///
/// `target` is a database's name, a folder to hold one of the same name, or a `.bkp` file as CDS/ISIS
/// writes it.
pub fn backup(
    database: &mut Database,
    target: impl AsRef<Path>,
    options: &BackupOptions,
    mut progress: Progress,
) -> Result<BackupReport> {
    database.refuse_in_transaction()?;
    let existing = Existing::replace_if(options.replace);
    let mut target = target.as_ref().to_owned();
    if target.is_dir() {
        target
            .push(database.connection.snapshot.master.mst().path().file_stem().unwrap_or_default());
    }
    let files = database.location().files().clone().unconfined();
    let is_bkp = has_bkp_extension(&target);
    let records = if is_bkp {
        let location = files.locate(&target.with_extension(""))?;
        target = location.path("bkp")?;
        write_bkp(database, &location, existing, &mut progress)?
    } else {
        let location = files.locate(&target)?;
        let (records, copy) = stage_verified_copy(database, &location, existing, &mut progress)?;
        install_master(&location, database.options(), existing, copy)?;
        records
    };
    Ok(BackupReport { records, target, is_bkp, index_was_rebuilt: false })
}

pub(super) fn has_bkp_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("bkp"))
}

/// Stages a copy with its companions, unless the records are damaged. Counts the active ones.
pub(super) fn stage_verified_copy(
    database: &mut Database,
    target: &Location,
    existing: Existing,
    progress: &mut Progress,
) -> Result<(u32, Staging)> {
    if database.location().has_file_at("mst", &target.path("mst")?) {
        let error = invalid("the database and its backup are the same files");
        return Err(error.in_file(database.location().path("mst")?));
    }
    predecessor(target, database.options(), existing)?;
    database.read_locked(|_, connection| {
        // A damaged copy must not take the place of a good one.
        let records = each_active(connection, progress, |_| Ok(()))?;
        let snapshot = &mut connection.snapshot;
        let mut staging = stage_exact_copy(snapshot, target, existing)?;
        if let Some(mst) = staging.file("mst") {
            // Nobody is using the copy.
            let mut control = snapshot.control;
            control.exclusive = false;
            control.data_entry_locks = 0;
            mst.write_at(&control.to_bytes(), 0)?;
        }
        for Companion { extension, .. } in snapshot.location.companions()? {
            if (existing != Existing::Refuse || !target.exists(extension))
                && let Some(text) = snapshot.location.read(extension)?
            {
                let original = snapshot.location.path(extension)?;
                staging.create_like(extension, Some(&original))?.write_at(&text, 0)?;
            }
        }
        Ok((records, staging))
    })
}

/// Stages the master, cross-reference, index and settings files, byte for byte.
pub(super) fn stage_exact_copy(
    snapshot: &mut Snapshot,
    target: &Location,
    existing: Existing,
) -> Result<Staging> {
    // An outdated `DB.isis` is ignored only while the commit count is 0. Replacing a database gives
    // the copy a higher count, so there the file would be trusted again.
    let skips_settings = settings_are_outdated(snapshot.control) && existing != Existing::Refuse;
    let mut staging = target.staging();
    let mut files =
        vec![("mst", snapshot.master.mst().clone()), ("xrf", snapshot.master.xrf().clone())];
    for extension in INDEX_EXTENSIONS.into_iter().chain(["isis"]) {
        match snapshot.index_file(extension) {
            Err(error) if error.kind() == ErrorKind::NotFound => staging.remove(extension),
            Ok(_) if extension == "isis" && skips_settings => staging.remove(extension),
            file => files.push((extension, file?)),
        }
    }
    for (extension, file) in files {
        let copy = staging.create_like(extension, Some(file.path()))?;
        file.copy_to(&copy, file.len()?)?;
    }
    snapshot.close_index_files();
    Ok(staging)
}

fn each_active(
    connection: &mut Connection,
    progress: &mut Progress,
    visit: impl FnMut(&mut RawRecord) -> Result<()>,
) -> Result<u32> {
    connection.snapshot.verify_control()?;
    let records = connection.scan_unverified().each_active(progress, visit)?;
    refuse_outdated_pointers(&mut connection.snapshot, progress).map(|()| records)
}

/// A master file with only the latest version of each active record, and no cross-reference file.
fn write_bkp(
    database: &mut Database,
    target: &Location,
    existing: Existing,
    progress: &mut Progress,
) -> Result<u32> {
    let path = target.path("bkp")?;
    if existing == Existing::Refuse && target.exists("bkp") {
        let error = Error::new(ErrorKind::AlreadyExists, "the backup exists already");
        return Err(error.in_file(path).suggesting(Remedy::Replace));
    }
    let mut staging = target.staging();
    let records = database.read_locked(|_, connection| {
        let master = &connection.snapshot.master;
        let bkp = staging.create_like("bkp", Some(master.mst().path()))?;
        let unused_xrf = File::scratch(path.clone(), Vec::new());
        let mut builder = Builder::new(bkp, unused_xrf, master.layout, i32::MAX as usize);
        builder.control.note_encoding(connection.snapshot.recorded_encoding());
        let records = each_active(connection, progress, |record| {
            builder.add(Heading { mfn: record.mfn(), ..Heading::default() }, record, Flag::New)
        })?;
        builder.skip_to(connection.snapshot.control.next_mfn)?;
        builder.finish().map(|()| records)
    })?;
    Journal::install_alone(target, staging, database.options().durability != Durability::Never)?;
    Ok(records)
}
