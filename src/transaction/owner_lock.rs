//! Record locks that name their owner, as web cataloguing needs them.
//!
//! A lock has to outlast the request that took it, so besides the flag in the record's leader a
//! field of the record says `^iOWNER^tLOCAL TIME^xUNIX TIME`.

use chrono::Local;

use super::changes::WriteOptions;
use super::connection::Connection;
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::master::Status;
use crate::record::{RawRecord, subfields_without_escapes};
use crate::text::Encoding;

/// Who asks for a record.
pub(crate) struct Claim<'a> {
    pub owner: &'a [u8],
    /// The field that names the holder.
    pub tag: u16,
    /// Seconds after which another's lock may be taken.
    pub expiry: Option<i32>,
}

/// What to do with a record if the claim on it is granted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ClaimedWrite {
    /// Locks the stored record, and saves none of the caller's changes.
    Lock,
    SaveAndKeepLock,
    SaveAndUnlock,
    Delete,
}

/// Why a claim was not granted.
pub(crate) struct Refusal {
    pub reason: RefusalReason,
    pub error: Error,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum RefusalReason {
    NoRecord,
    /// The record is locked by a program that names no owner.
    UnknownHolder,
    OtherHolder,
}

impl Claim<'_> {
    /// Writes over the stored record with the MFN of `record`, in the open transaction.
    pub fn write(
        &self,
        connection: &mut Connection,
        record: &mut RawRecord,
        action: ClaimedWrite,
    ) -> Result<Result<(), Refusal>> {
        let mfn = record.mfn();
        let mut stored = RawRecord::new();
        let status = connection.snapshot.fetch(mfn, &mut stored)?;
        if let Some(Refusal { reason, error }) = self.refusal(&stored, status) {
            let error = error.at_mfn(mfn).in_file(connection.snapshot.location.name());
            return Ok(Err(Refusal { reason, error }));
        }

        let keep_locked = matches!(action, ClaimedWrite::Lock | ClaimedWrite::SaveAndKeepLock);
        let how =
            WriteOptions { overwrite: true, ignore_lock: true, keep_locked, is_converted: false };
        if action == ClaimedWrite::Lock {
            record.set_deleted(stored.is_deleted());
            stored.delete(self.tag);
            stored.add(self.tag, &self.field());
            connection.write(&stored, how, &mut RawRecord::new())?;
        } else {
            record.set_deleted(action == ClaimedWrite::Delete);
            connection.write(record, how, &mut stored)?;
            *record = stored;
        }
        Ok(Ok(()))
    }

    fn refusal(&self, stored: &RawRecord, status: Status) -> Option<Refusal> {
        if matches!(status, Status::Absent | Status::End) {
            let error = Error::new(ErrorKind::NoRecord, "not written: there is no such record");
            return Some(Refusal { reason: RefusalReason::NoRecord, error });
        }
        let field = stored.get(self.tag, 1).unwrap_or_default();
        let Some(holder) = subfield(field, b'i') else {
            stored.stored().filter(|stored| stored.locked)?;
            let cause = "not written: the record is locked and names no owner";
            let error = Error::new(ErrorKind::Locked, cause).suggesting(Remedy::Unlock);
            return Some(Refusal { reason: RefusalReason::UnknownHolder, error });
        };
        if holder == self.owner || field.starts_with(&self.signature()) || self.has_expired(field) {
            return None;
        }
        let cause = format!("not written: the record is locked by `{}`", printable(holder));
        let error = Error::new(ErrorKind::Locked, cause);
        Some(Refusal { reason: RefusalReason::OtherHolder, error })
    }

    fn has_expired(&self, field: &[u8]) -> bool {
        let time = subfield(field, b'x').unwrap_or_default();
        let digits = &time[..time.iter().take_while(|byte| byte.is_ascii_digit()).count()];
        let since = str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok());
        let age = Local::now().timestamp().saturating_sub(since.unwrap_or(0));
        self.expiry.is_some_and(|expiry| age > expiry.into())
    }

    /// How the field of this owner begins, even if the name has a subfield mark in it.
    fn signature(&self) -> Vec<u8> {
        [b"^i", self.owner, b"^t"].concat()
    }

    fn field(&self) -> Vec<u8> {
        let now = Local::now();
        let times = format!("{}^x{}", now.format("%Y%m%d%H%M"), now.timestamp());
        [self.signature(), times.into_bytes()].concat()
    }
}

fn subfield(field: &[u8], wanted: u8) -> Option<&[u8]> {
    let is_wanted = |code: Option<u8>| code.is_some_and(|code| code.eq_ignore_ascii_case(&wanted));
    subfields_without_escapes(field).find(|(code, _)| is_wanted(*code)).map(|(_, text)| text)
}

/// The start of an owner's name, fit for a message.
fn printable(owner: &[u8]) -> String {
    const MOST_CHARACTERS: usize = 60;
    let name = Encoding::Utf8.decode(owner);
    name.chars().take(MOST_CHARACTERS).map(|c| if c.is_control() { ' ' } else { c }).collect()
}
