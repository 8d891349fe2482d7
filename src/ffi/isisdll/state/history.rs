//! A numbered list of searches, and the file in which it can be saved.

use std::fs;
use std::path::Path;

use crate::error::{Error, ErrorKind, Result};
use crate::ffi::isisdll::arguments::within;
use crate::ffi::isisdll::failure::CallResult;
use crate::ffi::isisdll::types::{Long, long};
use crate::inverted::Posting;
use crate::search::Hits;
use crate::store::Files;

/// A saved history is a JSON array of this text and a list of [`SavedSearch`].
const SIGNATURE: &str = "ISISDLL search history 1";
const MAX_FILE: usize = 256 << 20;

/// The bytes of the database's name and of the expression, the MFNs, and the postings.
type SavedSearch = (Vec<u8>, Vec<u8>, Vec<u32>, Vec<(u32, u16, u8, u16)>);

#[derive(Default)]
pub(crate) struct Search {
    pub database: Vec<u8>,
    pub expression: Vec<u8>,
    pub hits: Hits,
}

/// Searches, numbered from 1.
#[derive(Default)]
pub(crate) struct History(Vec<Search>);

impl History {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn push(&mut self, search: Search) {
        self.0.push(search);
    }

    /// A search and its number. 0 asks for the latest.
    pub fn find(&self, number: Long) -> CallResult<(Long, &Search)> {
        let latest = long(self.0.len());
        let number = if number == 0 { latest } else { number };
        let index = within(1..=latest, number, "the search")? - 1;
        Ok((number, &self.0[index]))
    }

    /// What `#number` stands for in an expression.
    pub fn hits(&self, number: u32) -> Option<&Hits> {
        let index = (number as usize).checked_sub(1)?;
        Some(&self.0.get(index)?.hits)
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let saved: Vec<SavedSearch> = self.0.iter().map(Search::to_saved).collect();
        let text = serde_json::to_vec(&(SIGNATURE, saved));
        let written = text.map_err(Into::into).and_then(|text| fs::write(path, text));
        written.map_err(|error| Error::io("write", path, error))
    }

    pub fn load(files: &Files, name: &Path) -> Result<Self> {
        let text = files.read(name, MAX_FILE)?;
        let Ok((SIGNATURE, saved)) = serde_json::from_slice::<(&str, Vec<SavedSearch>)>(&text)
        else {
            let cause = "the file is not a history that this library saved";
            return Err(Error::new(ErrorKind::BadInput, cause).in_file(name));
        };
        Ok(Self(saved.into_iter().map(Search::from_saved).collect()))
    }
}

impl Search {
    fn to_saved(&self) -> SavedSearch {
        let postings = self
            .hits
            .postings
            .iter()
            .map(|posting| (posting.mfn, posting.tag, posting.occurrence, posting.position));
        (self.database.clone(), self.expression.clone(), self.hits.mfns.clone(), postings.collect())
    }

    fn from_saved((database, expression, mut mfns, mut postings): SavedSearch) -> Self {
        // The file may have been edited, and searches rely on the order.
        mfns.sort_unstable();
        mfns.dedup();
        postings.sort_unstable();
        let posting = |(mfn, tag, occurrence, position)| Posting { mfn, tag, occurrence, position };
        let postings = postings.into_iter().map(posting).collect();
        Self { database, expression, hits: Hits { mfns, postings, terms: Vec::new() } }
    }
}
