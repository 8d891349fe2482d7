//! The task `update`: `<write>`, and record locks with an owner.

use super::options::{attach_conversions, index_options};
use crate::database::{Database, Status, WriteOptions};
use crate::error::{Error, ErrorKind, Result};
use crate::pft::dates;
use crate::record::{RawRecord, subfields_without_escapes};
use crate::script::engine::DatabaseId;
use crate::script::fault::{Fault, Outcome};
use crate::script::scope::{Define, Parameter, replace, replace_number};
use crate::script::state::State;
use crate::script::tree::Element;
use crate::text::bytes::{excerpt, number, split_digits, unexpected};

/// What `Isis_Status` says after a write.
const DONE: i64 = 0;
const DATABASE_LOCKED: i64 = 1;
const NOT_LOCKABLE: i64 = 2;
const HELD_BY_ANOTHER: i64 = 5;

#[derive(Clone, Copy)]
pub(in crate::script) struct Update {
    database: DatabaseId,
    /// `None` if each write adds a record.
    mfn: Option<u32>,
    /// False in a `<loop>`, which only reads the record.
    pub(super) may_write: bool,
    passed: bool,
}

/// Who asks for a record, and the field that names its holder.
struct Claim<'a> {
    owner: &'a [u8],
    tag: u16,
    /// Seconds after which another's lock may be taken.
    expire: Option<i32>,
}

/// Why a write was not made. That is no error: the script learns of it from the status.
struct Refusal {
    status: i64,
    error: Error,
}

impl Update {
    /// Reads the record that the parameter `mfn` names. `element` is `<update>` or `<loop>`.
    pub(super) fn begin(state: &mut State, id: DatabaseId, element: Element) -> Outcome<Self> {
        let which = state.scope.require(Parameter::Mfn)?;
        attach_conversions(state, id)?;
        state.scope.withhold(Define::Status);
        state.scope.withhold(Define::Lock);
        let current = state.slots.top();
        let mfn = match (&*which, number(&which)) {
            (b"New", _) => None,
            (b"GetNew", _) => {
                state.slots[current].record = state.slots[current - 1].record.clone();
                state.count_growth(current, state.record().data_len())?;
                None
            }
            (_, mfn @ 1..) => {
                let mfn = mfn.unsigned_abs();
                let slot = &mut state.slots[current];
                state.engine.databases.open(id)?.fetch(mfn, &mut slot.record)?;
                slot.record.set_mfn(mfn);
                slot.database = Some(id);
                Some(mfn)
            }
            (_, mfn) => {
                let error = Error::new(
                    ErrorKind::NoRecord,
                    unexpected(&which, "an MFN, `New` or `GetNew`"),
                );
                return Err(Fault::fatal(
                    if mfn < 0 { b"recxref/mfn" } else { b"fldupdat/TYPEMFR" },
                    error,
                ));
            }
        };
        Ok(Self { database: id, mfn, may_write: element == Element::Update, passed: false })
    }

    /// True the first time only: an update has one pass.
    pub(super) fn take_pass(&mut self) -> bool {
        !std::mem::replace(&mut self.passed, true)
    }

    /// `<write>`. Locking, writing and indexing are one transaction.
    pub fn write(self, state: &mut State, word: &[u8]) -> Outcome {
        let scope = &state.scope;
        let holder = match self.mfn {
            Some(_) => Some((scope.require(Parameter::LockId)?, scope.require_tag(Define::Lock)?)),
            None => None,
        };
        let expire = scope.get(Parameter::Expire).map(|seconds| number(&seconds));
        let status_tag = scope.require_tag(Define::Status)?;
        let lock_tag = scope.tag(Define::Lock).filter(|_| word != b"NoUnlock");
        let index_options = index_options(state)?.filter(|_| word != b"Lock" || self.mfn.is_none());

        let slot = state.slots.current_mut();
        let record = &mut slot.record;
        record.retain(|field| field.tag != status_tag && Some(field.tag) != lock_tag);
        record.set_mfn(self.mfn.unwrap_or(0));
        let database = state.engine.writable(self.database)?;
        database.options_mut().indexing = index_options.is_some();
        if let Some(options) = index_options {
            database.set_index_options(options);
        }
        let written = database.transaction(|database| match &holder {
            Some((owner, tag)) => {
                rewrite(database, record, word, &Claim { owner, tag: *tag, expire })
            }
            None => {
                record.set_deleted(false);
                database.write(record).map(Ok)
            }
        });
        database.options_mut().indexing = false;
        let written = match written {
            Err(error) if error.kind() == ErrorKind::Busy => {
                Err(Refusal { status: DATABASE_LOCKED, error })
            }
            Err(error) if error.kind() == ErrorKind::TooLarge => {
                return Err(Fault::fatal(b"recwrite/lock/mfrl", error));
            }
            written => written?,
        };
        let record_status = match &written {
            Err(refusal) if refusal.error.kind() == ErrorKind::NoRecord => -1,
            _ => i64::from(record.is_deleted()),
        };
        record.set_mfn(record.mfn().max(1));
        slot.database = Some(self.database);
        replace_number(
            record,
            status_tag,
            written.as_ref().map_or_else(|refusal| refusal.status, |()| DONE),
        );
        if let Some(tag) = state.scope.tag(Define::RecordStatus) {
            replace_number(state.record_mut(), tag, record_status);
        }
        if let Err(refusal) = written {
            state.notes.add(refusal.error);
        }
        Ok(())
    }
}

/// Writes over a stored record, if the claim on it is granted. `Lock` stores none of the script's changes.
fn rewrite(
    database: &mut Database,
    record: &mut RawRecord,
    word: &[u8],
    claim: &Claim,
) -> Result<Result<(), Refusal>> {
    let mfn = record.mfn();
    let mut stored = RawRecord::new();
    let conversions = std::mem::take(database.conversions_mut());
    let status = database.fetch(mfn, &mut stored);
    *database.conversions_mut() = conversions;
    if let Some(Refusal { status, error }) = claim.refusal(&stored, status?) {
        return Ok(Err(Refusal {
            status,
            error: error.at_mfn(mfn).in_file(database.location().name()),
        }));
    }
    let keep_locked = matches!(word, b"Lock" | b"NoUnlock");
    let how = WriteOptions { overwrite: true, ignore_lock: true, keep_locked };
    if word == b"Lock" {
        record.set_deleted(stored.is_deleted());
        replace(&mut stored, claim.tag, &claim.field());
        return database.write_with(&mut stored, how).map(Ok);
    }
    record.set_deleted(word == b"Delete");
    database.write_with(record, how).map(Ok)
}

impl Claim<'_> {
    fn refusal(&self, stored: &RawRecord, status: Status) -> Option<Refusal> {
        let refuse =
            |status, kind, cause: &str| Some(Refusal { status, error: Error::new(kind, cause) });
        if matches!(status, Status::Absent | Status::End) {
            return refuse(
                NOT_LOCKABLE,
                ErrorKind::NoRecord,
                "not written: there is no such record",
            );
        }
        let field = stored.get(self.tag, 1).unwrap_or_default();
        let part = |wanted: u8| {
            let is_it = |code: u8| code.eq_ignore_ascii_case(&wanted);
            subfields_without_escapes(field)
                .find(|(code, _)| code.is_some_and(is_it))
                .map(|(_, text)| text)
        };
        let Some(holder) = part(b'i') else {
            stored.stored().filter(|stored| stored.locked)?;
            let cause =
                "not written: the record is locked and names no owner; `isis unlock` frees it";
            return refuse(NOT_LOCKABLE, ErrorKind::Locked, cause);
        };
        let since =
            part(b'x').and_then(|text| str::from_utf8(split_digits(text).0).ok()?.parse().ok());
        let age = dates::now().saturating_sub(since.unwrap_or(0));
        let expired = self.expire.is_some_and(|expire| age > expire.into());
        if holder == self.owner || field.starts_with(&self.signature()) || expired {
            return None;
        }
        let cause = format!("not written: the record is locked by {}", excerpt(holder));
        refuse(HELD_BY_ANOTHER, ErrorKind::Locked, &cause)
    }

    /// How the field of this owner begins, even if the name has a subfield mark in it.
    fn signature(&self) -> Vec<u8> {
        [b"^i", self.owner, b"^t"].concat()
    }

    /// The owner, the local time and the Unix time.
    fn field(&self) -> Vec<u8> {
        let now = dates::now();
        let times = format!("{}^x{now}", dates::local(now).format("%Y%m%d%H%M"));
        [self.signature(), times.into_bytes()].concat()
    }
}
