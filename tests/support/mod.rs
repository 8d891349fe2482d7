//! Scratch folders, and running programs in them.
//!
//! Every run ends with `isis check` on each database whose files it changed. A run that leaves
//! damage on purpose must declare it with [`Run::damages`].

#![allow(dead_code, reason = "each test program uses a part of this module")]

pub mod dll;

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fmt, fs};

use encoding_rs::WINDOWS_1252;
use tempfile::TempDir;

pub const ISIS: &str = env!("CARGO_BIN_EXE_isis");
pub const WXIS: &str = env!("CARGO_BIN_EXE_wxis");

/// The extensions of the files that hold a database's records, index and settings.
const DATABASE_FILES: [&str; 12] =
    ["mst", "xrf", "cnt", "n01", "n02", "l01", "l02", "ly1", "ly2", "ifp", "iyp", "isis"];

/// The bytes of each file, by its path within a scratch folder.
pub type Contents = BTreeMap<PathBuf, Vec<u8>>;

/// A path within the project.
pub fn project(path: impl AsRef<Path>) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The files and folders in a folder, in order.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap_or_else(|error| panic!("{folder:?}: {error}"));
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

pub fn windows_1252(text: &str) -> Vec<u8> {
    let (bytes, _, lacks_some) = WINDOWS_1252.encode(text);
    assert!(!lacks_some, "{text}");
    bytes.into_owned()
}

/// What any bytes, such as UTF-8, look like when they are read as Windows-1252.
pub fn as_windows_1252(bytes: impl AsRef<[u8]>) -> String {
    WINDOWS_1252.decode_without_bom_handling(bytes.as_ref()).0.into_owned()
}

/// A folder that is removed when it is dropped.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn empty() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// Holds the folder `sample/`, as the project does.
    pub fn with_sample() -> Self {
        let scratch = Self::empty();
        scratch.copy_folder(&project("sample"), Path::new("sample"));
        scratch
    }

    /// Holds what this folder of the project holds.
    pub fn copy_of(folder: &str) -> Self {
        let scratch = Self::empty();
        scratch.copy_folder(&project(folder), Path::new(""));
        scratch
    }

    fn copy_folder(&self, from: &Path, to: &Path) {
        for path in entries(from) {
            let target = to.join(path.file_name().unwrap());
            if path.is_dir() {
                self.copy_folder(&path, &target);
            } else {
                self.write(target, fs::read(path).unwrap());
            }
        }
    }

    /// Copies in every file of a database, which is given as a path without an extension.
    pub fn copy_database(&self, database: &Path) {
        let mut files = entries(database.parent().unwrap());
        files.retain(|path| path.file_stem() == database.file_name());
        assert!(!files.is_empty(), "there is no {database:?}");
        for path in files {
            self.write(path.file_name().unwrap(), fs::read(&path).unwrap());
        }
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.root().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn contents(&self) -> Contents {
        self.contents_where(|_| true)
    }

    fn contents_where(&self, is_wanted: fn(&Path) -> bool) -> Contents {
        let mut contents = Contents::new();
        let mut unvisited = entries(self.root());
        while let Some(path) = unvisited.pop() {
            if path.is_dir() {
                unvisited.extend(entries(&path));
            } else if is_wanted(&path) {
                let name = path.strip_prefix(self.root()).unwrap();
                contents.insert(name.to_owned(), fs::read(&path).unwrap());
            }
        }
        contents
    }

    /// Prepares to run a program here. It inherits no settings, and finds our commands first.
    pub fn program(&self, program: impl AsRef<OsStr>) -> Run<'_> {
        let built = Path::new(ISIS).parent().unwrap();
        let path = format!("{}:{}", built.display(), env::var("PATH").unwrap());
        let mut command = Command::new(program);
        command.current_dir(self.root()).env_clear();
        command.env("PATH", path).env("TZ", "UTC").env("TMPDIR", self.root());
        Run { scratch: self, command, input: Vec::new(), damage: BTreeMap::new() }
    }

    pub fn isis(&self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Run<'_> {
        self.program(ISIS).args(arguments)
    }

    pub fn shell(&self, script: &str) -> Run<'_> {
        self.program("sh").args(["-c", script])
    }

    /// Runs a shell script that must succeed at every step.
    #[track_caller]
    pub fn output(&self, script: &str) -> Output {
        self.shell(&format!("set -e\n{script}")).succeeds()
    }

    /// As [`Self::output`], for its standard output.
    #[track_caller]
    pub fn run(&self, script: &str) -> String {
        self.output(script).text()
    }

    /// As [`Self::output`], for its standard error.
    #[track_caller]
    pub fn warnings(&self, script: &str) -> String {
        self.output(script).stderr
    }

    /// The active records as `.id` text in UTF-8.
    #[track_caller]
    pub fn records(&self, database: &str) -> String {
        self.run(&format!("isis export {database} - --as id"))
    }

    /// Runs a command that must fail with all these words in its message, and change no file.
    #[track_caller]
    pub fn refuses(&self, command: &str, words: &[&str]) {
        let before = self.contents();
        let output = self.shell(command).output();
        assert!(matches!(output.status, Some(1 | 2)), "{command}\n{output:?}");
        assert!(words.iter().all(|word| output.stderr.contains(word)), "{command}\n{output:?}");
        let after = self.contents();
        assert_eq!(Vec::from_iter(after.keys()), Vec::from_iter(before.keys()), "{command}");
        assert!(after == before, "{command} changed a file");
    }
}

/// A program that is about to run in a scratch folder.
#[must_use]
pub struct Run<'a> {
    scratch: &'a Scratch,
    command: Command,
    input: Vec<u8>,
    /// What `isis check` must say of each database that is left damaged on purpose.
    damage: BTreeMap<PathBuf, String>,
}

impl Run<'_> {
    pub fn arg(self, argument: impl AsRef<OsStr>) -> Self {
        self.args([argument])
    }

    pub fn args(mut self, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.command.args(arguments);
        self
    }

    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.command.env(name, value);
        self
    }

    pub fn envs(mut self, variables: &[(&str, &str)]) -> Self {
        self.command.envs(variables.iter().copied());
        self
    }

    pub fn input(mut self, bytes: impl Into<Vec<u8>>) -> Self {
        self.input = bytes.into();
        self
    }

    /// Declares that after this run `isis check` must fail on `database`, with these words.
    pub fn damages(mut self, database: &str, words: &str) -> Self {
        self.damage.insert(database.into(), words.to_owned());
        self
    }

    #[track_caller]
    pub fn succeeds(self) -> Output {
        let command = self.describe();
        let output = self.output();
        assert!(output.status == Some(0), "{command}\n{output:?}");
        output
    }

    /// Runs the program, whatever its status, and then checks the databases that it wrote.
    #[track_caller]
    pub fn output(mut self) -> Output {
        let before = self.scratch.contents_where(is_database_file);
        let output = self.unchecked_output();
        let after = self.scratch.contents_where(is_database_file);
        let mut databases = changed_databases(&before, &after);
        databases.extend(self.damage.keys().cloned());
        for database in databases {
            self.check(&database);
        }
        output
    }

    #[track_caller]
    fn check(&self, database: &Path) {
        let check = self.scratch.isis(["check"]).arg(database).unchecked_output();
        let report = format!("{}{}", String::from_utf8_lossy(&check.stdout), check.stderr);
        let command = self.describe();
        match self.damage.get(database) {
            None => assert!(
                check.status == Some(0),
                "{database:?} fails its check\n{report}after {command}"
            ),
            Some(words) => assert!(
                check.status == Some(1) && report.contains(words),
                "{database:?} lacks the declared damage, `{words}`\n{report}after {command}"
            ),
        }
    }

    fn describe(&self) -> String {
        format!("{:?} {:?}", self.command.get_program(), Vec::from_iter(self.command.get_args()))
    }

    fn unchecked_output(&mut self) -> Output {
        self.command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = self.command.spawn().unwrap();
        // The program may end without reading its input.
        let _ = child.stdin.take().unwrap().write_all(&self.input);
        let output = child.wait_with_output().unwrap();
        Output {
            stdout: output.stdout,
            stderr: String::from_utf8(output.stderr).expect("messages in UTF-8"),
            status: output.status.code(),
        }
    }
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}

fn is_database_file(path: &Path) -> bool {
    DATABASE_FILES.iter().any(|extension| has_extension(path, extension))
}

/// The databases that have a master file, and of which any file was made, changed or removed.
fn changed_databases(before: &Contents, after: &Contents) -> BTreeSet<PathBuf> {
    let without_case = |path: &Path| path.with_extension("").into_os_string().to_ascii_lowercase();
    let paths = before.keys().chain(after.keys());
    let changed = paths.filter(|path| before.get(*path) != after.get(*path));
    let names: BTreeSet<_> = changed.map(|path| without_case(path)).collect();
    after
        .keys()
        .filter(|path| has_extension(path, "mst") && names.contains(&without_case(path)))
        .map(|path| path.with_extension(""))
        .collect()
}

pub struct Output {
    pub stdout: Vec<u8>,
    pub stderr: String,
    /// `None` if a signal ended the program.
    pub status: Option<i32>,
}

impl Output {
    /// Standard output, which must be UTF-8.
    #[track_caller]
    pub fn text(&self) -> String {
        String::from_utf8(self.stdout.clone()).unwrap()
    }

    /// Standard output, read as Windows-1252.
    pub fn ansi(&self) -> String {
        as_windows_1252(&self.stdout)
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let stdout = String::from_utf8_lossy(&self.stdout);
        write!(
            formatter,
            "status {:?}\nstdout: {stdout:.2000}\nstderr: {}",
            self.status, self.stderr
        )
    }
}
