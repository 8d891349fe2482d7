//! A folder to run commands in.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// Holds a copy of `sample/`, and is removed when dropped.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        let this = Self(TempDir::new().unwrap());
        copy_folder(&Path::new(ROOT).join("sample"), &this.path("sample"));
        this
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// Runs a script that must succeed at every step, and returns its standard output and error.
    #[track_caller]
    pub fn run_both(&self, script: &str) -> (Vec<u8>, String) {
        let done = self.shell(&format!("set -e\n{script}")).output().unwrap();
        let message = String::from_utf8_lossy(&done.stderr).into_owned();
        assert!(done.status.success(), "{script}\n{message}");
        (done.stdout, message)
    }

    #[track_caller]
    pub fn run(&self, script: &str) -> String {
        String::from_utf8(self.run_both(script).0).unwrap()
    }

    #[track_caller]
    pub fn warnings(&self, script: &str) -> String {
        self.run_both(script).1
    }

    /// The active records as `.id` text in UTF-8.
    #[track_caller]
    pub fn records(&self, database: &str) -> String {
        self.run(&format!("isis export {database} - --as id"))
    }

    /// Runs a command that must fail with all these words in its message, and change no file.
    #[track_caller]
    pub fn refuses(&self, command: &str, words: &[&str]) {
        let before = contents(self.0.path());
        let done = self.shell(command).output().unwrap();
        let message = String::from_utf8_lossy(&done.stderr);
        assert!(matches!(done.status.code(), Some(1 | 2)), "{command}\n{message}");
        assert!(words.iter().all(|word| message.contains(word)), "{command}\n{message}");
        let after = contents(self.0.path());
        assert_eq!(Vec::from_iter(after.keys()), Vec::from_iter(before.keys()), "{command}");
        assert!(after == before, "{command} changed a file");
    }

    /// A shell that finds the commands under test first.
    pub fn shell(&self, script: &str) -> Command {
        let built = Path::new(env!("CARGO_BIN_EXE_isis")).parent().unwrap();
        let path = format!("{}:{}", built.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).current_dir(&self.0).env("PATH", path).stdin(Stdio::null());
        shell
    }
}

fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let of = |path: PathBuf| match path.is_dir() {
        true => contents(&path),
        false => [(path.clone(), fs::read(path).unwrap())].into(),
    };
    fs::read_dir(folder).unwrap().flat_map(|entry| of(entry.unwrap().path())).collect()
}

pub fn windows_1252(text: &str) -> Vec<u8> {
    let (bytes, _, lacking) = encoding_rs::WINDOWS_1252.encode(text);
    assert!(!lacking);
    bytes.into_owned()
}

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy_folder(&entry.path(), &to.join(entry.file_name())),
            false => {
                fs::write(to.join(entry.file_name()), fs::read(entry.path()).unwrap()).unwrap()
            }
        }
    }
}
