//! Using an index on an open database: each method is one read, or one step of a transaction.

use std::ops::{Bound, Range, RangeInclusive};

use super::access;
use super::handle::Database;
use crate::error::Result;
use crate::exchange::{Link, LinkForm};
use crate::index::{self, BuildOptions, Index, IndexReport, LoadContent, PendingFlags};
use crate::inverted::{Direction, Posting, RawTerm};
use crate::progress::Progress;
use crate::store::IndexLayout;
use crate::text::{Encoding, Tables};
use crate::transaction::{Connection, ReadMode};

/// Keys are in the database's own bytes. With no index, reading fails with `NoIndex`.
pub(crate) struct IndexAccess<'a> {
    pub database: &'a mut Database,
    /// One of the caller's, in place of the database's own.
    other: Option<&'a mut Index>,
}

impl<'a> IndexAccess<'a> {
    pub(super) fn new(database: &'a mut Database, other: Option<&'a mut Index>) -> Self {
        Self { database, other }
    }

    pub fn index(&self) -> &Index {
        self.other.as_deref().unwrap_or(&self.database.index)
    }

    pub fn encoding(&self) -> Encoding {
        self.index().encoding(&self.database.connection)
    }

    /// Runs `read` on one version of the index: again, if a writer got in its way.
    #[inline]
    pub fn read<T>(
        &mut self,
        mode: ReadMode,
        mut read: impl FnMut(&mut Index, &mut Connection) -> Result<T>,
    ) -> Result<T> {
        let Database { connection, index, options, .. } = self.database;
        let index = self.other.as_deref_mut().unwrap_or(index);
        index.dictionary.refresh(&mut connection.snapshot)?;
        access::read(connection, options, mode, |connection| read(index, connection))
    }

    /// Like [`Self::read`], for a read of keys, which is to find those of the open transaction too.
    #[inline]
    pub fn read_keys<T>(
        &mut self,
        mode: ReadMode,
        read: impl FnMut(&mut Index, &mut Connection) -> Result<T>,
    ) -> Result<T> {
        self.database.index_own_writes()?;
        self.read(mode, read)
    }

    /// Runs `change` in the open transaction, or else in one of its own.
    pub fn change<T>(
        &mut self,
        change: impl FnOnce(&mut Index, &mut Connection) -> Result<T>,
    ) -> Result<T> {
        self.database.transact(|Database { connection, index, .. }| {
            let index = self.other.as_deref_mut().unwrap_or(index);
            index.dictionary.refresh(&mut connection.snapshot)?;
            change(index, connection)
        })
    }

    /// Whether there is an index, even a damaged one.
    pub fn exists(&mut self) -> Result<bool> {
        self.read(ReadMode::Refreshed, |index, database| {
            index.dictionary.exists(&mut database.snapshot)
        })
    }

    pub fn layout(&mut self) -> Result<IndexLayout> {
        self.read(ReadMode::Refreshed, |index, database| {
            index.dictionary.layout(&mut database.snapshot)
        })
    }

    pub fn tables(&mut self) -> Result<Tables> {
        self.read(ReadMode::Refreshed, index::tables)
    }

    /// The key for some text: in upper case, cut and without trailing blanks.
    pub fn key(&mut self, text: &[u8]) -> Result<Vec<u8>> {
        self.read_keys(ReadMode::Refreshed, |index, database| index::key_for(index, database, text))
    }

    /// Up to `limit` terms, starting at `from`.
    pub fn terms(
        &mut self,
        from: Bound<&[u8]>,
        direction: Direction,
        limit: usize,
    ) -> Result<Vec<RawTerm>> {
        self.read_keys(ReadMode::Refreshed, |index, database| {
            index.dictionary.terms(&mut database.snapshot, from, direction, limit)
        })
    }

    /// Those of a key's postings that fall in `range`, counted from 0.
    pub fn postings(&mut self, key: &[u8], range: Range<usize>) -> Result<Vec<Posting>> {
        self.read_keys(ReadMode::Refreshed, |index, database| {
            index.dictionary.postings(&mut database.snapshot, key, range.clone())
        })
    }

    /// Builds the index afresh. Readers keep the old one until it is complete, and writers wait.
    pub fn build(&mut self, options: BuildOptions, progress: &mut Progress) -> Result<IndexReport> {
        self.change(|index, database| index::build(index, database, options, progress))
    }

    /// Indexes those of `mfns` that await it, whoever wrote them, and returns how many there were.
    pub fn update(
        &mut self,
        mfns: RangeInclusive<u32>,
        pending_flags: PendingFlags,
        progress: &mut Progress,
    ) -> Result<usize> {
        self.change(|index, database| {
            index::update_range(index, database, mfns, pending_flags, progress)
        })
    }

    /// Replaces the index with an empty one. The records keep their pending flags.
    pub fn empty(&mut self) -> Result<()> {
        self.load([], PendingFlags::Keep).map(drop)
    }

    /// Replaces the index with these links, in any order, and returns their number.
    pub fn load(
        &mut self,
        links: impl IntoIterator<Item = Result<Link>>,
        pending_flags: PendingFlags,
    ) -> Result<u64> {
        let content = LoadContent::KeysAndPostings;
        self.change(|index, database| index::load(index, database, links, content, pending_flags))
    }

    /// Writes the keys of the active records in `mfns` to `.ln1` and `.ln2`.
    pub fn write_link_files(&mut self, mfns: RangeInclusive<u32>, form: LinkForm) -> Result<()> {
        self.read(ReadMode::Refreshed, |index, database| {
            index::write_link_files(index, database, mfns.clone(), form)
        })
    }

    /// Sorts `.ln1` and `.ln2` into `.lk1` and `.lk2`.
    pub fn sort_link_files(&mut self, unsorted: LinkForm, sorted: LinkForm) -> Result<()> {
        self.read(ReadMode::Refreshed, |index, database| {
            index::sort_link_files(index, database, unsorted, sorted)
        })
    }

    /// Replaces the index with the links of `.lk1` and `.lk2`, and returns their number.
    pub fn load_link_files(
        &mut self,
        form: LinkForm,
        content: LoadContent,
        pending_flags: PendingFlags,
    ) -> Result<u64> {
        self.change(|index, database| {
            index::load_link_files(index, database, form, content, pending_flags)
        })
    }
}
