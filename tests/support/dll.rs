//! The shared library, and the C programs of `tests/isisdll` that call its ISISDLL API.

use std::env;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use super::{Run, Scratch, project};

/// Cargo puts the library beside the test programs.
pub static LIBRARY: LazyLock<PathBuf> =
    LazyLock::new(|| env::current_exe().unwrap().with_file_name("libisis.so"));

/// Makes the calls that a file lists. `driver.c` describes that file.
pub static DRIVER: LazyLock<PathBuf> = LazyLock::new(|| {
    let name = concat!(env!("CARGO_CRATE_NAME"), "-driver");
    let driver = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    compile("driver.c", &driver, ["-ldl"]);
    driver
});

pub fn compile(source: &str, program: &Path, flags: impl IntoIterator<Item = impl AsRef<OsStr>>) {
    let mut compiler = Command::new("cc");
    compiler.args(["-Wall", "-Wextra", "-Werror", "-I"]).arg(project("include"));
    compiler.arg(project("tests/isisdll").join(source)).arg("-o").arg(program).args(flags);
    let output = compiler.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// Prepares to make `calls`, with an application `a` and a space `h` at hand.
pub fn calls<'a>(scratch: &'a Scratch, calls: &str) -> Run<'a> {
    scratch.write("calls", format!("a = IsisAppNew\nh = IsisSpaNew a\n{calls}"));
    scratch.program(&*DRIVER).arg(&*LIBRARY).arg("calls")
}

/// Makes the calls that [`calls`] prepared, and returns what each gave.
#[track_caller]
pub fn results(calls: Run) -> Vec<String> {
    let printed = calls.succeeds().text();
    printed.lines().skip(2).filter_map(|line| Some(line.split_once("-> ")?.1.into())).collect()
}
