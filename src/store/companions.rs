//! Which files belong to a database, by their extensions.

use super::Location;
use crate::error::Result;

/// The files of an inverted file of any kind.
pub(crate) const INDEX_EXTENSIONS: [&str; 10] =
    ["cnt", "n01", "n02", "l01", "l02", "ifp", "ly1", "ly2", "iyp", "iy0"];

/// Files of our own: the journal, the settings, the pages kept for long readers, and who holds each
/// record lock. They lie beside the real master file whatever a cipar or a link says, so that every
/// program finds the same ones.
pub(crate) const SIDE_EXTENSIONS: [&str; 4] = ["jnl", "isis", "isis-past", "isis-locks"];

/// What a companion holds, which decides how it is converted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CompanionKind {
    /// Text in the database's encoding, unless its bytes show that it is not.
    Text,
    UpperCaseTable,
    AlphabetTable,
    /// The names of the database's files and folders.
    Paths,
}

/// A file that bears a database's name, and goes with it when it is copied.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Companion {
    pub extension: &'static str,
    pub kind: CompanionKind,
}

const COMPANIONS: [(CompanionKind, &[&str]); 5] = [
    // Those of CDS/ISIS and WinISIS.
    (CompanionKind::Text, &["fst", "stw", "fdt", "pft", "fmt", "any", "srt", "val", "wpr", "hlp"]),
    // Those that ABCD and iAH add.
    (CompanionKind::Text, &["def", "tab", "wks", "beg", "end", "ix", "lang", "cnv"]),
    (CompanionKind::UpperCaseTable, &["uctab"]),
    (CompanionKind::AlphabetTable, &["actab"]),
    (CompanionKind::Paths, &["par", "cip", "cipar"]),
];

fn all_companions() -> impl Iterator<Item = Companion> {
    COMPANIONS.into_iter().flat_map(|(kind, extensions)| {
        extensions.iter().map(move |extension| Companion { extension, kind })
    })
}

pub(super) fn is_companion(extension: &str) -> bool {
    all_companions().any(|companion| companion.extension == extension)
}

impl Location {
    /// The companions that the database has, in whatever letter case.
    pub fn companions(&self) -> Result<Vec<Companion>> {
        let mut found = Vec::new();
        for companion in all_companions() {
            let (path, exists) = self.lookup(companion.extension)?;
            // A cipar may give the master file any name.
            if exists && path != self.path("mst")? {
                found.push(companion);
            }
        }
        Ok(found)
    }
}
