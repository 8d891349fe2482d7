//! Searching a database, and putting the hits in order.

mod free_text;
mod sort;
#[cfg(test)]
mod tests;

use super::{Database, Kind, Mode, Options};
use crate::error::Result;
use crate::inverted::Inverted;
use crate::search::{Catalogue, Hits, Query, SearchOptions, evaluate, free_text};
use crate::text::{Encoding, path_from_bytes};

/// A database for the length of one search.
struct Searched<'a> {
    database: &'a mut Database,
    /// The inverted files that the table of prefixes has named; nothing for the database's own.
    others: Vec<(Vec<u8>, Option<Database>)>,
}

impl Catalogue for Searched<'_> {
    fn encoding(&self) -> Encoding {
        self.database.encoding()
    }

    fn upper(&mut self, text: &[u8]) -> Result<Vec<u8>> {
        self.database.fold_key(text)
    }

    fn index(&mut self, name: &[u8]) -> Result<&mut Inverted> {
        let known = self.others.iter().position(|(other, _)| other == name);
        if known.is_none() {
            let other = self.database.other_index(name)?;
            self.others.push((name.to_vec(), other));
        }
        let at = known.unwrap_or(self.others.len() - 1);
        self.others[at].1.as_mut().unwrap_or(self.database).inverted()
    }

    fn any_file(&mut self) -> Result<Vec<u8>> {
        let (text, encoding) =
            (self.database.own_text("any")?.unwrap_or_default(), self.encoding());
        Ok(encoding.encode(&encoding.decode(&text.bytes).replace('\u{A0}', " "))?.into_owned())
    }
}

impl Database {
    fn other_index(&mut self, name: &[u8]) -> Result<Option<Self>> {
        let (path, own) = (path_from_bytes(name), self.index_owner()?.location().clone());
        if name.is_empty() || path == own.name() {
            return Ok(None);
        }
        let options = Options { mode: Mode::Read, ..self.options().clone() };
        let files = options.environment.files.clone().with_folder(own.folder().to_owned());
        Self::at(files.locate(&path)?, &options, Kind::IndexOnly).map(Some)
    }

    /// The records that an expression finds. Like the index, they reflect no write that is pending.
    pub(crate) fn search(&mut self, expression: &[u8], options: &SearchOptions) -> Result<Hits> {
        if let Some(scan) = free_text(expression) {
            return self.search_records(expression, &scan, options);
        }
        let limits = self.options().environment.limits;
        let query = Query::parse(expression, self.encoding(), options, &limits)?;
        self.refresh_lone_index()?;
        self.consistent(|database| {
            evaluate(&query, options, &limits, &mut Searched { database, others: Vec::new() })
        })
    }
}
