//! A small database whose contents each test chooses.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use isis::jobs::{self, EditOptions};
use isis::{Database, Durability, Format, IndexOptions, Layout, Progress, Record};
use tempfile::TempDir;

pub struct Catalogue {
    pub folder: TempDir,
    pub name: PathBuf,
}

impl Catalogue {
    /// Record `n` has `old n` in field 1, whose words the FST takes. There is no index yet.
    pub fn unindexed(layout: &str, records: u32) -> Self {
        let folder = TempDir::new().unwrap();
        let name = folder.path().join("db");
        let lines: String =
            (1..=records).map(|mfn| format!("!ID {mfn}\n!v001!old {mfn}\n")).collect();
        let input = folder.path().join("input.id");
        fs::write(&input, lines).unwrap();
        fs::write(name.with_extension("fst"), "1 4 v1\n").unwrap();
        let settings = Database::builder()
            .layout(Layout::from_name(layout).unwrap())
            .durability(Durability::Never);
        jobs::import(&input, &name, &settings, &Default::default(), Progress::silent()).unwrap();
        fs::remove_file(input).unwrap();
        Self { folder, name }
    }

    pub fn indexed(layout: &str, records: u32) -> Self {
        let catalogue = Self::unindexed(layout, records);
        catalogue.open().build_index(&IndexOptions::default(), Progress::silent()).unwrap();
        catalogue
    }

    pub fn open(&self) -> Database {
        Database::builder().writable(true).durability(Durability::Never).open(&self.name).unwrap()
    }

    pub fn file(&self, extension: &str) -> PathBuf {
        self.name.with_extension(extension)
    }

    /// Applies a field update to every record, in one commit.
    pub fn edit_all(&self, update: &str) {
        let mut options = EditOptions::default();
        options.changes.update = Some(update.into());
        jobs::edit(&mut self.open(), &options, Progress::silent()).unwrap();
    }

    /// What a format gives for all the records, through a new handle.
    pub fn report(&self, format: &str) -> String {
        Format::compile(format).unwrap().run(&mut self.open(), ..).unwrap()
    }

    pub fn check(&self) -> jobs::CheckReport {
        jobs::check(&self.name, &Database::builder(), Progress::silent()).unwrap()
    }

    pub fn repair(&self) -> jobs::RepairReport {
        jobs::repair(&self.name, &Database::builder(), Progress::silent()).unwrap()
    }

    /// It must be sound, and have none of the files that only work in progress needs.
    #[track_caller]
    pub fn assert_tidy(&self) {
        let report = self.check();
        assert!(report.is_sound(), "{report:?}");
        for entry in fs::read_dir(self.folder.path()).unwrap() {
            let name = entry.unwrap().file_name().into_string().unwrap();
            assert!(!name.contains("isis-") && !name.ends_with(".jnl"), "{name}");
        }
    }
}

pub fn record(text: &str) -> Record {
    let mut record = Record::new();
    record.add(1, text).unwrap();
    record
}

/// Changes a file in place, as another program would.
pub fn patch(file: &Path, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(file).unwrap();
    change(&mut bytes);
    let mut file = fs::File::options().write(true).open(file).unwrap();
    file.write_all(&bytes).unwrap();
    file.set_len(bytes.len() as u64).unwrap();
}
