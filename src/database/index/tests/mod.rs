//! A small database to try things on.

mod building;
mod updating;

use std::fs;
use std::ops::{Bound, Deref, DerefMut};
use std::path::PathBuf;

use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

use super::IndexOptions;
use crate::database::{Database, Durability, Existing, Mode, Options};
use crate::inverted::{Direction, Posting};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::search::SearchOptions;
use crate::store::Layout;
use crate::text::Encoding;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub struct Library {
    database: Database,
    folder: TempDir,
}

impl Library {
    pub fn new(fst: &str, titles: &[&str]) -> Self {
        Self::with("isis1660", Encoding::Utf8, fst, titles)
    }

    /// Each title is the field 1 of a record, with `|` between its occurrences. Nothing is indexed yet.
    pub fn with(layout: &str, encoding: Encoding, fst: &str, titles: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        let options = Options {
            mode: Mode::Write,
            encoding: Some(encoding),
            layout: Some(Layout::from_name(layout).unwrap()),
            durability: Durability::Never,
            indexing: true,
            ..Options::default()
        };
        let database =
            Database::create(&folder.path().join("db"), &options, Existing::Refuse).unwrap();
        let mut this = Self { database, folder };
        this.begin().unwrap();
        titles.iter().for_each(|title| this.put(0, title));
        this.commit().unwrap();
        this.save("db.fst", fst);
        this
    }

    pub fn indexed(mut self) -> Self {
        self.invert(&mut Progress::silent()).unwrap();
        self
    }

    /// Builds the index as the originals would, with nothing remembered.
    pub fn indexed_by_others(mut self, options: IndexOptions) -> Self {
        let mut other = Database::open(
            &self.path("db"),
            &Options { compat: crate::compat::Compat::Wxis, ..self.options().clone() },
        )
        .unwrap();
        let fst = Some(super::Source::File(self.path("db.fst")));
        // Updating an empty index leaves UTF-8 keys unfolded, as `mx` does.
        let is_updated = self.encoding().is_utf8() && options.layout.is_none();
        if is_updated {
            let nothing = Some(super::Source::Text(b"1 0 ''".to_vec()));
            other.set_index_options(IndexOptions {
                fst: nothing,
                keep_marks: true,
                ..options.clone()
            });
            other.invert(&mut Progress::silent()).unwrap();
        }
        other.set_index_options(IndexOptions { fst, ..options });
        match is_updated {
            true => other.update_index(1..=u32::MAX, &mut Progress::silent()).map(drop),
            false => other.invert(&mut Progress::silent()).map(drop),
        }
        .unwrap();
        self.open_again();
        self
    }

    pub fn open_again(&mut self) {
        self.database = Database::open(&self.path("db"), self.options()).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn save(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    /// Replaces a record, or with MFN 0 adds one.
    pub fn put(&mut self, mfn: u32, title: &str) {
        let mut record = RawRecord::new();
        if mfn > 0 {
            self.fetch(mfn, &mut record).unwrap();
            record.clear_fields();
            record.set_deleted(false);
        }
        title.split('|').for_each(|text| record.add(1, &self.encoding().encode(text).unwrap()));
        self.write_with(&mut record, Default::default()).unwrap();
    }

    pub fn find(&mut self, typed: &str) -> Vec<u32> {
        self.search(typed.as_bytes(), &SearchOptions::default()).unwrap().mfns
    }

    pub fn all_postings(&mut self) -> Vec<(String, Posting)> {
        let mut all = Vec::new();
        for term in self.terms(Bound::Unbounded, Direction::Forward, usize::MAX).unwrap() {
            let key = self.encoding().decode(&term.key).into_owned();
            let postings = self.postings(&term.key, 0..usize::MAX).unwrap();
            assert_eq!(postings.len(), term.postings as usize, "{key}");
            all.extend(postings.into_iter().map(|posting| (key.clone(), posting)));
        }
        all
    }

    /// The keys that have postings, with `;` between them.
    pub fn keys(&mut self) -> String {
        let mut keys: Vec<_> = self.all_postings().into_iter().map(|(key, _)| key).collect();
        keys.dedup();
        keys.join(";")
    }

    pub fn findings(&mut self) -> String {
        self.check_index(&mut Progress::silent()).unwrap().join("\n")
    }
}

impl Deref for Library {
    type Target = Database;

    fn deref(&self) -> &Database {
        &self.database
    }
}

impl DerefMut for Library {
    fn deref_mut(&mut self) -> &mut Database {
        &mut self.database
    }
}
