//! Exchange files: ISO 2709, MARC 21, MARCXML, `.id`, JSON Lines and CSV.

mod iso;
mod window;

pub(crate) use iso::{IsoReader, IsoStyle, LeaderFields};

use crate::error::{Error, ErrorKind};

fn bad_input(cause: impl Into<String>) -> Error {
    Error::new(ErrorKind::BadInput, cause)
}

/// The value of a run of digits, unless it is empty, too large or has anything else.
#[inline]
fn number(digits: &[u8]) -> Option<usize> {
    let step = |value: usize, digit: &u8| {
        let digit = digit.checked_sub(b'0').filter(|digit| *digit < 10)?;
        value.checked_mul(10)?.checked_add(digit.into())
    };
    digits.iter().try_fold(0, step).filter(|_| !digits.is_empty())
}

/// Fills `place` with the last digits of `value`.
#[inline]
fn put_digits(place: &mut [u8], mut value: usize) {
    for digit in place.iter_mut().rev() {
        *digit = b'0' + (value % 10) as u8;
        value /= 10;
    }
}
