//! Rewrites the master file without the old versions of its records.

use super::outdated::refuse_outdated_pointers;
use super::problem::HIDDEN_RECORD;
use crate::database::{Database, stage_master};
use crate::error::{ErrorKind, Result};
use crate::master::{
    Builder, Flag, Heading, Place, Reach, Status, back_pointer_to, position_of, unless_damaged,
};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::{BLOCK, Staging};
use crate::transaction::Snapshot;

/// What [`compact`] removes besides old versions.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CompactOptions {
    /// Removes deleted records too, so that they cannot be brought back.
    pub purge: bool,
}

/// What [`compact`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CompactReport {
    /// The bytes that the master file had.
    pub size_before: u64,
    /// The bytes that it has now.
    pub size_after: u64,
    /// The deleted records that were removed, if that was asked for.
    pub purged: Option<u32>,
}

/// Reclaims the space of old versions of records. Every MFN, lock and flag stays, so the index stays
/// true. It is refused while anyone has the database open for data entry.
pub fn compact(
    database: &mut Database,
    options: &CompactOptions,
    mut progress: Progress,
) -> Result<CompactReport> {
    database.refuse_in_transaction()?;
    database.transact_alone(|database| {
        let snapshot = &mut database.connection.snapshot;
        snapshot.verify_control()?;
        refuse_hidden_records(snapshot)?;
        refuse_outdated_pointers(snapshot, &mut progress)?;
        let next_mfn = snapshot.control.next_mfn;
        let size_before = snapshot.master.mst().len()?;
        let has_index = snapshot.location.has_index_files();
        let mut successor = Successor::new(snapshot)?;
        let mut record = RawRecord::new();
        let mut purged = 0;
        for mfn in 1..next_mfn {
            progress.at_record(mfn, next_mfn)?;
            let status = snapshot.fetch(mfn, &mut record)?;
            let Some(place) = snapshot.master.pointer(mfn)?.place() else { continue };
            // A record whose keys are still in the index is needed to take them out.
            let is_in_index = has_index && place.flag == Flag::Changed;
            if options.purge && status == Status::Deleted && !is_in_index {
                purged += 1;
            } else {
                successor.add(snapshot, &record, place.flag)?;
            }
        }
        let (files, size_after) = successor.finish(next_mfn)?;
        database.connection.install(files)?;
        Ok(CompactReport { size_before, size_after, purged: options.purge.then_some(purged) })
    })
}

/// Records beyond a damaged next MFN would be left behind with the old file.
fn refuse_hidden_records(snapshot: &mut Snapshot) -> Result<()> {
    let mut record = RawRecord::new();
    for mfn in snapshot.control.next_mfn..=snapshot.master.slots()? {
        let Some(place) = snapshot.master.pointer(mfn)?.place() else { continue };
        if unless_damaged(snapshot.master.load(mfn, place, &mut record))?.is_some() {
            return Err(snapshot.error(ErrorKind::Damaged, HIDDEN_RECORD).at_mfn(mfn));
        }
    }
    Ok(())
}

/// A new master file like the present one, which takes any record that the present one holds.
pub(super) struct Successor {
    builder: Builder,
    staging: Staging,
    earlier: RawRecord,
}

impl Successor {
    pub fn new(present: &Snapshot) -> Result<Self> {
        let layout = present.master.layout;
        let mut staging = present.location.staging();
        let mut builder = stage_master(&present.location, &mut staging, layout)?;
        builder.max_record = if layout.wide { i32::MAX as usize } else { 1 << 15 };
        builder.reach = Reach::Start;
        builder.control.message_file = present.control.message_file;
        Ok(Self { builder, staging, earlier: RawRecord::new() })
    }

    /// Copies a record that was just read, and any earlier version that the index reflects.
    pub fn add(&mut self, present: &mut Snapshot, record: &RawRecord, flag: Flag) -> Result<()> {
        let mfn = record.mfn();
        let locked = record.stored().is_some_and(|stored| stored.locked);
        let mut heading =
            Heading { mfn, deleted: record.is_deleted(), locked, ..Heading::default() };
        let flag = if flag == Flag::Both { Flag::Changed } else { flag };
        if flag == Flag::Changed
            && let Some(position) =
                record.stored().and_then(|stored| position_of(stored.back_pointer))
        {
            present.master.load(
                mfn,
                Place { position, deleted: false, flag },
                &mut self.earlier,
            )?;
            let position =
                self.builder.add_version(Heading { mfn, ..Heading::default() }, &self.earlier)?;
            heading.back_pointer = back_pointer_to(position);
        }
        self.builder.add(heading, record, flag)
    }

    /// Gives the files to install, and the size of the master file.
    pub fn finish(mut self, next_mfn: u32) -> Result<(Staging, u64)> {
        self.builder.skip_to(next_mfn)?;
        self.builder.finish()?;
        Ok((self.staging, self.builder.control.free.next_multiple_of(BLOCK as u64)))
    }
}
