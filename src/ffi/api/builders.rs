//! From named options to the settings of the Rust API.

use std::ffi::CString;
use std::time::Duration;

use super::buffer::Buffer;
use super::options::{Callback, ExitCallback, OptionReader};
use super::side_stack;
use crate::arguments::invalid;
use crate::ffi::handles;
use crate::{
    Database, DatabaseBuilder, Durability, Encoding, Error, ErrorKind, IndexOptions, Layout,
    Result, Sandbox,
};

const LIMITS: [&str; 10] = [
    "limit-nesting",
    "limit-include-depth",
    "limit-ref-depth",
    "limit-steps",
    "limit-work",
    "limit-search-work",
    "limit-output",
    "limit-source",
    "limit-call-depth",
    "limit-response",
];

/// The powers and limits of formats.
pub(super) fn sandbox(given: &mut OptionReader) -> Result<Sandbox> {
    let all = given.flag("allow-all", false)?;
    let mut sandbox = Sandbox::new()
        .allow_any_file(all)
        .allow_commands(given.flag("allow-commands", all)?)
        .allow_environment(given.flag("allow-environment", all)?);
    // Saying no takes more from a script than saying nothing does.
    if let Some(allow) = given.flag_if_given("allow-writes")?.or(all.then_some(true)) {
        sandbox = sandbox.allow_writes(allow);
    }
    for path in given.paths("allow")? {
        if path.is_dir() {
            sandbox = sandbox.search_in(&path);
        }
        sandbox = sandbox.allow(path);
    }
    if let Some(file) = given.path("cipar")? {
        sandbox = sandbox.cipar(file)?;
    }
    for name in LIMITS {
        if let Some(value) = given.number(name)? {
            sandbox = sandbox.limit(name.trim_start_matches("limit-"), value)?;
        }
    }
    for (name, callback) in given.exits() {
        let own_name = name.clone();
        sandbox = sandbox.exit(&name, move |argument| run_exit(&own_name, callback, argument));
    }
    Ok(sandbox)
}

/// How to open or create a database, or those of a script.
pub(super) fn database(given: &mut OptionReader) -> Result<DatabaseBuilder> {
    let mut settings = Database::builder()
        .writable_if_possible()
        .encoding(encoding(given)?)
        .layout(layout(given)?)
        .durability(given.parse("durability", Durability::from_name)?.unwrap_or_default());
    if let Some(timeout) = given.parse("timeout", seconds)? {
        settings = settings.timeout(timeout);
    }
    Ok(settings.sandbox(sandbox(given)?))
}

/// What the caller says that an index is made by.
pub(super) fn index(given: &mut OptionReader) -> Result<IndexOptions> {
    let mut options = IndexOptions::default();
    options.fst = given.path("fst")?;
    options.stop_words = given.path("stop-words")?;
    options.tables = given.text("tables")?;
    options.uctab = given.path("uctab")?;
    options.actab = given.path("actab")?;
    Ok(options)
}

pub(super) fn encoding(given: &mut OptionReader) -> Result<Option<Encoding>> {
    given.parse("encoding", Encoding::from_name)
}

pub(super) fn layout(given: &mut OptionReader) -> Result<Option<Layout>> {
    given.parse("layout", Layout::from_name)
}

fn seconds(text: &str) -> Result<Duration> {
    let parsed = text.trim().parse().ok().and_then(|secs| Duration::try_from_secs_f64(secs).ok());
    parsed.ok_or_else(|| invalid(format!("`{text}` is not a number of seconds")))
}

fn run_exit(name: &str, callback: Callback<ExitCallback>, argument: &str) -> Result<String> {
    let failed =
        |cause: &str| Error::new(ErrorKind::Runtime, format!("the exit `&{name}` {cause}"));
    let argument = CString::new(argument).map_err(|_| failed("cannot be given a NUL character"))?;
    let result = handles::insert(Buffer::default())?;
    let status = callback.function.map(|exit| {
        let argument = argument.as_ptr();
        // SAFETY: `isis_options_set_exit` requires the function and its data to outlast whatever
        // was made with the options. `argument` and `result` live until the call returns.
        side_stack::call_back(move || unsafe { exit(callback.data, argument, result) })
    });
    let result = handles::remove(result).map_err(|_| failed("freed its result"))?;
    let text = String::from_utf8_lossy(result.text());
    match status {
        Some(0) => Ok(text.into_owned()),
        _ if text.is_empty() => Err(failed("failed")),
        _ => Err(failed(&format!("failed: {text}"))),
    }
}
