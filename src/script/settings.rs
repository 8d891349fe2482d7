//! How `wxis` is set up: by the folder that it was started from, and by environment variables.

use std::env;
use std::path::{Path, PathBuf};

use crate::database::{Durability, Environment, Options};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::Limits;
use crate::pft::FormatEncoding;
use crate::store::{Cipar, Files, Layout};
use crate::text::Encoding;

/// The response is not kept in memory here, so it may be far longer than in the C API.
const RESPONSE: u64 = 16 << 30;

pub(super) struct Settings {
    pub options: Options,
    pub coding: FormatEncoding,
}

impl Settings {
    /// `program` is the path that started the command.
    pub fn read(program: &Path) -> Result<Self> {
        let chosen = setting("ISIS_ENCODING", Encoding::from_name)?;
        let (utf8, big) = build_of(program);
        let encoding = chosen.unwrap_or(if utf8 { Encoding::Utf8 } else { Encoding::Windows1252 });
        let big_layout = if cfg!(windows) { "winbigisis" } else { "bigisis" };
        let layout = match setting("ISIS_LAYOUT", Layout::from_name)? {
            None if big => Some(Layout::from_name(big_layout)?),
            layout => layout,
        };
        let options = Options {
            encoding: Some(encoding),
            layout,
            durability: setting("ISIS_DURABILITY", Durability::from_name)?
                .unwrap_or(Durability::Close),
            environment: environment()?,
            ..Options::default()
        };
        Ok(Self {
            options,
            coding: chosen.map_or(FormatEncoding::Raw(encoding), FormatEncoding::Converted),
        })
    }
}

/// Whether the program lies in a folder `utf8`, and in one named `bigisis`, as ABCD's builds do.
fn build_of(program: &Path) -> (bool, bool) {
    // `./wxis` and `wxis` name no folder themselves.
    let whole = match program.parent().map(Path::as_os_str) {
        Some(folder) if folder == "." => std::path::absolute(program).ok(),
        Some(folder) if folder.is_empty() => env::current_exe().ok(),
        _ => None,
    };
    let folders = whole.as_deref().unwrap_or(program).parent().unwrap_or(program);
    let lies_in = |name| folders.iter().any(|folder| folder.eq_ignore_ascii_case(name));
    (lies_in("utf8"), lies_in("bigisis"))
}

fn environment() -> Result<Environment> {
    let mut limits = Limits { response: RESPONSE, ..Limits::default() };
    setting("ISIS_LIMITS", |text| {
        text.split([',', ' ']).try_for_each(|item| set_limit(&mut limits, item))
    })?;
    let mut files = Files::default();
    if let Some(file) = env::var_os("CIPAR").filter(|file| Path::new(file).is_file()) {
        let text = files.read(Path::new(&file), limits.source)?;
        files = files.with_cipar(Cipar::parse(&super::source::as_text(
            text,
            FormatEncoding::Raw(Encoding::Utf8),
        )?));
    }
    // Set but empty, it grants nothing.
    let confinement = env::var_os("ISIS_CONFINE");
    if let Some(folders) = &confinement {
        let folders = env::split_paths(folders).filter(|folder| *folder != PathBuf::new());
        files = files.confined_to(folders.collect());
    }
    let commands = confinement.is_none();
    Ok(Environment {
        files,
        limits,
        commands,
        variables: true,
        writes: true,
        ..Environment::default()
    })
}

fn set_limit(limits: &mut Limits, item: &str) -> Result<()> {
    match item.split_once('=').map(|(name, value)| (name, value.parse())) {
        Some((name, Ok(value))) => limits.set(name, value),
        None if item.is_empty() => Ok(()),
        _ => Err(Error::new(
            ErrorKind::InvalidArgument,
            format!("expected NAME=NUMBER, but found `{item}`"),
        )),
    }
}

fn setting<T>(name: &str, read: impl FnOnce(&str) -> Result<T>) -> Result<Option<T>> {
    let value = env::var_os(name).filter(|value| !value.is_empty());
    let value = value.map(|value| read(&value.to_string_lossy())).transpose();
    value.map_err(|error| Error::new(error.kind(), format!("{name}: {error}")))
}
