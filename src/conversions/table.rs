//! Reading the databases that hold the rules of a conversion.

use std::path::Path;

use crate::error::{Error, ErrorKind, Result};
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
    pub(super) fn scan(&self, name: &Path) -> Result<Scan> {
        let options = ConnectionOptions { mode: Mode::Read, ..self.options };
        let mut table = Connection::open_named(&self.files, name, options)?;
        loop {
            match read_snapshot(&mut table, ReadMode::Refreshed, &mut |table| table.scan())? {
                Read::Done(scan) => return Ok(scan.independent()),
                Read::IndexSuspect(recovering) => recovering.postpone(&mut table)?,
            }
        }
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
        self.scan(name)?.each_active(&mut Progress::silent(), read_rule).map(drop)
    }
}

pub(super) fn check_growth(size: usize, mfn: u32) -> Result<()> {
    if size <= MAX_GROWTH {
        return Ok(());
    }
    let cause = format!("gizmo or decod makes the record longer than {MAX_GROWTH} bytes");
    Err(Error::new(ErrorKind::Limit, cause).at_mfn(mfn))
}
