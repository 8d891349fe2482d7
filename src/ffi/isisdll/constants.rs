//! The numbers that old programs are compiled with.

// Some are only for programs that name them.
#![allow(dead_code)]

use super::types::Long;

/// Someone else holds a data-entry lock.
pub const ERR_DBDELOCK: Long = -101;
/// Someone else has locked the database.
pub const ERR_DBEWLOCK: Long = -102;
/// The log file cannot be created.
pub const ERR_FILECREATE: Long = -201;
/// The history has no searches.
pub const ERR_FILEEMPTY: Long = -203;
/// The worksheet is missing.
pub const ERR_FILEFMT: Long = -205;
/// The space has no field select table.
pub const ERR_FILEFST: Long = -206;
/// The space has no inverted file.
pub const ERR_FILEINVERT: Long = -207;
/// The space has no ISO 2709 file.
pub const ERR_FILEISO: Long = -208;
/// The space has no master file.
pub const ERR_FILEMASTER: Long = -209;
/// A file is missing.
pub const ERR_FILEMISSING: Long = -210;
/// The file of a history cannot be opened.
pub const ERR_FILEOPEN: Long = -211;
/// The format's file is missing.
pub const ERR_FILEPFT: Long = -212;
/// Version 5: the ISO 2709 file has no more records.
pub const ERR_FILEREAD: Long = -213;
/// The list of stop words is missing.
pub const ERR_FILESTW: Long = -215;
/// Version 7: the ISO 2709 file has no more records.
pub const ERR_FILEEOF: Long = -217;
/// A failure with no code of its own, such as a damaged file or a full disk.
pub const ERR_LLCISISETRAP: Long = -301;
/// That is not an application's handle.
pub const ERR_PARAPPHAND: Long = -501;
/// The file name is empty.
pub const ERR_PARFILNINV: Long = -502;
/// The fields or update commands are malformed, or do not fit the shelf.
pub const ERR_PARFLDSYNT: Long = -503;
/// The format is malformed.
pub const ERR_PARFMTSYNT: Long = -504;
/// A pointer is null.
pub const ERR_PARNULLPNT: Long = -505;
/// A string is empty.
pub const ERR_PARNULLSTR: Long = -506;
/// A number is out of range.
pub const ERR_PAROUTRANG: Long = -507;
/// That is not a space's handle.
pub const ERR_PARSPAHAND: Long = -508;
/// The search expression or pattern is malformed.
pub const ERR_PARSRCSYNT: Long = -509;
/// The field definition table is malformed.
pub const ERR_PARUPDSYNT: Long = -511;
/// The MFN is past the last record.
pub const ERR_RECEOF: Long = -601;
/// The record is locked.
pub const ERR_RECLOCKED: Long = -602;
/// The record is deleted, but its fields were read.
pub const ERR_RECLOGIDEL: Long = -603;
/// The shelf's record is deleted or does not exist.
pub const ERR_RECNOTNORM: Long = -604;
/// No record has that MFN.
pub const ERR_RECPHYSDEL: Long = -605;
/// The dictionary has no more terms.
pub const ERR_TRMEOF: Long = -701;
/// There is no such term, so the following one was read.
pub const ERR_TRMNEXT: Long = -702;
/// A bug in the library stopped the call.
pub const ERR_UNEXPECTED: Long = -999;

/// No call gives this code or the following ones.
pub const ERR_DBMONOUSR: Long = -103;
pub const ERR_DBMULTUSR: Long = -104;
pub const ERR_FILEDELETE: Long = -202;
pub const ERR_FILEFLUSH: Long = -204;
pub const ERR_FILERENAME: Long = -214;
pub const ERR_FILEWRITE: Long = -216;
pub const ERR_LLISISETRAP: Long = -302;
pub const ERR_MEMALLOCAT: Long = -401;
pub const ERR_PARSUBFSPC: Long = -510;

/// Flags of `IsisAppDebug`: one SHOW_ plus one EXIT_, or one DEBUG_.
pub const SHOW_NEVER: Long = 0;
pub const SHOW_FATAL: Long = 1;
pub const SHOW_ALWAYS: Long = 3;
pub const EXIT_NEVER: Long = 0;
pub const EXIT_FATAL: Long = 16;
pub const EXIT_ALWAYS: Long = 48;
pub const DEBUG_VERY_LIGHT: Long = 0;
pub const DEBUG_LIGHT: Long = 17;
pub const DEBUG_HARD: Long = 19;
pub const DEBUG_VERY_HARD: Long = 51;

/// Success.
pub const ZERO: Long = 0;
/// Lengths in version 5, each followed by the size with its NUL.
pub const KEY_LENGTH: Long = 30;
pub const KEY_LENGTH1: Long = 31;
pub const MAXPATHLEN: Long = 63;
pub const MAXPATHLEN1: Long = 64;
pub const SRC_EXPR_LENGTH: Long = 512;
pub const SRC_EXPR_LENGTH1: Long = 513;
/// The size of a term shelf.
pub const IFBSIZE: Long = 512;
/// A size for areas. Records can be longer.
pub const MAXMFRL: Long = 8192;
