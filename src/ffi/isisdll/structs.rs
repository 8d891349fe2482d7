//! The structs that calls fill. None has padding.

use super::types::{Char, Long};

/// The control record of a master file.
#[repr(C, packed)]
pub struct IsisRecControl {
    pub ctlmfn: Long,
    /// The MFN that the next new record gets.
    pub nxtmfn: Long,
    /// The block and position of the first free byte.
    pub nxtmfb: Long,
    pub nxtmfp: Long,
    pub mftype: Long,
    pub reccnt: Long,
    pub mfcxx1: Long,
    /// The number of data-entry locks.
    pub mfcxx2: Long,
    /// The exclusive lock.
    pub mfcxx3: Long,
}

/// The leader of a record.
#[repr(C, packed)]
pub struct IsisRecLeader {
    pub mfn: Long,
    /// The length in bytes.
    pub mfrl: Long,
    /// The block and position of the version that is indexed.
    pub mfbwb: Long,
    pub mfbwp: Long,
    pub base: Long,
    /// The number of fields.
    pub nvf: Long,
    /// 1 if the record is deleted.
    pub status: Long,
}

/// One field of a record. `pos` counts from the first field's data.
#[repr(C, packed)]
pub struct IsisRecDir {
    pub tag: Long,
    pub pos: Long,
    pub len: Long,
}

/// What a space has open, in version 5.
#[repr(C, packed)]
pub struct IsisSpaHeader5 {
    pub handle: Long,
    pub name: [Char; 64],
    pub cipar: [Char; 64],
    pub mf: [Char; 64],
    pub ifi: [Char; 64],
    pub isoin: [Char; 64],
    pub isoout: [Char; 64],
    /// The numbers of record shelves and term shelves.
    pub rec: Long,
    pub trm: Long,
    /// A bit for each open file.
    pub filestatus: Long,
}

/// What a space has open, in version 7.
#[repr(C, packed)]
pub struct IsisSpaHeader7 {
    pub handle: Long,
    pub name: [Char; 513],
    pub cipar: [Char; 513],
    pub mf: [Char; 513],
    pub ifi: [Char; 513],
    pub fst: [Char; 513],
    pub pft: [Char; 513],
    pub fmt: [Char; 513],
    pub stw: [Char; 513],
    pub fdt: [Char; 513],
    pub isoin: [Char; 513],
    pub isoout: [Char; 513],
    pub giz: [Char; 513],
    pub dec: [Char; 513],
    /// The numbers of record shelves and term shelves.
    pub rec: Long,
    pub trm: Long,
    /// A bit for each open file.
    pub filestatus: Long,
}

/// A search, in version 5. `hits` and `segmentpostings` both count its postings.
#[repr(C, packed)]
pub struct IsisSrcHeader5 {
    pub number: Long,
    pub hits: Long,
    pub recs: Long,
    pub segmentpostings: Long,
    pub dbname: [Char; 64],
    pub booleanexpr: [Char; 513],
}

/// A search, in version 7.
#[repr(C, packed)]
pub struct IsisSrcHeader7 {
    pub number: Long,
    pub recs: Long,
    pub dbname: [Char; 513],
    pub booleanexpr: [Char; 513],
}

/// One posting that a search found.
#[repr(C, packed)]
pub struct IsisSrcHit {
    pub mfn: Long,
    pub tag: Long,
    pub occ: Long,
    pub cnt: Long,
}

/// One record that a search found.
#[repr(C, packed)]
pub struct IsisSrcMfn {
    pub mfn: Long,
}

/// One field that a pattern matches, with the words around the match.
#[repr(C, packed)]
pub struct IsisSrcRegExp {
    pub mfn: Long,
    pub tag: Long,
    pub text: [Char; 513],
}

/// One record of a term.
#[repr(C, packed)]
pub struct IsisTrmMfn {
    pub mfn: Long,
}

/// One posting of a term. `posting` is its number, from 1.
#[repr(C, packed)]
pub struct IsisTrmPosting {
    pub posting: Long,
    pub mfn: Long,
    pub tag: Long,
    pub occ: Long,
    pub cnt: Long,
}

/// A key, in version 5.
#[repr(C, packed)]
pub struct IsisTrmRead5 {
    pub key: [Char; 31],
}

/// A key, in version 7.
#[repr(C, packed)]
pub struct IsisTrmRead7 {
    pub key: [Char; 61],
}

/// `text` as a member of a struct: cut if need be, and ended by NULs.
pub(super) fn text_member<const SIZE: usize>(text: &[u8]) -> [Char; SIZE] {
    let mut member = [0; SIZE];
    let len = text.len().min(SIZE - 1);
    member[..len].copy_from_slice(&text[..len]);
    member
}
