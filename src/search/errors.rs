//! The numbers that the originals give to mistakes in a search. One serves several mistakes.

pub(super) const EMPTY_SEARCH: u32 = 1;
pub(super) const MISSING_OPERATOR: u32 = 2;
pub(super) const UNOPENED_PARENTHESIS: u32 = 2;
pub(super) const UNCLOSED_QUOTATION: u32 = 2;
pub(super) const BACKSLASH_AT_END: u32 = 2;
pub(super) const OPERATOR_AT_END: u32 = 3;
pub(super) const UNCLOSED_PARENTHESIS: u32 = 4;
pub(super) const MISSING_TERM: u32 = 5;
pub(super) const BAD_QUALIFIER: u32 = 8;
pub(super) const ODD_QUOTATION_MARK: u32 = 10;
pub(super) const UNCLOSED_INDEX_NAME: u32 = 11;
pub(super) const UNKNOWN_INDEX_NAME: u32 = 12;
/// A qualifier or a positional operator on an earlier result, which holds only MFNs.
pub(super) const SET_WITHOUT_POSITIONS: u32 = 22;
