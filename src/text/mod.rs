//! Encodings, and the upper-case and alphabet tables.

#[cfg(windows)]
mod ansi;
pub(crate) mod bytes;
mod code_page;
mod counted_list;
mod detect;
mod encoding;
pub(crate) mod find;
mod mend;
mod mode;
mod os;
mod saved;
mod tables;
#[cfg(test)]
mod tests;

pub(crate) use code_page::ascii_prefix;
pub(crate) use counted_list::{CountedList, ListCursor, Placement};
pub use detect::Confidence;
pub(crate) use detect::{Detection, Detector};
pub use encoding::Encoding;
pub(crate) use mend::mended;
pub use mode::TextMode;
pub(crate) use os::{os_bytes, path_from_bytes};
pub(crate) use saved::{CTRL_Z, lines, normalize_file, unicode_form, without_ctrl_z};
pub(crate) use tables::{BuiltIn, Tables, recode_actab, recode_uctab};
