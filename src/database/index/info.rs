//! What `isis info` says of the index.

use std::fmt;

use crate::database::Database;
use crate::error::{ErrorKind, Result};
use crate::inverted::Kind;
use crate::store::{IndexLayout, Postings};
use crate::text::Tables;

pub(crate) enum IndexInfo {
    None,
    Damaged(String),
    Present {
        layout: IndexLayout,
        joined: bool,
        tables: Tables,
        /// False if the tables were told from the dictionary.
        remembered: bool,
        /// Whether `DB.fst` is no longer the table that built the index.
        fst_differs: bool,
    },
}

impl Database {
    pub(crate) fn index_info(&mut self) -> Result<IndexInfo> {
        let layout = match self.index_layout() {
            Err(error) if error.kind() == ErrorKind::NoIndex => return Ok(IndexInfo::None),
            Err(error) if error.kind() == ErrorKind::Damaged => {
                return Ok(IndexInfo::Damaged(error.to_string()));
            }
            layout => layout?,
        };
        let (joined, remembered) = (self.opened()?.kind == Kind::Joined, self.remembered()?);
        let fst = self.own_text("fst").ok().flatten();
        let fst_differs = remembered
            .as_ref()
            .zip(fst)
            .is_some_and(|(remembered, fst)| remembered.fst != fst.bytes);
        Ok(IndexInfo::Present {
            layout,
            joined,
            tables: self.tables()?,
            remembered: remembered.is_some(),
            fst_differs,
        })
    }
}

/// One line.
impl fmt::Display for IndexInfo {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => out.write_str("none"),
            Self::Damaged(cause) => out.write_str(cause),
            Self::Present { layout, joined, tables, remembered, fst_differs } => {
                let [short, long] = layout.key_lengths;
                let kind = match layout.postings {
                    Postings::Classic => "classic",
                    Postings::Lind => "LIND",
                    Postings::LindG4 => "LIND G4",
                };
                let joined = if *joined { " in one .iy0 file" } else { "" };
                let detected = if *remembered { "" } else { " (detected)" };
                write!(
                    out,
                    "{kind}{joined}, keys of {short}/{long} bytes, tables: {tables}{detected}"
                )?;
                if *fst_differs {
                    out.write_str("; built by another FST than the database's")
                } else {
                    Ok(())
                }
            }
        }
    }
}
