//! Which of a task's records or items a loop visits.

use crate::script::fault::Outcome;
use crate::script::scope::{Define, Parameter, Scope};

/// The positions that the parameters `from`, `to`, `count` and `reverse` choose.
pub(super) struct Range {
    pub next: i64,
    last: i64,
    pub to: i64,
    pub reverse: bool,
    /// Whether the script has set an end.
    pub bounded: bool,
}

pub(super) struct Visit {
    /// What `Isis_Current` shows.
    pub position: i64,
    /// Which of the things it is, from 1. In reverse, position 1 is the last thing.
    pub number: i64,
}

impl Range {
    /// Also reports `Isis_From` and `Isis_To`.
    pub fn of(scope: &mut Scope) -> Outcome<Self> {
        let from = scope.at_least(Parameter::From, 1)?.unwrap_or(1);
        let to = scope.at_least(Parameter::To, from)?;
        let count = scope.at_least(Parameter::Count, 1)?;
        let bounded = to.is_some() || count.is_some();
        let to = i64::from(to.unwrap_or(i32::MAX));
        let count = i64::from(count.unwrap_or(i32::MAX));
        scope.report(Define::From, from);
        scope.report(Define::To, to);
        Ok(Self {
            next: from.into(),
            last: to.min(i64::from(from) + count - 1),
            to,
            reverse: scope.is(Parameter::Reverse, "On"),
            bounded,
        })
    }

    pub fn is_single(&self) -> bool {
        self.next >= self.last
    }

    /// The numbers of the things that are still to be visited, among `total`.
    pub fn numbers(&self, total: i64) -> std::ops::Range<u32> {
        let last = self.last.min(total);
        if self.next > last {
            return 1..1;
        }
        let first = if self.reverse { total - last + 1 } else { self.next };
        first as u32..(first + last - self.next + 1) as u32
    }

    /// The next visit among `total` things.
    pub fn advance(&mut self, total: i64) -> Option<Visit> {
        let position = self.next;
        if position > self.last.min(total) {
            return None;
        }
        self.next += 1;
        let number = if self.reverse { total - position + 1 } else { position };
        Some(Visit { position, number })
    }
}
