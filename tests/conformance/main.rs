//! The formatting language through `isis format`: results recorded from CISIS, and what we add.

#![cfg(all(unix, feature = "commands"))]

mod recorded;
mod usage;

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A scratch folder with a copy of the project's folder `data`.
fn scratch(data: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    for entry in fs::read_dir(project(data)).unwrap().map(Result::unwrap) {
        fs::copy(entry.path(), folder.path().join(entry.file_name())).unwrap();
    }
    folder
}

fn isis(folder: &Path, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_isis"));
    command.args(arguments).current_dir(folder).env("TZ", "UTC").output().unwrap()
}
