//! What formats and scripts are allowed to do.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::options::Environment;
use crate::error::{Error, ErrorKind, Remedy, Result};
use crate::pft::ExitCall;
use crate::store::Files;

/// What formats, FSTs and scripts may reach, and how much work they may ask for.
///
/// By default a format reads only the database that it runs on, and the formats of a database also
/// use the files in its folder. They cannot write, run commands or see the environment.
///
/// ```
/// use isis::{Format, Record, Sandbox};
///
/// let sandbox = Sandbox::new()
///     .limit("steps", 100_000)?
///     .exit("reverse", |text| Ok(text.chars().rev().collect()));
/// let format = Format::builder().sandbox(sandbox).compile("&reverse(v1)")?;
///
/// let mut record = Record::new();
/// record.add(1, "ISIS")?;
/// assert_eq!(format.run_record(&record)?, "SISI");
/// # Ok::<(), isis::Error>(())
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Sandbox {
    /// Its files are not confined yet, since that depends on the database.
    environment: Environment,
    search_folders: Vec<PathBuf>,
    allowed: Vec<PathBuf>,
    allows_any_file: bool,
}

impl Sandbox {
    /// One that allows the least.
    pub fn new() -> Self {
        Self::default()
    }

    /// Allows a file, or a folder with all below it.
    pub fn allow(mut self, path: impl Into<PathBuf>) -> Self {
        self.allowed.push(path.into());
        self
    }

    /// Allows every file that the process can open.
    pub fn allow_any_file(mut self, allow: bool) -> Self {
        self.allows_any_file = allow;
        self
    }

    /// Lets `system` run commands.
    pub fn allow_commands(mut self, allow: bool) -> Self {
        self.environment.commands = allow;
        self
    }

    /// Lets `getenv` and `putenv` work. The process's own environment never changes.
    pub fn allow_environment(mut self, allow: bool) -> Self {
        self.environment.variables = allow;
        self
    }

    /// With `true`, `proc` may write those databases and files that are allowed. With `false`, a
    /// [`Script`](crate::Script) changes no file at all, except by a command if those are allowed.
    /// If this is never called, a script's own elements and tasks may write, and `proc` may not.
    pub fn allow_writes(mut self, allow: bool) -> Self {
        self.environment.has_read_only_scripts = !allow;
        self.environment.writes = allow;
        self
    }

    /// Also looks in `folder` for a file that the working folder lacks. That does not allow it.
    pub fn search_in(mut self, folder: impl Into<PathBuf>) -> Self {
        self.search_folders.push(folder.into());
        self
    }

    /// Reads a table of `NAME=PATH` lines, in which file names are then looked up. The files that it
    /// names are allowed.
    pub fn cipar(mut self, file: impl AsRef<Path>) -> Result<Self> {
        self.environment.files = Files::with_cipar_file(Some(file.as_ref()))?;
        Ok(self)
    }

    /// Sets a limit, which it is an [`ErrorKind::Limit`] to pass.
    ///
    /// | name | limits | default |
    /// |---|---|---|
    /// | `nesting` | nesting in a format, search or script | 200 |
    /// | `include-depth` | includes within includes | 16 |
    /// | `ref-depth` | `ref` within `ref` | 32 |
    /// | `steps` | loop turns for one record | 10,000,000 |
    /// | `work` | steps of all the formats of one call, beyond what its records earn | 200,000,000 |
    /// | `search-work` | steps of one search, beyond what its records earn | 20,000,000 |
    /// | `output` | bytes that a format gives for one record | 64 MiB |
    /// | `source` | bytes of a format, search or script | 16 MiB |
    /// | `call-depth` | blocks and calls that a script has open | 5,000 |
    /// | `response` | bytes that one call of a format or script returns | 256 MiB |
    ///
    /// Each record earns 1/2,000 of `work` or 1/40,000 of `search-work`, and more if it is long. So
    /// ordinary work never reaches those two, on a database of any size.
    pub fn limit(mut self, name: &str, value: u64) -> Result<Self> {
        self.environment.limits.set(name, value)?;
        Ok(self)
    }

    /// Serves `&name(format)` with `function`, which gets the output of that inner format. It is
    /// only ever called on the thread that called the library.
    pub fn exit(
        mut self,
        name: &str,
        function: impl Fn(&str) -> Result<String> + Send + Sync + 'static,
    ) -> Self {
        let in_own_bytes = move |call: &ExitCall| {
            let result = function(&call.encoding.decode(call.argument))?;
            Ok(call.encoding.encode(&result)?.into_owned())
        };
        self.environment.exits.register(name, Arc::new(in_own_bytes));
        self
    }

    /// The environment for the formats of the database `name`, or for those that have none.
    pub(super) fn environment(&self, database: Option<&Path>) -> Result<Environment> {
        let folders = self.search_folders.iter().flat_map(std::path::absolute);
        let files = folders.fold(self.environment.files.clone(), Files::with_folder);
        let allowed = self.allowed.clone();
        let files = match database {
            _ if self.allows_any_file => files,
            Some(name) => files.confined_around(name, allowed)?.granting_cipar(),
            None => files.confined_to(allowed).granting_cipar(),
        };
        Ok(Environment { files, ..self.environment.clone() })
    }

    /// For the errors of formats and scripts, whose powers the caller sets.
    pub(crate) fn suggest_allowing(error: Error) -> Error {
        if error.kind() == ErrorKind::Denied { error.suggesting(Remedy::Allow) } else { error }
    }
}

impl fmt::Debug for Sandbox {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Sandbox").field("allowed", &self.allowed).finish_non_exhaustive()
    }
}
