//! From named options to the engine's own.

use std::ffi::CString;
use std::path::{self, Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use super::buffer::Buffer;
use super::call::invalid;
use super::options::{Callback, ExitCallback, Given};
use crate::database::{
    Database, Durability, Environment, Existing, IndexOptions, Mode, Options, Source,
};
use crate::error::{Error, ErrorKind, Result};
use crate::ffi::handles;
use crate::pft::ExitCall;
use crate::store::{Files, Layout};
use crate::text::Encoding;

const LIMITS: [&str; 8] = [
    "limit-nesting",
    "limit-include-depth",
    "limit-ref-depth",
    "limit-steps",
    "limit-output",
    "limit-source",
    "limit-call-depth",
    "limit-response",
];

impl Given {
    /// The powers and limits of formats. Those of a `database` may also use its folder.
    pub fn environment(&mut self, database: Option<&Path>) -> Result<Environment> {
        let (all, grants) = (self.flag("allow-all", false)?, self.paths("allow")?);
        let files = Files::with_cipar_file(self.path("cipar")?.as_deref())?;
        let folders = grants.iter().filter(|grant| grant.is_dir()).flat_map(path::absolute);
        let files = folders.fold(files, Files::with_folder);
        let mut environment = Environment {
            files: match database {
                _ if all => files,
                Some(name) => files.confined_around(name, grants)?.granting_cipar(),
                None => files.confined_to(grants).granting_cipar(),
            },
            commands: self.flag("allow-commands", all)?,
            variables: self.flag("allow-environment", all)?,
            writes: self.flag("allow-writes", all)?,
            ..Environment::default()
        };
        for name in LIMITS {
            if let Some(value) = self.number(name)? {
                environment.limits.set(name.trim_start_matches("limit-"), value)?;
            }
        }
        for (name, callback) in self.exits() {
            let known_as = name.clone();
            let exit = move |call: &ExitCall| run_exit(&known_as, callback, call);
            environment.exits.register(&name, Arc::new(exit));
        }
        Ok(environment)
    }

    /// How to open or create the database `name`, or for `None` those of a script.
    pub fn database(&mut self, name: Option<&Path>) -> Result<Options> {
        let usual = Options::default();
        Ok(Options {
            mode: Mode::WriteIfPossible,
            encoding: self.encoding()?,
            layout: self.layout()?,
            durability: self.parse("durability", Durability::from_name)?.unwrap_or_default(),
            timeout: self.parse("timeout", seconds)?.unwrap_or(usual.timeout),
            environment: self.environment(name)?,
            ..usual
        })
    }

    pub fn encoding(&mut self) -> Result<Option<Encoding>> {
        self.parse("encoding", Encoding::from_name)
    }

    pub fn layout(&mut self) -> Result<Option<Layout>> {
        self.parse("layout", Layout::from_name)
    }

    pub fn existing(&mut self) -> Result<Existing> {
        Ok(if self.flag("replace", false)? { Existing::Replace } else { Existing::Refuse })
    }

    pub fn recipe(&mut self) -> Result<Recipe> {
        Ok(Recipe {
            fst: self.path("fst")?,
            stop_words: self.path("stop-words")?,
            tables: self.text("tables")?,
            uctab: self.path("uctab")?,
            actab: self.path("actab")?,
        })
    }
}

/// What the caller says that an index is made by.
pub(super) struct Recipe {
    fst: Option<PathBuf>,
    stop_words: Option<PathBuf>,
    tables: Option<String>,
    uctab: Option<PathBuf>,
    actab: Option<PathBuf>,
}

impl Recipe {
    /// The database's present options, with what the recipe names in their place.
    pub fn over(self, database: &mut Database) -> Result<IndexOptions> {
        let [uctab, actab] = [&self.uctab, &self.actab].map(Option::as_deref);
        let tables = database.chosen_tables(self.tables.as_deref(), uctab, actab)?;
        let present = database.index_options().clone();
        Ok(IndexOptions {
            fst: self.fst.map(Source::File).or(present.fst),
            stop_words: self.stop_words.map(Source::File).or(present.stop_words),
            tables: tables.or(present.tables),
            ..present
        })
    }
}

fn seconds(text: &str) -> Result<Duration> {
    let parsed = text.trim().parse().ok().and_then(|secs| Duration::try_from_secs_f64(secs).ok());
    parsed.ok_or_else(|| invalid(format!("`{text}` is not a number of seconds")))
}

fn run_exit(name: &str, callback: Callback<ExitCallback>, call: &ExitCall) -> Result<Vec<u8>> {
    let failed = |cause| Error::new(ErrorKind::Runtime, format!("the exit `&{name}` {cause}"));
    let argument = CString::new(call.encoding.decode(call.argument).as_bytes());
    let argument = argument.map_err(|_| failed("cannot be given a NUL character".to_owned()))?;
    let result = handles::insert(Buffer::default())?;
    // SAFETY: promised to `isis_options_set_exit`.
    let status =
        callback.function.map(|exit| unsafe { exit(callback.data, argument.as_ptr(), result) });
    let result = handles::remove(result).map_err(|_| failed("freed its result".to_owned()))?;
    let text = Encoding::Utf8.decode(result.text());
    match status {
        Some(0) => Ok(call.encoding.encode(&text)?.into_owned()),
        _ if text.is_empty() => Err(failed("failed".to_owned())),
        _ => Err(failed(format!("failed: {text}"))),
    }
}
