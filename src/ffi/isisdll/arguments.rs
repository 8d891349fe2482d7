//! The callers' pointers and numbers, checked.
//!
//! Only a foreign caller can make a [`Text`], [`Area`] or [`Structs`], and by passing one it
//! promises the memory that the header asks for. So the exported functions need no `unsafe`.

use std::ffi::{CStr, c_char, c_void};
use std::ops::{Range, RangeInclusive};

use super::call::{Attempt, fail};
use super::constants::*;

pub type Long = i32;
pub type Char = u8;
pub type Outcome = Long;
pub type Version = f32;

#[repr(transparent)]
pub struct Text(*const c_char);

#[repr(transparent)]
pub struct Area(*mut c_char);

/// One struct or an array of them. Old programs pass these as `char *`, at any alignment.
#[repr(transparent)]
pub struct Structs(*mut c_void);

impl Text {
    pub(super) fn required(&self) -> Attempt<&[u8]> {
        not_null(self.0)?;
        // SAFETY: the caller's string ends in NUL, and lasts as long as the call.
        Ok(unsafe { CStr::from_ptr(self.0) }.to_bytes())
    }

    /// Null counts as empty.
    pub(super) fn or_empty(&self) -> &[u8] {
        if self.is_null() { b"" } else { self.required().unwrap_or_default() }
    }

    pub(super) fn is_null(&self) -> bool {
        self.0.is_null()
    }
}

impl Area {
    pub(super) fn of_size(self, size: Long) -> Attempt<Buffer> {
        not_null(self.0)?;
        Ok(Buffer { start: self.0.cast(), room: at_least(1, size, "the size")? - 1 })
    }
}

/// An area whose size is known.
pub(super) struct Buffer {
    start: *mut u8,
    /// Bytes before the last, which is for the NUL.
    room: usize,
}

impl Buffer {
    /// Stores as much of `text` as fits and a NUL, and gives the number of bytes stored.
    pub fn store(&self, text: &[u8]) -> Long {
        let len = text.len().min(self.room);
        // SAFETY: the caller's area has `room + 1` bytes, and `copy_from` allows an overlap.
        unsafe {
            self.start.copy_from(text.as_ptr(), len);
            self.start.add(len).write(0);
        }
        long(len)
    }

    /// What the caller put there, up to the NUL.
    pub fn contents(&self) -> Vec<u8> {
        // SAFETY: every byte that is read lies within the area, and not after its first NUL.
        let bytes = (0..self.room).map(|at| unsafe { self.start.add(at).read() });
        bytes.take_while(|&byte| byte != 0).collect()
    }
}

impl Structs {
    pub(super) fn check(&self) -> Attempt<()> {
        not_null(self.0)
    }

    pub(super) fn store<T>(&self, value: T) -> Attempt<()> {
        self.store_all([value]).map(drop)
    }

    /// Gives the number of values. They must be no more than the caller asked for.
    pub(super) fn store_all<T>(&self, values: impl IntoIterator<Item = T>) -> Attempt {
        self.check()?;
        let mut count = 0;
        for value in values {
            // SAFETY: the caller has room for all that it asked for.
            unsafe { self.0.cast::<T>().add(count).write_unaligned(value) };
            count += 1;
        }
        Ok(long(count))
    }

    /// For a struct that is one text and nothing else.
    pub(super) fn as_text<T>(&self) -> Attempt<Buffer> {
        Area(self.0.cast()).of_size(long(size_of::<T>()))
    }
}

fn not_null<T>(pointer: *const T) -> Attempt<()> {
    if pointer.is_null() { fail(ERR_PARNULLPNT, "an argument is a null pointer") } else { Ok(()) }
}

/// `what` names the argument for the message.
pub(super) fn not_empty<'a>(text: &'a [u8], what: &str) -> Attempt<&'a [u8]> {
    if text.is_empty() { fail(ERR_PARNULLSTR, format!("{what} is empty")) } else { Ok(text) }
}

/// The first byte, which is all that counts of a delimiter.
pub(super) fn delimiter(text: &Text) -> Attempt<u8> {
    Ok(not_empty(text.required()?, "the delimiter")?[0])
}

pub(super) fn long(number: impl TryInto<Long>) -> Long {
    number.try_into().unwrap_or(Long::MAX)
}

#[inline]
pub(super) fn within(range: RangeInclusive<Long>, number: Long, what: &str) -> Attempt<usize> {
    if range.contains(&number) {
        return Ok(number as usize);
    }
    let allowed = match range.into_inner() {
        (least, Long::MAX) => format!("it must be {least} or more"),
        (least, most) if least > most => "there are none".to_owned(),
        (least, most) => format!("it must be from {least} to {most}"),
    };
    fail(ERR_PAROUTRANG, format!("{what} is {number}, but {allowed}"))
}

#[inline]
pub(super) fn at_least(least: Long, number: Long, what: &str) -> Attempt<usize> {
    within(least..=Long::MAX, number, what)
}

pub(super) fn valid_mfn(mfn: Long) -> Attempt<u32> {
    at_least(1, mfn, "the MFN").map(|mfn| mfn as u32)
}

pub(super) fn mfn_range(from: Long, to: Long) -> Attempt<RangeInclusive<u32>> {
    Ok(valid_mfn(from)?..=at_least(from, to, "the last MFN")? as u32)
}

/// The indexes of items `first` to `last` of `count`.
pub(super) fn page(first: Long, last: Long, count: usize) -> Attempt<Range<usize>> {
    let start = within(1..=long(count), first, "the first item")? - 1;
    Ok(start..at_least(first, last, "the last item")?.min(count))
}
