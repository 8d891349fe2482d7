//! Searching a database: in its index, or as free text in its records.

use super::format::{Formatter, run_all};
use super::index_access::IndexAccess;
use super::moment::Reads;
use super::options::Environment;
use super::selection::Mfns;
use crate::conversions::Conversions;
use crate::error::{Error, ErrorKind, Result};
use crate::index::{self, Dictionary, Index};
use crate::inverted::Inverted;
use crate::meter::{Meter, Work};
use crate::pft::{FormatEncoding, Pft};
use crate::search::{Catalogue, FreeText, Hits, Query, Scope, SearchOptions, evaluate, free_text};
use crate::text::{Encoding, TextMode, path_from_bytes};
use crate::transaction::{Connection, ReadMode};

/// The records that an expression finds. Like the index, they reflect no record that awaits indexing.
/// Only a free-text search reads records, and so only that sees the `conversions`.
pub(crate) fn search(
    access: &mut IndexAccess,
    conversions: &Conversions,
    expression: &[u8],
    options: &SearchOptions,
) -> Result<Hits> {
    if let Some(free_text) = free_text(expression) {
        let encoding = access.encoding();
        return FreeTextSearch { expression, free_text, options, encoding }
            .run(access, conversions);
    }
    let limits = *access.index().host().limits();
    access.read_keys(ReadMode::Refreshed, |index, database| {
        database.settle_encoding()?;
        // The database may have another encoding than when the handle last looked.
        let query = Query::parse(expression, index.encoding(database), options, &limits)?;
        evaluate(&query, options, &limits, &mut Searched { index, database, others: Vec::new() })
    })
}

/// A database for the length of one search.
struct Searched<'a> {
    index: &'a mut Index,
    database: &'a mut Connection,
    /// The other inverted files that the table of prefixes has named.
    others: Vec<(Vec<u8>, Dictionary)>,
}

impl Catalogue for Searched<'_> {
    fn encoding(&self) -> Encoding {
        self.index.encoding(self.database)
    }

    fn upper(&mut self, text: &[u8]) -> Result<Vec<u8>> {
        index::upper_case(self.index, self.database, text)
    }

    fn index(&mut self, name: &[u8]) -> Result<&mut Inverted> {
        let snapshot = &mut self.database.snapshot;
        let own = &self.index.dictionary.owner(snapshot).location;
        if name.is_empty() || path_from_bytes(name) == own.name() {
            return self.index.dictionary.inverted(snapshot);
        }
        let known = self.others.iter().position(|(other, _)| other == name);
        let at = known.unwrap_or(self.others.len());
        if known.is_none() {
            let files = self.index.host().files().clone().with_folder(own.folder().to_owned());
            let other = Dictionary::read_only(files.locate(&path_from_bytes(name))?, snapshot)?;
            self.others.push((name.to_vec(), other));
        }
        self.others[at].1.inverted(snapshot)
    }

    fn any_file(&mut self) -> Result<Vec<u8>> {
        let text = self.index.companion_text(self.database, "any")?.unwrap_or_default();
        let encoding = self.encoding();
        Ok(encoding.encode(&encoding.decode(&text.bytes).replace('\u{A0}', " "))?.into_owned())
    }
}

/// A condition that is tried on each record, with no index.
struct FreeTextSearch<'a> {
    expression: &'a [u8],
    free_text: FreeText<'a>,
    options: &'a SearchOptions<'a>,
    /// The database's.
    encoding: Encoding,
}

impl FreeTextSearch<'_> {
    fn run(&self, access: &mut IndexAccess, conversions: &Conversions) -> Result<Hits> {
        let condition = self.compile(access.database.format_environment())?;
        let mut formatter = Formatter::default();
        formatter.context.tables = access.index().spec().tables.clone();
        *formatter.meter() = Meter::new(Work::Search);
        let mut hits = Hits::default();
        access.database.reader(conversions).at_one_moment(Reads::Records, |mut reader| {
            let mfns = self.scope(reader.database.next_mfn()?)?;
            run_all(&mut formatter, &condition, &mut reader, &mfns, |batch| {
                let found = batch.records().filter(|(_, text)| !text.is_empty());
                hits.mfns.extend(found.map(|(mfn, _)| mfn));
                Ok(())
            })
        })?;
        self.options.work.inspect(|work| work.set(formatter.meter().overdraft()));
        hits.mfns.sort();
        Ok(hits)
    }

    /// Readers type searches, so a condition gets none of the powers that the caller's formats have.
    fn compile(&self, mut environment: Environment) -> Result<Pft> {
        environment.files = environment.files.confined_to(Vec::new());
        let format_encoding = match self.options.text {
            TextMode::Unicode => FormatEncoding::Unicode,
            TextMode::Raw => FormatEncoding::Raw(self.encoding),
        };
        let options = environment.compile_options(format_encoding);
        let condition =
            Pft::compile_condition(self.free_text.condition, &options).map_err(|error| {
                let mut moved = Error::new(error.kind(), error.message());
                if let Some(number) = error.number() {
                    moved = moved.numbered(number);
                }
                self.in_condition(moved, error.offset().unwrap_or(0))
            })?;
        if condition.uses_host() {
            let cause = "a free-text search may only test the record's own fields";
            return Err(self.in_condition(Error::new(ErrorKind::Denied, cause), 0));
        }
        Ok(condition)
    }

    fn scope(&self, next_mfn: u32) -> Result<Mfns> {
        match &self.free_text.scope {
            Scope::Range(mfns) => {
                Ok(Mfns::Range(1.max(*mfns.start())..next_mfn.min(mfns.end().saturating_add(1))))
            }
            Scope::Set(number) => {
                let earlier =
                    self.options.history.map(|history| history.set(*number)).transpose()?;
                earlier.flatten().map(|hits| Mfns::List(hits.mfns)).ok_or_else(|| {
                    let error =
                        Error::new(ErrorKind::Syntax, format!("there is no search #{number}"));
                    self.in_condition(error, 0)
                })
            }
        }
    }

    /// Points an error at byte `offset` of the condition, within the whole expression.
    fn in_condition(&self, error: Error, offset: usize) -> Error {
        let start = self.expression.len() - self.free_text.condition.len();
        let encoding =
            if self.options.text == TextMode::Raw { self.encoding } else { Encoding::Utf8 };
        error
            .at_source(self.expression, start + offset, |bytes| encoding.decode(bytes).into_owned())
    }
}
