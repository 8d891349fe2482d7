//! A numbered list of searches, and the file in which it can be saved.

use std::fs;
use std::path::Path;

use super::application::ApplicationHandle;
use super::arguments::{Long, long, within};
use super::call::Attempt;
use crate::error::{Error, ErrorKind, Result};
use crate::inverted::Posting;
use crate::search::{Hits, Sets};
use crate::store::Files;

/// The first item of a saved history, which is JSON. The second is a list of [`Saved`].
const FORM: &str = "ISISDLL search history 1";
const MAX_FILE: usize = 256 << 20;

/// The bytes of the database's name and of the expression, the MFNs, and the postings.
type Saved = (Vec<u8>, Vec<u8>, Vec<u32>, Vec<(u32, u16, u8, u16)>);

#[derive(Default)]
pub(super) struct Search {
    pub database: Vec<u8>,
    pub expression: Vec<u8>,
    pub hits: Hits,
}

#[derive(Default)]
pub(super) struct History(pub Vec<Search>);

/// What `#n` means in one history. The application is locked only while one is looked up.
pub(super) struct Earlier(pub ApplicationHandle, pub usize);

impl Sets for Earlier {
    fn set(&self, number: u32) -> Result<Option<Hits>> {
        let application = self.0.lock();
        let searches = application.histories.get(&self.1).map_or(&[][..], |history| &history.0);
        let search = (number as usize).checked_sub(1).and_then(|index| searches.get(index));
        Ok(search.map(|search| search.hits.clone()))
    }
}

impl History {
    /// A search and its number. 0 asks for the latest.
    pub fn find(&self, number: Long) -> Attempt<(Long, &Search)> {
        let latest = long(self.0.len());
        let number = if number == 0 { latest } else { number };
        Ok((number, &self.0[within(1..=latest, number, "the search")? - 1]))
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let saved = |Search { database, expression, hits }: &Search| -> Saved {
            let postings = hits.postings.iter().map(|it| (it.mfn, it.tag, it.occurrence, it.count));
            (database.clone(), expression.clone(), hits.mfns.clone(), postings.collect())
        };
        let text = serde_json::to_vec(&(FORM, Vec::from_iter(self.0.iter().map(saved))));
        let written = text.map_err(Into::into).and_then(|text| fs::write(path, text));
        written.map_err(|error| Error::io("write", path, error))
    }

    pub fn load(files: &Files, name: &Path) -> Result<Self> {
        let text = files.read(name, MAX_FILE)?;
        let Ok((FORM, saved)) = serde_json::from_slice::<(&str, Vec<Saved>)>(&text) else {
            let cause = "the file is not a history that this library saved";
            return Err(Error::new(ErrorKind::BadInput, cause).in_file(name));
        };
        let search = |(database, expression, mut mfns, mut postings): Saved| {
            // Searches rely on the order.
            mfns.sort_unstable();
            mfns.dedup();
            postings.sort_unstable();
            let posting = |(mfn, tag, occurrence, count)| Posting { mfn, tag, occurrence, count };
            let postings = postings.into_iter().map(posting).collect();
            Search { database, expression, hits: Hits { mfns, postings, terms: Vec::new() } }
        };
        Ok(Self(saved.into_iter().map(search).collect()))
    }
}
