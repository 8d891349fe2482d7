//! The callers' pointers and numbers, checked.
//!
//! Only a foreign caller can make a [`Text`], [`Area`] or [`Structs`], and by passing one it
//! promises the memory that the header asks for. A text ends in NUL and an area comes with its size,
//! so using them is safe. Only the call knows which structs it was promised, so storing those is
//! `unsafe`.

use std::ffi::{CStr, c_char, c_void};
use std::ops::{Range, RangeInclusive};

use super::constants::{ERR_PARNULLPNT, ERR_PARNULLSTR, ERR_PAROUTRANG};
use super::failure::{CallResult, fail};
use super::types::{Long, long};

/// A string that the call reads.
#[repr(transparent)]
pub struct Text(*const c_char);

/// Memory in which the call stores a string.
#[repr(transparent)]
pub struct Area(*mut c_char);

/// One struct or an array of them. Old programs pass these as `char *`, at any alignment.
#[repr(transparent)]
pub struct Structs(*mut c_void);

impl Text {
    pub(super) fn required(&self) -> CallResult<&[u8]> {
        not_null(self.0)?;
        // SAFETY: the caller's string ends in NUL, and lasts as long as the call.
        Ok(unsafe { CStr::from_ptr(self.0) }.to_bytes())
    }

    /// Null gives `None`.
    pub(super) fn optional(&self) -> Option<&[u8]> {
        if self.0.is_null() { None } else { self.required().ok() }
    }

    /// Null counts as empty.
    pub(super) fn or_empty(&self) -> &[u8] {
        self.optional().unwrap_or_default()
    }
}

impl Area {
    /// `size` is the one that the caller gave for this area.
    pub(super) fn of_size(self, size: Long) -> CallResult<Buffer> {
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
        let bytes = (0..self.room).map(|at| {
            // SAFETY: `at` lies within the area. The caller has set every byte up to the first NUL,
            // where reading stops.
            unsafe { self.start.add(at).read() }
        });
        bytes.take_while(|&byte| byte != 0).collect()
    }
}

impl Structs {
    pub(super) fn check_not_null(&self) -> CallResult<()> {
        not_null(self.0)
    }

    /// # Safety
    ///
    /// The pointer must be null or have room for one `T`.
    pub(super) unsafe fn store<T>(&self, value: T) -> CallResult<()> {
        // SAFETY: this function asks for the same room.
        unsafe { self.store_all(1, [value]) }.map(drop)
    }

    /// Stores the first `room` values, or all if they are fewer, and returns the number stored.
    ///
    /// # Safety
    ///
    /// The pointer must be null or have room for `room` values of `T`.
    pub(super) unsafe fn store_all<T>(
        &self,
        room: usize,
        values: impl IntoIterator<Item = T>,
    ) -> CallResult {
        self.check_not_null()?;
        let mut count = 0;
        for value in values.into_iter().take(room) {
            // SAFETY: the pointer is not null, and `count` is below `room`.
            unsafe { self.0.cast::<T>().add(count).write_unaligned(value) };
            count += 1;
        }
        Ok(long(count))
    }

    /// The memory of a struct that is one string and nothing else.
    ///
    /// # Safety
    ///
    /// The pointer must be null or have room for one `T`.
    pub(super) unsafe fn as_text<T>(&self) -> CallResult<Buffer> {
        Area(self.0.cast()).of_size(long(size_of::<T>()))
    }
}

fn not_null<T>(pointer: *const T) -> CallResult<()> {
    if pointer.is_null() { fail(ERR_PARNULLPNT, "an argument is a null pointer") } else { Ok(()) }
}

/// `text`, unless it is empty. `what` names the argument for the message.
pub(super) fn not_empty<'a>(text: &'a [u8], what: &str) -> CallResult<&'a [u8]> {
    if text.is_empty() { fail(ERR_PARNULLSTR, format!("{what} is empty")) } else { Ok(text) }
}

/// The first byte, which is all that counts of a delimiter.
pub(super) fn delimiter(text: &Text) -> CallResult<u8> {
    Ok(not_empty(text.required()?, "the delimiter")?[0])
}

/// `number`, if it lies in `range`, which must not start below 0.
#[inline]
pub(super) fn within(range: RangeInclusive<Long>, number: Long, what: &str) -> CallResult<usize> {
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
pub(super) fn at_least(least: Long, number: Long, what: &str) -> CallResult<usize> {
    within(least..=Long::MAX, number, what)
}

pub(super) fn valid_mfn(mfn: Long) -> CallResult<u32> {
    at_least(1, mfn, "the MFN").map(|mfn| mfn as u32)
}

pub(super) fn mfn_range(from: Long, to: Long) -> CallResult<RangeInclusive<u32>> {
    let first = valid_mfn(from)?;
    let last = at_least(from, to, "the last MFN")? as u32;
    Ok(first..=last)
}

/// The indexes of items `first` to `last` of `count`, which the caller numbers from 1. They are
/// never more than it asked for.
pub(super) fn page_range(first: Long, last: Long, count: usize) -> CallResult<Range<usize>> {
    let start = within(1..=long(count), first, "the first item")? - 1;
    let end = at_least(first, last, "the last item")?.min(count);
    Ok(start..end)
}
