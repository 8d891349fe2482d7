//! The C types of the calls. `cbindgen.toml` gives each its name in the header.

pub type Long = i32;
pub type Char = u8;
/// What a call returns: a negative `ERR_` code, or else its result.
pub type Outcome = Long;
pub type Version = f32;

/// `number` as a `Long`, or the highest one if it does not fit.
pub(super) fn long(number: impl TryInto<Long>) -> Long {
    number.try_into().unwrap_or(Long::MAX)
}
