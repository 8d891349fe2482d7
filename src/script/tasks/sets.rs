//! `<parm name=log>`: a database with a record for each search, and beside it a file of each one's
//! hits.

use std::rc::Rc;

use crate::error::{Error, ErrorKind, Result};
use crate::pft::dates;
use crate::record::RawRecord;
use crate::script::engine::DatabaseId;
use crate::script::fault::Outcome;
use crate::script::scope::Parameter;
use crate::script::state::State;
use crate::search::{Hits, Sets};
use crate::store::Files;
use crate::text::path_from_bytes;

/// A bit for each possible MFN.
const MAX_SET_BYTES: usize = 1 << 28;

pub(super) struct SetLog {
    name: Rc<[u8]>,
    database: DatabaseId,
    files: Files,
}

impl SetLog {
    fn file(&self, number: u32) -> Vec<u8> {
        [&self.name[..], format!(".{number:03}").as_bytes()].concat()
    }
}

impl Sets for SetLog {
    fn set(&self, number: u32) -> Result<Option<Hits>> {
        let bits = match self.files.read(&path_from_bytes(&self.file(number)), MAX_SET_BYTES) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            bits => bits?,
        };
        let bytes = (0_u32..).zip(bits).filter(|(_, byte)| *byte != 0);
        let mfns = bytes.flat_map(|(index, byte)| {
            (0..8).filter(move |bit| byte & (0x80 >> bit) != 0).map(move |bit| index * 8 + bit)
        });
        Ok(Some(Hits { mfns: mfns.collect(), ..Hits::default() }))
    }
}

pub(super) fn open_log(state: &mut State, name: &Rc<[u8]>) -> Outcome<SetLog> {
    let database = state.engine.databases.id(name);
    state.engine.databases.open(database)?;
    Ok(SetLog { name: name.clone(), database, files: state.engine.files().clone() })
}

/// Stores the hits, which ascend, and gives the number of their set.
pub(super) fn log_search(
    state: &mut State,
    log: &SetLog,
    expression: &[u8],
    mfns: &[u32],
) -> Outcome<u32> {
    let searched = state.scope.require(Parameter::Database)?;
    let mut bits = vec![0_u8; mfns.last().map_or(0, |last| *last as usize / 8) + 1];
    for mfn in mfns {
        bits[*mfn as usize / 8] |= 0x80 >> (mfn % 8);
    }
    Ok(state.engine.writable(log.database)?.transact(|database| {
        let number = database.next_mfn()?;
        let path = log.files.resolve_to_change(&path_from_bytes(&log.file(number)))?;
        std::fs::write(&path, bits).map_err(|error| Error::io("write", &path, error))?;
        let mut record = RawRecord::new();
        record.add(11, &searched);
        record.add(12, expression);
        record.add(35, &log.file(number));
        record.add(20, format!("^t{}^q{:09}", dates::now(), mfns.len()).as_bytes());
        record.add(21, format!("{number:09}").as_bytes());
        record.add(31, format!("{:09}", mfns.len()).as_bytes());
        database.write_raw(&mut record).map(|()| number)
    })?)
}
