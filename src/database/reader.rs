//! Reading records, through gizmos and decod if there are any.

use std::fmt;
use std::ops::Range;

use super::handle::Database;
use super::moment::Reads;
use super::record::Record;
use super::search;
use super::selection::{Mfns, Selection};
use super::transaction::Transaction;
use crate::conversions::Conversions;
use crate::error::{Error, Result};
use crate::master::{Status, unless_damaged};
use crate::record::RawRecord;
use crate::search::{History, Hits, SearchOptions, quote_bytes};
use crate::transaction::Scan;

/// A view of a database in which each record passes through [`Conversions`] as it is read.
///
/// Formats and jobs take any `impl Into<Reader>`, so a `&mut Database` or a `&mut Transaction` will
/// do where no conversion is wanted. The view changes nothing that is stored, and the index never
/// sees it. Writing a record that was read through it stores the converted text.
///
/// ```
/// # let (folder, books) = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/support/sample_copy.rs"));
/// use isis::{Conversions, Database, Record};
///
/// let mut rule = Record::new();
/// rule.add(1, "Darwin")?;
/// rule.add(2, "DARWIN")?;
/// Database::builder().create(folder.path().join("capitals"))?.write(&mut rule)?;
///
/// let mut db = Database::open(books)?;
/// let mut conversions = Conversions::default();
/// conversions.load_gizmo(&mut db, "capitals", Some("70"))?;
/// assert!(db.reader(&conversions).read(10)?.text(70).unwrap().starts_with("DARWIN"));
/// assert!(db.read(10)?.text(70).unwrap().starts_with("Darwin"));
/// # Ok::<(), isis::Error>(())
/// ```
#[derive(Debug)]
pub struct Reader<'a> {
    pub(crate) database: &'a mut Database,
    pub(crate) conversions: &'a Conversions,
}

impl<'a> From<&'a mut Database> for Reader<'a> {
    #[inline]
    fn from(database: &'a mut Database) -> Self {
        database.reader(Conversions::none())
    }
}

impl<'a> From<&'a mut Transaction<'_>> for Reader<'a> {
    fn from(transaction: &'a mut Transaction<'_>) -> Self {
        Self::from(&mut **transaction)
    }
}

impl<'a> From<&'a mut Reader<'_>> for Reader<'a> {
    #[inline]
    fn from(reader: &'a mut Reader<'_>) -> Self {
        Self { database: reader.database, conversions: reader.conversions }
    }
}

impl<'a> Reader<'a> {
    /// Reads an active record; else [`Deleted`](crate::ErrorKind::Deleted) or
    /// [`NoRecord`](crate::ErrorKind::NoRecord).
    pub fn read(&mut self, mfn: u32) -> Result<Record> {
        let mut record = Record::new();
        self.read_into(mfn, &mut record).map(|()| record)
    }

    /// As [`Self::read`], reusing the memory of `record`. If it fails, the contents of `record` are unspecified.
    #[inline]
    pub fn read_into(&mut self, mfn: u32, record: &mut Record) -> Result<()> {
        match self.fetch_public(mfn, record)? {
            Status::Active => Ok(()),
            status => Err(self.database.connection.snapshot.not_active(mfn, status)),
        }
    }

    /// Reads a record even if it is deleted.
    pub fn read_any(&mut self, mfn: u32) -> Result<Record> {
        let mut record = Record::new();
        match self.fetch_public(mfn, &mut record)? {
            Status::Active | Status::Deleted => Ok(record),
            status => Err(self.database.connection.snapshot.not_active(mfn, status)),
        }
    }

    /// Reads into `record` the first active one whose MFN is above `after`. False if there is none.
    pub fn read_next(&mut self, after: u32, record: &mut Record) -> Result<bool> {
        for mfn in after.saturating_add(1)..self.database.next_mfn()? {
            if self.fetch_public(mfn, record)? == Status::Active {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Reads an active record and locks it, so that only this handle can write it. The lock is in
    /// the file, and lasts until the record is written or [unlocked](Database::unlock_record), even
    /// if the database is closed.
    pub fn lock_record(&mut self, mfn: u32) -> Result<Record> {
        let mut raw = RawRecord::new();
        match self.lock_raw(mfn, &mut raw)? {
            Status::Active => Ok(Record { raw, encoding: self.database.encoding() }),
            status => Err(self.database.connection.snapshot.not_active(mfn, status)),
        }
    }

    /// The active records of a selection, such as `..`, `10..=20` or `&hits`, as they are now.
    /// After a record that cannot be read, the iterator goes on with the next.
    pub fn records(mut self, selection: impl Into<Selection>) -> Records<'a> {
        let selection = selection.into();
        let selected = self.at_one_moment(selection.reads(), |mut reader| {
            let mfns = selection.resolve(&mut reader)?;
            // Files too damaged to scan may still give most of their records, one at a time.
            Ok((unless_damaged(reader.scan(&mfns))?, mfns))
        });
        let (scan, mfns, failure) = match selected {
            Ok((scan, mfns)) => (scan, mfns, None),
            Err(error) => (None, Mfns::Range(0..0), Some(error)),
        };
        Records { reader: self, positions: 0..mfns.len(), mfns, scan, failure }
    }

    /// As [`Database::search`]. Only a free-text search, `? CONDITION`, reads records and so sees
    /// the conversions.
    pub fn search(&mut self, expression: impl AsRef<[u8]>) -> Result<Hits> {
        self.search_among(expression.as_ref(), None)
    }

    /// As [`Self::search`], for an expression that may name earlier results as `#1`, `#2` and so
    /// on. The result joins them.
    pub fn search_with_history(
        &mut self,
        expression: impl AsRef<[u8]>,
        history: &mut History,
    ) -> Result<Hits> {
        let hits = self.search_among(expression.as_ref(), Some(history))?;
        history.push(hits.clone());
        Ok(hits)
    }

    /// Searches for `text` as one term, whatever operators it contains.
    pub fn search_term(&mut self, text: impl AsRef<[u8]>) -> Result<Hits> {
        self.search(quote_bytes(text.as_ref()))
    }

    fn search_among(&mut self, expression: &[u8], history: Option<&History>) -> Result<Hits> {
        let options = SearchOptions {
            text: self.database.options.text_mode.for_argument(expression),
            history: history.map(|history| history as _),
            ..SearchOptions::default()
        };
        search::search(&mut self.database.own_index(), self.conversions, expression, &options)
    }

    /// Fills `record` if the MFN has one, deleted or not, and else leaves it with no fields.
    #[inline]
    pub(crate) fn fetch(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        self.fetch_by(None, mfn, record)
    }

    /// Like [`Self::fetch`], from `scan` if there is one.
    #[inline]
    pub(crate) fn fetch_by(
        &mut self,
        scan: Option<&mut Scan>,
        mfn: u32,
        record: &mut RawRecord,
    ) -> Result<Status> {
        let status = match scan {
            Some(scan) => scan.fetch(mfn, record)?,
            None => self.database.fetch(mfn, record)?,
        };
        self.conversions.apply(record)?;
        Ok(status)
    }

    /// A scan for these records. Call [`Scan::finish`] once they have been read.
    pub(crate) fn scan(&mut self, mfns: &Mfns) -> Result<Scan> {
        self.at_one_moment(Reads::Records, |reader| {
            reader.database.connection.guarded_scan(mfns.iter())
        })
    }

    /// Like [`Self::fetch`], and locks the record if it is active.
    pub(crate) fn lock_raw(&mut self, mfn: u32, record: &mut RawRecord) -> Result<Status> {
        self.database.change(|connection| {
            let status = connection.lock_record(mfn, record);
            // A record that someone else has locked is read all the same.
            self.conversions.apply(record).and(status)
        })
    }

    #[inline]
    fn fetch_public(&mut self, mfn: u32, record: &mut Record) -> Result<Status> {
        let status = self.fetch(mfn, &mut record.raw)?;
        record.encoding = self.database.connection.settle_encoding()?;
        Ok(status)
    }
}

/// The iterator of [`Database::records`] and [`Reader::records`].
#[must_use]
pub struct Records<'a> {
    reader: Reader<'a>,
    mfns: Mfns,
    /// Those among `mfns` that are still to be read.
    positions: Range<usize>,
    scan: Option<Scan>,
    /// Why the selection could not be made. It is then the only item.
    failure: Option<Error>,
}

impl Iterator for Records<'_> {
    type Item = Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut raw = RawRecord::new();
        for position in &mut self.positions {
            match self.reader.fetch_by(self.scan.as_mut(), self.mfns.get(position), &mut raw) {
                Ok(Status::Active) => {
                    return Some(Ok(Record { raw, encoding: self.reader.database.encoding() }));
                }
                Ok(_) => {}
                Err(error) => return Some(Err(error)),
            }
        }
        self.failure.take().or_else(|| self.scan.take()?.finish(Ok(())).err()).map(Err)
    }
}

impl fmt::Debug for Records<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Records").field("reader", &self.reader).finish_non_exhaustive()
    }
}
