//! The task `update` and its `<write>`.

use super::options::{attach_conversions, index_spec, pending_flags};
use crate::error::{Error, ErrorKind};
use crate::progress::Progress;
use crate::script::engine::DatabaseId;
use crate::script::fault::{Fault, Outcome};
use crate::script::scope::{Define, Parameter, replace_number};
use crate::script::state::State;
use crate::script::tree::Element;
use crate::text::bytes::{number, unexpected};
use crate::transaction::{Claim, ClaimedWrite, Refusal, RefusalReason};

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

/// Why a write was not made. That is no error: the script learns of it from the status.
struct NotWritten {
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
                state.engine.databases.reader(id)?.fetch(mfn, &mut slot.record)?;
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
        let expiry = scope.get(Parameter::Expire).map(|seconds| number(&seconds));
        let claim = holder.as_ref().map(|(owner, tag)| Claim { owner, tag: *tag, expiry });
        let action = action_of(word);
        let status_tag = scope.require_tag(Define::Status)?;
        let lock_tag = scope.tag(Define::Lock).filter(|_| action != ClaimedWrite::SaveAndKeepLock);
        // Locking a stored record saves none of the script's changes, so there is nothing to index.
        let spec = index_spec(state)?.filter(|_| action != ClaimedWrite::Lock || claim.is_none());
        let pending_flags = pending_flags(state);

        let slot = state.slots.current_mut();
        let record = &mut slot.record;
        record.retain(|field| field.tag != status_tag && Some(field.tag) != lock_tag);
        record.set_mfn(self.mfn.unwrap_or(0));
        let (database, index) = match spec {
            Some(spec) => {
                let (database, index) = state.engine.writable_with_index(self.database, spec)?;
                (database, Some(index))
            }
            None => (state.engine.writable(self.database)?, None),
        };
        let written = database.transact(|database| {
            if let Some(claim) = &claim {
                if let Err(refusal) = claim.write(&mut database.connection, record, action)? {
                    return Ok(Err(not_written(refusal)));
                }
            } else {
                record.set_deleted(false);
                database.write_raw(record)?;
            }
            if let Some(index) = index {
                let mfn = record.mfn();
                database.with_index(index).update(
                    mfn..=mfn,
                    pending_flags,
                    &mut Progress::silent(),
                )?;
            }
            Ok(Ok(()))
        });
        let written = match written {
            Err(error) if error.kind() == ErrorKind::Busy => {
                Err(NotWritten { status: DATABASE_LOCKED, error })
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

/// The status and the error of a write that was not made.
fn not_written(Refusal { reason, error }: Refusal) -> NotWritten {
    let status = match reason {
        RefusalReason::NoRecord | RefusalReason::UnknownHolder => NOT_LOCKABLE,
        RefusalReason::OtherHolder => HELD_BY_ANOTHER,
    };
    NotWritten { status, error }
}

fn action_of(word: &[u8]) -> ClaimedWrite {
    match word {
        b"Lock" => ClaimedWrite::Lock,
        b"NoUnlock" => ClaimedWrite::SaveAndKeepLock,
        b"Delete" => ClaimedWrite::Delete,
        _ => ClaimedWrite::SaveAndUnlock,
    }
}
