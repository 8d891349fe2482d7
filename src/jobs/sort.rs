//! Renumbers a master file's records in the order of their keys.

use crate::database::Database;
use crate::error::Result;
use crate::record::RawRecord;
use crate::transaction::{Mode, OpenAs, WriteOptions};

/// A sort under way, which has the database to itself. The caller works out each record's key.
/// Deleted records are sorted too, and the index is left as it was.
pub(crate) struct MasterSort {
    /// Goes on seeing the old order while the database's own handle writes the new one.
    before: Database,
    key_length: usize,
    keys: Vec<(Box<[u8]>, u32)>,
}

impl MasterSort {
    /// Begins a transaction on `database`. Only the first `key_length` bytes of a key count.
    pub fn begin(database: &mut Database, key_length: usize) -> Result<Self> {
        let options = database.options().with_mode(Mode::Read);
        let before = Database::open_at(database.location().clone(), &options, OpenAs::Database)?;
        database.begin_batch()?;
        let connection = &mut database.connection;
        connection.refuse_data_entry_by_others().inspect_err(|_| connection.rollback())?;
        Ok(Self { before, key_length, keys: Vec::new() })
    }

    /// Call this for each record, in order of MFN.
    pub fn add(&mut self, mfn: u32, key: &[u8]) {
        self.keys.push((key[..key.len().min(self.key_length)].trim_ascii_end().into(), mfn));
    }

    /// Moves the records, and ends the transaction. Those with equal keys keep their order.
    pub fn finish(mut self, database: &mut Database) -> Result<()> {
        self.move_records(database).inspect_err(|_| database.connection.rollback())?;
        database.commit_batch()
    }

    fn move_records(&mut self, database: &mut Database) -> Result<()> {
        let places: Vec<u32> = self.keys.iter().map(|&(_, mfn)| mfn).collect();
        self.keys.sort();
        let mut record = RawRecord::new();
        for (&(_, from), to) in self.keys.iter().zip(places) {
            if from == to {
                continue;
            }
            self.before.fetch(from, &mut record)?;
            let keep_locked = record.stored().is_some_and(|stored| stored.locked);
            record.set_mfn(to);
            let how = WriteOptions {
                overwrite: true,
                ignore_lock: true,
                keep_locked,
                is_converted: false,
            };
            database.write_raw_with(&mut record, how)?;
        }
        Ok(())
    }
}
