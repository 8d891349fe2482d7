//! Reading the databases that hold the rules of a conversion.

use std::path::Path;

use crate::error::{Error, ErrorKind, Result};
use crate::master::Status;
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::store::Files;
use crate::transaction::{
    Connection, ConnectionOptions, Mode, Read, ReadMode, Scan, read_snapshot,
};

/// The most that conversion may make of one record.
const MAX_GROWTH: usize = 64 << 20;

/// Where gizmo and decod databases are looked for, and how they are opened.
pub(crate) struct TableOpener {
    pub files: Files,
    pub options: ConnectionOptions,
}

impl TableOpener {
    pub(super) fn open(&self, name: &Path) -> Result<Table> {
        let options = ConnectionOptions { mode: Mode::Read, ..self.options };
        Connection::open_named(&self.files, name, options).map(Table)
    }

    /// Reads each active record that has any field. An error of `read` is made to name the record.
    pub(super) fn each_rule(
        &self,
        name: &Path,
        mut read: impl FnMut(&RawRecord) -> Result<()>,
    ) -> Result<()> {
        let read_rule = |rule: &mut RawRecord| {
            if rule.len() == 0 {
                return Ok(());
            }
            read(rule).map_err(|error| error.in_file(name).at_mfn(rule.mfn()))
        };
        self.open(name)?.scan()?.each_active(&mut Progress::silent(), read_rule).map(drop)
    }
}

/// A database of rules or codes, of which only the records are read.
pub(super) struct Table(Connection);

impl Table {
    pub fn fetch(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        self.read(|table| table.snapshot.fetch(mfn, record))
    }

    /// Of one moment.
    fn scan(&mut self) -> Result<Scan> {
        if let Some(hold) = self.read(|table| table.snapshot.prepare_moment())? {
            self.0.snapshot.enter_moment(hold);
        }
        self.0.scan()
    }

    fn read<T>(&mut self, mut read: impl FnMut(&mut Connection) -> Result<T>) -> Result<T> {
        loop {
            match read_snapshot(&mut self.0, ReadMode::Optimistic, &mut read)? {
                Read::Done(value) => return Ok(value),
                Read::IndexSuspect(recovering) => recovering.postpone(&mut self.0)?,
            }
        }
    }
}

pub(super) fn check_growth(size: usize, mfn: u32) -> Result<()> {
    if size <= MAX_GROWTH {
        return Ok(());
    }
    let cause = format!("gizmo or decod makes the record longer than {MAX_GROWTH} bytes");
    Err(Error::new(ErrorKind::Limit, cause).at_mfn(mfn))
}
