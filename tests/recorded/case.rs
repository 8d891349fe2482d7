//! Loading cases, and judging what a command did against what was recorded.
//!
//! A file has a list of `[[case]]` tables, and a key at its top is the default for all of them.
//! Any case may have these keys, besides those of its suite:
//!
//! - `name`: unique in its file
//! - `about`: a remark for the reader
//! - `encoding`: that of the case's texts on disk and on pipes; `windows-1252` if absent
//! - `expect`: the recorded result
//! - `error`, in place of `expect`: the original's error number, or 0 if its message had none

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs;
use std::os::unix::ffi::OsStringExt;

use libtest_mimic::{Failed, Trial};
use oem_cp::code_table::ENCODING_TABLE_CP850;
use toml::{Table, Value};

use crate::support::{Output, Run, Scratch, entries, project, windows_1252};

const COMMON_KEYS: [&str; 5] = ["name", "about", "encoding", "expect", "error"];

pub type Verdict = Result<(), Failed>;

pub struct Suite {
    /// Also the name of its folder.
    pub name: &'static str,
    /// The keys that its cases may have, besides the common ones.
    pub keys: &'static [&'static str],
    pub replay: fn(&Case) -> Verdict,
}

impl Suite {
    pub fn trials(&'static self) -> Vec<Trial> {
        let mut trials = Vec::new();
        for path in entries(&project("tests/recorded").join(self.name)) {
            if path.is_dir() {
                continue;
            }
            let cases = parse(&fs::read_to_string(&path).unwrap());
            let file = path.file_stem().unwrap().display();
            for case in cases.unwrap_or_else(|error| panic!("{path:?}: {error}")) {
                let name = format!("{}::{file}::{}", self.name, case.required("name"));
                trials.push(Trial::test(name, move || self.run(&case)));
            }
        }
        assert!(!trials.is_empty(), "the suite `{}` has no cases", self.name);
        trials
    }

    pub fn run(&self, case: &Case) -> Verdict {
        for key in case.0.keys() {
            if !COMMON_KEYS.contains(&key.as_str()) && !self.keys.contains(&key.as_str()) {
                return Err(format!("unknown key `{key}`").into());
            }
        }
        if case.has("expect") == case.has("error") {
            return Err("a case needs either `expect` or `error`".into());
        }
        (self.replay)(case)
    }
}

/// The cases of one file.
pub fn parse(text: &str) -> Result<Vec<Case>, String> {
    let mut defaults = text.parse::<Table>().map_err(|error| error.to_string())?;
    let Some(Value::Array(tables)) = defaults.remove("case") else {
        return Err("there is no `[[case]]`".into());
    };
    let mut names = BTreeSet::new();
    let mut cases = Vec::new();
    for table in tables {
        let mut case = Case(defaults.clone());
        case.0.extend(table.as_table().ok_or("a case is not a table")?.clone());
        let name = case.text("name").ok_or("a case has no name")?;
        if !names.insert(name.to_owned()) {
            return Err(format!("two cases are named `{name}`"));
        }
        cases.push(case);
    }
    Ok(cases)
}

/// One case, with the defaults of its file. Its getters panic on a value of the wrong type.
pub struct Case(Table);

impl Case {
    pub fn has(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    fn get<'a, T>(&'a self, key: &str, convert: impl Fn(&'a Value) -> Option<T>) -> Option<T> {
        let value = self.0.get(key)?;
        Some(convert(value).unwrap_or_else(|| panic!("`{key}` cannot be {value}")))
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.get(key, Value::as_str)
    }

    pub fn required(&self, key: &str) -> &str {
        self.text(key).unwrap_or_else(|| panic!("the case lacks `{key}`"))
    }

    pub fn number(&self, key: &str) -> Option<i64> {
        self.get(key, Value::as_integer)
    }

    pub fn flag(&self, key: &str) -> bool {
        self.get(key, Value::as_bool).unwrap_or(false)
    }

    pub fn list(&self, key: &str) -> Vec<&str> {
        self.get(key, texts).unwrap_or_default()
    }

    pub fn lists(&self, key: &str) -> Vec<Vec<&str>> {
        self.get(key, |value| value.as_array()?.iter().map(texts).collect()).unwrap_or_default()
    }

    /// The names and texts in a table.
    pub fn pairs(&self, key: &str) -> Vec<(&str, &str)> {
        let pairs = self.get(key, |value| {
            let table = value.as_table()?;
            table.iter().map(|(name, text)| Some((name.as_str(), text.as_str()?))).collect()
        });
        pairs.unwrap_or_default()
    }

    pub fn encoding(&self) -> &str {
        self.text("encoding").unwrap_or("windows-1252")
    }

    pub fn encode(&self, text: &str) -> Vec<u8> {
        match self.encoding() {
            "utf-8" => text.into(),
            "windows-1252" => windows_1252(text),
            "cp850" => oem_cp::encode_string_checked(text, &ENCODING_TABLE_CP850).unwrap(),
            other => panic!("unknown encoding `{other}`"),
        }
    }

    pub fn argument(&self, text: &str) -> OsString {
        OsString::from_vec(self.encode(text))
    }

    /// Writes the texts of the table `files`, each under its name.
    pub fn write_files(&self, scratch: &Scratch) {
        for (name, text) in self.pairs("files") {
            scratch.write(name, self.encode(text));
        }
    }

    /// Prepares an `isis` command that takes and gives the database's own bytes.
    pub fn isis<'a>(&self, scratch: &'a Scratch, arguments: &[&str]) -> Run<'a> {
        scratch.isis(["--raw", "--no-sync", "--encoding", self.encoding()]).args(arguments)
    }

    /// Requires the recorded error if there is one, and else success with `expected` as output.
    pub fn judge(&self, output: &Output, expected: impl FnOnce(&str) -> Vec<u8>) -> Verdict {
        if let Some(number) = self.number("error") {
            return fails_with(output, number);
        }
        if output.status != Some(0) {
            return Err(format!("expected success, but got {output:?}").into());
        }
        same_bytes(&expected(self.required("expect")), &output.stdout)
    }
}

/// A copy of the folder that holds this database, so that its neighbours are there too.
pub fn scratch_with(database: &str) -> Scratch {
    match database {
        "books" | "countries" => Scratch::copy_of("sample"),
        _ => Scratch::copy_of("tests/recorded/databases"),
    }
}

fn texts(value: &Value) -> Option<Vec<&str>> {
    value.as_array()?.iter().map(Value::as_str).collect()
}

/// Requires an orderly failure whose message has this error number, or none if it is 0.
fn fails_with(output: &Output, number: i64) -> Verdict {
    let has_number = match number {
        0 => !output.stderr.contains("(error "),
        _ => output.stderr.contains(&format!("(error {number})")),
    };
    if output.status == Some(1) && output.stderr.starts_with("isis: ") && has_number {
        return Ok(());
    }
    Err(format!("expected error {number}, but got {output:?}").into())
}

pub fn same_bytes(expected: &[u8], printed: &[u8]) -> Verdict {
    if expected == printed {
        return Ok(());
    }
    let agreeing = expected.iter().zip(printed).take_while(|(one, other)| one == other).count();
    let start = agreeing.saturating_sub(200);
    let excerpt = |bytes: &[u8]| format!("{:.600}", bytes[start..].escape_ascii().to_string());
    Err(format!(
        "the output differs at byte {agreeing}\nexpected {}\nbut got  {}",
        excerpt(expected),
        excerpt(printed)
    )
    .into())
}
