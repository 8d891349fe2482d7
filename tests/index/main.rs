//! Replays results recorded from CISIS through the `isis` command.
//!
//! `search/` has postings and hits. `files/` has inverted files of every layout.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use libtest_mimic::{Arguments, Failed, Trial};
use tempfile::TempDir;
use toml::Table;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// One case, with the defaults of its file, in a folder of its own.
struct Case {
    values: Table,
    /// The folder of the case's file.
    base: PathBuf,
    folder: TempDir,
}

fn main() -> ExitCode {
    let mut trials = Vec::new();
    let suites = [("search", search as fn(&Case) -> _), ("files/index", files)];
    for (suite, run) in suites {
        let base = Path::new(ROOT).join("tests/index").join(suite);
        for path in files_in(&base)
            .filter(|path| path.extension().is_some_and(|extension| extension == "toml"))
        {
            let mut defaults: Table = fs::read_to_string(&path).unwrap().parse().unwrap();
            for case in defaults.remove("case").unwrap().as_array().unwrap() {
                let (mut values, base) = (defaults.clone(), base.clone());
                values.extend(case.as_table().unwrap().clone());
                let name = format!(
                    "{}::{}",
                    path.file_stem().unwrap().display(),
                    values["name"].as_str().unwrap()
                );
                trials.push(Trial::test(name, move || {
                    Case { values, base, folder: TempDir::new()? }.judge(run)
                }));
            }
        }
    }
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn files_in(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// What the command printed, and what it should have.
type Outcome = Result<[Vec<u8>; 2], String>;

fn search(case: &Case) -> Outcome {
    let name = case.get("db").unwrap_or("db");
    if let Some(records) = case.get("records") {
        fs::write(case.folder.path().join("db.id"), case.encode(records)).unwrap();
        case.isis(&["import", "db.id", "db", "--as", "id", "--layout", "isis1660"]).unwrap();
        let mut words = vec!["index".to_owned(), "db".to_owned(), "--tables=cisis".to_owned()];
        for kind in ["fst", "stw", "uctab", "actab"] {
            if let Some(text) = case.get(kind) {
                fs::write(case.folder.path().join(kind), case.encode(text)).unwrap();
                words.push(format!("--{kind}={kind}"));
            }
        }
        case.isis(&words)?;
    } else {
        for folder in [Path::new(ROOT).join("sample"), case.base.join("data")] {
            case.copy_database(&folder.join(name), |_| true);
        }
    }
    let expected = case.get("expect").unwrap_or_default();
    let Some(expression) = case.get("search") else {
        return Ok([case.isis(&["terms", name, "--postings"])?, case.encode(expected)]);
    };
    let mfns = expected.split_whitespace().flat_map(|mfn| [mfn, "\n"]).collect::<String>();
    Ok([case.isis(&["search", name, expression])?, mfns.into()])
}

fn files(case: &Case) -> Outcome {
    let source = case.base.join(case.get("db").unwrap());
    let (name, builds) =
        (source.file_name().unwrap().to_str().unwrap(), case.get("kind") == Some("index"));
    case.copy_database(&source, |extension| {
        !builds || ["mst", "xrf", "fst", "stw"].contains(&extension)
    });
    if builds {
        case.isis(&[
            "index",
            name,
            "--tables=cisis",
            "--layout",
            case.get("layout").unwrap_or("isis1660"),
        ])?;
    }
    let words = ["terms", name, "--postings"];
    let listing =
        case.isis(&words[..2 + usize::from(builds || case.values.contains_key("postings"))])?;
    Ok([
        listing,
        case.get("expect").map(|path| fs::read(case.base.join(path)).unwrap()).unwrap_or_default(),
    ])
}

impl Case {
    fn judge(&self, run: fn(&Self) -> Outcome) -> Result<(), Failed> {
        match (run(self), self.values.contains_key("error")) {
            (Err(_), true) => Ok(()),
            (Err(message), false) => Err(message.into()),
            (Ok(_), true) => Err("the command should have failed".into()),
            (Ok([printed, expected]), false) if printed == expected => Ok(()),
            (Ok(texts), false) => {
                let [printed, expected] =
                    texts.each_ref().map(|text| String::from_utf8_lossy(text));
                Err(format!("expected\n{expected:.2000}\nbut got\n{printed:.2000}").into())
            }
        }
    }

    fn get(&self, key: &str) -> Option<&str> {
        self.values.get(key)?.as_str()
    }

    fn encoding(&self) -> &str {
        self.get("encoding").unwrap_or("windows-1252")
    }

    fn encode(&self, text: &str) -> Vec<u8> {
        match self.encoding() {
            "utf-8" => text.into(),
            "cp850" => {
                oem_cp::encode_string_checked(text, &oem_cp::code_table::ENCODING_TABLE_CP850)
                    .unwrap()
            }
            _ => encoding_rs::WINDOWS_1252.encode(text).0.into(),
        }
    }

    fn copy_database(&self, source: &Path, wanted: impl Fn(&str) -> bool) {
        for path in
            files_in(source.parent().unwrap()).filter(|path| path.file_stem() == source.file_name())
        {
            if wanted(path.extension().unwrap().to_str().unwrap()) {
                fs::write(
                    self.folder.path().join(path.file_name().unwrap()),
                    fs::read(&path).unwrap(),
                )
                .unwrap();
            }
        }
    }

    /// Searches are typed, as only UTF-8 arguments are portable; all else is in the database's bytes.
    fn isis(&self, words: &[impl AsRef<str>]) -> Result<Vec<u8>, String> {
        let raw = (words[0].as_ref() != "search").then_some("--raw");
        let mut command = Command::new(env!("CARGO_BIN_EXE_isis"));
        command
            .args(["--no-sync", "--encoding", self.encoding()])
            .args(raw)
            .args(words.iter().map(AsRef::as_ref));
        let output = command.current_dir(&self.folder).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr).into_owned();
        match output.status.code() {
            Some(0) => Ok(output.stdout),
            Some(1) => Err(message),
            _ => panic!("{}: {message}", output.status),
        }
    }
}
