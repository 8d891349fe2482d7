//! A small database to try things on.

mod building;
mod updating;

use std::fs;
use std::ops::{Bound, Deref, DerefMut};
use std::path::PathBuf;

use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

use crate::conversions::Conversions;
use crate::database::{self, Database, Existing, Options};
use crate::error::Result;
use crate::index::{BuildOptions, IndexReport, IndexSpec, PendingFlags, TextSource};
use crate::inverted::{Direction, Posting};
use crate::jobs::{self, IndexInfo};
use crate::progress::Progress;
use crate::record::RawRecord;
use crate::search::{Hits, SearchOptions};
use crate::store::Layout;
use crate::text::Encoding;
use crate::transaction::{Durability, Mode};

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
            Database::create_with(&folder.path().join("db"), &options, Existing::Refuse).unwrap();
        let mut this = Self { database, folder };
        this.begin_batch().unwrap();
        titles.iter().for_each(|title| this.put(0, title));
        this.commit_batch().unwrap();
        this.save("db.fst", fst);
        this
    }

    pub fn indexed(mut self) -> Self {
        self.build(&mut Progress::silent()).unwrap();
        self
    }

    pub fn build(&mut self, progress: &mut Progress) -> Result<IndexReport> {
        self.own_index().build(BuildOptions::default(), progress)
    }

    pub fn update(&mut self) -> usize {
        self.update_index(&Default::default(), Progress::silent()).unwrap()
    }

    pub fn index_info(&mut self) -> IndexInfo {
        jobs::info(&mut self.database, Progress::silent()).unwrap().index.unwrap().unwrap()
    }

    pub fn search_with(&mut self, expression: &[u8], options: &SearchOptions) -> Result<Hits> {
        database::search(&mut self.own_index(), Conversions::none(), expression, options)
    }

    /// Builds the index as the originals would, with nothing remembered.
    pub fn indexed_by_others(mut self, spec: IndexSpec) -> Self {
        let mut other = Database::open_with(
            &self.path("db"),
            &Options { compat: crate::compat::Compat::Wxis, ..self.options().clone() },
        )
        .unwrap();
        let silent = &mut Progress::silent();
        let fst = Some(TextSource::File(self.path("db.fst")));
        let mut index = other.new_index(IndexSpec { fst, ..spec.clone() }).unwrap();
        let mut index = other.with_index(&mut index);
        if self.encoding().is_utf8() && spec.layout.is_none() {
            // Updating an empty index leaves UTF-8 keys unfolded, as `mx` does.
            index.empty().unwrap();
            index.update(1..=u32::MAX, PendingFlags::Clear, silent).unwrap();
        } else {
            index.build(BuildOptions::default(), silent).unwrap();
        }
        self.open_again();
        self
    }

    pub fn open_again(&mut self) {
        self.database = Database::open_with(&self.path("db"), self.options()).unwrap();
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
        self.write_raw_with(&mut record, Default::default()).unwrap();
    }

    pub fn find(&mut self, typed: &str) -> Vec<u32> {
        self.search(typed).unwrap().mfns
    }

    pub fn all_postings(&mut self) -> Vec<(String, Posting)> {
        let mut all = Vec::new();
        for term in
            self.own_index().terms(Bound::Unbounded, Direction::Forward, usize::MAX).unwrap()
        {
            let key = self.encoding().decode(&term.key).into_owned();
            let postings = self.own_index().postings(&term.key, 0..usize::MAX).unwrap();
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
        let report = jobs::for_tests::check_database(self, &mut Progress::silent()).unwrap();
        Vec::from_iter(report.problems.iter().map(ToString::to_string)).join("\n")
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
