//! The files of one test case.

use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use isis::{Database, DatabaseBuilder, Durability, IndexOptions, Layout, Progress};
use tempfile::TempDir;

use super::catalogue::FST;
use super::state::State;
use super::steps::Setup;

/// All that a database may consist of while nobody has it open.
const EXTENSIONS: [&str; 13] =
    ["mst", "xrf", "fst", "isis", "cnt", "n01", "n02", "l01", "l02", "ifp", "ly1", "ly2", "iyp"];

/// With no time-out, a writer that would have to wait is `Busy` at once.
pub fn settings() -> DatabaseBuilder {
    Database::builder().durability(Durability::Never).timeout(Duration::ZERO)
}

pub struct Folder {
    files: TempDir,
    /// Holds a second name for each file of the database.
    links: Option<TempDir>,
}

impl Folder {
    pub fn new(layout: &str, setup: Setup, state: &State) -> Self {
        let links = setup.has_hard_links.then(|| TempDir::new().unwrap());
        let folder = Self { files: TempDir::new().unwrap(), links };
        let layout = Layout::from_name(layout).unwrap();
        let mut database = settings().layout(layout).create(folder.books()).unwrap();
        let mut batch = database.transaction().unwrap();
        state.active().for_each(|(_, card)| batch.write(&mut card.to_record()).unwrap());
        batch.commit().unwrap();
        database.close().unwrap();
        if !setup.records_encoding {
            fs::remove_file(folder.path("books.isis")).unwrap();
        }

        fs::write(folder.path("books.fst"), FST).unwrap();
        let mut options = IndexOptions::default();
        options.layout = Some(layout);
        folder.open(true).build_index(&options, Progress::silent()).unwrap();
        folder.link_new_files();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.files.path().join(name)
    }

    pub fn books(&self) -> PathBuf {
        self.path("books")
    }

    pub fn open(&self, indexing: bool) -> Database {
        settings().writable(true).indexing(indexing).open(self.books()).unwrap()
    }

    /// The files that every kind of index has, with their second names. A job would refuse to remove
    /// any other that had one.
    fn linked_files(&self) -> impl Iterator<Item = (PathBuf, PathBuf)> {
        self.links.iter().flat_map(move |links| {
            let both = |name| (self.books().with_extension(name), links.path().join(name));
            ["mst", "xrf", "cnt", "n01", "n02", "isis"].map(both)
        })
    }

    pub fn link_new_files(&self) {
        for (file, link) in self.linked_files() {
            match (file.exists(), link.exists()) {
                (true, false) => fs::hard_link(file, link).unwrap(),
                (false, true) => fs::remove_file(link).unwrap(),
                _ => {}
            }
        }
    }

    /// Removes the files whose names begin so.
    pub fn remove(&self, start: &str) {
        for name in self.names().iter().filter(|name| name.starts_with(start)) {
            fs::remove_file(self.path(name)).unwrap();
        }
        self.link_new_files();
    }

    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.files.path()).unwrap();
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
    }

    /// Call this when every handle is closed.
    pub fn assert_tidy(&self) {
        for name in self.names() {
            let is_expected = match name.split_once('.') {
                Some(("books" | "spare", extension)) => EXTENSIONS.contains(&extension),
                _ => ["in.id", "out.id", "saved.bkp"].contains(&name.as_str()),
            };
            assert!(is_expected, "{name} was left behind");
        }
        for (file, link) in self.linked_files() {
            assert!(fs::read(&file).ok() == fs::read(link).ok(), "{file:?} has lost its link");
        }
    }
}
