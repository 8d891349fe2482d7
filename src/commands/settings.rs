//! How a command that stands in for an original is set up: by the folder that it was started from,
//! by `CIPAR` and the `ISIS_*` variables, and by a file of further arguments.

use std::env;
use std::path::{Path, PathBuf};

use crate::compat::EncodingOrigin;
use crate::database::{Environment, Options};
use crate::error::{Error, Result};
use crate::limits::Limits;
use crate::store::{Cipar, Files, Layout};
use crate::text::bytes::filled_lines;
use crate::text::{Encoding, TextMode, path_from_bytes};
use crate::transaction::Durability;

/// A command does not keep its output in memory, so that may be far longer than in the C API.
const MAX_RESPONSE: u64 = 16 << 30;

const BIG_LAYOUT: &str = if cfg!(windows) { "winbigisis" } else { "bigisis" };

pub(super) struct Settings {
    pub options: Options,
    pub encoding_origin: EncodingOrigin,
    encoding: Encoding,
}

impl Settings {
    /// `program` is the path that started the command.
    pub fn read(program: &Path) -> Result<Self> {
        let build = Build::of(program);
        let chosen_encoding = setting("ISIS_ENCODING", Encoding::from_name)?;
        let encoding = chosen_encoding.unwrap_or(build.encoding);
        let encoding_origin = match chosen_encoding {
            Some(_) => EncodingOrigin::Chosen,
            None => EncodingOrigin::Build,
        };
        let layout = match setting("ISIS_LAYOUT", Layout::from_name)? {
            None if build.is_big => Some(Layout::from_name(BIG_LAYOUT)?),
            layout => layout,
        };
        let durability = setting("ISIS_DURABILITY", Durability::from_name)?;
        let options = Options {
            encoding: Some(encoding),
            layout,
            durability: durability.unwrap_or(Durability::Close),
            environment: environment()?,
            ..Options::default()
        };
        Ok(Self { options, encoding_origin, encoding })
    }

    /// The arguments in the file that `in=` names, one to a line.
    pub fn arguments_in(&self, file: &[u8]) -> Result<Vec<Vec<u8>>> {
        let Environment { files, limits, .. } = &self.options.environment;
        let bytes = files.read(&path_from_bytes(file), limits.request)?;
        let text =
            self.encoding_origin.text_mode().file_text_without_ctrl_z(bytes, self.encoding)?;
        Ok(filled_lines(&text).map(<[u8]>::to_vec).collect())
    }
}

/// Which build of the original the program stands in for. ABCD keeps its builds in folders named
/// `utf8` and `bigisis`.
struct Build {
    encoding: Encoding,
    is_big: bool,
}

impl Build {
    fn of(program: &Path) -> Self {
        // `./wxis` and `wxis` name no folder themselves.
        let whole = match program.parent().map(Path::as_os_str) {
            Some(folder) if folder == "." => std::path::absolute(program).ok(),
            Some(folder) if folder.is_empty() => env::current_exe().ok(),
            _ => None,
        };
        let folders = whole.as_deref().unwrap_or(program).parent().unwrap_or(program);
        let lies_in = |name| folders.iter().any(|folder| folder.eq_ignore_ascii_case(name));
        Self {
            encoding: if lies_in("utf8") { Encoding::Utf8 } else { Encoding::Windows1252 },
            is_big: lies_in("bigisis"),
        }
    }
}

fn environment() -> Result<Environment> {
    let mut limits = Limits { response: MAX_RESPONSE, ..Limits::default() };
    setting("ISIS_LIMITS", |text| limits.set_all(text))?;
    let mut files = Files::default();
    if let Some(file) = env::var_os("CIPAR").filter(|file| Path::new(file).is_file()) {
        let bytes = files.read(Path::new(&file), limits.source)?;
        let text = TextMode::Raw.file_text_without_ctrl_z(bytes, Encoding::Utf8)?;
        files = files.with_cipar(Cipar::parse(&text));
    }
    // An `ISIS_CONFINE` that is set but empty grants no folder at all.
    let confinement = env::var_os("ISIS_CONFINE");
    if let Some(folders) = &confinement {
        let folders = env::split_paths(folders).filter(|folder| *folder != PathBuf::new());
        files = files.confined_to(folders.collect());
    }
    Ok(Environment {
        files,
        limits,
        commands: confinement.is_none(),
        variables: true,
        writes: true,
        ..Environment::default()
    })
}

/// The value of an environment variable, unless it is unset or empty.
fn setting<T>(name: &str, read: impl FnOnce(&str) -> Result<T>) -> Result<Option<T>> {
    let value = env::var_os(name).filter(|value| !value.is_empty());
    let value = value.map(|value| read(&value.to_string_lossy())).transpose();
    value.map_err(|error| Error::new(error.kind(), format!("{name}: {error}")))
}
