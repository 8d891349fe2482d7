//! The IsisScript language.
//!
//! `parser` turns a [`SourceFile`] into a `tree`. The `interpreter` walks that, and hands each
//! element to a function in `value`, `fields`, `parameters`, `files`, `export` or `tasks`. Those
//! work on the run's `state`, and reach databases and formats through its `engine`. A failure is a
//! [`Fault`], which carries the original's error line beside our explanation.

mod budget;
mod engine;
mod export;
mod fault;
mod fields;
mod files;
mod interpreter;
mod named;
mod notes;
mod output;
mod parameters;
mod parser;
mod renderer;
mod request;
mod response;
mod scope;
mod slots;
mod source;
mod state;
mod tasks;
#[cfg(test)]
mod tests;
mod trace;
mod tree;
mod value;

use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};

pub(crate) use fault::{Fault, FaultClass, Outcome};
pub(crate) use output::response_error;
pub(crate) use request::Pair;
pub(crate) use source::SourceFile;

use crate::compat::EncodingOrigin;
use crate::database::{DatabaseBuilder, Options, Sandbox};
use crate::error::{Error, Result};
use crate::store::{Cipar, folder_of};
use crate::text::Encoding;
use engine::Engine;
use interpreter::Interpreter;
use output::Output;
use request::Request;
use response::Response;
use state::State;
use tree::Tree;

/// A compiled IsisScript program, as `wxis` runs them.
///
/// It treats databases as `wxis` does, but can use only what the [`Sandbox`] of its settings allows.
/// Any number of threads can run it at once, and no run leaves anything for the next.
///
/// ```
/// use isis::{Database, Script};
///
/// let source = "<IsisScript>
///     <field action=cgi tag=1>name</field>
///     <display><pft>'Hello, ', v1</pft></display>
/// </IsisScript>";
/// let script = Script::compile(source, &Database::builder())?;
/// assert_eq!(script.run(&[("name", "São Paulo")])?, "Hello, São Paulo");
/// # Ok::<(), isis::Error>(())
/// ```
pub struct Script {
    tree: Tree,
    options: Options,
    encoding_origin: EncodingOrigin,
}

/// How a run went.
pub(crate) struct Report {
    pub outcome: Outcome,
    /// What went wrong without ending the run.
    pub notes: Vec<Error>,
}

impl Script {
    /// Compiles `source`. The `settings` are those of every database that the script opens. Without
    /// an encoding among them, those must be in Windows-1252.
    pub fn compile(source: &str, settings: &DatabaseBuilder) -> Result<Self> {
        Self::compile_with(source.as_bytes(), &settings.options(None)?)
            .map_err(Sandbox::suggest_allowing)
    }

    /// As [`Self::compile`], from a file in any encoding. The script may also use its own folder, and
    /// looks there for what the working folder lacks.
    pub fn load(file: impl AsRef<Path>, settings: &DatabaseBuilder) -> Result<Self> {
        let file = file.as_ref();
        let folder = folder_of(file);
        let mut options = settings.options(None)?;
        let files = options.environment.files.granting(folder).granting(file);
        options.environment.files = files.with_folder(folder.to_owned());
        let source = Self::read_source(file, &options, EncodingOrigin::Chosen)?;
        let parsed = Self::parse(source, options, EncodingOrigin::Chosen, None);
        parsed.map_err(|fault| Sandbox::suggest_allowing(fault.into_error()))
    }

    /// Runs the script with these names and values as its request, and gives what `wxis` would print.
    pub fn run(&self, parameters: &[(&str, &str)]) -> Result<String> {
        let encoding = self.encoding();
        let encode = |&(name, value): &(&str, &str)| -> Result<Pair> {
            Ok((encoding.encode(name)?.into_owned(), encoding.encode(value)?.into_owned()))
        };
        let parameters = parameters.iter().map(encode).collect::<Result<Vec<_>>>()?;
        let mut response = Response::new(self.options.environment.limits.response);
        let outcome = self.respond(&parameters, &[], &mut response).outcome;
        outcome.map_err(|fault| Sandbox::suggest_allowing(fault.into_error()))?;
        response.into_text(encoding)
    }
}

/// In the databases' own bytes.
impl Script {
    pub(crate) fn compile_with(text: &[u8], options: &Options) -> Result<Self> {
        let origin = EncodingOrigin::Chosen;
        let source =
            SourceFile::new(None, text.to_vec(), origin.text_mode(), encoding_of(options))?;
        Self::parse(source, options.clone(), origin, None).map_err(Fault::into_error)
    }

    /// Reads a script or an include. No cipar applies to their names.
    pub(crate) fn read_source(
        name: &Path,
        options: &Options,
        origin: EncodingOrigin,
    ) -> Result<SourceFile> {
        let files = options.environment.files.clone().with_cipar(Cipar::default());
        let bytes = files.read(name, options.environment.limits.source)?;
        SourceFile::new(Some(name.to_owned()), bytes, origin.text_mode(), encoding_of(options))
    }

    /// `include_folder` is a further place to look for includes, and for nothing else.
    pub(crate) fn parse(
        source: SourceFile,
        mut options: Options,
        encoding_origin: EncodingOrigin,
        include_folder: Option<PathBuf>,
    ) -> Outcome<Self> {
        if options.environment.has_read_only_scripts {
            options.environment.files = options.environment.files.read_only();
        }
        options.has_chosen_encoding = encoding_origin == EncodingOrigin::Chosen;
        let mut for_includes = options.clone();
        if let Some(folder) = include_folder {
            for_includes.environment.files = for_includes.environment.files.with_folder(folder);
        }
        let load = |name: &Path| Self::read_source(name, &for_includes, encoding_origin);
        let tree = parser::parse(source, &options.environment.limits, &load)?;
        Ok(Self { tree, options, encoding_origin })
    }

    /// The encoding of the script's databases, parameters and output.
    pub(crate) fn encoding(&self) -> Encoding {
        encoding_of(&self.options)
    }

    /// The script as it was understood, with its includes in place.
    pub(crate) fn listing(&self) -> Vec<u8> {
        trace::listing(&self.tree.top)
    }

    /// Appends the script's output, which after a failure ends with the original's error line.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn run_raw(&self, parameters: &[Pair], out: &mut Vec<u8>) -> Result<()> {
        self.respond(parameters, &[], out).outcome.map_err(|fault| {
            out.extend(fault.line());
            fault.into_error()
        })
    }

    /// Writes the script's output as it comes. Formats see `variables` through `getenv`.
    pub(crate) fn respond(
        &self,
        parameters: &[Pair],
        variables: &[Pair],
        response: &mut dyn Write,
    ) -> Report {
        let limits = self.options.environment.limits;
        let mut engine = Engine::new(&self.options, self.encoding(), self.encoding_origin);
        for (name, value) in variables {
            engine.formats.set_variable(name, value);
        }
        let output = Output::new(response, limits.response);
        let mut state = State::new(&self.tree, Request(parameters), output, engine, limits);
        let outcome = Interpreter::new(&self.tree, &mut state).run();
        Report { outcome, notes: state.notes.into_errors() }
    }
}

impl fmt::Debug for Script {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Script").field("encoding", &self.encoding()).finish_non_exhaustive()
    }
}

fn encoding_of(options: &Options) -> Encoding {
    options.encoding.unwrap_or(Encoding::Windows1252)
}
