//! The numbers that CISIS gives to mistakes in a format, as in its `*** fmt_error=7`.
//!
//! They are not systematic: one number may serve unrelated mistakes, and a missing parenthesis has
//! a different number after nearly every function. A name that ends in `_OPEN`, `_COMMA` or
//! `_CLOSE` means that this sign is missing. One that ends in an operand means that the operand is
//! missing, or is of the wrong type.

pub(super) type ErrorNumber = u32;

/// For the mistakes that CISIS does not number.
pub(super) const UNNUMBERED: ErrorNumber = 0;

// Tokens, and the signs that most commands share.
pub(super) const UNKNOWN_WORD: ErrorNumber = 2;
pub(super) const UNKNOWN_CHARACTER: ErrorNumber = 3;
pub(super) const TEXT_LEFT_OVER: ErrorNumber = 6;
pub(super) const MISSING_NUMBER: ErrorNumber = 8;
pub(super) const NUMBER_TOO_LARGE: ErrorNumber = 7000;
pub(super) const MISSING_OPEN: ErrorNumber = 21;
pub(super) const MISSING_CLOSE: ErrorNumber = 7;
pub(super) const INCLUDE_NOT_FOUND: ErrorNumber = 12303;

// Fields and their literals.
pub(super) const PLUS_WITHOUT_LITERAL: ErrorNumber = 9;
pub(super) const LITERAL_WITHOUT_FIELD: ErrorNumber = 14;
pub(super) const INDEX_SECOND_DOT: ErrorNumber = 123;
pub(super) const INDEX_CLOSE: ErrorNumber = 81;

// `if`, `while` and expressions.
pub(super) const MISSING_THEN: ErrorNumber = 14;
pub(super) const MISSING_FI: ErrorNumber = 15;
pub(super) const WHILE_OPEN: ErrorNumber = 14;
pub(super) const WHILE_CLOSE: ErrorNumber = 15;
pub(super) const MISSING_CONDITION: ErrorNumber = 19;
pub(super) const MISSING_COMPARISON: ErrorNumber = 16;
pub(super) const COMPARED_TEXT: ErrorNumber = 17;
pub(super) const COMPARED_NUMBER: ErrorNumber = 718;
pub(super) const ARITHMETIC_OPERAND: ErrorNumber = 23;
/// Anything wrong in `p( )` or `a( )`.
pub(super) const BAD_PRESENCE_TEST: ErrorNumber = 20;

// `eN:=number` and `sN:=(format)`.
pub(super) const ASSIGNMENT_NUMBER: ErrorNumber = 333;
pub(super) const ASSIGNMENT_OPEN: ErrorNumber = 334;
pub(super) const ASSIGNMENT_CLOSE: ErrorNumber = 336;

// `s`, `proc`, `&name` and the others that take one format and give no number.
pub(super) const FORMAT_OPEN: ErrorNumber = 54;
pub(super) const FORMAT_CLOSE: ErrorNumber = 55;

// `left`, `right` and `mid`.
pub(super) const SUBSTRING_OPEN: ErrorNumber = 400;
pub(super) const SUBSTRING_TEXT: ErrorNumber = 401;
pub(super) const SUBSTRING_COMMA: ErrorNumber = 402;
pub(super) const SUBSTRING_NUMBER: ErrorNumber = 403;
pub(super) const SUBSTRING_CLOSE: ErrorNumber = 405;

// `replace(text,old,new)`.
pub(super) const REPLACE_OPEN: ErrorNumber = 450;
pub(super) const REPLACE_TEXT: ErrorNumber = 451;
pub(super) const REPLACE_FIRST_COMMA: ErrorNumber = 452;
pub(super) const REPLACE_OLD: ErrorNumber = 453;
pub(super) const REPLACE_SECOND_COMMA: ErrorNumber = 454;
pub(super) const REPLACE_NEW: ErrorNumber = 455;
pub(super) const REPLACE_CLOSE: ErrorNumber = 456;

// `ss(start,length,text)`.
pub(super) const SS_OPEN: ErrorNumber = 500;
pub(super) const SS_START: ErrorNumber = 501;
pub(super) const SS_COMMA: ErrorNumber = 502;
pub(super) const SS_LENGTH: ErrorNumber = 503;
pub(super) const SS_TEXT: ErrorNumber = 504;
pub(super) const SS_CLOSE: ErrorNumber = 505;

// `instr(text,text)`.
pub(super) const INSTR_TEXT: ErrorNumber = 17;
pub(super) const INSTR_COMMA: ErrorNumber = 7;

// `f(value,width,decimals)`.
pub(super) const F_VALUE: ErrorNumber = 818;
pub(super) const F_WIDTH: ErrorNumber = 118;
pub(super) const F_DECIMALS: ErrorNumber = 218;

// `type(kind,format)`, where the kind is a number or a pattern.
pub(super) const TYPE_OPEN: ErrorNumber = 850;
pub(super) const TYPE_COMMA: ErrorNumber = 851;
pub(super) const TYPE_CLOSE: ErrorNumber = 852;
pub(super) const TYPE_KIND: ErrorNumber = 853;

// `nocc(field)`.
pub(super) const NOCC_FIELD: ErrorNumber = 220;
pub(super) const NOCC_CLOSE: ErrorNumber = 222;

// `date(style)` and `datex(seconds)`.
pub(super) const DATE_STYLE: ErrorNumber = 1234;
pub(super) const DATEX_SECONDS: ErrorNumber = 818;

// `lw(width)`.
pub(super) const LW_WIDTH: ErrorNumber = 4000;
pub(super) const LW_OPEN: ErrorNumber = 4010;
pub(super) const LW_CLOSE: ErrorNumber = 4020;

// `ref([database]mfn,format)`, and the `lr` that may stand for its MFN.
pub(super) const REF_NUMBER: ErrorNumber = 20;
pub(super) const REF_COMMA: ErrorNumber = 22;
pub(super) const DATABASE_NAME: ErrorNumber = 21;
pub(super) const DATABASE_CLOSE: ErrorNumber = 5000;
