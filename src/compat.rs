//! Whose behaviour to follow. Each difference between this library and the program that a drop-in
//! replaces is one question here, with its reason.

use crate::text::{Encoding, TextMode};

/// The program that an interface stands in for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Compat {
    /// None: the Rust API, the C API and `isis`.
    #[default]
    Native,
    /// `wxis`. IsisScript is its language, so a script follows it whichever interface runs it.
    Wxis,
    /// ISISDLL.
    IsisDll,
}

/// Where a drop-in's encoding came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EncodingOrigin {
    /// The originals come in an ANSI and a UTF-8 build, and the program stands in for one of them.
    Build,
    /// The user has named it, which no original allows.
    Chosen,
}

impl EncodingOrigin {
    /// How scripts and the files that they include are read. The originals take them as they are,
    /// and sites rely on that to serve UTF-8 pages through the ANSI build.
    pub fn text_mode(self) -> TextMode {
        match self {
            Self::Build => TextMode::Raw,
            Self::Chosen => TextMode::Unicode,
        }
    }
}

/// Records and files.
impl Compat {
    /// The originals take a zero pointer for the end of the database even if records follow it.
    /// We report that as damage, since it hides those records.
    pub fn stops_at_zero_pointer(self) -> bool {
        self.is_drop_in()
    }

    /// A new database moves to a roomier layout when a record does not fit. A site's other
    /// programs read one layout only, so a drop-in fails as its original does.
    pub fn widens_layout(self) -> bool {
        !self.is_drop_in()
    }

    /// ISISDLL has one layout setting for all databases. It must not give a master file of another
    /// kind an index that the programs which read that kind cannot open.
    pub fn applies_layout_to_other_masters(self) -> bool {
        self != Self::IsisDll
    }

    /// `DB.isis` records the encoding, and how the index was built. Sites copy and delete their
    /// databases by lists of extensions, so a drop-in adds no file to them, unless the user has
    /// named an encoding that a write then relies on.
    pub fn writes_settings_file(self) -> bool {
        !self.is_drop_in()
    }

    /// The originals look for formats and other databases in the working folder only.
    pub fn looks_beside_database(self) -> bool {
        !self.is_drop_in()
    }
}

/// Locks and commits.
impl Compat {
    /// The originals create a database over any lock. We refuse, because the work of whoever holds
    /// the lock would vanish unseen.
    pub fn creates_over_locks(self) -> bool {
        self.is_drop_in()
    }

    /// The originals give up on another program's exclusive write lock almost at once, and their
    /// callers rely on hearing of it. We wait for the whole time-out.
    pub fn waits_for_exclusive_lock(self) -> bool {
        !self.is_drop_in()
    }

    /// Web servers often may write a database's files but not create any beside them. The
    /// originals work there, so a drop-in does without its journal.
    pub fn writes_without_journal(self) -> bool {
        self.is_drop_in()
    }
}

/// The index.
impl Compat {
    /// Whether an FST, stop words or tables that the caller leaves open are taken from the index
    /// and the files beside it. The originals use only what they are given.
    pub fn completes_index_spec(self) -> bool {
        !self.is_drop_in()
    }

    /// When the UTF-8 `wxis` updates an index, it puts a key in upper case only where the format
    /// says so. Its full inversion folds every key. We do as it does, so that
    /// both programs can update one index, and each removes the keys that the other added.
    pub fn folds_keys_on_update(self, encoding: Encoding) -> bool {
        self != Self::Wxis || !encoding.is_utf8()
    }

    /// The originals match stop words only as they are written, so one in lower case stops nothing.
    pub fn folds_stop_words(self) -> bool {
        !self.is_drop_in()
    }

    /// Building an index afresh is quicker than updating most of its records. It also drops the
    /// keys that have no postings left, which the originals go on listing.
    pub fn rebuilds_index_for_large_updates(self) -> bool {
        !self.is_drop_in()
    }
}

/// Exchange files and scripts.
impl Compat {
    /// The originals take an ISO 2709 record even if no separator stands where its directory says.
    /// We refuse it, since its fields are then likely to be cut in the wrong places.
    pub fn trusts_iso_directory(self) -> bool {
        self.is_drop_in()
    }

    /// Once the tree of short keys or that of long keys has run out, a forward listing by the UTF-8
    /// `wxis` misses the other tree's keys that begin above 127. A user who chooses the encoding
    /// gets them all.
    pub fn misses_last_non_ascii_keys(self, encoding: Encoding, origin: EncodingOrigin) -> bool {
        self == Self::Wxis && encoding.is_utf8() && origin == EncodingOrigin::Build
    }
}

impl Compat {
    /// Private, so that every difference has to be asked for by name.
    fn is_drop_in(self) -> bool {
        self != Self::Native
    }
}
